"""Every way of placing a constraint gives the number that REST gives, and no other."""

import pytest
from playwright.sync_api import expect

from tests.browser.workspace import Workspace

pytestmark = pytest.mark.browser


def test_home_leads_to_an_answer_in_one_click(page, rest, demo):
    page.goto("/#/models")
    expect(page.get_by_role("contentinfo")).to_contain_text("Not CE-marked or FDA-cleared")
    page.get_by_role("link", name="Open the workspace").click()
    model = demo["Bladder"]
    Workspace(page, rest, model["id"]).expect_answer(model["summary"]["starting_constraint"])
    expect(page.get_by_role("heading", level=1)).to_contain_text("Synthetic data")


def test_mouse_and_keyboard(workspace):
    mouse, keyboard = workspace.page.mouse, workspace.page.keyboard
    mouse.click(*workspace.pixel(30, 45))
    workspace.expect_answer("V30Gy <= 45%")

    mouse.down()
    for dose, volume in [(36, 35), (45, 25)]:
        mouse.move(*workspace.pixel(dose, volume), steps=4)
        # The button is still down.
        workspace.expect_answer(f"V{dose}Gy <= {volume}%")
    mouse.up()

    for key in ["ArrowLeft", "ArrowLeft", "ArrowRight", "Shift+ArrowUp", "ArrowDown"]:
        keyboard.press(key)
    workspace.expect_answer("V44Gy <= 29%")
    expect(workspace.page.locator(".profile h2")).to_contain_text("44 Gy")


def test_touch_on_a_tablet(new_page, rest, demo):
    page = new_page(viewport={"width": 1024, "height": 768}, has_touch=True)
    workspace = Workspace(page, rest, demo["Bladder"]["id"]).open()
    page.touchscreen.tap(*workspace.pixel(30, 45))
    workspace.expect_answer("V30Gy <= 45%")

    screen = page.context.new_cdp_session(page)
    for kind, dose, volume in [("touchStart", 30, 45), ("touchMove", 36, 35), ("touchMove", 45, 25)]:
        x, y = workspace.pixel(dose, volume)
        screen.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [{"x": x, "y": y}]})
        workspace.expect_answer(f"V{dose}Gy <= {volume}%")
    screen.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
    assert page.evaluate("[scrollY, document.documentElement.scrollWidth <= innerWidth]") == [0, True]


def test_on_a_narrow_screen_the_answer_stays_above_a_plot_that_holds_still(workspace):
    page, brief = workspace.page, workspace.page.locator(".brief")
    expect(brief).to_be_hidden()
    for width, height in [(768, 1024), (390, 844)]:
        page.set_viewport_size({"width": width, "height": height})
        page.wait_for_function(
            "(graph) => graph.layout.width === graph.clientWidth", arg=workspace.graph.element_handle()
        )
        workspace.graph.scroll_into_view_if_needed()
        before = workspace.graph.bounding_box()
        page.mouse.move(*workspace.pixel(30, 45))
        page.mouse.down()
        page.mouse.move(*workspace.pixel(45, 25))
        effect = workspace.effect("V45Gy <= 25%")
        risks = [effect["shown"]["before"], effect["replanned"]["shown"]["after"], effect["shown"]["after"]]
        expect(brief.locator("strong")).to_have_text(["V45Gy ≤ 25%", *(each["estimate"] for each in risks)])
        expect(brief).to_be_in_viewport(ratio=1)
        assert workspace.graph.bounding_box() == before
        page.mouse.up()
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_handle_follows_typing_and_stays_true_after_zoom_and_resize(workspace):
    page = workspace.page
    workspace.type("D32,5% < 3750 cGy")
    workspace.expect_answer("V37.5Gy <= 32.5%")
    assert workspace.handle_centre() == pytest.approx(workspace.pixel(37.5, 32.5), abs=1)

    page.get_by_role("button", name="Zoom in").click()
    expect(page.get_by_role("button", name="Reset zoom")).to_be_enabled()
    assert workspace.handle_centre() == pytest.approx(workspace.pixel(37.5, 32.5), abs=1)

    before = workspace.graph.locator(".main-svg").first.get_attribute("width")
    page.set_viewport_size({"width": 1700, "height": 1000})
    expect(workspace.graph.locator(".main-svg").first).not_to_have_attribute("width", before)
    assert workspace.graph.evaluate("({layout: {yaxis: {range}}}) => range[1] - range[0]") == pytest.approx(
        50
    )
    assert workspace.handle_centre() == pytest.approx(workspace.pixel(37.5, 32.5), abs=1)
    page.mouse.click(*workspace.pixel(30, 45))
    workspace.expect_answer("V30Gy <= 45%")


def test_a_late_reply_never_overwrites_a_newer_one(workspace):
    page, held = workspace.page, []
    page.route("**/effects", lambda route: held.append(route), times=1)
    workspace.type("V30Gy <= 45%")
    expect(workspace.answer.get_by_text("Previous answer. Updating")).to_be_visible()
    expect(workspace.answer.locator(".answer-body")).to_have_css("opacity", "0.3")

    workspace.type("V45Gy <= 25%")
    workspace.expect_answer("V45Gy <= 25%")
    with page.expect_request_finished(lambda request: request == held[0].request):
        held[0].continue_()
    page.evaluate("() => new Promise((resolve) => setTimeout(resolve, 200))")
    workspace.expect_answer("V45Gy <= 25%")


def test_the_profile_is_fetched_per_dose_and_holds_up_no_effect(workspace):
    page, held = workspace.page, []
    expect(page.locator(".profile")).to_have_attribute("data-status", "answered")
    page.route("**/profile?*", lambda route: held.append(route))
    workspace.handle.press("ArrowUp")
    workspace.expect_answer("V40Gy <= 31%")
    with page.expect_request("**/profile?*") as first:
        page.wait_for_timeout(300)
        workspace.handle.press("ArrowRight")
    assert first.value.url.endswith("dose_gy=41")
    workspace.handle.press("ArrowUp")
    workspace.expect_answer("V41Gy <= 32%")
    expect(page.locator(".profile")).to_have_attribute("data-status", "pending")
    held[0].continue_()
    expect(page.locator(".profile h2")).to_contain_text("41 Gy")


def test_a_refusal_or_a_failure_leaves_no_old_answer(workspace, incidents):
    incidents.expected += ["status of 422", "ERR_FAILED"]
    workspace.type("V40Gy >= 30%")
    expect(workspace.answer.get_by_role("alert")).to_contain_text("upper limit")
    expect(workspace.figure("past_plans")).to_have_count(0)
    expect(workspace.handle).to_be_hidden()

    workspace.page.route("**/effects", lambda route: route.abort(), times=1)
    workspace.page.mouse.click(*workspace.pixel(30, 45))
    expect(workspace.answer.get_by_role("alert")).to_contain_text("did not answer")
    expect(workspace.figure("past_plans")).to_have_count(0)
    workspace.answer.get_by_role("button", name="Try again").click()
    workspace.expect_answer("V30Gy <= 45%")


def test_an_unsupported_constraint_gets_a_reason_and_no_numbers(workspace):
    effects = workspace.rest.get(f"/models/{workspace.model_id}/profile?dose_gy=20").json()["effects"]
    effect = [effect for effect in effects if effect["verdict"] == "unsupported"][-1]
    workspace.type(effect["constraint"])
    expect(workspace.answer).to_contain_text(effect["reason"])
    expect(workspace.figure("past_plans")).to_contain_text("Too little data")
    assert workspace.numbers("past_plans") == []
