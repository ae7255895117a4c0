"""Probit regression on one predictor, which is what Lyman's model is at a fixed volume exponent."""

import math

from numba import njit

from isorisk.arrays import Floats

_MOST_STEPS = 50
_MOST_HALVINGS = 30
_TOLERANCE = 1e-5
_FAR = 30.0


@njit(cache=True, nogil=True, error_model="numpy")
def _derivatives(
    x: Floats, outcome: Floats, weight: Floats, intercept: float, slope: float
) -> tuple[float, float, float, float, float, float]:
    """The log-likelihood, its gradient, and minus its Hessian's three entries."""
    value = by_intercept = by_slope = flat = mixed = steep = 0.0
    for i in range(len(x)):
        if weight[i] > 0:
            sign = 2 * outcome[i] - 1
            z = sign * (intercept + slope * x[i])
            if z > -_FAR:
                chance = math.erfc(-z / math.sqrt(2)) / 2
                log_chance, mills = math.log(chance), math.exp(-z * z / 2) / math.sqrt(2 * math.pi) / chance
            else:
                mills = -z - 1 / z
                log_chance = -z * z / 2 - math.log(mills * math.sqrt(2 * math.pi))
            pull, curvature = weight[i] * sign * mills, weight[i] * mills * (mills + z)
            value += weight[i] * log_chance
            by_intercept += pull
            by_slope += pull * x[i]
            flat += curvature
            mixed += curvature * x[i]
            steep += curvature * x[i] * x[i]
    return value, by_intercept, by_slope, flat, mixed, steep


@njit(cache=True, nogil=True, error_model="numpy")
def fit_probit(
    x: Floats, outcome: Floats, weight: Floats, intercept: float, slope: float, free_intercept: bool
) -> tuple[float, float, float]:
    """The intercept, slope and log-likelihood of P = Φ(intercept + slope x), by Newton steps from those given."""
    here = _derivatives(x, outcome, weight, intercept, slope)
    for _ in range(_MOST_STEPS):
        value, by_intercept, by_slope, flat, mixed, steep = here
        flat, steep = flat * (1 + 1e-10) + 1e-12, steep * (1 + 1e-10) + 1e-12
        up, tilt = 0.0, by_slope / steep
        if free_intercept:
            determinant = flat * steep - mixed * mixed
            up = (steep * by_intercept - mixed * by_slope) / determinant
            tilt = (flat * by_slope - mixed * by_intercept) / determinant
        promised = (up * by_intercept + tilt * by_slope) / 2
        if promised < _TOLERANCE:
            return intercept + up, slope + tilt, value + promised
        for _ in range(_MOST_HALVINGS):
            here = _derivatives(x, outcome, weight, intercept + up, slope + tilt)
            if here[0] >= value:
                break
            up, tilt = up / 2, tilt / 2
        else:
            return intercept, slope, value
        intercept, slope = intercept + up, slope + tilt
    return intercept, slope, here[0]
