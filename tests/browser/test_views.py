"""The workspace beyond one constraint: hover, views, pins, links, the finder and a new plan."""

import csv
import re

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.browser.accessibility import expect_nothing_cut_off, serious_findings
from tests.browser.conftest import VIEWPORT
from tests.browser.workspace import Workspace, percent
from tests.service.synthetic import plan_export

pytestmark = pytest.mark.browser

_INK = """(canvas) => {
    const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    return data.reduce((sum, value, i) => (i % 4 === 3 ? sum + value : sum), 0);
}"""

_INK_AT = """(canvas, [x, y]) => {
    const { left, top } = canvas.getBoundingClientRect();
    return [...canvas.getContext("2d").getImageData(x - left, y - top, 1, 1).data];
}"""


def ink(page):
    """How much is drawn on the layer of DVHs."""
    page.evaluate("() => new Promise((resolve) => setTimeout(() => requestAnimationFrame(resolve), 100))")
    return page.locator("canvas.curves").evaluate(_INK)


def test_hover_gives_the_ntcp_and_its_interval_only_where_there_is_data(workspace):
    surface = workspace.rest.get(f"/models/{workspace.model_id}/surface").json()
    tooltip = workspace.page.get_by_role("tooltip")
    i = surface["dose_gy"].index(25)
    inside = [j for j, supported in enumerate(surface["supported"][i]) if supported]
    j = inside[len(inside) // 2]
    workspace.page.mouse.move(*workspace.pixel(25, 100 * surface["volume"][j]))
    ntcp, lower, upper = (percent(surface[grid][i][j]) for grid in ("ntcp", "lower", "upper"))
    expect(tooltip).to_contain_text(f"NTCP {ntcp} ({lower} to {upper})")
    workspace.page.mouse.move(*workspace.pixel(surface["dose_gy"][-2], 90))
    expect(tooltip).to_contain_text("No past plan")


def test_doses_carry_the_models_label(page, rest, demo):
    model = demo["Bladder"] | {"summary": demo["Bladder"]["summary"] | {"dose_label": "Gy EQD2"}}
    page.route(f"**/models/{model['id']}", lambda route: route.fulfill(json=model))
    workspace = Workspace(page, rest, model["id"]).open()
    expect(workspace.graph.locator(".xtitle")).to_have_text("Dose (Gy EQD2)")
    for part in [".handle", ".side > .field label", ".profile h2"]:
        expect(page.locator(part)).to_contain_text("EQD2")


def test_many_dvhs_are_bands_and_plans_that_fail_the_constraint_stand_out(workspace):
    expect(workspace.page.locator(".legends")).to_contain_text("Past plans at this dose")
    half_failing = ink(workspace.page)
    workspace.type("V40Gy <= 100%")
    expect(workspace.answer).to_contain_text("Every past plan met")
    assert half_failing > 1.2 * ink(workspace.page) > 0

    workspace.page.get_by_label("Cohort DVHs").check()
    expect(workspace.page.locator(".legends")).to_contain_text("the middle 50% and 80%")
    ink(workspace.page)
    curves = workspace.rest.get(f"/models/{workspace.model_id}/curves").json()
    at = 100 * np.array(curves["volume"], dtype=float)[:, curves["dose_gy"].index(30)]
    lowest = np.percentile(at[~np.array(curves["event"])], 10)
    canvas = workspace.page.locator("canvas.curves")
    below, inside = (canvas.evaluate(_INK_AT, workspace.pixel(30, lowest + by))[3] for by in (-3, 3))
    assert below == 0 < inside


def test_pins_across_organs_are_compared_exported_and_kept_in_the_link(workspace, new_page, rest, demo):
    page = workspace.page
    workspace.pin("V40Gy <= 30%")
    page.get_by_role("combobox", name="Model").select_option(demo["Rectum"]["id"])
    expect(page.get_by_role("heading", level=1)).to_contain_text("Rectum")
    rectum = Workspace(page, rest, demo["Rectum"]["id"])
    rectum.pin("V50Gy <= 10%")
    effects = [workspace.effect("V40Gy <= 30%"), rectum.effect("V50Gy <= 10%")]
    risks = [percent(effect["ntcp_constrained"]["estimate"]) for effect in effects]
    expect(workspace.pinned.locator("tbody tr")).to_contain_text(risks)

    with page.expect_download() as download:
        page.get_by_role("button", name="Export CSV").click()
    rows = csv.DictReader(download.value.path().read_text(encoding="utf-8-sig").splitlines())
    assert [(row["organ"], row["constraint"]) for row in rows] == [
        ("Bladder", "V40Gy <= 30%"),
        ("Rectum", "V50Gy <= 10%"),
    ]

    rectum.show("Benefit map")
    expect(page).to_have_url(re.compile("view=benefit"))
    colleague = Workspace(new_page(), rest, rectum.model_id)
    colleague.page.goto(page.url)
    colleague.expect_answer("V50Gy <= 10%")
    expect(colleague.page.locator(".colour-key")).to_contain_text("Risk ratio")
    expect(colleague.page.locator(".caption")).to_contain_text("The best point is partly luck")
    expect(colleague.pinned.locator("tbody tr")).to_contain_text(risks)

    page.go_back()
    expect(page.get_by_role("heading", level=1)).to_contain_text("Bladder")
    expect(workspace.pinned.locator("tbody tr")).to_contain_text(risks)


def test_the_finder_designs_a_set_that_loads_and_is_saved_with_its_evidence(workspace):
    page, request = workspace.page, {"min_share": 0.4, "most_limits": 2}

    def found(by):
        return workspace.rest.post(
            f"/models/{workspace.model_id}/suggestions", json=request | {"by": by}
        ).json()

    finder = page.get_by_role("region", name="Find limits")
    page.get_by_role("button", name="Find limits").click()
    finder.get_by_label("Plans passing").fill("40")
    finder.get_by_label("Limits, at most").select_option("2")
    finder.get_by_role("button", name="Find", exact=True).click()
    expect(finder.get_by_role("progressbar")).to_be_visible()
    replanned = found("replanning")
    expect(finder.get_by_role("listitem").first).to_contain_text(
        (replanned["suggestions"] or [replanned["nearest"]])[0]["text"]
    )

    finder.get_by_label("Like plans that met it").check()
    expect(finder.get_by_role("listitem")).to_have_count(0)
    finder.get_by_role("button", name="Find", exact=True).click()
    past = found("past_plans")
    expect(finder.get_by_role("listitem")).to_contain_text([each["text"] for each in past["suggestions"]])
    expect(finder.locator(".mark")).to_have_count(len(past["trade"]))
    assert serious_findings(page) == []
    finder.locator(".mark").last.click()
    workspace.expect_answer(past["trade"][-1]["constraint"])

    page.get_by_role("button", name="Save as protocol").click()
    page.get_by_label("Name").fill("Designed")
    page.get_by_role("button", name="Save as a draft").click()
    evidence = page.get_by_role("region", name="Evidence")
    expect(evidence).to_contain_text(f"{past['trade'][-1]['ntcp']['estimate']:.1%}")
    workspace.rest.delete(f"/protocols/{page.url.split('/')[-1].partition('?')[0]}").raise_for_status()


def test_a_new_plan_is_drawn_and_checked_against_each_pin(page, rest, demo):
    bladder, rectum = demo["Bladder"]["id"], demo["Rectum"]["id"]
    pins = [f"{bladder}:V40Gy <= 30%", f"{bladder}:V20Gy <= 50%", f"{rectum}:V50Gy <= 10%", "gone:V5Gy <= 5%"]
    pins.insert(0, f"{bladder}:Dmean <= 27Gy")
    # The re-planned DVHs come and go with the constraint, and would hide the plan's ink.
    page.route("**/replanned-curves", lambda route: route.fulfill(json={"today": None}))
    workspace = Workspace(page, rest, bladder).open(pin=pins, constraint="V30Gy <= 45%")
    expect(workspace.pinned).to_contain_text("a model that this server does not have")
    expect(page.locator(".legends")).to_contain_text("Past plans")
    without_plan = ink(page)
    corners = {"Bladder": ([0, 50], [100, 0]), "OAR 2": ([0, 40, 60], [100, 20, 0])}
    export = plan_export({name: enumerate(np.interp(range(61), *each)) for name, each in corners.items()})
    page.locator("input[type=file]").set_input_files({"name": "plan.txt", "mimeType": "", "buffer": export})
    rows = workspace.pinned.locator("tbody tr")
    expect(rows).to_contain_text(
        [
            "Meets 25.0 Gy2.0 Gy under",
            "Meets 20.0%10.0 points under5.0 Gy under",
            "Fails 60.0%10.0 points over5.0 Gy over",
            "No structure",
        ]
    )
    expect(workspace.marks).to_have_text(
        [
            "Plan meets",
            "Plan meets Dmean ≤ 27Gy",
            "Plan meets V40Gy ≤ 30%",
            "Plan fails V20Gy ≤ 50%",
        ]
    )
    assert ink(page) > without_plan
    page.get_by_label("Structure for Rectum").select_option("1")
    expect(rows.last).to_contain_text("Meets 10.0%")

    # The result shows on each handle, whether or not its label has room, and leaves it free to drag.
    workspace.pin("V30Gy <= 45% and V45Gy <= 15% and Dmean <= 24Gy")
    results = page.locator(".mark.on-handle")
    expect(results).to_have_text(["Plan meets", "Plan meets", "Plan fails"])
    assert results.locator(".symbol").evaluate_all("(all) => all.map((it) => it.dataset.symbol)") == [*"✓✓×"]
    layers = [
        int(each.last.evaluate("(it) => getComputedStyle(it).zIndex")) for each in (results, workspace.handle)
    ]
    assert layers[0] > layers[1]
    workspace.handle.last.hover()
    expect(rows).to_have_count(5)
    for width in (1024, 768):
        page.set_viewport_size({"width": width, "height": 768})
        expect_nothing_cut_off(page)
    page.set_viewport_size(VIEWPORT)
    page.get_by_role("button", name="New patient").click()
    expect(workspace.pinned).not_to_contain_text("Meets")
    assert ink(page) == pytest.approx(without_plan, rel=0.05)
