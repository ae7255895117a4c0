"""How the workspace tells its answer, and what it keeps."""

import itertools
import re

import pytest
from playwright.sync_api import expect

from tests.api.client import fitted
from tests.browser.workspace import Workspace

pytestmark = pytest.mark.browser

_LABELS = """() => [...document.querySelectorAll(".map :is(.tag, .contour-labels span, .plot-stamp > *)")]
    .filter((label) => label.checkVisibility({ visibilityProperty: true }))
    .map((label) => ({ text: label.textContent, ...label.getBoundingClientRect().toJSON() }))"""
_PROFILE_HAS = """(change) => document.querySelector(".profile .plot-graph").data.at(-1).y
    .some((y) => Math.abs(y - change) < 1e-6)"""


def test_both_answers_are_told_in_plain_words_and_one_picture(workspace):
    effect, answer = workspace.effect("V40Gy <= 30%"), workspace.answer
    expect(answer.locator(".sentence")).to_contain_text(
        re.compile("Re-planning to .* the risk of GU grade ≥ 2")
    )
    expect(answer.locator(".sentence-beside")).to_contain_text("If every plan were like those that met it")
    expect(answer.locator(".evidence")).to_contain_text(
        re.compile(
            "{met_events} of {met_patients} who met it had .*, against {failed_events} of {failed_patients} who".format(
                **effect["counts"]
            )
        )
    )
    risks = [
        each["estimate"]
        for each in (effect["ntcp_observed"], effect["replanned"]["ntcp"], effect["ntcp_constrained"])
    ]
    widths = [bar.bounding_box()["width"] for bar in answer.locator(".bar").all()]
    assert [each / widths[0] for each in widths] == pytest.approx(
        [each / risks[0] for each in risks], abs=0.01
    )
    expect(workspace.page.locator(".replanned-legend")).to_be_visible()

    workspace.pin("V40Gy <= 30%")
    expect(workspace.pinned).to_contain_text("Benefit")
    words = workspace.page.locator("main").inner_text()
    assert not re.search("g-computation|doubly robust|E-value|separation|smooth|ensemble", words, re.I)

    expect(workspace.page.locator(".profile")).to_have_attribute("data-status", "answered")
    profile = workspace.rest.get(f"/models/{workspace.model_id}/profile?dose_gy=40").json()["effects"]
    for name, answers in [
        ("Re-planned", [each["replanned"] for each in profile]),
        ("Like plans that met it", profile),
    ]:
        workspace.page.locator(".profile").get_by_role("radio", name=name).check()
        changes = [
            100 * each["risk_difference"]["estimate"] for each in answers if each["verdict"] != "unsupported"
        ]
        workspace.page.wait_for_function(_PROFILE_HAS, arg=changes[0])
        drawn = workspace.page.locator(".profile .plot-graph").evaluate("(graph) => graph.data.at(-1).y")
        assert [y for y in drawn if y is not None][: len(changes)] == pytest.approx(changes)


def test_a_limit_that_all_or_too_few_plans_met_says_so(workspace):
    workspace.type("V40Gy <= 100%")
    expect(workspace.answer.locator(".verdict")).to_have_text("No change")
    expect(workspace.page.locator(".replanned-legend")).to_be_hidden()
    workspace.type("V10Gy <= 10%")
    expect(workspace.answer.locator(".reason")).to_contain_text("The benefit map colours")


def test_a_stricter_limit_that_looks_worse_is_explained_beside_the_answer(workspace):
    page, base = workspace.page, f"/models/{workspace.model_id}"
    profile = workspace.rest.get(f"{base}/profile?dose_gy=30").json()
    stricter, *_, looser = (each["constraint"] for each in profile["effects"][8:])
    profile["reversals"] = [{"stricter": stricter, "looser": looser, "explanation": "Other plans met it."}]
    page.route("**/profile?dose_gy=30", lambda route: route.fulfill(json=profile))
    workspace.type(f"V30Gy <= {100 * profile['effects'][8]['volume'] + 0.01:.2f}%")
    expect(page.locator(".reversal")).to_have_text("Like plans that met it: Other plans met it.")
    workspace.type(looser)
    expect(page.locator(".reversal")).to_be_hidden()

    limits = "V40Gy <= 30% and Dmean <= 25Gy"
    parts = workspace.rest.post(f"{base}/protocol", json={"constraints": limits}).json()
    parts["constraints"][1]["added"]["notices"] = [{"code": "other_plans", "text": "This looks worse."}]
    page.route("**/protocol", lambda route: route.fulfill(json=parts))
    workspace.type(limits)
    expect(page.locator(".limit-list .adds").last).to_contain_text("This looks worse.")


def test_the_benefit_map_hatches_where_no_benefit_is_shown(workspace):
    workspace.show("Benefit map")
    workspace.page.locator(".map").get_by_role("radio", name="Like plans that met it").check()
    expect(workspace.page.locator(".contour-labels")).to_contain_text("% met")
    expect(
        workspace.page.locator(".profile").get_by_role("radio", name="Like plans that met it")
    ).to_be_checked()
    expect(workspace.page).to_have_url(re.compile("by=past_plans"))
    expect(workspace.page.locator(".colour-key")).to_contain_text("Risk ratio")
    x, y = workspace.graph.evaluate(
        "(graph) => graph.data.filter((t) => t.fillpattern).flatMap((t) => [t.x, t.y])"
    )
    boxes = [(x[k], x[k + 1], y[k], y[k + 2]) for k in range(0, len(x), 6)]
    for dose, volume, verdict in [(40, 30, "benefit"), (10, 10, "unsupported"), (60, 90, "inconclusive")]:
        assert workspace.effect(f"V{dose}Gy <= {volume}%")["verdict"] == verdict
        hatched = any(left < dose < right and low < volume < high for left, right, low, high in boxes)
        assert hatched == (verdict != "benefit")


def test_pins_outlast_the_tab_and_their_labels_never_overprint(new_page, rest, demo):
    model_id, limits = demo["Bladder"]["id"], [f"V{dose}Gy <= {70 - dose}%" for dose in range(34, 44, 2)]
    first = Workspace(new_page(), rest, model_id).open(pin=[f"{model_id}:{limit}" for limit in limits])
    later = Workspace(first.page.context.new_page(), rest, model_id)
    first.page.close()
    later.open(constraint="V41Gy <= 31%")
    expect(later.pinned.locator("tbody tr")).to_have_count(5)
    expect(later.marks).to_have_count(5)
    later.page.evaluate("() => new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)))")
    labels = later.page.evaluate(_LABELS)
    assert sum("≤" in label["text"] for label in labels) >= 3
    for a, b in itertools.combinations(labels, 2):
        apart = (
            a["right"] <= b["left"]
            or b["right"] <= a["left"]
            or a["bottom"] <= b["top"]
            or b["bottom"] <= a["top"]
        )
        assert apart, (a["text"], b["text"])
    later.marks.first.click()
    later.expect_answer(limits[0])


def test_one_risk_has_one_colour_whatever_the_model(page):
    low, high = page.evaluate(
        """async () => {
            const { riskScale } = await import("/static/js/plots/scales.js");
            return [0.12, 0.9].map(riskScale).map(({ edges, colours }) => colours().map((each, i) => [edges[i], each]));
        }"""
    )
    assert low == high[: len(low)] != high


def test_home_lists_one_model_for_an_endpoint_and_folds_the_others(page, rest, rich_cohort):
    spec = {
        "cohort_id": rich_cohort,
        "organ": "Bladder",
        "outcome": "Frail",
        "family": "linear",
        "bootstrap": 0,
    }
    older, newer = (fitted(rest, **spec, seed=seed)["id"] for seed in (1, 2))
    page.goto("/#/models")
    links = page.get_by_role("link", name="Bladder · Frail")
    expect(links).to_have_attribute("href", re.compile(newer))
    page.get_by_text(re.compile(r"\d other fit")).click()
    expect(links.last).to_have_attribute("href", re.compile(older))
