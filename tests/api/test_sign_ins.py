"""Groups and names from a sign-on proxy, the ends of tokens and sessions, and what the audit log keeps of them."""

import errno
import unicodedata
from contextlib import ExitStack
from datetime import timedelta
from types import SimpleNamespace

import pytest
import sqlalchemy as sa
from fastapi.testclient import TestClient
from pydantic import ValidationError

from isorisk.api.app import create_app
from isorisk.notices import InputError
from isorisk.service.access import sign_ins
from isorisk.service.access.actors import check_can_sign_in
from isorisk.service.context import open_service
from isorisk.service.settings import Settings
from isorisk.store import tables
from tests.api.client import detail
from tests.databases import sqlite_only

SIGN_ON = {
    "sso_header": "X-Remote-User",
    "sso_proxies": "127.0.0.1",
    "sso_groups_header": "X-Groups",
    "sso_physicist_group": "physics",
}


@pytest.fixture
def serve(tmp_path, database_url):
    with ExitStack() as stack:

        def serve(**options):
            settings = Settings(store=tmp_path / "store", database_url=database_url, login=True, **options)
            service = stack.enter_context(open_service(settings))
            app = create_app(service)
            return TestClient(
                app, base_url="http://isorisk.test/api/v1", client=("127.0.0.1", 1)
            ), service.store

        yield serve


@pytest.fixture
def wait(monkeypatch):
    """Moves the store's clock and the server's on."""
    start, passed = tables.now(), SimpleNamespace(time=timedelta())
    monkeypatch.setattr(tables, "datetime", SimpleNamespace(now=lambda _: start + passed.time))
    monkeypatch.setattr(sign_ins, "time", SimpleNamespace(monotonic=lambda: passed.time.total_seconds()))

    def wait(**duration):
        passed.time += timedelta(**duration)

    return wait


def as_user(client, name, groups="", encoding="utf-8"):
    """Straight to the app, since the test client would encode a header's bytes anew."""
    sent = [(b"x-remote-user", name.encode(encoding)), (b"x-groups", groups.encode(encoding))]

    async def proxied(scope, receive, send):
        await client.app(scope | {"headers": scope["headers"] + sent}, receive, send)

    return TestClient(proxied, base_url=str(client.base_url), client=("127.0.0.1", 1)).get("/session")


def signed_in(client, store, **options):
    secret = store.tokens.create("Synthetic", "planner", "test", **options)
    client.post("/session", json={"token": secret}).raise_for_status()
    return secret


def logged(store):
    return [(each.actor, each.action) for each in store.audit.entries(100)[::-1] if each.actor != "test"]


@sqlite_only
def test_only_the_two_groups_get_in(serve):
    client, store = serve(**SIGN_ON, sso_planner_group="planning")
    assert as_user(client, "a", "staff, planning").json()["role"] == "planner"
    assert as_user(client, "b", "physics").json()["role"] == "physicist"
    for groups in ("staff", "", "planning-guests"):
        assert "not in the planners' group, planning" in detail(as_user(client, "c", groups), 403)
    assert logged(store)[2:] == [("c (proxy)", "sign-in refused")]
    with pytest.raises(ValidationError, match="ISORISK_SSO_GROUPS_HEADER"):
        Settings(sso_planner_group="planning")


@sqlite_only
@pytest.mark.parametrize(("form", "encoding"), [("NFC", "utf-8"), ("NFD", "utf-8"), ("NFC", "cp1252")])
def test_accented_names_and_groups_arrive_whole(serve, form, encoding):
    # In UTF-8, à ends in a byte that Latin-1 takes for a space.
    name, group = (unicodedata.normalize(form, text) for text in ("Šynthétique Voilà", "Dosimétrie"))
    client, _ = serve(**SIGN_ON, sso_physicists="šYNTHÉTIQUE VOILÀ", sso_planner_group="Dosimétrie")
    answer = as_user(client, name, encoding=encoding).json()
    assert (answer["name"], answer["role"]) == ("Šynthétique Voilà", "physicist")
    assert as_user(client, "other", group, encoding).json()["role"] == "planner"


def test_a_token_expires_with_its_session_and_frees_its_name(serve, wait):
    client, store = serve()
    secret = signed_in(client, store, lifetime=timedelta(hours=2))
    bearer = {"Authorization": f"Bearer {secret}"}
    wait(minutes=119)
    assert [client.get("/models", headers=each).status_code for each in (bearer, {})] == [200, 200]
    wait(minutes=2)
    detail(client.get("/models"), 401)
    for answer in (client.get("/models", headers=bearer), client.post("/session", json={"token": secret})):
        assert (answer.status_code, answer.json()["code"]) == (401, "token_expired")
    signed_in(client, store)


def test_use_keeps_a_session_and_the_pages_own_polling_does_not(serve, wait):
    client, store = serve(idle_minutes=15)
    secret = signed_in(client, store)
    for _ in range(3):
        wait(minutes=13)
        client.get("/session").raise_for_status()
    wait(minutes=14)
    client.get("/models").raise_for_status()
    wait(minutes=2)
    detail(client.get("/models"), 401)
    detail(client.get("/session"), 401)
    client.get("/session", headers={"Authorization": f"Bearer {secret}"}).raise_for_status()


@sqlite_only
@pytest.mark.parametrize(("way", "reads"), [("token", 1), ("session", 1), ("proxy", 0)])
def test_checking_a_caller_writes_nothing_and_reads_at_most_once(serve, wait, way, reads):
    client, store = serve(**SIGN_ON, idle_minutes=15)
    secret = signed_in(client, store, lifetime=timedelta(days=1))
    headers = {"token": {"Authorization": f"Bearer {secret}"}, "proxy": {"X-Remote-User": "a"}}.get(way)
    assert client.get("/session", headers=headers).json()["via"] == way
    statements = []
    with store.database.reading() as connection:
        sa.event.listen(
            connection.engine, "before_cursor_execute", lambda *given: statements.append(given[2])
        )
    for _ in range(20):
        wait(seconds=1)
        client.get("/session", headers=headers).raise_for_status()
    assert [text.split()[0] for text in statements] == ["SELECT"] * 20 * reads


def test_sign_ins_are_logged_and_a_flood_is_not(serve, wait):
    client, store = serve(**SIGN_ON)
    for _ in range(3):
        detail(client.post("/session", json={"token": "a password typed by mistake"}), 401)
    signed_in(client, store)
    client.delete("/session")
    for hours in (0, 11, 2):
        wait(hours=hours)
        as_user(client, "a")
    assert logged(store) == [
        ("unknown user", "sign-in refused"),
        ("Synthetic (token)", "signed in"),
        ("Synthetic (token)", "signed out"),
        *[("a (proxy)", "signed in")] * 2,
    ]
    assert "mistake" not in str(store.audit.entries(100))


@sqlite_only
def test_a_full_disk_locks_nobody_out_and_the_sign_in_is_logged_later(serve, wait, monkeypatch):
    def full():
        raise OSError(errno.ENOSPC, "No space left on device")

    client, store = serve(**SIGN_ON, idle_minutes=15)
    signed_in(client, store)
    with monkeypatch.context() as patch:
        patch.setattr(store.database, "writing", full)
        assert [client.get("/session").status_code, as_user(client, "a").status_code] == [200, 200]
    wait(minutes=2)
    as_user(client, "a")
    assert logged(store)[-1] == ("a (proxy)", "signed in")


@sqlite_only
def test_a_monitor_reads_the_metrics_and_nothing_else(serve):
    client, store = serve()
    secret = store.tokens.create("Prometheus", "monitor", "test")
    detail(client.post("/session", json={"token": secret}), 403)
    client.headers["Authorization"] = f"Bearer {secret}"
    let_in = {
        path
        for path, operations in client.app.openapi()["paths"].items()
        for verb in operations
        if client.request(verb, f"http://isorisk.test{path}").status_code != 403
    }
    assert let_in == {f"/api/v1/{name}" for name in ("metrics", "health", "ready", "session")}
    assert "isorisk_models" in client.get("/metrics").text
    with pytest.raises(InputError, match="none is set up"):
        check_can_sign_in(Settings(login=True), store.tokens)


@sqlite_only
def test_a_dead_cookie_for_the_whole_host_does_not_hide_the_live_one(serve):
    client, store = serve()
    signed_in(client, store)
    both = f"isorisk_session={client.cookies['isorisk_session']}; isorisk_session=ended"
    assert client.get("/session", headers={"Cookie": both}).json()["name"] == "Synthetic"


@sqlite_only
@pytest.mark.parametrize(
    ("allowed", "host", "origin", "site", "code"),
    [
        ("", "isorisk.test:443", "https://isorisk.test", None, None),
        ("isorisk.test:8443", "isorisk.test", "http://isorisk.test:8443", None, None),
        ("isorisk.test", "127.0.0.1:8000", "https://isorisk.test:8443", "same-origin", None),
        ("isorisk.test", "127.0.0.1:8000", "https://elsewhere.test", "same-origin", "host_mismatch"),
        ("", "isorisk.test", "https://isorisk.test:8443", None, "host_mismatch"),
        ("", "isorisk.test", "https://isorisk.test:8443", "same-site", "other_site"),
        ("", "isorisk.test", "null", None, "other_site"),
    ],
)
def test_origins_behind_a_proxy(serve, allowed, host, origin, site, code):
    client, _ = serve(allowed_hosts=allowed)
    headers = {"Host": host, "Origin": origin} | ({"Sec-Fetch-Site": site} if site else {})
    assert client.get("/health", headers=headers).json().get("code") == code
