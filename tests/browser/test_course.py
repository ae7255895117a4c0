"""A synthetic head and neck case of two phases, in DICOM, from the first file to the printout."""

import pytest
from playwright.sync_api import expect

from tests.browser.accessibility import check_both_looks
from tests.scorecards.courses import by_phase, part, rt_dose, saved, total

pytestmark = pytest.mark.browser

GOALS = """Prescription: 70 Gy in 30 fractions
PTV: D95% >= 95%, priority 1
SpinalCord: Dmax <= 52Gy, priority 1
Parotid_R: Dmean EQD2 <= 60Gy, alpha/beta 3"""


def test_two_phases_are_asked_about_summed_and_printed(page, rest, tmp_path):
    rest.post("/protocols", json={"name": "Two phases", "text": GOALS}).raise_for_status()
    drawn, first, second, *plans = saved(tmp_path, by_phase())
    page.goto("/")
    page.locator("input[type=file]").set_input_files([drawn, first, *plans])
    card, summary = page.get_by_role("article", name="Scorecard"), page.locator(".summary")
    expect(card).to_contain_text("50\xa0Gy in 25\xa0fractions, from the RT Plan")
    expect(page.get_by_label("Number of fractions")).to_have_count(0)

    page.locator("input[type=file]").set_input_files(second)
    expect(summary).to_contain_text("The course of plan A and B is in doubt")
    page.get_by_role("button", name="They are phases: sum them").click()
    expect(card).to_contain_text("Summed voxel by voxel")
    page.get_by_label("Protocol").select_option(label="Two phases (draft)")
    expect(summary).to_contain_text("Plan A meets 2 of 3 goals; it fails SpinalCord Dmax")
    check_both_looks(page)

    page.get_by_label("Counts as").nth(1).select_option(label="A plan of its own")
    expect(card).to_contain_text("the protocol is written for 30 fractions")
    expect(card.locator(".result.pass")).to_have_count(0)
    page.get_by_label("Counts as").nth(1).select_option(label="A phase of plan A")
    expect(summary).to_contain_text("Plan A meets 2 of 3 goals")

    page.get_by_label("Structure for Parotid_R in plan A").select_option(label="Parotid_L")
    expect(card).to_contain_text("Parotid_L (chosen)")
    page.locator("input[type=file]").set_input_files(saved(tmp_path, [rt_dose(part(total, 0.99))]))
    expect(summary).to_contain_text("Plan B meets")
    expect(card).to_contain_text("Parotid_L (chosen)")
    page.get_by_label("Number of fractions", exact=True).fill("0")
    expect(page.get_by_label("Number of fractions", exact=True)).to_have_attribute("aria-invalid", "true")
    page.get_by_label("Number of fractions", exact=True).fill("35")
    page.get_by_role("button", name="Confirm for plan B").click()
    expect(card).to_contain_text("Plan B, confirmed by the planner: You gave 35 fractions")

    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    printed = card.inner_text()
    assert "Second: 20\xa0Gy in 5\xa0fractions, from the RT Plan" in printed
    assert "Confirm for plan" not in printed


def test_a_physicist_keeps_the_departments_structure_names(page, rest):
    page.goto("/#/protocols")
    page.get_by_text("The department's structure names").click()
    names = page.get_by_label("Your name = the organ")
    names.fill("Glottis SG")
    page.get_by_role("button", name="Save names").click()
    expect(page.get_by_text("Line 1: write it like")).to_be_visible()
    names.fill("Glottis SG = Larynx")
    page.get_by_role("button", name="Save names").click()
    expect(page.get_by_text("Saved. They hold")).to_be_visible()
    assert rest.get("/structure-names").json()["organs"] == {"Glottis SG": "Larynx"}
    rest.put("/structure-names", json={"organs": {}}).raise_for_status()
