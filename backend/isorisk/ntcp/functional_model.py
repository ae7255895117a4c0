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
# Prior standard deviations, in log-odds per standard deviation of a segment's volume. `_SLOPE` is that of α's
# slope. Each of `_SHAPES` pairs a power of the dose with that of α's departures from the power's shape.
_SLOPE = 2.0
_SHAPES = ((1, 0.01), (2, 0.01), (4, 0.01), (10, 0.01), (1, 0.3))
# Log-likelihood charged per effective parameter. Akaike's 1 lets the free shape chase noise.
_COST_PER_PARAMETER = 1.5
_LEAST_SPREAD = 0.02


@dataclass(frozen=True, eq=False)
class Functional:
    """Fits of the functional model, one in each row.

    `alpha` is α at the knots, including the intercept, and is extended linearly past the last knot. `beta` holds
    the covariates' coefficients.
    """

    knots_gy: Floats
    typical_size: float
    alpha: Floats
    beta: Floats

    def risks(self, doses: Doses, covariates: Floats) -> Floats:
        """Fits x plans."""
        return np.asarray(expit(self.plan_log_odds(doses) + self.beta @ covariates.T))

    def plan_log_odds(self, doses: Doses) -> Floats:
        return np.asarray(
            self.alpha[:, :1]
            + np.diff(self.alpha) @ _segment_volumes(self.knots_gy, self.typical_size, doses).T
        )


def fit_functional(doses: Doses, covariates: Floats, outcome: Floats, weights: Floats) -> Functional:
    """A fit per row of `weights`. Each averages over the penalties, weighted by its own information criterion."""
    hottest = doses.centre_gy[doses.share.shape[1] - 1 - (doses.share[:, ::-1] > 0).argmax(axis=1)]
    top = max(float(np.quantile(hottest, 0.99)), float(doses.centre_gy[1]))
    # No knot is spent below a cohort's first dose unless some of the organ lies there.
    low = 0.0 if doses.share[:, :2].sum(axis=1).max() > 0.01 else min(float(doses.dose_gy[1]), top / 2)
    knots, typical = np.linspace(low, top, _SEGMENTS + 1), float(doses.size.mean())
    segment_volumes = _segment_volumes(knots, typical, doses)
    at_knots = -np.diff(segment_volumes, axis=1, prepend=1.0, append=0.0)
    columns = np.ascontiguousarray(np.hstack([at_knots, covariates]).T)
    solutions, criteria = [], []
    for shape in _SHAPES:
        penalty = _penalty(segment_volumes.std(axis=0), *shape, covariates.shape[1])
        regression = OrderedRegression(columns, outcome, len(knots), penalty)
        start = regression.solve(weights[0], np.zeros(len(columns)))[0]
        fits = [regression.solve(weight, start) for weight in weights]
        solutions.append([coefficients for coefficients, _, _ in fits])
        criteria.append([-loss - _COST_PER_PARAMETER * freedom for _, loss, freedom in fits])
    averaged = np.einsum("pb,pbc->bc", softmax(criteria, axis=0), solutions)
    alpha, beta = np.hsplit(averaged, [len(knots)])
    return Functional(knots, typical, np.maximum.accumulate(alpha, axis=1), beta)


def _segment_volumes(knots_gy: Floats, typical_size: float, doses: Doses) -> Floats:
    """The design matrix for α's increments: plans x segments, the cumulative DVH's mean height over each.

    The last segment also takes all dose beyond it.
    """
    progress = np.maximum((doses.centre_gy[:, None] - knots_gy[:-1]) / np.diff(knots_gy), 0)
    progress[:, :-1] = np.minimum(progress[:, :-1], 1)
    return np.asarray(doses.share @ progress * (doses.size / typical_size)[:, None])


def _penalty(spread: Floats, power: float, bend: float, covariates: int) -> Floats:
    """The quadratic penalty on α's slopes, on its departures from dose to this `power`, and on the covariates.

    It is scaled by the `spread` of volumes, so that α may turn sharply where little of the organ lies.
    """
    spread = np.maximum(spread, max(_LEAST_SPREAD * spread.max(), 1e-6))
    slopes = np.diff(np.eye(len(spread) + 1 + covariates)[: len(spread) + 1], axis=0)
    shape = np.diff(np.arange(len(spread) + 1.0) ** power)
    bends = slopes[:-1] - slopes[1:] * (shape[:-1] / shape[1:])[:, None]
    bends *= np.sqrt(spread[1:] * spread[:-1])[:, None] / bend
    steepness = slopes * spread[:, None] / _SLOPE
    ridge = np.diag([1e-6] * (len(spread) + 1) + [COVARIATE_RIDGE] * covariates)
    return np.asarray(bends.T @ bends + steepness.T @ steepness + ridge)


def describe_functional(fit: Functional) -> FunctionalFit:
    """The fitted α relative to its first knot, with pointwise bootstrap intervals."""
    alpha = fit.alpha - fit.alpha[:, :1]
    return FunctionalFit(dose_gy=fit.knots_gy.tolist(), alpha=[percentile_interval(at) for at in alpha.T])
