"""A physicist's review: settle an upload, revise it, and read files again."""

import re

import pytest
from playwright.sync_api import expect

from tests.browser.accessibility import check_both_looks
from tests.service.synthetic import plan_export

pytestmark = pytest.mark.browser

CURVE = [(0, 100), (30, 50), (60, 0)]
TABLE = b"ID,Toxicity,Fractions\nP1,1,30\nP2,0,20\nP3,0,30\nP4,1,25\n"


def export(patient, structure="Bladder", plan=b"Pelvis", scale=1):
    curve = [(scale * dose, volume) for dose, volume in CURVE]
    return plan_export({structure: curve}, patient).replace(b"Pelvis", plan)


def pick(page, files):
    page.locator("input[type=file]").set_input_files(
        [{"name": name, "mimeType": "", "buffer": content} for name, content in files.items()]
    )


@pytest.fixture
def upload(page, rest):
    """Uploads files in the page, and returns the cohort's REST path."""

    def upload(files):
        page.goto("/#/upload")
        pick(page, files)
        page.get_by_label("Cohort name").fill("Synthetic review")
        page.get_by_role("button", name="Upload").click()
        expect(page).to_have_url(re.compile("/review$"))
        return re.search(r"/cohorts/\w+", page.url)[0]

    return upload


def test_questions_ids_doses_organs_and_eqd2_are_saved_as_one_revision(page, rest, upload):
    path = upload(
        {
            "Zzsynth.txt": export("P1"),
            "b.txt": export("P1", plan=b"Boost", scale=0.5),
            "c.txt": export("P2", "BLADDER", scale=100),
            "d.txt": export("X3", "<b>x</b>"),
            "e.txt": export("P4"),
            "t.csv": TABLE,
        }
    )
    expect(page.get_by_role("region", name="Checks")).to_contain_text("“Dose correction”")
    expect(page.get_by_role("radio", name="Pelvis in Zzsynth.txt")).to_be_visible()
    page.get_by_role("radio", name="Boost").check()
    page.get_by_label("ID of X3 in the table").fill("P3")
    page.locator(".finding", has_text="100 times too high").get_by_text("Decide on").click()
    page.get_by_label("Dose correction of P2").select_option("0.01")
    page.get_by_label("Organ of <b>x</b>").fill("Bladder")
    page.keyboard.press("Enter")
    expect(page.get_by_role("button", name="Separate <b>x</b>")).to_be_visible()
    page.get_by_label("Convert doses to EQD2").check()
    page.get_by_label("Each patient's fractions").select_option("Fractions")
    page.get_by_role("button", name="Save as revision 2").click()
    expect(page.get_by_role("alert")).to_contain_text("α/β")
    page.get_by_label("α/β of Bladder").fill("3")
    check_both_looks(page)

    page.get_by_role("link", name="Fit", exact=True).click()
    expect(page.get_by_text("Answer its 1 open question")).to_be_visible()
    page.get_by_role("link", name="Open the review").click()
    page.get_by_role("button", name="Save as revision 2").click()
    expect(page.get_by_text("4 patients · revision 2")).to_be_visible()
    expect(page.get_by_text("Unsaved choices")).to_be_hidden()
    expect(page.locator("b")).to_have_count(0)
    cohort, choices = rest.get(path).json(), rest.get(f"{path}/review").json()["choices"]
    assert (cohort["organs"], cohort["ready"]) == (
        [{"name": "Bladder", "patients": 4, "with_anatomy": 0, "with_prescription": 4}],
        True,
    )
    assert (choices["answers"], choices["dose_scale"]) == ({"plan:P1": "Boost"}, {"P2": 0.01})
    page.get_by_role("link", name="Fit", exact=True).click()
    expect(page.get_by_role("cell", name="EQD2, α/β = 3 Gy")).to_be_visible()


def test_held_files_are_read_again_with_a_unit_and_patients_are_added(page, rest, upload):
    unitless = b"ID,Organ,Dose,Volume (%)\nP2,Bladder,0,100\nP2,Bladder,100,50\nP2,Bladder,200,0\n"
    path = upload({"a.txt": export("P1"), "unitless.csv": unitless, "t.csv": TABLE})
    expect(page.get_by_role("region", name="Checks")).to_contain_text(
        "set “Dose unit” under “To choose from”"
    )
    page.get_by_role("link", name="Files", exact=True).click()
    page.get_by_role("button", name="Change Reading options").click()
    page.get_by_role("button", name="Add options for certain files").click()
    page.get_by_label("Only for files named").fill("unit*")
    page.get_by_label("Dose unit").last.select_option("cGy")
    page.get_by_role("button", name="See what would change").click()
    page.get_by_role("button", name="Save as revision 2").click()
    expect(page.get_by_text("2 patients · revision 2")).to_be_visible()
    assert [file["error"] for file in rest.get(f"{path}/review").json()["files"]] == [None] * 3

    page.get_by_role("link", name="Files", exact=True).click()
    page.get_by_role("button", name="Add or replace files").click()
    with page.expect_download() as template:
        page.get_by_role("button", name="Outcomes", exact=True).click()
    assert template.value.path().read_text().startswith("Patient ID,")
    pick(page, {f"more_{k}.txt": export(f"P{k}") for k in range(3, 40)})
    page.get_by_role("button", name="See what would change").click()
    page.get_by_role("button", name="Save as revision 3").click()
    expect(page.get_by_text("35 patients with curves but no outcome")).to_be_visible()
    page.get_by_role("link", name="Files", exact=True).click()
    expect(page.get_by_text("1 to 25 of 40")).to_be_visible()
    page.get_by_label("Search files").fill("more_39")
    expect(page.get_by_role("row")).to_have_count(2)
    page.get_by_role("link", name="Revisions").click()
    expect(page.get_by_role("row")).to_contain_text(["Revision", "Files added", "Files replaced", "Uploaded"])
