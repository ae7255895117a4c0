"""Retakes the manual's pictures: starts a server on the synthetic demo, and drives its page in Chromium.

Chromium is found on the PATH, or through ISORISK_CHROMIUM. Names on the command line take only those pictures.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlencode

from playwright.sync_api import Locator, Page, expect, sync_playwright

FOLDER = Path(__file__).parents[1] / "docs" / "pictures"
ISORISK = [sys.executable, "-m", "isorisk"]
WIDTH = 1280
SHORT_HEIGHT, HEIGHT, TALL_HEIGHT = 660, 860, 1130
TIMEOUT_MS = 60_000
# Plotly draws a moment after the data arrive, and says nothing when it is done.
SETTLING_MS = 1500
CHROMIUM_NAMES = ("chromium", "chromium-browser", "google-chrome", "chrome")
CHROMIUM_FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
]


def home(page: Page) -> Page:
    page.set_viewport_size({"width": WIDTH, "height": SHORT_HEIGHT})
    page.goto("/")
    expect(page.get_by_role("button", name="Try two synthetic plans")).to_be_visible()
    return page


def scorecard(page: Page) -> Page:
    page.goto("/")
    page.get_by_role("button", name="Try two synthetic plans").click()
    expect(page.get_by_role("article", name="Scorecard")).to_contain_text("Neither plan is safer")
    expect(page.get_by_role("button", name="Print")).to_be_enabled()
    return page


def workspace(page: Page) -> Page:
    page.goto(f"{_bladder_model(page)}?{urlencode({'constraint': 'V40Gy <= 30%'})}")
    expect(page.locator("[data-status=answered]:visible").first).to_be_visible()
    expect(page.get_by_role("slider").first).to_be_visible()
    return page


def finder(page: Page) -> Locator:
    workspace(page).get_by_role("button", name="Find limits").click()
    card = page.get_by_role("region", name="Find limits")
    card.get_by_role("button", name="Find", exact=True).click()
    expect(card.locator(".main-svg").first).to_be_visible()
    return card


def trust(page: Page) -> Page:
    page.set_viewport_size({"width": WIDTH, "height": SHORT_HEIGHT})
    page.goto(f"{_bladder_model(page)}/trust")
    expect(page.get_by_role("button", name="Approve", exact=True)).to_be_enabled()
    return page


def review(page: Page) -> Page:
    _upload_tutorial(page)
    page.get_by_role("link", name="Review").first.click()
    expect(page.get_by_text("Patients included")).to_be_visible()
    return page


def fit(page: Page) -> Page:
    """The form as the tutorial fills it in."""
    _upload_tutorial(page)
    page.get_by_role("link", name="Fit", exact=True).click()
    page.get_by_role("combobox", name="Organ").first.select_option("Bladder")
    page.get_by_role("combobox", name="Endpoint").first.select_option("GU grade")
    for covariate in ("Age", "Diabetes"):
        page.get_by_role("checkbox", name=covariate).first.check()
    page.get_by_label("Did past plans try to spare it?").select_option("true")
    expect(page.get_by_text("Complete the form")).to_be_hidden()
    expect(page.get_by_text("Updating…")).to_be_hidden()
    page.set_viewport_size({"width": WIDTH, "height": TALL_HEIGHT})
    page.evaluate("scrollTo(0, 0)")
    return page


# Those that upload a cohort come last, so that no other picture shows it.
PICTURES: tuple[Callable[[Page], Page | Locator], ...] = (
    home,
    scorecard,
    workspace,
    finder,
    trust,
    review,
    fit,
)


def _upload_tutorial(page: Page) -> None:
    page.goto("/#/upload")
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([*ISORISK, "demo-files", folder], check=True, capture_output=True)
        exports = shutil.make_archive(str(Path(folder, "exports")), "zip", folder, "exports")
        page.locator("input[type=file]").first.set_input_files([Path(exports), Path(folder, "toxicity.csv")])
        page.get_by_label("Cohort name").fill("Synthetic tutorial cohort")
        page.get_by_role("button", name="Upload", exact=True).click()
        expect(page).to_have_url(re.compile("/cohorts/"))


def _bladder_model(page: Page) -> str:
    models = page.request.get("/api/v1/models").json()
    return next(f"/#/models/{model['id']}" for model in models if model["organ"] == "Bladder")


@contextmanager
def _demo_server() -> Iterator[str]:
    """The address of a server with an empty store of its own. Settings could name a real one, so none is passed on."""
    environment = {name: value for name, value in os.environ.items() if not name.startswith("ISORISK_")}
    with tempfile.TemporaryDirectory() as store:
        command = [*ISORISK, "serve", "--demo", "--host", "127.0.0.1", "--port", "0", "--store", store]
        environment["ISORISK_LOG_LEVEL"] = "warning"
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment) as server:
            try:
                address = server.stdout and re.search(r"http://\S+", server.stdout.readline())
                if not address:
                    sys.exit("The server stopped before it was ready.")
                yield address[0]
            finally:
                server.terminate()


def main(names: list[str]) -> None:
    known = [picture.__name__ for picture in PICTURES]
    if set(names) - set(known):
        sys.exit(f"Choose among {', '.join(known)}.")
    chromium = os.environ.get("ISORISK_CHROMIUM") or next(
        filter(None, map(shutil.which, CHROMIUM_NAMES)), None
    )
    if not chromium:
        sys.exit("Put Chromium on the PATH, or set ISORISK_CHROMIUM.")
    expect.set_options(timeout=TIMEOUT_MS)
    with _demo_server() as address, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=CHROMIUM_FLAGS)
        for picture in (each for each in PICTURES if not names or each.__name__ in names):
            with browser.new_context(
                base_url=address,
                viewport={"width": WIDTH, "height": HEIGHT},
                color_scheme="light",
                reduced_motion="reduce",
            ) as context:
                context.set_default_timeout(TIMEOUT_MS)
                page = context.new_page()
                subject = picture(page)
                page.mouse.move(0, 0)
                page.wait_for_load_state("networkidle")
                page.wait_for_timeout(SETTLING_MS)
                subject.screenshot(path=FOLDER / f"{picture.__name__}.png")
                print(f"Wrote {picture.__name__}.png", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
