from pathlib import Path

from playwright.sync_api import expect

from tests.requirements import missing

AXE = Path(__file__).parents[2] / "node_modules" / "axe-core" / "axe.min.js"


def serious_findings(page):
    """What axe-core rates serious or critical on the page as it stands."""
    if not AXE.is_file():
        missing("axe-core: run npm ci")
    if not page.evaluate("'axe' in window"):
        page.evaluate(AXE.read_text(encoding="utf-8"))
    violations = page.evaluate("async () => (await axe.run({resultTypes: ['violations']})).violations")
    return [
        f"{violation['id']}: {node['html']} {node['failureSummary']}"
        for violation in violations
        if violation["impact"] in ("serious", "critical")
        for node in violation["nodes"]
    ]


def check_both_looks(page):
    """No serious finding and no sideways scroll: light as the page stands, then dark at 1024 px."""
    for scheme in ("light", "dark"):
        page.emulate_media(color_scheme=scheme)
        if scheme == "dark":
            page.set_viewport_size({"width": 1024, "height": 768})
        expect(page.locator("html")).to_have_attribute("data-theme", scheme)
        assert serious_findings(page) == [], scheme
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth"), scheme
