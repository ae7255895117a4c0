"""Puts one organ's curves on one dose grid."""

import math
from collections.abc import Sequence

import numpy as np

from isorisk.arrays import Floats
from isorisk.dvh.curve import Dvh

MOST_OWN_POINTS = 101

_FEWEST_STEPS = 30
_MOST_STEPS = 200
_TAIL_STEPS = 40
# Each divides 1 Gy, so whole-Gy doses stay on the grid.
_STEPS_PER_GY = (1, 2, 4, 10, 20, 50, 100)


def dose_grid(curves: Sequence[Dvh]) -> Floats:
    """The curves' own doses if they share at most 101, else even steps from 0 to their highest dose."""
    for own in (curves, [curve.without_zero_tail() for curve in curves]):
        longest = np.unique(
            max((curve.dose_gy for curve in own), key=lambda dose: np.count_nonzero(np.diff(dose)))
        )
        shared = set(longest.tolist())
        if len(longest) <= MOST_OWN_POINTS and all(
            shared.issuperset(curve.dose_gy.tolist()) for curve in own
        ):
            return longest
    ended = max((curve.max_gy for curve in curves if not curve.cut_short), default=0.0)
    stopped = max((float(curve.dose_gy[-1]) for curve in curves if curve.cut_short), default=0.0)
    highest = max(ended, stopped)
    usual = usual_reach(np.array([curve.without_zero_tail().dose_gy[-1] for curve in curves]))
    if highest > 2 * usual > 0:
        # A few wild tails get coarse steps of their own, and leave the others' as they would be.
        rest = dose_grid([curve for curve in curves if curve.without_zero_tail().dose_gy[-1] <= usual])
        return np.append(rest, np.geomspace(rest[-1], highest, _TAIL_STEPS + 1)[1:])
    per_gy = next((n for n in _STEPS_PER_GY if highest * n >= _FEWEST_STEPS), _STEPS_PER_GY[-1])
    step = max(1, math.ceil(highest / _MOST_STEPS))
    # No point lies past a curve that is cut short unless another curve needs it.
    last = max(math.ceil(ended * per_gy / step - 1e-9), math.floor(stopped * per_gy / step + 1e-9), 1)
    return np.arange(last + 1) * step / per_gy


def usual_reach(reach_gy: Floats) -> float:
    """The highest of the doses that the curves reach, leaving aside the hottest 2%, or one in a cohort of 20."""
    aside = max(len(reach_gy) // 50, min(len(reach_gy) // 20, 1))
    return float(np.sort(reach_gy)[-1 - aside])


def on_grid(curves: Sequence[Dvh], dose_gy: Floats) -> Floats:
    """Curves x doses, with NaN for an unknown tail."""
    return np.array([curve.volumes_at(dose_gy) for curve in curves])


def summaries(curves: Sequence[Dvh]) -> tuple[Floats, Floats, Floats]:
    """Each full curve's mean dose, maximum dose and volume in cm³, NaN where unknown."""
    return (
        np.array([c.mean_gy if c.stated_mean_gy is None else c.stated_mean_gy for c in curves]),
        np.array([c.max_gy if c.stated_max_gy is None else c.stated_max_gy for c in curves]),
        np.array([c.volume_cc or np.nan for c in curves], dtype=float),
    )


def bounds_on_grid(curves: Sequence[Dvh], dose_gy: Floats) -> Floats | None:
    """The least and the most that each volume can be, as curves x (least, most) x doses.

    None unless the grid has doses that a table of a few points does not measure.
    """
    bounds = np.array([curve.bounds_at(dose_gy) for curve in curves])
    return bounds if (bounds[:, 0] < bounds[:, 1])[~np.isnan(on_grid(curves, dose_gy))].any() else None
