import json
import re

import pytest
import sqlalchemy as sa
from fastapi.testclient import TestClient

from isorisk.api.app import create_app
from isorisk.dvh_model import fit_dvh_model
from isorisk.protocols.protocol_files import read_protocol
from isorisk.service.cohorts.cohort_catalogue import add_cohort
from isorisk.service.models.model_catalogue import request_model
from isorisk.service.settings import Settings
from isorisk.simulation.demo import demo_cohort
from isorisk.simulation.demo_dicom import demo_patient_zip
from isorisk.store.tables import now, sessions, tokens
from tests.api.client import detail
from tests.databases import sqlite_only
from tests.service import synthetic
from tests.service.inbox import deliver, with_inbox

PROXY = "127.0.0.9"
PUBLIC = {"GET /health", "GET /ready", "POST /session", "DELETE /session"}
# Written out apart from the server's own list: what a planner may not call.
# A yes/no model refuses these once access is granted. `test_small_groups` has their answers to a planner.
OTHER_ENDPOINTS = ("/over-time", "/by-grade")
PHYSICISTS = re.compile(
    r"\w+ /cohorts.*|GET /audit|PUT .*|POST /models|DELETE /models/.*|POST /models/preview"
    r"|POST .*/(cancel|refit|approve|retire|external|leaving-out)|GET .*/monitor|POST /scorecards/batch"
    r"|(POST|DELETE) /protocols(?!/preview).*"
    r"|(POST|DELETE) /published-models.*"
    r"|(POST|DELETE) /dvh-models(?!.*/predictions).*"
)
CONSTRAINT = "V40Gy <= 30%"


@pytest.fixture
def settings(tmp_path, database_url):
    return Settings(
        store=tmp_path / "store",
        database_url=database_url,
        sso_header="X-Remote-User",
        sso_proxies=PROXY,
        sso_physicists="Synthetic Physicist",
        sso_groups_header="X-Groups",
        sso_physicist_group="physics",
    )


@pytest.fixture
def connect(service):
    app = create_app(with_inbox(service))

    def connect(role=None, peer="127.0.0.1", **headers):
        if role:
            headers["Authorization"] = f"Bearer {service.store.tokens.create(role, role, 'test')}"
        return TestClient(app, base_url="http://isorisk.test/api/v1", headers=headers, client=(peer, 1))

    return connect


@pytest.fixture
def models(service):
    """An approved model and a draft, each with a patient left out."""
    cohort = synthetic.cohort()
    cohort.clinical.iloc[0, 0] = float("nan")
    cohort_id = add_cohort(service, "name", cohort).id
    ids = [
        request_model(
            service, cohort_id, synthetic.SPEC.model_copy(update={"seed": seed, "estimator": "ensemble"})
        ).id
        for seed in (0, 1)
    ]
    for model_id in ids:
        service.jobs.fit(model_id)
    service.store.approvals.approve(ids[0], "test", replace=False)
    protocol = read_protocol(f"Protocol: Pelvis\nBladder: {CONSTRAINT}").accepted().model_dump(mode="json")
    for protocol_id in ("approved", "spare"):
        service.store.protocols.add(protocol, "test", protocol_id=protocol_id)
    service.store.protocols.approve("approved", 1, "test", replace=False)
    service.store.library.set_enabled("bladder_burman_1991", True, "test", in_package=True, by_two=False)
    service.store.dvh_models.approve(
        add_dvh_model(service, cohort_id, "Bladder"), "test", replace=False, by_two=False
    )
    return {"approved": ids[0], "draft": ids[1], "cohort": cohort_id}


def add_dvh_model(service, cohort_id, organ):
    return service.store.dvh_models.add(fit_dvh_model(demo_cohort(), organ), cohort_id, 1, "test").id


def operations(client):
    paths = client.app.openapi()["paths"]
    return {
        f"{verb.upper()} {path.removeprefix('/api/v1')}": spec
        for path in paths
        for verb, spec in paths[path].items()
    }


def call(client, operation, model_id, cohort_id):
    """A request that a permitted caller gets a real answer to."""
    method, path = operation.split()
    row = {"model_id": model_id, "constraint": CONSTRAINT}
    plan = [("files", ("plan.txt", synthetic.plan_export({"Bladder": [(0, 100), (40, 25), (60, 0)]})))]
    name = path.removeprefix("/models/{model_id}")
    bodies = {
        "/tilts": {"dose_gy": 40, "lower_by": 0.05},
        "/validation/external": {"cohort_id": cohort_id},
        **{
            each: {"constraint": CONSTRAINT}
            for each in ("/effects", "/replanned-curves", "/positivity", *OTHER_ENDPOINTS)
        },
        **{
            each: {"constraints": [CONSTRAINT]}
            for each in ("/effects/batch", "/protocol", "/protocol/csv", "/report")
        },
        **{each: {"rows": [row]} for each in ("/comparisons", "/comparisons/csv")},
    }
    options = {
        "/profile": {"params": {"dose_gy": 40}},
        "/patients-needed": {"params": {"constraint": CONSTRAINT}},
        "/approved-model": {"params": {"organ": "Bladder", "outcome": "Toxicity"}},
        "/plans/check": {"files": plan, "data": {"request": json.dumps({"rows": [row]})}},
        "/whole-plan/ntcp": {"files": plan},
        "/scorecards": {"files": plan, "data": {"request": json.dumps({"protocol_id": "approved"})}},
        "/dvh-models/{dvh_model_id}/predictions": {"files": [("files", ("RS.zip", demo_patient_zip(1)))]},
        "/protocols/preview": {"json": {"text": f"Bladder: {CONSTRAINT}"}},
    }.get(name, {} if method == "GET" else {"json": bodies.get(name, {})})
    protocol_id = "approved" if method == "GET" else "spare"
    path = path.replace("{protocol_id}", protocol_id).replace("{version}", "1")
    path = path.replace("{published_id}", "bladder_burman_1991" if method == "GET" else "lung_marks_2010")
    if "{dvh_model_id}" in path:
        # Only a planner's routes get the real one, which must outlast the others.
        listed = [] if PHYSICISTS.fullmatch(operation) else client.get("/dvh-models").json()
        path = path.replace(
            "{dvh_model_id}", listed[0]["id"] if listed and isinstance(listed, list) else "none"
        )
    if "{entry_id}" in path:
        path = path.replace("{entry_id}", deliver(client.app.state.service.inbox))
    address = path.format(number=1, model_id=model_id, cohort_id=cohort_id, token="x", layout="long")
    return client.request(method, address, **options)


def test_every_route_against_every_role(connect, models):
    stranger, planner, physicist = connect(), connect("planner"), connect("physicist")
    everything = operations(stranger)
    assert len(everything) > 50
    for operation, spec in sorted(everything.items(), key=lambda item: item[0].startswith("DELETE")):
        if operation in PUBLIC:
            assert call(stranger, operation, "", "").status_code != 401, operation
            continue
        assert call(stranger, operation, models["approved"], models["cohort"]).status_code == 401, operation
        answer = call(planner, operation, models["approved"], models["cohort"])
        denied = bool(PHYSICISTS.fullmatch(operation))
        allowed = (
            422 if operation.endswith(OTHER_ENDPOINTS) else 204 if operation.startswith("DELETE") else 200
        )
        assert answer.status_code == (403 if denied else allowed), (operation, answer.text)
        assert spec.get("x-least-role", "planner") == ("physicist" if denied else "planner")
        assert not re.search(r"SYNTHETIC[-^]", answer.text), operation
        if re.search(r"\{model_id\}|/comparisons|/plans", operation):
            assert call(planner, operation, models["draft"], models["cohort"]).status_code == 403, operation
        status = call(physicist, operation, models["draft"], models["cohort"]).status_code
        assert status not in (401, 403), operation
        assert status < 500, operation


def test_a_planner_lists_approved_models_and_loses_a_retired_one_at_once(connect, models):
    planner, physicist = connect("planner"), connect("physicist")
    (shown,) = planner.get("/models").json()
    assert (shown["id"], shown["summary"]["exclusions"][0]["count"]) == (models["approved"], 1)
    assert "SYNTHETIC-000" in physicist.get(f"/models/{shown['id']}").text
    external = {"external": {"cohort_id": models["cohort"]}}
    detail(planner.post(f"/models/{shown['id']}/report", json=external), 403)
    physicist.post(f"/models/{shown['id']}/retire").raise_for_status()
    assert "retired" in detail(planner.get(f"/models/{shown['id']}/surface"), 403)


@pytest.mark.parametrize("ending", ["sign out", "revoke", "expire"])
def test_a_token_buys_a_cookie_that_ends(connect, service, ending):
    secret, browser = service.store.tokens.create("Synthetic Planner", "planner", "test"), connect()
    detail(browser.post("/session", json={"token": secret[:-1]}), 401)
    signed_in = browser.post("/session", json={"token": secret})
    assert re.search("HttpOnly.*SameSite=strict", signed_in.headers["set-cookie"])
    assert browser.get("/session").json() == {
        "name": "Synthetic Planner",
        "role": "planner",
        "via": "session",
    }
    cookie = browser.cookies["isorisk_session"]
    with service.store.database.writing() as connection:
        stored = str([connection.execute(sa.select(table)).all() for table in (tokens, sessions)])
        if ending == "expire":
            connection.execute(sessions.update().values(expires_at=now()))
    assert secret not in stored
    assert cookie not in stored
    if ending == "revoke":
        service.store.tokens.revoke("Synthetic Planner", "test")
    elif ending == "sign out":
        browser.delete("/session")
    detail(connect(cookie=f"isorisk_session={cookie}").get("/models"), 401)


@sqlite_only
@pytest.mark.parametrize(
    ("peer", "headers", "role"),
    [
        (PROXY, [("X-Remote-User", "someone")], "planner"),
        (PROXY, [("X-Remote-User", "synthetic physicist")], "physicist"),
        (PROXY, [("X-Remote-User", "someone"), ("X-Groups", "staff, physics")], "physicist"),
        (PROXY, [("X-Remote-User", "Synthetic Physicist"), ("X-Remote-User", "someone")], None),
        (PROXY, [], None),
        ("127.0.0.1", [("X-Remote-User", "someone"), ("X-Forwarded-For", PROXY)], None),
    ],
)
def test_an_identity_header_counts_only_from_the_proxy(connect, peer, headers, role):
    assert connect(peer=peer).get("/session", headers=headers).json().get("role") == role
