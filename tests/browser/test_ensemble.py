"""One answer in every view, what drives it, and the way to it from a model that has no ensemble."""

import re
from urllib.parse import urlencode

import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.api.client import fitted, upload, wait_for
from tests.browser.workspace import Workspace, percent
from tests.service import synthetic

pytestmark = pytest.mark.browser

LIMIT = "V40Gy <= 30%"


def test_a_constraint_has_one_answer_in_every_view(workspace):
    page, base = workspace.page, f"/#/models/{workspace.model_id}"
    effect = workspace.effect(LIMIT)
    assert effect["estimator"] == "ensemble"
    risk, ratio = percent(effect["ntcp_constrained"]["estimate"]), f"{effect['risk_ratio']['estimate']:.2f}"
    workspace.pin(LIMIT)
    query = urlencode({"constraint": LIMIT, "protocol": LIMIT})
    for tab, region in [
        ("", "Pinned constraints"),
        ("/diagnostics", "Positivity"),
        ("/report", "Chosen constraints"),
    ]:
        page.goto(f"{base}{tab}?{query}")
        view = page.get_by_role("region", name=region)
        expect(view).to_contain_text(re.compile(f"{re.escape(risk)}.*{ratio}", re.S), use_inner_text=True)
        expect(view).not_to_contain_text("Doubly robust ratio", use_inner_text=True)
    card = page.locator(".model-card")
    expect(card.get_by_role("columnheader", name="Like plans that met it")).to_have_count(1)
    expect(card).to_contain_text(
        workspace.rest.get(f"/models/{workspace.model_id}/drivers").json()["message"]
    )


def test_every_view_says_why_a_constraint_is_unsupported(workspace):
    page, base = workspace.page, f"/models/{workspace.model_id}"
    effects = workspace.rest.get(f"{base}/profile?dose_gy=20").json()["effects"]
    effect = [effect for effect in effects if effect["verdict"] == "unsupported"][-1]
    limit = effect["constraint"]
    query = urlencode({"constraint": limit, "protocol": limit, "pin": f"{workspace.model_id}:{limit}"})
    for tab, part in [
        ("", ".answer"),
        ("", ".below"),
        ("/diagnostics", ".panels > :first-child"),
        ("/report", "section[aria-label='Chosen constraints']"),
    ]:
        page.goto(f"/#{base}{tab}?{query}")
        expect(page.locator(part)).to_contain_text(effect["reason"])


def test_a_check_that_disagrees_is_said_on_the_first_level(workspace):
    effect, text = workspace.effect("V30Gy <= 45%"), "The outcomes alone say otherwise."
    effect |= {"warnings": [text], "notices": [{"code": "check_disagrees", "text": text, "fields": {}}]}
    workspace.page.route("**/effects", lambda route: route.fulfill(json=effect))
    workspace.type("V30Gy <= 45%")
    expect(workspace.answer.get_by_text(text)).to_be_visible()
    expect(workspace.answer.get_by_text("Doubly robust ratio")).to_be_hidden()


def test_the_drivers_lie_on_the_dose_axis_and_tell_a_cause_from_a_companion(page, rest, demo):
    # The demo's rectal bleeding follows the dose to the hottest 3%.
    workspace = Workspace(page, rest, demo["Rectum"]["id"]).open(constraint="V10Gy <= 80%")
    strip = page.get_by_role("group", name="What drives the risk")
    drivers = rest.get(f"/models/{workspace.model_id}/drivers").json()
    expect(strip).to_contain_text(drivers["message"])
    expect(strip.locator(".driver-role")).to_contain_text(
        re.compile("at 10 Gy (mostly|probably only) travels")
    )
    workspace.type("V58Gy <= 5%")
    expect(strip.locator(".driver-role")).to_contain_text(
        re.compile("at 58 Gy (acts|may well act) on the cause")
    )
    drawn = strip.locator(".plot-graph").evaluate("(graph) => graph.data.at(-1).y")
    assert drawn == [each["estimate"] for each in drivers["along_dose"]]
    page.get_by_role("button", name="Zoom in").click()
    page.wait_for_function("() => document.querySelector('.drivers .plot-graph').layout.xaxis.range[0] > 0")
    marker = strip.locator(".profile-marker").bounding_box()
    assert marker["x"] == pytest.approx(workspace.pixel(58, 5)[0], abs=1.5)


def test_a_table_of_few_doses_holds_the_handle_and_a_surface_model_is_refitted(page, rest):
    cohort = synthetic.cohort(seed=3)
    volumes = pd.DataFrame(100 * cohort.organs["Bladder"].volume[:, 2:13:2], cohort.clinical.index)
    table = cohort.clinical.join(volumes.set_axis([f"V{dose}Gy (%)" for dose in range(10, 61, 10)], axis=1))
    cohort_id = upload(rest, {"cohort.csv": table.to_csv().encode()}, organ="Bowel").json()["id"]
    spec = {"organ": "Bowel", "outcome": "Toxicity", "covariates": ["Age"], "bootstrap": 20}
    old = fitted(rest, cohort_id=cohort_id, **spec, estimator="surface")
    rest.post(f"/models/{old['id']}/approve").raise_for_status()
    workspace = Workspace(page, rest, old["id"]).open()
    page.mouse.click(*workspace.pixel(37, 50))
    expect(workspace.field).to_have_value("V40Gy <= 50%")
    workspace.handle.press("ArrowLeft")
    expect(workspace.field).to_have_value("V30Gy <= 50%")

    page.get_by_role("button", name="Refit with the ensemble").click()
    expect(page).to_have_url(re.compile("/trust$"))
    new = wait_for(rest, re.search(r"#/models/(\w+)", page.url)[1])
    assert new.items() >= (spec | {"estimator": "ensemble"}).items()
    assert rest.get(f"/models/{old['id']}").json()["approval"]["state"] == "approved"
    expect(page.get_by_role("button", name="Approve")).to_be_visible()
    expect(page.get_by_role("button", name="Refit with")).to_have_count(0)
