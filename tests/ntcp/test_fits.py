"""The numerical core of the whole-plan models, against statsmodels, scipy and closed forms."""

import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize
from scipy.special import expit, log_ndtr
from scipy.stats import chi2, mannwhitneyu

from isorisk.assessment import scores
from isorisk.dvh.curve import Dvh
from isorisk.ntcp.dose_bins import Doses, as_evidence
from isorisk.ntcp.functional_model import fit_functional
from isorisk.ntcp.lyman import Likelihood, fit_lkb
from isorisk.ntcp.mean_dose import fit_mean_dose
from isorisk.numerics.regression import OrderedRegression
from isorisk.simulation.organs import DOSE_GY, draw_curves
from isorisk.simulation.studies.whole_plan_models import lkb_cohort
from isorisk.simulation.synthetic_cohort import OUTCOME
from tests.synthetic import volumes

TRUTH = (40.0, 0.2, 0.35)


def binned(volume):
    return Doses.of(DOSE_GY, volume, np.full(len(volume), np.nan))


def drawn(patients, seed=0):
    cohort = lkb_cohort(TRUTH, patients, np.random.default_rng(seed))
    return binned(volumes(cohort)), cohort.clinical[OUTCOME].to_numpy()


@pytest.fixture(scope="module")
def data():
    return drawn(400)


@pytest.fixture(scope="module")
def functional(data):
    counts = np.random.default_rng(0).poisson(1.0, (30, 400)).astype(float)
    return fit_functional(data[0], np.empty((400, 0)), data[1], counts)


def test_geud_and_mean_agree_with_the_curves_own():
    volume = draw_curves(np.zeros(3), np.random.default_rng(0))
    curves = [Dvh("", "", DOSE_GY, row) for row in volume]
    expected = [[curve.geud(a) for curve in curves] for a in (1, 50)]
    np.testing.assert_allclose(binned(volume).geud(np.array([1, 0.02])), expected)
    np.testing.assert_allclose(binned(volume).mean_gy, [curve.mean_gy for curve in curves])


def test_an_unknown_tail_counts_in_the_first_bin_that_it_can_lie_in():
    doses = Doses.of(np.array([0.0, 10, 20, 30]), np.array([[1, 0.4, np.nan, np.nan]]), np.array([np.nan]))
    assert doses.mean_gy == pytest.approx(0.6 * 5 + 0.4 * 15)


def test_censoring_weights_count_for_their_effective_size():
    weights, counts = np.array([[0, 3.0, 1, 1]]), np.ones((1, 4))
    assert as_evidence(weights, counts).sum() == pytest.approx(25 / 11)
    np.testing.assert_allclose(as_evidence(2 * counts, 2 * counts), 2 * counts)


@given(st.integers(0, 10**6))
def test_a_lower_dvh_never_has_the_higher_risk_in_any_fit(functional, seed):
    first, second = draw_curves(np.array([-1.0, 1.0]), np.random.default_rng(seed))
    risks = functional.risks(binned(np.array([np.minimum(first, second), first, second])), np.empty((3, 0)))
    assert (risks[:, :1] <= risks[:, 1:] + 1e-12).all()


def test_the_functional_model_finds_a_known_weight_on_dose():
    rng = np.random.default_rng(0)
    doses = binned(draw_curves(np.zeros(5000), rng))
    risk = expit(-2.5 + doses.share @ (0.25 * np.maximum(doses.centre_gy - 35, 0)))
    fit = fit_functional(doses, np.empty((5000, 0)), 1.0 * (rng.random(5000) < risk), np.ones((1, 5000)))
    by_mean = fit_mean_dose(doses, np.empty((5000, 0)), 1.0 * (rng.random(5000) < risk), np.ones((1, 5000)))
    error, mean_error = (
        np.abs(each.risks(doses, np.empty((5000, 0))) - risk).mean() for each in (fit, by_mean)
    )
    assert error < 0.02 < mean_error


def test_ordered_regression_matches_a_general_optimiser():
    rng = np.random.default_rng(1)
    columns, weight = rng.normal(size=(200, 4)), rng.integers(0, 3, 200).astype(float)
    outcome = 1.0 * (rng.random(200) < expit(columns @ [1, -1, 0.5, 1]))

    def loss(theta):
        return weight @ (np.logaddexp(0, columns @ theta) - outcome * (columns @ theta)) + theta @ theta / 2

    expected = minimize(
        loss, np.zeros(4), constraints={"type": "ineq", "fun": lambda theta: np.diff(theta[:3])}
    )
    found, _, freedom = OrderedRegression(columns.T.copy(), outcome, 3, np.eye(4)).solve(weight, np.zeros(4))
    np.testing.assert_allclose(found, expected.x, atol=2e-3)
    assert 2.5 < freedom < 3


def test_mean_dose_and_lyman_match_statsmodels(data):
    doses, outcome = data
    design, ones = sm.add_constant(doses.mean_gy), np.ones(400)
    found = fit_mean_dose(doses, np.empty((400, 0)), outcome, ones[None])
    np.testing.assert_allclose(found.coefficients[0], sm.Logit(outcome, design).fit(disp=0).params, rtol=3e-3)
    probit = sm.Probit(outcome, design).fit(disp=0)
    np.testing.assert_allclose(
        Likelihood(doses, outcome, ones, 1.0).best, [*probit.params, probit.llf], rtol=1e-4
    )


def test_each_profile_limit_is_where_the_best_likelihood_has_fallen_by_the_threshold(data):
    doses, outcome = data
    found = Likelihood(doses, outcome, np.ones(400))
    estimate = np.log([found.td50_gy, found.m, found.n])

    def loss(free, held, value):
        td50, m, n = np.exp(np.insert(free, held, np.log(value)))
        return -log_ndtr((2 * outcome - 1) * (doses.geud(np.array([n]))[0] - td50) / (m * td50)).sum()

    for held, limits in enumerate((found.td50_limits(), found.m_limits(), found.n_limits)):
        for value in limits:
            best = minimize(loss, np.delete(estimate, held), (held, value))
            assert best.fun + found.best[2] == pytest.approx(chi2.ppf(0.95, 1) / 2, abs=0.03)


def test_lkb_recovers_known_parameters():
    doses, outcome = drawn(6000)
    found = Likelihood(doses, outcome, np.ones(6000))
    np.testing.assert_allclose([found.td50_gy, found.m, found.n], TRUTH, rtol=0.12)
    assert fit_lkb(doses, np.empty((6000, 0)), outcome, np.ones((1, 6000))).n[0] == pytest.approx(
        found.n, rel=0.07
    )


def test_scores_match_their_definitions_with_ties_and_weights():
    rng = np.random.default_rng(2)
    risk, counts = rng.uniform(0.1, 0.9, 300).round(1), rng.integers(0, 3, 300)
    outcome = 1.0 * (rng.random(300) < risk)
    many_risks, many = risk.repeat(counts), outcome.repeat(counts)
    wins = mannwhitneyu(many_risks[many == 1], many_risks[many == 0]).statistic
    slope = sm.Logit(many, sm.add_constant(np.log(many_risks / (1 - many_risks)))).fit(disp=0).params[1]
    weights = counts[None].astype(float)
    assert scores.auc(risk, outcome, weights) == pytest.approx(wins / many.sum() / (1 - many).sum())
    assert scores.brier(risk, outcome, weights) == pytest.approx(np.mean((many - many_risks) ** 2))
    assert scores.calibration_slope(risk, outcome, weights) == pytest.approx(slope, rel=1e-3)
