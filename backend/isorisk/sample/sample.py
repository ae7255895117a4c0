"""The patients behind one model: one organ's curves, one endpoint and the covariates, with no gaps."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from isorisk.arrays import Bools, Floats, Ints
from isorisk.cohort.grid import usual_reach
from isorisk.dvh.curve import ROUNDING, interpolates
from isorisk.limits.constraint import Constraint
from isorisk.numerics.once import once
from isorisk.sample.covariates import Covariate, regression_columns
from isorisk.sample.endpoints.binary import Endpoint

MOST_DISCRETE_VALUES = 4

LARGEST_NEGLIGIBLE_SHARE = 0.05
_MEASURED_SHARE = 0.85


@dataclass(frozen=True)
class LeftOut:
    """The patients left out for one reason."""

    reason: str
    patients: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Sample:
    """The data of one fit, as arrays with one row for each patient.

    Rows are in the order of the patients' IDs, so that a table's row order changes no result.

    `volume` is patients x doses, always relative, with NaN for an unknown tail. `values` is patients x covariates.
    `mean_gy`, `max_gy` and `volume_cc` are NaN where unknown. `axis_cc` is the top of the model's volume axis where
    that is absolute. `bounds` is as in `OrganCurves`. `others` holds the same patients' curves of further organs,
    by name.
    """

    dose_gy: Floats
    volume: Floats
    endpoint: Endpoint
    values: Floats
    mean_gy: Floats
    max_gy: Floats
    volume_cc: Floats
    covariates: tuple[Covariate, ...]
    left_out: tuple[LeftOut, ...] = ()
    synthetic: bool = False
    eqd2_alpha_beta: float | None = None
    axis_cc: float | None = None
    bounds: Floats | None = None
    notes: tuple[str, ...] = ()
    """How its columns were read, and what the patients left out have in common. A fit keeps these as warnings."""
    definition: str = ""
    """The endpoint in full sentences, which a fit keeps in its report."""
    others: Mapping[str, "Sample"] = field(default_factory=dict)
    anatomy: Floats | None = None
    """Patients x numbers that describe where the organ lies relative to the targets."""
    anatomy_from_contours: bool | None = None
    """True where `anatomy` was measured in structure sets, and not given as clinical columns."""
    prescription_gy: Floats | None = None
    """Patients x dose levels, rising, on the curves' dose scale. A patient with fewer levels repeats the highest."""
    imputed: Floats | None = None
    """Patients x covariates: 1 where the table had a blank, and `values` holds one imputation of it."""

    @property
    def size(self) -> int:
        return len(self.volume)

    @once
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

    @once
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

    def bounds_at(self, dose_gy: float) -> tuple[Floats, Floats]:
        """The lower and upper bound on each patient's volume fraction at a dose; equal where it was measured."""
        (least, most), above = self._envelope, int(np.searchsorted(self.dose_gy, dose_gy - ROUNDING))
        if above == len(self.dose_gy):
            return np.zeros(self.size), most[:, -1]
        if self.dose_gy[above] - dose_gy <= ROUNDING:
            return least[:, above], most[:, above]
        if above == 0:
            return least[:, 0], np.ones(self.size)
        low, high, ends = least[:, above], most[:, above - 1], slice(above - 1, above + 1)
        measured = (least[:, ends] == most[:, ends]).all(axis=1) & interpolates(
            np.diff(self.dose_gy[ends]), high, low
        )
        volume = self.volume_at(dose_gy)
        measured &= ~np.isnan(volume)
        return np.where(measured, volume, low), np.where(measured, volume, high)

    @once
    def _envelope(self) -> tuple[Floats, Floats]:
        """Lower and upper bounds on the volumes at the grid doses. A gap is bounded by its known neighbours."""
        if self.bounds is not None:
            return self.bounds[:, 0], self.bounds[:, 1]
        unknown = np.isnan(self.volume)
        later = np.nan_to_num(np.fmax.accumulate(self.volume[:, ::-1], axis=1)[:, ::-1])
        earlier = np.nan_to_num(np.fmin.accumulate(self.volume, axis=1), nan=1.0)
        return np.where(unknown, later, self.volume), np.where(unknown, earlier, self.volume)

    @once
    def measured_doses(self) -> Floats | None:
        """The doses at which a table of a few points measures the curves; None for whole curves."""

        def measured(dose_gy: float) -> bool:
            least, most = self.bounds_at(dose_gy)
            return bool(((least == most) | np.isnan(self.volume_at(dose_gy))).mean() >= _MEASURED_SHARE)

        if np.mean(list(map(measured, (self.dose_gy[1:] + self.dose_gy[:-1]) / 2))) >= _MEASURED_SHARE:
            return None
        return self.dose_gy[list(map(measured, self.dose_gy))]

    def subset(self, rows: Ints) -> "Sample":
        """These patients alone, with the censoring weights that they have in the whole sample."""
        values = {each.name: getattr(self, each.name) for each in fields(self) if each.name != "dose_gy"}
        arrays: dict[str, Any] = {
            name: value[rows] for name, value in values.items() if isinstance(value, np.ndarray)
        }
        others = {name: other.subset(rows) for name, other in self.others.items()}
        return replace(self, endpoint=self.endpoint.subset(rows), others=others, **arrays)


def constraint_on_axis(sample: Sample, dose_gy: float, limit: float) -> Constraint:
    """The constraint V(dose) <= limit, in the sample's own units of dose and volume."""
    return Constraint(dose_gy, limit, sample.axis_cc is not None, sample.eqd2_alpha_beta is not None)


def is_discrete(sample: Sample, covariate: int) -> bool:
    """Whether the covariate at this position is a yes/no, a category, or a number with few distinct values."""
    distinct = len(np.unique(sample.values[:, covariate]))
    return sample.covariates[covariate].kind != "number" or distinct <= MOST_DISCRETE_VALUES


def answerable(known: Bools) -> bool:
    """Whether a quantity is `known` for enough patients to estimate from.

    Curves that stop early belong to the hottest plans, so leaving out more than a few would bias the rest.
    """
    return bool(known.mean() >= 1 - LARGEST_NEGLIGIBLE_SHARE)


def tails(sample: Sample) -> tuple[Floats, Floats]:
    """By patient: the last dose at which the curve is known, and the volume left there."""
    last = sample.volume.shape[1] - 1 - np.isnan(sample.volume[:, ::-1]).argmin(axis=1)
    return sample.dose_gy[last], sample.volume[np.arange(sample.size), last]


def hot_tails(sample: Sample) -> Bools:
    """A mask of the few outlying patients whose curves go on past the end of the sample's dose grid."""
    beyond = (sample.volume[:, -1] > 0) & (sample.max_gy > sample.dose_gy[-1])
    return np.asarray(beyond & (usual_reach(sample.volume[:, -1]) == 0))
