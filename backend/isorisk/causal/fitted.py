"""A fitted surface with its replicates, whatever family made it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit

from isorisk.arrays import Floats, Ints
from isorisk.cohort.sample import Sample
from isorisk.models.logistic import mean_risks, predict_each
from isorisk.models.surface import SurfaceBasis

ESTIMATE = slice(0, 1)
EVERY_FIT = slice(None)


@dataclass(frozen=True, eq=False)
class Fitted:
    """Row 0 of `beta`, `surface` and `counts` is the estimate, and each later row a bootstrap replicate.

    `counts` says how often each patient of `sample` was drawn.
    """

    sample: Sample
    basis: SurfaceBasis
    beta: Floats
    surface: Floats
    counts: Ints

    @property
    def replicates(self) -> int:
        return len(self.counts) - 1

    def patient_risks(self, dose_gy: float, volume: Floats, fits: slice = EVERY_FIT) -> Floats:
        """Fits x patients: expit(x'β + λ(dose, the patient's own volume))."""
        columns = np.vstack([self.basis.volume.design(volume).T, self.sample.design.T])
        coefficients = np.hstack([self._along_volume(dose_gy, fits), self.beta[fits]])
        risks: Floats = predict_each(np.ascontiguousarray(columns), coefficients)
        return risks

    def ntcp(self, dose_gy: ArrayLike, volume: ArrayLike) -> Floats:
        """Doses x volumes: the mean over patients of expit(x'β + λ(d, g))."""
        profiles, shares = self._profiles[0], np.bincount(self._profiles[1]) / self.sample.size
        ntcp = np.zeros((np.size(dose_gy), np.size(volume)))
        surface = self.basis.grid(self.surface[0], dose_gy, volume)
        for offset, share in zip(profiles @ self.beta[0], shares, strict=True):
            ntcp += share * expit(surface + offset)
        return ntcp

    def replicate_ntcp(self, dose_gy: Floats, volume: Floats) -> Floats:
        """Replicates x doses x volumes, each averaged over that replicate's own patients."""
        dose_design, volume_design = self.basis.dose.design(dose_gy), self.basis.volume.design(volume).T
        profiles, profile_of = self._profiles
        ntcp = np.empty((self.replicates, len(dose_gy), len(volume)), dtype=np.float32)
        for b in range(1, len(self.counts)):
            surface = dose_design @ self.surface[b] @ volume_design
            shares = np.bincount(profile_of, self.counts[b]) / self.sample.size
            ntcp[b - 1] = mean_risks(surface.ravel(), profiles @ self.beta[b], shares).reshape(surface.shape)
        return ntcp

    def _along_volume(self, dose_gy: float, fits: slice) -> Floats:
        index, value = self.basis.dose.nonzero(dose_gy)
        return np.asarray(value[0] @ self.surface[fits][:, index[0]])

    @cached_property
    def _profiles(self) -> tuple[Floats, Ints]:
        """The distinct rows of covariates, and each patient's among them."""
        profiles, profile_of = np.unique(self.sample.design, axis=0, return_inverse=True)
        return profiles, profile_of.ravel()
