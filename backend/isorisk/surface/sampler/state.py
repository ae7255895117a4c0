"""Where a chain stands: its marked points, its rates and its coefficients.

A point reaches every place at or above it in both coordinates, and λ there is the highest level that reaches
it. A component's points are kept in order of level. The first is its base level, which reaches everywhere.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.special import logit

from isorisk.arrays import Floats, Ints
from isorisk.surface.sampler.kernel import small_step
from isorisk.surface.sampler.table import SortedRows

SPAN = 10.0
"""The most that a component's levels may differ."""

DOSE_AXIS, VOLUME_AXIS, SQUARE = 0, 1, 2
_NO_PROCESS = -1

Records: TypeAlias = NDArray[Any]


class Point(NamedTuple):
    """`x` decides `column`, the first column that the point reaches, and `y` is its height. `odds` is exp(level)."""

    x: float
    y: float
    level: float
    odds: float
    column: int
    process: int


_POINT = np.dtype(list(Point.__annotations__.items()))
_RUN = np.dtype(
    [("start", np.int64), ("end", np.int64)]
    + [(name, float) for name in ("old_odds", "new_odds", "old_level", "new_level")]
)


class State(NamedTuple):
    """`points` is components x capacity, and `size` counts each component's, its base included.

    Each process has `members` points and a `rate`. `beta`, the intercept first, has a random-walk `stride` for
    each coefficient, and gives each profile its `profile_odds`. `rest` is each row's odds without its own
    component. The arrays after `log_likelihood`, which has one element, are room to work in.
    """

    points: Records
    size: Ints
    members: Ints
    rate: Floats
    beta: Floats
    stride: Floats
    profile_odds: Floats
    rest: Floats
    log_likelihood: Floats
    ceiling: Floats
    runs: Records
    by_row: Floats
    by_profile: Floats


def flat_state(table: SortedRows, most_points: int) -> State:
    """No points and no covariate effects, at the overall risk."""
    events = table.events[table.rows]
    weight = table.weight[: table.rows] if len(table.weight) else None
    by_profile = np.bincount(table.profile[: table.rows], weight, table.design.shape[1])
    total = by_profile.sum()
    level = float(logit((events + 0.5) / (total + 1)))
    points = np.zeros((table.components, most_points + 1), _POINT)
    for component in range(table.components):
        share = level / table.components
        points[component, 0] = Point(0, 0, share, np.exp(share), component, _NO_PROCESS)
    processes = 2 if table.components == 2 else 3
    return State(
        points=points,
        size=np.ones(table.components, np.int64),
        members=np.zeros(processes, np.int64),
        rate=np.ones(processes),
        beta=np.zeros(len(table.design)),
        stride=5 / np.sqrt(1 + table.design**2 @ by_profile),
        profile_odds=np.ones(table.design.shape[1]),
        rest=np.full(len(table.height), np.exp(level - share)),
        log_likelihood=np.array([events * level - total * np.logaddexp(0, level)]),
        ceiling=np.empty(table.components * table.columns),
        runs=np.empty(table.rows, _RUN),
        by_row=np.empty((2, table.rows)),
        by_profile=np.empty(table.design.shape[1]),
    )


@small_step
def component_of(table: SortedRows, process: int) -> int:
    return process if table.components == 2 else 0


@small_step
def neighbourhood(table: SortedRows, state: State, component: int, index: int) -> tuple[int, int]:
    """The range of indices that may lie next to a point. In one column, order of level is order of height."""
    size = state.size[component]
    return (max(index - 1, 0), min(index + 2, size)) if table.columns == 1 else (0, size)


@small_step
def point_at(state: State, component: int, index: int) -> Point:
    p = state.points[component, index]
    return Point(p.x, p.y, p.level, p.odds, p.column, p.process)


@small_step
def put(state: State, component: int, index: int, point: Point) -> None:
    p = state.points[component, index]
    p.x, p.y, p.level, p.odds, p.column, p.process = point


@small_step
def reorder(state: State, component: int, old: int, new: int, point: Point) -> None:
    """Drop the point at `old`, and shift its neighbours so that `point` can stand at `new`."""
    points = state.points[component]
    for k in range(old, new):
        points[k] = points[k + 1]
    for k in range(old, new, -1):
        points[k] = points[k - 1]
    put(state, component, new, point)


@small_step
def insert(state: State, component: int, index: int, point: Point) -> None:
    reorder(state, component, state.size[component], index, point)
    state.size[component] += 1
    state.members[point.process] += 1


@small_step
def remove(state: State, component: int, index: int) -> None:
    point = point_at(state, component, index)
    state.size[component] -= 1
    state.members[point.process] -= 1
    reorder(state, component, index, state.size[component], point)


@small_step
def level_bounds(
    state: State, component: int, x: float, y: float, below: int, above: int
) -> tuple[int, float, float]:
    """What the order and the span allow at (x, y): the index and level of the bound beneath, and the level over.

    The search runs down from index `below` and up from index `above`.
    """
    points, size = state.points[component], state.size[component]
    while above < size and not ((points[above].x >= x) & (points[above].y >= y)):
        above += 1
    while not ((points[below].x <= x) & (points[below].y <= y)):
        below -= 1
    return below, points[below].level, points[above].level if above < size else points[0].level + SPAN


@small_step
def base_bounds(state: State, component: int) -> tuple[float, float]:
    """What the span and the order allow the base level."""
    points, size = state.points[component], state.size[component]
    return (points[size - 1].level - SPAN, points[1].level) if size > 1 else (-np.inf, np.inf)
