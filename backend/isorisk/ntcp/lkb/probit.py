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
    value = by_intercept = by_slope = hessian_00 = hessian_01 = hessian_11 = 0.0
    for i in range(len(x)):
        if weight[i] > 0:
            sign = 2 * outcome[i] - 1
            z = sign * (intercept + slope * x[i])
            if z > -_FAR:
                likelihood = math.erfc(-z / math.sqrt(2)) / 2
                log_likelihood, mills = (
                    math.log(likelihood),
                    math.exp(-z * z / 2) / math.sqrt(2 * math.pi) / likelihood,
                )
            else:
                mills = -z - 1 / z
                log_likelihood = -z * z / 2 - math.log(mills * math.sqrt(2 * math.pi))
            pull, curvature = weight[i] * sign * mills, weight[i] * mills * (mills + z)
            value += weight[i] * log_likelihood
            by_intercept += pull
            by_slope += pull * x[i]
            hessian_00 += curvature
            hessian_01 += curvature * x[i]
            hessian_11 += curvature * x[i] * x[i]
    return value, by_intercept, by_slope, hessian_00, hessian_01, hessian_11


@njit(cache=True, nogil=True, error_model="numpy")
def fit_probit(
    x: Floats, outcome: Floats, weight: Floats, intercept: float, slope: float, free_intercept: bool
) -> tuple[float, float, float]:
    """The intercept, slope and log-likelihood of P = Φ(intercept + slope x), by Newton steps from those given."""
    here = _derivatives(x, outcome, weight, intercept, slope)
    for _ in range(_MOST_STEPS):
        value, by_intercept, by_slope, hessian_00, hessian_01, hessian_11 = here
        hessian_00, hessian_11 = hessian_00 * (1 + 1e-10) + 1e-12, hessian_11 * (1 + 1e-10) + 1e-12
        step_0, step_1 = 0.0, by_slope / hessian_11
        if free_intercept:
            determinant = hessian_00 * hessian_11 - hessian_01 * hessian_01
            step_0 = (hessian_11 * by_intercept - hessian_01 * by_slope) / determinant
            step_1 = (hessian_00 * by_slope - hessian_01 * by_intercept) / determinant
        promised = (step_0 * by_intercept + step_1 * by_slope) / 2
        if promised < _TOLERANCE:
            return intercept + step_0, slope + step_1, value + promised
        for _ in range(_MOST_HALVINGS):
            here = _derivatives(x, outcome, weight, intercept + step_0, slope + step_1)
            if here[0] >= value:
                break
            step_0, step_1 = step_0 / 2, step_1 / 2
        else:
            return intercept, slope, value
        intercept, slope = intercept + step_0, slope + step_1
    return intercept, slope, here[0]
