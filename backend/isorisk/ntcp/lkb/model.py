"""The Lyman-Kutcher-Burman model: P = Φ((gEUD - TD50) / (m TD50)), with gEUD = (Σ vᵢ Dᵢ^(1/n))^n.

It is fitted as P = Φ(intercept + slope gEUD), so m = -1 / intercept and TD50 = -intercept / slope.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy.optimize import brentq, minimize_scalar
from scipy.special import ndtr, ndtri, xlogy

from isorisk.arrays import Floats
from isorisk.ntcp.doses import Doses
from isorisk.ntcp.lkb.probit import fit_probit
from isorisk.ntcp.results import PROFILE_DROP
from isorisk.numerics.once import once

LEAST_N, MOST_N = 0.02, 1.0

ProfileLimits: TypeAlias = tuple[float | None, float | None]

_GRID = np.geomspace(LEAST_N, MOST_N, 33)
_COARSE = 8
_PROFILE_EXPONENTS = 21
# A limit more than this many times the estimate, or less than its inverse, is left open.
_FURTHEST = 20.0


@dataclass(frozen=True, eq=False)
class Lkb:
    """One value per fit. A fit whose risk would fall with dose is flat instead."""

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
    starts = [_rising(x, outcome, weights[0], (0.0, 0.0))[:2] for x in geud]
    fits = [_climb(geud, outcome, weight, starts) for weight in weights]
    index, intercept, slope = np.array(fits).T
    return Lkb(_GRID[index.astype(int)], intercept, slope)


@dataclass(frozen=True, eq=False)
class Likelihood:
    """The exact maximum for one set of weights, and profile-likelihood limits. `fixed_n` holds n there."""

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
        return 2 * (self.best[2] - _flat(self.outcome, self.weight)[2])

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
        return _rising(self.doses.geud(np.array([n]))[0], self.outcome, self.weight, (0.0, 0.0))

    @once
    def _on_grid(self) -> Floats:
        return np.array([self._at(n)[2] for n in _GRID])


def _climb(
    geud: Floats, outcome: Floats, weight: Floats, starts: list[tuple[float, float]]
) -> tuple[int, float, float]:
    """The best grid point: a coarse look at the whole range, then steps that halve."""
    tried: dict[int, tuple[float, float, float]] = {}

    def height(index: int) -> float:
        if index not in tried:
            tried[index] = _rising(geud[index], outcome, weight, starts[index])
        return tried[index][2]

    step, best = _COARSE, max(range(0, len(geud), _COARSE), key=height)
    while step := step // 2:
        best = max((k for k in (best, best - step, best + step) if 0 <= k < len(geud)), key=height)
    return best, *tried[best][:2]


def _rising(
    x: Floats, outcome: Floats, weight: Floats, start: tuple[float, float]
) -> tuple[float, float, float]:
    fit: tuple[float, float, float] = fit_probit(x, outcome, weight, *start, True)
    return fit if fit[1] > 0 else _flat(outcome, weight)


def _flat(outcome: Floats, weight: Floats) -> tuple[float, float, float]:
    events, others = float(weight @ outcome), float(weight @ (1 - outcome))
    risk = float(np.clip(events / max(events + others, 1e-300), 1e-9, 1 - 1e-9))
    return float(ndtri(risk)), 0.0, float(xlogy(events, risk) + xlogy(others, 1 - risk))
