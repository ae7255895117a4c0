import json
from contextlib import ExitStack

import pytest
from fastapi.testclient import TestClient

from isorisk.api.app import create_app
from isorisk.notices import StoreError
from isorisk.service.context import open_service
from isorisk.service.settings import Settings
from isorisk.store.backup_archive import back_up, restore
from isorisk.store.errors import ConflictError
from tests.api.client import detail
from tests.databases import DATABASES, fresh_database, sqlite_only

TEXT = "PTV: D95% >= 57Gy\nBladder: V40Gy <= 30%, variation 35%, priority 2\nBladder: Dmean <= 45Gy\n"


@pytest.fixture
def settings(tmp_path, database_url):
    return Settings(store=tmp_path / "store", database_url=database_url, login=True)


@pytest.fixture
def clients(service):
    app = create_app(service)
    secrets = [service.store.tokens.create(role, role, "test") for role in ("physicist", "planner")]
    return [
        TestClient(app, "http://127.0.0.1/api/v1", headers={"Authorization": f"Bearer {x}"}) for x in secrets
    ]


def test_versions_never_change_and_a_planner_sees_the_approved_one(clients):
    physicist, planner = clients
    first = physicist.post("/protocols", json={"name": "Pelvis", "text": TEXT}).raise_for_status().json()
    at = f"/protocols/{first['id']}"
    assert planner.get("/protocols").json() == []
    for address in (at, f"{at}/export"):
        assert "draft" in detail(planner.get(address), 403)
    physicist.post(f"{at}/versions/1/approve").raise_for_status()
    assert physicist.post(f"{at}/versions", json={"goals": first["protocol"]["goals"]}).json()["version"] == 1
    second = physicist.post(f"{at}/versions?after=1", json={"text": TEXT.replace("30%", "25%")}).json()
    assert (second["version"], second["name"], second["approval"]["state"]) == (2, "Pelvis", "draft")
    detail(physicist.post(f"{at}/versions?after=1", json={"text": TEXT}), 409)
    (seen,) = planner.get("/protocols").json()
    assert (seen["protocol"], [each["version"] for each in seen["versions"]]) == (first["protocol"], [1])
    detail(planner.get(at, params={"version": 2}), 403)
    detail(physicist.post(f"{at}/versions/2/approve"), 409)
    physicist.post(f"{at}/versions/2/approve?replace=true").raise_for_status()
    assert "V40Gy[%],<=25,35,2" in planner.get(f"{at}/export?format=varian_csv").json()["content"]
    assert "retired" in detail(planner.get(at, params={"version": 1}), 403)
    assert "Retire it first" in detail(physicist.delete(at), 409)
    physicist.post(f"{at}/versions/2/retire").raise_for_status()
    physicist.delete(at).raise_for_status()
    detail(physicist.get(at), 404)
    log = physicist.get("/audit", params={"subject": first["id"]}).json()
    steps = ["saved", "approved", "saved", "retired", "approved", "exported", "retired", "deleted"]
    assert [entry["action"] for entry in reversed(log)] == [f"protocol {step}" for step in steps]


@sqlite_only
def test_an_import_saves_nothing_in_part_unless_asked(clients):
    def send(**choices):
        files = {"files": ("SYNTHETIC-777.txt", f"{TEXT}Rectum: V90 > 9")}
        return clients[0].post("/protocols/import", files=files, data={"request": json.dumps(choices)})

    read = send(preview=True).json()
    assert (read["text"], read["refused"][0]["place"], read["saved"]) == (TEXT, "Line 4", None)
    assert "Line 4" in detail(send(name="Pelvis"), 422)
    assert "name" in detail(send(partial=True), 422)
    assert clients[0].get("/protocols").json() == []
    saved = send(name="Pelvis", partial=True).json()["saved"]
    written = clients[0].get(f"/protocols/{saved['id']}/export?format=eclipse_goals").json()
    assert (written["written"], written["notes"]) == (3, [])
    assert written["notices"][0]["code"] == "not_approved"
    assert "uncoded" not in [each["code"] for each in written["notices"]]


def content(limit):
    return {"name": "Pelvis", "goals": [{"limit": limit}]}


@sqlite_only
def test_it_can_take_two_physicists_to_approve(service):
    stored = service.store.protocols
    own = stored.add(content(1), "test")
    stored.approve(own, 1, "One (token)", False, by_two=True)
    with pytest.raises(ConflictError, match="another physicist"):
        stored.approve(own, 1, "one (proxy)", False, by_two=True)
    assert stored.versions(own)[0].approval == "draft"
    stored.approve(own, 1, "Two (token)", False, by_two=True)
    assert stored.versions(own)[0].approval == "approved"


@pytest.mark.parametrize("target", DATABASES)
def test_a_restore_brings_protocols_back_and_undoes_nothing(service, tmp_path, target):
    stored = service.store.protocols
    kept, deleted = (stored.add(content(1), "test") for _ in range(2))
    stored.approve(kept, 1, "test", replace=False)
    back_up(service.store, tmp_path / "early.zip", "test")
    with ExitStack() as stack:
        url = stack.enter_context(fresh_database(target))
        other = stack.enter_context(open_service(Settings(store=tmp_path / "other", database_url=url))).store
        restore(other, tmp_path / "early.zip", "test")
        assert other.protocols.versions(kept) == stored.versions(kept)
        stored.approve(kept, stored.add_version(kept, content(2), "test"), "test", replace=True)
        back_up(service.store, tmp_path / "late.zip", "test")
        other.protocols.delete(deleted, "test")
        restore(other, tmp_path / "late.zip", "test")
        assert [(row.number, row.approval) for row in other.protocols.all()] == [
            (2, "approved"),
            (1, "retired"),
        ]
        for each, limit in ((stored, 3), (other.protocols, 4)):
            each.add_version(kept, content(limit), "test")
        back_up(service.store, tmp_path / "forked.zip", "test")
        with pytest.raises(StoreError, match="Version 3"):
            restore(other, tmp_path / "forked.zip", "test")
