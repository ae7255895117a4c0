"""With login on: signing in, each role's page, approval, refitting and the audit log."""

import os
import re
from contextlib import closing

import httpx
import pytest
from playwright.sync_api import expect

from isorisk.store.store import Store
from tests.api.client import fitted, upload
from tests.browser.accessibility import check_both_looks, serious_findings
from tests.browser.workspace import Workspace
from tests.cli.server import running_server
from tests.service import synthetic

pytestmark = pytest.mark.browser

LIMIT = "V40Gy <= 50%"


@pytest.fixture(scope="module")
def store(browser, tmp_path_factory):
    with closing(Store(tmp_path_factory.mktemp("department"))) as store:
        yield store


@pytest.fixture(scope="module")
def tokens(store):
    return {role: store.tokens.create(f"<b>{role}</b>", role, "test") for role in ("planner", "physicist")}


@pytest.fixture(scope="module")
def department(store, tokens):
    with running_server(store.folder, env=os.environ | {"ISORISK_LOGIN": "true"}) as server:
        yield server.url


@pytest.fixture(scope="module")
def physics(department, tokens):
    """REST, as the physicist."""
    headers = {"Authorization": f"Bearer {tokens['physicist']}"}
    with httpx.Client(base_url=f"{department}api/v1", headers=headers, timeout=30, trust_env=False) as client:
        yield client


@pytest.fixture
def drafts(physics):
    """The ids of two models for one organ and endpoint."""
    cohort = upload(physics, {"cohort.csv": synthetic.table()}).raise_for_status().json()["id"]
    spec = synthetic.SPEC.model_dump(mode="json")
    ids = [fitted(physics, cohort_id=cohort, **spec | {"covariates": each})["id"] for each in (["Age"], [])]
    yield ids
    for model_id in ids:
        physics.post(f"/models/{model_id}/retire")
    physics.delete(f"/cohorts/{cohort}").raise_for_status()


@pytest.fixture
def page(new_page, department, incidents):
    incidents.expected.append("status of 401")
    return new_page(base_url=department)


def sign_in(page, token):
    page.get_by_label("Access token").fill(token)
    page.get_by_role("button", name="Sign in").click()


def link(page, name):
    return page.get_by_role("link", name=name, exact=True)


def test_a_planner_has_approved_models_only(page, physics, tokens, drafts, incidents):
    approved, draft = drafts
    page.goto("/#/")
    sign_in(page, "no such token")
    expect(page.get_by_role("alert")).to_contain_text("unknown or was revoked")
    assert serious_findings(page) == []
    sign_in(page, tokens["planner"])
    expect(page.get_by_text("No model is approved yet")).to_be_visible()
    expect(page.get_by_role("banner")).to_contain_text("<b>planner</b> · planner")
    for path in ("cohorts", "upload", "audit", "protocols/new"):
        page.goto(f"/#/{path}")
        expect(page.get_by_text("This page is for physicists")).to_be_visible()

    physics.post(f"/models/{approved}/approve").raise_for_status()
    forbidden = page.locator(
        "a[href*=cohorts], a[href*=upload], a[href*=audit], a[href*=families], a[href*=maps]"
    ).or_(page.get_by_role("button", name=re.compile("Delete|Retire|Approve|Fit|Apply")))
    for path, shown in [
        ("models", "approved by <b>physicist</b> (token)"),
        (f"models/{approved}/trust", "In use: approved by"),
        (f"models/{approved}/diagnostics", "Effective sample size"),
        (f"models/{approved}/validation", "Deviance per patient"),
        (f"models/{approved}/report?external=another", "None is part of this card"),
    ]:
        page.goto(f"/#/{path}")
        expect(page.get_by_role("main")).to_contain_text(shown)
        expect(forbidden).to_have_count(0)
    workspace = Workspace(page, physics, approved).open(pin=[f"{each}:{LIMIT}" for each in drafts])
    expect(workspace.pinned.locator("tbody tr")).to_have_count(1)
    expect(workspace.pinned).to_contain_text("a model that is a draft, or was retired")
    expect(page.locator(".trust-strip")).to_contain_text("Dose-response")
    expect(page.locator(".profile")).to_have_attribute("data-status", "answered")
    assert incidents.unexpected() == []

    # Retired while it is open: its contours and pins go with its answer.
    incidents.expected.append("status of 403")
    physics.post(f"/models/{approved}/retire").raise_for_status()
    workspace.type("V30Gy <= 60%")
    expect(page.get_by_text("not approved for planning")).to_be_visible()
    expect(page.get_by_text("has been retired")).to_be_visible()
    expect(page.locator(".workspace")).to_have_count(0)
    page.goto(f"/#/models/{draft}")
    expect(page.get_by_text("This model is a draft")).to_be_visible()


def test_a_link_outlives_a_session_and_nothing_passes_to_the_next_user(page, tokens, drafts):
    page.goto(f"/#/models/{drafts[0]}?constraint={LIMIT}")
    sign_in(page, tokens["physicist"])
    expect(page.locator(".verdict-box")).to_contain_text("V40Gy ≤ 50%")
    page.get_by_role("textbox", name="Constraint").focus()
    page.context.clear_cookies()
    page.keyboard.press("Enter")  # A request that was under way may have met the refusal first.
    expect(page.get_by_text("Your session has ended")).to_be_visible()
    expect(page.locator(".verdict-box")).to_have_count(0)
    sign_in(page, tokens["physicist"])
    expect(page.locator(".verdict-box")).to_contain_text("V40Gy ≤ 50%")

    link(page, "Scorecard").click()
    page.get_by_role("button", name="Try two synthetic plans").click()
    expect(page.get_by_role("region", name="Current patient")).to_contain_text("Age 70")
    page.get_by_role("button", name="Sign out").click()
    expect(page.get_by_role("heading", name="Sign in")).to_be_visible()
    assert (page.context.cookies(), page.evaluate("sessionStorage.length")) == ([], 0)
    page.goto(f"/#/models/{drafts[0]}/plans")
    sign_in(page, tokens["physicist"])
    expect(page.get_by_text("Drop one patient's plans")).to_be_visible()
    expect(page.get_by_role("region", name="Current patient")).to_have_count(0)


def test_a_physicist_approves_replaces_retires_and_reads_the_log(page, physics, tokens, drafts, incidents):
    first, second = drafts
    heading, questions = page.get_by_role("heading", level=1), []

    def answer(button, yes):
        with page.expect_event("dialog") as asked:
            page.once("dialog", lambda dialog: dialog.accept() if yes else dialog.dismiss())
            page.get_by_role("button", name=button).click()
        questions.append(asked.value.message)

    def states():
        return [physics.get(f"/models/{each}").json()["approval"]["state"] for each in drafts]

    page.goto(f"/#/models/{first}/trust")
    sign_in(page, tokens["physicist"])
    expect(heading).to_contain_text("Draft")
    page.get_by_role("button", name="Approve").click()
    expect(heading).to_contain_text("Approved")
    link(page, "Details").click()
    expect(page.get_by_text("Retire it first")).to_be_visible()
    expect(page.get_by_role("button", name="Delete")).to_have_count(0)

    incidents.expected.append("status of 409")
    page.goto(f"/#/models/{second}/trust")
    answer("Approve", yes=False)
    assert "Age, 50 resamples; approved by <b>physicist</b>" in questions[0]
    assert states() == ["approved", "draft"]
    answer("Approve", yes=True)
    expect(heading).to_contain_text("Approved")
    assert states() == ["retired", "approved"]
    answer("Retire", yes=True)
    expect(page.get_by_text("Do not plan by it")).to_be_visible()

    link(page, "History in the audit log").click()
    actions = ["model retired", "model approved", "fit finished", "fit requested"]
    expect(page.get_by_role("group", name="Audit log").locator("tbody tr")).to_contain_text(actions)
    expect(page.get_by_role("cell", name="cohort uploaded")).to_have_count(0)
    link(page, "Show every entry").click()
    expect(page.get_by_role("cell", name="cohort uploaded").first).to_be_visible()
    expect(page.locator("b")).to_have_count(0)
    check_both_looks(page)
    link(page, "Models").click()
    page.get_by_role("main").locator("summary").click()
    expect(page.get_by_role("cell", name="retired by <b>physicist</b>")).to_have_count(2)
    expect(link(page, "Open the workspace")).to_have_count(0)


def test_a_damaged_or_missing_model_is_fitted_again(page, physics, store, tokens, drafts, incidents):
    damaged, missing = (next((store.folder / "models").glob(f"{each}*")) for each in drafts)
    damaged.write_bytes(b"damaged")
    missing.unlink()
    # Deleting a cohort empties the server's memory of models.
    spare = upload(physics, {"cohort.csv": synthetic.table(seed=1)}).json()["id"]
    physics.delete(f"/cohorts/{spare}").raise_for_status()
    # Of two requests for a damaged model, the later finds it out of use.
    incidents.expected += ["status of 500", "status of 409"]
    page.goto("/")
    sign_in(page, tokens["physicist"])
    expect(page.get_by_role("button", name="Sign out")).to_be_visible()
    for model_id, title in zip(drafts, ("must be fitted again", "is missing"), strict=True):
        page.goto(f"/#/models/{model_id}/protocol?protocol={LIMIT}")
        expect(page.get_by_text(title).first).to_be_visible()
        with page.expect_request(f"**/models/{model_id}/refit"):
            page.get_by_role("button", name="Fit again").click()
        expect(page.locator(".verdict-box")).to_contain_text("V40Gy ≤ 50%")
