"""A physicist's path: upload, fit, and read a constraint."""

import re

import pytest
from playwright.sync_api import expect

from tests.browser.workspace import Workspace
from tests.service import synthetic

pytestmark = pytest.mark.browser


def upload(page, name, content, organ=""):
    page.goto("/#/upload")
    page.locator("input[type=file]").set_input_files(
        {"name": "cohort.csv", "mimeType": "", "buffer": content}
    )
    page.get_by_label("Cohort name").fill(name)
    page.get_by_label("Organ").fill(organ)
    page.get_by_role("button", name="Upload").click()


def fit(page, rest):
    page.get_by_role("button", name="Fit model").click()
    expect(page).to_have_url(re.compile("#/models/"))
    return Workspace(page, rest, re.search(r"#/models/(\w+)", page.url)[1])


def past_trust(workspace):
    """A new model opens on its trust summary."""
    expect(workspace.page.get_by_role("list", name="Trust summary")).to_be_visible(timeout=120_000)
    workspace.page.get_by_role("link", name="Open the workspace").click()
    return workspace.drawn()


def test_upload_fit_and_constraint_with_markup_for_names(page, rest):
    upload(page, "<i>synthetic</i>", synthetic.table(organ="<b>x</b>"))
    expect(page.get_by_role("heading", level=1)).to_have_text("<i>synthetic</i>")
    expect(page.get_by_role("cell", name="<b>x</b>")).to_be_visible()
    expect(page.get_by_label("Endpoint")).to_have_value("Toxicity")
    page.get_by_role("checkbox", name="Age").check()
    workspace = past_trust(fit(page, rest))
    assert rest.get(f"/models/{workspace.model_id}").json()["covariates"] == ["Age"]

    workspace.pin("V40Gy <= 50%")
    expect(page.get_by_role("heading", level=1)).to_contain_text("<b>x</b>")
    expect(workspace.pinned).to_contain_text("<b>x</b> · Toxicity")
    expect(page.locator("b, i")).to_have_count(0)
    page.get_by_role("link", name="Models").click()
    expect(page.get_by_role("link", name="<b>x</b>")).to_be_visible()
    expect(page.locator("b, i")).to_have_count(0)


def test_plotly_is_given_text_as_text(page):
    title = page.evaluate(
        """async () => {
            const { axis, loadPlotly } = await import("/static/js/plots/plotly.js");
            const graph = document.querySelector("main").appendChild(document.createElement("div"));
            await (await loadPlotly()).react(graph, [], { xaxis: axis("<b>x</b> &amp;") });
            return graph.querySelector(".xtitle").textContent;
        }"""
    )
    assert title == "<b>x</b> &amp;"


def test_a_bad_upload_says_why_and_keeps_the_form(page, incidents):
    incidents.expected.append("status of 422")
    upload(page, "Nothing", b"This is no table.")
    expect(page.get_by_role("alert")).to_contain_text("cohort.csv")
    expect(page.get_by_label("Cohort name")).to_have_value("Nothing")


def test_a_dropped_folder_is_walked(page, tmp_path):
    for name in ["a/dvh.txt", "b/dvh.txt"]:
        (tmp_path / "exports" / name).parent.mkdir(parents=True)
        (tmp_path / "exports" / name).write_text("synthetic")
    page.goto("/#/upload")
    box = page.locator(".drop").bounding_box()
    screen = page.context.new_cdp_session(page)
    data = {"items": [], "files": [str(tmp_path / "exports")], "dragOperationsMask": 1}
    for kind in ["dragEnter", "dragOver", "drop"]:
        screen.send(
            "Input.dispatchDragEvent", {"type": kind, "x": box["x"] + 20, "y": box["y"] + 20, "data": data}
        )
    expect(page.locator(".files")).to_contain_text("exports/a/dvh.txt")
    expect(page.locator(".files")).to_contain_text("exports/b/dvh.txt")


def test_a_fit_can_be_cancelled_and_discarded(page, rest):
    page.goto("/#/cohorts/demo")
    expect(page.get_by_label("Organ", exact=True).first).to_have_value("")
    page.get_by_label("Organ", exact=True).first.select_option("Bladder")
    page.get_by_label("Endpoint").select_option("GU grade")
    page.get_by_text("Advanced").click()
    page.get_by_label("Bootstrap resamples").fill("5000")
    model = f"/models/{fit(page, rest).model_id}"
    expect(page.get_by_role("progressbar")).to_be_visible()
    page.get_by_role("button", name="Cancel fit").click()
    expect(page.get_by_role("heading", name="The fit was cancelled")).to_be_visible()
    stopped = rest.get(model).json()
    assert (stopped["outcome"], stopped["cancelled"]) == ("GU grade >= 2", True)
    page.get_by_role("button", name="Discard").click()
    expect(page.get_by_role("button", name="Fit model")).to_be_visible()
    assert rest.get(model).status_code == 404


@pytest.mark.public_data
def test_the_mandible_cohort_from_upload_to_answer(page, rest, public_data):
    upload(page, "Head and neck", (public_data / "cohorts/mandible/mandible.csv").read_bytes(), "Mandible")
    page.get_by_label("Endpoint").select_option("ORN_binary")
    page.get_by_role("checkbox", name="Dental_extraction").check()
    page.get_by_text("Advanced").click()
    page.get_by_label("Bootstrap resamples").fill("200")
    expect(page.get_by_role("group", name="Columns left out")).to_contain_text("Subsite")
    workspace = past_trust(fit(page, rest))
    expect(page.locator(".trust-strip")).to_contain_text("Omitted confounders: red")
    page.mouse.click(*workspace.pixel(50, 30))
    workspace.expect_answer("V50Gy <= 30%")
    expect(workspace.answer.locator(".badge")).to_have_text("At most")
