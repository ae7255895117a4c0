"""The objectives' scripts. RayStation's is run against a stand-in for the calls that public scripts make."""

import contextlib
import io
import json
import re
import sys
from types import SimpleNamespace

import pytest

from isorisk.objectives.objective import Objectives, VolumePoint
from isorisk.objectives.scripts import objective_scripts

AWKWARD = ['"); import os #', "Pärotis \\ links", "'" * 3, "OBJECTIVES_HERE", "a\u2028b */", "%s {0}"]


def geud(structure, a=4.0, dose_gy=45.25, **more):
    fields = {
        "model_id": "m",
        "endpoint": "e",
        "geud_now_gy": 50,
        "mean_gy": 30,
        "mean_now_gy": 35,
        "reach": "cohort",
        "text": "",
    }
    return Objectives(structure=structure, geud_a=a, geud_gy=dose_gy, warnings=[], **fields | more)


def points(structure):
    given = [(30, 0.4, 1.0), (50, 0.125, 0.5)]
    found = [VolumePoint(dose_gy=dose, volume=volume, volume_now=0.9, weight=w) for dose, volume, w in given]
    return geud(structure, use="points", points=found)


class Optimisation:
    """As in RayStation, it has no `Objective` at first, and a function has only its own type's parameters."""

    def __init__(self, structures):
        self.structures, self.Objective = structures, None

    def AddOptimizationFunction(self, *, FunctionType, RoiName):
        if RoiName not in self.structures or RoiName == "Locked":
            raise RuntimeError("refused")
        own = {"MaxEud": ["EudParameterA"], "MaxDvh": ["PercentVolume"]}[FunctionType]
        given = type("Parameters", (), {"__slots__": ["FunctionType", "DoseLevel", "Weight", *own]})()
        given.FunctionType = FunctionType
        return self.add(RoiName, given)

    def add(self, name, given):
        function = SimpleNamespace(
            ForRegionOfInterest=SimpleNamespace(Name=name), DoseFunctionParameters=given
        )
        self.Objective = self.Objective or SimpleNamespace(ConstituentFunctions=[])
        self.Objective.ConstituentFunctions.append(function)
        return function

    def held(self):
        pairs = (
            (f.ForRegionOfInterest.Name, f.DoseFunctionParameters)
            for f in self.Objective.ConstituentFunctions
        )
        return [
            (name, *(getattr(given, field) for field in getattr(given, "__slots__", ())))
            for name, given in pairs
        ]


@pytest.fixture
def run(monkeypatch):
    def run(objectives, optimisation):
        rois = [SimpleNamespace(Name=name) for name in optimisation.structures]
        current = {
            "Case": SimpleNamespace(PatientModel=SimpleNamespace(RegionsOfInterest=rois)),
            "Plan": SimpleNamespace(PlanOptimizations=[optimisation]),
        }
        monkeypatch.setitem(sys.modules, "connect", SimpleNamespace(get_current=current.__getitem__))
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(objective_scripts(objectives, "A")[0].content, {})
        return [
            line.partition(":")[0].partition(",")[0].split(" with ")[0]
            for line in printed.getvalue().split("\n")[:-1]
        ]

    return run


def test_it_adds_each_objective_once_and_reports_what_it_skips(run):
    plan, objectives = (
        Optimisation(["Rectum", "Bladder", "Locked"]),
        [geud("Gone"), geud("Locked"), geud("Rectum"), points("Bladder")],
    )
    assert run(objectives, plan) == ["Skipped", "Failed", "Added", "Added", "Added"]
    added = [
        ("Rectum", "MaxEud", 4525, 1, 4),
        ("Bladder", "MaxDvh", 3000, 1, 40),
        ("Bladder", "MaxDvh", 5000, 0.5, 12.5),
    ]
    assert plan.held() == added
    # A dose fall-off has no FunctionType.
    plan.add("Rectum", SimpleNamespace(HighDoseLevel=6000))
    plan.Objective.ConstituentFunctions.reverse()
    assert run(objectives, plan)[2:] == ["Already there"] * 3
    assert len(plan.held()) == 4


def test_two_models_of_one_metric_give_the_stricter_level(run):
    plan = Optimisation(["Rectum"])
    run([geud("Rectum", 1, 30), geud("Rectum", 8, 50, mean_gy=28, mean_weight=0.3)], plan)
    assert [row[2:] for row in plan.held()] == [(2800, 0.3, 1), (5000, 1, 8)]


def test_names_stay_text_in_both_scripts(run):
    plan, objectives = Optimisation(AWKWARD), list(map(geud, AWKWARD))
    run(objectives, plan)
    assert [row[0] for row in plan.held()] == AWKWARD
    raystation, eclipse = objective_scripts(objectives, "B")
    assert (raystation.content.isascii(), eclipse.content.isascii()) == (True, True)
    rows = re.findall(r"^ +new Wanted\((.*)\),$", eclipse.content, re.MULTILINE)
    assert [json.loads(f"[{row}]") for row in rows] == [[name, "geud", 4, 45.25, 1] for name in AWKWARD]
    assert all("tried in a planning system" in each.content.split("\n")[0] for each in (raystation, eclipse))
