"""Exponential tilting: a soft push on the volume at one dose, in place of a hard limit.

Redrawing plans with density proportional to exp(-t G) f(G | x) is the same as drawing from f(G | x) and
accepting with probability exp(-t (G - min G)), so a tilt is weighted just as a constraint is.
"""

import numpy as np
from scipy.optimize import brentq

from isorisk.arrays import Bools, Floats
from isorisk.effects.weighting.adjustment import Adjustment

_STEEPNESS = 2.0 ** np.arange(-2, 9)


def acceptance(volume: Floats, known: Bools, lower_by: float, adjustment: Adjustment) -> Floats | None:
    """Each plan's chance of acceptance under the tilt that lowers the mean volume so far; None if none does."""
    excess = np.where(known, volume - volume[known].min(), 0.0)
    target = excess[known].mean() - lower_by
    if target <= 0:
        return None

    def accepted(steepness: float) -> Floats:
        return np.asarray(np.exp(-steepness * excess / excess.max()))

    def gap(steepness: float) -> float:
        return float(
            np.average(excess, weights=adjustment.weigh(accepted(steepness), known).weights[0]) - target
        )

    enough = next((steepness for steepness in _STEEPNESS if gap(steepness) < 0), None)
    return None if enough is None else accepted(brentq(gap, 0, enough, xtol=1e-9))
