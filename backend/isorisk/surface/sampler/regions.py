"""Which rows a proposal changes, as runs of rows that share an old and a new level.

A point decides λ in a staircase: what it reaches, less what higher points reach. `state.ceiling` holds that
staircase's upper edge, a height per column. Each public function writes `state.runs` and returns their number.
"""

import numpy as np

from isorisk.surface.sampler.kernel import small_step, step
from isorisk.surface.sampler.state import Point, State, neighbourhood, point_at
from isorisk.surface.sampler.table import ABOVE_ALL, SortedRows, first_row


@small_step
def _set_ceiling(table: SortedRows, state: State, component: int, higher: int, also: Point) -> None:
    """The lower edge of what is reached by `also` and by the points from index `higher` on."""
    ceiling, points = state.ceiling, state.points[component]
    for column in range(len(ceiling)):
        ceiling[column] = ABOVE_ALL
    ceiling[also.column] = also.y
    for k in range(higher, neighbourhood(table, state, component, higher)[1]):
        ceiling[points[k].column] = min(ceiling[points[k].column], points[k].y)
    lowest = ABOVE_ALL
    for column in range(component, component + table.columns):
        lowest = min(lowest, ceiling[column])
        ceiling[column] = lowest


@small_step
def _nowhere() -> Point:
    """A point that reaches no row, at odds of 0."""
    return Point(0.0, ABOVE_ALL, -np.inf, 0.0, 0, 0)


@small_step
def _take(table: SortedRows, state: State, component: int, old: Point, new: Point, runs: int) -> int:
    """Add the rows under the ceiling that both points reach, and lower the ceiling past them."""
    column, y = max(old.column, new.column), max(old.y, new.y)
    while column < component + table.columns and state.ceiling[column] > y:
        start, end = first_row(table, column, y), first_row(table, column, state.ceiling[column])
        if start < end:
            run = state.runs[runs]
            run.start, run.end = start, end
            run.old_level, run.old_odds = old.level, old.odds
            run.new_level, run.new_odds = new.level, new.odds
            runs += 1
        state.ceiling[column] = y
        column += 1
    return runs


@step
def _against_lower(
    table: SortedRows,
    state: State,
    component: int,
    point: Point,
    lower: int,
    floor: Point,
    gained: bool,
    runs: int,
) -> int:
    """Add the point's staircase, split by what decides λ there without it.

    That is the highest of the points from index `lower` down, or `floor` once they are lower than it.
    """
    for k in range(lower, -2, -1):
        other = point_at(state, component, k) if k >= 0 else floor
        if other.level <= floor.level:
            other = floor
        old, new = (other, point) if gained else (point, other)
        runs = _take(table, state, component, old, new, runs)
        if (other.column <= point.column) & (other.y <= point.y):
            break
    return runs


@small_step
def birth_runs(table: SortedRows, state: State, component: int, index: int, point: Point) -> int:
    """For `point` inserted at `index`."""
    _set_ceiling(table, state, component, index, _nowhere())
    runs: int = _against_lower(table, state, component, point, index - 1, _nowhere(), True, 0)
    return runs


@small_step
def death_runs(table: SortedRows, state: State, component: int, index: int) -> int:
    point = point_at(state, component, index)
    _set_ceiling(table, state, component, index + 1, _nowhere())
    runs: int = _against_lower(table, state, component, point, index - 1, _nowhere(), False, 0)
    return runs


@small_step
def move_runs(table: SortedRows, state: State, component: int, index: int, moved: Point) -> int:
    """The rows that only the old place reaches, then those that only the new one does."""
    point = point_at(state, component, index)
    if point.column == moved.column and point.y == moved.y:
        return 0
    both = Point(0.0, max(point.y, moved.y), 0.0, 0.0, max(point.column, moved.column), 0)
    _set_ceiling(table, state, component, index + 1, both)
    lost = _against_lower(table, state, component, point, index - 1, _nowhere(), False, 0)
    runs: int = _against_lower(table, state, component, moved, index - 1, _nowhere(), True, lost)
    return runs


@small_step
def level_runs(
    table: SortedRows, state: State, component: int, index: int, new_index: int, changed: Point
) -> int:
    """For the point at `index` given another level, which puts it at `new_index`."""
    point = point_at(state, component, index)
    _set_ceiling(table, state, component, max(index, new_index) + 1, _nowhere())
    runs: int
    if changed.level >= point.level:
        runs = _against_lower(table, state, component, changed, new_index, _nowhere(), True, 0)
    else:
        runs = _against_lower(table, state, component, point, index - 1, changed, False, 0)
    return runs


@step
def every_run(table: SortedRows, state: State, component: int) -> int:
    """All of a component's rows, at their present levels."""
    size, runs = state.size[component], 0
    _set_ceiling(table, state, component, size, _nowhere())
    for k in range(size - 1, -1, -1):
        point = point_at(state, component, k)
        runs = _take(table, state, component, point, point, runs)
    return runs
