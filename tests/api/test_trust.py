"""The fit's preview, the trust summary, and approval through it."""

from isorisk.service.cohorts.cohort_catalogue import add_cohort
from isorisk.store.backup_archive import restore
from tests.api.client import detail, fitted
from tests.databases import sqlite_only
from tests.service import synthetic
from tests.service.test_released_stores import BACKUPS
from tests.synthetic import with_columns


def graded(service):
    """A request whose covariate is its outcome's own grade."""
    cohort = synthetic.cohort()
    grade = 2 * cohort.clinical["Toxicity"] + cohort.clinical["Age"] % 2
    grade.iloc[0] = float("nan")
    cohort_id = add_cohort(service, "Synthetic", with_columns(cohort, Grade=grade)).id
    return synthetic.SPEC.model_dump(mode="json") | {"cohort_id": cohort_id, "covariates": ["grade"]}


@sqlite_only
def test_the_preview_says_what_the_fit_then_does(client, service):
    request = graded(service)
    preview = client.post("/models/preview", json=request).json()
    assert client.get("/models").json() == []
    summary = fitted(client, **request)["summary"]
    assert (preview["patients"], preview["events"]) == (79, summary["events"])
    ((restated,), (notice, *_)) = preview["restatements"], summary["notices"]
    assert (notice["code"], notice["text"]) == ("covariate_restates_outcome", restated["message"])
    assert preview["covariates"] == [restated["column"]] == ["Grade"]

    none = client.post("/models/preview", json=request | {"outcome": "Grade >= 9", "covariates": []}).json()
    assert (none["refusal"]["code"], none["patients"], none["values"]["yes"]) == ("too_few_events", None, [])
    assert none["values"]["missing"] == [{"value": "", "patients": 1}]


def test_approval_logs_the_red_items_with_or_without_a_reason(client, service):
    model_id = fitted(client, **graded(service))["id"]
    base = f"/models/{model_id}"
    trust = client.get(f"{base}/trust").json()
    red = [item["check"] for item in trust["items"] if item["status"] == "red"]
    assert (trust["status"], trust["sign_off"], red[-1]) == ("red", None, "covariates")
    for reason in ("x" * 1001, "a\0"):
        detail(client.post(f"{base}/approve", json={"reason": reason}), 422)
    for body in (None, {"reason": "=Graded before treatment."}):
        client.post(f"{base}/approve", json=body).raise_for_status()
        logged = client.get("/audit", params={"subject": model_id}).json()[0]["details"]
        card = client.post(f"{base}/report", json={}).json()["trust"]
        for record in (logged, card["sign_off"]):
            assert (record["red_items"], record.get("reason")) == (red, body and body["reason"])
        assert card["items"] == trust["items"]
        service.cache.clear()
        quick = client.get(f"{base}/trust?calibration=false").json()["items"]
        assert [item["status"] for item in quick] == [item["status"] for item in trust["items"]]
        client.post(f"{base}/retire")

    client.delete(base).raise_for_status()
    assert fitted(client, **graded(service))["id"] == model_id
    assert client.get(f"{base}/trust?calibration=false").json()["sign_off"] is None


@sqlite_only
def test_a_model_of_the_first_release_says_what_was_not_checked(client, service):
    restore(service.store, BACKUPS[0], "test")
    for model in client.get("/models").json():
        trust = client.get(f"/models/{model['id']}/trust").json()
        unchecked = [(item["check"], item["status"]) for item in trust["items"] if not item["checked"]]
        assert (len(trust["items"]), unchecked, trust["sign_off"]) == (6, [("confounders", "amber")], None)
