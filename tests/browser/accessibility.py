from pathlib import Path

from playwright.sync_api import expect

from tests.requirements import missing

AXE = Path(__file__).parents[2] / "node_modules" / "axe-core" / "axe.min.js"
# The rules that a change of theme or width can break.
RULES_OF_LOOK = ["color-contrast", "link-in-text-block", "scrollable-region-focusable"]


def serious_findings(page, only=None):
    """What axe-core rates serious or critical on the page as it stands, by all its rules or `only` these."""
    if not AXE.is_file():
        missing("axe-core: run npm ci")
    if not page.evaluate("'axe' in window"):
        page.evaluate(AXE.read_text(encoding="utf-8"))
    options = {"resultTypes": ["violations"], "preload": False} | ({"runOnly": only} if only else {})
    violations = page.evaluate("async (options) => (await axe.run(options)).violations", options)
    return [
        f"{violation['id']}: {node['html']} {node['failureSummary']}"
        for violation in violations
        if violation["impact"] in ("serious", "critical")
        for node in violation["nodes"]
    ]


def expect_nothing_cut_off(page):
    """A table that scrolls sideways shows half a number."""
    page.wait_for_function(
        """() => [...document.querySelectorAll(".workspace :is(.table, .driver-role)")]
            .every((part) => part.scrollWidth <= part.clientWidth + 1)"""
    )


def check_both_looks(page):
    """No serious finding and no sideways scroll: light as the page stands, then dark at 1024 px."""
    viewport = page.viewport_size
    for scheme, size, rules in [
        ("light", viewport, None),
        ("dark", {"width": 1024, "height": 768}, RULES_OF_LOOK),
    ]:
        page.emulate_media(color_scheme=scheme)
        page.set_viewport_size(size)
        expect(page.locator("html")).to_have_attribute("data-theme", scheme)
        assert serious_findings(page, rules) == [], scheme
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth"), scheme
        expect_nothing_cut_off(page)
