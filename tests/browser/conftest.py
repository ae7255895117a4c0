"""One server and one Chromium per session.

A console error or a foreign request fails any test. Chromium logs a breach of the Content-Security-Policy as an error.
"""

import os
import shutil
from dataclasses import dataclass, field

import httpx
import pytest
from playwright.sync_api import expect, sync_playwright

from tests.api.client import fitted, upload
from tests.browser.workspace import Workspace
from tests.cli.server import running_server
from tests.requirements import missing
from tests.service import synthetic

UNWANTED_FEATURES = [
    # Chromium draws these parts of its own window as web pages, unseen, at a cost of a second for each context.
    *("InitialWebUI", "PreloadTopChromeWebUI", "WebUIReloadButton"),
    *("WebUIOmniboxPopup", "WebUIOmniboxAimPopup", "WebUIOmniboxFullPopup"),
    # Our list replaces Playwright's, of which these keep Chromium off the network and its painting prompt.
    *("AimEnabled", "HttpsUpgrades", "LensOverlay", "MediaRouter", "NetworkTimeServiceQuerying"),
    *("OptimizationHints", "PaintHolding", "PreconnectToSearch"),
]
CHROMIUM_FLAGS = [
    f"--disable-features={','.join(UNWANTED_FEATURES)}",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
    # WebGL for the 3-D view on a machine with no graphics card.
    "--enable-unsafe-swiftshader",
]
TIMEOUT_MS = 30_000
_PATIENCE_MS = 3000
VIEWPORT = {"width": 1280, "height": 800}
_LEAVING = pytest.StashKey()


@dataclass
class Incidents:
    """What no page may do. A test that provokes an HTTP error adds the browser's note of it to `expected`."""

    seen: list[str] = field(default_factory=list)
    expected: list[str] = field(default_factory=list)
    under_way: set = field(default_factory=set)
    outlasting: set[str] = field(default_factory=set)
    """The addresses of requests that outlasted their test. What they ask about is deleted, so they may get 404."""

    def unexpected(self):
        expected = [*self.expected, *(f"404 (Not Found) at {url}" for url in self.outlasting)]
        return [text for text in self.seen if not any(part in text for part in expected)]


@pytest.fixture(scope="session")
def browser():
    names = ("chromium", "chromium-browser", "google-chrome", "chrome")
    path = os.environ.get("ISORISK_CHROMIUM") or next(filter(None, map(shutil.which, names)), None)
    if not path:
        missing("Chromium: put it on PATH or set ISORISK_CHROMIUM")
    expect.set_options(timeout=TIMEOUT_MS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=CHROMIUM_FLAGS)


@pytest.fixture(scope="session")
def site(browser, tmp_path_factory):
    """The address of a server that holds the synthetic demo. With no browser it is never started."""
    with running_server(tmp_path_factory.mktemp("store"), "--demo") as server:
        yield server.url


@pytest.fixture(scope="session")
def rest(site):
    with httpx.Client(base_url=f"{site}api/v1", timeout=TIMEOUT_MS / 1000, trust_env=False) as client:
        yield client


@pytest.fixture(scope="session")
def demo(rest):
    """The demo's models, by organ."""
    return {model["organ"]: model for model in rest.get("/models").json() if model["synthetic"]}


@pytest.fixture(scope="module")
def rich_cohort(rest):
    """The id of a cohort with volumes in cc and censored follow-up.

    It goes with its file of tests, since its models would displace the demo's from other files' scorecards.
    """
    cohort_id = upload(rest, {"cohort.csv": synthetic.rich_table()}).raise_for_status().json()["id"]
    yield cohort_id
    rest.delete(f"/cohorts/{cohort_id}").raise_for_status()


@pytest.fixture(scope="module")
def cc_model(rest, rich_cohort):
    """A linear model that is censored and on an absolute axis."""
    options = {"covariates": ["Age", "Frail"], "time": "Years", "horizon": 3, "volume_axis": "absolute"}
    return fitted(rest, cohort_id=rich_cohort, **synthetic.SPEC.model_dump(mode="json") | options)


@pytest.fixture(scope="session")
def _log():
    return Incidents()


@pytest.fixture
def incidents(_log):
    _log.seen.clear()
    _log.expected.clear()
    yield _log
    assert _log.unexpected() == []


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_teardown(item):
    """Pages are left before any fixture takes away what they show, which would answer their requests with 404."""
    for leave in item.stash.get(_LEAVING, []):
        leave()


@pytest.fixture(autouse=True)
def _nothing_is_left(request):
    """A cohort or a model from one test would lead the lists in the next."""
    if "rest" not in request.fixturenames:
        yield
        return
    rest = request.getfixturevalue("rest")

    def stored():
        return [
            f"/{kind}/{each['id']}" for kind in ("models", "cohorts") for each in rest.get(f"/{kind}").json()
        ]

    before = stored()
    yield
    for path in stored():
        if path not in before:
            if rest.get(path).json().get("approval", {}).get("state") == "approved":
                rest.post(f"{path}/retire").raise_for_status()
            rest.delete(path).raise_for_status()


def _watched_page(browser, site, log, **options):
    def note_request(request):
        log.under_way.add(request)
        if not request.url.startswith((site, "data:", "blob:")):
            log.seen.append(f"request to {request.url}")

    def note_message(message):
        if message.type == "error":
            log.seen.append(f"{message.text} at {message.location['url']}")

    # With no graphics card, a spinner at full speed takes processor time from the fit that it waits for.
    context = browser.new_context(
        **{"base_url": site, "viewport": VIEWPORT, "reduced_motion": "reduce", **options}
    )
    context.set_default_timeout(TIMEOUT_MS)
    context.on("request", note_request)
    context.on("requestfinished", lambda request: log.under_way.discard(request))
    context.on("requestfailed", lambda request: log.under_way.discard(request))
    context.on("console", note_message)
    context.on("weberror", lambda error: log.seen.append(str(error.error)))
    return context.new_page()


@pytest.fixture
def new_page(browser, incidents, request):
    """Opens a fresh page, for tests of loading, themes or devices. Keywords go to Playwright's `new_context`."""

    def new_page(**options):
        site = options.pop("base_url", None) or request.getfixturevalue("site")
        page = _watched_page(browser, site, incidents, **options)
        request.node.stash.setdefault(_LEAVING, []).append(page.context.close)
        return page

    return new_page


@pytest.fixture(scope="session")
def _shared_page(browser, site, _log):
    return _watched_page(browser, site, _log)


@pytest.fixture
def page(_shared_page, incidents, request):
    """One page for all tests, since loading Plotly costs more than most of them. Go to `/#/...` to keep it loaded."""
    page = _shared_page
    page.goto("/#/nowhere")
    expect(page.get_by_text("There is no such page")).to_be_visible()
    page.evaluate("() => [localStorage, sessionStorage].forEach((storage) => storage.clear())")
    incidents.under_way.clear()
    request.node.stash.setdefault(_LEAVING, []).append(lambda: _leave(page, incidents))
    return page


def _leave(page, log):
    page.goto("/#/nowhere")
    page.evaluate("document.querySelector('#patient button')?.click()")
    page.unroute_all(behavior="ignoreErrors")
    page.emulate_media(color_scheme="light")
    page.set_viewport_size(VIEWPORT)
    # A request that a test held back never ends, and nor does one from a page that was closed.
    for _ in range(_PATIENCE_MS // 20):
        if not log.under_way:
            break
        page.wait_for_timeout(20)
    log.outlasting |= {request.url for request in log.under_way}


@pytest.fixture
def workspace(page, rest, demo):
    """The demo bladder's workspace, at a known constraint."""
    return Workspace(page, rest, demo["Bladder"]["id"]).open(constraint="V40Gy <= 30%")
