"""Predicts an organ's DVH from its anatomy, by Gaussian-process regression on past plans.

A curve is taken as the dose to each of a fixed set of volumes, as a share of the prescription. The kernel is linear
plus a smooth departure from that, and its three settings are chosen by the marginal likelihood of the mean doses. The
spread comes from leave-one-out errors, which a Gaussian process gives in closed form (Rasmussen and Williams, Gaussian
Processes for Machine Learning, 2006, section 5.4.2).
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.spatial.distance import cdist

from isorisk.arrays import Floats

VOLUMES = np.concatenate([[0, 0.0025, 0.005, 0.01], np.linspace(0.02, 0.98, 49), [0.99, 1]])
"""The shares of the organ, from its hottest part, whose doses are predicted."""
WIDTHS = np.convolve(np.diff(VOLUMES), [0.5, 0.5])
"""The weights that turn those doses into the mean dose."""

_NOISES = (0.003, 0.01, 0.03, 0.1, 0.3, 1.0)
_DEPARTURES = ((0.0, 1.0), (0.05, 0.3), (0.05, 1.0), (0.2, 1.0), (0.2, 4.0), (1.0, 4.0))
_INTERCEPT_VARIANCE = 100.0
# A descriptor that hardly varies in a cohort must not count as much as the others.
_LEAST_DEVIATION = 0.02
_LEVELS = np.linspace(0, 1.1, 12)
_LEVEL_WIDTH, _LEAST_ERROR = 0.08, 1e-3
_BAND = (0.05, 0.95)


class Kernel(NamedTuple):
    """The variance of the noise, and the variance and squared length of the smooth departure from linear."""

    noise: float
    departure: float
    squared_length: float

    def between(self, first: Floats, second: Floats) -> Floats:
        """The covariance of two sets of patients, each a row of standardised descriptors."""
        smooth = np.exp(-cdist(first, second, "sqeuclidean") / self.squared_length)
        return np.asarray(_INTERCEPT_VARIANCE + first @ second.T + self.departure * smooth)


class Forecast(NamedTuple):
    """What is expected of one new patient.

    Attributes:
        centre: The predicted dose to each of `VOLUMES`.
        errors: Past patients x volumes: their leave-one-out errors, scaled to this patient.
        novelty: The variance of this prediction, over the largest that a past patient's had.
    """

    centre: Floats
    errors: Floats
    novelty: float

    def doses(self, quantile: float) -> Floats:
        """The curve at a quantile of the plans that such an anatomy gets.

        Few plans lie at one quantile along their whole length. So the curve of pointwise quantiles is drawn toward
        the median, a quarter of the way to where its mean dose would be at that quantile of mean doses.
        """
        median, pointwise = np.quantile(self.errors, [0.5, quantile], axis=0)
        spread = np.ptp(np.quantile(self.errors, _BAND, axis=0) @ WIDTHS)
        of_means = np.ptp(np.quantile(self.errors @ WIDTHS, _BAND))
        share = 1 - (1 - min(of_means / max(spread, 1e-12), 1)) / 4
        return np.sort(np.maximum(self.centre + median + share * (pointwise - median), 0))[::-1]


@dataclass(frozen=True, eq=False)
class DvhRegression:
    """The past plans of one organ, and what they predict for another.

    Attributes:
        descriptors: Patients x numbers that describe the anatomy.
        doses: Patients x `VOLUMES`: the dose to each, as a share of the prescription.
    """

    descriptors: Floats
    doses: Floats

    def forecast(self, descriptors: Floats) -> Forecast:
        own = self._standardised(descriptors[None])
        with_past = self._kernel.between(own, self._rows)[0]
        centre = self.doses.mean(axis=0) + with_past @ self._weights
        variance = self._kernel.between(own, own).item() + self._kernel.noise
        variance -= with_past @ self._precision @ with_past
        errors = self._standard_errors * np.sqrt(variance) * self._error_at(centre)
        return Forecast(centre, errors, variance / self._variances.max())

    @cached_property
    def held_out_errors(self) -> Floats:
        """Patients x volumes: each plan less its prediction from all the others."""
        return np.asarray(self._weights * self._variances[:, None])

    @cached_property
    def _rows(self) -> Floats:
        return self._standardised(self.descriptors)

    def _standardised(self, descriptors: Floats) -> Floats:
        deviation = np.maximum(self.descriptors.std(axis=0), _LEAST_DEVIATION)
        return np.asarray((descriptors - self.descriptors.mean(axis=0)) / deviation / np.sqrt(len(deviation)))

    @cached_property
    def _kernel(self) -> Kernel:
        mean = self.doses @ WIDTHS

        def deviance(kernel: Kernel) -> float:
            """Minus twice the log marginal likelihood, with the overall scale profiled out."""
            root = cholesky(self._covariance(kernel), lower=True)
            whitened = solve_triangular(root, mean - mean.mean(), lower=True)
            return float(len(mean) * np.log(whitened @ whitened + 1e-12) + 2 * np.log(np.diag(root)).sum())

        return min((Kernel(noise, *rest) for noise, rest in product(_NOISES, _DEPARTURES)), key=deviance)

    def _covariance(self, kernel: Kernel) -> Floats:
        return kernel.between(self._rows, self._rows) + kernel.noise * np.eye(len(self._rows))

    @cached_property
    def _precision(self) -> Floats:
        return np.linalg.inv(self._covariance(self._kernel))

    @cached_property
    def _weights(self) -> Floats:
        return np.asarray(self._precision @ (self.doses - self.doses.mean(axis=0)))

    @cached_property
    def _variances(self) -> Floats:
        """The variance of each patient's prediction from all the others, in the kernel's units."""
        return np.asarray(1 / np.diag(self._precision))

    @cached_property
    def _errors_by_level(self) -> Floats:
        """The usual error at each of `_LEVELS` of predicted dose. It is small near none, and inside a target."""
        predicted = (self.doses - self.held_out_errors).ravel()
        size = np.abs(self.held_out_errors / np.sqrt(self._variances)[:, None]).ravel()
        near = np.exp(-0.5 * ((predicted - _LEVELS[:, None]) / _LEVEL_WIDTH) ** 2) + 1e-6
        return np.asarray(np.maximum(near @ size / near.sum(axis=1), _LEAST_ERROR))

    def _error_at(self, predicted: Floats) -> Floats:
        return np.asarray(np.interp(predicted, _LEVELS, self._errors_by_level))

    @cached_property
    def _standard_errors(self) -> Floats:
        scale = np.sqrt(self._variances)[:, None] * self._error_at(self.doses - self.held_out_errors)
        return np.asarray(self.held_out_errors / scale)
