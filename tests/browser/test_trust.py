"""The guards of the fit form, and approval through the trust summary."""

import io

import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.api.client import upload
from tests.browser.accessibility import check_both_looks, serious_findings
from tests.service import synthetic

pytestmark = pytest.mark.browser


def test_a_restating_covariate_is_stopped_and_a_red_item_needs_a_reason(page, rest):
    table = pd.read_csv(io.BytesIO(synthetic.table(seed=2, organ="Urethra")))
    table["Score"] = 2 * table["Toxicity"] + table["Age"] % 2
    cohort_id = upload(rest, {"cohort.csv": table.to_csv(index=False).encode()}).json()["id"]
    page.goto(f"/#/cohorts/{cohort_id}")
    preview, fit = page.get_by_role("status", name="This fit"), page.get_by_role("button", name="Fit model")
    events = int(table.drop_duplicates("ID")["Toxicity"].sum())
    expect(preview).to_contain_text(f"80 patients, {events} events")
    expect(preview).to_contain_text(f"Counts as yes1 ({events})Counts as no0 ({80 - events})")
    page.get_by_text("Advanced").click()
    page.get_by_label("Model family").select_option("linear")
    page.get_by_label("Bootstrap resamples").fill("50")
    page.get_by_role("checkbox", name="Score is outcome").check()
    fit.click()
    expect(page.get_by_role("alert")).to_contain_text("Not fitted. Leave out Score")
    assert rest.get(f"/models?cohort_id={cohort_id}").json() == []
    assert serious_findings(page) == []
    page.get_by_label("Adjust for it anyway").check()
    fit.click()

    approve = page.get_by_role("button", name="Overrule and approve")
    approve.click()
    (model,) = rest.get(f"/models?cohort_id={cohort_id}").json()
    assert model["approval"]["state"] == "draft"
    base = f"/models/{model['id']}"
    items = rest.get(f"{base}/trust").json()["items"]
    expect(page.locator(".trust-list li")).to_contain_text([item["message"] for item in items])
    check_both_looks(page)
    page.get_by_label("Reason for overruling").fill("<b>Scored</b> beforehand.")
    approve.click()
    expect(page.get_by_role("heading", level=1)).to_contain_text("Approved")
    for path in (f"{base}/report", f"/audit?subject={model['id']}"):
        page.goto(f"/#{path}")
        expect(page.get_by_role("main")).to_contain_text("eason: <b>Scored</b> beforehand.")
    page.goto(f"/#{base}")
    expect(page.locator(".trust-strip")).to_contain_text("Covariates: red")


def test_the_form_points_out_a_confounder_and_adds_it(page):
    page.goto("/#/cohorts/demo")
    page.get_by_label("Organ", exact=True).first.select_option("Bladder")
    page.get_by_label("Endpoint").select_option("GU grade")
    page.get_by_role("button", name="Adjust for Age").click()
    expect(page.get_by_role("checkbox", name="Age", exact=True)).to_be_checked()
    expect(page.get_by_role("group", name="Columns left out")).to_have_count(0)
