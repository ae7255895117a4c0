"""Drops the points of a finely binned curve that a straight line can stand in for."""

from dataclasses import replace

import numpy as np
from numba import njit

from isorisk.arrays import Bools, Floats
from isorisk.dvh.curve import Dvh

TOLERANCE = 2e-4
"""The most that thinning moves a curve, as a fraction of the structure's volume."""

# A cohort's own grid has at most 101 points, and a reader may add one at each end.
_MOST_UNTHINNED_POINTS = 103
_HIGHEST_EXACT_GY = 200


def thin(curve: Dvh) -> Dvh:
    """The curve on fewer points: within TOLERANCE everywhere, exact at each whole Gy up to 200 Gy."""
    if len(curve.dose_gy) <= _MOST_UNTHINNED_POINTS:
        return curve
    curve = curve.without_zero_tail()
    dose, volume = curve.dose_gy, curve.volume
    if len(dose) <= _MOST_UNTHINNED_POINTS:
        return curve
    integer_gy = np.arange(np.ceil(dose[0]), min(dose[-1], _HIGHEST_EXACT_GY + 1))
    at = np.searchsorted(dose, integer_gy)
    new = dose[at] != integer_gy
    volume = np.insert(volume, at[new], curve.volumes_at(integer_gy[new]))
    dose = np.insert(dose, at[new], integer_gy[new])
    keep = corners(dose, volume, dose == np.floor(np.minimum(dose, _HIGHEST_EXACT_GY)), TOLERANCE)
    return replace(curve, dose_gy=dose[keep], volume=volume[keep])


@njit(cache=True, nogil=True)
def corners(dose: Floats, volume: Floats, required: Bools, tolerance: float) -> Bools:
    """Which points to keep, so that straight lines between them pass within `tolerance` of all the others.

    From each kept point it goes on as far as such a line allows. The `required` points are always kept.
    """
    keep = required.copy()
    keep[0] = keep[-1] = True
    start, low, high = 0, -np.inf, np.inf
    for k in range(1, len(dose)):
        if dose[k] == dose[k - 1]:
            keep[k - 1] = keep[k] = True
        else:
            if not low <= (volume[k] - volume[start]) / (dose[k] - dose[start]) <= high:
                keep[k - 1] = True
                start, low, high = k - 1, -np.inf, np.inf
            rise, run = volume[k] - volume[start], dose[k] - dose[start]
            low, high = max(low, (rise - tolerance) / run), min(high, (rise + tolerance) / run)
        if keep[k]:
            start, low, high = k, -np.inf, np.inf
    return keep
