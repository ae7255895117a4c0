"""The validation and report tabs."""

from urllib.parse import urlencode

import pytest
from playwright.sync_api import expect

from tests.api.client import fitted, upload
from tests.browser.accessibility import serious_findings
from tests.service import synthetic

pytestmark = pytest.mark.browser

PROTOCOL = "V50Gy <= 20%\nDmean <= 27Gy"
# Letter paper, the shorter of the two, less the card's margins.
PAGE_HEIGHT_PX = (279.4 - 30) / 25.4 * 96


@pytest.fixture
def model_id(demo):
    return demo["Bladder"]["id"]


def test_validation_shows_the_scores_that_rest_gives(page, rest, model_id):
    page.goto(f"/#/models/{model_id}/validation")
    methods = rest.get(f"/models/{model_id}/validation").json()["methods"]
    auc = {each["method"]: f"{each['auc']['estimate']:.3f}" for each in methods}
    expect(page.locator("tbody tr").first).to_contain_text(f"Ensemble{auc['ensemble']}")
    page.get_by_text("Checks by other methods").click()
    expect(page.get_by_role("row", name="Functional")).to_contain_text(auc["functional"])
    expect(page.get_by_role("row", name="smooth")).to_contain_text("Better than the model with no dose")


def test_external_scores_go_when_their_question_changes(page, rest, rich_cohort):
    other = upload(rest, {"cohort.csv": synthetic.table()}).raise_for_status().json()["id"]
    model = fitted(rest, cohort_id=other, **synthetic.SPEC.model_dump(mode="json"))
    page.goto(f"/#/models/{model['id']}/validation?external={rich_cohort}")
    external = page.get_by_role("region", name="External validation")
    expect(external).to_contain_text("AUC")
    external.get_by_label("Endpoint").fill("Noise")
    expect(external).not_to_contain_text("AUC")


def test_nothing_on_the_printed_card_is_wider_than_the_paper_or_must_break_across_pages(
    page, rest, demo, model_id
):
    pins = [
        f"{model_id}:V40Gy <= 30%",
        f"{model_id}:V60Gy <= 2%|subgroup=Age>=65",
        f"{demo['Rectum']['id']}:V55<9",
    ]
    query = urlencode([*(("pin", pin) for pin in pins), ("protocol", PROTOCOL)])
    page.goto(f"/#/models/{model_id}/report?{query}")
    state = rest.post(f"/models/{model_id}/report", json={}).json()["approval"]["state"]
    expect(page.locator(".model-card header")).to_contain_text(state.capitalize())
    expect(page.locator(".card-mark")).to_have_count(2)
    expect(page.get_by_role("region", name="Chosen constraints")).to_contain_text("V60Gy ≤ 2% for Age")
    assert serious_findings(page) == []
    page.emulate_media(media="print")
    try:
        expect(page.get_by_role("button", name="Print")).to_be_hidden()
        card, parts = page.evaluate(
            """() => ['.model-card', '.model-card :is(section, table, .main-svg, .card-mark, dd)'].map(
                (all) => [...document.querySelectorAll(all)].map((part) => part.getBoundingClientRect().toJSON()))"""
        )
    finally:
        page.emulate_media(media="null")
    assert card[0]["width"] <= (210 - 28) / 25.4 * 96
    assert len(parts) > 20
    for part in parts:
        assert card[0]["left"] - 1 <= part["left"] <= part["right"] <= card[0]["right"] + 1
        assert part["height"] < PAGE_HEIGHT_PX
