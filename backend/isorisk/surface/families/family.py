"""What a model family takes and what it gives back."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol, TypeAlias

import numpy as np

from isorisk.arrays import Floats
from isorisk.progress import Progress
from isorisk.surface.basis import Coefficients, SurfaceBasis


@dataclass(frozen=True, eq=False)
class FitData:
    """The patient-dose rows of the quasi-likelihood, held by patient.

    `volume` is patients x doses, in [0, 1], with NaN for a row to leave out. `outcome` is 0 or 1.
    `covariates` is patients x columns, centred, with no intercept, and may have no columns.
    `weight` is any non-negative number per patient: a weight of 2 equals a repeated patient. With no
    covariates it may instead be patients x doses, one weight per row.
    """

    dose_gy: Floats
    volume: Floats
    outcome: Floats
    covariates: Floats
    weight: Floats
    covariate_names: tuple[str, ...] = ()


@dataclass(frozen=True)
class FitStatistics:
    """Over the patient-dose rows. `effective_parameters` is k, and `dic` is the mean deviance plus k."""

    brier: float
    deviance: float
    effective_parameters: float
    dic: float


class Refit(Protocol):
    """Fits one bootstrap replicate, whose patient weights replace `FitData.weight`.

    It pickles, is called from several threads at once, and depends on nothing but its arguments.
    """

    def __call__(self, weight: Floats, rng: np.random.Generator) -> Coefficients: ...


@dataclass(frozen=True, eq=False)
class FamilyFit:
    """A family's estimate. `details` holds what only this family reports, as JSON-ready values."""

    basis: SurfaceBasis
    estimate: Coefficients
    statistics: FitStatistics
    refit: Refit
    warnings: tuple[str, ...] = ()
    details: dict[str, object] = field(default_factory=dict)


Family: TypeAlias = Callable[[FitData, np.random.SeedSequence, Progress], FamilyFit]
