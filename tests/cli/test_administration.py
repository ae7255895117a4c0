import json
from datetime import timedelta

import httpx
import pytest
from typer.testing import CliRunner

from isorisk.cli import app
from isorisk.notices import InputError
from isorisk.service.access.actors import check_can_sign_in
from isorisk.service.context import open_service
from isorisk.service.settings import Settings
from isorisk.simulation import commissioning as selfcheck
from tests.api.client import upload
from tests.cli.server import running_server
from tests.service import synthetic


def run(*arguments):
    return CliRunner().invoke(app, [str(argument) for argument in arguments])


def test_another_address_needs_authentication(tmp_path):
    settings = Settings(store=tmp_path, host="0.0.0.0")
    with open_service(settings) as service:
        with pytest.raises(InputError, match="isorisk token create"):
            check_can_sign_in(settings, service.store.tokens)
        service.store.tokens.create("tool", "planner", "test")
        check_can_sign_in(settings, service.store.tokens)


def test_tokens_backup_and_restore_beside_a_running_server(tmp_path, monkeypatch):
    store, archive = ("--store", tmp_path / "store"), tmp_path / "backup.zip"
    monkeypatch.setenv("ISORISK_LOGIN", "true")
    assert "no store" in run("backup", archive, *store).stderr
    secret = run("token", "create", "tool", "--role", "physicist", *store).stdout.strip()
    assert "in use" in run("token", "create", "tool", *store).stderr
    with (
        (tmp_path / "log").open("w") as log,
        running_server(store[1], stderr=log) as server,
        httpx.Client(base_url=f"{server.url}api/v1", timeout=120, trust_env=False) as client,
    ):
        assert client.get("/cohorts").status_code == 401
        client.headers["Authorization"] = f"Bearer {secret}"
        cohort = upload(client, {"cohort.csv": synthetic.table()}).json()
        assert "1 cohort(s)" in run("backup", archive, *store).stdout
        assert "exists" in run("backup", archive, *store).stderr
        client.delete(f"/cohorts/{cohort['id']}")
        assert "--undelete brings it back" in run("restore", archive, *store).stdout
        assert "Restored 0 cohort(s)" in run("restore", archive, "--mend-only", *store).stdout
        assert client.get("/cohorts").json() == []
        assert run("restore", archive, "--undelete", *store).exit_code == run("verify", *store).exit_code == 0
        assert client.get("/cohorts").json() == [cohort]
        run("token", "revoke", "tool", *store)
        assert client.get("/cohorts").status_code == 401
    assert secret not in run("token", "list", *store).stdout + (tmp_path / "log").read_text()
    entries = [
        json.loads(line) for line in (tmp_path / "log").read_text().splitlines() if line.startswith("{")
    ]
    assert [entry["method"] for entry in entries if entry.get("status") == 401] == ["GET"] * 2
    next((tmp_path / "store").rglob("*.npz")).write_bytes(b"damaged")
    assert "damaged or missing: cohorts/" in run("verify", *store).stderr


def test_the_selfcheck_passes():
    result = run("selfcheck", "--json")
    record = json.loads(result.stdout)
    assert [check["name"] for check in record["checks"] if not check["passed"]] == []
    assert (result.exit_code, record["passed"]) == (0, True)


def test_the_selfcheck_fails_on_a_wrong_number_and_on_an_error(monkeypatch):
    parse = selfcheck.parse_constraint
    monkeypatch.setattr(selfcheck, "parse_constraint", lambda text: parse("V42Gy <= 27.5%"))
    monkeypatch.setattr(selfcheck, "fit", None)
    result = run("selfcheck")
    assert result.exit_code == 1
    assert f"FAIL: {5 + len(selfcheck.CASES)} of {10 + len(selfcheck.CASES)}" in result.stdout


def test_a_token_lasts_as_long_as_the_flag_or_else_the_setting_says(tmp_path, monkeypatch):
    store = ("--store", tmp_path)
    run("token", "create", "lasting", *store)
    monkeypatch.setenv("ISORISK_TOKEN_DAYS", "90")
    run("token", "create", "usual", *store)
    run("token", "create", "brief", "--role", "monitor", "--days", "0.5", *store)
    for days in ("0", "nan", "1e30"):
        assert "--days must be" in run("token", "create", "never", "--days", days, *store).stderr
    with open_service(Settings(store=tmp_path)) as service:
        lasting, *others = service.store.tokens.all()
    assert lasting.expires_at is None
    assert [(each.role, (each.expires_at - each.created_at) // timedelta(hours=1)) for each in others] == [
        ("planner", 90 * 24),
        ("monitor", 12),
    ]
    assert f"{others[0].expires_at:%Y-%m-%d}" in run("token", "list", *store).stdout
