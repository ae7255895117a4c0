"""The variables as understood: a question is answered and levels are merged, in one revision."""

import pytest
from playwright.sync_api import expect

from tests.api.client import upload
from tests.browser.accessibility import check_both_looks
from tests.importing.clinic import AGE, EVENT, GRADE, clinical, curves, with_cells

pytestmark = pytest.mark.browser


def test_a_question_is_answered_and_levels_are_merged(page, rest):
    table = clinical(
        Grade=[("None", "I", "II", "III")[grade] for grade in GRADE],
        Age=with_cells([f"{age} y" for age in AGE], 999),
        Bleeding=["x" if event else "" for event in EVENT],
        Site=with_cells(["Prostate", "Rectum"] * 30, "Anus", "<b>Vulva</b>"),
    )
    cohort = (
        upload(rest, {file.name: file.read() for file in (curves(), table)}).raise_for_status().json()["id"]
    )
    page.goto(f"/#/cohorts/{cohort}")
    expect(page.get_by_role("row", name="Age")).to_contain_text("999")
    expect(page.get_by_role("row", name="Bleeding")).to_contain_text("Question")
    page.get_by_label("Endpoint", exact=True).select_option("Grade")
    expect(page.get_by_label("Threshold")).to_have_value("2")

    page.get_by_role("link", name="Change how they are read").click()
    page.get_by_role("radio", name="Blank means no").check()
    page.locator(".variable summary", has_text="Site").click()
    for level in ("Anus", "<b>Vulva</b>"):
        page.get_by_label(f"{level} in Site stands for").fill("Other")
    page.locator(".variable summary", has_text="Age").click()
    page.get_by_label("999 in Age is unknown").check()
    check_both_looks(page)
    page.get_by_role("button", name="Save as revision 2").click()
    expect(page.locator(".variable summary", has_text="Site")).to_contain_text("Other, Prostate, Rectum")

    columns = {each["name"]: each for each in rest.get(f"/cohorts/{cohort}/review").json()["columns"]}
    assert (columns["Bleeding"]["yes"], columns["Bleeding"]["missing"]) == (sum(EVENT), 0)
    assert not any(each["question"] for each in columns.values())
