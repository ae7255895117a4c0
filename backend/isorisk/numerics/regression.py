"""Penalised logistic regression with one row per patient, under many sets of patient weights."""

from dataclasses import dataclass

import numpy as np

from isorisk.arrays import Floats
from isorisk.numerics.logistic import fit_logistic, logistic_derivatives, predict_each
from isorisk.numerics.newton import Derivatives, minimise
from isorisk.numerics.ordered_qp import solve_ordered

COVARIATE_RIDGE = 1 / 5**2
"""A prior deviation of 5 per deviation of a covariate keeps a separated fit finite."""

_TOLERANCE = 1e-3
_BINDING = 1e8


@dataclass(frozen=True, eq=False)
class OrderedRegression:
    """`columns` is columns x patients. The first `ordered` coefficients never fall from one to the next."""

    columns: Floats
    outcome: Floats
    ordered: int
    penalty: Floats

    def solve(self, weight: Floats, start: Floats) -> tuple[Floats, float, float]:
        """The θ that minimises loss + θ' penalty θ / 2, its loss, and its effective number of parameters."""
        pairs = np.column_stack([np.arange(self.ordered - 1), np.arange(1, self.ordered)])
        jitter = 1e-8 * np.eye(len(start))
        last: list[Floats] = []

        def objective(theta: Floats) -> Derivatives:
            loss, gradient, information = logistic_derivatives(self.columns, self.outcome, weight, theta)
            pull = self.penalty @ theta
            return Derivatives(
                loss + float(pull @ theta) / 2, gradient + pull, information + self.penalty + jitter
            )

        def propose(at: Derivatives, theta: Floats) -> Floats:
            best, stiffness = solve_ordered(at.hessian, at.gradient, theta, pairs, 1e-7)
            last[:] = at.hessian, stiffness
            return np.asarray(best)

        theta = minimise(objective, propose, start, _TOLERANCE)
        (hessian, stiffness), rises = last, np.diff(np.eye(len(theta))[: self.ordered], axis=0)
        held = hessian + (rises.T * np.minimum(stiffness, _BINDING)) @ rises
        freedom = np.linalg.solve(held, hessian - self.penalty - jitter).trace()
        return theta, logistic_derivatives(self.columns, self.outcome, weight, theta)[0], float(freedom)


def fit_plain(columns: Floats, outcome: Floats, weights: Floats, ridge: float = COVARIATE_RIDGE) -> Floats:
    """Fits x coefficients: an intercept, then one per column of the patients x columns `columns`."""
    design, ridges = _with_intercept(columns), np.array([1e-6, *[ridge] * columns.shape[1]])
    start = fit_logistic(design, outcome, weights[0], ridges, np.zeros(len(ridges)))
    return np.array([fit_logistic(design, outcome, weight, ridges, start) for weight in weights])


def predict_plain(coefficients: Floats, columns: Floats) -> Floats:
    """Fits x patients risks from `fit_plain`'s coefficients."""
    return np.asarray(predict_each(_with_intercept(columns), coefficients))


def plain_loss(coefficients: Floats, columns: Floats, outcome: Floats, weight: Floats) -> float:
    """Minus the log-likelihood of one fit."""
    return float(logistic_derivatives(_with_intercept(columns), outcome, weight, coefficients)[0])


def _with_intercept(columns: Floats) -> Floats:
    return np.ascontiguousarray(np.vstack([np.ones(len(columns)), columns.T]))
