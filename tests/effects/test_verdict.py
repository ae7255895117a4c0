"""The headline and its verdict, with a model that says whatever the test needs."""

from itertools import product

import numpy as np
import pytest
from scipy.stats import binom
from statsmodels.stats.proportion import confint_proportions_2indep, proportion_confint

from isorisk.effects.effect import estimate_effect
from isorisk.effects.estimators.interface import Intervention
from isorisk.effects.estimators.resampled import ResampledEstimator
from isorisk.effects.weighting.adjustment import Adjustment
from tests.samples import outcomes, sample_with

LABELS = {"model_id": "model", "synthetic": True, "constraint": "V40Gy <= 30%"}


class Scripted(ResampledEstimator):
    name = "surface"

    def __init__(self, observed, constrained):
        self.observed, self.constrained = observed, constrained

    def mean_risk(self, met, known, adjustment, fits):
        return (self.observed if np.array_equal(met, known) else self.constrained)[fits]


def effect_of(meeting, failing, observed, constrained, margin=0.0):
    """From each group's (events, patients). The model's constrained NTCP has the limits ± `margin`."""
    sample = sample_with(outcomes(meeting, failing))
    met, known = np.arange(sample.size) < meeting[1], np.ones(sample.size, dtype=bool)
    replicates = constrained + margin * np.r_[0, np.linspace(-1, 1, 201) / 0.95]
    estimator = Scripted(np.full(202, observed), replicates)
    return estimate_effect(Intervention(met, known, Adjustment.of(sample), estimator, LABELS))


def limits(interval):
    return interval.lower, interval.upper


def test_a_model_that_is_too_sure_gets_the_intervals_of_the_counts():
    effect = effect_of((160, 400), (200, 400), observed=0.45, constrained=0.4)
    for interval, counts in ((effect.ntcp_constrained, (160, 400)), (effect.ntcp_observed, (360, 800))):
        assert limits(interval) == pytest.approx(proportion_confint(*counts, method="wilson"), abs=0.001)
    # Half of the plans would change, so the cohort's difference is half of that between the groups.
    between = confint_proportions_2indep(160, 400, 200, 400, method="newcomb", compare="diff")
    assert limits(effect.risk_difference) == pytest.approx(np.divide(between, 2), abs=0.001)
    relative = np.array(confint_proportions_2indep(160, 400, 200, 400, method="score", compare="ratio"))
    assert limits(effect.risk_ratio) == pytest.approx(2 / (1 + 1 / relative), abs=0.003)
    assert effect.verdict == "benefit"


def test_a_model_in_doubt_keeps_its_intervals_and_withholds_the_benefit():
    effect = effect_of((160, 400), (200, 400), observed=0.45, constrained=0.4, margin=0.2)
    assert limits(effect.ntcp_constrained) == pytest.approx((0.2, 0.6))
    assert limits(effect.risk_difference) == pytest.approx((-0.25, 0.15))
    assert limits(effect.risk_ratio) == pytest.approx((0.2 / 0.45, 0.6 / 0.45))
    assert effect.doubly_robust.upper < 1
    assert (effect.verdict, effect.e_value.limit) == ("inconclusive", 1)


def test_the_observed_risk_keeps_wilsons_interval_when_nobody_met_it():
    effect = effect_of((0, 0), (45, 100), observed=0.45, constrained=np.nan)
    assert effect.verdict == "unsupported"
    wilson = proportion_confint(45, 100, method="wilson")
    assert limits(effect.ntcp_observed) == pytest.approx(wilson, abs=0.002)


def test_more_toxicity_is_no_benefit_and_its_e_value_is_of_the_lower_limit():
    effect = effect_of((200, 400), (100, 400), observed=0.375, constrained=0.5)
    assert effect.verdict == "inconclusive"
    strength = effect.e_value.limit
    assert 1 < effect.risk_ratio.lower == pytest.approx(strength**2 / (2 * strength - 1))


def test_with_no_effect_the_exact_chance_of_a_benefit_is_the_nominal_one_at_most():
    # The model always claims a benefit. Tables too unlikely to be worked out count as claims too.
    claimed = 1.0
    for met, failed in product(range(21), range(31)):
        chance = binom.pmf(met, 20, 0.3) * binom.pmf(failed, 30, 0.3)
        if chance > 2e-5 and effect_of((met, 20), (failed, 30), 0.3, 0.1).verdict != "benefit":
            claimed -= chance
    assert 0.015 < claimed <= 0.025
