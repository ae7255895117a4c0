"""Anatomy in the page: the fit form's questions, targets in the review, DVH models, and the scorecard's band."""

import re

import pytest
from playwright.sync_api import expect

from tests.anatomy.spheres import department
from tests.api.client import upload, wait_for
from tests.browser.accessibility import check_both_looks
from tests.browser.workspace import Workspace

pytestmark = pytest.mark.browser


def test_the_mandible_is_fitted_for_replanning_and_offers_the_supported_part(page, rest, public_data):
    table = {"mandible.csv": (public_data / "cohorts/mandible/mandible.csv").read_bytes()}
    cohort_id = upload(rest, table, organ="Mandible").raise_for_status().json()["id"]
    page.goto(f"/#/cohorts/{cohort_id}")
    page.get_by_label("Endpoint", exact=True).select_option("ORN_binary")
    page.get_by_role("group", name="Adjust for").get_by_role("checkbox", name="Subsite").check()
    page.get_by_role("group", name="Adjust for").get_by_role("checkbox", name="T_stage").check()
    page.get_by_label("Did past plans try to spare it?").select_option("true")
    page.get_by_label("Prescribed dose (Gy)").fill("7000")
    expect(page.locator("form")).to_contain_text("Is it in cGy?")
    page.get_by_label("Prescribed dose (Gy)").fill("70")
    page.get_by_text("Advanced").click()
    page.get_by_label("Bootstrap resamples").fill("20")
    page.get_by_role("button", name="Fit model").click()
    expect(page).to_have_url(re.compile("/models/"))
    (model,) = rest.get("/models", params={"cohort_id": cohort_id}).json()
    assert wait_for(rest, model["id"])["spared"] is True

    workspace = Workspace(page, rest, model["id"]).open(constraint="V50Gy <= 30%")
    expect(workspace.figure("past_plans")).to_contain_text("Too little data")
    expect(workspace.answer).to_contain_text("Anatomy is inferred")
    workspace.answer.get_by_role("button", name="Show those patients").click()
    expect(page.get_by_role("region", name="Who the answers are for")).to_contain_text("Oral")
    Workspace(page, rest, model["id"], subgroup=["Subsite != Oral"]).expect_answer("V50Gy <= 30%")


def test_a_target_is_corrected_and_its_dvh_model_is_fitted_again(page, rest):
    cohort_id = upload(rest, department(), review="true").raise_for_status().json()["id"]
    page.goto(f"/#/cohorts/{cohort_id}")
    models = page.get_by_role("region", name="Expected DVHs")
    models.get_by_role("button", name="Fit the DVH model of Bladder").click()
    expect(models).to_contain_text("without anatomy")

    page.get_by_role("link", name="Review", exact=True).click()
    expect(page.get_by_role("region", name="Targets")).to_contain_text("Taken as 55 Gy, from its name.")
    page.get_by_label("Dose to PTV_5500 (Gy)").fill("57")
    page.get_by_role("button", name="Save as revision 2").click()
    expect(page.locator(".lead").first).to_contain_text("revision 2")
    page.get_by_role("link", name="Fit", exact=True).click()
    expect(models).to_contain_text("Out of date")
    models.get_by_role("button", name="Delete the DVH model of Bladder").click()
    expect(models).not_to_contain_text("Out of date")
    models.get_by_role("button", name="Fit the DVH model of Bladder").click()
    models.get_by_role("button", name="Approve the DVH model of Bladder").click()
    expect(models).to_contain_text("Approved")
    check_both_looks(page)
    page.once("dialog", lambda dialog: dialog.accept())
    models.get_by_role("button", name="Retire the DVH model of Bladder").click()
    expect(models).to_contain_text("Retired")


def test_the_scorecard_draws_what_an_anatomy_allows_until_its_target_is_in_doubt(page):
    page.goto("/#/")
    page.get_by_role("button", name="a bladder deep in the target").click()
    card = page.get_by_role("article", name="Scorecard")
    expect(card.locator("figure .dvh-band")).to_have_count(2)
    expect(card.get_by_role("row").filter(has_text="V40Gy")).to_contain_text("seldom met with this anatomy")
    expect(card.get_by_role("region", name="What this anatomy allows")).to_contain_text(
        "not a physical limit"
    )
    check_both_looks(page)
    page.get_by_label("Dose to PTV (Gy)").fill("40")
    expect(card).to_contain_text("The expected DVH is in doubt for: Bladder, Rectum.")
    expect(card).not_to_contain_text("seldom met")
    page.get_by_label("Dose to PTV (Gy)").fill("")
    expect(card).to_contain_text("seldom met")
