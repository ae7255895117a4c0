"""The patients behind one model: one organ's curves, one endpoint and the covariates, with no gaps."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from isorisk.arrays import Floats, Ints
from isorisk.cohort.censoring import censoring_weights
from isorisk.cohort.covariates import Covariate, regression_columns


@dataclass(frozen=True)
class LeftOut:
    """The patients left out for one reason."""

    reason: str
    patients: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Sample:
    """Arrays by patient, in the order of their IDs, so that a table's row order changes no result.

    `volume` is patients x doses, always relative, with NaN for an unknown tail. `values` is patients x
    covariates. `mean_gy`, `max_gy` and `volume_cc` are NaN where unknown. `axis_cc` is the top of the model's
    volume axis where that is absolute. With a `horizon`, `outcome` is the event by then: a patient lost before
    it has outcome 0 and weight 0, and the others' weights make up for them.
    """

    dose_gy: Floats
    volume: Floats
    outcome: Floats
    values: Floats
    mean_gy: Floats
    max_gy: Floats
    volume_cc: Floats
    covariates: tuple[Covariate, ...]
    left_out: tuple[LeftOut, ...] = ()
    synthetic: bool = False
    eqd2_alpha_beta: float | None = None
    axis_cc: float | None = None
    time: Floats | None = None
    horizon: float | None = None
    censoring_weight: Floats | None = None

    @property
    def size(self) -> int:
        return len(self.outcome)

    @property
    def events(self) -> int:
        return int(self.outcome.sum())

    @property
    def weight(self) -> Floats:
        """What each patient's outcome counts for: 1, or the inverse chance of having been followed."""
        return np.ones(self.size) if self.censoring_weight is None else self.censoring_weight

    @property
    def risk(self) -> float:
        """The share with the event, which is the Kaplan-Meier figure under censoring."""
        return float(np.average(self.outcome, weights=self.weight))

    def resampled_weight(self, counts: Floats) -> Floats:
        """`weight` for a resample or a fold with these counts, with censoring re-estimated in it."""
        if self.time is None or self.horizon is None:
            return counts
        return counts * censoring_weights(self.time, self.outcome, self.horizon, counts)

    @cached_property
    def design(self) -> Floats:
        """Patients x regression columns, centred."""
        columns = regression_columns(self.covariates, self.values)
        return np.asarray(columns - columns.mean(axis=0))

    @property
    def column_names(self) -> tuple[str, ...]:
        return tuple(name for covariate in self.covariates for name in covariate.column_names)

    @property
    def dose_label(self) -> str:
        return "Gy" if self.eqd2_alpha_beta is None else "Gy EQD2"

    @property
    def axis_top(self) -> float:
        return self.axis_cc or 1.0

    @cached_property
    def axis_volume(self) -> Floats:
        """Patients x doses on the model's volume axis: fractions, or cm³."""
        return self.volume if self.axis_cc is None else self.volume * self.volume_cc[:, None]

    def axis_volume_at(self, dose_gy: float) -> Floats:
        return self.volume_at(dose_gy) * (1.0 if self.axis_cc is None else self.volume_cc)

    def volume_at(self, dose_gy: float) -> Floats:
        """Each patient's fraction at any dose, linear between grid doses; NaN where the curve does not say."""
        below = int(np.searchsorted(self.dose_gy, dose_gy + 1e-9)) - 1
        if below < 0:
            return np.full(self.size, np.nan)
        volume = self.volume[:, below]
        if dose_gy - self.dose_gy[below] <= 1e-9:
            return volume
        if below == len(self.dose_gy) - 1:
            return np.where(volume == 0, 0.0, np.nan)
        share = (dose_gy - self.dose_gy[below]) / (self.dose_gy[below + 1] - self.dose_gy[below])
        return np.asarray(volume + share * (self.volume[:, below + 1] - volume))

    def subset(self, rows: Ints) -> "Sample":
        """These patients alone, with the censoring weights that they have in the whole sample."""
        values = {field.name: getattr(self, field.name) for field in fields(self) if field.name != "dose_gy"}
        arrays: dict[str, Any] = {
            name: value[rows] for name, value in values.items() if isinstance(value, np.ndarray)
        }
        return replace(self, **arrays)
