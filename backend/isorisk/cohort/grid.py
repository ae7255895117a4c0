"""Puts one organ's curves on one dose grid."""

import math
from collections.abc import Sequence

import numpy as np

from isorisk.arrays import Floats
from isorisk.dvh.curve import Dvh

MOST_OWN_POINTS = 101

_FEWEST_STEPS = 30
_MOST_STEPS = 200
# Each divides 1 Gy, so whole-Gy doses stay on the grid.
_STEPS_PER_GY = (1, 2, 4, 10, 20, 50, 100)


def dose_grid(curves: Sequence[Dvh]) -> Floats:
    """The curves' own doses if they share at most 101, else even steps from 0 to their highest dose."""
    longest = np.unique(
        max((curve.dose_gy for curve in curves), key=lambda dose: np.count_nonzero(np.diff(dose)))
    )
    own = set(longest.tolist())
    if len(longest) <= MOST_OWN_POINTS and all(own.issuperset(curve.dose_gy.tolist()) for curve in curves):
        return longest
    ended = max((curve.max_gy for curve in curves if not curve.cut_short), default=0.0)
    stopped = max((float(curve.dose_gy[-1]) for curve in curves if curve.cut_short), default=0.0)
    highest = max(ended, stopped)
    per_gy = next((n for n in _STEPS_PER_GY if highest * n >= _FEWEST_STEPS), _STEPS_PER_GY[-1])
    step = max(1, math.ceil(highest / _MOST_STEPS))
    # No point lies past a curve that is cut short unless another curve needs it.
    last = max(math.ceil(ended * per_gy / step - 1e-9), math.floor(stopped * per_gy / step + 1e-9), 1)
    return np.arange(last + 1) * step / per_gy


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
