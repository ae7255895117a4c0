"""The Lyman-Kutcher-Burman model: P = Φ((gEUD - TD50) / (m TD50)), with gEUD = (Σ vᵢ Dᵢ^(1/n))^n.

It is fitted as P = Φ(intercept + slope gEUD), so m = -1 / intercept and TD50 = -intercept / slope.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numba import njit
from scipy.optimize import brentq, minimize_scalar
from scipy.special import ndtr, ndtri, xlogy

from isorisk.arrays import Floats
from isorisk.dvh.curve import WIDEST_BIN_GY
from isorisk.ntcp.dose_bins import Doses
from isorisk.ntcp.plan_predictions import NO_RESPONSE, PROFILE_DROP, LkbFit
from isorisk.numerics.once import once
from isorisk.results import Interval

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
        expected_gain = (step_0 * by_intercept + step_1 * by_slope) / 2
        if expected_gain < _TOLERANCE:
            return intercept + step_0, slope + step_1, value + expected_gain
        for _ in range(_MOST_HALVINGS):
            here = _derivatives(x, outcome, weight, intercept + step_0, slope + step_1)
            if here[0] >= value:
                break
            step_0, step_1 = step_0 / 2, step_1 / 2
        else:
            return intercept, slope, value
        intercept, slope = intercept + step_0, slope + step_1
    return intercept, slope, here[0]


LEAST_N, MOST_N = 0.02, 1.0

ProfileLimits: TypeAlias = tuple[float | None, float | None]

_GRID = np.geomspace(LEAST_N, MOST_N, 33)
_COARSE = 8
_PROFILE_EXPONENTS = 21
# A limit more than this many times the estimate, or less than its inverse, is left open.
_FURTHEST = 20.0


@dataclass(frozen=True, eq=False)
class Lkb:
    """Fits of the LKB model, with one value for each fit. A fit whose risk would fall with dose has slope 0."""

    n: Floats
    intercept: Floats
    slope: Floats

    def risks(self, doses: Doses, covariates: Floats) -> Floats:
        """Fits x plans. The model takes no account of the covariates."""
        exponents, exponent_of = np.unique(self.n, return_inverse=True)
        geud = doses.geud(exponents)[exponent_of]
        return np.asarray(ndtr(self.intercept[:, None] + self.slope[:, None] * geud))


def fit_lkb(doses: Doses, covariates: Floats, outcome: Floats, weights: Floats) -> Lkb:
    """A fit per row of `weights`, with n on a grid of 13% steps. The first row's fits start the others."""
    geud = doses.geud(_GRID)
    starts = [_fit_nondecreasing(x, outcome, weights[0], (0.0, 0.0))[:2] for x in geud]
    fits = [_search_n(geud, outcome, weight, starts) for weight in weights]
    index, intercept, slope = np.array(fits).T
    return Lkb(_GRID[index.astype(int)], intercept, slope)


@dataclass(frozen=True, eq=False)
class Likelihood:
    """The LKB model's maximum-likelihood fit for one set of weights, with profile-likelihood limits.

    With `fixed_n`, the volume exponent n is held at that value and not estimated.
    """

    doses: Doses
    outcome: Floats
    weight: Floats
    fixed_n: float | None = None

    @once
    def n(self) -> float:
        if self.fixed_n is not None:
            return self.fixed_n
        best = int(self._on_grid.argmax())
        around = _GRID[max(best - 1, 0)], _GRID[min(best + 1, len(_GRID) - 1)]
        found = minimize_scalar(lambda n: -self._at(n)[2], bounds=around, options={"xatol": 1e-4})
        return float(found.x if -found.fun > self._on_grid[best] else _GRID[best])

    @once
    def best(self) -> tuple[float, float, float]:
        """The intercept, slope and log-likelihood."""
        return self._at(self.n)

    @property
    def likelihood_ratio(self) -> float:
        """Twice the log-likelihood gained over one risk for all."""
        return 2 * (self.best[2] - _fit_constant(self.outcome, self.weight)[2])

    @property
    def td50_gy(self) -> float:
        return -self.best[0] / self.best[1]

    @property
    def m(self) -> float:
        return -1 / self.best[0]

    @once
    def n_limits(self) -> tuple[float, float]:
        """The outermost values that the data allow, or the end of n's range."""
        if self.fixed_n is not None:
            return self.n, self.n
        floor = self.best[2] - PROFILE_DROP
        allowed = [self.n, *_GRID[self._on_grid >= floor]]

        def limit(inside: float, beyond: Floats) -> float:
            if not beyond.size:
                return inside
            return float(brentq(lambda n: self._at(n)[2] - floor, inside, beyond[0], xtol=1e-5))

        low, high = float(min(allowed)), float(max(allowed))
        return limit(low, _GRID[low > _GRID][::-1]), limit(high, _GRID[high < _GRID])

    def td50_limits(self) -> ProfileLimits:
        return self._limits(self.td50_gy, lambda td50, x: self._held(x - td50, 0.0, 1 / (self.m * td50)))

    def m_limits(self) -> ProfileLimits:
        return self._limits(self.m, lambda m, x: self._held(x, -1 / m, 1 / (m * self.td50_gy)))

    def _limits(self, estimate: float, held: Callable[[float, Floats], float]) -> ProfileLimits:
        """The 95% profile-likelihood limits of a parameter. `held(value, geud)` is the log-likelihood with it
        fixed.
        """
        # Only an n inside its own limits can lift the profile to the threshold.
        geud = self.doses.geud(np.unique([self.n, *np.geomspace(*self.n_limits, _PROFILE_EXPONENTS)]))

        def room(value: float) -> float:
            return max(held(value, x) for x in geud) - self.best[2] + PROFILE_DROP

        def limit(direction: int) -> float | None:
            inside = estimate
            for factor in (1.15, 1.5, 3.0, _FURTHEST):
                value = estimate * factor**direction
                if room(value) < 0:
                    return float(brentq(room, inside, value, rtol=1e-4))
                inside = value
            return None

        return limit(-1), limit(1)

    def _held(self, x: Floats, intercept: float, start: float) -> float:
        return float(fit_probit(x, self.outcome, self.weight, intercept, start, False)[2])

    def _at(self, n: float) -> tuple[float, float, float]:
        return _fit_nondecreasing(self.doses.geud(np.array([n]))[0], self.outcome, self.weight, (0.0, 0.0))

    @once
    def _on_grid(self) -> Floats:
        return np.array([self._at(n)[2] for n in _GRID])


def _search_n(
    geud: Floats, outcome: Floats, weight: Floats, starts: list[tuple[float, float]]
) -> tuple[int, float, float]:
    """The index of the best n on the grid, with its intercept and slope, by a coarse search and then halving steps."""
    tried: dict[int, tuple[float, float, float]] = {}

    def height(index: int) -> float:
        if index not in tried:
            tried[index] = _fit_nondecreasing(geud[index], outcome, weight, starts[index])
        return tried[index][2]

    step, best = _COARSE, max(range(0, len(geud), _COARSE), key=height)
    while step := step // 2:
        best = max((k for k in (best, best - step, best + step) if 0 <= k < len(geud)), key=height)
    return best, *tried[best][:2]


def _fit_nondecreasing(
    x: Floats, outcome: Floats, weight: Floats, start: tuple[float, float]
) -> tuple[float, float, float]:
    """The probit fit on `x`, or the constant-risk fit if its slope is not positive."""
    fit: tuple[float, float, float] = fit_probit(x, outcome, weight, *start, True)
    return fit if fit[1] > 0 else _fit_constant(outcome, weight)


def _fit_constant(outcome: Floats, weight: Floats) -> tuple[float, float, float]:
    """The intercept, zero slope and log-likelihood of the model with one risk for all."""
    events, others = float(weight @ outcome), float(weight @ (1 - outcome))
    risk = float(np.clip(events / max(events + others, 1e-300), 1e-9, 1 - 1e-9))
    return float(ndtri(risk)), 0.0, float(xlogy(events, risk) + xlogy(others, 1 - risk))


# χ² with two degrees of freedom at 5%, since a free n is a second chance to find a slope.
_WITH_FREE_N = 5.991
# A mean log-likelihood this close to zero means that one dose parts the outcomes completely.
_SEPARATED = 1e-3
_LARGEST_M = 5.0


def describe_lkb(likelihood: Likelihood, dose_response: bool) -> LkbFit:
    """TD50, m and n with their profile-likelihood limits, or why they are not identifiable."""
    free = likelihood.fixed_n is None
    intercept, _, log_likelihood = likelihood.best
    if not dose_response or likelihood.likelihood_ratio < (_WITH_FREE_N if free else 2 * PROFILE_DROP):
        return LkbFit(identifiable=False, message=NO_RESPONSE.format("gEUD"))
    if -log_likelihood < _SEPARATED * likelihood.weight.sum():
        message = (
            "Not identifiable: one gEUD parts the patients with the complication from the rest, so m is 0."
        )
        return LkbFit(identifiable=False, separated=True, message=message)
    if intercept > -1 / _LARGEST_M:
        message = (
            "Not identifiable: the risk is near 50% or more even at no dose, which the model cannot express."
        )
        return LkbFit(identifiable=False, message=message)
    notes = ["Limits are 95% profile-likelihood limits. The model takes no covariates."]
    if free and likelihood.n_limits == (LEAST_N, MOST_N):
        notes.append(f"The cohort does not settle n: its whole range, {LEAST_N:g} to {MOST_N:g}, fits.")
    elif free and likelihood.n in (LEAST_N, MOST_N):
        notes.append(f"n lies at the end of its range, {LEAST_N:g} to {MOST_N:g}.")
    first_gy, below = likelihood.doses.dose_gy[1], likelihood.doses.share[:, 1].mean()
    if first_gy > WIDEST_BIN_GY and below > 0.05:
        notes.append(
            f"{below:.0%} of the organ lies below {first_gy:g} Gy, where no dose is given, and counts at half that."
        )
    if likelihood.td50_gy > likelihood.doses.geud(np.array([likelihood.n])).max():
        notes.append("TD50 lies above every past plan's gEUD, so it is an extrapolation.")
    return LkbFit(
        identifiable=True,
        td50_gy=_interval(likelihood.td50_gy, likelihood.td50_limits()),
        m=_interval(likelihood.m, likelihood.m_limits()),
        n=_interval(likelihood.n, likelihood.n_limits if free else (None, None)),
        log_likelihood=log_likelihood,
        message=" ".join(notes),
    )


def _interval(estimate: float, limits: ProfileLimits) -> Interval:
    return Interval(estimate=estimate, lower=limits[0], upper=limits[1])
