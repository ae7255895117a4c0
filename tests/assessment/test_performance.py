"""The scores' intervals, against the textbook standard errors."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats
from scipy.special import expit
from statsmodels.stats.proportion import proportion_confint
from statsmodels.stats.weightstats import zconfint

from isorisk.assessment.performance import against_no_dose, performances
from isorisk.assessment.scores import deviance
from tests.samples import lost_at_once, sample_with

RNG = np.random.default_rng(0)
LOG_ODDS = RNG.normal(-0.7, 1, 800)
RISK = expit(LOG_ODDS)
OUTCOME = 1.0 * (RNG.random(800) < RISK)
FOLLOWED = np.arange(800) % 2 == 0
SAMPLE = sample_with(**lost_at_once(OUTCOME, ~FOLLOWED))


@pytest.fixture(scope="module")
def scored():
    return performances(SAMPLE, {"functional": RISK[None], "no_dose": np.full((1, 800), 0.35)}, seed=0)[0]


def test_each_score_has_the_standard_error_of_the_patients_who_were_followed(scored):
    risk, outcome = RISK[FOLLOWED], OUTCOME[FOLLOWED]
    wins = risk[outcome == 1, None] > risk[outcome == 0]
    delong = np.hypot(stats.sem(wins.mean(axis=0)), stats.sem(wins.mean(axis=1)))
    logistic = sm.Logit(outcome, sm.add_constant(LOG_ODDS[FOLLOWED])).fit(disp=0, cov_type="HC0")
    squares, ratio = (outcome - risk) ** 2, outcome.sum() / risk.sum()
    for interval, estimate, error in (
        (scored.auc, wins.mean(), delong),
        (scored.brier, squares.mean(), stats.sem(squares)),
        (scored.calibration_slope, logistic.params[1], logistic.bse[1]),
        (scored.observed_to_expected, ratio, stats.sem(outcome - ratio * risk) / risk.mean()),
    ):
        assert interval.estimate == pytest.approx(estimate, rel=1e-3)
        # The width between percentiles of 400 resamples is good to 5%.
        assert interval.upper - interval.lower == pytest.approx(2 * 1.96 * error, rel=0.15)


def test_calibration_groups_have_wilsons_limits_for_the_patients_who_were_followed(scored):
    by_risk = OUTCOME[FOLLOWED][np.argsort(RISK[FOLLOWED])].reshape(10, 40)
    expected = np.transpose(proportion_confint(by_risk.sum(axis=1), 40, method="wilson"))
    found = [(group.observed.lower, group.observed.upper) for group in scored.calibration]
    np.testing.assert_allclose(found, expected, atol=1e-9)


def test_the_gain_over_no_dose_has_the_paired_interval_of_the_log_likelihoods():
    found = against_no_dose("linear", SAMPLE, deviance(RISK, OUTCOME), deviance(np.full(800, 0.35), OUTCOME))
    gaps = -2 * (stats.bernoulli.logpmf(OUTCOME, RISK) - stats.bernoulli.logpmf(OUTCOME, 0.35))
    gain = found.less_no_dose
    assert (gain.lower, gain.upper) == pytest.approx(zconfint(gaps[FOLLOWED], ddof=0))
