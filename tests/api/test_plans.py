import json

import pytest

from isorisk.simulation.demo_plans import demo_plans
from tests.api.client import detail, fitted, upload
from tests.service import synthetic

PLAN = synthetic.plan_export(
    {"Rectum": [(0, 100), (30, 20), (60, 0)], "BLADDER": [(dose, 100 - 1.25 * dose) for dose in range(81)]}
)


def check(client, rows, files=(("SYNTHETIC-777.txt", PLAN),), **more):
    data = {"request": json.dumps({"rows": rows, **more})}
    return client.post("/plans/check", data=data, files=[("files", file) for file in files])


def test_a_plan_is_checked_and_neither_stored_nor_identified(client, model_id, settings):
    rows = [{"model_id": model_id, "constraint": text} for text in ("V40<60", "V40<30", None)]
    response = check(client, [*rows, rows[1] | {"structure": 0}])
    reply = response.json()
    assert [each["structure"] for each in reply["structures"]] == ["Rectum", "BLADDER"]
    assert reply["structures"][1]["mean_gy"] == pytest.approx(40)
    assert [(row["curve"], row["meets"]) for row in reply["rows"]] == [
        (1, True),
        (1, False),
        (1, None),
        (0, True),
    ]
    assert reply["rows"][1]["margin"] == pytest.approx(-0.2)
    assert "SYNTHETIC" not in response.text
    assert not [path for path in settings.store.rglob("*.*") if b"SYNTHETIC-777" in path.read_bytes()]


def test_a_labelled_plan_is_numbered_and_judged_as_on_its_scorecard(client, model_id):
    files = list(demo_plans().items())
    form = {"request": json.dumps({"protocol_text": "Bladder: Dmean <= 27Gy", "model_ids": []})}
    card = client.post("/scorecards", data=form, files=[("files", file) for file in files]).json()
    row = {"model_id": model_id, "constraint": "Dmean <= 27Gy"}
    reply = check(client, [row, row | {"left_out": True}], files, plan="B").json()
    assert reply["plans"] == {plan["label"]: plan["name"] for plan in card["plans"]}
    assert reply["structures"] == card["plans"][1]["structures"]
    cell, (judged, left_out) = card["organs"][0]["goals"][0]["plans"][1], reply["rows"]
    assert (judged["dose_gy"], judged["dose_margin_gy"]) == (cell["value"], cell["margin"])
    assert (judged["meets"], left_out["meets"], left_out["curve"]) == (cell["result"] == "pass", None, None)
    assert "A, B" in detail(check(client, [], files, plan="C"), 422)


def test_a_plan_can_be_read_before_any_constraint_is_pinned(client):
    reply = client.post("/plans/check", files={"files": ("plan.txt", PLAN)}).json()
    assert (len(reply["structures"]), reply["rows"]) == (2, [])


def test_a_file_that_cannot_be_read_beside_the_plan_is_reported_by_position(client):
    response = check(client, [], [("plan.txt", PLAN), ("SYNTHETIC-777.bin", b"\x00\x01")])
    assert "File 2" in response.json()["warnings"][0]
    assert "SYNTHETIC" not in response.text


def test_bad_requests_name_their_fault(client, model_id):
    assert detail(check(client, [{"model_id": model_id, "constraint": "low"}]), 422).startswith("Row 1:")
    assert "request.rows.0.model_id" in detail(check(client, [{}]), 422)
    assert "request" in detail(
        client.post("/plans/check", data={"request": "{"}, files={"files": ("a", PLAN)}), 422
    )
    assert "File 1" in detail(check(client, [], [("notes.txt", b"\x00\x01")]), 422)
    assert "least 80 patients" in detail(check(client, [], [("cohort.csv", synthetic.table())]), 422)
    detail(check(client, [{"model_id": "gone"}]), 404)


def test_a_label_that_holds_the_patients_id_loses_it(client):
    export = synthetic.plan_export({"Boost SYNTHETIC-777": [(0, 100), (30, 20), (60, 0)]})
    response = check(client, [], [("plan.txt", export.replace(b"Pelvis", b"Pelvis synthetic-777"))])
    (curve,) = response.json()["structures"]
    assert curve["structure"].startswith("Boost")
    assert "777" not in curve["structure"] + curve["plan"]


def test_every_route_reads_both_sides_of_a_paired_organ_as_the_scorecard_does(client, fit_request):
    cohort_id = upload(client, {"cohort.csv": synthetic.table(organ="Lungs")}).json()["id"]
    model_id = fitted(client, **fit_request | {"cohort_id": cohort_id, "organ": "Lungs"})["id"]
    sides = {
        side: [(dose, max(0, 100 - 100 * dose / top)) for dose in range(81)]
        for side, top in (("Lung_L", 80), ("Lung_R", 60))
    }
    files = [("files", ("plan.txt", synthetic.plan_export(sides)))]
    form = {"request": json.dumps({"protocol_text": "Lungs: V40Gy <= 40%", "model_ids": [model_id]})}
    (organ,) = client.post("/scorecards", data=form, files=files).json()["organs"]
    (row,) = check(client, [{"model_id": model_id, "constraint": "V40Gy <= 40%"}], [files[0][1]]).json()[
        "rows"
    ]
    risk = client.post(f"/models/{model_id}/whole-plan/ntcp", files=files).json()["comparison"]
    assert 100 * row["volume"] == pytest.approx(organ["goals"][0]["plans"][0]["value"])
    assert row["volume"] == pytest.approx((1 / 2 + 1 / 3) / 2, abs=1e-3)
    assert risk["plans"][0]["ntcp"][risk["estimator"]] == pytest.approx(organ["risks"][0]["plans"][0]["ntcp"])
