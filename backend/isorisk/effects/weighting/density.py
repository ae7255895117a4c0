"""Stabilised inverse-density weights f(g) / f(g | x) for the covariate-marginal model, one per row.

Volumes pile up at 0 and 1 and take any shape between, so the density is that of quantile bins at each dose.
A bin's chance is a product of the chances of stopping at it or passing on, each from the exposure model.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from isorisk.arrays import Floats, Ints
from isorisk.effects.weighting.propensity import PropensityModel, propensity_model
from isorisk.sample.sample import Sample
from isorisk.sample.spec import FitSpec

_MOST_BINS = 10
_PATIENTS_PER_BIN = 30


@dataclass(frozen=True, eq=False)
class DensityWeights:
    """Computes the weights for any resample. `bins` is doses x patients, with -1 where the volume is unknown."""

    exposure: PropensityModel
    bins: Ints
    truncate: float | None

    @classmethod
    def of(cls, sample: Sample, truncate: float | None) -> "DensityWeights":
        count = int(np.clip(sample.size // _PATIENTS_PER_BIN, 2, _MOST_BINS))
        edges = np.nanquantile(sample.axis_volume, np.arange(1, count) / count, axis=0)
        bins = (sample.axis_volume > edges[:, None]).sum(axis=0)
        return cls(propensity_model(sample), np.where(np.isnan(sample.volume), -1, bins).T.copy(), truncate)

    def __call__(self, counts: Floats) -> Floats:
        """Patients x doses, estimated among patients taken `counts` times."""
        weights = np.ones(self.bins.shape)
        for number in range(self.bins.max()):
            stops, reaching = self.bins == number, (counts * (self.bins >= number)).astype(np.uint8)
            given = self.exposure.propensity(stops, reaching)
            overall = (reaching * stops).sum(axis=1, keepdims=True) / np.maximum(
                reaching.sum(axis=1, keepdims=True), 1
            )
            step = np.where(stops, overall, 1 - overall) / np.maximum(np.where(stops, given, 1 - given), 1e-9)
            weights *= np.where(reaching > 0, step, 1.0)
        if self.truncate is not None:
            weights = np.minimum(
                weights, np.quantile(weights[:, counts > 0], self.truncate, axis=1, keepdims=True)
            )
        return np.ascontiguousarray(weights.T)


def row_weights(sample: Sample, spec: FitSpec) -> Callable[[Floats], Floats]:
    """A function from a resample's counts to the weights of the surface's rows.

    Censoring and inverse-density weights are estimates too, so they are estimated again in each resample.
    """
    return partial(_weights, sample, DensityWeights.of(sample, spec.truncate) if spec.marginal else None)


def _weights(sample: Sample, density: DensityWeights | None, counts: Floats) -> Floats:
    weight = sample.endpoint.resampled_weight(counts)
    return weight if density is None else weight[:, None] * density(counts)
