from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from scipy.special import expit

from isorisk.surface.sampler import chain
from isorisk.surface.sampler.chain import Schedule, advance, run_chain
from isorisk.surface.sampler.draws import Grid, empty_draws
from isorisk.surface.sampler.estimate import profile_shares
from isorisk.surface.sampler.state import flat_state
from isorisk.surface.sampler.table import build_table
from tests.surface.sampler import plain

pytestmark = pytest.mark.parametrize("additive", [False, True])
VOLUMES = np.linspace(0, 1, 21)


def probing_everywhere(data):
    return Grid(VOLUMES, profile_shares(data), np.arange(len(data.dose_gy) * len(VOLUMES)))


def test_with_the_likelihood_switched_off_point_counts_follow_their_prior(additive):
    """A Poisson count whose rate is Gamma(0.1, rate 0.1) is negative binomial."""
    data = plain.synthetic_data(0, doses=2, covariates=0)
    data = replace(data, weight=0 * data.weight)
    grid = Grid(VOLUMES[:1], profile_shares(data), np.arange(0))
    draws = run_chain(build_table(data, additive), grid, Schedule(300_000, 100, 5), np.random.default_rng(0))
    limits, prior = np.array([0, 1, 2, 5, 10]), stats.nbinom(0.1, 0.1 / 1.1)
    for counts in draws.members.T:
        np.testing.assert_allclose((counts[:, None] <= limits).mean(axis=0), prior.cdf(limits), atol=0.015)


def test_every_draw_is_monotone(additive):
    data = plain.synthetic_data(0, patients=80, covariates=1)
    table, rng = build_table(data, additive), np.random.default_rng(0)
    draws = run_chain(table, probing_everywhere(data), Schedule(1000, 0, 1), rng)
    ntcp = draws.probe_ntcp.reshape(1000, -1, len(VOLUMES))
    assert np.ptp(ntcp[-1]) > 0.3
    assert np.diff(ntcp, axis=1).min() >= -1e-12
    assert np.diff(ntcp, axis=2).min() >= -1e-12


@pytest.mark.parametrize("weighting", plain.WEIGHTINGS)
def test_the_last_draw_of_a_whole_chain_is_its_state(additive, weighting):
    data = plain.synthetic_data(2, patients=60, weighting=weighting)
    table, grid, schedule = build_table(data, additive), probing_everywhere(data), Schedule()
    state = flat_state(table, 20_000)
    draws = empty_draws(table, state, grid, schedule.draws)
    advance(table, state, np.random.default_rng(0), schedule, 0, schedule.iterations, grid, draws)

    logits = plain.surface(data, state, VOLUMES[:, None]).T[..., None] + data.covariates @ state.beta[1:]
    ntcp = np.average(expit(logits), axis=-1, weights=data.weight.reshape(60, -1).sum(axis=1))
    assert draws.deviance[-1] == pytest.approx(-2 * plain.log_likelihood(data, state), abs=1e-6)
    np.testing.assert_allclose(draws.probe_ntcp[-1], ntcp.ravel(), atol=2e-5)
    np.testing.assert_allclose(draws.ntcp_sum.ravel(), draws.probe_ntcp.sum(axis=0))


def test_stopping_to_report_changes_no_draw(additive, monkeypatch):
    data = plain.synthetic_data(0)
    setting = build_table(data, additive), probing_everywhere(data), Schedule(200, 100, 5)
    at_once, shares = run_chain(*setting, np.random.default_rng(0)), []
    monkeypatch.setattr(chain, "_WORK_PER_REPORT", 1)
    in_pieces = run_chain(*setting, np.random.default_rng(0), shares.append)
    assert len(shares) == 200
    np.testing.assert_array_equal(in_pieces.probe_ntcp, at_once.probe_ntcp)
