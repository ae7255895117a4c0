"""The library of published models, their validation, QUANTEC in the workspace, and the model card's comparison."""

import json
import re
from pathlib import Path

import pytest
from isorisk.api.routes.published import NewEntry
from playwright.sync_api import expect

from tests.api.client import fitted, upload
from tests.browser.accessibility import check_both_looks
from tests.browser.workspace import Workspace, percent

pytestmark = pytest.mark.browser

BOOMSMA, BURMAN = "thyroid_boomsma_2012", "bladder_burman_1991"
PLACES = {"observed_to_expected": 2, "calibration_slope": 2, "auc": 3, "brier": 4}


@pytest.fixture(autouse=True)
def _library_as_it_was(rest):
    yield
    for entry in rest.get("/published-models").json():
        if not entry["built_in"]:
            rest.post(f"/published-models/{entry['id']}/disable").raise_for_status()
            rest.delete(f"/published-models/{entry['id']}").raise_for_status()


def button(within, name):
    return within.get_by_role("button", name=name)


def rows(within, table):
    return within.get_by_role("group", name=table).locator("tbody tr")


def expect_scores(row, scores):
    """The row's last four cells are these scores, with their limits."""
    expect(row).to_be_visible()
    for text, (name, places) in zip(row.locator("td").all_inner_texts()[-4:], PLACES.items(), strict=True):
        shown = [float(each) for each in re.findall(r"-?\d+\.\d+", text.replace("−", "-"))]
        wanted = [scores[name][part] for part in ("estimate", "lower", "upper")]
        assert shown == pytest.approx(wanted, abs=0.501 * 10**-places), name


def traces(page, label):
    """By name, each series' x and y as Plotly has them."""
    graph = page.get_by_role("img", name=label)
    expect(graph.locator(".legend")).to_be_visible()
    return graph.evaluate("({data}) => Object.fromEntries(data.map(({name, x, y}) => [name, [x, y]]))")


def test_the_library_marks_its_models_and_a_physicist_enables_one(page, rest):
    library = rest.get("/published-models").json()
    page.goto("/#/published")
    models = rows(page, "Published models")
    expect(models).to_have_count(len(library))
    expect(models.filter(has_text="Historical")).to_have_count(sum(each["historical"] for each in library))
    expect(models.filter(has_text="Single source")).to_have_count(sum(not e["confirmed"] for e in library))
    page.get_by_label("Find").fill("lung appelt")
    expect(models).to_have_count(1)
    check_both_looks(page)

    path = "/published-models/lung_appelt_2014"
    page.once("dialog", lambda dialog: dialog.dismiss())
    button(models, "Enable").click()
    assert not rest.get(path).json()["enabled"]
    page.once("dialog", lambda dialog: dialog.accept())
    button(models, "Enable").click()
    expect(models.get_by_role("status")).to_have_text("Enabled")
    entry = rest.get(path).json()
    assert entry["enabled"]

    models.get_by_role("link").click()
    for name in ("population", "citation", "checked"):
        expect(page.get_by_role("region", name="Source")).to_contain_text(entry[name])
    expect(page.get_by_text("Equivalent dose in 35 fractions, α/β 3 Gy")).to_be_visible()
    formula = entry["formula"]
    values = [f"{formula['d50_gy']} Gy", *map(str, [formula["gamma50"], *formula["odds_ratios"].values()])]
    expect(rows(page, "Parameters").locator(".numeric")).to_have_text(values)
    button(page, "Disable").click()
    expect(page.get_by_text("Disabled", exact=True)).to_be_visible()
    assert not rest.get(path).json()["enabled"]


def test_the_confirmed_models_that_are_shown_are_enabled_at_once(page, rest):
    def enabled():
        return {each["id"] for each in rest.get("/published-models").json() if each["enabled"]}

    before = enabled()
    bladder, elsewhere = {"bladder_burman_1991", "bladder_cheung_2007"}, "heart_darby_2013"
    for entry in (*bladder, elsewhere):
        rest.post(f"/published-models/{entry}/disable").raise_for_status()
    page.goto("/#/published?find=bladder")
    page.once("dialog", lambda dialog: dialog.accept())
    button(page, "Enable the 2 confirmed models shown").click()
    expect(button(page, "confirmed models shown")).to_have_count(0)
    assert enabled() == before - {elsewhere}
    rest.post(f"/published-models/{elsewhere}/enable").raise_for_status()


def test_a_planner_reads_the_library_and_is_offered_no_change(new_page, rest):
    page = new_page()
    planner = rest.get("/session").json() | {"role": "planner", "via": "token"}
    page.route("**/api/v1/session", lambda route: route.fulfill(json=planner))
    page.goto("/#/published/quantec-constraints")
    rates = [each["rate"] or "none given" for each in rest.get("/quantec").json()]
    expect(rows(page, "QUANTEC constraints").locator(".numeric")).to_have_text(rates)
    page.get_by_role("link", name="NTCP models").click()
    changes = page.get_by_role("main").get_by_text(re.compile("^(Enable|Disable|Add a model|Validate.*)$"))
    expect(rows(page, "Published models").first).to_be_visible()
    expect(changes).to_have_count(0)
    page.get_by_role("link", name="Boomsma").click()
    expect(page.get_by_text("the first in this order is used")).to_be_visible()
    expect(page.get_by_role("region", name="Source")).to_be_visible()
    expect(changes).to_have_count(0)
    page.goto("/#/published/add-model")
    expect(page.get_by_text("This page is for physicists")).to_be_visible()


def test_a_model_is_added_from_a_form_and_from_its_file_with_faults_in_place(page, rest, incidents):
    incidents.expected += ["status of 422", "status of 409"]
    page.goto("/#/published/add-model")
    page.get_by_label("Form", exact=True).select_option("logistic")
    page.get_by_label("Fractionation").select_option("conventional")
    page.get_by_label("Dose scale").select_option("eqd2")
    typed = {
        "Name": "<b>Synthetic</b> model",
        "Endpoint": "Bleeding",
        "Complication": "bleeding",
        "Intercept": "-4",
        "Organ": "Rectum",
        "Metric": "V60Gy",
        "Coefficient": "-0.05",
        "α/β (Gy)": "300",
        "Population": "None",
        "Citation": "None: the numbers are invented",
        "How its numbers were checked": "Not checked",
    }
    for label, text in typed.items():
        page.get_by_label(label, exact=True).fill(text)
    button(page, "Add a yes/no factor").click()
    page.get_by_label("Factor", exact=True).fill("diabetes")
    page.get_by_label("Coefficient if yes").fill("0.4")
    button(page, "Add to the library").click()
    coefficient, ratio = (page.get_by_label(each, exact=True) for each in ("Coefficient", "α/β (Gy)"))
    expect(coefficient).to_have_accessible_error_message(re.compile("greater than or equal to 0"))
    expect(ratio).to_have_accessible_error_message(re.compile("100"))
    check_both_looks(page)
    coefficient.fill("0.05")
    ratio.fill("3")
    button(page, "Add to the library").click()
    expect(page.get_by_role("heading", level=1)).to_contain_text("<b>Synthetic</b> model")
    added = rest.get("/published-models/b_synthetic_b_model").json()
    assert (added["enabled"], added["dose_scale"]) == (
        False,
        {"alpha_beta_gy": 3, "fraction_gy": 2, "fractions": None},
    )
    assert (added["formula"]["intercept"], added["formula"]["factors"]) == (-4, {"diabetes": 0.4})
    assert added["formula"]["doses"] == [
        {"organs": ["Rectum"], "metric": "V60Gy", "sqrt": False, "coefficient": 0.05}
    ]

    with page.expect_download() as download:
        button(page, "Save as a file").click()
    saved = json.loads(Path(download.value.path()).read_bytes())
    page.goto("/#/published/add-model")
    page.get_by_role("radio", name="From a file").check()
    for content, fault in [
        ("{", "not valid JSON"),
        (json.dumps(saved | {"formula": {"form": "lkb", "td50_gy": 80, "m": 0, "n": 1}}), "formula.m: "),
        (json.dumps(saved), "Choose another id"),
    ]:
        file = {"name": "model.json", "mimeType": "application/json", "buffer": content.encode()}
        page.locator("input[type=file]").set_input_files(file)
        expect(page.get_by_label("Its content")).to_have_value(content)
        button(page, "Add to the library").click()
        expect(page.get_by_role("alert")).to_contain_text(fault)
    page.get_by_label("Its content").fill(json.dumps(saved | {"id": "synthetic_copy"}))
    button(page, "Add to the library").click()
    expect(page).to_have_url(re.compile("synthetic_copy$"))
    assert rest.get("/published-models/synthetic_copy").json()["formula"] == added["formula"]
    page.once("dialog", lambda dialog: dialog.accept())
    button(page, "Delete").click()
    expect(page).to_have_url(re.compile("published$"))
    assert rest.get("/published-models/synthetic_copy").status_code == 404


@pytest.fixture
def thyroid(rest, public_data):
    table = (public_data / "cohorts/thyroid/thyroid.csv").read_bytes()
    return upload(rest, {"thyroid.csv": table}, name="Thyroid").raise_for_status().json()["id"]


@pytest.mark.public_data
def test_boomsma_is_validated_updated_and_approved_on_the_thyroid_cohort(page, rest, thyroid):
    page.goto("/#/published?find=boomsma")
    page.get_by_role("link", name="Boomsma").click()
    page.get_by_role("link", name="Validate and update").click()
    page.get_by_label("Cohort", exact=True).select_option(thyroid)
    page.get_by_label("Endpoint", exact=True).fill("g1_event")
    page.get_by_label("Follow-up time").select_option("g1_time")
    page.get_by_label("Horizon").fill("2")
    button(page, "Validate").click()
    check = {"cohort_id": thyroid, "outcome": "g1_event", "time": "g1_time", "horizon": 2}
    found = rest.post(f"/published-models/{BOOMSMA}/validation", json=check).raise_for_status().json()
    result = page.get_by_role("region", name="Result")
    expect(result.locator("[role=status] strong")).to_have_text(["47.7%", percent(found["observed_risk"])])
    expect(result).to_contain_text(found["message"])
    expect_scores(rows(page, "Scores"), found["scores"])
    groups = found["scores"]["calibration"]
    assert traces(page, "Observed against predicted")["This model"] == [
        [100 * each["predicted"] for each in groups],
        [100 * each["observed"]["estimate"] for each in groups],
    ]
    benefit = traces(page, "Net benefit")["This model"][1]
    assert benefit == [100 * each["published"] for each in found["decision_curve"]]
    needed = [f"{found['sample_size'][aim]:,}" for aim in ("to_validate", "to_develop")]
    expect(rows(page, "Patients needed").locator("td:nth-child(2)")).to_have_text(needed)
    expect(page.get_by_role("radio", name="Refit Advised")).to_be_checked()

    page.get_by_role("radio", name="Recalibrate").check()
    expect(page.get_by_text("not what the closed test advises")).to_be_visible()
    button(page, "Make the updated model").click()
    made = page.get_by_role("region", name="Updated model")
    button(made, "Approve").click()
    expect(made.get_by_role("status")).to_have_text("Enabled")
    (entry,) = (each for each in rest.get("/published-models").json() if not each["built_in"])
    assert (entry["enabled"], entry["formula"]) == (True, found["updates"][2]["formula"])
    check_both_looks(page)

    page.get_by_label("Horizon").fill("3")
    expect(result).to_be_hidden()


def test_a_local_model_stands_beside_the_published_one_here_and_on_its_card(page, rest, demo):
    model = demo["Bladder"]
    page.goto(f"/#/published/{BURMAN}/validate?cohort={model['cohort_id']}")
    page.get_by_label("Beside a local model").select_option(model["id"])
    button(page, "Validate").click()
    found = rest.post(f"/published-models/{BURMAN}/validation", json={"model_id": model["id"]}).json()
    for row, scores in enumerate((found["scores"], found["local"])):
        expect_scores(rows(page, "Scores").nth(row), scores)
    benefit = traces(page, "Net benefit")["Local model"][1]
    assert benefit == [100 * each["local"] for each in found["decision_curve"]]

    with page.expect_response("**/report", timeout=120_000) as reply:
        page.goto(f"/#/models/{model['id']}/report")
    card = reply.value.json()
    cohort, compared = card["cohort"], card["published"][0]
    section, beside = (
        page.get_by_role("region", name="Comparison with published"),
        f"Scores beside {compared['name']}",
    )
    expect(section.get_by_role("definition")).to_have_text([compared["published_endpoint"], "GU grade ≥ 2"])
    expect(section.get_by_role("columnheader")).to_have_text(["Model", "AUC"])
    expect(section).not_to_contain_text(found["message"])
    section.get_by_role("checkbox", name=compared["published_endpoint"]).check()
    button(section, "Compare again").click()
    expect(section).to_contain_text(found["message"])
    expect_scores(rows(page, beside).first, compared["validation"]["scores"])
    expect_scores(rows(page, "Performance by subgroup").first, cohort["subgroups"][0]["scores"])
    expect(page.get_by_role("region", name="Sample size")).to_contain_text(cohort["sample_size"]["message"])
    table_one = (
        rows(page, "Cohort characteristics").filter(has_text="median (IQR)").locator("td:nth-child(2)")
    )
    medians = sorted(float(cell.split()[0]) for cell in table_one.all_inner_texts())
    assert medians == pytest.approx(sorted(each["median"] for each in cohort["measurements"]), abs=0.051)


def test_each_input_is_taken_from_where_the_form_says(page, rest, demo):
    formula = {
        "form": "logistic",
        "intercept": -4,
        "doses": [{"organs": ["Rectum"], "coefficient": 0.05}],
        "numbers": {"years": 0.01},
        "factors": {"elderly": 0.3, "smoker": 0.2},
        "categories": {"stage": {"early": 0, "late": 0.4}},
    }
    entry = NewEntry.model_config["json_schema_extra"]["examples"][0] | {"formula": formula}
    rest.post("/published-models", json=entry).raise_for_status()
    model = demo["Rectum"]
    page.goto(f"/#/published/{entry['id']}/validate?cohort={model['cohort_id']}")
    page.get_by_label("Beside a local model").select_option(model["id"])
    for label, choice in {
        "Structure for Rectum": "Rectum",
        "Years": "Column Age",
        "Elderly": "A comparison…",
        "Smoker": "Every patient: yes",
        "Stage": "Every patient: late",
        "Number of fractions": "One number for every patient…",
    }.items():
        page.get_by_label(label, exact=True).select_option(label=choice)
    page.get_by_label("as a comparison").fill("Age > 63")
    page.get_by_label("Fractions, for every patient").fill("30")
    with page.expect_response("**/validation") as reply:
        button(page, "Validate").click()
    assert reply.value.request.post_data_json == {
        "model_id": model["id"],
        "structures": {"Rectum": ["Rectum"]},
        "columns": {"years": "Age", "elderly": "Age > 63"},
        "assume": {"smoker": "yes", "stage": "late"},
        "fractions": 30,
    }
    expect_scores(rows(page, "Scores").first, reply.value.json()["scores"])


def test_one_click_sets_a_quantec_constraint_beside_its_published_rate(page, rest, demo):
    workspace = Workspace(page, rest, demo["Rectum"]["id"]).open(constraint="V40Gy <= 30%")
    limits = rest.get(f"/models/{workspace.model_id}/quantec", params={"effects": True}).json()
    limit = next(each for each in limits if each["on_plane"])
    mark = button(page, f"QUANTEC {limit['constraint'].replace('<=', '≤')}")
    box = mark.bounding_box()
    centre = [box["x"] + box["width"] / 2, box["y"] + box["height"] / 2]
    assert centre == pytest.approx(workspace.pixel(limit["dose_gy"], 100 * limit["volume"]), abs=1.5)
    mark.click()
    workspace.expect_answer(limit["constraint"])
    note = page.get_by_role("note", name="Beside QUANTEC")
    expect(note).to_contain_text(limit["rate"])
    expect(note).to_contain_text(percent(limit["effect"]["ntcp_constrained"]["estimate"]))

    button(page, "Show their effects here").click()
    verdicts = [each["effect"]["verdict"].capitalize() for each in limits]
    expect(rows(page, "QUANTEC's constraints").locator(".verdict")).to_have_text(verdicts)
    check_both_looks(page)
    workspace.type("V40Gy <= 30%")
    expect(note).to_be_hidden()
    page.get_by_role("checkbox", name="On the plot").uncheck()
    expect(mark).to_have_count(0)


@pytest.fixture
def timed(rest, rich_cohort):
    """The id of an ensemble, which answers at other horizons than its own."""
    spec = {"organ": "Bladder", "outcome": "Toxicity", "time": "Years", "horizon": 3, "bootstrap": 50}
    return fitted(rest, cohort_id=rich_cohort, **spec)["id"]


def test_quantecs_effects_are_those_at_the_horizon_that_is_shown(page, rest, timed):
    limits = rest.get(f"/models/{timed}/quantec", params={"effects": True, "horizon": 2}).json()
    Workspace(page, rest, timed).open(constraint=limits[0]["constraint"], horizon=2)
    expect(page.get_by_role("note", name="Beside QUANTEC")).to_contain_text("Years = 2")
    with page.expect_response(re.compile("effects=true")) as reply:
        button(page, "Show their effects here").click()
    assert reply.value.json() == limits
    expect(page.get_by_role("region", name="QUANTEC")).to_contain_text("Years = 2")


def test_an_inconclusive_answer_says_how_many_more_patients_would_settle_it(page, rest, demo):
    model_id, among = demo["Bladder"]["id"], {"subgroup": "Diabetes == yes"}
    questions = ({"constraint": f"V40Gy <= {volume}%", **among} for volume in range(90, 30, -5))
    replies = (rest.get(f"/models/{model_id}/patients-needed", params=each).json() for each in questions)
    needed = next(each for each in replies if each["more_patients"])
    workspace = Workspace(page, rest, model_id).open(constraint=needed["effect"]["constraint"], **among)
    button(page, "How many more patients").click()
    answer = page.locator(".patients-needed")
    expect(answer).to_contain_text(needed["message"])
    expect(answer).to_contain_text(f"{needed['more_for_even_chance']:,} more")
    workspace.type("V40Gy <= 100%")
    expect(answer).to_be_hidden()
