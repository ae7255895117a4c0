"""The fit's options and the workspace that they give: an axis in cc, censoring, subgroups, the atlas and slices."""

import pytest
from playwright.sync_api import expect

from tests.api.client import fitted
from tests.browser.accessibility import check_both_looks, serious_findings
from tests.browser.test_fitting import fit
from tests.browser.test_views import _INK_AT
from tests.browser.workspace import Workspace, percent
from tests.service.synthetic import plan_export

pytestmark = pytest.mark.browser


def test_the_form_sends_every_option(page, rest, rich_cohort, incidents):
    page.goto(f"/#/cohorts/{rich_cohort}")
    page.get_by_role("button", name="Allow for it").click()
    expect(page.get_by_label("Follow-up time")).to_be_focused()
    expect(page.get_by_label("Model family").get_by_role("option", name="takes minutes")).to_have_count(2)
    expect(page.get_by_label("Direction")).to_have_value("auto")
    for label, value in [
        ("Estimator", "surface"),
        ("Volume axis", "absolute"),
        ("Follow-up time", "Years"),
        ("Effect modifier", "Age"),
        ("Direction", "falling"),
        ("Weight truncation", "0.95"),
    ]:
        page.get_by_label(label).select_option(value)
    expect(page.get_by_role("button", name="Allow for it")).to_be_hidden()
    page.get_by_label("Horizon").fill("2.5")
    page.get_by_label("Bootstrap resamples").fill("0")
    page.get_by_label("Spline in Age").check()
    assert serious_findings(page) == []
    page.get_by_label("Adjustment").select_option("marginal")
    incidents.expected.append("status of 422")
    page.get_by_role("button", name="Fit model").click()
    expect(page.get_by_role("alert")).to_contain_text("covariate-marginal")
    page.get_by_label("Adjustment").select_option("")

    model = rest.get(f"/models/{fit(page, rest).model_id}").json()
    sent = {"volume_axis": "absolute", "time": "Years", "horizon": 2.5, "splines": ["Age"], "modifier": "Age"}
    sent |= {"modifier_direction": "falling", "truncate": 0.95, "marginal": False, "estimator": "surface"}
    assert {name: model[name] for name in sent} == sent
    page.goto(f"/#/cohorts/{rich_cohort}")
    expect(page.get_by_role("cell", name="Toxicity by Years = 2.5")).to_contain_text(
        "volumes in cc, spline in Age, modified by Age (falling), weights capped at percentile 95, 0 resamples"
    )


def test_an_absolute_model_is_in_cc_everywhere(page, rest, cc_model):
    workspace = Workspace(page, rest, cc_model["id"]).open()
    expect(page.get_by_role("heading", level=1)).to_have_text("Bladder · Toxicity by Years = 3")
    expect(page.locator(".legends")).to_contain_text("lost to follow-up")
    expect(workspace.graph.locator(".ytitle")).to_have_text("Volume (cc)")
    page.mouse.click(*workspace.pixel(40, 195))
    workspace.expect_answer("V40Gy <= 195cc")
    workspace.handle.press("ArrowDown")
    workspace.expect_answer("V40Gy <= 190cc")
    workspace.pin("V45Gy <= 150cc")
    assert workspace.handle_centre() == pytest.approx(workspace.pixel(45, 150), abs=1)
    expect(page.locator(".profile .xtitle")).to_have_text("Volume limit (cc)")

    surface = rest.get(f"/models/{cc_model['id']}/surface").json()
    page.mouse.move(*workspace.pixel(25, 240))
    ntcp = surface["ntcp"][surface["dose_gy"].index(25)][surface["volume"].index(240)]
    expect(page.get_by_role("tooltip")).to_contain_text(f"25 Gy, 240 ccNTCP {percent(ntcp)}")

    # A straight line from 200 cc at 0 Gy to none at 50 Gy.
    export = plan_export({"Bladder": [(dose, 100 - 2 * dose) for dose in range(51)]})
    page.locator("input[type=file]").set_input_files({"name": "plan.txt", "mimeType": "", "buffer": export})
    expect(workspace.pinned).to_contain_text("Meets 20.0 cc130.0 cc under")
    expect(page.locator(".legends")).to_contain_text("Plan, Bladder")
    page.evaluate("() => new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)))")
    assert page.locator("canvas.curves").evaluate(_INK_AT, workspace.pixel(10, 160))[3] > 200
    page.get_by_role("button", name="New patient").click()


def test_a_patient_is_kept_in_the_link_and_in_pins(page, rest, cc_model, incidents):
    limit, patient = "V45Gy <= 150cc", {"Age": 70, "Frail": "no"}
    whole = Workspace(page, rest, cc_model["id"]).open(constraint=limit, pin=f"{cc_model['id']}:{limit}")
    one = Workspace(page, rest, cc_model["id"], patient=patient)
    dialog, banner = page.get_by_role("dialog"), page.get_by_role("region", name="Who the answers are for")
    page.get_by_role("button", name="For a patient like this").click()
    incidents.expected.append("status of 422")
    dialog.get_by_label("Age").fill("120")
    dialog.get_by_role("button", name="Show answers").click()
    expect(dialog.get_by_role("alert")).to_contain_text("all that the cohort covers")
    assert serious_findings(page) == []
    dialog.get_by_label("Age").fill("70")
    dialog.get_by_label("Frail").select_option("no")
    with page.expect_request(
        lambda sent: sent.url.endswith("/surface") and "isorisk-patient" in sent.headers
    ):
        dialog.get_by_role("button", name="Show answers").click()
    for part in (banner, one.answer, page.locator(".plot-stamp")):
        expect(part).to_contain_text("Age = 70 and Frail = no")
    one.pin(limit)
    risks = [percent(each.effect(limit)["ntcp_constrained"]["estimate"]) for each in (whole, one)]
    assert risks[0] != risks[1]
    expect(one.pinned.locator("tbody tr")).to_contain_text(risks)
    page.get_by_text("More statistics").click()
    expect(one.answer).to_contain_text(f"E-value{one.effect(limit)['e_value']['estimate']:.2f}")
    check_both_looks(page)

    banner.get_by_role("button", name="Change").click()
    dialog.get_by_label("A subgroup").check()
    dialog.get_by_label("Age, from").fill("60")
    dialog.get_by_role("button", name="Show answers").click()
    expect(banner).to_contain_text("Age ≥ 60")
    Workspace(page, rest, cc_model["id"], subgroup="Age >= 60").expect_answer(limit)
    one.pinned.get_by_role("row", name="Frail = no").get_by_role("button").first.click()
    expect(banner).to_contain_text("Frail = no")
    one.expect_answer(limit)
    assert "Frail" not in page.evaluate("JSON.stringify([localStorage, sessionStorage])")
    one.pinned.get_by_role("button", name="Unpin all").click()

    page.goto(f"/#/models/{cc_model['id']}?subgroup=Age>99")
    expect(page.get_by_role("alert")).to_contain_text("Fewer than 10")
    expect(one.answer).to_have_count(0)


def test_links_to_the_atlas_and_the_slice_models_open_the_maps_tab(page, rest, cc_model):
    page.goto(f"/#/models/{cc_model['id']}?view=atlas")
    expect(page.get_by_role("radio", name="Atlas")).to_be_checked()
    page.goto(f"/#/models/{cc_model['id']}?view=risk&slices=on")
    expect(page.get_by_role("radio", name="Slice models")).to_be_checked()
    workspace = Workspace(page, rest, cc_model["id"]).map_drawn()
    base, tooltip = f"/models/{cc_model['id']}", page.get_by_role("tooltip")
    (points,) = rest.get(f"{base}/slices?levels=0.5").json()["levels"]
    assert points["volume"] in workspace.graph.evaluate("(graph) => graph.data.map(({ y }) => y)")
    workspace.show("Atlas")
    atlas = rest.get(f"{base}/atlas").json()
    i, j = atlas["dose_gy"].index(30), atlas["volume"].index(240)
    page.mouse.move(*workspace.pixel(30, 240))
    expect(tooltip).to_contain_text(f"{atlas['events'][i][j]} of {atlas['patients'][i][j]} patients")
    page.get_by_role("link", name="Workspace").click()
    workspace.drawn()


def test_a_model_with_no_dose_response_says_so_at_the_top(page, rest, rich_cohort):
    model = fitted(
        rest, cohort_id=rich_cohort, organ="Bladder", outcome="Noise", family="linear", bootstrap=20
    )
    Workspace(page, rest, model["id"]).open()
    expect(page.get_by_text("shows no dose-response").first).to_be_in_viewport()
    expect(page.get_by_role("button", name="For a patient like this")).to_have_count(0)


def test_a_model_of_an_earlier_revision_says_so(page, cc_model):
    stale = cc_model | {"out_of_date": True, "cohort_revision": 2}
    page.route(f"**/models/{stale['id']}", lambda route: route.fulfill(json=stale))
    page.goto(f"/#/models/{stale['id']}/details")
    expect(page.get_by_role("heading", level=1)).to_contain_text("Out of date")
    expect(page.get_by_text("Fitted on revision 2")).to_be_visible()
