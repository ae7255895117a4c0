import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from lifelines import KaplanMeierFitter
from scipy.special import expit
from scipy.stats import chi2, mannwhitneyu, norm

import isorisk
from isorisk.assessment.sample_size import patients_needed, riley_criteria
from isorisk.results import Interval
from isorisk.simulation.organs import DOSE_GY, draw_curves
from isorisk.simulation.published_cases import uniform
from isorisk.simulation.studies import run_study
from isorisk.simulation.synthetic_cohort import synthetic_cohort
from tests.charts import TIMED, aalen_johansen, histories, read_charts

BOOMSMA = isorisk.published_model("thyroid_boomsma_2012")


def drawn(shift=0.0, per_gy=0.062, organ="Thyroid", patients=500):
    """A synthetic cohort from Boomsma's formula, with its clinical table and each patient's mean dose."""
    rng = np.random.default_rng(1)
    volume = draw_curves(np.zeros(patients), rng)
    mean_gy, size = np.trapezoid(volume, DOSE_GY), rng.uniform(6, 22, patients)
    risk = expit(0.011 + shift + per_gy * mean_gy - 0.19 * size)
    onset, lost = rng.exponential(-3 / np.log1p(-risk)), rng.uniform(0, 9, patients)
    table = {
        "Late": onset <= 3,
        "Seen": onset <= lost,
        "Years": np.minimum(onset, lost),
        "Thyroid volume": size,
    }
    table = pd.DataFrame(
        table | {"Fractions": rng.choice([20, 35], patients), "Age": rng.integers(40, 80, patients)}
    )
    return synthetic_cohort(DOSE_GY, {organ: volume}, table), table.astype(float), mean_gy


def test_scores_and_the_closed_test_against_statsmodels():
    cohort, table, mean_gy = drawn(shift=0.8)
    found = isorisk.validate_published(BOOMSMA, cohort, "Late")
    y, x = table["Late"].to_numpy(), sm.add_constant(np.column_stack([mean_gy, table["Thyroid volume"]]))
    predictor = x @ [0.011, 0.062, -0.19]
    risk, binomial = expit(predictor), sm.families.Binomial()
    fits = [
        sm.GLM(y, x[:, :1], binomial, offset=predictor).fit(),
        sm.GLM(y, sm.add_constant(predictor), binomial).fit(),
        sm.GLM(y, x, binomial).fit(),
    ]
    likelihoods = [np.log(np.where(y, risk, 1 - risk)).sum(), *(fit.llf for fit in fits)]
    expected = [chi2.sf(2 * (likelihoods[3] - likelihoods[k]), 3 - k) for k in range(3)]
    assert [each.p_value for each in found.updates[:3]] == pytest.approx(expected, rel=1e-3)
    assert found.updates[3].formula.coefficients == pytest.approx(fits[2].params, rel=1e-3)
    assert found.recommended == "intercept"
    assert found.scores.calibration_slope.estimate == pytest.approx(fits[1].params[1], rel=1e-3)
    assert found.scores.observed_to_expected.estimate == pytest.approx(y.sum() / risk.sum())
    ranks = mannwhitneyu(risk[y == 1], risk[y == 0]).statistic
    assert found.scores.auc.estimate == pytest.approx(ranks / y.sum() / (1 - y).sum())
    at = next(each for each in found.decision_curve if each.threshold == 0.2)
    assert at.published == pytest.approx((y[risk >= 0.2].sum() - (1 - y)[risk >= 0.2].sum() / 4) / len(y))

    updated = isorisk.updated_model(BOOMSMA, found)
    (new,) = updated.risks([uniform("Thyroid", 40, 10)], fractions=35)
    assert new.ntcp == pytest.approx(expit(0.011 + fits[0].params[0] + 0.062 * 40 - 1.9), rel=1e-4)
    assert (new.standing, [each.code for each in new.notices]) == ("local", ["synthetic_model"])
    assert (updated.provenance.based_on, updated.preference) == (BOOMSMA.id, None)
    again = isorisk.validate_published(updated, cohort, "Late")
    assert again.scores.observed_to_expected.estimate == pytest.approx(1, abs=1e-4)
    assert "same_patients" in [each.code for each in again.notices]


def test_lyman_is_refitted_by_probit_on_each_patients_converted_dose():
    cohort, table, _ = drawn(organ="Rectum", per_gy=0.09)
    with pytest.raises(isorisk.InputError, match="number of fractions"):
        isorisk.validate_published("rectum_michalski_2010", cohort, "Late")
    found = isorisk.validate_published("rectum_michalski_2010", cohort, "Late", fractions="Fractions")
    centre = DOSE_GY[1:] - 0.5
    eqd2 = centre * (centre / table[["Fractions"]].to_numpy() + 3) / 5
    geud = (-np.diff(cohort.organs["Rectum"].volume) * eqd2 ** (1 / 0.09)).sum(axis=1) ** 0.09
    fit = sm.Probit(table["Late"].to_numpy(), sm.add_constant(geud)).fit(disp=False)
    assert found.updates[3].log_likelihood == pytest.approx(fit.llf, abs=0.01)
    assert found.updates[3].formula.td50_gy == pytest.approx(-fit.params[0] / fit.params[1], rel=2e-3)
    assert [each.degrees_of_freedom for each in found.updates] == [2, 1, 0, 0]
    with pytest.raises(isorisk.InputError, match="physical dose"):
        isorisk.validate_published(
            "rectum_michalski_2010", replace(cohort, eqd2_alpha_beta={"Rectum": 10}), "Late"
        )


def test_censoring_is_allowed_for():
    cohort, table, _ = drawn()
    found = isorisk.validate_published(BOOMSMA, cohort, "Seen", time="Years", horizon=3)
    assert found.observed_risk == pytest.approx(
        1 - KaplanMeierFitter().fit(table["Years"], table["Seen"]).predict(3)
    )
    assert found.censored > 50
    assert "far_apart" not in [each.code for each in found.notices]
    assert found.sample_size.effective_patients < found.patients - found.censored


def test_an_endpoint_from_dated_visits_has_death_competing():
    demo = isorisk.demo_cohort()
    years, status = histories(read_charts(demo), after_days=91)
    model = isorisk.published_model("bladder_burman_1991")
    found = isorisk.validate_published(
        model, demo, "Urinary grade >= 2", after=0.25, endpoint_name="Cystitis\a", **TIMED
    )
    assert found.observed_risk == pytest.approx(aalen_johansen(years, status, 3), abs=1e-3)
    assert found.patients == (years > 0).sum()
    assert "far_apart" in [each.code for each in found.notices]
    assert isorisk.updated_model(model, found, "keep").endpoint == "Cystitis within 3 years"

    # Schoop's Brier score: the dead count as free of the event, and the lost are made up for.
    followed = KaplanMeierFitter().fit(years + 1e-6 * (status == 0), status == 0)
    weight = ((status > 0) | (years >= 3)) / followed.predict(np.minimum(years, 3)).to_numpy()
    geud = np.sqrt(-np.diff(demo.organs["Bladder"].volume) @ (DOSE_GY[1:] - 0.5) ** 2)
    errors = (norm.cdf(geud, 80, 0.11 * 80) - ((status == 1) & (years <= 3))) ** 2
    assert found.scores.brier.estimate == pytest.approx(np.average(errors, weights=weight), abs=1e-4)
    with pytest.raises(isorisk.InputError, match="time column and a horizon"):
        isorisk.validate_published(model, demo, "Urinary grade >= 2", horizon=3)


def test_a_blank_number_of_fractions_costs_a_patient_only_where_doses_are_converted():
    cohort, _, _ = drawn(organ="Rectum", per_gy=0.09)
    cohort.clinical.loc[cohort.clinical.index[:7], "Fractions"] = np.nan
    converted, physical = (
        isorisk.validate_published(name, cohort, "Late", fractions="Fractions")
        for name in ("rectum_michalski_2010", "rectum_burman_1991")
    )
    assert [(each.step, each.patients) for each in converted.flow[:3]] == [
        ("cohort", 500),
        ("left_out", 7),
        ("counted", 493),
    ]
    assert physical.patients == 500


def test_inputs_come_from_comparisons_and_a_constant_one_keeps_its_coefficient():
    cohort, table, _ = drawn(organ="Lungs-GTV")
    options = {"columns": {"older than 63": "Age > 63"}, "assume": {"current smoker": True}, "fractions": 35}
    found = isorisk.validate_published("lung_appelt_2014", cohort, "Late", **options)
    mean_gy = cohort.organs["Lungs-GTV"].mean_gy
    odds = np.exp(4 * 1.19 * (mean_gy / 34.4 - 1)) * 0.62 * 1.66 ** (table["Age"].to_numpy() > 63)
    assert found.mean_predicted == pytest.approx((odds / (1 + odds)).mean())
    assert found.updates[0].degrees_of_freedom == 3
    assert found.updates[3].formula.factors["current smoker"] == pytest.approx(math.log(0.62))
    assert "factor_assumed" in [each.code for each in found.notices]


def test_an_update_whose_risk_falls_with_dose_is_refused():
    found = isorisk.validate_published(BOOMSMA, drawn(shift=4, per_gy=-0.08)[0], "Late")
    assert found.recommended == "refit"
    with pytest.raises(isorisk.InputError, match="fall with dose"):
        isorisk.updated_model(BOOMSMA, found)


def test_the_study_keeps_true_models_and_finds_shifts():
    for _, shift, _, keep, *_ in run_study("closed-test", replicates=12).rows:
        assert keep > 0.7 if shift == "0" else keep < 0.4


def test_rileys_worked_example():
    assert riley_criteria(24, 0.174, 0.288) == (623, 662, 221)


def test_the_patients_needed_give_the_usual_power(whole):
    """A log ratio one standard error from 0 needs (1.96 + 0.8416)² times the patients."""
    ratio = Interval(estimate=math.exp(-0.2), lower=0.5, upper=math.exp(-0.2 + 1.959964 * 0.2))
    effect = whole.model.effect("V40Gy <= 30%").model_copy(update={"risk_ratio": ratio})
    found = patients_needed(effect.model_copy(update={"reason_code": "includes_no_change"}), 100)
    assert (found.more_for_even_chance, found.more_patients) == (285, 685)
    assert (
        patients_needed(effect.model_copy(update={"reason_code": "too_few_met"}), 100).more_patients is None
    )


@pytest.mark.public_data
def test_boomsma_on_the_thyroid_cohort_of_tsai(public_data):
    cohort = isorisk.read_cohort([public_data / "cohorts/thyroid/thyroid.csv"])
    found = isorisk.validate_published(BOOMSMA, cohort, "g1_event", time="g1_time", horizon=2)
    assert (found.patients, found.columns) == (378, {"Thyroid volume in cc": "Thyroid_volume"})
    assert (round(found.mean_predicted, 3), round(found.crude_risk, 3)) == (0.477, 0.289)
    assert (
        round(isorisk.validate_published("thyroid_ronjom_logistic", cohort, "g1_event").mean_predicted, 3)
        == 0.277
    )
