"""The sampler against its prior, against quadrature, and by simulation-based calibration."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import expit
from scipy.stats import chisquare, expon, kstest

from isorisk.ntcp.ensemble import atoms
from isorisk.ntcp.ensemble.ensemble_fit import (
    INTERCEPT_DEVIATION,
    Sampling,
    Schedule,
    agreement,
    fit_ensemble,
)
from isorisk.ntcp.ensemble.reversible_jump import MEAN_SIZE, MOST_TERMS, TERM_PRIOR
from isorisk.sample.complete_cases import draw_sample
from isorisk.sample.endpoints.binary import Endpoint
from isorisk.simulation.synthetic_cohort import ORGAN, OUTCOME
from tests.synthetic import organ_cohort


def sampling_of(patients, covariates=("frail",), **design):
    return Sampling.of(draw_sample(organ_cohort(patients, **design), ORGAN, OUTCOME, covariates))


def prior_atom(dictionary, rng):
    atom, values = np.zeros(atoms.COEFFICIENT + 1), np.empty(dictionary.values.shape[1])
    atoms.decode(dictionary, rng.random(atoms.COEFFICIENT), atom)
    atoms.evaluate(dictionary.values, atom, values)
    return atom, (values - values.mean()) / max(values.std(), atoms.LEAST_SCALE)


def test_with_the_likelihood_off_it_returns_its_prior():
    sampling = sampling_of(24)
    draws = sampling.fit(np.zeros(24), np.random.SeedSequence(0), Schedule(1, 6000, 25, 100)).draws
    terms, size = (draws.sizes > 0).sum(axis=1), draws.sizes.sum(axis=1)
    np.testing.assert_allclose(np.bincount(terms) / len(terms), TERM_PRIOR, atol=0.02)
    assert kstest(size[terms > 0], expon(scale=MEAN_SIZE).cdf).statistic < 0.03
    # Of two terms, a flat Dirichlet gives the first a uniform share.
    assert kstest((draws.sizes[:, 0] / np.maximum(size, 1e-300))[terms == 2], "uniform").statistic < 0.05
    assert draws.beta[:, 1].std() == pytest.approx(2.5, rel=0.05)
    rng = np.random.default_rng(0)
    direct = np.array([prior_atom(sampling.atoms, rng)[0] for _ in range(8000)])
    for column in (atoms.SHAPE, atoms.FEATURE):
        found, expected = draws.terms[draws.sizes > 0][:, column], direct[:, column]
        assert kstest(found, expected).statistic < 0.025


def test_simulation_based_calibration():
    """Talts et al.: when the truth is drawn from the prior, its rank among the posterior draws is uniform."""
    sampling, rng, ranks = sampling_of(60), np.random.default_rng(0), []
    columns = sampling.design.columns(sampling.sample.values)
    rows = np.argsort(sampling.doses[0].mean_gy)[[5, 55]]
    for number in range(300):
        count, beta = rng.choice(MOST_TERMS + 1, p=TERM_PRIOR), rng.normal(0, [INTERCEPT_DEVIATION, 2.5])
        sizes = rng.exponential(MEAN_SIZE) * rng.dirichlet(np.ones(count))
        truth = beta @ columns + sum(size * prior_atom(sampling.atoms, rng)[1] for size in sizes)
        sample = replace(sampling.sample, endpoint=Endpoint(1.0 * (rng.random(60) < expit(truth))))
        fit = replace(sampling, sample=sample).fit(
            np.ones(60), np.random.SeedSequence(number), Schedule(1, 19, 30, 150)
        )
        drawn = (fit.offsets(sample.values) + fit.dose_terms(sampling.doses))[:, rows]
        pairs = [
            (truth[rows[0]], drawn[:, 0]),
            (truth[rows[1]], drawn[:, 1]),
            (beta[1], fit.draws.beta[:, 1]),
        ]
        pairs += [(sizes.sum(), fit.draws.sizes.sum(axis=1)), (count, (fit.draws.sizes > 0).sum(axis=1))]
        ranks.append(
            [(draws < true).sum() + rng.integers((draws == true).sum() + 1) for true, draws in pairs]
        )
    for each in np.transpose(ranks):
        assert chisquare(np.bincount(each // 2, minlength=10)).pvalue > 0.002


def test_a_curve_below_another_never_gets_the_higher_risk():
    sampling = sampling_of(150, mechanism="threshold")
    fit, doses, rng = fit_ensemble(sampling.sample, 0), sampling.doses[0], np.random.default_rng(0)
    lower = np.minimum(doses.volume, doses.volume[rng.permutation(150)])
    both = [
        fit.dose_terms([type(doses).of(doses.dose_gy, each, np.full(150, np.nan))])
        for each in (lower, doses.volume)
    ]
    assert (both[0] <= both[1] + 1e-9).all()
    assert (both[0] < both[1] - 0.1).any()


def test_chains_that_disagree_draw_a_warning():
    sample = sampling_of(150).sample
    fit = fit_ensemble(sample, 0)
    assert agreement(fit, sample)[1] == ()
    fit.draws.beta[:200, 0] += 1
    assert agreement(fit, sample)[1][0].code == "chains_disagree"
