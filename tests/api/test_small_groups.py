"""What a planner is not shown. Each check first sees that a physicist is shown it."""

import io
import json
import math
import re
from urllib.parse import quote

import numpy as np
import pandas as pd
import pytest
from fastapi.testclient import TestClient
from scipy.special import expit

from isorisk.api.app import create_app
from isorisk.cohort.cohort import Cohort
from isorisk.service.cohorts.cohort_catalogue import add_cohort
from isorisk.service.context import Service, open_service
from isorisk.service.models.model_catalogue import request_model
from isorisk.service.settings import Settings
from tests.api.client import detail
from tests.service.synthetic import DOSE_GY, SPEC, plan_export

PATIENTS, USUAL = 120, "V40Gy <= 50%"
RARE = "Site = orbit"


def synthetic_cohort():
    """Two patients are 60. Seven have the rare site, the hottest plans and the event, and the worst grade."""
    rng = np.random.default_rng(0)
    middle_gy, age = np.linspace(20, 55, PATIENTS), rng.permutation([*range(45, 75), *range(61, 91)] * 2)
    volume = expit((middle_gy[:, None] - DOSE_GY) / 5)
    volume = (volume - volume[:, -1:]) / (volume[:, :1] - volume[:, -1:])
    rare = np.arange(PATIENTS) >= PATIENTS - 7
    event = (rng.random(PATIENTS) < expit((middle_gy - 40) / 8)) | rare
    clinical = {
        "Toxicity": 1.0 * event,
        "Grade": np.where(event, 2.0 + (np.arange(PATIENTS) >= PATIENTS - 8), rng.integers(0, 2, PATIENTS)),
        "Years": np.where(event, rng.uniform(0.2, 4, PATIENTS), rng.uniform(2, 6, PATIENTS)),
        "Age": 1.0 * age,
        "Smoker": rng.choice(["yes", "no"], PATIENTS),
        "Site": np.where(rare, "orbit", rng.choice(["larynx", "tongue"], PATIENTS)),
    }
    return Cohort.from_arrays(DOSE_GY, {"Bladder": volume}, pd.DataFrame(clinical))


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    with open_service(Settings(store=tmp_path_factory.mktemp("store"), login=True)) as service:
        add_cohort(service, "name", synthetic_cohort(), "cohort")
        yield service


@pytest.fixture(scope="module")
def tokens(service):
    return [service.store.tokens.create(role, role, "test") for role in ("physicist", "planner")]


@pytest.fixture(scope="module")
def app(service):
    return create_app(service)


@pytest.fixture
def both(app, service, tokens):
    """The physicist's client and the planner's, at a model that is approved for this test."""

    def connect(settings=None, **spec):
        spec = SPEC.model_copy(update={"covariates": ("Age", "Smoker")} | spec)
        model_id = request_model(service, "cohort", spec).id
        service.jobs.fit(model_id)
        service.store.approvals.approve(model_id, "test", replace=True)
        app.state.service = Service(
            **vars(service) | {"settings": service.settings.model_copy(update=settings)}
        )
        address = f"http://isorisk.test/api/v1/models/{model_id}"
        return [TestClient(app, address, headers={"Authorization": f"Bearer {each}"}) for each in tokens]

    return connect


def get(clients, path, **params):
    return [client.get(path, params=params).raise_for_status().json() for client in clients]


def post(clients, path, **body):
    return [client.post(path, json=body).raise_for_status().json() for client in clients]


def met_by(clients, count):
    curves = get(clients[:1], "/curves")[0]
    at_dose = np.sort(np.array(curves["volume"])[:, curves["dose_gy"].index(40)])
    return f"V40Gy <= {50 * (at_dose[count - 1] + at_dose[count]):.3f}%"


def test_a_planner_gets_the_physicists_answer_where_no_group_is_small(both):
    clients = both()
    for body in ({}, {"subgroup": "Smoker = yes"}):
        full, shown = post(clients, "/positivity", constraint=USUAL, **body)
        assert full["effect"]["counts"]
        assert shown["effect"]["counts"] == full["effect"]["counts"]
        assert shown == full or body
    full, shown = get(clients, "/population", subgroup="Smoker = yes")
    assert shown == full


@pytest.mark.parametrize("meeting", [1, 9, PATIENTS - 1])
def test_a_limit_that_splits_off_a_few_plans_says_nothing_of_their_patients(both, meeting):
    clients = both()
    full, shown = post(clients, "/positivity", constraint=met_by(clients, meeting))
    assert (
        full["effect"]["counts"]["met_patients"] == shown["effect"]["support"]["patients_meeting"] == meeting
    )
    for part in ("balance", "kinds", "weights", "check_weights"):
        assert full[part]
        assert shown[part] == []
    assert shown["effect"]["counts"] is shown["effect"]["doubly_robust"]["estimate"] is None
    assert shown["effect"]["verdict"] == full["effect"]["verdict"]
    assert shown["effect"]["notices"][-1]["code"] == "withheld"


def test_two_nearly_equal_subgroups_give_answers_but_no_tally_to_subtract(both):
    clients = both()
    (full, shown), (other, _) = (
        get(clients, "/population", subgroup=each) for each in ("Age >= 60", "Age > 60")
    )
    assert full["patients"] - other["patients"] == 2
    assert full["events"] > 0
    assert shown == full | {"events": None}
    for among in ({"subgroup": "Age >= 60"}, {"subgroup": "Age > 60"}, {"patient": {"Age": 60}}):
        full, shown = post(clients, "/effects", constraint=USUAL, **among)
        assert full["counts"]
        assert shown["counts"] is shown["doubly_robust"]["estimate"] is None
        assert (shown["risk_ratio"], shown["verdict"]) == (full["risk_ratio"], full["verdict"])
        # A subgroup's risk, times its patients, is the count that was withheld.
        assert (full["shown"]["before"]["estimate"] in str(shown)) == ("patient" in among)


def test_what_each_limit_adds_is_for_the_same_patients_and_time_as_the_answer(both):
    clients, limits = both(time="Years", horizon=3.0, estimator="ensemble"), ["V40Gy <= 75%", "Dmean <= 38Gy"]
    risks = set()
    for among in ({}, {"subgroup": "Age > 60"}, {"patient": {"Age": 60}, "horizon": 2}, {"horizon": 2}):
        parts = post(clients, "/protocol", constraints=limits, **among)
        answers = post(clients, "/effects/batch", constraints=[" and ".join(limits), *limits], **among)
        for found, answer in zip(parts, answers, strict=True):
            assert [found["effect"], *(each["alone"] for each in found["constraints"])] == answer["effects"]
        full, shown = (each["constraints"][1]["added"] for each in parts)
        whole, others, _ = (each["ntcp_constrained"]["estimate"] for each in answers[0]["effects"])
        assert [full[name]["estimate"] for name in ("ntcp_observed", "ntcp_constrained")] == pytest.approx(
            [others, whole]
        )
        risks.add(whole)
        assert full["counts"]
        assert (shown["counts"] is None, shown["risk_ratio"]) == (bool(among), full["risk_ratio"])
        export = clients[1].post("/protocol/csv", json={"constraints": limits, **among})
        table = pd.read_csv(io.BytesIO(export.content))
        shown_risk = math.nan if "subgroup" in among else whole
        assert table["ntcp_after"][0] == pytest.approx(shown_risk, abs=1e-5, nan_ok=True)
        assert set(table["population"]) == {full["population"] or "whole cohort"}
        assert all(f"{full['horizon']:g}" in each for each in table["endpoint"])
        assert table["doubly_robust"].isna().all() == bool(among)
    assert len(risks) == 4


def test_no_reply_names_a_small_group(both):
    clients = both(covariates=("Site",))
    whole = clients[0].base_url.copy_with(path="/api/v1")
    rows = [{"model_id": clients[0].base_url.path.split("/")[-2], "constraint": USUAL}]
    requests = [
        *((path, {"constraint": USUAL}) for path in ("/effects", "/positivity")),
        *(
            (path, {"constraints": [USUAL]})
            for path in ("/effects/batch", "/protocol", "/protocol/csv", "/report")
        ),
        *((f"{whole}{path}", {"rows": rows}) for path in ("/comparisons", "/comparisons/csv")),
        *(
            (path, None)
            for path in (
                "/profile?dose_gy=40",
                "/trust",
                f"/patients-needed?constraint={quote(USUAL)}",
                f"{whole}/models",
            )
        ),
    ]
    for path, body in requests:
        full, shown = (each.request("POST" if body else "GET", path, json=body) for each in clients)
        assert RARE in full.text, path
        # The model card lists the level, as the form for a patient does, and says nothing of it.
        text = shown.raise_for_status().text.replace(f'"{RARE}","withheld":true', "")
        assert re.findall(f".{{0,80}}{RARE}.{{0,80}}", text) == [], path
    plan = {"files": ("plan.txt", plan_export({"Bladder": [(0, 100), (40, 25), (60, 0)]}))}
    request = {"request": json.dumps({"patient": {"Site": "larynx"}})}
    for path in ("/whole-plan/ntcp", f"{whole}/scorecards"):
        answer = clients[1].post(path, files=plan, data=request).raise_for_status().text
        assert rows[0]["model_id"] in answer
        assert RARE not in answer


def test_numbers_at_risk_and_grades_leave_out_a_few_patients(both):
    clients = both(time="Years", horizon=3.0, estimator="ensemble")
    full, shown = post(clients, "/over-time", constraint=USUAL)
    assert shown["times"] == full["times"]
    for among in ({"subgroup": "Smoker = yes"}, {"subgroup": "Age > 60"}):
        full, shown = (each["times"] for each in post(clients, "/over-time", constraint=USUAL, **among))
        hidden = [each["at_risk"] in range(1, 10) or "Age" in among["subgroup"] for each in full]
        assert any(hidden)
        assert [each["at_risk"] is each["crude"] is None for each in shown] == hidden
    assert [each["counts"] is None for each in post(clients, "/effects", constraint=USUAL, horizon=2)] == [
        False,
        True,
    ]

    clients = both(outcome="Grade >= 2", scale="graded")
    full, shown = (
        [grade["patients"] for grade in each["grades"]]
        for each in post(clients, "/by-grade", constraint=USUAL)
    )
    assert 0 < full[-1] < 10
    assert shown == [*full[:-1], None]


def test_the_atlas_is_blank_where_a_few_plans_pass(both):
    full, shown = get(both(), "/atlas")
    few = np.isin(full["patients"], range(1, 10))
    assert few.any()
    for name in ("events", "incidence", "lower", "upper"):
        np.testing.assert_array_equal(
            np.array(shown[name], float), np.where(few, np.nan, np.array(full[name], float))
        )


def test_the_settings_give_bands_and_the_whole_cohort_only(both):
    clients = both({"planner_bands": True, "planner_subgroups": False})
    full, shown = get(clients, "/curves")
    assert (shown["volume"], shown["event"], full["bands"]) == ([], [], None)
    assert [band["event"] for band in shown["bands"]] == [False, True]
    for band in shown["bands"]:
        own = np.array(full["volume"])[np.array(full["event"]) == band["event"]]
        assert band["patients"] == len(own)
        assert band["upper"] == pytest.approx(np.minimum(own.mean(axis=0) + own.std(axis=0), 1), abs=1e-4)
    full, shown = post(clients, "/positivity", constraint=USUAL)
    assert (shown["effect"]["counts"], shown["balance"]) == (None, [])
    assert shown["effect"]["risk_ratio"] == full["effect"]["risk_ratio"]
    for path in ("/atlas", "/slices", "/surface?subgroup=Smoker = yes", '/population?patient={"Age": 70}'):
        clients[0].get(path).raise_for_status()
        assert "planners" in detail(clients[1].get(path), 403)
    narrowed = {"constraints": USUAL, "subgroup": "Smoker = yes"}
    for path in ("/protocol", "/protocol/csv"):
        assert "planners" in detail(clients[1].post(path, json=narrowed), 403)


def test_every_tally_on_a_planners_route_has_been_judged(app):
    """A new kind of result that counts patients needs a rule in `withholding.py`, or a place in this list."""
    document = app.openapi()
    schemas, reached = document["components"]["schemas"], set()
    operations = [each for path in document["paths"].values() for each in path.values()]
    pending = [each["responses"] for each in operations if each.get("x-least-role") == "planner"]
    while pending:
        names = set(re.findall(r'/schemas/([^"]+)', json.dumps(pending.pop()))) - reached
        reached |= names
        pending += [schemas[name] for name in names]
    tally = re.compile(r"(.*_)?(patients|events?|at_risk|meeting)")
    counting = {name for name in reached if any(map(tally.fullmatch, schemas[name].get("properties", ())))}
    ruled = (
        "Atlas AtGrade AtTime CalibrationGroup CohortCurves Counts CurveBand MeanCurve PopulationSize Stratum"
    )
    ruled += " ReplannedCurves Tier"
    of_plans_alone = "BenefitMap GoalOutlook Replanned Support TradePoint Promise"
    of_a_whole_cohort = "CohortValidation Exclusion FlowStep ModelSummary"
    of_a_whole_cohort += " Provenance PublishedScores"
    of_a_whole_cohort += " SampleSize Validation DvhModelInfo DvhModelUsed"
    others = "PatientsNeeded Subgroup"
    assert counting == {*f"{ruled} {of_plans_alone} {of_a_whole_cohort} {others}".split()}
