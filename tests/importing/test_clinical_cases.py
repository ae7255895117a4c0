"""The shared cases on clinical tables, each against its `expected.json`."""

import json

import pandas as pd
import pytest

from isorisk import Choices, InputError, fit, read_cohort, whole_plan

pytestmark = pytest.mark.public_data

SAME_AS_CLEAN = [
    "age-with-unit",
    "category-coded-1-to-4",
    "category-unicode-nfd",
    "covariate-mixed-units",
    "grade-none",
    "grade-redcap-label",
    "grade-with-label",
    "html-saved-as-xls",
    "join-through-key-table",
    "minus-level-dropped",
    "outcome-equals-yes-other-spellings",
    "plus-minus-outcome",
    "redcap-checked-hint",
    "sex-mixed-spellings",
    "two-row-header-merged",
    "two-sheets-same-heading",
    "unused-column-zero-or-date",
    "wrong-id-column-joined",
    "xlsx-far-cell",
]
WITH_GAPS = [
    "grade-missing-code-999",
    "grade-missing-code-negative",
    "yes-no-covariate-nk",
    "yes-no-missing-code-9",
]
REFUSED = ["grade-date-serial", "spss-file", "stata-file", "time-blank-without-event", "dates-as-serials"]


@pytest.fixture
def case(public_data):
    def case(name):
        folder = public_data / "cases" / name
        about = json.loads((folder / "expected.json").read_text("utf-8"))
        return [folder / file for file in about["files"]], about.get("fit"), about["expect"]

    return case


def quick_fit(cohort, arguments, **changes):
    return fit(cohort, **arguments | {"family": "linear", "bootstrap": 0} | changes)


def check(model, expected):
    summary = model.summary()
    for count in {"patients", "events"} & expected.keys():
        assert getattr(summary, count) == expected[count]
    for each in summary.covariates:
        found = {"kind": each.kind, "levels": len(each.levels), "min": each.minimum, "max": each.maximum}
        wanted = expected.get("covariates", {}).get(each.name, {})
        assert {name: found[name] for name in wanted} == wanted


def ratio(cohort, arguments):
    return quick_fit(cohort, arguments, covariates=[]).effect("V40Gy <= 30%").model_based.estimate


def test_the_clean_cohort_raises_no_alarm(case):
    files, arguments, expected = case("clean-reference")
    cohort = read_cohort(files)
    model = quick_fit(cohort, arguments)
    check(model, expected)
    assert (cohort.warnings, model.summary().warnings) == ((), [])


@pytest.mark.parametrize(
    "path", ["mandible/mandible.csv", "thyroid/thyroid.csv", "illustration/dvh_long.csv"]
)
def test_the_public_cohorts_columns_are_taken_as_written(public_data, path):
    readings = read_cohort(public_data / "cohorts" / path).readings()
    assert readings
    assert [each.name for each in readings if each.question or each.notes or each.missing_codes] == []


@pytest.mark.parametrize("name", SAME_AS_CLEAN + WITH_GAPS)
def test_a_case_is_read_with_no_choice_asked(case, name):
    files, arguments, expected = case(name)
    cohort = read_cohort(files)
    check(quick_fit(cohort, arguments), expected)
    assert list(cohort.clinical) == expected.get("columns", list(cohort.clinical))
    if name in SAME_AS_CLEAN:
        clean, its_arguments, _ = case("clean-reference")
        assert ratio(cohort, arguments) == pytest.approx(ratio(read_cohort(clean), its_arguments), rel=1e-4)
    if "clinical_equals" in expected:
        truth = pd.read_csv(files[1]).set_index("study_id").sort_index()
        assert cohort.clinical["Age"].tolist() == truth["Age"].tolist()


@pytest.mark.parametrize("name", REFUSED)
def test_a_case_is_refused_with_its_cause(case, name):
    files, arguments, expected = case(name)
    with pytest.raises(InputError) as refusal:
        quick_fit(read_cohort(files), arguments)
    assert all(words in str(refusal.value) for words in expected["refused_naming"])


@pytest.mark.parametrize(
    ("name", "column", "blank"),
    [("outcome-tick-or-blank", "Tox", "no"), ("adverse-event-log", "GU grade", "0")],
)
def test_a_blank_that_may_mean_none_is_asked_about(case, name, column, blank):
    files, arguments, expected = case(name)
    with pytest.raises(InputError, match="Does that mean"):
        quick_fit(read_cohort(files), arguments)
    cohort = read_cohort(files, choices=Choices(columns={column: {"values": {"": blank}}}))
    check(quick_fit(cohort, arguments), *expected.values())


@pytest.mark.parametrize("name", ["grades-as-labels", "missing-code-in-grade"])
def test_one_table_of_curves_and_grades(case, name):
    files, _, expected = case(name)
    for each in expected.get("fits") or [expected["fit"]]:
        check(quick_fit(read_cohort(files), {"organ": each["organ"], "outcome": each["outcome"]}), each)


def test_a_table_with_no_heading_row(case):
    files, _, expected = case("headerless-grade-file")
    cohort = read_cohort(files)
    (curves,) = cohort.organs.values()
    assert {"patients": len(curves.patients), "clinical_rows": len(cohort.clinical)} == expected["cohort"]
    assert any("heading row" in warning for warning in cohort.warnings)


def test_a_covariate_that_the_other_cohort_codes_otherwise(case):
    (other, own), _, expected = case("external-covariate-recoded")
    arguments = expected["validate_on"]
    named = arguments.pop("warning_naming")
    result = whole_plan(quick_fit(read_cohort(own), arguments)).validate_on(read_cohort(other))
    assert any(named in warning for warning in result.warnings)


@pytest.mark.parametrize(
    "name",
    [
        "visits-merged-id",
        "visits-one-row-each",
        "redcap-longitudinal",
        "endpoint-either-column",
        "endpoint-over-baseline",
        "endpoint-worst-of-columns",
    ],
)
def test_an_endpoint_over_visits_or_columns(case, name):
    files, arguments, expected = case(name)
    check(quick_fit(read_cohort(files), arguments), expected)


@pytest.mark.parametrize("name", ["dates-for-time", "dates-as-serials"])
def test_dates_give_the_time(case, name):
    files, arguments, _ = case(name)
    model = quick_fit(read_cohort(files), arguments, start="RT end", event_time="Toxicity date")
    expected = case("dates-for-time")[2]["with_time_in_days_from_dates"]
    assert {name: getattr(model.summary(), name) for name in expected} == pytest.approx(expected, abs=5e-4)
