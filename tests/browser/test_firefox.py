"""The front door in a second engine."""

import pytest

from tests.browser.firefox import running_firefox

pytestmark = pytest.mark.browser


def test_the_demo_plans_are_scored_and_cleared(site, tmp_path):
    with running_firefox(tmp_path) as firefox:
        firefox.send("Navigate", url=site)
        firefox.click("Try two synthetic plans")
        firefox.find("//article[@aria-label='Scorecard']")
        results = firefox.texts(".goal .result")
        assert (len(results), results.count("Fail"), results.count("Variation")) == (18, 2, 2)
        assert len(firefox.texts(".dvhs polyline")) == 12
        firefox.click("New patient")
        firefox.find("//section[@aria-label='Plans']//strong[starts-with(., 'Drop one')]")
        assert firefox.texts(".scorecard, .patient-banner") == []
