import json

import pytest

from tests.databases import sqlite_only
from tests.readers.dicom import synthetic as dicom

pytestmark = sqlite_only

PROTOCOL = "Rectum: Dmean <= 40Gy; V20Gy <= 10cc\nBladder: Dmean <= 45Gy"


def dose_file(number, scale, plan_uid):
    return dicom.dose(
        lambda *point: scale * dicom.slope(*point),
        SOPInstanceUID=f"2.25.10{number}",
        ReferencedRTPlanSequence=dicom.reference(plan_uid),
    )


@pytest.mark.parametrize(
    "labels", [("Hot", "Cool"), ("Course", "Course"), ()], ids=["named", "alike", "doses"]
)
def test_two_doses_on_one_structure_set_are_two_plans(client, labels):
    """The dose is linear, so a box's mean is the dose at its centre: 47 Gy in the rectum and 41 Gy in the bladder."""
    structures = dicom.structure_set({"Rectum": dicom.box(), "Bladder": dicom.box(x=(-20, 0))})
    datasets = [structures, dose_file(0, 1, "2.25.200"), dose_file(1, 0.8, "2.25.201")]
    for number, label in enumerate(labels):
        datasets.append(dicom.plan(label=label))
        datasets[-1].SOPInstanceUID = f"2.25.20{number}"
    reply = client.post(
        "/scorecards",
        files=[("files", (f"{k}.dcm", dicom.encode(each))) for k, each in enumerate(datasets)],
        data={"request": json.dumps({"protocol_text": PROTOCOL, "fractions": 25})},
    )
    card = reply.raise_for_status().json()
    assert [plan["files"] for plan in card["plans"]] == [[1], [2]]
    assert all(label in plan["name"] for label, plan in zip(labels, card["plans"], strict=False))
    goals = [goal["plans"] for organ in card["organs"] for goal in organ["goals"]]
    values = [cell["value"] for cells in goals for cell in cells]
    assert values == pytest.approx([47, 0.8 * 47, 8, 8, 41, 0.8 * 41], abs=0.05)
    assert [cell["result"] for cell in goals[0]] == ["fail", "pass"]
    hot, cool = (cell["ntcp"]["estimate"] for cell in card["organs"][0]["risks"][0]["plans"])
    assert hot > cool
    for secret in (dicom.NAME, "S001", dicom.BIRTH_DATE):
        assert secret not in reply.text
