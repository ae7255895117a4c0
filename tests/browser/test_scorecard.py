"""The scorecard, and the one patient that every page shares."""

import json
import re
import shutil
import subprocess

import httpx
import pytest
from playwright.sync_api import expect

from isorisk.simulation.demo_plans import Shape, demo_plans, synthetic_export
from tests.browser.accessibility import check_both_looks
from tests.cli.server import running_server
from tests.requirements import missing

pytestmark = pytest.mark.browser

PATIENT = {"Age": 71.375, "Diabetes": "yes", "Anticoagulants": "no"}
RESULTS = {"pass": "Pass", "variation": "Variation", "fail": "Fail"}


@pytest.fixture(scope="module")
def demo_site(browser, tmp_path_factory):
    """A demo of its own, since the models that other tests fit would take the rows of the demo's."""
    with running_server(tmp_path_factory.mktemp("store"), "--demo") as server:
        yield server.url


@pytest.fixture(scope="module")
def empty_site(browser, tmp_path_factory):
    with running_server(tmp_path_factory.mktemp("store")) as server:
        yield server.url


def opened(new_page, site):
    page = new_page(base_url=site)
    page.goto("/")
    return page


def drop(page, exports):
    page.get_by_label(re.compile("Drop one patient's plans|Add a plan")).set_input_files(
        [{"name": name, "mimeType": "text/plain", "buffer": content} for name, content in exports.items()]
    )


def settled(page):
    expect(page.get_by_role("button", name="Print")).to_be_enabled()
    return page.get_by_role("article", name="Scorecard")


def from_rest(site, exports, **request):
    files = [("files", each) for each in exports.items()]
    form = {"request": json.dumps(request)}
    reply = httpx.post(f"{site}api/v1/scorecards", files=files, data=form, trust_env=False, timeout=30)
    return reply.raise_for_status().json()


def printed(page, paper="Letter"):
    """The text of each page."""
    if not shutil.which("pdftotext"):
        missing("pdftotext")
    pdf = page.pdf(format=paper)
    text = subprocess.run(["pdftotext", "-", "-"], input=pdf, capture_output=True, check=True).stdout
    return [" ".join(each.split()) for each in text.decode().split("\f")[:-1]]


def figures(cell):
    return [float(each) for each in re.findall(r"-?\d+\.\d+", cell.replace("−", "-"))]


def percents(interval):
    return [100 * interval[end] for end in ("estimate", "lower", "upper") if interval[end] is not None]


def expect_the_numbers_of(card, sheet):
    """Each value and risk is REST's, rounded. Each margin and difference is near REST's, and adds up as shown."""
    rows = [row for organ in card["organs"] for row in (*organ["goals"], *organ["risks"])]
    shown = sheet.locator(".goal, .risk").evaluate_all(
        "(rows) => rows.map((row) => [...row.querySelectorAll('td')].map((cell) => cell.innerText))"
    )
    assert rows
    for row, texts in zip(rows, shown, strict=True):
        cells = [figures(text.replace("<0.1", "0.0")) for text in texts]
        own, changes = cells[: len(row["plans"])], cells[len(row["plans"]) :]
        if goal := row.get("goal"):
            wanted = [[cell["value"]] for cell in row["plans"]]
            gaps = [[cell["change"]] for cell in row["plans"][1:]]
            for cell, numbers in zip(row["plans"], own, strict=True):
                margin = numbers.pop()
                assert margin == pytest.approx(cell["margin"], abs=0.05001)
                assert abs(margin) == pytest.approx(abs(goal["limit"] - numbers[0]))
        else:
            wanted = [percents(cell["ntcp"]) for cell in row["plans"]]
            gaps = [percents(pair["difference"]) for pair in row["differences"] if pair["reference"] == "A"]
        assert own == [pytest.approx(each, abs=0.05001) for each in wanted]
        assert changes == [pytest.approx(each, abs=0.10001) for each in gaps]
        assert [each[0] for each in changes] == pytest.approx([each[0] - own[0][0] for each in own[1:]])
    results = [RESULTS[cell["result"]] for row in rows if "goal" in row for cell in row["plans"]]
    expect(sheet.locator(".goal .result")).to_have_text(results)
    sentence = card["summary"]["text"].replace("<=", "≤").replace(">=", "≥")
    expect(sheet.get_by_role("status")).to_have_text(sentence)


def test_two_clicks_print_the_demo_on_one_page_with_its_models_and_approvals(new_page, demo_site):
    models = httpx.get(f"{demo_site}api/v1/models", trust_env=False).json()
    page = opened(new_page, demo_site)
    page.evaluate("() => { window.print = () => { window.printed = true } }")
    expect(page.get_by_text("No plan at hand?")).to_be_visible()
    check_both_looks(page)
    page.get_by_role("button", name="Try two synthetic plans").click()
    page.get_by_role("button", name="Print").click()
    assert page.evaluate("window.printed")
    (text,) = printed(page)
    for part in ("Synthetic demo patient", "Age: 70", "Neither plan is safer", "Protocol demo, version 1"):
        assert part in text
    for model in models:
        assert re.search(f"Model {model['id']}: {model['organ']}[^;]*; not approved", text)
    expect(page.locator("html")).to_have_attribute("data-theme", "dark")
    page.set_viewport_size({"width": 1280, "height": 800})
    check_both_looks(page)


def test_every_number_is_rests_and_a_match_can_be_corrected(new_page, demo_site):
    page, exports = opened(new_page, demo_site), demo_plans()
    drop(page, exports)
    page.get_by_label("Protocol", exact=True).select_option("demo")
    expect(settled(page)).to_contain_text("Still to give: Age")
    page.get_by_label("Age", exact=True).fill("71.375")
    for name in ("Diabetes", "Anticoagulants"):
        page.get_by_role("radiogroup", name=name).get_by_label(PATIENT[name], exact=True).check()
    sheet, asked = settled(page), {"protocol_id": "demo", "patient": PATIENT}
    card = from_rest(demo_site, exports, **asked)
    expect_the_numbers_of(card, sheet)
    steps = [step["text"].replace(">=", "≥") for organ in card["organs"] for step in organ["steps"]]
    assert len(steps) == 4
    expect(sheet.get_by_role("region", name="What would help most").locator("li")).to_contain_text(steps)
    # The bladder's V40Gy <= 30%, on axes of 70 Gy and 100% that span 38 to 250 and 128 to 10.
    mark = sheet.get_by_role("img", name="DVH of Bladder").locator(".dvh-goal.fail").get_attribute("d")
    assert figures(mark)[:2] == pytest.approx([38 + 212 * 40 / 70, 128 - 118 * 0.3])

    page.get_by_label("Structure for Femur_Head_L in plan B").select_option(label="Rectum")
    corrected = from_rest(
        demo_site, exports, **asked, plans={"B": {"structures": {"Femur_Head_L": "Rectum"}}}
    )
    expect_the_numbers_of(corrected, settled(page))
    expect(sheet).to_contain_text("which is another organ")

    # A correction holds in the workspace, and one made there holds here.
    page.get_by_label("Structure for Bladder in plan B").select_option(label="Rectum")
    page.get_by_label("Structure for Bladder in plan A").select_option(label="Left out")
    settled(page).get_by_role("link", name="Risk of").first.click()
    expect(page.get_by_text("Bladder was left out by your choice")).to_be_visible()
    page.get_by_label("Plan to draw").select_option("B")
    expect(page.locator(".legends")).to_contain_text("Plan B, Rectum")
    page.get_by_label("Structure for Bladder").select_option(label="Femoral head R")
    expect(page.locator(".legends")).to_contain_text("Plan B, Femoral head R")
    page.get_by_role("link", name="Scorecard").click()
    expect(settled(page).locator(".organ", has_text="Femoral head R (chosen)")).to_contain_text("Bladder")

    page.route("**/scorecards", lambda route: None)
    page.get_by_label("Age", exact=True).fill("50")
    expect(page.get_by_role("button", name="Print")).to_be_disabled()
    assert "Plan A" not in " ".join(printed(page))


def test_one_patient_is_shared_kept_out_of_urls_and_cleared_everywhere(new_page, demo_site):
    models = httpx.get(f"{demo_site}api/v1/models", trust_env=False).json()
    bladder = next(model["id"] for model in models if model["organ"] == "Bladder")
    page, addresses = opened(new_page, demo_site), []
    page.on("request", lambda request: addresses.append(request.url))
    page.on("framenavigated", lambda frame: addresses.append(frame.url))
    banner = page.get_by_role("region", name="Current patient")
    traces = re.compile(r"71\.375|Zebedee|-sparing")

    def kept():
        return page.evaluate("JSON.stringify([localStorage, sessionStorage, history.state, document.title])")

    def shown():
        values = "[...document.querySelectorAll('input')].map(({ value }) => value).join()"
        return page.content() + page.evaluate(values)

    drop(page, demo_plans())
    banner.get_by_label("Patient").fill("Zebedee")
    page.get_by_label("Age", exact=True).fill("71.375")
    page.goto(f"/#/models/{bladder}?constraint=V40Gy <= 30%25")
    expect(page.get_by_label("Plan to draw")).to_contain_text("rectum-sparing")
    page.get_by_role("button", name="For a patient like this").click()
    dialog = page.get_by_role("dialog")
    expect(dialog.get_by_label("Age")).to_have_value("71.375")
    dialog.get_by_label("Diabetes").select_option("yes")
    with page.expect_response("**/surface") as surface:
        dialog.get_by_role("button", name="Show answers").click()
    assert "Diabetes = yes" in surface.value.json()["population"]
    expect(banner).to_contain_text("Diabetes yes")
    expect(page.locator(".answer")).to_have_attribute("data-status", "answered")
    page.get_by_role("button", name="Pin", exact=True).click()
    expect(page.get_by_role("region", name="Pinned constraints")).to_contain_text("Diabetes = yes")
    check_both_looks(page)
    link = page.url
    assert traces.search(shown())
    assert not traces.search(kept())

    banner.get_by_role("button", name="New patient").click()
    expect(page.get_by_text("Answers are for the whole cohort")).to_be_visible()
    expect(page.get_by_role("button", name="Pin", exact=True)).to_be_enabled()
    expect(page.get_by_role("button", name="Pinned (")).to_have_count(0)
    expect(banner).to_have_count(0)
    assert not traces.search(shown() + kept())
    page.goto(f"/#/models/{bladder}/plans")
    expect(page.get_by_text("Drop one patient's plans")).to_be_visible()
    page.goto(link)
    expect(page.get_by_role("alert")).to_contain_text("no longer open")
    page.get_by_role("link", name="Scorecard").click()
    drop(page, demo_plans())
    expect(settled(page)).to_contain_text(re.compile("Still to give: Age.*Diabetes"))
    expect(banner.get_by_label("Patient")).to_have_value("")
    assert any("/surface" in each for each in addresses)
    assert not [each for each in addresses if traces.search(each) or "Diabetes" in each]


def test_another_patients_plan_is_refused_and_inherits_nothing(new_page, demo_site, incidents):
    incidents.expected.append("status of 422")
    page, (first, second) = opened(new_page, demo_site), demo_plans().values()
    drop(page, {"first.txt": first})
    page.get_by_label("Age", exact=True).fill("70")
    other = second.replace(b"SYNTHETIC-DEMO", b"SYNTHETIC-OTHER")
    drop(page, {"second.txt": other})
    expect(page.get_by_role("alert")).to_contain_text("2 patients: files 1 and 2")
    page.get_by_role("button", name="Remove first.txt").click()
    expect(settled(page)).to_contain_text("rectum-sparing")
    expect(page.get_by_label("Age", exact=True)).to_have_value("")
    drop(page, {"third.txt": other})
    expect(settled(page).locator(".plan-name")).to_contain_text(["second.txt", "third.txt"])


@pytest.mark.public_data
def test_a_real_export_gets_published_risks_on_an_empty_store(new_page, empty_site, public_data):
    exports = {"plan.txt": (public_data / "exports/eclipse/prostate_reldose.dvh.txt").read_bytes()}
    page = opened(new_page, empty_site)
    drop(page, exports)
    page.get_by_label("Number of fractions").fill("39")
    sheet, card = settled(page), from_rest(empty_site, exports, fractions=39)
    expect_the_numbers_of(card, sheet)
    (rectum,) = (row for organ in card["organs"] for row in organ["risks"] if "michalski" in row["model_id"])
    assert 0 < rectum["plans"][0]["ntcp"]["estimate"] < 1
    expect(sheet).to_contain_text("Published, not validated here")
    expect(sheet).to_contain_text(rectum["plans"][0]["conversion"]["text"])
    check_both_looks(page)


def test_head_and_neck_plans_get_the_dutch_comparison_and_one_page(new_page, empty_site):
    organs = ["Parotid_L", "Parotid_R", "Glnd_Submand_L", "Glnd_Submand_R", "Cavity_Oral"]
    organs += ["Musc_Constrict_S", "Musc_Constrict_M", "Musc_Constrict_I"]
    organs += ["SpinalCord", "Brainstem", "Larynx", "Mandible"]
    goals = "\n".join(f"{organ}: Dmean <= 30Gy" for organ in ["Parotids", *organs])
    saved = httpx.post(f"{empty_site}api/v1/protocols", json={"name": "Neck", "text": goals}, trust_env=False)
    asked = {"protocol_id": saved.json()["id"], "fractions": 30}
    exports = {
        f"{name}.txt": synthetic_export(name, dict.fromkeys(organs, Shape(25, share, 55, 2)), bin_gy=0.5)
        for name, share in (("Photons", 0.6), ("Protons", 0.2), ("Arcs", 0.5))
    }
    page, patient = opened(new_page, empty_site), {}
    drop(page, exports)
    page.get_by_label("Protocol", exact=True).select_option(asked["protocol_id"])
    page.get_by_label("Number of fractions", exact=True).fill("30")
    for need in from_rest(empty_site, exports)["needs"]:
        if need["kind"] == "category":
            patient[need["name"]] = need["levels"][0]
            page.get_by_label(need["name"], exact=True).select_option(need["levels"][0])
    comparison = page.get_by_role("group", name="Photons against protons")
    for proton_plan, gain in ((None, "most_gain"), ("B", "difference")):
        page.get_by_label("Proton plan").select_option(proton_plan or "")
        card = from_rest(
            empty_site, exports, patient=patient, **asked, published={"proton_plan": proton_plan}
        )
        expect_the_numbers_of(card, settled(page))
        rows = comparison.locator("tbody tr").all_inner_texts()
        for row, each in zip(rows[:4], card["protons"]["endpoints"], strict=True):
            risks = [each[kind]["ntcp"] for kind in ("photon", "proton") if each[kind]]
            wanted = [100 * value for value in (*risks, each["gain"][gain], each["gain"]["threshold"])]
            assert figures(row) == pytest.approx(wanted, abs=0.10001)
            assert not proton_plan or figures(row)[2] == pytest.approx(figures(row)[0] - figures(row)[1])
        gains = [figures(row)[-2] for row in rows]
        assert gains[4] == pytest.approx(gains[0] + gains[2])
    for paper in ("A4", "Letter"):
        (text,) = printed(page, paper)
        assert card["protons"]["message"] in text
        assert "Parotid_L + Parotid_R is the two combined by volume" in text
