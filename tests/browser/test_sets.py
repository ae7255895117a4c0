"""Several handles at once: their joint effect, what each adds, and the way to the report."""

from urllib.parse import urlencode

import pytest
from playwright.sync_api import expect

from isorisk.protocols.protocol_files import read_protocol
from tests.browser.accessibility import check_both_looks
from tests.browser.workspace import Workspace, percent

pytestmark = pytest.mark.browser

SET = "V50Gy <= 20% and Dmean <= 27Gy"


def test_handles_are_added_moved_and_removed(workspace):
    page, mouse = workspace.page, workspace.page.mouse
    page.get_by_role("button", name="+ Mean dose").click()
    expect(workspace.handle).to_have_count(2)
    workspace.handle.last.hover()
    mouse.down()
    mouse.move(*workspace.pixel(25, 40), steps=3)
    mouse.up()
    workspace.expect_answer("V40Gy <= 30% and Dmean <= 25Gy")
    workspace.handle.first.press("ArrowUp")
    limits = "V40Gy <= 31% and Dmean <= 25Gy"
    workspace.expect_answer(limits)

    parts = workspace.rest.post(f"/models/{workspace.model_id}/protocol", json={"constraints": limits}).json()
    rows = page.get_by_role("region", name="What each limit adds").get_by_role("listitem")
    added = parts["constraints"][1]["added"]
    expect(rows.last).to_contain_text(
        f"{percent(added['ntcp_observed']['estimate'])} without it. "
        f"Adding it gives a risk ratio of {added['risk_ratio']['estimate']:.2f}"
    )
    check_both_looks(page)

    page.get_by_role("button", name="+ Volume limit").click()
    expect(workspace.handle).to_have_count(3)
    mouse.click(*workspace.pixel(55, 8))
    workspace.expect_answer(f"{limits} and V55Gy <= 8%")
    page.get_by_role("button", name="Remove V40Gy ≤ 31%").click()
    workspace.expect_answer("Dmean <= 25Gy and V55Gy <= 8%")
    workspace.handle.first.press("Delete")
    workspace.expect_answer("V55Gy <= 8%")
    expect(workspace.handle).to_have_count(1)


def test_a_typed_set_outlasts_a_click_on_the_plot_or_on_a_button(workspace, incidents):
    incidents.expected.append("status of 422")
    page, slip = workspace.page, "V50Gy <= 20%; Dmean <= 27Gz"
    workspace.field.fill(SET)
    page.mouse.click(*workspace.pixel(30, 45))
    workspace.expect_answer(SET)

    workspace.type(slip)
    expect(workspace.answer).to_contain_text("Your set is kept")
    page.get_by_text("+ Volume limit").click(force=True)
    page.mouse.click(*workspace.pixel(30, 45))
    expect(workspace.field).to_have_value(slip)
    expect(workspace.field).to_have_attribute("aria-invalid", "true")
    workspace.type("")
    workspace.expect_answer(SET)


def test_the_limit_that_lacks_support_gets_the_reason(workspace):
    lacking = workspace.effect("V10Gy <= 1%")
    workspace.type("V40Gy <= 30%; V10Gy <= 1%")
    rows = workspace.page.get_by_role("region", name="What each limit adds").get_by_role("listitem")
    expect(rows.last).to_contain_text(lacking["reason"])
    expect(rows.first).to_contain_text("Alone, plans like them give")
    expect(rows.first).not_to_contain_text(lacking["reason"])


def test_a_link_to_a_protocol_opens_its_set_which_reaches_the_report(page, rest, demo):
    workspace = Workspace(page, rest, demo["Bladder"]["id"])
    query = urlencode({"protocol": "1. v50<20 # ours\n2. Dmean <= 27Gy"})
    page.goto(f"/#/models/{workspace.model_id}/protocol?{query}")
    workspace.expect_answer(SET)
    expect(page.get_by_role("navigation", name="Model pages")).not_to_contain_text("Protocol")
    with page.expect_download() as download:
        page.get_by_role("button", name="Export the set").click()
    assert "added to the others" in download.value.path().read_text(encoding="utf-8-sig")
    page.get_by_role("link", name="About the model").click()
    page.get_by_role("link", name="Report", exact=True).click()
    risk = percent(workspace.effect(SET)["replanned"]["ntcp"]["estimate"])
    expect(page.get_by_role("region", name="Protocol", exact=True)).to_contain_text(f"to {risk}.")


def test_a_set_gives_lines_that_a_protocol_reads(page):
    lines = page.evaluate(
        """async (set) => (await import("/static/js/workspace/limits.js"))
            .tg263Lines({ organ: "Bowel #2", summary: {} }, set)""",
        [
            *({"organ": None, "objective": objective} for objective in SET.split(" and ")),
            {"organ": "Head and neck", "objective": "CV15Gy >= 700cc"},
        ],
    )
    goals = read_protocol("\n".join(lines)).accepted().goals
    assert [(goal.structure, goal.metric, goal.limit) for goal in goals] == [
        ("Bowel #2", "V", 20),
        ("Bowel #2", "Dmean", 27),
        ("Head and neck", "CV", 700),
    ]
