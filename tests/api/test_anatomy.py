"""Structure sets from the upload to the scorecard: the review, DVH models, and what an anatomy allows."""

import json

import pytest
from fastapi.testclient import TestClient

from isorisk.api.app import create_app
from isorisk.service.cohorts.demo_setup import seed_demo
from isorisk.service.context import open_service
from isorisk.service.settings import Settings
from isorisk.simulation.demo_dicom import demo_patient_files
from isorisk.simulation.demo_plans import DEMO_PATIENT, demo_plans_zip
from isorisk.store.backup_archive import back_up, damaged_files, restore
from tests.anatomy.spheres import department, patient_id
from tests.api.client import detail, fitted, upload
from tests.databases import sqlite_only

OUTCOMES = "ID,Toxicity\n" + "".join(f"{patient_id(k)},{k % 2}\n" for k in range(1, 25))


@pytest.fixture(scope="module")
def files():
    return department()


def fit_dvh_model(client, cohort_id):
    return client.post("/dvh-models", json={"cohort_id": cohort_id, "organ": "Bladder"})


def predict(client, model_id, **request):
    sent = [("files", item) for item in demo_patient_files(1).items() if item[0] in ("RS.dcm", "RP1.dcm")]
    return client.post(
        f"/dvh-models/{model_id}/predictions", files=sent, data={"request": json.dumps(request)}
    )


def test_a_dvh_model_needs_no_outcomes_and_is_approved_backed_up_and_removed(
    client, service, files, tmp_path
):
    cohort = upload(client, files, review="true").raise_for_status().json()
    assert cohort["organs"] == [
        {"name": "Bladder", "patients": 24, "with_anatomy": 24, "with_prescription": 24}
    ]
    model = fit_dvh_model(client, cohort["id"]).raise_for_status().json()
    assert model["mean_error_gy"] < model["error_without_anatomy_gy"] / 2
    assert fit_dvh_model(client, cohort["id"]).json() == model
    path = f"/dvh-models/{model['id']}"
    assert client.post(f"{path}/approve").json()["approval"]["state"] == "approved"
    for removed in (path, f"/cohorts/{cohort['id']}"):
        assert "etire" in detail(client.delete(removed), 409)
    expected = predict(client, model["id"]).raise_for_status().json()["expected"]
    assert expected["mean_gy"]["lower"] < expected["mean_gy"]["estimate"] < expected["mean_gy"]["upper"]

    back_up(service.store, tmp_path / "backup.zip", "test")
    with open_service(Settings(store=tmp_path / "other")) as other:
        restore(other.store, tmp_path / "backup.zip", "test")
        assert damaged_files(other.store) == []
        restored = TestClient(create_app(other), base_url="http://127.0.0.1/api/v1")
        assert restored.get(path).json() == client.get(path).json()
        assert predict(restored, model["id"]).json()["expected"] == expected

    client.post(f"{path}/retire").raise_for_status()
    client.delete(f"/cohorts/{cohort['id']}").raise_for_status()
    assert client.get("/dvh-models").json() == []


@sqlite_only
def test_the_review_shows_targets_and_a_correction_reaches_the_models(client, files):
    cohort_id = upload(client, files | {"outcomes.csv": OUTCOMES}).raise_for_status().json()["id"]

    def targets():
        return client.get(f"/cohorts/{cohort_id}/review").json()["targets"]

    def choose(dose_gy):
        choices = {"choices": {"targets_gy": {"PTV_5500": dose_gy}}}
        client.put(f"/cohorts/{cohort_id}/choices", json=choices).raise_for_status()

    def basis():
        spec = {"organ": "Bladder", "outcome": "Toxicity", "family": "linear", "bootstrap": 0}
        model_id = fitted(client, cohort_id=cohort_id, **spec)["id"]
        effect = client.post(f"/models/{model_id}/effects", json={"constraint": "V40Gy <= 30%"}).json()
        return effect["replanned"]["basis"]

    assert targets() == [{"name": "PTV_5500", "patients": 24, "doses_gy": [55], "sources": ["name"]}]
    first = fit_dvh_model(client, cohort_id).json()
    assert basis() == "geometry"
    choose(57)
    assert targets()[0]["doses_gy"] == [57]
    assert client.get(f"/dvh-models/{first['id']}").json()["out_of_date"]
    assert fit_dvh_model(client, cohort_id).json()["prescription_gy"] == [57, 57]
    choose(None)
    assert "structure sets" in detail(fit_dvh_model(client, cohort_id), 422)
    assert basis() == "shoulder"


@sqlite_only
def test_each_patients_own_dose_and_plan_give_the_anatomy_of_a_dicom_cohort(client):
    sent = {
        f"{k}-{name}": demo_patient_files(k)[name]
        for k in (1, 2)
        for name in ("RS.dcm", "RP1.dcm", "RD1.dcm")
    }
    cohort = upload(client, sent | {"outcomes.csv": OUTCOMES}).raise_for_status().json()
    assert {organ["with_anatomy"] for organ in cohort["organs"]} == {2}
    (target,) = client.get(f"/cohorts/{cohort['id']}/review").json()["targets"]
    assert (target["doses_gy"], target["sources"]) == ([55], ["plan"])


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    with open_service(Settings(store=tmp_path_factory.mktemp("store"))) as service:
        seed_demo(service)
        yield TestClient(create_app(service), base_url="http://127.0.0.1/api/v1")


def bladder(client, content, **request):
    request = {"protocol_id": "demo", "patient": DEMO_PATIENT, "fractions": 25} | request
    reply = client.post(
        "/scorecards", files=[("files", ("plans.zip", content))], data={"request": json.dumps(request)}
    )
    return next(organ for organ in reply.raise_for_status().json()["organs"] if organ["organ"] == "Bladder")


def demo_patient(client, number, **request):
    return bladder(client, client.get(f"/scorecards/demo-patients/{number}").content, **request)


def test_the_scorecard_says_what_each_anatomy_allows(demo):
    usual, deep = (demo_patient(demo, number) for number in (1, 2))
    outlooks = [organ["goals"][0]["plans"][0]["outlook"]["verdict"] for organ in (usual, deep)]
    assert outlooks == ["likely", "unlikely"]
    best = [organ["steps"][0] for organ in (usual, deep)]
    assert {step["by"] for step in best} == {"anatomy"}
    assert best[0]["ntcp_after"]["estimate"] < best[1]["ntcp_after"]["estimate"]
    for organ, step in zip((usual, deep), best, strict=True):
        own = organ["risks"][0]["plans"][0]["ntcp"]["estimate"]
        assert step["change"]["estimate"] == pytest.approx(step["ntcp_after"]["estimate"] - own)


@pytest.mark.parametrize(
    ("number", "request_", "code"),
    [(3, {}, "unlike_anatomy"), (1, {"targets_gy": {"PTV": 40}}, "target_dose_differs")],
)
def test_nothing_rests_on_an_expected_dvh_that_is_in_doubt(demo, number, request_, code):
    organ = demo_patient(demo, number, **request_)
    assert code in [flag["code"] for flag in organ["expected"][0]["flags"]]
    assert {cell["outlook"] for goal in organ["goals"] for cell in goal["plans"]} == {None}
    assert {step["code"] for step in organ["steps"]} == {"anatomy_in_doubt"}


def test_without_a_structure_set_a_patient_is_compared_with_like_patients(demo):
    organ = bladder(demo, demo_plans_zip())
    assert organ["expected"] == []
    assert {step["by"] for step in organ["steps"]} == {"like_patients"}
