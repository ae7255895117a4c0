import csv
import io
import json

import pytest

from tests.api.client import detail, fitted, upload
from tests.service import synthetic

PROTOCOL = "V40Gy <= 50%\nDmean <= 38Gy"


def export(middle_gy, name="Bladder", **patient):
    points = [(0, 100), (middle_gy - 12, 92), (middle_gy + 12, 8), (middle_gy + 24, 0)]
    return synthetic.plan_export({"Rectum": [(0, 100), (30, 0)], name: points}, **patient)


def ntcp(client, model_id, uploads, **request):
    files = [("files", (f"SYNTHETIC-777-{k}.txt", each)) for k, each in enumerate(uploads)]
    return client.post(
        f"/models/{model_id}/whole-plan/ntcp", data={"request": json.dumps(request)}, files=files
    )


def rows(response):
    return list(csv.DictReader(io.StringIO(response.raise_for_status().content.decode("utf-8-sig"))))


def test_two_plans_are_compared_and_nobody_is_named(client, fit_request):
    model_id = fitted(client, **fit_request | {"covariates": ["Age"]})["id"]
    response = ntcp(client, model_id, [export(45), export(32)], patient={"Age": 70}, doses_gy=[45])
    comparison = response.json()["comparison"]
    assert comparison["differences"][0]["verdict"] == "lower"
    assert comparison["plans"][0]["metrics"][-1] == {
        "name": "V45Gy",
        "value": pytest.approx(0.5),
        "unit": "fraction",
    }
    assert "SYNTHETIC" not in response.text
    assert "Age" in detail(ntcp(client, model_id, [export(45)]), 422)


def test_exports_keep_their_order_and_can_name_their_structure(client, model_id):
    files, apart = [export(45), export(32, "Wall")], [{"files": [1]}, {"files": [0]}]
    first = ntcp(client, model_id, files, exports=apart).json()["exports"]
    assert [(each["plans"], len(each["warnings"])) for each in first] == [([], 1), ([0], 0)]
    chosen = ntcp(client, model_id, files, exports=[apart[0] | {"structure": "Wall"}, apart[1]]).json()
    assert [plan["structure"] for plan in chosen["comparison"]["plans"]] == ["Wall", "Bladder"]
    assert ntcp(client, model_id, files[1:]).json()["comparison"] is None
    assert "Export 1" in detail(ntcp(client, model_id, files, exports=[{"files": [2]}]), 422)
    strangers = [files[0], export(32, patient="SYNTHETIC-778")]
    assert "one patient" in detail(ntcp(client, model_id, strangers, exports=apart), 422)


def test_parameters_protocol_and_validation(client, model_id):
    base = f"/models/{model_id}"
    assert client.get(f"{base}/whole-plan").json()["lkb"]["identifiable"]
    assert client.get(f"{base}/whole-plan/lkb?n=0.5").json()["n"]["estimate"] == 0.5
    detail(client.get(f"{base}/whole-plan/lkb?n=nan"), 422)
    as_text, as_list = (
        client.post(f"{base}/protocol", json={"constraints": each}).json()
        for each in (PROTOCOL, PROTOCOL.split("\n"))
    )
    assert as_text == as_list
    assert as_text["effect"]["verdict"] == "benefit"
    assert "Line 2" in detail(client.post(f"{base}/protocol", json={"constraints": "V40<50\nlow"}), 422)
    assert client.get(f"{base}/validation").json()["methods"][0]["auc"]["lower"] > 0.5
    (family,) = client.get(f"{base}/validation/families?family=linear").json()["families"]
    assert family["less_no_dose"]["upper"] < 0
    other = upload(client, {"other.csv": synthetic.table(1, "Wall")}).json()["id"]
    assert "Bladder" in detail(client.post(f"{base}/validation/external", json={"cohort_id": other}), 422)
    external = client.post(f"{base}/validation/external", json={"cohort_id": other, "organ": "Wall"}).json()
    assert external["methods"][0]["auc"]["lower"] > 0.5
    detail(client.post(f"{base}/validation/external", json={"cohort_id": "gone"}), 404)


def test_the_card_counts_exclusions_and_its_hash_follows_the_data(client, fit_request, model_id):
    lines = synthetic.table().decode().splitlines()
    blanked = [
        ",".join([cells[0], "", *cells[2:]]) if (cells := line.split(","))[0].endswith("007") else line
        for line in lines
    ]
    cohort_id = upload(client, {"cohort.csv": "\n".join(blanked).encode()}).json()["id"]
    models = [
        fitted(client, **fit_request | change)["id"] for change in ({"cohort_id": cohort_id}, {"seed": 1})
    ]
    request = {"constraints": ["V40<50", "D50%<40Gy"], "protocol": PROTOCOL}
    fewer, reseeded, first = (
        client.post(f"/models/{each}/report", json=request) for each in (*models, model_id)
    )
    assert fewer.json()["summary"]["exclusions"] == [
        {"reason": "no value for Toxicity", "count": 1, "patients": []}
    ]
    assert "SYNTHETIC-" not in fewer.text
    assert [each["effect"]["constraint"] for each in first.json()["constraints"]] == ["V40Gy <= 50%"]
    assert first.json()["data_hash"] == reseeded.json()["data_hash"] != fewer.json()["data_hash"]


def test_the_card_keeps_one_limit_at_two_horizons_apart(client):
    cohort_id = upload(client, {"cohort.csv": synthetic.rich_table()}).json()["id"]
    timed = {"time": "Years", "horizon": 3, "estimator": "ensemble", "bootstrap": 1}
    model_id = fitted(client, cohort_id=cohort_id, **synthetic.SPEC.model_dump(mode="json") | timed)["id"]
    asked = ["V40Gy <= 50%", *({"constraint": "V40Gy <= 50%", "horizon": horizon} for horizon in (3, 5))]
    card = client.post(f"/models/{model_id}/report", json={"constraints": asked}).raise_for_status().json()
    assert [each["effect"]["horizon"] for each in card["constraints"]] == [3, 5]


def test_csv_holds_the_same_numbers_and_no_formula(client, fit_request):
    cohort_id = upload(client, {"cohort.csv": synthetic.table(organ="=1+1")}).json()["id"]
    base = "/models/" + fitted(client, **fit_request | {"cohort_id": cohort_id, "organ": "=1+1"})["id"]
    grid, table = client.get(f"{base}/surface").json(), rows(client.get(f"{base}/surface/csv"))
    expected = [
        str(risk) if supported else ""
        for column in zip(grid["ntcp"], grid["supported"], strict=True)
        for risk, supported in zip(*column, strict=True)
    ]
    assert [row["ntcp"] for row in table] == expected
    request = {"constraints": PROTOCOL}
    effects = rows(client.post(f"{base}/protocol/csv", json=request))
    assert [row["imposed"] for row in effects] == ["whole set", *["alone", "added to the others"] * 2]
    joint = client.post(f"{base}/protocol", json=request).json()["effect"]
    assert float(effects[0]["risk_ratio_upper"]) == joint["risk_ratio"]["upper"]
    assert table[0]["organ"] == effects[0]["organ"] == "'=1+1"
