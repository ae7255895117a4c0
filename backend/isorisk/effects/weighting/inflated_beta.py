"""The zero-and-one-inflated beta model of the volume at one dose (Ospina and Ferrari, 2012).

P(G = 0 | x) and P(G = 1 | G > 0, x) are logistic. In between, G is beta with mean expit(x'γ) and precision φ.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy.special import betainc, digamma, expit, logit, polygamma

from isorisk.arrays import Bools, Floats, Ints
from isorisk.effects.weighting.propensity import LogisticPropensity
from isorisk.notices import InputError

# Exports round volumes, so one this near an end is at it.
_AT_END = 1e-4
_FEWEST_BETWEEN = 10
_RIDGE = 1e-3
_MOST_STEPS = 100


@dataclass(frozen=True, eq=False)
class InflatedBeta:
    """An exposure model for the constraint `volume <= limit`, with both as fractions of the axis."""

    name: ClassVar[str] = "zero-and-one-inflated beta regression"
    columns: Floats
    volume: Floats
    limit: float

    def propensity(self, met: Bools | Floats, counts: Ints) -> Floats:
        at_zero, at_one = self.volume <= _AT_END, self.volume >= 1 - _AT_END
        between = ~at_zero & ~at_one
        if len(np.unique(self.volume[between & (counts[0] > 0)])) < _FEWEST_BETWEEN:
            raise InputError(
                f"Fewer than {_FEWEST_BETWEEN} different volumes lie between none and all of the organ at this dose, "
                "too few for a beta model. Use the default exposure model.",
                "too_few_volumes",
            )
        ends = LogisticPropensity(self.columns)
        zero = ends.propensity(at_zero, counts)
        one = ends.propensity(at_one, counts * ~at_zero)
        fits = fit_beta(self.columns[:, between], self.volume[between], counts[:, between].astype(float))
        profiles, profile_of = np.unique(self.columns, axis=1, return_inverse=True)
        mean, precision = expit(fits[:, :-1] @ profiles), np.exp(fits[:, -1:])
        below = betainc(mean * precision, (1 - mean) * precision, min(self.limit, 1.0))[:, profile_of.ravel()]
        return np.asarray(zero + (1 - zero) * (one * (self.limit >= 1) + (1 - one) * below))


def fit_beta(columns: Floats, volume: Floats, weights: Floats) -> Floats:
    """Fits x (γ, log φ) by Fisher scoring, for each row of `weights`. `columns` starts with the intercept.

    Later rows start from the first row's fit and keep its per-patient information, which spares the trigammas.
    """
    mean, variance = volume.mean(), volume.var()
    first = np.zeros((1, len(columns) + 1))
    first[0, [0, -1]] = logit(mean), np.log(max(mean * (1 - mean) / variance - 1, 0.1))
    for _ in range(_MOST_STEPS):
        step = _step(columns, volume, weights[:1], first, _information(columns, first[0], weights[:1]))
        first += step
        if np.abs(step).max() < 1e-8:
            break
    fits, information = np.repeat(first, len(weights), axis=0), _information(columns, first[0], weights)
    moving = np.arange(1, len(weights))
    for _ in range(_MOST_STEPS):
        if not moving.size:
            break
        step = _step(columns, volume, weights[moving], fits[moving], information[moving])
        fits[moving] += step
        moving = moving[np.abs(step).max(axis=1) > 2e-3]
    return fits


def _step(columns: Floats, volume: Floats, weights: Floats, fits: Floats, information: Floats) -> Floats:
    mean, precision = expit(fits[:, :-1] @ columns), np.exp(fits[:, -1:])
    on_rest = np.log1p(-volume) - digamma((1 - mean) * precision)
    gap = np.log(volume) - digamma(mean * precision) - on_rest
    on_mean = (weights * precision * gap * mean * (1 - mean)) @ columns.T
    on_precision = (weights * precision * (mean * gap + on_rest + digamma(precision))).sum(axis=1)
    score = np.column_stack([on_mean, on_precision]) - _RIDGE * fits
    step = np.linalg.solve(information, score[..., None])[..., 0]
    return np.asarray(step / np.maximum(2 * np.abs(step).max(axis=1, keepdims=True), 1))


def _information(columns: Floats, fit: Floats, weights: Floats) -> Floats:
    """Fits x parameters x parameters, from the beta's information in its two shapes by the chain rule."""
    mean, precision = expit(fit[:-1] @ columns), np.exp(fit[-1])
    a, b = mean * precision, (1 - mean) * precision
    slope = precision * mean * (1 - mean) * columns
    d_a, d_b = np.vstack([slope, a]), np.vstack([-slope, b])
    each = sum(
        curvature * change[:, None] * change
        for curvature, change in (
            (polygamma(1, a), d_a),
            (polygamma(1, b), d_b),
            (-polygamma(1, precision), d_a + d_b),
        )
    )
    return np.asarray(np.tensordot(weights, each, (1, 2)) + _RIDGE * np.eye(len(fit)))
