"""Small logistic regressions with one row per patient, fast enough to refit for every resample.

numba's cache misses a change to a kernel in another file. Kernels elsewhere may therefore call only `expit`,
`softplus` and `exp_of_negative`, whose values are fixed by mathematics.
"""

from typing import TypeAlias

import numpy as np
from numba import njit

from isorisk.arrays import Floats, Ints
from isorisk.numerics.compiling import SIMD as SIMD
from isorisk.numerics.compiling import inlined, kernel, subroutine

_Room: TypeAlias = tuple[Floats, Floats, Floats, Floats]
"""The arrays that Newton's method works in: two by patient, then one for the step and one for the information."""

_MOST_STEPS = 60
_LONGEST_STEP = 3.0
_TABLE_STEP = 0.025


@inlined
def exp_of_negative(x: float) -> float:
    """exp(-x) for x >= 0, to a relative 1e-10, flat past 40. Unlike libm's, it vectorises."""
    t = -min(x, 40.0) / 256.0
    y = 1 / 720 + t * (1 / 5040 + t * (1 / 40320))
    y = 1 + t * (1 + t * (1 / 2 + t * (1 / 6 + t * (1 / 24 + t * (1 / 120 + t * y)))))
    for _ in range(8):
        y *= y
    return y


@inlined
def expit(x: float) -> float:
    """1 / (1 + exp(-x)), in a form that vectorises and cannot overflow."""
    small: float = exp_of_negative(abs(x))
    return (1.0 if x >= 0 else small) / (1.0 + small)


@inlined
def softplus(x: float) -> float:
    """log(1 + exp(x)). log(1 + s) = 2 atanh(s / (2 + s)), whose series vectorises and is good to 1e-9 for s <= 1."""
    small = exp_of_negative(abs(x))
    z, series = small / (2.0 + small), 0.0
    for power in range(17, 0, -2):
        series = series * z * z + 1.0 / power
    return float(max(x, 0.0) + 2.0 * z * series)


@subroutine
def _predict(columns: Floats, coefficients: Floats, risk: Floats) -> None:
    """Fill `risk` per patient. `columns` is columns x patients."""
    for i in range(len(risk)):
        risk[i] = 0.0
    for j in range(len(coefficients)):
        coefficient = coefficients[j]
        for i in range(len(risk)):
            risk[i] += coefficient * columns[j, i]
    for i in range(len(risk)):
        risk[i] = expit(risk[i])


def predict_each(columns: Floats, coefficients: Floats) -> Floats:
    """Fits x patients risks, for fits x columns coefficients."""
    risks = np.empty((len(coefficients), columns.shape[1]))
    _predict_each(columns, coefficients, risks)
    return risks


@kernel
def _predict_each(columns: Floats, coefficients: Floats, risks: Floats) -> None:
    for fit in range(len(coefficients)):
        _predict(columns, coefficients[fit], risks[fit])


@subroutine
def _derivatives(
    columns: Floats,
    outcome: Floats,
    weight: Floats,
    risk: Floats,
    score: Floats,
    information: Floats,
    scaled: Floats,
) -> None:
    """Fill the log-likelihood's `score` and `information`. `scaled` is room for one number per patient."""
    for j in range(len(score)):
        total = 0.0
        for i in range(len(risk)):
            weighted = weight[i] * columns[j, i]
            total += weighted * (outcome[i] - risk[i])
            scaled[i] = weighted * risk[i] * (1 - risk[i])
        score[j] = total
        for k in range(j + 1):
            total = 0.0
            for i in range(len(risk)):
                total += scaled[i] * columns[k, i]
            information[j, k] = information[k, j] = total


@njit(cache=True, nogil=True, fastmath=SIMD, error_model="numpy")
def logistic_derivatives(
    columns: Floats, outcome: Floats, weight: Floats, coefficients: Floats
) -> tuple[float, Floats, Floats]:
    """Minus the weighted log-likelihood, with its gradient and Hessian."""
    risk, score, information = (
        np.empty(len(outcome)),
        np.empty(len(columns)),
        np.empty((len(columns), len(columns))),
    )
    _predict(columns, coefficients, risk)
    _derivatives(columns, outcome, weight, risk, score, information, np.empty(len(risk)))
    loss = 0.0
    for i in range(len(risk)):
        if weight[i] > 0:
            loss -= weight[i] * np.log(abs(1 - outcome[i] - risk[i]) + 1e-12)
    return loss, -score, information


@subroutine
def _solve_in_place(lower: Floats, vector: Floats) -> None:
    """Cholesky solve from the lower triangle; LAPACK's call costs more than these few columns do."""
    size = len(vector)
    for j in range(size):
        for k in range(j + 1):
            total = lower[j, k]
            for m in range(k):
                total -= lower[j, m] * lower[k, m]
            lower[j, k] = total / lower[k, k] if k < j else np.sqrt(max(total, 1e-12))
        for k in range(j):
            vector[j] -= lower[j, k] * vector[k]
        vector[j] /= lower[j, j]
    for j in range(size - 1, -1, -1):
        vector[j] /= lower[j, j]
        for k in range(j):
            vector[k] -= lower[j, k] * vector[j]


def fit_logistic(columns: Floats, outcome: Floats, weight: Floats, ridge: Floats, start: Floats) -> Floats:
    """Maximise the weighted log-likelihood less Σ ridge β² / 2. `columns` is standardised, columns x patients."""
    coefficients = np.array(start, dtype=float)
    _newton(columns, outcome, weight, ridge, coefficients, _room(columns))
    return coefficients


def _room(columns: Floats) -> _Room:
    size, patients = columns.shape
    return np.empty(patients), np.empty(patients), np.empty(size), np.empty((size, size))


@kernel
def _newton(
    columns: Floats, outcome: Floats, weight: Floats, ridge: Floats, coefficients: Floats, room: _Room
) -> None:
    """Move `coefficients` to the maximum that `fit_logistic` describes."""
    (risk, scaled, step, information), size = room, len(coefficients)
    for count in range(_MOST_STEPS):
        _predict(columns, coefficients, risk)
        _derivatives(columns, outcome, weight, risk, step, information, scaled)
        for j in range(size):
            step[j] -= ridge[j] * coefficients[j]
            information[j, j] += ridge[j]
        _solve_in_place(information, step)
        length = 1e-300
        for j in range(size):
            length = max(length, abs(step[j]))
        # Near separation a full step can overshoot back and forth, so the cap tightens.
        share = min(1.0, _LONGEST_STEP / (1 + count / 4) / length)
        for j in range(size):
            coefficients[j] += share * step[j]
        if length < 2e-3:
            break


@njit(cache=True, nogil=True, fastmath=SIMD, error_model="numpy")
def mean_risks(logits: Floats, offsets: Floats, shares: Floats) -> Floats:
    """Σ share · expit(logit + offset) for each logit, to 1e-5.

    That sum is one smooth function of the logit, so with many offsets it is tabulated and interpolated.
    """
    low = max(logits.min(), -60.0)
    steps = int((min(logits.max(), 60.0) - low) / _TABLE_STEP) + 2
    tabulate = len(offsets) > 8 and 2 <= steps < len(logits)
    points = low + _TABLE_STEP * np.arange(steps) if tabulate else logits
    risks = np.zeros(len(points))
    for k in range(len(offsets)):
        if shares[k] > 0:
            for j in range(len(points)):
                risks[j] += shares[k] * expit(points[j] + offsets[k])
    if not tabulate:
        return risks
    between = np.empty(len(logits))
    for j in range(len(logits)):
        position = min(max((logits[j] - low) / _TABLE_STEP, 0.0), steps - 1.000001)
        below = int(position)
        between[j] = risks[below] + (position - below) * (risks[below + 1] - risks[below])
    return between


def fit_and_predict_each(columns: Floats, met: Floats, counts: Ints, slope_ridge: float) -> Floats:
    """Fits x patients risks. `met` and `counts` each hold one row, or one per fit; column 0 is the intercept."""
    risks: Floats = _fit_and_predict_each(columns, met, counts, slope_ridge, _room(columns))
    return risks


@njit(cache=True, nogil=True, error_model="numpy")
def _fit_and_predict_each(
    columns: Floats, met: Floats, counts: Ints, slope_ridge: float, room: _Room
) -> Floats:
    propensities = np.empty((max(len(met), len(counts)), columns.shape[1]))
    ridge, start = np.full(len(columns), slope_ridge), np.zeros(len(columns))
    ridge[0] = 1e-9
    for fit in range(len(propensities)):
        own_met, weight = met[fit % len(met)], counts[fit % len(counts)].astype(np.float64)
        share = (own_met * weight).sum() / weight.sum()
        if not 0 < share < 1:
            propensities[fit] = share
            continue
        if fit == 0 or len(met) > 1:
            start[:] = 0.0
            start[0] = np.log(share / (1 - share))
        coefficients = start.copy()
        _newton(columns, own_met, weight, ridge, coefficients, room)
        _predict(columns, coefficients, propensities[fit])
        if fit == 0 and len(met) == 1:
            start = coefficients
    return propensities
