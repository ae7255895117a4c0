"""A planner on a server that shows no single DVH, and an upload that is cancelled."""

import os
import re
from contextlib import closing

import httpx
import pytest
from playwright.sync_api import expect

from isorisk.store.store import Store
from tests.api.client import fitted, upload
from tests.cli.server import running_server
from tests.service import synthetic

pytestmark = pytest.mark.browser

# The share of the curves' canvas that is painted. The two mean curves alone would cover far less.
PAINTED = """canvas => {
  const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  return data.filter((value, i) => i % 4 === 3 && value > 0).length / (data.length / 4);
}"""


@pytest.fixture(scope="module")
def department(browser, tmp_path_factory):
    with closing(Store(tmp_path_factory.mktemp("bands"))) as store:
        tokens = {role: store.tokens.create(role, role, "test") for role in ("planner", "physicist")}
    settings = {"ISORISK_LOGIN": "true", "ISORISK_PLANNER_BANDS": "true"}
    with (
        running_server(store.folder, env=os.environ | settings) as server,
        httpx.Client(base_url=f"{server.url}api/v1", timeout=60, trust_env=False) as physics,
    ):
        physics.headers["Authorization"] = f"Bearer {tokens['physicist']}"
        yield server.url, tokens, physics


def signed_in(new_page, department, role):
    url, tokens, _ = department
    page = new_page(base_url=url)
    page.request.post(f"{url}api/v1/session", data={"token": tokens[role]})
    return page


def test_a_planner_sees_bands(new_page, department, tmp_path):
    physics = department[2]
    cohort = upload(physics, {"cohort.csv": synthetic.table()}).raise_for_status().json()["id"]
    model_id = fitted(physics, cohort_id=cohort, **synthetic.SPEC.model_dump(mode="json"))["id"]
    physics.post(f"/models/{model_id}/approve").raise_for_status()
    page = signed_in(new_page, department, "planner")
    page.goto(f"/#/models/{model_id}?dvhs=on")
    expect(page.get_by_text("as mean ± 1 SD")).to_be_visible()
    expect(page.locator(".verdict-box")).to_contain_text("Gy")
    page.wait_for_function(f"() => ({PAINTED})(document.querySelector('canvas.curves')) > 0.08")
    page.screenshot(path=tmp_path / "bands.png")


def test_an_upload_is_cancelled_and_can_be_sent_again(new_page, department, tmp_path):
    page, physics, held = signed_in(new_page, department, "physicist"), department[2], []
    before = physics.get("/cohorts").json()
    page.goto("/#/upload")
    table = {"name": "cohort.csv", "mimeType": "text/csv", "buffer": synthetic.table(1)}
    page.locator("input[type=file]").first.set_input_files(table)
    page.get_by_label("Cohort name").fill("Synthetic")
    page.route("**/api/v1/cohorts", lambda route: held.append(route), times=1)
    with page.expect_request("**/api/v1/cohorts"):
        page.get_by_role("button", name="Upload", exact=True).click()
    page.screenshot(path=tmp_path / "sending.png")
    page.get_by_role("button", name="Cancel upload").click()
    expect(page.get_by_text("The upload was cancelled. Nothing was saved.")).to_be_visible()
    expect(page.get_by_role("button", name="Cancel upload")).to_have_count(0)
    assert physics.get("/cohorts").json() == before
    page.get_by_role("button", name="Upload", exact=True).click()
    expect(page).to_have_url(re.compile("#/cohorts/"))
