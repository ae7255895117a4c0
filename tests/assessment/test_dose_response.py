import numpy as np
import pytest
import statsmodels.api as sm
from scipy.stats import fisher_exact

from isorisk.assessment.dose_response import dose_response
from isorisk.effects.weighting.adjustment import Adjustment
from tests.samples import lost_at_once, outcomes, sample_with


def cool_and_hot(outcome, years=None):
    v40 = np.repeat([0.2, 0.6], len(outcome) // 2)
    return dose_response(Adjustment.of(sample_with(outcome, years, v40)), seed=0)


@pytest.mark.parametrize(("cool", "hot"), [(10, 18), (10, 21), (18, 10), (2, 40)])
def test_with_two_kinds_of_plan_it_is_fishers_one_sided_test(cool, hot):
    exact = fisher_exact([[hot, 60 - hot], [cool, 60 - cool]], alternative="greater").pvalue
    found = cool_and_hot(outcomes((cool, 60), (hot, 60)))
    chance = 4 * np.sqrt(exact * (1 - exact) / found.permutations)
    assert found.p_value == pytest.approx(exact, abs=chance + 1 / found.permutations)
    assert found.shown == (exact <= 0.05)
    # The cohort's own arrangement is one of the permutations.
    assert found.p_value >= 1 / (found.permutations + 1)


def test_patients_lost_to_follow_up_do_not_count_as_free_of_the_complication():
    # The risk is 40% under either kind of plan, and most of those with cool plans are lost.
    outcome, lost = np.tile([1.0, 1, 0, 0, 0], 80), np.arange(400) < 150
    assert cool_and_hot(**lost_at_once(outcome, lost)).p_value == pytest.approx(0.5, abs=0.1)


def test_a_risk_that_falls_with_dose_is_called_a_likely_inverted_endpoint():
    told = ["its absence" in cool_and_hot(outcomes((cool, 60), (10, 60))).message for cool in (10, 40)]
    assert told == [False, True]


def test_beside_a_covariate_that_sets_most_of_the_dose_it_has_the_power_of_a_regression():
    rng = np.random.default_rng(0)
    x, own = rng.uniform(-1, 1, (2, 600))
    v40, outcome = 0.5 + 0.35 * x + 0.1 * own, 1.0 * (rng.random(600) < 0.4 + 0.15 * own)
    assert sm.Logit(outcome, np.column_stack([np.ones(600), x, v40])).fit(disp=0).pvalues[2] < 0.001
    assert dose_response(Adjustment.of(sample_with(outcome, None, v40, x=x)), seed=0).p_value < 0.005
