"""Making, approving and exporting protocols."""

import re

import pytest
from playwright.sync_api import expect

from tests.browser.accessibility import check_both_looks
from tests.service.synthetic import plan_export

pytestmark = pytest.mark.browser

FORMATS = {
    "varian_csv": "Varian CSV",
    "eclipse_goals": "Eclipse goals",
    "raystation": "RayStation script",
    "proknow": "ProKnow scorecard",
}


def goals(page):
    return page.get_by_role("textbox", name="Goals")


def save(page, rest):
    """The protocol as REST has it."""
    with page.expect_response(lambda response: response.status == 201) as saved:
        page.get_by_role("button", name="Save as a draft").click()
    expect(page.get_by_role("button", name="Approve")).to_be_visible()
    return rest.get(f"/protocols/{saved.value.json()['id']}").json()


def test_pasted_text_is_saved_versioned_approved_exported_and_retired(page, rest):
    page.goto("/#/protocols")
    page.get_by_role("link", name="New protocol").click()
    goals(page).fill("PTV: D95% >= 57Gy\nRectum: low")
    expect(page.get_by_role("alert")).to_contain_text("Line 2")
    expect(page.get_by_role("button", name="Save as a draft")).to_be_disabled()
    check_both_looks(page)
    goals(page).fill("PTV: V57Gy >= 100%\nRectum: V50Gy <= 15%, variation 20.25%")
    page.get_by_label("Name").fill("<b>Pelvis</b>")
    path = f"/protocols/{save(page, rest)['id']}"
    heading = page.get_by_role("heading", level=1)
    page.get_by_role("button", name="Approve").click()
    expect(heading).to_have_text("<b>Pelvis</b> Approved")

    page.get_by_role("link", name="Edit as a new version").click()
    goals(page).fill(goals(page).input_value().replace("15%", "12%"))
    save(page, rest)
    page.once("dialog", lambda dialog: dialog.accept())
    page.get_by_role("button", name="Approve").click()
    expect(heading).to_contain_text("Approved")
    saved = rest.get(path).json()
    assert [each["approval"]["state"] for each in saved["versions"]] == ["approved", "retired"]
    assert saved["objectives"] == ["V57Gy >= 100%", "V50Gy <= 12%"]

    for name, label in FORMATS.items():
        with page.expect_download() as download, page.expect_response(f"**{path}/export?*") as reply:
            page.get_by_role("button", name=label).click()
        written = reply.value.json()
        assert written["format"] == name
        assert download.value.path().read_bytes().decode() == written["content"]
        expect(page.get_by_role("status")).to_contain_text(f"holds {written['written']} of 2 goals")
        if name == "eclipse_goals":
            expect(page.get_by_role("row", name="Left out")).to_contain_text("PTV: V57Gy ≥ 100%")
            expect(page.get_by_role("row", name="To check")).to_contain_text("Rectum")
            expect(page.get_by_text(re.compile("tried in a planning system"))).to_have_count(1)
            check_both_looks(page)

    page.once("dialog", lambda dialog: dialog.accept())
    page.get_by_role("button", name="Retire").click()
    expect(page.get_by_text("Do not plan by it")).to_be_visible()
    page.get_by_role("link", name="Protocols").click()
    expect(page.get_by_role("row", name="<b>Pelvis</b>")).to_contain_text("retired")
    check_both_looks(page)


def test_a_wrong_file_erases_nothing_and_a_file_loses_a_goal_only_with_consent(page, rest):
    page.goto("/#/protocols/new")
    goals(page).fill("PTV: D95% >= 57Gy")
    page.get_by_label("Drop a protocol's file").set_input_files(
        {
            "name": "plan.txt",
            "mimeType": "text/plain",
            "buffer": plan_export({"Bladder": [(0, 100), (60, 0)]}),
        }
    )
    expect(page.get_by_text("No goal could be read from this file")).to_be_visible()
    expect(goals(page)).to_have_value("PTV: D95% >= 57Gy")

    content = b"Protocol: From a file\nRectum: V50Gy <= 15%\nBladder: unreadable"
    page.get_by_label("Drop a protocol's file").set_input_files(
        {"name": "goals.txt", "mimeType": "text/plain", "buffer": content}
    )
    expect(page.get_by_role("alert")).to_contain_text("Bladder: unreadable")
    page.get_by_role("button", name="Save as a draft").click()
    consent = page.get_by_label("Save without them")
    expect(consent).to_be_focused()
    consent.check()
    assert save(page, rest)["objectives"] == ["V50Gy <= 15%"]


def test_quantec_and_the_workspace_each_start_a_protocol(workspace, rest):
    page = workspace.page
    page.get_by_role("button", name="Save as protocol").click()
    page.get_by_label("Name").fill("From the workspace")
    assert "Bladder: V40Gy <= 30%" in save(page, rest)["text"]

    starting = rest.get("/quantec/protocols").json()[-1]["protocol"]
    page.goto("/#/protocols/new")
    page.get_by_label("Or start from QUANTEC").select_option(label=starting["name"])
    assert save(page, rest)["protocol"] == starting
