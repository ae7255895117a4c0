import json
import re

import pytest
import sqlalchemy as sa

from isorisk.service.cohorts.cohort_catalogue import add_cohort
from isorisk.simulation.demo import DEMO_NAME, demo_cohort
from tests.api.client import detail, fitted, upload, wait_for
from tests.databases import postgres_only, sqlite_only
from tests.service import synthetic

WANTED = {"organ": "bladder", "outcome": " TOXICITY"}


def test_one_model_at_a_time_is_the_approved_one(client, fit_request, model_id):
    detail(client.get("/approved-model", params=WANTED), 404)
    approval = client.post(f"/models/{model_id}/approve").json()["approval"]
    assert approval["state"] == "approved"
    assert approval["by"].endswith("(local)")
    assert approval["at"]
    assert client.get("/approved-model", params=WANTED).json()["id"] == model_id

    newer = fitted(client, **fit_request | {"seed": 1})["id"]
    assert model_id in detail(client.post(f"/models/{newer}/approve"), 409)
    client.post(f"/models/{newer}/approve?replace=true").raise_for_status()
    assert client.get("/approved-model", params=WANTED).json()["id"] == newer
    assert client.get(f"/models/{model_id}").json()["approval"]["state"] == "retired"
    detail(client.get("/approved-model", params=WANTED | {"synthetic": True}), 404)


def test_acute_and_late_models_of_one_column_are_approved_and_asked_for_apart(client, service):
    cohort_id = add_cohort(service, DEMO_NAME, demo_cohort()).id
    wanted = {"organ": "Bladder", "outcome": "Urinary grade >= 2"}
    common = wanted | {"cohort_id": cohort_id, "family": "linear", "bootstrap": 2, "start": "RT end"}

    def approve(**timing):
        return client.post(f"/models/{fitted(client, **common, **timing)['id']}/approve")

    def ask(**timing):
        return client.get("/approved-model", params=wanted | {"synthetic": True} | timing)

    acute = approve(within=90).raise_for_status().json()["id"]
    late = approve(after=90).raise_for_status().json()["id"]
    assert [ask(within=90).json()["id"], ask(after=90).json()["id"]] == [acute, late]
    assert (ask().status_code, ask(within=90, time_unit="weeks").status_code) == (404, 404)
    assert ask().json()["fields"]["queries"] == [
        "horizon=0&after=90&time_unit=days",
        "horizon=0&within=90&time_unit=days",
    ]

    years = approve(time="Visit date", horizon=3, time_unit="years").raise_for_status().json()["id"]
    assert years in detail(approve(time="Visit date", horizon=36, time_unit="months"), 409)
    months = approve(time="Visit date", horizon=3, time_unit="months").raise_for_status().json()["id"]
    assert "3 with time_unit=months, 3 with time_unit=years" in detail(ask(horizon=3), 409)
    assert [ask(horizon=horizon, time_unit="months").json()["id"] for horizon in (3, 36)] == [months, years]


def test_a_model_without_intervals_cannot_be_approved(client, fit_request):
    model_id = fitted(client, **fit_request | {"bootstrap": 0})["id"]
    assert "intervals" in detail(client.post(f"/models/{model_id}/approve"), 409)


def test_an_approved_model_outlives_any_delete_and_all_is_audited(client, cohort_id, model_id):
    client.post(f"/models/{model_id}/approve")
    for address in (f"/models/{model_id}", f"/cohorts/{cohort_id}"):
        assert "Retire it first" in detail(client.delete(address), 409)
    plan = synthetic.plan_export({"Bladder": [(0, 100), (40, 25), (60, 0)]})
    rows = {"rows": [{"model_id": model_id, "constraint": "V40 < 30"}]}
    client.post(
        "/plans/check", files={"files": ("SYNTHETIC-777.txt", plan)}, data={"request": json.dumps(rows)}
    )
    client.post(f"/models/{model_id}/retire")
    assert client.delete(f"/cohorts/{cohort_id}").status_code == 204

    log = client.get("/audit")
    assert [entry["action"] for entry in reversed(log.json())] == [
        *("cohort uploaded", "fit requested", "fit finished", "model approved"),
        *("plan evaluated", "model retired", "model deleted", "cohort deleted"),
    ]
    assert "SYNTHETIC" not in log.text
    assert [entry["number"] for entry in client.get("/audit?before=4&limit=2").json()] == [3, 2]


@pytest.mark.parametrize("statement", ["DELETE FROM audit", "UPDATE audit SET actor = 'another'"])
def test_the_database_itself_keeps_the_log_append_only(service, cohort_id, statement):
    with (
        pytest.raises(sa.exc.DBAPIError, match="append-only"),
        service.store.database.writing() as connection,
    ):
        connection.exec_driver_sql(statement)


def leave_a_patient_in_every_place(client):
    """A patient with no outcome is named in the review and in the model's exclusions."""
    table = re.sub(rb"(SYNTHETIC-000,)[01]\.0", rb"\1", synthetic.table())
    cohort_id = upload(client, {"cohort.csv": table}).json()["id"]
    assert fitted(client, cohort_id=cohort_id, **synthetic.SPEC.model_dump())["summary"]["exclusions"]
    return cohort_id


@sqlite_only
def test_deleting_a_cohort_leaves_no_patient_in_any_byte_of_the_store(client, settings):
    def holders():
        files = [path for path in settings.store.rglob("*") if path.is_file() and path.suffix != ".lock"]
        return {path.suffix for path in files if b"SYNTHETIC-" in path.read_bytes()}

    cohort_id = leave_a_patient_in_every_place(client)
    assert {".npz", ".sqlite-wal"} <= holders()
    client.delete(f"/cohorts/{cohort_id}")
    assert not holders()


@postgres_only
def test_deleting_a_cohort_leaves_no_dead_rows_in_postgresql(client, service):
    def stored_bytes():
        with service.store.database.reading() as connection:
            return connection.exec_driver_sql(
                "SELECT pg_relation_size('models') + pg_relation_size('cohort_revisions')"
            ).scalar()

    cohort_id = leave_a_patient_in_every_place(client)
    assert stored_bytes() > 0
    client.delete(f"/cohorts/{cohort_id}")
    assert stored_bytes() == 0


@pytest.mark.parametrize("fault", ["damaged", "missing"])
def test_a_broken_model_file_is_reported_and_refitted_to_the_same_bytes(client, service, model_id, fault):
    client.post(f"/models/{model_id}/approve")
    (path,) = service.store.folder.glob("models/*")
    whole = path.read_bytes()
    path.unlink()
    if fault == "damaged":
        path.write_bytes(whole[:-50] + bytes(50))
    service.cache.clear()
    assert fault in detail(client.get(f"/models/{model_id}/surface"), 409)
    (listed,) = client.get("/models").json()
    assert (listed["status"], service.store.models.counts()["ready"]) == ("failed", 0)
    assert fault in listed["error"]
    assert client.post(f"/models/{model_id}/refit").json()["status"] == "queued"
    assert wait_for(client, model_id)["approval"]["state"] == "approved"
    service.store.files.sweep()
    assert [path.read_bytes() for path in service.store.folder.glob("models/*")] == [whole]
