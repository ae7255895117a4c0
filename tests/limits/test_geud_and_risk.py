"""Limits on a gEUD, goals on a risk, and EQD2 goals in the formats that have no EQD2."""

import numpy as np
import pytest

import isorisk
from isorisk.limits.constraint import parse_limit
from tests.effects.test_replanning import QUICK
from tests.synthetic import fit_organ, organ_cohort, volumes

RAMP = isorisk.Dvh("", "Rectum", np.linspace(0, 60, 241), np.linspace(1, 0, 241), volume_cc=80)


def protocol(text):
    return isorisk.read_protocol(text).accepted()


@pytest.mark.parametrize(
    "text",
    ["gEUD(a=4) <= 45Gy", "geud (a = 4) < 4500 cGy", "EUD4≤45Gy", "gEUD[a=4][Gy] <= 45", "gEUD(4,0) < 45 Gy"],
)
def test_a_geud_is_read_as_a_constraint_and_as_a_goal(text):
    assert parse_limit(text).text == protocol(f"Rectum: {text}").goals[0].objective == "gEUD(a=4) <= 45Gy"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("gEUD <= 45Gy", "exponent"),
        ("gEUD(a=0) <= 45Gy", "not 0"),
        ("NTCP <= 0.2", "percent"),
        ("NTCP >= 20%", "upper"),
    ],
)
def test_an_incomplete_goal_is_refused_with_its_cause(text, cause):
    with pytest.raises(isorisk.InputError, match=cause):
        protocol(f"Rectum: {text}")


def test_both_kinds_survive_the_text_format():
    text = "PTV: gEUD(a=-10) >= 95%\nRectum: gEUD(a=2.5) EQD2 <= 45Gy, alpha/beta 3\n"
    text += "Xerostomia: NTCP <= 20%, variation 25%\n"
    assert isorisk.write_protocol(protocol(text), "text").content == text


@pytest.mark.parametrize("a", [0.5, 2, 4, 10, 40])
def test_the_geud_of_a_ramp_has_its_closed_form(a):
    goal = protocol(f"Rectum: gEUD(a={a}) <= 45Gy").goals[0]
    assert isorisk.evaluate_goal(goal, RAMP).value == pytest.approx(60 / (a + 1) ** (1 / a), abs=0.01)


def test_a_geud_passes_only_where_the_curve_shows_it():
    goal = protocol("Rectum: gEUD(a=4) <= 45Gy").goals[0]
    cut = isorisk.Dvh("", "Rectum", RAMP.dose_gy[:200], RAMP.volume[:200])
    table = isorisk.Dvh("", "Rectum", RAMP.dose_gy[::80], RAMP.volume[::80])
    outside = isorisk.Dvh("", "Rectum", RAMP.dose_gy, RAMP.volume, share_without_dose=0.02)
    assert [isorisk.evaluate_goal(goal, each).result for each in (RAMP, cut, table, outside)] == [
        "pass",
        *["cannot_tell"] * 3,
    ]


def test_a_cohort_meets_a_geud_as_its_single_curves_do_and_a_stricter_one_gains_more():
    cohort = organ_cohort(300, mechanism="serial")
    model, own = fit_organ(cohort, prescription_gy=55, **QUICK), cohort.organs["Organ"]
    geuds = np.array([isorisk.Dvh("", "", own.dose_gy, each).geud(6) for each in volumes(cohort)])
    effects = [model.effect(f"gEUD(a=6) <= {level}Gy") for level in range(40, 56)]
    assert [each.support.patients_meeting for each in effects] == [
        (geuds <= level).sum() for level in range(40, 56)
    ]
    for field in (lambda each: each.risk_ratio.estimate, lambda each: each.share_meeting):
        assert np.diff([field(each.replanned) for each in effects]).min() >= 0


@pytest.mark.parametrize(
    "goal", ["V{}Gy EQD2 <= 30%", "D30% EQD2 <= {}Gy", "D30% EQD2 >= {}Gy", "CV{}Gy EQD2 >= 70%"]
)
def test_an_exported_eqd2_goal_passes_the_same_plans(goal):
    for dose_gy in np.arange(20, 80, 1.3).round(1):
        given = protocol(f"Fractions: 12\nRectum: {goal.format(dose_gy)}, alpha/beta 3")
        written = isorisk.write_protocol(given, "varian_csv")
        assert "12 equal fractions" in written.notes[0].reason
        exported = isorisk.evaluate_goal(protocol(written.content).goals[0], RAMP)
        assert exported.result == isorisk.evaluate_goal(given.goals[0], RAMP, fractions=12).result


@pytest.mark.parametrize("format", ["varian_csv", "eclipse_goals", "raystation", "proknow"])
def test_what_has_no_exact_physical_goal_is_left_out_with_its_reason(format):
    lines = [
        "Dmax EQD2 <= 50Gy, alpha/beta 2",
        "Dmean EQD2 <= 30Gy, alpha/beta 2",
        "gEUD(a=4) <= 45Gy",
        "NTCP <= 5%",
    ]
    given = protocol("Fractions: 5\n" + "\n".join(f"Cord: {line}" for line in lines))
    written = isorisk.write_protocol(given, format)
    assert (written.written, [each.goal for each in written.notes if each.left_out]) == (1, [1, 2, 3])
    assert "Dmax <= 27.01Gy" in written.notes[0].reason  # 27.016 (27.016 / 5 + 2) / 4 = 50
    with pytest.raises(isorisk.InputError, match="number of fractions"):
        isorisk.write_protocol(given.model_copy(update={"fractions": None}), format)
