from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.special import expit

from isorisk.surface.families.family import FitData
from isorisk.surface.sampler.coefficients import update_coefficients
from isorisk.surface.sampler.draws import surface_of
from isorisk.surface.sampler.proposals import birth_or_death, move, swap, update_any_level, update_level
from isorisk.surface.sampler.state import SPAN, flat_state
from isorisk.surface.sampler.table import build_table
from tests.surface.sampler import plain

MOVES = {
    "birth or death": birth_or_death,
    "swap": swap,
    "move": lambda table, state, rng: state.members.any() and move(table, state, rng),
    "level": lambda table, state, rng: state.members.any() and update_any_level(table, state, rng),
    "base": lambda table, state, rng: update_level(table, state, rng, int(rng.integers(table.components)), 0),
    "coefficients": lambda table, state, rng: update_coefficients(table, state, rng, 0.1),
}
VOLUMES = np.linspace(0, 1, 41)


def crowded_state(table, rng, rate=15):
    state = flat_state(table, 1000)
    state.rate[:] = rate
    for _ in range(10 * rate):
        birth_or_death(table, state, rng)
    return state


@pytest.mark.parametrize("additive", [False, True])
@given(
    seed=st.integers(0, 2**32),
    weighting=st.sampled_from(plain.WEIGHTINGS),
    doses=st.sampled_from([2, 9]),
    rate=st.sampled_from([1, 15]),
    moves=st.lists(st.sampled_from(list(MOVES)), min_size=10, max_size=30),
)
def test_any_sequence_of_moves_keeps_the_likelihood_exact_and_the_surface_monotone(
    additive, seed, weighting, doses, rate, moves
):
    data, rng = plain.synthetic_data(seed, doses=doses, weighting=weighting), np.random.default_rng(seed)
    table = build_table(data, additive)
    state = crowded_state(table, rng, rate)
    for name in moves:
        for _ in range(10):
            MOVES[name](table, state, rng)
        assert state.log_likelihood[0] == pytest.approx(plain.log_likelihood(data, state), abs=1e-7), name

    surface = surface_of(table, state, VOLUMES)
    np.testing.assert_allclose(surface, plain.surface(data, state, VOLUMES[:, None]).T, atol=1e-12)
    assert np.diff(surface, axis=0).min() >= 0
    assert np.diff(surface, axis=1).min() >= 0
    for points in plain.points_of(state):
        # No point lies under a higher one's reach, which a surface made of maxima would hide.
        np.testing.assert_array_equal(plain.highest_level(points, points["x"], points["y"]), points["level"])
        assert np.ptp(points["level"]) <= SPAN + 1e-12
    processes = np.concatenate([points["process"][1:] for points in plain.points_of(state)])
    np.testing.assert_array_equal(np.bincount(processes, minlength=len(state.members)), state.members)


@pytest.mark.parametrize("additive", [False, True])
@pytest.mark.parametrize("name", MOVES)
def test_each_move_is_sometimes_accepted(name, additive):
    table, rng = build_table(plain.synthetic_data(0), additive), np.random.default_rng(0)
    state = crowded_state(table, rng)
    before = state.points.tobytes(), state.beta.tobytes()
    for _ in range(100):
        MOVES[name](table, state, rng)
    assert (state.points.tobytes(), state.beta.tobytes()) != before


@pytest.mark.parametrize("additive", [False, True])
def test_the_likelihood_stays_exact_where_a_product_of_odds_overflows(additive):
    data, rng = plain.synthetic_data(1, patients=1500, doses=3), np.random.default_rng(1)
    data = replace(data, outcome=np.ones(1500))
    table = build_table(data, additive)
    state = crowded_state(table, rng)
    for name in list(MOVES) * 30:
        MOVES[name](table, state, rng)
    assert plain.surface(data, state, 0.0).min() * 512 > np.log(np.finfo(float).max)
    assert state.log_likelihood[0] == pytest.approx(plain.log_likelihood(data, state), abs=1e-7)


def test_without_data_a_level_is_uniform_between_its_bounds():
    """Without the Hastings factor, levels next to a bound would be a third too rare."""
    data, rng = plain.synthetic_data(0), np.random.default_rng(0)
    table = build_table(replace(data, weight=0 * data.weight), additive=True)
    state = flat_state(table, 2)
    for index, level in enumerate([0.0, 0.5, 1.0]):
        state.points[0, index] = (0, index / 3, level, np.exp(level), 0, 0)
    state.size[0], state.members[0] = 3, 2
    levels = []
    for _ in range(20_000):
        update_level(table, state, rng, 0, 1)
        levels.append(state.points[0, 1]["level"])
    np.testing.assert_allclose(np.histogram(levels, 5, (0, 1))[0] / len(levels), 0.2, atol=0.015)


def test_coefficients_alone_give_each_group_its_beta_posterior():
    """A flat prior on a group's log-odds makes its risk Beta(events, non-events)."""
    group = np.repeat([-0.5, 0.5], 20)
    outcome = np.concatenate([np.arange(20) < 4, np.arange(20) < 12]).astype(float)
    data = FitData(np.array([0.0, 1.0]), np.full((40, 2), 0.5), outcome, group[:, None], np.ones(40))
    table, rng = build_table(data, additive=False), np.random.default_rng(0)
    state, risks = flat_state(table, 0), []
    for _ in range(15_000):
        update_coefficients(table, state, rng, 0.0)
        risks.append(expit(state.points[0, 0]["level"] + state.beta[0] + group[[0, -1]] * state.beta[1]))
    exact = stats.beta([8, 24], [32, 16])
    np.testing.assert_allclose(np.mean(risks, axis=0), exact.mean(), atol=0.006)
    np.testing.assert_allclose(np.std(risks, axis=0), exact.std(), rtol=0.07)
