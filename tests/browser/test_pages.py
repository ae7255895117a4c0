"""What holds on every page. Console errors and foreign requests are caught by the `incidents` fixture."""

import numpy as np
import pytest
from playwright.sync_api import expect

from isorisk import wording
from tests.browser.accessibility import check_both_looks
from tests.browser.workspace import Workspace

pytestmark = pytest.mark.browser


def test_no_serious_accessibility_finding(page, rest, demo):
    page.set_viewport_size({"width": 1024, "height": 768})
    model_id = demo["Bladder"]["id"]
    for path, heading in [
        ("/", "What a limit would change"),
        ("/models", "Models"),
        ("/cohorts", "Cohorts"),
        ("/cohorts/demo", "Fit a model"),
        ("/upload", "Upload a cohort"),
        (f"/models/{model_id}/details", "Specification"),
    ]:
        page.goto(f"/#{path}")
        expect(page.get_by_role("heading", name=heading, exact=True).first).to_be_visible()
        check_both_looks(page)

    pins = [f"{model_id}:V{limit}" for limit in ("40Gy <= 30%", "40Gy <= 100%", "10Gy <= 1%")]
    workspace = Workspace(page, rest, model_id).open(pin=pins)
    expect(workspace.pinned.locator("td:nth-child(4) .verdict")).to_have_text(
        ["Benefit", "No change", "Unsupported"]
    )
    expect(page.locator(".profile")).to_have_attribute("data-status", "answered")
    check_both_looks(page)


def test_the_first_screen_shows_both_jobs_with_or_without_a_model(page):
    door = page.get_by_role("region", name="What a limit would change")
    page.route("**/api/v1/models", lambda route: route.fulfill(json=[]), times=1)
    page.goto("/#/")
    expect(door).to_contain_text("No model has been fitted yet")
    expect(door.get_by_role("img", name="A synthetic example: contours")).to_be_in_viewport()
    expect(page.get_by_text("Drop one patient's plans")).to_be_in_viewport()
    page.goto("/#/nowhere")
    page.goto("/#/")
    door.get_by_role("link", name="Open the workspace").click()
    expect(page.get_by_role("slider")).to_be_visible()
    for name in ("Pinned constraints", "Patient's plan"):
        expect(page.get_by_role("region", name=name)).to_have_count(0)
    page.get_by_role("button", name="Check a plan").click()
    expect(page.get_by_role("region", name="Patient's plan")).to_be_in_viewport()


def test_with_no_login_there_is_no_account_and_no_flag_on_a_draft(page):
    page.goto("/#/models")
    expect(page.get_by_role("cell", name="Ready draft").first).to_be_visible()
    expect(page.get_by_role("navigation", name="Sections").get_by_role("link")).to_have_text(
        ["Scorecard", "Models", "Published", "Protocols", "Cohorts"]
    )
    expect(page.locator("#account, .badge.draft").filter(visible=True)).to_have_count(0)


def test_every_view_draws_under_a_strict_policy_with_no_cloud_button(workspace, site):
    page = workspace.page
    policy = page.request.get(site).headers["content-security-policy"]
    assert "default-src 'self'" in policy
    assert "unsafe" not in policy
    views = page.get_by_role("radiogroup", name="View").locator("label")
    expect(views).to_have_text(["Risk", "Benefit map"])
    for view, key in [("Benefit map", "Risk ratio"), ("Risk", "NTCP")]:
        workspace.show(view)
        expect(page.locator(".colour-key")).to_contain_text(key)
        expect(page.locator(".contour-labels span").first).to_be_visible()
    expect(workspace.graph.locator(".xtitle")).to_be_in_viewport()
    page.get_by_role("link", name="About the model").click()
    page.get_by_role("link", name="Maps").click()
    expect(page.locator(".colour-key")).to_contain_text("Interval width")
    expect(workspace.marks).to_have_text("V40Gy ≤ 30%")
    workspace.show("3-D")
    expect(workspace.graph.locator("canvas").first).to_be_visible()

    for graph in page.locator(".js-plotly-plot").all():
        assert graph.evaluate("(graph) => graph._context.showSendToCloud") is False
    expect(page.locator(".modebar-btn")).to_have_count(0)


def test_the_theme_is_applied_to_the_plot_and_remembered(workspace):
    page = workspace.page
    paper = workspace.graph.locator(".main-svg").first
    light = paper.evaluate("(svg) => svg.style.background")
    page.get_by_role("button", name="Dark theme").click()
    expect(paper).not_to_have_css("background-color", light)
    with page.context.new_page() as later:
        later.goto("/")
        expect(later.locator("html")).to_have_attribute("data-theme", "dark")
    page.get_by_role("button", name="Light theme").click()


def test_the_api_documentation_needs_no_other_host_and_runs_under_the_policy(new_page):
    page = new_page()
    page.goto("/")
    page.get_by_role("link", name="REST API").click()
    # A search by role or text through Swagger UI's tree takes seconds.
    expect(page.locator("[data-path$='/effects/batch']")).to_be_visible()
    for control in ("[data-path$='/health']", ".try-out__btn", ".execute"):
        page.locator(control).click()
    expect(page.locator(".live-responses-table")).to_contain_text("version")


def test_a_link_to_a_missing_model_says_what_to_do(page, incidents):
    incidents.expected.append("status of 404")
    page.goto("/#/models/0123456789abcdef")
    page.get_by_role("alert").get_by_role("link", name="See the models").click()
    expect(page.get_by_role("link", name="Open the workspace")).to_be_visible()


def test_the_page_rounds_a_risk_and_a_ratio_as_the_server_does(page):
    values = [*np.geomspace(1e-5, 3, 400), *np.random.default_rng(0).uniform(0.99, 1.01, 200)]
    page.goto("/#/models")
    written = page.evaluate(
        """async (values) => {
            const { percent, ratio } = await import("./static/js/ui/format.js");
            return values.map((value) => [percent(value), ratio(value)]);
        }""",
        values,
    )
    assert written == [[wording.percent(value), wording.ratio(value)] for value in values]
