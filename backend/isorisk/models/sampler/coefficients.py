"""Random-walk updates of the intercept and β, one coefficient at a time."""

import math

from numpy.random import Generator

from isorisk.arrays import Floats
from isorisk.models.sampler.kernel import small_step, step
from isorisk.models.sampler.likelihood import normaliser
from isorisk.models.sampler.regions import every_run
from isorisk.models.sampler.state import State
from isorisk.models.sampler.table import Table

# The flat prior ends where a patient's odds factor leaves exp(±40). Without an end, a category with no events
# would send its coefficient to minus infinity.
_LARGEST_ODDS = math.exp(40)
_TARGET_ACCEPTANCE = 0.44


@small_step
def _fill_own_odds(table: Table, state: State, own: Floats) -> None:
    for component in range(table.components):
        for k in range(every_run(table, state, component)):
            run = state.runs[k]
            rows, odds = own[run.start : run.end], run.old_odds
            for row in range(len(rows)):
                rows[row] = odds


@small_step
def _scale_rows(table: Table, by_profile: Floats, source: Floats, target: Floats) -> None:
    for row in range(len(target)):
        target[row] = source[row] * by_profile[table.profile[row]]


@small_step
def _shifted_odds(table: Table, state: State, coefficient: int, shift: float) -> bool:
    """Fill `state.by_profile` with the odds after the shift, and say whether the prior allows them."""
    allowed = True
    for profile in range(len(state.by_profile)):
        odds = state.profile_odds[profile] * math.exp(shift * table.design[coefficient, profile])
        state.by_profile[profile] = odds
        allowed &= 1 / _LARGEST_ODDS < odds < _LARGEST_ODDS
    return allowed


@step
def update_coefficients(table: Table, state: State, rng: Generator, adaptation: float) -> None:
    """A stride grows or shrinks by `adaptation` times its acceptance's distance from the target."""
    own, surface, trial = state.by_row[0], state.by_row[1], state.rest[: table.rows]
    _fill_own_odds(table, state, own)
    for row in range(table.rows):
        surface[row] = own[row] * own[table.twin[row]] if table.components == 2 else own[row]
    _scale_rows(table, state.profile_odds, surface, trial)
    present = normaliser(table, trial)
    for coefficient in range(len(state.beta)):
        shift, accepted = state.stride[coefficient] * rng.standard_normal(), False
        if _shifted_odds(table, state, coefficient, shift):
            _scale_rows(table, state.by_profile, surface, trial)
            proposed = normaliser(table, trial)
            gain = shift * table.design_events[coefficient] - (proposed - present)
            accepted = rng.random() < math.exp(gain)
        if accepted:
            present = proposed
            state.beta[coefficient] += shift
            state.log_likelihood[0] += gain
            for profile in range(len(state.by_profile)):
                state.profile_odds[profile] = state.by_profile[profile]
        state.stride[coefficient] *= math.exp(adaptation * (accepted - _TARGET_ACCEPTANCE))
    for row in range(len(state.rest)):
        other = own[table.twin[row]] if table.components == 2 else 1.0
        state.rest[row] = other * state.profile_odds[table.profile[row]]
