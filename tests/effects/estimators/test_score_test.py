"""The doubly robust intervals' widths, against closed forms and the estimator's own spread."""

import numpy as np
import pytest
from lifelines import KaplanMeierFitter
from scipy.stats import norm
from statsmodels.stats.proportion import proportion_confint

from isorisk.effects.estimators.doubly_robust import Outcomes, doubly_robust
from isorisk.effects.weighting.adjustment import Adjustment
from isorisk.sample.endpoints.timed import censoring_weights
from tests.samples import HORIZON, lost_at_once, outcomes, sample_with


def robust_of(sample, met):
    adjustment = Adjustment.of(sample)
    return adjustment.doubly_robust(adjustment.weigh(met, np.ones(sample.size, dtype=bool)))


def standard_error(interval):
    return (interval.upper - interval.lower) / 2 / norm.ppf(0.975)


def follow_up(risk, rng):
    """Exponential onsets, and last visits spread over twice the horizon."""
    onset, last_visit = rng.exponential(-HORIZON / np.log1p(-risk)), rng.uniform(0, 2 * HORIZON, len(risk))
    return 1.0 * (onset <= np.minimum(last_visit, HORIZON)), np.minimum(onset, last_visit)


def test_the_variance_is_the_efficiency_bound_within_and_between_patients():
    # Two equal strata. Meeting it lowers the risk in the second alone, so the effect varies between patients too.
    share, if_met, if_failed = np.array([0.8, 0.5]), np.array([0.9, 0.1]), np.array([0.9, 0.9])
    outcome = outcomes((720, 800), (180, 200), (50, 500), (450, 500))
    met, stratum = outcomes((800, 1000), (500, 1000)), np.repeat([0.0, 1.0], 1000)
    robust = robust_of(sample_with(outcome, x=stratum), met)
    # Hahn's bound: E[p (1 - p) / propensity] + Var(p).
    bound = np.mean(if_met * (1 - if_met) / share) + if_met.var()
    assert standard_error(robust.ntcp_constrained()) == pytest.approx(np.sqrt(bound / 2000), rel=0.02)

    risk, propensity = np.repeat(if_met, 1000), np.repeat(share, 1000)
    influence = met / propensity * (outcome - risk) + risk - outcome
    assert robust.risk_difference().estimate == pytest.approx(np.mean((1 - share) * (if_met - if_failed)))
    assert standard_error(robust.risk_difference()) == pytest.approx(influence.std() / 2000**0.5, rel=0.02)


def test_patients_lost_at_once_leave_wilsons_interval_for_the_rest():
    outcome, lost = np.tile(outcomes((45, 100), (55, 100)), 3), np.arange(600) >= 200
    sample = sample_with(**lost_at_once(outcome, lost), v40=np.tile(np.linspace(0.1, 0.9, 200), 3))
    robust = robust_of(sample, np.arange(600) % 200 < 100)
    for interval, counts in ((robust.ntcp_constrained(), (45, 100)), (robust.ntcp_observed(), (100, 200))):
        wilson = proportion_confint(*counts, method="wilson")
        assert (interval.lower, interval.upper) == pytest.approx(wilson, abs=0.002)


def test_a_censored_risk_is_no_surer_than_greenwoods_formula_allows():
    outcome, years = follow_up(np.full(3000, 0.35), np.random.default_rng(0))
    found = robust_of(sample_with(outcome, years), np.ones(3000)).ntcp_observed()
    limits = KaplanMeierFitter().fit(years, outcome).confidence_interval_.loc[:HORIZON].iloc[-1]
    # Taking estimated censoring weights as known errs a little on the wide side.
    assert 1 <= (found.upper - found.lower) / np.ptp(limits) < 1.1


def test_a_censored_differences_interval_matches_its_spread_over_cohorts():
    rng, met = np.random.default_rng(0), 1.0 * (np.arange(600) < 240)

    def draw():
        outcome, years = follow_up(np.where(met, 0.25, 0.4), rng)
        weight = censoring_weights(years, outcome, HORIZON, np.ones(600))
        return doubly_robust(Outcomes(np.ones((1, 600)), outcome, weight), met, np.full(600, 0.4))

    drawn = [draw() for _ in range(1000)]
    spread = np.std([each.constrained - each.observed for each in drawn])
    # A deviation from 1000 draws is good to 2.2%.
    claimed = np.mean([standard_error(each.risk_difference()) for each in drawn[:50]])
    assert claimed == pytest.approx(spread, rel=0.08)


@pytest.mark.parametrize("events", [2, 5, 35, 38])
def test_skewness_never_shortens_wilsons_interval(events):
    found = robust_of(sample_with(outcomes((events, 40))), np.ones(40)).ntcp_observed()
    lower, upper = proportion_confint(events, 40, method="wilson")
    assert found.lower <= lower + 1e-4
    assert found.upper >= upper - 1e-4


def test_only_the_ratios_of_the_propensities_matter():
    outcome, met = outcomes((10, 50), (20, 50)), outcomes((50, 100))
    patients = Outcomes(np.ones((1, 100)), outcome, np.ones(100))
    found = doubly_robust(patients, met, np.full(100, 0.9)).ntcp_constrained()
    assert found.upper == pytest.approx(proportion_confint(10, 50, method="wilson")[1], abs=0.002)
