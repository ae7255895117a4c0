"""Random-walk updates of the intercept and β, one coefficient at a time."""

import math

from numpy.random import Generator

from isorisk.arrays import Floats
from isorisk.surface.sampler.kernel import small_step, step
from isorisk.surface.sampler.likelihood_change import normaliser
from isorisk.surface.sampler.regions import every_run
from isorisk.surface.sampler.state import State
from isorisk.surface.sampler.table import SortedRows

# The flat prior ends where a patient's odds factor leaves exp(±40). Without an end, a category with no events
# would send its coefficient to minus infinity.
_LARGEST_ODDS = math.exp(40)
_TARGET_ACCEPTANCE = 0.44


@small_step
def _fill_odds(table: SortedRows, state: State, odds: Floats) -> None:
    """Each row's odds under all components and β, in the first component's order."""
    for k in range(every_run(table, state, 0)):
        run = state.runs[k]
        target, rest, own = odds[run.start : run.end], state.rest[run.start : run.end], run.old_odds
        for row in range(len(target)):
            target[row] = own * rest[row]


@small_step
def _fill_factors(table: SortedRows, state: State, coefficient: int, shift: float, factors: Floats) -> bool:
    """What the shift multiplies each profile's odds by, and whether the prior allows the result."""
    allowed, same = True, math.exp(shift)
    for profile in range(len(factors)):
        factors[profile] = math.exp(shift * table.design[coefficient, profile]) if coefficient else same
        allowed &= 1 / _LARGEST_ODDS < state.profile_odds[profile] * factors[profile] < _LARGEST_ODDS
    return allowed


@small_step
def _scale_rows(table: SortedRows, coefficient: int, factors: Floats, source: Floats, target: Floats) -> None:
    if coefficient:
        for row in range(len(target)):
            target[row] = source[row] * factors[table.profile[row]]
    else:
        same = factors[0]
        for row in range(len(target)):
            target[row] = source[row] * same


@step
def update_coefficients(table: SortedRows, state: State, rng: Generator, adaptation: float) -> None:
    """A stride grows or shrinks by `adaptation` times its acceptance's distance from the target."""
    odds, trial, factors = state.by_row[0], state.by_row[1], state.by_profile
    _fill_odds(table, state, odds)
    present = normaliser(table, odds)
    for coefficient in range(len(state.beta)):
        shift, accepted = state.stride[coefficient] * rng.standard_normal(), False
        if _fill_factors(table, state, coefficient, shift, factors):
            _scale_rows(table, coefficient, factors, odds, trial)
            proposed = normaliser(table, trial)
            gain = shift * table.design_events[coefficient] - (proposed - present)
            accepted = rng.random() < math.exp(gain)
        if accepted:
            odds, trial, present = trial, odds, proposed
            state.beta[coefficient] += shift
            state.log_likelihood[0] += gain
            for profile in range(len(factors)):
                state.profile_odds[profile] *= factors[profile]
            _scale_rows(table, coefficient, factors, state.rest, state.rest)
        state.stride[coefficient] *= math.exp(adaptation * (accepted - _TARGET_ACCEPTANCE))
