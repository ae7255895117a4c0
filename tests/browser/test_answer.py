"""How the workspace tells its answer, and what it keeps."""

import itertools
import re

import pytest
from playwright.sync_api import expect

from tests.api.client import fitted
from tests.browser.workspace import Workspace, percent

pytestmark = pytest.mark.browser

_LABELS = """() => [...document.querySelectorAll(".map :is(.tag, .contour-labels span, .plot-stamp > *)")]
    .filter((label) => label.checkVisibility({ visibilityProperty: true }))
    .map((label) => ({ text: label.textContent, ...label.getBoundingClientRect().toJSON() }))"""


def test_a_benefit_is_told_in_plain_words_as_100_people_with_its_evidence(workspace):
    effect, answer = workspace.effect("V40Gy <= 30%"), workspace.answer
    expect(answer.locator(".sentence")).to_contain_text("would lower the risk of GU grade ≥ 2")
    expect(answer.locator(".evidence")).to_contain_text(
        re.compile(
            "{met_events} of {met_patients} who met it had .*, against {failed_events} of {failed_patients} who".format(
                **effect["counts"]
            )
        )
    )
    now, then = (round(100 * effect[name]["estimate"]) for name in ("ntcp_observed", "ntcp_constrained"))
    for kind, people in [("has", then), ("spared", now - then), ("free", 100 - now)]:
        expect(answer.locator(f".crowd .{kind}")).to_have_count(people)

    workspace.pin("V40Gy <= 30%")
    expect(workspace.pinned).to_contain_text("Benefit")
    words = workspace.page.locator("main").inner_text()
    assert not re.search("g-computation|doubly robust|E-value|separation|smooth|ensemble", words, re.I)

    expect(workspace.page.locator(".profile")).to_have_attribute("data-status", "answered")
    profile = workspace.rest.get(f"/models/{workspace.model_id}/profile?dose_gy=40").json()["effects"]
    changes = [
        100 * each["risk_difference"]["estimate"] for each in profile if each["verdict"] != "unsupported"
    ]
    drawn = workspace.page.locator(".profile .plot-graph").evaluate("(graph) => graph.data.at(-1).y")
    assert [y for y in drawn if y is not None][: len(changes)] == pytest.approx(changes)


def test_an_inconclusive_answer_leads_with_its_range_and_spares_nobody(workspace):
    # With its counts withheld, as a planner may get it.
    effect = workspace.effect("V30Gy <= 45%") | {"verdict": "inconclusive", "counts": None}
    effect["ntcp_observed"]["estimate"] = 0.3
    effect["risk_difference"] |= {"lower": -0.097, "upper": 0.01}
    workspace.page.route("**/effects", lambda route: route.fulfill(json=effect), times=1)
    workspace.type("V30Gy <= 45%")
    span = " to ".join(percent(effect["ntcp_constrained"][end]) for end in ("lower", "upper"))
    expect(workspace.answer.locator(".sentence")).to_contain_text(
        "anywhere from 9.7 points below to 1.0 points above its average of 30.0%."
    )
    for kind, people in [("has", 20), ("unsure", 11), ("free", 69)]:
        expect(workspace.answer.locator(f".crowd .{kind}")).to_have_count(people)
    expect(workspace.figure("With constraint").locator(".value")).to_have_text(span)
    expect(workspace.answer).not_to_contain_text(re.compile("spared|who met it"))

    workspace.type("V40Gy <= 100%")
    expect(workspace.answer.locator(".verdict")).to_have_text("No change")
    workspace.type("V10Gy <= 10%")
    expect(workspace.answer.locator(".reason")).to_contain_text("The benefit map colours")


def test_the_benefit_map_hatches_where_no_benefit_is_shown(workspace):
    workspace.show("Benefit map")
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
