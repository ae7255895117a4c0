import numpy as np
import pytest
from scipy import stats
from scipy.special import expit

from isorisk.assessment.diagnostics.atlas import atlas
from isorisk.simulation.organs import DOSE_GY
from tests.samples import lost_at_once, outcomes, sample_with
from tests.synthetic import fit_organ, organ_cohort, volumes, with_columns, with_volumes


def quick(cohort, covariates=("frail",), bootstrap=0):
    return fit_organ(cohort, covariates, bootstrap, family="linear")


def test_the_atlas_counts_plans_at_or_above_with_exact_limits():
    cohort = organ_cohort()
    found, above = quick(cohort).atlas(), cohort.clinical.toxicity[volumes(cohort)[:, 40] >= 0.3]
    expected = stats.binomtest(int(above.sum()), len(above)).proportion_ci()
    assert (found.patients[40][15], found.events[40][15]) == (len(above), above.sum())
    assert (found.lower[40][15], found.upper[40][15]) == pytest.approx(expected, abs=1e-6)
    assert (found.patients[70][15], found.incidence[70][15], found.upper[70][15]) == (0, None, None)


def test_the_atlas_has_the_limits_of_the_patients_who_were_followed():
    sample = sample_with(
        **lost_at_once(outcomes((12, 100)), np.arange(100) >= 40), v40=np.resize([0.2, 0.8], 100)
    )
    found = atlas(sample, {"model_id": "model", "synthetic": True})
    expected = stats.binomtest(12, 40).proportion_ci()
    assert (found.lower[1][0], found.upper[1][0]) == pytest.approx(expected, abs=1e-6)


def test_ordering_holds_for_nested_curves_and_fails_for_pivoting_ones():
    cohort, spread = organ_cohort(600), np.linspace(0, 1, 600)[:, None]
    nested = quick(with_volumes(cohort, expit((15 + 40 * spread - DOSE_GY) / 6))).ordering()
    assert nested.holds
    assert nested.crossing_pairs == 0 < nested.pairs
    pivoting = quick(with_volumes(cohort, expit((35 - DOSE_GY) / (2 + 30 * spread)))).ordering()
    assert pivoting.holds is False
    assert pivoting.deepest.depth > 0.1


@pytest.mark.parametrize("confounded", [False, True])
def test_the_permutation_test_keeps_its_level_under_confounding(confounded):
    covariates = ["frail", "age"] if confounded else ["frail"]
    cohorts = [organ_cohort(120, seed, "none", age_confounds=confounded) for seed in range(60)]
    p_values = [quick(cohort, covariates).dose_response.p_value for cohort in cohorts]
    assert stats.kstest(p_values, "uniform").pvalue > 0.01


@pytest.mark.parametrize("mechanism", ["mean dose", "threshold", "hot spot"])
def test_the_permutation_test_finds_each_kind_of_response(mechanism):
    assert quick(organ_cohort(300, mechanism=mechanism)).summary().dose_response.shown


def test_every_effect_says_when_there_is_no_dose_response():
    cohort = organ_cohort(300)
    backwards = with_columns(cohort, toxicity=1 - cohort.clinical.toxicity)
    assert "no dose-response" in quick(backwards, bootstrap=5).effect("V40 < 30").warnings[0]


def test_a_slice_recovers_the_risk_at_its_own_dose():
    cohort = organ_cohort(4000)
    risk = expit(-2 + 5 * volumes(cohort)[:, 40])
    slices = quick(
        with_columns(cohort, toxicity=1.0 * (np.random.default_rng(0).random(4000) < risk))
    ).slices([0.5])
    assert [slices.ntcp[40][v] for v in (10, 30, 50)] == pytest.approx(expit([-1.5, -0.5, 0.5]), abs=0.04)
    (points,) = slices.levels
    assert points.volume[points.dose_gy.index(40)] == pytest.approx(0.4, abs=0.04)


def test_too_few_events_for_the_covariates_draws_a_warning():
    cohort = organ_cohort(60)
    assert not quick(cohort).warnings
    assert "too few for 4 covariate terms" in fit_organ(cohort, bootstrap=0, splines=["age"]).warnings[0]
