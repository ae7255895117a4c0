"""Goals as consensus tables, templates and workbooks have them, and exports that a planning system can take."""

import io
import json
import sys
from types import SimpleNamespace

import openpyxl
import pytest

from isorisk import InputError, read_protocol, write_protocol

TEMPLATE = [
    [
        "Structure IDs",
        "Structure Codes",
        "IDAliases",
        "CodeAliases",
        "DVH Objective",
        "Evaluation Point",
        "Variation",
        "Priority",
    ],
    ["Rectum", "", "RECT|Rectum_new", "", "D40%[cGy]", "<=4100", 4300, 1],
    ["Bladder", "", "", "", "Mean[cGy]", "<=3300", 3500, 2],
]
IN_CELLS = [
    ["Pelvic goals"],
    ["Structure", "Metric", "Limit", "Variation", "Priority"],
    ["Rectum", "D40%", "≤ 41 Gy", 43, 1],
    ["Bladder", "Mean", "< 33 Gy", 35, 2],
]


def workbook(*sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


@pytest.mark.parametrize(
    "source",
    [
        "\n".join(",".join(map(str, row)) for row in TEMPLATE),
        workbook([["Notes"]], TEMPLATE),
        workbook(IN_CELLS),
    ],
    ids=range(3),
)
def test_a_template_reads_alike_as_text_and_as_a_workbook(source):
    assert [
        (goal.label, goal.variation, goal.priority) for goal in read_protocol(source).accepted().goals
    ] == [
        ("Rectum: D40% <= 41Gy", 43, 1),
        ("Bladder: Dmean <= 33Gy", 35, 2),
    ]


def test_a_workbook_of_several_protocols_is_not_merged():
    with pytest.raises(InputError, match="Several sheets hold goals"):
        read_protocol(workbook(TEMPLATE, IN_CELLS))


def test_a_standing_in_brackets_is_a_priority_and_other_words_are_named():
    read = read_protocol(
        "Stomach: D5 cm3 < 26 Gy (mandatory)\nKidney_L: DMEAN < 9 Gy [Optimal]\nCord: DMAX(0.1 cm3) < 27 Gy\n"
        "Liver: Dmean < 15 Gy (if cirrhotic)"
    )
    assert [(goal.objective, goal.priority) for goal in read.protocol.goals] == [
        ("D5cc <= 26Gy", 1),
        ("Dmean <= 9Gy", 2),
        ("D0.1cc <= 27Gy", None),
    ]
    assert "if cirrhotic" in read.refused[0].reason


def test_an_eclipse_protocols_maximum_dose_is_read_and_its_totals_are_rounded():
    items = "".join(
        f'<Item ID="Cord"><Type>0</Type><Modifier>{modifier}</Modifier><Parameter>5</Parameter>'
        "<TotalDose>59.9999</TotalDose></Item>"
        for modifier in (3, 1)
    )
    read = read_protocol(
        f"<Protocol><Phases><Phase><Prescription>{items}</Prescription></Phase></Phases></Protocol>"
    )
    assert [goal.objective for goal in read.accepted().goals] == ["Dmax <= 60Gy", "V60Gy <= 5%"]


def test_the_raystation_script_goes_on_past_what_is_refused(monkeypatch, capsys):
    added = []

    def add(**goal):
        if goal["RoiName"] == "Missing" or goal in added or "SecondaryAcceptanceLevel" in goal:
            raise RuntimeError("refused")
        added.append(goal)

    plan = SimpleNamespace(
        TreatmentCourse=SimpleNamespace(EvaluationSetup=SimpleNamespace(AddClinicalGoal=add))
    )
    monkeypatch.setitem(sys.modules, "connect", SimpleNamespace(get_current=lambda kind: plan))
    protocol = read_protocol("Missing: Dmean < 5Gy\nRectum: Dmean < 30Gy, variation 35Gy").accepted()
    for _ in range(2):
        exec(write_protocol(protocol, "raystation").content, {})
    assert [goal["RoiName"] for goal in added] == ["Rectum"]
    skipped = [line.split(":")[1].strip() for line in capsys.readouterr().out.splitlines()]
    assert skipped == ["Missing", "The variation of Rectum", "Missing", "Rectum"]


def test_exports_are_named_after_their_protocol_and_hold_what_their_readers_can():
    protocol = read_protocol(
        'Protocol: "Foie / SBRT é"\nLiver: DC700cc <= 15Gy\n"Lung, left": Dmean <= 9Gy'
    ).accepted()
    proknow, varian = (write_protocol(protocol, each) for each in ("proknow", "varian_csv"))
    assert proknow.file_name == "isorisk-protocol-foie-sbrt-e.json"
    assert json.loads(proknow.content)["computed"][0]["type"] == "DOSE_VOLUME_MINUS_CC_ROI"
    assert [(note.goal, note.left_out) for note in varian.notes] == [(1, True)]


def test_one_goal_too_many_is_refused_in_plain_words():
    with pytest.raises(InputError, match="at most 500 goals"):
        read_protocol("Rectum: Dmean < 30Gy\n" * 501)
