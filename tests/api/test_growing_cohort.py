"""A cohort over the years: revisions that are shown first and can be undone, and models that are watched."""

import json

import pytest

from tests.api.client import detail, fitted, upload
from tests.growing import DOSES_GY, as_file, patients
from tests.service.synthetic import plan_export

FIRST = patients(300)
SPEC = {
    "organ": "Bladder",
    "outcome": "Toxicity",
    "family": "linear",
    "bootstrap": 20,
    "estimator": "ensemble",
}


@pytest.fixture
def database_url():
    """Nothing here depends on the database."""


@pytest.fixture
def cohort_id(client):
    return upload(client, {"cohort.csv": as_file(FIRST)}).raise_for_status().json()["id"]


@pytest.fixture
def model_id(client, service, cohort_id):
    model_id = fitted(client, cohort_id=cohort_id, covariates=["Age"], **SPEC)["id"]
    service.store.approvals.approve(model_id, "A physicist", False)
    return model_id


def send(client, cohort_id, table, route="files", **fields):
    sent = client.post(
        f"/cohorts/{cohort_id}/{route}", data=fields, files=[("files", ("t.csv", as_file(table)))]
    )
    return sent.raise_for_status().json()


def risks(client, **request):
    curve = list(zip(DOSES_GY.tolist(), FIRST.iloc[0, -len(DOSES_GY) :].tolist(), strict=True))
    files = [("files", ("plan.txt", plan_export({"Bladder": curve}, "NEW")))]
    card = (
        client.post("/scorecards", data={"request": json.dumps(request)}, files=files)
        .raise_for_status()
        .json()
    )
    return card["organs"][0]["risks"]


def test_a_drifted_model_says_so_in_its_trust_summary_its_scorecards_and_the_metrics(
    client, cohort_id, model_id
):
    check = {"cohort_id": cohort_id, "outcome": "Toxicity", "fractions": 35, "method": "intercept"}
    entry = (
        client.post("/published-models/bladder_cheung_2007/updates", json=check)
        .raise_for_status()
        .json()["id"]
    )
    client.post(f"/published-models/{entry}/enable").raise_for_status()
    assert client.get(f"/models/{model_id}/monitor").json()["patients"] == 0

    send(client, cohort_id, patients(80, first=300, start="2023-01-01", times=4))
    for path in (f"/models/{model_id}", f"/published-models/{entry}"):
        found = client.get(f"{path}/monitor").json()
        assert (found["status"], found["patients"], found["corrected"]) == ("drifted", 80, 0)
    model = client.get(f"/models/{model_id}").json()
    assert (model["out_of_date"], model["only_newer_data"]) == (True, True)
    (local,) = risks(client, patient={"Age": "unknown"})
    (published,) = risks(client, fractions=35, model_ids=[], published={"ids": [entry]})
    assert [[item["check"] for item in row["red_items"]] for row in (local, published)] == [["monitor"]] * 2
    assert local["plans"][0]["ntcp"]["estimate"] > 0
    assert "covariate_averaged" in [each["code"] for each in local["notices"]]
    assert 'isorisk_monitored_models{status="drifted"} 2.0' in client.get("/metrics").text

    send(client, cohort_id, FIRST[:3].assign(Toxicity=1 - FIRST["Toxicity"][:3]))
    assert client.get(f"/models/{model_id}/monitor").json()["corrected"] == 3
    assert not client.get(f"/models/{model_id}").json()["only_newer_data"]


def test_a_revision_is_shown_first_and_an_earlier_one_can_be_restored(client, cohort_id, model_id):
    quarter = patients(60, seed=1, first=270)
    added = send(client, cohort_id, quarter, "files/preview")
    assert [len(added[each]) for each in ("added", "changed", "removed")] == [30, 30, 0]
    respelt = FIRST.assign(
        Toxicity=FIRST["Toxicity"].map({0: "no", 1: "yes"}), Centre=FIRST["Centre"].str.upper()
    )
    assert send(client, cohort_id, respelt, "files/preview")["changed"] == []
    replaced = send(client, cohort_id, quarter, "files/preview", replace="tables")
    assert (replaced["patients_before"], replaced["patients_after"], len(replaced["removed"])) == (
        300,
        60,
        270,
    )
    events = [replaced["endpoints"][0][when]["events"] for when in ("before", "after")]
    assert events == [FIRST["Toxicity"].sum(), quarter["Toxicity"].sum()]
    chosen = client.post(f"/cohorts/{cohort_id}/choices/preview", json={"choices": {"leave_out": ["P0007"]}})
    assert chosen.json()["removed"] == ["P0007"]

    assert send(client, cohort_id, quarter, replace="tables")["revision"] == 2
    assert len(client.get(f"/cohorts/{cohort_id}/revisions/1/changes").json()["added"]) == 270
    assert "revision 2" in detail(client.post(f"/cohorts/{cohort_id}/revisions/1/restore?revision=1"), 409)
    restored = client.post(f"/cohorts/{cohort_id}/revisions/1/restore").json()
    assert (restored["revision"], restored["patients"], restored["change"]) == (3, 300, "restored")
    assert not client.get(f"/models/{model_id}").json()["out_of_date"]
    assert send(client, cohort_id, patients(5, first=300))["patients"] == 305


def test_a_renamed_organ_is_followed_into_the_monitor_the_refit_and_the_approval(client, cohort_id, model_id):
    client.put(
        f"/cohorts/{cohort_id}/choices", json={"choices": {"organs": {"Bladder": "Vesica"}}}
    ).raise_for_status()
    send(client, cohort_id, patients(20, first=300))
    assert client.get(f"/models/{model_id}/monitor").json()["patients"] == 20
    refit = fitted(client, cohort_id=cohort_id, covariates=["Age"], **SPEC)
    assert refit["organ"] == "Vesica"
    assert model_id in detail(client.post(f"/models/{refit['id']}/approve"), 409)
    client.post(f"/models/{refit['id']}/approve?replace=true").raise_for_status()
    assert client.get(f"/models/{model_id}").json()["approval"]["state"] == "retired"


def test_a_protocols_outcome_stands_beside_its_promise(client, cohort_id, model_id):
    content = {"name": "Pelvis", "text": "Bladder: V35Gy <= 50%", "evidence": {"model_id": model_id}}
    saved = client.post("/protocols", json=content).raise_for_status().json()
    path, asked = f"/protocols/{saved['id']}/outcome", {"since": "2023-01-01"}
    assert "0 since" in detail(client.post(path, json=asked), 422)
    send(client, cohort_id, patients(60, first=300, start="2023-01-01", cooler_gy=10))
    found = client.post(path, json=asked).json()
    assert (found["after"]["patients"], found["promised"]) == (60, saved["evidence"]["replanning"])
    groups = client.post(f"/models/{model_id}/validation/leaving-out", json={"column": "Centre"}).json()[
        "groups"
    ]
    assert sum(each["patients"] for each in groups) == 300
