"""The page behind deploy/nginx.conf, over TLS and under a sub-path. A request outside it fails the test."""

import os
from contextlib import closing
from types import SimpleNamespace

import httpx
import pytest
from playwright.sync_api import expect

from isorisk.store.store import Store
from tests.api.client import fitted, upload
from tests.cli.server import running_server
from tests.deployment import proxy
from tests.service import synthetic

pytestmark = pytest.mark.browser


@pytest.fixture(scope="module")
def hospital(browser, tmp_path_factory):
    """A server that wants two approvers, with one draft."""
    proxy.program("nginx")
    folder, (port,) = tmp_path_factory.mktemp("nginx"), proxy.free_ports(1)
    proxy.write_certificate(folder)
    with closing(Store(folder / "store")) as store:
        first, second = (store.tokens.create(name, "physicist", "test") for name in ("First", "Second"))
    with (
        running_server(store.folder, env=os.environ | {"ISORISK_SECOND_APPROVER": "true"}) as server,
        httpx.Client(base_url=f"{server.url}api/v1", timeout=60, trust_env=False) as rest,
        proxy.running_nginx(folder, proxy.shipped(folder, port, rest.base_url.netloc.decode()), port),
    ):
        rest.headers["Authorization"] = f"Bearer {first}"
        cohort = upload(rest, {"cohort.csv": synthetic.table()}).raise_for_status().json()["id"]
        model = fitted(rest, cohort_id=cohort, **synthetic.SPEC.model_dump(mode="json"))
        yield SimpleNamespace(
            url=f"https://127.0.0.1:{port}/isorisk/", rest=rest, model=model["id"], token=second
        )


@pytest.fixture
def page(hospital, new_page, incidents):
    incidents.expected.append("status of 401")
    page = new_page(base_url=hospital.url, ignore_https_errors=True)
    page.goto("./")
    page.get_by_label("Access token").fill(hospital.token)
    page.get_by_role("button", name="Sign in").click()
    expect(page.get_by_role("button", name="Sign out")).to_be_visible()
    return page


def test_the_api_page_calls_under_the_sub_path(hospital, page):
    assert [(each["path"], each["secure"]) for each in page.context.cookies()] == [("/isorisk/api/v1", True)]
    page.goto("docs#/access/get_session")
    page.get_by_role("button", name="Try it out").click()
    with page.expect_response(f"{hospital.url}api/v1/session") as answer:
        page.get_by_role("button", name="Execute").click()
    assert answer.value.json()["name"] == "Second"


def test_a_second_physicist_approves_and_opens_the_workspace(hospital, page):
    hospital.rest.post(f"/models/{hospital.model}/approve").raise_for_status()
    page.goto(f"./#/models/{hospital.model}/trust")
    expect(page.get_by_text("First approval by First (token)")).to_be_visible()
    approve = page.get_by_role("button", name="approve")
    expect(approve).to_be_visible()
    for reason in page.get_by_label("Reason for overruling").all():
        reason.fill("A synthetic cohort.")
    approve.click()
    expect(page.get_by_text("In use: approved by First (token) and Second (token)")).to_be_visible()
    page.get_by_role("link", name="Open the workspace").click()
    expect(page.locator(".js-plotly-plot").first).to_be_visible()
