"""A physicist's years with the public thyroid cohort: fit, approve, add the rest, read the monitor, and go back."""

import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.api.client import upload
from tests.browser.accessibility import serious_findings
from tests.growing import as_file

pytestmark = pytest.mark.browser


def test_the_second_half_of_the_thyroid_cohort_is_judged_by_the_first(page, rest, public_data):
    table = pd.read_csv(public_data / "cohorts/thyroid/thyroid.csv")
    first, second = table[::2].copy(), table[1::2]
    first.loc[first.index[:12], "Age"] = None
    cohort_id = upload(rest, {"first.csv": as_file(first)}, name="Thyroid").raise_for_status().json()["id"]

    page.goto(f"/#/cohorts/{cohort_id}")
    page.get_by_label("Organ", exact=True).select_option("Thyroid")
    page.get_by_label("Endpoint", exact=True).select_option("g1_event")
    page.locator("input[type=checkbox][value=Age]").first.check()
    page.get_by_label("Impute blanks, to keep 12 patients").check()
    page.get_by_role("button", name="Allow for it").click()
    page.get_by_label("Follow-up time").select_option("g1_time")
    page.get_by_label("Horizon").fill("3")
    page.get_by_label("Bootstrap resamples").fill("20")
    page.get_by_role("link", name="Revisions", exact=True).click()
    page.get_by_role("link", name="Fit", exact=True).click()
    expect(page.get_by_label("Horizon")).to_have_value("3")
    page.get_by_role("button", name="Fit model").click()
    expect(page.get_by_role("heading", name="Can this model be trusted?")).to_be_visible(timeout=120_000)
    (model,) = rest.get("/models", params={"cohort_id": cohort_id}).json()
    rest.post(f"/models/{model['id']}/approve").raise_for_status()

    page.goto(f"/#/cohorts/{cohort_id}/files")
    page.get_by_role("button", name="Add or replace files").click()
    page.locator("input[type=file]").set_input_files(
        [{"name": "b.csv", "mimeType": "", "buffer": as_file(second)}]
    )
    page.get_by_role("button", name="See what would change").click()
    expect(page.get_by_role("group", name="What would change")).to_contain_text(
        f"Adds {len(second)} patients"
    )
    page.get_by_role("button", name="Save as revision 2").click()
    expect(page.get_by_text(f"{len(table)} patients · revision 2")).to_be_visible()

    page.goto(f"/#/models/{model['id']}/trust")
    expect(page.get_by_role("heading", level=1)).to_contain_text("Newer data")
    monitor = page.get_by_role("region", name="Does it still hold?")
    expect(monitor).to_contain_text(f"The model holds. {len(second)} new patients")
    expect(monitor.get_by_text("Evidence of a change")).to_be_visible()
    assert serious_findings(page) == []

    page.goto(f"/#/cohorts/{cohort_id}/revisions")
    page.get_by_role("button", name="Restore 1…").click()
    expect(page.get_by_role("group", name="What would change")).to_contain_text(
        f"Removes {len(second)} patients"
    )
    page.get_by_role("button", name="Restore revision 1 as revision 3").click()
    expect(page.get_by_text(f"{len(first)} patients · revision 3")).to_be_visible()
    rest.post(f"/models/{model['id']}/retire").raise_for_status()
    rest.delete(f"/cohorts/{cohort_id}").raise_for_status()
