"""The monotone functional model: logit P = x'β + Σ α(d) B(d), over the differential DVH B.

α is linear between knots and never falls, so a DVH that lies below another never gets the higher risk. The
penalties shrink α toward powers of the dose, from the mean-dose model to one of hot spots, or let it bend freely.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, softmax

from isorisk.arrays import Floats
from isorisk.ntcp.dose_bins import Doses
from isorisk.ntcp.plan_predictions import FunctionalFit
from isorisk.numerics.regression import COVARIATE_RIDGE, OrderedRegression
from isorisk.numerics.resampling import percentile_interval

_SEGMENTS = 12
# Prior deviations, in log-odds per deviation of a segment's volume: of α's slope, and by power of the dose, of
# each departure from that power's shape.
_SLOPE = 2.0
_SHAPES = ((1, 0.01), (2, 0.01), (4, 0.01), (10, 0.01), (1, 0.3))
# Log-likelihood charged per effective parameter. Akaike's 1 lets the free shape chase noise.
_PRICE = 1.5
_LEAST_SPREAD = 0.02


@dataclass(frozen=True, eq=False)
class Functional:
    """By fit: `alpha` at the knots with the intercept in it, and `beta`. Past the last knot α keeps its slope."""

    knots_gy: Floats
    typical_size: float
    alpha: Floats
    beta: Floats

    def risks(self, doses: Doses, covariates: Floats) -> Floats:
        """Fits x plans."""
        return np.asarray(expit(self.plan_log_odds(doses) + self.beta @ covariates.T))

    def plan_log_odds(self, doses: Doses) -> Floats:
        return np.asarray(
            self.alpha[:, :1] + np.diff(self.alpha) @ _passed(self.knots_gy, self.typical_size, doses).T
        )


def fit_functional(doses: Doses, covariates: Floats, outcome: Floats, weights: Floats) -> Functional:
    """A fit per row of `weights`. Each averages over the penalties, weighted by its own information criterion."""
    hottest = doses.centre_gy[doses.share.shape[1] - 1 - (doses.share[:, ::-1] > 0).argmax(axis=1)]
    top = max(float(np.quantile(hottest, 0.99)), float(doses.centre_gy[1]))
    # No knot is spent below a cohort's first dose unless some of the organ lies there.
    low = 0.0 if doses.share[:, :2].sum(axis=1).max() > 0.01 else min(float(doses.dose_gy[1]), top / 2)
    knots, typical = np.linspace(low, top, _SEGMENTS + 1), float(doses.size.mean())
    passed = _passed(knots, typical, doses)
    at_knots = -np.diff(passed, axis=1, prepend=1.0, append=0.0)
    columns = np.ascontiguousarray(np.hstack([at_knots, covariates]).T)
    solutions, criteria = [], []
    for shape in _SHAPES:
        penalty = _penalty(passed.std(axis=0), *shape, covariates.shape[1])
        regression = OrderedRegression(columns, outcome, len(knots), penalty)
        start = regression.solve(weights[0], np.zeros(len(columns)))[0]
        fits = [regression.solve(weight, start) for weight in weights]
        solutions.append([coefficients for coefficients, _, _ in fits])
        criteria.append([-loss - _PRICE * freedom for _, loss, freedom in fits])
    averaged = np.einsum("pb,pbc->bc", softmax(criteria, axis=0), solutions)
    alpha, beta = np.hsplit(averaged, [len(knots)])
    return Functional(knots, typical, np.maximum.accumulate(alpha, axis=1), beta)


def _passed(knots_gy: Floats, typical_size: float, doses: Doses) -> Floats:
    """Plans x segments: the cumulative DVH's mean height over each. The last also takes all dose beyond it."""
    progress = np.maximum((doses.centre_gy[:, None] - knots_gy[:-1]) / np.diff(knots_gy), 0)
    progress[:, :-1] = np.minimum(progress[:, :-1], 1)
    return np.asarray(doses.share @ progress * (doses.size / typical_size)[:, None])


def _penalty(spread: Floats, power: float, bend: float, covariates: int) -> Floats:
    """Scaled by the spread of volumes, so that α may turn sharply where little of the organ lies."""
    spread = np.maximum(spread, max(_LEAST_SPREAD * spread.max(), 1e-6))
    slopes = np.diff(np.eye(len(spread) + 1 + covariates)[: len(spread) + 1], axis=0)
    shape = np.diff(np.arange(len(spread) + 1.0) ** power)
    bends = slopes[:-1] - slopes[1:] * (shape[:-1] / shape[1:])[:, None]
    bends *= np.sqrt(spread[1:] * spread[:-1])[:, None] / bend
    steepness = slopes * spread[:, None] / _SLOPE
    ridge = np.diag([1e-6] * (len(spread) + 1) + [COVARIATE_RIDGE] * covariates)
    return np.asarray(bends.T @ bends + steepness.T @ steepness + ridge)


def describe_functional(fit: Functional) -> FunctionalFit:
    alpha = fit.alpha - fit.alpha[:, :1]
    return FunctionalFit(dose_gy=fit.knots_gy.tolist(), alpha=[percentile_interval(at) for at in alpha.T])
