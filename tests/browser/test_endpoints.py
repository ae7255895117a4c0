"""Endpoints over time, by grade and as a measurement, and several organs: from the fit form to the workspace."""

import csv
import re

import pytest
from playwright.sync_api import expect

import isorisk
from tests.api import client
from tests.browser.accessibility import check_both_looks
from tests.browser.test_fitting import fit, past_trust, upload
from tests.browser.workspace import Workspace, percent
from tests.charts import aalen_johansen, histories, read_charts
from tests.service import synthetic

pytestmark = pytest.mark.browser


def three_risks(level):
    return level["ntcp_observed"], level["replanned"]["ntcp"], level["ntcp_constrained"]


def few_resamples(page):
    page.get_by_text("Advanced").click()
    page.get_by_label("Bootstrap resamples").fill("20")


def ask(workspace, route, constraint):
    question = {"constraint": constraint, **workspace.among}
    return (
        workspace.rest.post(f"/models/{workspace.model_id}/{route}", json=question).raise_for_status().json()
    )


@pytest.mark.public_data
def test_the_thyroid_over_time_with_the_sella(page, rest, public_data, incidents):
    upload(page, "Nasopharynx", (public_data / "cohorts/thyroid/thyroid.csv").read_bytes())
    expect(page.get_by_role("button", name="Fit model")).to_be_visible()
    page.get_by_label("Organ", exact=True).first.select_option("Thyroid")
    page.get_by_label("Endpoint", exact=True).select_option("g1_event")
    page.get_by_role("group", name="Other organs").get_by_role("checkbox", name="Sella").check()
    few_resamples(page)
    page.get_by_label("Follow-up time").select_option("g1_time")
    page.get_by_label("Horizon").fill("3")
    workspace, limit = past_trust(fit(page, rest)), "V40Gy <= 70%"
    workspace.pin(limit)
    expect(page.locator(".plot-stamp")).to_have_text("Thyroid alone")

    page.get_by_label("Horizon").fill("5")
    page.get_by_label("Horizon").press("Enter")
    later = Workspace(page, rest, workspace.model_id, horizon=5)
    later.pin(limit)
    expect(later.answer.locator(".sentence")).to_contain_text(
        re.compile(r"Thyroid: V40Gy ≤ 70%.*g1_event.* 5\b")
    )
    expect(page.locator(".plot-stamp")).to_contain_text("stays at the fit's horizon: 3")
    risks = [percent(each.effect(limit)["ntcp_constrained"]["estimate"]) for each in (workspace, later)]
    assert risks[0] != risks[1]
    expect(later.pinned.locator("tbody tr")).to_contain_text(risks)
    expect(page).to_have_url(re.compile("&horizon=5"))

    card, times = page.get_by_role("region", name="Over time"), ask(later, "over-time", limit)["times"]
    expect(card.locator(".companion")).to_have_attribute("data-status", "answered")
    expect(card.locator(".xtitle")).to_be_visible()
    drawn = card.locator(".plot-graph").evaluate("(graph) => graph.data.slice(-3).map(({ y }) => y)")
    for curve, risks in zip(drawn, zip(*map(three_risks, times), strict=True), strict=True):
        assert curve == pytest.approx([100 * each["estimate"] for each in risks])
    shown = [float(time.split()[0]) for time in card.get_by_role("columnheader").all_text_contents()[1:]]
    assert 5 in shown
    expect(card.get_by_role("row", name="Number at risk").locator(".numeric")).to_have_text(
        [str(each["at_risk"]) for each in times if each["time"] in shown]
    )

    organs, drivers = (
        page.get_by_role("region", name="Organs"),
        rest.get(f"/models/{later.model_id}/drivers").json(),
    )
    expect(organs).to_contain_text(drivers["message"])
    (sella,) = later.effect(limit)["other_organs"]
    shift = f"{sella['change_gy']['estimate']:+.1f}".replace("-", "−")
    expect(organs.locator("tbody tr")).to_contain_text(
        [
            *(f"{each['organ']}{each['share']['estimate']:.0%}" for each in drivers["organs"]),
            f"Sella{sella['mean_gy']:.1f} Gy{shift}",
        ]
    )
    check_both_looks(page)

    later.type("sella: V30Gy <= 50%")
    later.expect_answer("Sella: V30Gy <= 50%")
    expect(later.handle).to_have_count(0)
    expect(organs.locator("tbody tr").last).to_contain_text("Thyroid")

    later.pin("Sella: V30Gy <= 50%")
    export = synthetic.plan_export(
        {
            organ: [(dose, 100 * (1 - dose / top)) for dose in range(top + 1)]
            for organ, top in (("Thyroid", 60), ("Sella", 40))
        }
    )
    page.locator("input[type=file]").set_input_files({"name": "plan.txt", "mimeType": "", "buffer": export})
    expect(later.pinned.locator("tbody tr")).to_contain_text(["Meets 33.3%", "Meets 33.3%", "Meets 25.0%"])

    later.type("V40Gy <= 45%")
    page.get_by_label("Horizon").fill("8")
    page.get_by_label("Horizon").press("Enter")
    expect(later.answer).to_contain_text("Later risks are an extrapolation")
    expect(card.get_by_role("columnheader", name="8 (extrapolated)")).to_be_visible()
    expect(later.figure("past_plans")).to_contain_text("Too little data")
    expect(card.locator(".legend")).not_to_contain_text("too little data")

    incidents.expected.append("status of 422")
    page.get_by_label("Horizon").fill("50")
    page.get_by_label("Horizon").press("Enter")
    expect(later.answer.get_by_role("alert")).to_contain_text("The horizon is 50")
    expect(card.locator(".plot-graph")).to_be_hidden()
    expect(page.get_by_label("Horizon")).to_have_attribute("aria-invalid", "true")
    expect(later.field).to_have_attribute("aria-invalid", "false")

    page.get_by_label("Horizon").fill("4")
    page.get_by_label("Horizon").press("Enter")
    Workspace(page, rest, later.model_id, horizon=4).expect_answer("V40Gy <= 45%")
    page.get_by_role("link", name="About the model").click()
    page.get_by_role("link", name="Report", exact=True).click()
    with page.expect_download() as download:
        page.get_by_role("button", name="Effects CSV").click()
    rows = list(csv.DictReader(download.value.path().read_text(encoding="utf-8-sig").splitlines()))
    assert [(row["constraint"], row["outcome"][-1]) for row in rows] == [
        (limit, "3"),
        (limit, "5"),
        ("Sella: V30Gy <= 50%", "5"),
        ("V40Gy <= 45%", "4"),
    ]
    chosen = page.get_by_role("group", name="Chosen constraints").locator("tbody tr")
    expect(chosen).to_contain_text([percent(float(row["replanned_ntcp"])) for row in rows])
    expect(chosen.nth(1)).to_contain_text(rows[1]["outcome"])


@pytest.mark.public_data
def test_the_mandible_by_grade(page, rest, public_data):
    upload(page, "Graded", (public_data / "cohorts/mandible/mandible.csv").read_bytes(), "Mandible")
    page.get_by_label("Endpoint", exact=True).select_option("ORN Grade")
    page.get_by_label("Threshold").fill("1")
    page.get_by_label("Scale", exact=True).select_option("graded")
    few_resamples(page)
    workspace, limit = past_trust(fit(page, rest)), "V50Gy <= 30%"
    workspace.type(limit)
    workspace.expect_answer(limit)
    expect(workspace.answer).to_contain_text(
        "29 of 655 who met it had ORN Grade ≥ 1, against 144 of 604 who did not"
    )
    reply, card = ask(workspace, "by-grade", limit), page.get_by_role("region", name="By grade")
    rows = [
        re.compile(
            f"{each['grade']:g} or worse{each['patients']}"
            + ".*".join(percent(risk["estimate"]) for risk in three_risks(each))
        )
        for each in reply["grades"]
    ]
    assert len(rows) == 4
    expect(card.locator("tbody tr")).to_contain_text(rows)

    # As a planner gets it when a group is small.
    reply["grades"][-1]["patients"] = None
    page.route("**/by-grade", lambda route: route.fulfill(json=reply))
    workspace.type("V50Gy <= 35%")
    expect(card.locator("tbody tr").last).to_contain_text("4 or worse—")


def fill_late_toxicity(page):
    for label, value in (
        ("Follow-up time", "Visit date"),
        ("Time runs from", "RT end"),
        ("When they died", "Date of death"),
        ("Unit of time", "years"),
    ):
        page.get_by_label(label).select_option(value)
    for label, value in (
        ("Complication's name", "Cystitis"),
        ("Horizon", "3"),
        ("Only visits after", "0.25"),
    ):
        page.get_by_label(label).fill(value)


def test_death_competes_in_a_fit_and_in_a_validation(page, rest, demo, rich_cohort):
    page.goto(f"/#/cohorts/{rich_cohort}")
    page.get_by_role("button", name="Allow for it").click()
    page.get_by_label("Follow-up time").select_option("Years")
    page.get_by_label("Horizon").fill("3")
    with page.expect_request(lambda request: '"competing":"Frail"' in (request.post_data or "")):
        page.get_by_label("Death", exact=True).select_option("Frail")
    # The page outlives this test, and would offer the half-filled form to the next.
    page.evaluate("async (id) => (await import('/static/js/ui/kept-forms.js')).forgetForms(id)", rich_cohort)

    years, status = histories(read_charts(isorisk.demo_cohort()), after_days=91)
    deaths = f"Died first, before the horizon{((status == 2) & (years <= 3)).sum()}"
    cohort = demo["Bladder"]["cohort_id"]
    page.goto(f"/#/cohorts/{cohort}")
    expect(page.get_by_role("heading", level=1)).to_contain_text("Synthetic pelvis")
    page.get_by_label("Organ", exact=True).first.select_option("Bladder")
    page.get_by_label("Endpoint", exact=True).select_option("Urinary grade")
    few_resamples(page)
    page.get_by_label("Model family").select_option("linear")
    page.get_by_label("Estimator").select_option("ensemble")
    fill_late_toxicity(page)
    expect(page.get_by_role("status", name="This fit")).to_contain_text(deaths)
    model_id, limit = fit(page, rest).model_id, "V40Gy <= 30%"
    expect(page.get_by_role("list", name="Trust summary")).to_be_visible(timeout=120_000)
    Workspace(page, rest, model_id).open(constraint=limit)
    page.get_by_label("Horizon").fill("2.5")
    page.get_by_label("Horizon").press("Enter")
    workspace, card = (
        Workspace(page, rest, model_id, horizon=2.5),
        page.get_by_role("region", name="Over time"),
    )
    expect(workspace.answer.locator(".sentence")).to_contain_text("within 2.5 years")
    workspace.expect_answer(limit)
    assert workspace.numbers("as_treated")[0] == pytest.approx(
        100 * aalen_johansen(years, status, 2.5), abs=0.15
    )
    expect(card.get_by_role("columnheader", name="2.5")).to_be_visible()
    expect(card).to_contain_text("A patient who dies first never has it")
    expect(card.locator(".xtitle")).to_be_visible()
    times, risks = card.locator(".plot-graph").evaluate("({ data }) => [data.at(-3).x, data.at(-3).y]")
    assert risks == pytest.approx([100 * aalen_johansen(years, status, time) for time in times], abs=0.15)
    shown = map(float, card.get_by_role("columnheader").all_text_contents()[1:])
    expect(card.get_by_role("row", name="Number at risk").locator(".numeric")).to_have_text(
        [str((years >= time).sum()) for time in shown]
    )

    page.goto(f"/#/published/bladder_burman_1991/validate?cohort={cohort}")
    page.get_by_label("Endpoint", exact=True).fill("Urinary grade >= 2")
    fill_late_toxicity(page)
    page.get_by_role("button", name="Validate").click()
    result = page.get_by_role("region", name="Result")
    expect(result).to_contain_text(deaths)
    observed = float(result.locator("[role=status] strong").last.inner_text().rstrip("%"))
    assert observed == pytest.approx(100 * aalen_johansen(years, status, 3), abs=0.15)


def test_a_measurement_gives_its_mean_change(page, rest):
    cohort = client.upload(rest, {"cohort.csv": synthetic.table(seed=5)}).json()["id"]
    spec = {"organ": "Bladder", "outcome": "Age >= 65", "scale": "continuous", "bootstrap": 20}
    workspace = Workspace(page, rest, client.fitted(rest, cohort_id=cohort, **spec)["id"]).open()
    change = workspace.effect(workspace.field.input_value())["mean_change"]
    text = workspace.answer.get_by_text("Mean change, like plans that met it").inner_text().replace("−", "-")
    assert sorted(map(float, re.findall(r"-?\d+\.\d+", text))) == pytest.approx(
        sorted(change.values()), abs=0.006
    )
    expect(page.get_by_role("region", name="By value")).to_contain_text("or worse")
