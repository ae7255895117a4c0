import numpy as np
import pandas as pd
import pytest

import isorisk
from isorisk.assessment.guard.screening import endpoint_values, screen, stored_omitted
from isorisk.cohort.cohort import Cohort
from isorisk.fitting import prepare
from isorisk.model import from_record, to_record
from isorisk.simulation.synthetic_cohort import ORGAN, OUTCOME
from tests.benchmarks.guard import draw, findings
from tests.synthetic import fit_organ, organ_cohort, volumes, with_columns


def test_restatements_are_found_under_any_name_and_fair_covariates_are_not(cohort):
    rng, had = np.random.default_rng(0), cohort.clinical[OUTCOME].to_numpy()
    volume, mean, coin = volumes(cohort), cohort.organs[ORGAN].mean_gy, rng.random(len(had))
    outcome = {
        "a": had * rng.integers(2, 5, len(had)) + (1 - had) * (coin < 0.4),
        "b": np.where(had, "late", "well"),
        "c": 1.0 * (had != (coin < 0.04)),
        "d": had * (coin < 0.3),
        "e": np.maximum(had, coin < 0.3),
    }
    dose = {
        "f": (100 * mean).round(),
        "g": np.where(coin < 0.2, np.nan, np.log1p(volume[:, 43])),
        "h": np.where(mean > np.median(mean), "high", "low"),
        "i": volume[:, 10] - volume[:, 45],
        "Dmean": mean + rng.normal(0, 0.6 * mean.std(), len(had)),
    }
    fair = {
        "j": had + rng.normal(size=len(had)),
        "k": mean + rng.normal(0, mean.std(), len(had)),
        "D90": coin,
    }
    restating, omitted = findings(with_columns(cohort, **outcome, **dose, **fair), ("frail",))
    wanted = dict.fromkeys(outcome, "outcome") | dict.fromkeys(dose, "dose")
    assert {each.column: each.restates for each in restating} == wanted
    assert not wanted.keys() & {each.column for each in omitted.confounders}


def test_a_fit_warns_of_a_covariate_that_restates(cohort):
    cohort = with_columns(cohort, x=cohort.organs[ORGAN].mean_gy, y=3 * cohort.clinical[OUTCOME])
    model = fit_organ(cohort, ["x", "y", "frail"], 0, family="linear")
    found = {each.code: each.fields["column"] for each in model.warnings if "restates" in each.code}
    assert found == {"covariate_restates_dose": "x", "covariate_restates_outcome": "y"}
    assert "covariates" in model.trust(calibration=False).red_items


@pytest.mark.public_data
def test_another_grade_over_time_and_a_second_organs_dose_are_restatements(public_data):
    cohort = isorisk.read_cohort([public_data / "cohorts/thyroid/thyroid.csv"])
    timed = {"time": "g1_time", "horizon": 3, "other_organs": ["Sella"]}
    plan = prepare(cohort, isorisk.FitSpec(organ="Thyroid", outcome="g1_event", **timed))
    found = {each.column: each.restates for each in screen(cohort, plan.spec, plan.sample)[0]}
    assert (found["g2_event"], found["g2_time"], found["Sella_mean"]) == ("outcome", "outcome", "dose")
    assert not found.keys() & {"Age", "Sex", "Thyroid_volume", "Sella_volume", "Concurrent", "cTn", "cNn"}


def test_a_confounder_is_found_and_other_columns_seldom_are():
    rng = np.random.default_rng(0)
    cohorts = [draw(400, "mean dose", -1, rng) for _ in range(12)]
    found = [{each.column for each in findings(cohort, ())[1].confounders} for cohort in cohorts]
    assert sum("confounder" in names for names in found) >= 9
    assert sum(bool(findings(cohort, ("confounder",))[1].confounders) for cohort in cohorts) <= 2


def test_what_was_left_out_is_stored_and_does_not_name_the_model():
    cohort = organ_cohort(400, age_confounds=True)
    # The table's order and a patient who is left out must not shift a column against the curves.
    clinical = cohort.clinical.assign(frail=cohort.clinical["frail"].mask(np.arange(400) == 7))[::-1]
    with_age, without = (
        fit_organ(isorisk.Cohort(cohort.organs, table), bootstrap=0, family="linear")
        for table in (clinical, clinical.drop(columns="age"))
    )
    assert with_age.id == without.id
    stored = from_record(*to_record(with_age))
    assert [each.column for each in stored_omitted(stored.report).confounders] == ["age"]
    assert [each.fields for each in stored.warnings if each.code == "omitted_confounder"] == [
        {"columns": ["age"]}
    ]
    assert stored_omitted(without.report).columns_screened == 0


def test_an_endpoints_values_are_counted_as_the_table_spells_them():
    clinical = pd.DataFrame({"Tox": ["Y", "yes", "no", None, "Y"], "Grade": [0, 2, 3, np.nan, 2]})
    clinical["Bled on"] = ["2021-03-24", None, "2020-11-30", None, None]

    def counts(outcome):
        values = endpoint_values(Cohort({}, clinical), outcome)
        return [
            {each.value: each.patients for each in part} for part in (values.yes, values.no, values.missing)
        ]

    assert counts("Tox") == [{"Y": 2, "yes": 1}, {"no": 1}, {"": 1}]
    assert counts("Bled on") == [{"a date": 2}, {"": 3}, {}]
    assert counts("Grade >= 2") == [{"2": 2, "3": 1}, {"0": 1}, {"": 1}]


@pytest.mark.public_data
def test_on_the_mandible_the_subsite_is_missed_and_no_dose_column(public_data):
    cohort = isorisk.read_cohort(public_data / "cohorts/mandible/mandible.csv", organ="Mandible")
    others = ("T_stage", "Dental_extraction", "Smoking_status", "postop_RT")
    for covariates, serious in [((), ["Subsite"]), (others, ["Subsite"]), (("Subsite", *others), [])]:
        plan = prepare(cohort, isorisk.FitSpec(organ="Mandible", outcome="ORN_binary", covariates=covariates))
        restating, omitted = screen(cohort, plan.spec, plan.sample)
        assert [each.column for each in omitted.confounders if each.serious] == serious
        assert {each.column for each in restating} == {"ORN Grade", "mean", "minGy", "maxGy"}
