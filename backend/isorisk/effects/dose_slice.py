"""The marginal structural model at one dose, which answers every volume limit there."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from isorisk.arrays import Bools, Floats, Ints
from isorisk.dvh.compliance import Compliance
from isorisk.effects.weighting.adjustment import Adjustment, Weighting
from isorisk.surface.fitted import ESTIMATE, Fitted


@dataclass(frozen=True, eq=False)
class DoseSlice:
    fitted: Fitted
    dose_gy: float

    @cached_property
    def volume(self) -> Floats:
        return self.fitted.sample.axis_volume_at(self.dose_gy)

    @cached_property
    def known(self) -> Bools:
        return ~np.isnan(self.volume)

    def meeting(self, limit: float | Floats) -> Bools:
        """By patient for one limit, or limits x patients."""
        return Compliance.of(self.volume, self.volume, np.asarray(limit)[..., None]).met

    def spanning_limits(self, count: int) -> list[float]:
        """Up to `count` limits, each met by an equal share more of the plans, rounded up to 0.1% or 0.1 cm³."""
        if not self.known.any():
            return []
        scale = 1000 if self.fitted.sample.axis_cc is None else 10
        quantiles = np.quantile(self.volume[self.known], np.linspace(0, 1, count))
        return [float(limit) for limit in np.unique(np.ceil((scale * quantiles).round(6)) / scale)]

    def standardise(self, met: Floats, adjustment: Adjustment) -> tuple[Floats, Floats]:
        """The plain and the weighted mean of the patients' risks, with the weights refitted in every replicate."""
        weights = adjustment.resampled_weights(met, self._counts)
        with np.errstate(invalid="ignore"):
            return self._observed, np.einsum("bi,bi->b", weights, self._risks) / weights.sum(axis=1)

    def estimates(self, weighting: Weighting) -> tuple[float, Floats]:
        """The observed NTCP, and the constrained NTCP under each row of `weighting`, without replicates."""
        risks = self.fitted.patient_risks(self.dose_gy, np.nan_to_num(self.volume), ESTIMATE)[0]
        return float(risks[self.known].mean()), weighting.weights @ risks / self.known.sum()

    @cached_property
    def _counts(self) -> Ints:
        return self.fitted.counts if self.known.all() else self.fitted.counts * self.known

    @cached_property
    def _risks(self) -> Floats:
        return self.fitted.patient_risks(self.dose_gy, np.nan_to_num(self.volume))

    @cached_property
    def _observed(self) -> Floats:
        with np.errstate(invalid="ignore"):
            return np.asarray(np.einsum("bi,bi->b", self._counts, self._risks) / self._counts.sum(axis=1))
