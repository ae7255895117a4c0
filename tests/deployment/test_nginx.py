"""isorisk behind a real nginx: as deploy/nginx.conf has it, and as people first try."""

import os
import ssl
from contextlib import ExitStack, closing
from types import SimpleNamespace

import httpx
import pytest

from isorisk.store.store import Store
from tests.api.client import detail, upload
from tests.cli.server import running_server
from tests.deployment import proxy
from tests.service import synthetic

USER = "Synthétique Voilà"
SETTINGS = {
    "ISORISK_ALLOWED_HOSTS": "isorisk.example.org",
    "ISORISK_SSO_HEADER": "X-Remote-User",
    "ISORISK_SSO_PROXIES": "127.0.0.1",
    "ISORISK_SSO_GROUPS_HEADER": "X-Groups",
    "ISORISK_SSO_PHYSICIST_GROUP": "physics",
}


@pytest.fixture(scope="module")
def sites(tmp_path_factory):
    """The address of each set-up. Those named `open` lead to a server without login."""
    proxy.program("nginx")
    folder, other = tmp_path_factory.mktemp("nginx"), tmp_path_factory.mktemp("nginx")
    proxy.write_certificate(folder)
    (folder / "passwords").write_text(f"{USER}:{{PLAIN}}synthetic\n", encoding="utf-8")
    with closing(Store(folder / "store")) as store:
        token = store.tokens.create("Synthetic Physicist", "physicist", "test")
    with ExitStack() as stack:
        guarded = stack.enter_context(running_server(store.folder, env=os.environ | SETTINGS)).url
        unguarded = stack.enter_context(running_server(folder / "open")).url
        port, sso_port, plain_port = proxy.free_ports(3)
        by_hand = f"""server {{
            listen 127.0.0.1:{plain_port};
            location /bare/ {{ proxy_pass {guarded}; }}
            location /debian/ {{ proxy_pass {guarded}; {proxy.DEBIAN_PARAMS} }}
            location /mended/ {{ proxy_pass {guarded}; proxy_set_header Host $host:$server_port; }}
            location /open-bare/ {{ proxy_pass {unguarded}; }}
            location /open-debian/ {{ proxy_pass {unguarded}; {proxy.DEBIAN_PARAMS} }}
        }}"""
        upstream = httpx.URL(guarded).netloc.decode()
        stack.enter_context(
            proxy.running_nginx(folder, proxy.shipped(folder, port, upstream) + by_hand, port)
        )
        stack.enter_context(
            proxy.running_nginx(other, proxy.shipped(folder, sso_port, upstream, True), sso_port)
        )
        names = ("bare", "debian", "mended", "open-bare", "open-debian")
        yield SimpleNamespace(
            token=token,
            trust=ssl.create_default_context(cafile=folder / "certificate.pem"),
            urls={name: f"http://127.0.0.1:{plain_port}/{name}/" for name in names}
            | {
                "shipped": f"https://127.0.0.1:{port}/isorisk/",
                "sso": f"https://127.0.0.1:{sso_port}/isorisk/",
            },
        )


@pytest.fixture
def connect(sites):
    """A client that sends the Origin of the site's page, as a browser does."""
    with ExitStack() as stack:

        def connect(name, token=None):
            url = httpx.URL(sites.urls[name])
            headers = {"Origin": f"{url.scheme}://{url.netloc.decode()}"}
            headers |= {"Authorization": f"Bearer {token}"} if token else {}
            options = {"headers": headers, "verify": sites.trust, "timeout": 60, "trust_env": False}
            return stack.enter_context(httpx.Client(base_url=url.join("api/v1"), **options))

        yield connect


def test_the_cookie_is_secure_and_stays_under_the_sub_path(sites, connect):
    client = connect("shipped")
    detail(client.get("/models"), 401)
    client.post("/session", json={"token": sites.token}).raise_for_status()
    assert [(each.path, each.secure) for each in client.cookies.jar] == [("/isorisk/api/v1", True)]
    assert client.get("/models/", follow_redirects=True).url == client.base_url.join("models")
    assert client.get("/session").json()["role"] == "physicist"
    home = sites.urls["shipped"]
    assert client.get(home.removesuffix("/"), follow_redirects=True).url == home
    client.delete("/session").raise_for_status()
    assert not client.cookies


def test_an_upload_past_nginxs_own_limit_passes(sites, connect):
    files = {"cohort.csv": synthetic.table(), "notes.pdf": b"%PDF" + b" " * 5_000_000}
    assert upload(connect("shipped", sites.token), files).status_code == 201


def test_a_client_cannot_name_itself(connect):
    claims = {"X-Remote-User": "someone", "X-Groups": "physics"}
    detail(connect("shipped").get("/session", headers=claims, auth=(USER, "unchecked")), 401)
    detail(connect("sso", "no token").get("/session", headers=claims), 401)
    assert connect("sso").get("/session", auth=(USER, "wrong")).status_code == 401


def test_nginx_signs_people_in_and_lets_tokens_through(sites, connect):
    answer = connect("sso").get("/session", auth=(USER, "synthetic"), headers={"X-Groups": "physics"})
    assert answer.json() == {"name": USER, "role": "planner", "via": "proxy"}
    assert connect("sso", sites.token).get("/session").json()["via"] == "token"


@pytest.mark.parametrize("name", ["bare", "debian"])
def test_a_lost_host_works_where_the_browser_vouches_and_is_named_elsewhere(sites, connect, name):
    client, body = connect(name), {"token": sites.token}
    client.post("/session", json=body, headers={"Sec-Fetch-Site": "same-origin"}).raise_for_status()
    refusal = client.post("/session", json=body)
    fields = refusal.json()["fields"]
    assert refusal.json()["code"] == "host_mismatch"
    assert fields["host"] != fields["origin"] == client.base_url.netloc.decode()
    for part in (*fields.values(), "proxy_set_header Host $host:$server_port;"):
        assert part in detail(refusal, 403)
    connect("mended").post("/session", json=body).raise_for_status()


@pytest.mark.parametrize("name", ["open-bare", "open-debian"])
def test_without_login_nginx_is_refused(connect, name):
    client = connect(name)
    del client.headers["Origin"]
    assert client.get("/cohorts").json()["code"] == "proxy_without_login"
