import numpy as np
import pytest
from lifelines import KaplanMeierFitter

import isorisk
from isorisk import InputError
from isorisk.sample.endpoints.timed import censoring_weights
from isorisk.simulation.organs import OrganDesign
from tests.synthetic import fit_organ

DESIGN = OrganDesign("mean dose", 0.35, censored=True)


def censored_cohort(patients):
    return DESIGN.draw(patients, np.random.default_rng(0))


@pytest.mark.parametrize("seed", range(5))
def test_weighted_risk_is_kaplan_meiers_with_ties_and_counts(seed):
    rng = np.random.default_rng(seed)
    time, event, counts = rng.integers(0, 7, 80).astype(float), rng.random(80) < 0.4, rng.integers(1, 4, 80)
    outcome = 1.0 * (event & (time <= 4))
    weight = counts * censoring_weights(time, outcome, 4, counts.astype(float))
    assert weight.sum() == pytest.approx(counts.sum())
    expected = 1 - KaplanMeierFitter().fit(time, event, weights=counts).predict(4)
    assert np.average(outcome, weights=weight) == pytest.approx(expected)


def test_weighting_recovers_the_risk_that_ignoring_censoring_misses():
    cohort = censored_cohort(5000)
    truth = DESIGN.true_risk_ratio(DESIGN.population.volume[:, 40] <= 0.25)
    effect = fit_organ(cohort, bootstrap=0, time="years", horizon=3).effect("V40 <= 25")
    assert effect.ntcp_observed.estimate == pytest.approx(0.35, abs=0.02)
    assert effect.risk_ratio.estimate == pytest.approx(truth, abs=0.06)
    assert effect.doubly_robust.estimate == pytest.approx(truth, abs=0.06)
    assert cohort.clinical.eval("toxicity * (years <= 3)").mean() < 0.3


@pytest.mark.parametrize("family", ["smooth", "linear", "polynomial"])
def test_each_resample_has_its_own_kaplan_meier_risk(family):
    cohort = censored_cohort(150)
    fitted = fit_organ(cohort, (), bootstrap=5, family=family, time="years", horizon=3).fitted
    table, sample = cohort.clinical, fitted.sample
    risks = np.mean([fitted.patient_risks(dose, sample.volume_at(dose)) for dose in sample.dose_gy], axis=0)
    for counts, risk in zip(fitted.counts, risks, strict=True):
        drawn = table.loc[table.index.repeat(counts)]
        expected = 1 - KaplanMeierFitter().fit(drawn.years, drawn.toxicity).predict(3)
        assert np.average(risk, weights=sample.endpoint.resampled_weight(1.0 * counts)) == pytest.approx(
            expected, abs=0.002
        )


def test_censoring_hides_no_patient():
    cohort = censored_cohort(400)
    model = fit_organ(cohort, bootstrap=0, family="linear", time="years", horizon=3)
    lost = cohort.clinical.eval("toxicity == 0 and years < 3").sum()
    assert model.curves().event.count(None) == model.summary().censored == lost > 100


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"time": "years"}, "both a time column and a horizon"),
        ({"time": "years", "horizon": 36}, "earlier horizon"),
        ({"time": "age", "horizon": 1}, "negative for patient"),
    ],
)
def test_bad_follow_up_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        fit_organ(censored_cohort(100), **options)


@pytest.mark.public_data
@pytest.mark.parametrize(("years", "risk"), [(2, 0.289), (3, 0.427), (5, 0.512)])
def test_the_thyroid_risks_of_tsai(public_data, years, risk):
    cohort = isorisk.read_cohort([public_data / "cohorts/thyroid/thyroid.csv"])
    model = isorisk.fit(cohort, "Thyroid", "g1_event", time="g1_time", horizon=years, bootstrap=0)
    assert round(model.summary().observed_risk, 3) == risk
