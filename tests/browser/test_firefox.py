"""The front door in a second engine: a stock Firefox, driven over WebDriver BiDi."""

import os
import shutil

import pytest
from playwright.sync_api import expect

from tests.requirements import missing

pytestmark = pytest.mark.browser


@pytest.fixture
def firefox(driver):
    path = os.environ.get("ISORISK_FIREFOX") or shutil.which("firefox-esr") or shutil.which("firefox")
    if not path:
        missing("Firefox: put it on PATH or set ISORISK_FIREFOX")
    with driver.firefox.launch(channel="moz-firefox", executable_path=path) as browser:
        yield browser


def test_the_demo_plans_are_scored_and_cleared(firefox, site):
    # A stock Firefox lacks the command with which Playwright would set these.
    media = dict.fromkeys(("color_scheme", "contrast", "forced_colors", "reduced_motion"), "null")
    page, errors = firefox.new_page(**media), []
    page.on("pageerror", errors.append)
    page.goto(site)
    page.get_by_role("button", name="Try two synthetic plans").click()
    expect(page.get_by_role("row", name="V40Gy ≤ 30%").locator(".result")).to_have_text(["Pass", "Fail"])
    expect(page.get_by_role("img", name="DVH of Rectum").locator("polyline")).to_have_count(2)
    page.get_by_role("button", name="New patient").click()
    expect(page.get_by_text("Drop one patient's plans")).to_be_visible()
    expect(page.get_by_role("region", name="Current patient")).to_have_count(0)
    assert errors == []
