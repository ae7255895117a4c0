"""From a table of dated visits to a named endpoint: the date question, the form's echo and the model."""

import re

import pytest
from playwright.sync_api import expect

from tests.api.client import upload
from tests.browser.accessibility import check_both_looks
from tests.importing.clinic import EVENT, GRADE, IDS, curves
from tests.readers.synthetic import csv

pytestmark = pytest.mark.browser


def test_dated_visits_become_a_named_endpoint(page, rest):
    rows = [["Patient ID", "RT end", "Visit date", "GU grade", "GI grade"]]
    for patient, grade in zip(IDS, GRADE, strict=True):
        visits = (("2020-02-15", 3), ("2020-09-15", grade), ("2021-03-15", grade), ("2023-06-15", 0))
        rows += [[patient, "01/02/2020", day, own, int(own == 0)] for day, own in visits]
    cohort = (
        upload(rest, {"dvh.csv": curves().read(), "visits.csv": csv(rows)}).raise_for_status().json()["id"]
    )
    page.goto(f"/#/cohorts/{cohort}")
    expect(page.get_by_role("row", name="GU grade")).to_contain_text("by visit")
    page.get_by_role("link", name="Change how they are read").click()
    page.get_by_role("radio", name="Day first").check()
    page.get_by_role("button", name="Save as revision 2").click()
    expect(page.get_by_role("radio", name="Day first")).to_be_hidden()

    page.goto(f"/#/cohorts/{cohort}")
    page.get_by_label("Endpoint", exact=True).select_option(label="Write a condition…")
    page.get_by_label("Condition").fill("max(GU grade, GI grade) >= 2")
    page.get_by_role("button", name="Allow for it").click()
    for label, value in (
        ("Follow-up time", "Visit date"),
        ("Time runs from", "RT end"),
        ("Unit of time", "years"),
        ("Model family", "linear"),
    ):
        page.get_by_label(label).select_option(value)
    for label, value in (
        ("Complication's name", "Late toxicity"),
        ("Horizon", "3"),
        ("Only visits after", "0.25"),
        ("Visits in a row", "2"),
        ("Bootstrap resamples", "20"),
    ):
        page.get_by_label(label).fill(value)
    preview = page.get_by_role("status", name="This fit")
    expect(preview).to_contain_text("at 2 visits in a row after 0.25 years, by Visit date")
    expect(preview).to_contain_text(f"Counted60Had the event{sum(EVENT)}")
    expect(preview).to_contain_text("Late toxicity within 3 years")
    check_both_looks(page)
    page.get_by_role("button", name="Fit model").click()
    expect(page).to_have_url(re.compile("/models/"))
    expect(page.get_by_role("heading", level=1)).to_contain_text("Late toxicity within 3 years")
