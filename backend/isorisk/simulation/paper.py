"""The simulated cohorts of Tang, Liu, Hosni, Kim and Saarela, whose true NTCP is known.

A patient's DVH is a normal survival curve with mean μ and spread σ, and the risk follows μ.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats
from scipy.special import expit, ndtr, ndtri

from isorisk.arrays import Floats
from isorisk.cohort.cohort import Cohort
from isorisk.simulation.synthetic_cohort import ORGAN, OUTCOME, synthetic_cohort

_SHAPE_SUM = 10 / 3
_LOWEST_MEAN_GY, _MEAN_RANGE_GY = 35.0, 10.0
_SHARE_WITH_X1 = 0.4
_SPREADS = 1 + (np.arange(400) + 0.5) / 400


@dataclass(frozen=True)
class PaperDesign:
    """One of the paper's simulation designs.

    `outcome` holds the logit's intercept and coefficients on (μ, x1, x2). Study 1 has no x2.
    """

    study: int
    outcome: tuple[float, float, float, float]

    @property
    def covariates(self) -> tuple[str, ...]:
        return ("x1",) if self.study == 1 else ("x1", "x2")

    @property
    def dose_gy(self) -> Floats:
        return np.linspace(30, 50, 26) if self.study == 1 else np.linspace(30, 50, 28)[1:-1]

    @property
    def scoring_grid(self) -> tuple[Floats, Floats]:
        """The doses and volumes at which estimates are compared with the truth."""
        if self.study == 1:
            return self.dose_gy, np.linspace(0, 1, 26)
        return np.linspace(30, 50, 14)[1:-1], np.linspace(0, 1, 14)[1:-1]

    def draw(self, patients: int, rng: np.random.Generator) -> Cohort:
        x1 = (rng.random(patients) < _SHARE_WITH_X1).astype(float)
        x2 = rng.standard_normal(patients)
        shape = self._shape(x1, x2)
        mean_gy = _LOWEST_MEAN_GY + _MEAN_RANGE_GY * rng.beta(shape, _SHAPE_SUM - shape)
        volume = ndtr((mean_gy[:, None] - self.dose_gy) / rng.uniform(1, 2, (patients, 1)))
        outcome = rng.random(patients) < self._risk(mean_gy, x1, x2)
        clinical = pd.DataFrame({OUTCOME: outcome.astype(float), "x1": x1, "x2": x2})
        return synthetic_cohort(self.dose_gy, {ORGAN: volume}, clinical)

    def true_ntcp(self, dose_gy: Floats, volume: Floats) -> Floats:
        """Doses x volumes; NaN where no DVH can pass.

        A curve through (d, g) has μ = d + σ Φ⁻¹(g), so σ has weight σ f(μ | x) there.
        """
        with np.errstate(invalid="ignore"):
            mean_gy = dose_gy[:, None, None] + ndtri(volume)[:, None] * _SPREADS
            position = (mean_gy - _LOWEST_MEAN_GY) / _MEAN_RANGE_GY
            possible = (position > 0) & (position < 1)
            ntcp = np.zeros((len(dose_gy), len(volume)))
            for x1, x2, share in self._population():
                shape = self._shape(x1, x2)
                density = stats.beta.pdf(np.where(possible, position, 0.5), shape, _SHAPE_SUM - shape)
                weight = possible * _SPREADS * density
                ntcp += share * (weight * self._risk(mean_gy, x1, x2)).sum(axis=-1) / weight.sum(axis=-1)
        return ntcp

    def true_constrained_ntcp(self, dose_gy: float, volume: float) -> float:
        """The NTCP when each plan is redrawn from those with the same covariates and V(dose) <= volume."""
        edges = np.linspace(0, 1, 2001)
        mean_gy = _LOWEST_MEAN_GY + _MEAN_RANGE_GY * (edges[1:] + edges[:-1]) / 2
        meeting = (mean_gy[:, None] <= dose_gy + ndtri(volume) * _SPREADS).mean(axis=1)
        ntcp = 0.0
        for x1, x2, share in self._population():
            shape = self._shape(x1, x2)
            mass = np.diff(stats.beta.cdf(edges, shape, _SHAPE_SUM - shape))
            ntcp += share * float(np.average(self._risk(mean_gy, x1, x2), weights=mass * meeting))
        return ntcp

    def _population(self) -> list[tuple[Floats, Floats, float]]:
        """Quadrature over (x1, x2): the points and their shares."""
        nodes, weights = np.polynomial.hermite_e.hermegauss(1 if self.study == 1 else 41)
        return [
            (np.asarray(x1), np.asarray(x2), share * weight / weights.sum())
            for x1, share in ((0.0, 1 - _SHARE_WITH_X1), (1.0, _SHARE_WITH_X1))
            for x2, weight in zip(nodes, weights, strict=True)
        ]

    def _shape(self, x1: Floats, x2: Floats) -> Floats:
        if self.study == 1:
            return np.where(x1 == 1, 2.0, 4 / 3)
        return np.asarray(_SHAPE_SUM * expit(0.2 * x1 + 0.5 * x2))

    def _risk(self, mean_gy: Floats, x1: Floats, x2: Floats) -> Floats:
        intercept, on_mean, on_x1, on_x2 = self.outcome
        return np.asarray(expit(intercept + on_mean * mean_gy + on_x1 * x1 + on_x2 * x2))


STUDY_1 = PaperDesign(1, (-18, 0.45, 0.5, 0))
STUDY_2 = {
    "none": PaperDesign(2, (-18, 0.45, 0, 0)),
    "weak": PaperDesign(2, (-18, 0.45, 0.5, 0.5)),
    "strong": PaperDesign(2, (-21, 0.5, 1, 3)),
}
