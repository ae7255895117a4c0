import logging
import mimetypes
import re

import pytest

from isorisk.api import examples
from isorisk.api.pages import frontend_folder
from isorisk.effects.answers import Effect
from isorisk.service.cohorts import cohort_catalogue as cohorts
from isorisk.service.logs import PrivateFormatter
from isorisk.version import __version__
from tests.api.client import detail, upload

ROOT = "http://127.0.0.1"


def test_health(client):
    assert client.get("/health").json() == {"status": "ok", "version": __version__}


def test_routing_and_validation_errors_are_problem_documents(client):
    detail(client.get("/nothing"), 404)
    detail(client.get(f"{ROOT}/static/nothing.js"), 404)
    wrong_method = client.put("/health")
    detail(wrong_method, 405)
    assert "GET" in wrong_method.headers["allow"]
    assert "JSON" in detail(
        client.post("/models", content="{", headers={"content-type": "application/json"}), 422
    )
    assert "Content-Type" in detail(client.post("/models", data={"organ": "Bladder"}), 422)
    broken = '{"cohort_id": "\\ud800", "organ": "a", "outcome": "b"}'
    assert "cohort_id" in detail(
        client.post("/models", content=broken, headers={"content-type": "application/json"}), 422
    )
    incomplete = client.post("/models", json={"organ": "Bladder"})
    assert {error["field"] for error in incomplete.json()["errors"]} == {"outcome", "cohort_id"}


@pytest.mark.parametrize(
    ("error", "status"), [(KeyError("SYNTHETIC-001"), 500), (OSError(28, "No space"), 507)]
)
def test_an_unexpected_error_is_a_problem_and_the_log_names_no_patient(
    client, monkeypatch, caplog, error, status
):
    def fail(*args):
        raise error

    caplog.set_level(logging.DEBUG, "isorisk")
    detail(upload(client, {"SYNTHETIC-002.txt": b"\x00"}, name="SYNTHETIC-003"), 422)
    detail(client.get("/cohorts/SYNTHETIC-004?patient=SYNTHETIC-005"), 404)
    detail(client.get("/SYNTHETIC-006"), 404)
    monkeypatch.setattr(cohorts, "list_cohorts", fail)
    assert "SYNTHETIC" not in detail(client.get("/cohorts"), status)
    log = "\n".join(map(PrivateFormatter().format, caplog.records))
    assert "/cohorts/{cohort_id} 404" in log
    assert type(error).__name__ in log
    assert "SYNTHETIC" not in log


def test_scripts_keep_their_type_when_the_system_calls_them_text(client, monkeypatch):
    mimetypes.init()
    monkeypatch.setitem(mimetypes.types_map, ".js", "text/plain")
    script = next(frontend_folder().rglob("*.js")).relative_to(frontend_folder()).as_posix()
    for address in (f"/static/{script}", "/static/vendor/plotly.min.js", "/docs/start.js"):
        response = client.get(ROOT + address)
        assert response.headers["content-type"] == "text/javascript; charset=utf-8"
        assert (
            client.get(ROOT + address, headers={"if-none-match": response.headers["etag"]}).status_code == 304
        )


@pytest.mark.parametrize("address", ["/", "/docs"])
def test_a_page_has_no_inline_script_and_all_its_files_are_served_here(client, address):
    page = client.get(ROOT + address)
    assert page.headers["content-type"] == "text/html; charset=utf-8"
    assert all("src=" in tag for tag in re.findall(r"<script[^>]*>", page.text))
    files = re.findall(r'<(?:script|link)[^>]*(?:src|href)="([^"]+)"', page.text)
    assert files
    for file in files:
        assert page.url.join(file).host == "127.0.0.1"
        assert client.get(page.url.join(file)).status_code == 200


def test_openapi_describes_every_route_with_examples_and_problems(client):
    response = client.get(f"{ROOT}/openapi.json")
    document = response.json()
    schemas = document["components"]["schemas"]
    assert set(re.findall(r'"#/components/schemas/([^"]+)"', response.text)) <= set(schemas)
    for path, operations in document["paths"].items():
        for operation in operations.values():
            assert operation["description"], path
            for status, answer in operation["responses"].items():
                assert int(status) < 400 or list(answer["content"]) == ["application/problem+json"], path
            for body in operation.get("requestBody", {}).get("content", {}).values():
                name = body["schema"].get("$ref", "").rpartition("/")[2]
                assert "examples" in str(schemas.get(name, body["schema"])), path


def test_the_example_effect_fits_the_schema():
    assert Effect.model_validate(examples.EFFECT).model_dump(exclude_unset=True) == examples.EFFECT
