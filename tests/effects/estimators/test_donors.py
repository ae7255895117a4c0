"""G-computation over donors, against the same sums written out."""

import numpy as np
import pytest
from scipy.special import expit

from isorisk.effects.estimators.donors import donor_pool, donor_weights
from isorisk.effects.estimators.g_computation import RiskDraws, as_odds, mean_risk, plain_mean_risk
from isorisk.sample.complete_cases import draw_sample
from isorisk.simulation.synthetic_cohort import ORGAN, OUTCOME
from tests.synthetic import fit_organ, organ_cohort, with_columns

COHORT = organ_cohort(200, age_confounds=True)
EVERYONE = np.ones(200, dtype=bool)


def sample_of(*covariates):
    return draw_sample(COHORT, ORGAN, OUTCOME, covariates)


def test_a_plan_is_lent_only_to_patients_of_a_like_dose_score():
    """All meet it but the one with the highest score. Of 199, the nearest 199^0.6, which is 24, stand in."""
    pool = donor_pool(sample_of("age"), stratified=False)
    met = np.ones(200)
    met[pool.order[-1]] = 0
    weights = donor_weights(pool, met[None], EVERYONE[None])[0]
    assert weights[pool.order] == pytest.approx([1] * 175 + [1 + 1 / 24] * 24 + [0])


def test_each_patient_takes_the_nearest_plans_at_their_own_covariates():
    sample, rng = sample_of("frail", "age"), np.random.default_rng(0)
    pool, met = donor_pool(sample, False), sample.volume[:, 40] <= 0.25
    offset, plan, weight = (
        rng.normal(size=(200, 3)),
        rng.normal(size=(200, 3)),
        rng.exponential(size=(200, 3)),
    )
    step, lift, score = np.array([-0.8, 0, 0.5]), rng.random(200), pool.score[pool.profile]
    expected = []
    for i in range(200):
        nearest = np.flatnonzero(met)[np.argsort(np.abs(score[met] - score[i]))][
            : int(np.ceil(met.sum() ** 0.6))
        ]
        donors = [i] if met[i] else nearest
        risks = expit(offset[i] + plan[donors] + step * lift[i])
        expected.append(np.average(risks, axis=0, weights=weight[donors]))
    draws = RiskDraws(as_odds(offset[pool.examples]), as_odds(plan), weight.astype(np.float32))
    found = mean_risk(pool, draws, 1.0 * met, EVERYONE, step.astype(np.float32), lift[pool.examples])
    np.testing.assert_allclose(found, np.average(expected, axis=0, weights=weight), rtol=1e-4)


@pytest.mark.parametrize("soft", [False, True])
def test_within_strata_donors_are_inverse_weights(soft):
    sample = sample_of("frail")
    met = np.exp(-5 * sample.volume[:, 40]) if soft else 1.0 * (sample.volume[:, 40] <= 0.2)
    frail = sample.values[:, 0].astype(int)
    share = np.bincount(frail, met) / np.bincount(frail)
    np.testing.assert_allclose(
        donor_weights(donor_pool(sample, True), met[None], EVERYONE[None])[0], met / share[frail]
    )


def test_with_no_dose_effect_no_constraint_changes_the_case_mix():
    sample = sample_of("frail", "age")
    pool = donor_pool(sample, False)
    offset = 2 * sample.values[:, 1:]
    draws = RiskDraws(
        as_odds(offset[pool.examples]), as_odds(0 * offset), np.ones((200, 1), dtype=np.float32)
    )
    assert plain_mean_risk(pool, draws, sample.volume[:, 40] <= 0.15, EVERYONE) == pytest.approx(
        expit(offset).mean(), rel=1e-5
    )


def test_under_a_modifier_a_donors_plan_acts_as_it_would_on_the_patient():
    model = fit_organ(with_columns(COHORT, years=COHORT.clinical["age"]), ["frail"], 0, modifier="years")
    fitted, pool, volume = model.fitted, model.adjustment.pool, model.fitted.sample.volume[:, 40]
    met, score, expected = volume <= 0.25, pool.score[pool.profile], []
    for i in range(200):
        nearest = np.flatnonzero(met)[np.argsort(np.abs(score[met] - score[i]))][
            : int(np.ceil(met.sum() ** 0.6))
        ]
        donors = np.array([i]) if met[i] else nearest
        expected.append(
            fitted.among(donors, fitted.values[[i] * len(donors)]).patient_risks(40, volume[donors]).mean()
        )
    assert model.effect("V40 <= 25").ntcp_constrained.estimate == pytest.approx(np.mean(expected), rel=1e-4)
