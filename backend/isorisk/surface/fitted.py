"""A fitted surface with its replicates, whatever family made it."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit

from isorisk.arrays import Floats, Ints
from isorisk.numerics.logistic import mean_risks, predict_each
from isorisk.numerics.once import once
from isorisk.sample.sample import Sample
from isorisk.surface.basis import SurfaceBasis
from isorisk.surface.terms import Terms

ESTIMATE = slice(0, 1)
EVERY_FIT = slice(None)
# A band pools patients whose loadings agree to one part in this many, which moves it by a second-order term.
_LOADING_STEPS = 6


@dataclass(frozen=True, eq=False)
class Layer:
    """One surface λ(dose, volume). `surface` holds its coefficients, as fits x dose basis x volume basis."""

    basis: SurfaceBasis
    surface: Floats

    def at_dose(self, dose_gy: float, fits: slice) -> Floats:
        """The coefficients of λ along the volume axis at this dose, as fits x volume basis."""
        index, value = self.basis.dose.nonzero(dose_gy)
        # Several times as fast as a product of a thousand tiny matrices.
        return np.asarray(
            sum(share * self.surface[fits, k] for k, share in zip(index[0], value[0], strict=True))
        )


@dataclass(frozen=True, eq=False)
class Fitted:
    """The fitted marginal structural model, with its bootstrap replicates.

    In `beta`, `counts` and each layer's surface, the first fit is the estimate and the rest are replicates.
    Volumes are on the sample's axis.

    Attributes:
        sample: The patients.
        terms: How their covariates enter.
        layers: One surface, or one for each of several values of an effect modifier.
        beta: Fits x the covariates' columns.
        counts: Fits x patients: how often each patient was drawn.
        values: The covariates at which risks are taken: the patients' own, unless one profile stands in for them.
        reweighted: The model was stored in format 1, and keeps the inverse-weighted ratio that it was approved with.
    """

    sample: Sample
    terms: Terms
    layers: tuple[Layer, ...]
    beta: Floats
    counts: Ints
    values: Floats
    reweighted: bool = False

    @property
    def replicates(self) -> int:
        return len(self.counts) - 1

    def among(self, rows: Ints, values: Floats) -> "Fitted":
        """The same fits, averaged over these patients alone, at these covariates."""
        counts = np.ascontiguousarray(self.counts[:, rows])
        return replace(self, sample=self.sample.subset(rows), counts=counts, values=values)

    def patient_risks(self, dose_gy: float, volume: Floats, fits: slice = EVERY_FIT) -> Floats:
        """Fits x patients: expit(x'β + λ(dose, the patient's own volume))."""
        return np.asarray(predict_each(*self.terms_at(dose_gy, volume, fits)))

    def terms_at(self, dose_gy: float, volume: Floats, fits: slice = EVERY_FIT) -> tuple[Floats, Floats]:
        """The two factors of `patient_risks`' log-odds: a design, columns x patients, and fits x columns."""
        along_volume = [
            layer.basis.volume.design(volume).T * loading
            for layer, loading in zip(self.layers, self.loadings.T, strict=True)
        ]
        coefficients = np.hstack([*(layer.at_dose(dose_gy, fits) for layer in self.layers), self.beta[fits]])
        return np.ascontiguousarray(np.vstack([*along_volume, self.design.T])), coefficients

    def ntcp(self, dose_gy: ArrayLike, volume: ArrayLike) -> Floats:
        """Doses x volumes: the mean over patients of expit(x'β + λ(d, g))."""
        surfaces = np.stack(
            [layer.basis.grid(layer.surface[0], dose_gy, volume) for layer in self.layers], axis=-1
        )
        offsets = self.design @ self.beta[0]
        profiles, counts = np.unique(np.column_stack([offsets, self.loadings]), axis=0, return_counts=True)
        ntcp = np.zeros(surfaces.shape[:2])
        for profile, count in zip(profiles, counts, strict=True):
            ntcp += count * expit(profile[0] + np.einsum("dvl,l->dv", surfaces, profile[1:]))
        return ntcp / self.sample.size

    def replicate_ntcp(self, dose_gy: Floats, volume: Floats) -> Floats:
        """Replicates x doses x volumes, each averaged over that replicate's own patients."""
        designs = [
            (layer.basis.dose.design(dose_gy), layer.basis.volume.design(volume).T) for layer in self.layers
        ]
        pools = self._pools()
        ntcp = np.zeros((self.replicates, len(dose_gy) * len(volume)), dtype=np.float32)
        for b in range(1, len(self.counts)):
            pairs = zip(self.layers, designs, strict=True)
            surfaces = np.array([(left @ layer.surface[b] @ right).ravel() for layer, (left, right) in pairs])
            counts = self.counts[b] if self.counts[b].any() else self.counts[0]
            for rows, loading, profiles, profile_of in pools:
                shares = np.bincount(profile_of, counts[rows]) / counts.sum()
                ntcp[b - 1] += mean_risks(loading @ surfaces, profiles @ self.beta[b], shares)
        return ntcp.reshape(self.replicates, len(dose_gy), len(volume))

    def _pools(self) -> list[tuple[Ints, Floats, Floats, Ints]]:
        """Groups of patients with nearly the same loadings on the layers, who can share one surface in the band.

        Each group gives its patients, their mean loading, their distinct rows of covariates, and each patient's row.
        """
        pool_of = np.unique(np.round(_LOADING_STEPS * self.loadings), axis=0, return_inverse=True)[1].ravel()
        pools: list[tuple[Ints, Floats, Floats, Ints]] = []
        for pool in range(pool_of.max() + 1):
            rows = np.flatnonzero(pool_of == pool)
            profiles, profile_of = np.unique(self.design[rows], axis=0, return_inverse=True)
            pools.append((rows, self.loadings[rows].mean(axis=0), profiles, profile_of.ravel()))
        return pools

    @once
    def design(self) -> Floats:
        return self.terms.design(self.sample.covariates, self.values)

    @once
    def loadings(self) -> Floats:
        return self.terms.loadings(self.values)
