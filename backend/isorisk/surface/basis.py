"""The one form that every family gives its surface λ(dose, volume): a tensor-product B-spline."""

from dataclasses import dataclass

from numpy.typing import ArrayLike

from isorisk.arrays import Floats
from isorisk.numerics.splines import SplineBasis


@dataclass(frozen=True, eq=False)
class Coefficients:
    """One fit: `beta` per covariate column, and `surface` as dose basis x volume basis, intercept included."""

    beta: Floats
    surface: Floats


@dataclass(frozen=True, eq=False)
class SurfaceBasis:
    """The dose axis, in Gy, and the volume axis, as a fraction."""

    dose: SplineBasis
    volume: SplineBasis

    def grid(self, surface: Floats, dose_gy: ArrayLike, volume: ArrayLike) -> Floats:
        """λ on doses x volumes. Leading axes of `surface`, such as replicates, are kept."""
        return self.dose.design(dose_gy) @ surface @ self.volume.design(volume).T
