"""One penalised logistic regression under many sets of patient weights at once, with optional order constraints."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from isorisk.arrays import Floats, Ints
from isorisk.models.logistic import predict_each
from isorisk.models.ordered_qp import solve_ordered

COVARIATE_RIDGE = 1 / 5**2
"""A prior deviation of 5 per deviation of a covariate keeps a separated fit finite."""

_MOST_STEPS = 60
_MOST_HALVINGS = 20
_TOLERANCE = 1e-3
_NEVER = 1e-12
_BINDING = 1e8


@dataclass(frozen=True, eq=False)
class Solution:
    """By fit: the coefficients, minus the log-likelihood, and the effective number of parameters."""

    coefficients: Floats
    loss: Floats
    freedom: Floats


@dataclass(frozen=True, eq=False)
class Regression:
    """`columns` is patients x columns. The first `ordered` coefficients never fall from one to the next."""

    columns: Floats
    outcome: Floats
    ordered: int = 0

    def solve(self, weights: Floats, penalty: Floats, start: Floats | None = None) -> Solution:
        """Minimise loss + θ' penalty θ / 2 for each row of `weights`, by damped Newton steps."""
        size = self.columns.shape[1]
        theta = np.zeros((len(weights), size)) + (0.0 if start is None else start)
        risk, value = self._objective(theta, weights, penalty)
        freedom, active = np.zeros(len(weights)), np.arange(len(weights))
        for _ in range(_MOST_STEPS):
            weight, here = weights[active], risk[active]
            information = (weight * here * (1 - here) @ self._products).reshape(-1, size, size)
            gradient = weight * (here - self.outcome) @ self.columns + theta[active] @ penalty
            step, curvature = self._step(information + penalty + 1e-8 * np.eye(size), gradient, theta[active])
            done = -(gradient * step).sum(axis=1) < _TOLERANCE
            freedom[active[done]] = np.einsum("bii->b", np.linalg.solve(curvature[done], information[done]))
            moving = active
            for _ in range(_MOST_HALVINGS):
                there, lower = self._objective(theta[moving] + step, weights[moving], penalty)
                better = lower <= value[moving] + 1e-6
                moved = moving[better]
                theta[moved] += step[better]
                risk[moved], value[moved] = there[better], lower[better]
                moving, step = moving[~better], step[~better] / 2
                if not moving.size:
                    break
            if not (active := active[~done]).size:
                break
        freedom[active] = size
        return Solution(theta, value - ((theta @ penalty) * theta).sum(axis=1) / 2, freedom)

    def _objective(self, theta: Floats, weights: Floats, penalty: Floats) -> tuple[Floats, Floats]:
        risk = predict_each(self._transposed, theta)
        # With an outcome of 0 or 1 this is the chance of what happened.
        loss = -np.einsum("bi,bi->b", weights, np.log(np.abs(1 - self.outcome - risk) + _NEVER))
        return risk, loss + ((theta @ penalty) * theta).sum(axis=1) / 2

    def _step(self, hessian: Floats, gradient: Floats, theta: Floats) -> tuple[Floats, Floats]:
        """The Newton step, and the curvature with binding constraints held fixed."""
        if not self.ordered:
            return -np.linalg.solve(hessian, gradient[..., None])[..., 0], hessian
        pairs: Ints = np.column_stack([np.arange(self.ordered - 1), np.arange(1, self.ordered)])
        solved = [solve_ordered(*each, pairs, 1e-7) for each in zip(hessian, gradient, theta, strict=True)]
        proposal, stiffness = (np.array(part) for part in zip(*solved, strict=True))
        rises = np.diff(np.eye(theta.shape[1])[: self.ordered], axis=0)
        return proposal - theta, hessian + (rises.T * np.minimum(stiffness, _BINDING)[:, None]) @ rises

    @cached_property
    def _transposed(self) -> Floats:
        return np.ascontiguousarray(self.columns.T)

    @cached_property
    def _products(self) -> Floats:
        return (self.columns[:, :, None] * self.columns[:, None]).reshape(len(self.columns), -1)


def fit_plain(columns: Floats, outcome: Floats, weights: Floats, ridge: float = COVARIATE_RIDGE) -> Solution:
    """An intercept, then a coefficient per column."""
    penalty = np.diag([1e-6, *[ridge] * columns.shape[1]])
    return Regression(np.column_stack([np.ones(len(outcome)), columns]), outcome).solve(weights, penalty)


def predict_plain(coefficients: Floats, columns: Floats) -> Floats:
    """Fits x patients risks from `fit_plain`'s coefficients."""
    design = np.ascontiguousarray(np.vstack([np.ones(len(columns)), columns.T]))
    risks: Floats = predict_each(design, coefficients)
    return risks
