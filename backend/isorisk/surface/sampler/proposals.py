"""The proposals on points. Each makes one Metropolis-Hastings step and leaves the state consistent."""

import math

from numpy.random import Generator

from isorisk.surface.sampler.kernel import small_step, step
from isorisk.surface.sampler.likelihood_change import change, commit
from isorisk.surface.sampler.regions import birth_runs, death_runs, level_runs, move_runs
from isorisk.surface.sampler.state import (
    DOSE_AXIS,
    VOLUME_AXIS,
    Point,
    State,
    base_bounds,
    component_of,
    insert,
    level_bounds,
    neighbourhood,
    point_at,
    put,
    remove,
    reorder,
)
from isorisk.surface.sampler.table import SortedRows, first_at_least

_LEVEL_STRIDE = 0.5


@small_step
def _below(rng: Generator, count: int) -> int:
    return int(rng.random() * count)


@small_step
def _between(rng: Generator, low: float, high: float) -> float:
    return min(low + rng.random() * (high - low), high)


@small_step
def _accepts(rng: Generator, gain: float, factor: float) -> bool:
    """With probability likelihood ratio × `factor`."""
    return (gain >= 0 and factor >= 1) or rng.random() < factor * math.exp(gain)


@small_step
def _place(
    table: SortedRows, rng: Generator, process: int, x_low: float, x_high: float, y_low: float, y_high: float
) -> tuple[float, float, int]:
    """A uniform place in the box, on the process's own axes, with the first column that it reaches."""
    if table.components == 2 or process == VOLUME_AXIS:
        return 0.0, _between(rng, y_low, y_high), component_of(table, process)
    x = _between(rng, x_low, x_high)
    y = 0.0 if process == DOSE_AXIS else _between(rng, y_low, y_high)
    return x, y, first_at_least(table.dose, 0, len(table.dose) - 1, x)


@step
def _fresh_point(table: SortedRows, state: State, rng: Generator, process: int) -> tuple[int, Point]:
    """A uniform place, a level uniform between its bounds, and the index that this level would have."""
    component = component_of(table, process)
    size = state.size[component]
    x, y, column = _place(table, rng, process, 0.0, 1.0, 0.0, 1.0)
    beneath, low, high = level_bounds(state, component, x, y, size - 1, 1)
    level, index = _between(rng, low, high), beneath + 1
    while index < size and state.points[component, index].level < level:
        index += 1
    return index, Point(x, y, level, math.exp(level), column, process)


@small_step
def _member(state: State, rng: Generator, component: int, process: int) -> int:
    """The index of a random point of a process that has some."""
    index, left = 0, _below(rng, state.members[process]) + 1
    while left:
        index += 1
        left -= state.points[component, index].process == process
    return index


@small_step
def _any_point(state: State, rng: Generator) -> tuple[int, int]:
    """The component and index of a random point other than a base level."""
    index = 1 + _below(rng, point_count(state))
    return (0, index) if index < state.size[0] else (1, index - state.size[0] + 1)


@small_step
def point_count(state: State) -> int:
    total = 0
    for count in state.members:
        total += count
    return total


@step
def _try_birth(
    table: SortedRows, state: State, rng: Generator, process: int, gain_so_far: float, factor: float
) -> bool:
    """A swap passes its death's log-likelihood gain and prior ratio, to be judged with the birth's.

    As published, the ratio has no term for the width of the interval that the level was drawn from.
    """
    component = component_of(table, process)
    index, point = _fresh_point(table, state, rng, process)
    runs = birth_runs(table, state, component, index, point)
    gain = change(table, state, runs)
    if not _accepts(rng, gain_so_far + gain, factor * state.rate[process] / (state.members[process] + 1)):
        return False
    commit(table, state, runs, gain)
    insert(state, component, index, point)
    return True


@step
def birth_or_death(table: SortedRows, state: State, rng: Generator) -> None:
    process = _below(rng, len(state.members))
    if rng.random() < 0.5:
        _try_birth(table, state, rng, process, 0.0, 1.0)
    elif state.members[process]:
        component = component_of(table, process)
        index = _member(state, rng, component, process)
        runs = death_runs(table, state, component, index)
        gain = change(table, state, runs)
        if _accepts(rng, gain, state.members[process] / state.rate[process]):
            commit(table, state, runs, gain)
            remove(state, component, index)


@step
def swap(table: SortedRows, state: State, rng: Generator) -> None:
    """A death and a birth, each in a random process, accepted or undone together."""
    process = _below(rng, len(state.members))
    if not state.members[process]:
        return
    component, factor = component_of(table, process), state.members[process] / state.rate[process]
    index = _member(state, rng, component, process)
    point = point_at(state, component, index)
    runs = death_runs(table, state, component, index)
    gain = change(table, state, runs)
    commit(table, state, runs, gain)
    remove(state, component, index)
    if not _try_birth(table, state, rng, _below(rng, len(state.members)), gain, factor):
        # A lone component has no other to tell of its rows.
        runs = birth_runs(table, state, component, index, point) if table.components == 2 else 0
        commit(table, state, runs, -gain)
        insert(state, component, index, point)


@step
def move(table: SortedRows, state: State, rng: Generator) -> None:
    """A point passes no other in either coordinate, so their order holds and the proposal is symmetric."""
    component, index = _any_point(state, rng)
    point = point_at(state, component, index)
    x_low, x_high, y_low, y_high = 0.0, 1.0, 0.0, 1.0
    first, last = neighbourhood(table, state, component, index)
    for other in state.points[component, first:last]:
        x_low = max(x_low, other.x if other.x < point.x else 0.0)
        x_high = min(x_high, other.x if other.x > point.x else 1.0)
        y_low = max(y_low, other.y if other.y < point.y else 0.0)
        y_high = min(y_high, other.y if other.y > point.y else 1.0)
    x, y, column = _place(table, rng, point.process, x_low, x_high, y_low, y_high)
    # In a gap of a few last digits, rounding could put the point on its neighbour, whom it might then pass.
    if y != point.y and not y_low < y < y_high:
        return
    moved = Point(x, y, point.level, point.odds, column, point.process)
    runs = move_runs(table, state, component, index, moved)
    gain = change(table, state, runs)
    if _accepts(rng, gain, 1.0):
        commit(table, state, runs, gain)
        put(state, component, index, moved)


@step
def update_level(table: SortedRows, state: State, rng: Generator, component: int, index: int) -> None:
    """Uniform within a stride and the bounds. The Hastings factor is the ratio of the two windows' widths."""
    point, points = point_at(state, component, index), state.points[component]
    if index:
        _, low, high = level_bounds(state, component, point.x, point.y, index - 1, index + 1)
    else:
        low, high = base_bounds(state, component)
    start, end = max(low, point.level - _LEVEL_STRIDE), min(high, point.level + _LEVEL_STRIDE)
    level = _between(rng, start, end)
    way_back = min(high, level + _LEVEL_STRIDE) - max(low, level - _LEVEL_STRIDE)
    new_index = index
    while new_index + 1 < state.size[component] and points[new_index + 1].level < level:
        new_index += 1
    while 0 < new_index <= index and points[new_index - 1].level > level:
        new_index -= 1
    changed = Point(point.x, point.y, level, math.exp(level), point.column, point.process)
    runs = level_runs(table, state, component, index, new_index, changed)
    gain = change(table, state, runs)
    if _accepts(rng, gain, (end - start) / way_back):
        commit(table, state, runs, gain)
        reorder(state, component, index, new_index, changed)


@step
def update_any_level(table: SortedRows, state: State, rng: Generator) -> None:
    component, index = _any_point(state, rng)
    update_level(table, state, rng, component, index)
