import ast
import csv
import io
import json
import sys
from types import SimpleNamespace
from unittest.mock import Mock
from xml.etree import ElementTree

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from isorisk.limits.goal import Goal, Protocol
from isorisk.notices import InputError
from isorisk.protocols.protocol_files import read_protocol, write_protocol

AWKWARD = [
    *(
        "=cmd|' /C calc'!A0",
        "'=1+1",
        "a;@b",
        "-x",
        '"); import os #',
        "</a><!--&amp;",
        "{goals}",
        "back\\slash",
    ),
    *(
        "PTV D95",
        "Lung V2 <= 5",
        "Protocol",
        "1. Max",
        "x # y",
        "Rectum: priority 1",
        "DVHObjective",
        "Œil  g",
    ),
]
visible = st.text(
    st.characters(categories=("L", "N", "P", "S"), include_characters=" "), min_size=1, max_size=12
)
names = st.sampled_from(AWKWARD) | visible.filter(str.strip)


def numbers(top):
    return st.builds(round, st.floats(0, top), st.sampled_from([0, 1, 3, 6]))


@st.composite
def goals(draw):
    metric = draw(st.sampled_from(["V", "D", "CV", "DC", "Dmean", "Dmax", "Dmin"]))
    dose, volume = draw(st.sampled_from(["Gy", "%"])), draw(st.sampled_from(["cc", "%"]))
    unit, at_unit = (volume, dose) if metric in ("V", "CV") else (dose, volume if len(metric) < 3 else None)
    relation = draw(st.sampled_from(["<=", ">="]))
    limit, looser = sorted(draw(st.tuples(numbers(100), numbers(100))), reverse=relation == ">=")
    return Goal(
        structure=draw(names),
        metric=metric,
        at=at_unit and draw(numbers(100)),
        at_unit=at_unit,
        relation=relation,
        limit=limit,
        unit=unit,
        variation=draw(st.sampled_from([None, looser])),
        priority=draw(st.none() | st.integers(0, 9)),
        aliases=draw(st.just([]) | st.lists(names.filter(lambda name: "|" not in name), max_size=2)),
        eqd2_alpha_beta=draw(st.sampled_from([None, None, None, 2.5])) if dose == "Gy" else None,
    )


PLAIN = Goal(structure="Rectum", metric="V", at=40, at_unit="Gy", relation="<=", limit=30, unit="%")
protocols = st.builds(
    Protocol,
    name=st.none() | names,
    prescription_gy=st.sampled_from([None, 70.2]),
    fractions=st.sampled_from([None, 39]),
    goals=st.lists(goals(), max_size=6).map(lambda drawn: (*drawn, PLAIN)),
)


@settings(max_examples=60, phases=[Phase.generate])
@given(protocols)
def test_what_is_written_reads_back_unchanged_or_is_named(protocol):
    assert read_protocol(write_protocol(protocol, "text").content).accepted() == protocol
    for kind in ("varian_csv", "eclipse_goals"):
        written = write_protocol(protocol, kind)
        back = read_protocol(written.content.encode()).accepted()
        kept = [
            k
            for k in range(len(protocol.goals))
            if not any(n.goal == k and n.left_out for n in written.notes)
        ]
        altered = {note.goal for note in written.notes if note.code in ("restated", "detail_left_out")}
        assert {k for k, goal in zip(kept, back.goals, strict=True) if goal != protocol.goals[k]} == altered
        assert read_protocol(write_protocol(back, kind).content).accepted() == back


def run_in_raystation(script):
    plan = Mock()
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(sys.modules, "connect", SimpleNamespace(get_current={"Plan": plan}.get))
        exec(script, {})
    return [call.kwargs for call in plan.TreatmentCourse.EvaluationSetup.AddClinicalGoal.call_args_list]


@pytest.mark.parametrize("name", AWKWARD)
def test_a_name_stays_text_in_every_format(name):
    protocol, plain = (Protocol(name=each, goals=[PLAIN.changed(structure=each)]) for each in (name, "a"))
    content = {
        kind: write_protocol(protocol, kind).content for kind in ("varian_csv", "eclipse_goals", "proknow")
    }
    for separator in ",;":
        cells = [
            cell
            for row in csv.reader(io.StringIO(content["varian_csv"]), delimiter=separator)
            for cell in row
        ]
        assert not any(cell.lstrip('" ').startswith(tuple("=+-@")) for cell in cells)
    assert [
        item.get("ID") for item in ElementTree.fromstring(content["eclipse_goals"]).iter("MeasureItem")
    ] == [name]
    assert json.loads(content["proknow"])["computed"][0]["roi_name"] == name
    scripts = [write_protocol(each, "raystation").content for each in (protocol, plain)]
    assert len({tuple(type(node) for node in ast.walk(ast.parse(script))) for script in scripts}) == 1
    assert [call["RoiName"] for call in run_in_raystation(scripts[0])] == [name]


MIXED = read_protocol(
    """Prescription: 6000 cGy
    PTV: D95% >= 95%, variation 90%, priority 1
    PTV: Dmin >= 50Gy
    Bowel: V15Gy <= 120cc, variation 150cc
    Cord: Dmax <= 45Gy
    Liver: CV15Gy >= 700cc; CV15Gy >= 70%; Dmean <= 28Gy"""
).accepted()


def test_raystation_gets_cgy_and_fractions():
    written = write_protocol(MIXED, "raystation")
    keys = ("GoalCriteria", "GoalType", "ParameterValue", "PrimaryAcceptanceLevel")
    assert [tuple(map(call.get, keys)) for call in run_in_raystation(written.content)] == [
        ("AtLeast", "DoseAtVolume", 0.95, 5700),
        ("AtLeast", "DoseAtVolume", 1, 5000),
        ("AtMost", "AbsoluteVolumeAtDose", 1500, 120),
        ("AtMost", "DoseAtAbsoluteVolume", 0.03, 4500),
        ("AtMost", "VolumeAtDose", 1500, 0.3),
        ("AtMost", "AverageDose", 0, 2800),
    ]
    assert [note.goal for note in written.notes if note.left_out] == [4]
    assert {note.goal for note in written.notes if not note.left_out} == {0, 1, 3, 5}
    assert [call.get("SecondaryAcceptanceLevel") for call in run_in_raystation(written.content)][:3] == [
        5400,
        None,
        150,
    ]


def test_proknow_gets_rising_bins_whose_boundaries_pass():
    coverage, _, bowel, *_ = json.loads(write_protocol(MIXED, "proknow").content)["computed"]
    bins = [
        [(b["label"], b.get("min"), b.get("max")) for b in each["objectives"]] for each in (coverage, bowel)
    ]
    assert (coverage["type"], coverage["arg_1"], bowel["type"]) == (
        "DOSE_VOLUME_PERCENT_ROI",
        95,
        "VOLUME_CC_DOSE_ROI",
    )
    assert bins[0] == [("Fail", None, None), ("Variation", 54, None), ("Pass", 57, None)]
    assert bins[1] == [("Pass", None, 120), ("Variation", None, 150), ("Fail", None, None)]


def test_eclipse_gets_only_undisputed_codes():
    items = ElementTree.fromstring(write_protocol(MIXED, "eclipse_goals").content).iter("MeasureItem")
    assert [[float(child.text) for child in item[:4]] for item in items] == [
        [4, 0, 95, 95],
        [4, 0, 50, 100],
        [3, 1, 120_000, 15],
        [5, 1, 45, 0.03],
        [3, 1, 30, 15],
        [8, 1, 28, 0],
    ]


def test_target_coverage_reaches_eclipse_unless_more_than_could_never_hold():
    lines = "Prescription: 60Gy\nPTV: D98% >= 57Gy, variation 54Gy; V95% >= 98%; Dmean >= 59Gy; V50Gy >= 100%"
    written = write_protocol(read_protocol(lines).accepted(), "eclipse_goals")
    assert [(goal.objective, goal.variation) for goal in read_protocol(written.content).accepted().goals] == [
        ("D98% >= 57Gy", 54),
        ("V57Gy >= 98%", None),
        ("Dmean >= 59Gy", None),
    ]
    assert [note.goal for note in written.notes if note.left_out] == [3]


@pytest.mark.parametrize(
    ("text", "label"),
    [
        ("Rectum V40<30", "Rectum: V40Gy <= 30%"),
        ("- PTV_7020\tD95%[cGy]\t>=6669  # coverage", "PTV_7020: D95% >= 66.69Gy"),
        ("Parotid L, mean dose ≤ 26,5 Gy", "Parotid L: Dmean <= 26.5Gy"),
        ("Spinal cord:\n  1) Max[Gy] < 45 (priority 1)", "Spinal cord: Dmax <= 45Gy"),
        ("PTV D1 V 95 % > 98 %", "PTV D1: V95% >= 98%"),
        ("Liver CV15Gy[cc] >= 700", "Liver: CV15Gy >= 700cc"),
    ],
)
def test_goals_as_planners_type_them(text, label):
    assert [goal.label for goal in read_protocol(text).accepted().goals] == [label]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("PTV: V90 > 99", "% of the prescription"),
        ("PTV: D2% < 107", "% of the prescription"),
        ("Rectum: V40Gy < 0.3", "fraction"),
        ("Rectum: V40Gy < 120", "whole structure"),
        ("Rectum: Dmax < 6,500 cGy", "thousands"),
        ("Rectum: Dmax < 6500 Gy", "cGy"),
        ("Rectum: V40Gy < 3 0%", "space"),
        ("Rectum: V40Gy < 30%, variation 5%", "stricter"),
        ("Rectum: V40Gy < 30%, variation 50cc", "Give it in %"),
        ("Rectum: V40Gy EQD2 < 30%", "α/β"),
        ("Rectum: V40Gy < 30% and V50Gy < 20%", "not one goal"),
        ("Rectum: V40Gy = 30%", "not a goal"),
        ("V40Gy < 30%", "no structure"),
        ("Bladder: V9Gy < 9%\nRectum\nV40Gy < 30%", "no structure"),
        ("Rectum: V40Gy\nV50Gy < 30%", "no structure"),
    ],
)
def test_a_doubtful_line_is_refused_and_named(text, cause):
    reading = read_protocol(text)
    assert cause in reading.refused[-1].reason
    with pytest.raises(InputError, match="Line"):
        reading.accepted()


def eclipse_goals(kind, modifier):
    return (
        f"<DoseObjectives><Prescription><MeasureItem ID='Cord'><Type>{kind}</Type><Modifier>{modifier}</Modifier>"
        "<Value>45</Value><TypeSpecifier>2</TypeSpecifier>"
        "<ReportDQPValueInAbsoluteUnits>true</ReportDQPValueInAbsoluteUnits></MeasureItem></Prescription></DoseObjectives>"
    )


@pytest.mark.parametrize(("kind", "modifier"), [(6, 1), (7, 0), (5, 3), (5, 4)])
def test_a_disputed_eclipse_code_is_refused(kind, modifier):
    assert (
        read_protocol(eclipse_goals(5, 1).encode("utf-16")).accepted().goals[0].label == "Cord: D2cc <= 45Gy"
    )
    assert [each.code for each in read_protocol(eclipse_goals(kind, modifier)).refused] == ["disputed_code"]


def test_xml_with_entities_is_refused(tmp_path):
    (tmp_path / "name.txt").write_text("Cord")
    for entity in ('"Cord"', f'SYSTEM "{(tmp_path / "name.txt").as_uri()}"'):
        with pytest.raises(InputError, match="DTD"):
            read_protocol(f"<!DOCTYPE a [<!ENTITY e {entity}>]>{eclipse_goals(5, 1).replace('Cord', '&e;')}")


def test_the_phases_of_an_eclipse_protocol_are_never_merged():
    item = "<Item ID='PTV'><Type>0</Type><Modifier>9</Modifier><TotalDose>{}</TotalDose></Item>"
    phases = "".join(
        f"<Phase ID='{n}'><Prescription>{item.format(n)}</Prescription></Phase>" for n in (46, 14)
    )
    text = f"<Protocol><Phases>{phases}</Phases></Protocol>"
    with pytest.raises(InputError, match="46, 14"):
        read_protocol(text)
    assert [goal.label for goal in read_protocol(text, phase="14").accepted().goals] == ["PTV: Dmin >= 14Gy"]


def test_a_table_with_semicolons_decimal_commas_and_a_title():
    text = "Pelvis;;\n\nEvaluator;Structure Name;DVH Objective\n<=30,5;Rectum;V40Gy[%]\n;;\n<=1;Rectum;CI"
    reading = read_protocol(text)
    assert [goal.label for goal in reading.accepted(partial=True).goals] == ["Rectum: V40Gy <= 30.5%"]
    assert [each.place for each in reading.refused] == ["Line 6"]


def test_names_survive_a_declared_code_page_and_a_guessed_one_is_told():
    xml = '<?xml version="1.0" encoding="windows-1251"?>' + eclipse_goals(5, 1).replace("Cord", "Мозг")
    assert read_protocol(xml.encode("cp1251")).accepted().goals[0].structure == "Мозг"
    reading = read_protocol("Hüfte: Dmax <= 45Gy".encode("cp1252"))
    assert [notice.code for notice in reading.notices] == ["encoding_assumed"]
    assert reading.accepted() == read_protocol("Hu\u0308fte: Dmax <= 45Gy").accepted()


def test_a_variation_that_looks_like_a_tolerance_is_doubted():
    doubts = [read_protocol(f"PTV: D95% >= 95%, variation {x}%").notices for x in (90, 2)]
    assert [[notice.code for notice in each] for each in doubts] == [[], ["variation_far_off"]]


@pytest.mark.public_data
def test_the_public_files(public_data):
    read = {path.stem: read_protocol(path) for path in (public_data / "protocols").glob("[cv]*")}
    table = read["varian_dvh_evaluator_prostate_bed"].accepted().goals
    assert (len(table), table[0].label, table[-1].label) == (
        13,
        "PTV_7020: D95% >= 66.69Gy",
        "Body: Dmax <= 75.11Gy",
    )
    prostate = read["clinical_protocol_prostate"].accepted()
    assert (len(prostate.goals), prostate.fractions) == (12, 33)
    assert [goal.label for goal in prostate.goals[:2]] == ["PTV: V66Gy >= 98%", "Rectum: V66Gy <= 30%"]
    generated, every_kind = read["clinical_goals_generated"], read["clinical_protocol_all_kinds"]
    assert (generated.protocol, [each.code for each in generated.refused]) == (None, ["disputed_code"] * 147)
    assert (len(every_kind.protocol.goals), len(every_kind.refused)) == (4, 3)


def test_a_volume_with_no_unit_is_a_percentage_and_says_so():
    reading = read_protocol(
        "Cord D2 < 45\nBowel V45 < 90\nRectum V40 < 30%\nHeart mean < 4 Gy(RBE)\nLens D1cc < 7 GyE"
    )
    labels = [goal.label for goal in reading.accepted().goals]
    assert labels[:2] + labels[3:] == [
        "Cord: D2% <= 45Gy",
        "Bowel: V45Gy <= 90%",
        "Heart: Dmean <= 4Gy",
        "Lens: D1cc <= 7Gy",
    ]
    assert [each.code for each in reading.notices] == ["volume_unit_assumed"] * 2
