import pytest

from tests.api.client import detail, fitted, upload, wait_for
from tests.service import synthetic


def test_a_fit_is_queued_then_cached(client, fit_request):
    queued = client.post("/models", json=fit_request)
    assert queued.status_code == 202
    assert (
        queued.json().items()
        >= (fit_request | {"status": "queued", "summary": None, "estimator": "surface"}).items()
    )
    model = wait_for(client, queued.json()["id"])
    assert (model["status"], model["progress"], model["summary"]["patients"]) == ("ready", 1, 80)
    cached = client.post("/models", json=fit_request)
    assert (cached.status_code, cached.json()) == (200, model)
    assert client.post(f"/models/{model['id']}/cancel").json() == model


@pytest.mark.parametrize(
    ("change", "status", "named"),
    [
        ({"organ": "Liver"}, 422, "Liver"),
        ({"outcome": "Toxcity"}, 422, "Toxcity"),
        ({"covariates": ["Weight"]}, 422, "Weight"),
        ({"family": "forest"}, 422, "family"),
        ({"bootstrap": -1}, 422, "bootstrap"),
        ({"covariate": ["Age"]}, 422, "covariate"),
        ({"cohort_id": "gone"}, 404, "cohort"),
    ],
)
def test_a_bad_request_is_refused_at_once(client, fit_request, change, status, named):
    assert named in detail(client.post("/models", json=fit_request | change), status)
    assert client.get("/models").json() == []


def test_a_running_fit_shows_progress_and_can_be_cancelled_and_asked_for_again(client, fit_request, held_fit):
    model_id = client.post("/models", json=fit_request).json()["id"]
    behind = client.post("/models", json=fit_request | {"seed": 1}).json()["id"]
    assert wait_for(client, model_id, lambda model: model["progress"] == 0.5)["status"] == "running"
    assert "not fitted yet" in detail(client.get(f"/models/{model_id}/surface"), 409)
    for each in (behind, model_id):
        cancelled = client.post(f"/models/{each}/cancel").json()
        assert [cancelled[key] for key in ("status", "cancelled", "error_code")] == [
            "failed",
            True,
            "cancelled",
        ]
    assert held_fit.left.wait(30)
    assert "cancelled" in detail(client.get(f"/models/{model_id}/surface"), 409)
    held_fit.release.set()
    again = fitted(client, **fit_request)
    assert (again["id"], again["cancelled"], again["error"]) == (model_id, False, None)
    assert client.get(f"/models/{behind}").json()["cancelled"]


def test_deleting_a_cohort_stops_its_fit(client, fit_request, held_fit):
    client.post("/models", json=fit_request)
    assert held_fit.entered.wait(60)
    client.delete(f"/cohorts/{fit_request['cohort_id']}")
    assert held_fit.left.wait(30)
    assert client.get("/models").json() == []


def test_two_cohorts_with_the_same_data_share_a_model(client, fit_request, model_id):
    first = fit_request["cohort_id"]
    second = upload(client, {"copy.csv": synthetic.table()}, name="Copy").json()["id"]
    assert client.get("/models", params={"cohort_id": second}).json() == []
    shared = client.post("/models", json=fit_request | {"cohort_id": second}).json()
    assert (shared["id"], shared["status"], shared["cohort_name"]) == (model_id, "ready", "Copy")
    assert client.get("/models", params={"cohort_id": second}).json() == [shared]
    assert [model["cohort_ids"] for model in client.get("/models").json()] == [[first, second]]

    assert client.delete(f"/models/{model_id}", params={"cohort_id": first}).status_code == 204
    assert client.get("/models", params={"cohort_id": first}).json() == []
    client.delete(f"/cohorts/{first}")
    assert client.get(f"/models/{model_id}").json()["cohort_name"] == "Copy"
    assert client.get(f"/models/{model_id}/surface").status_code == 200
    client.delete(f"/cohorts/{second}")
    detail(client.get(f"/models/{model_id}/surface"), 404)
    detail(client.get("/models", params={"cohort_id": second}), 404)


def test_a_damaged_model_is_reported_and_can_be_fitted_again(
    client, service, settings, fit_request, model_id
):
    service.cache.get(model_id)
    (path,) = (settings.store / "models").iterdir()
    path.write_bytes(path.read_bytes()[:-10])
    service.cache.clear()
    assert "damaged" in detail(client.get(f"/models/{model_id}/surface"), 409)
    assert client.delete(f"/models/{model_id}").status_code == 204
    assert not path.exists()
    detail(client.delete(f"/models/{model_id}"), 404)
    assert fitted(client, **fit_request)["id"] == model_id
    assert client.get(f"/models/{model_id}/surface").status_code == 200
