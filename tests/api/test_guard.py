import pytest
from fastapi.testclient import TestClient
from prometheus_client.parser import text_string_to_metric_families

from isorisk.api.app import create_app
from isorisk.service.context import open_service
from tests.api.client import detail, upload
from tests.databases import sqlite_only
from tests.service import synthetic

pytestmark = sqlite_only


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "elsewhere.test"},
        {"Host": "127.0.0.1.elsewhere.test:8000"},
        {"Host": "elsewhere.test@127.0.0.1"},
        {"Origin": "https://elsewhere.test"},
        {"Origin": "http://127.0.0.1:3000"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Mode": "no-cors"},
        {"X-Forwarded-For": "127.0.0.2"},
    ],
)
def test_without_login_another_site_or_a_proxy_is_refused(client, headers):
    detail(client.get("/cohorts", headers=headers), 403)


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "localhost:8000", "Origin": "http://localhost:8000"},
        {"Host": "[::1]:8000"},
        {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Mode": "navigate"},
    ],
)
def test_this_machine_and_a_followed_link_get_in(client, headers):
    assert client.get("/cohorts", headers=headers).json() == []


def test_naming_other_hosts_turns_login_on_and_refuses_the_rest(settings):
    with open_service(settings.model_copy(update={"allowed_hosts": ("isorisk.test",)})) as service:
        client = TestClient(create_app(service), base_url="http://isorisk.test/api/v1")
        detail(client.get("/cohorts"), 401)
        detail(client.get("/health", headers={"Host": "elsewhere.test"}), 403)


@pytest.mark.parametrize(
    "address", ["http://127.0.0.1/", "http://127.0.0.1/docs", "/absent", "http://elsewhere.test/"]
)
def test_every_answer_carries_a_strict_policy(client, address):
    policy = client.get(address).headers["content-security-policy"]
    assert "default-src 'self'" in policy
    assert "unsafe" not in policy


def test_a_large_request_is_refused_whatever_it_declares(client):
    large = b" " * 5_000_000
    for content, media_type in (
        (large, "application/json"),
        (iter([large]), "multipart/form-data; boundary=x"),
    ):
        assert "4 MB" in detail(
            client.post("/models", content=content, headers={"Content-Type": media_type}), 413
        )
    assert upload(client, {"cohort.csv": synthetic.table(), "notes.pdf": b"%PDF" + large}).status_code == 201


def test_resamples_and_the_queue_are_bounded(settings):
    with open_service(settings.model_copy(update={"max_queued_fits": 2})) as service:
        client = TestClient(create_app(service), base_url="http://127.0.0.1/api/v1")
        request = {
            "cohort_id": upload(client, {"c.csv": synthetic.table()}).json()["id"],
            **synthetic.SPEC.model_dump(),
        }
        assert "10,000" in detail(client.post("/models", json=request | {"bootstrap": 10**9}), 422)
        answers = [client.post("/models", json=request | {"seed": seed}).status_code for seed in (1, 2, 1, 3)]
        assert answers == [202, 202, 202, 429]
        assert "fits has stopped" in detail(client.get("/ready"), 503)


def test_readiness_and_metrics(client, model_id):
    assert client.get("/ready").json()["status"] == "ok"
    text = client.get("/metrics").text
    samples = [sample for family in text_string_to_metric_families(text) for sample in family.samples]
    values = {(sample.name, *sorted(sample.labels.values())): sample.value for sample in samples}
    assert values["isorisk_models", "ready"] == 1
    assert values["isorisk_requests_total", "/cohorts", "201", "POST"] == 1
    assert model_id not in text
