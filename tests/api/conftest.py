import pytest
from fastapi.testclient import TestClient

from isorisk.api.app import create_app
from tests.api.client import fitted, upload
from tests.service import synthetic
from tests.service.fixtures import held_fit, service, settings

__all__ = ["held_fit", "service", "settings"]


@pytest.fixture
def client(service):
    service.jobs.start()
    with TestClient(create_app(service), base_url="http://127.0.0.1/api/v1") as client:
        yield client


@pytest.fixture
def cohort_id(client):
    return upload(client, {"cohort.csv": synthetic.table()}).raise_for_status().json()["id"]


@pytest.fixture
def fit_request(cohort_id):
    return {"cohort_id": cohort_id, **synthetic.SPEC.model_dump(mode="json")}


@pytest.fixture
def model_id(client, fit_request):
    return fitted(client, **fit_request)["id"]
