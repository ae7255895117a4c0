"""The patients behind one model: one organ's curves, one endpoint and the covariates, with no gaps."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from isorisk.arrays import Bools, Floats
from isorisk.cohort.cohort import Cohort, OrganCurves
from isorisk.cohort.covariates import Covariate, check_independent, check_usable, encode, regression_columns
from isorisk.cohort.endpoint import read_endpoint
from isorisk.cohort.variables import find_name, offer, read_column
from isorisk.errors import InputError

FEWEST_PATIENTS = 10
FEWEST_EVENTS = 2


@dataclass(frozen=True)
class LeftOut:
    """The patients left out for one reason."""

    reason: str
    patients: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Sample:
    """Arrays by patient, in the order of their IDs, so that a table's row order changes no result.

    `volume` is patients x doses with NaN for an unknown tail, and `values` is patients x covariates.
    `mean_gy`, `max_gy` and `volume_cc` are NaN where unknown.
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

    @property
    def size(self) -> int:
        return len(self.outcome)

    @property
    def events(self) -> int:
        return int(self.outcome.sum())

    @cached_property
    def design(self) -> Floats:
        """Patients x regression columns, centred."""
        columns = regression_columns(self.covariates, self.values)
        return np.asarray(columns - columns.mean(axis=0))

    @property
    def column_names(self) -> tuple[str, ...]:
        return tuple(name for covariate in self.covariates for name in covariate.column_names)

    def volume_at(self, dose_gy: float) -> Floats:
        """Each patient's volume at any dose, linear between grid doses; NaN where the curve does not say."""
        if dose_gy < self.dose_gy[0]:
            return np.full(self.size, np.nan)
        below = int(np.searchsorted(self.dose_gy, dose_gy + 1e-9)) - 1
        volume = self.volume[:, below]
        if dose_gy - self.dose_gy[below] <= 1e-9:
            return volume
        if below == len(self.dose_gy) - 1:
            return np.where(volume == 0, 0.0, np.nan)
        share = (dose_gy - self.dose_gy[below]) / (self.dose_gy[below + 1] - self.dose_gy[below])
        return np.asarray(volume + share * (self.volume[:, below + 1] - volume))


def find_organ(cohort: Cohort, organ: str) -> str:
    """The cohort's own spelling of an organ."""
    name = find_name(organ, cohort.organs)
    if name is None:
        raise InputError(f"The cohort has no organ {organ!r}. {offer(organ, cohort.organs)}")
    return name


def draw_sample(cohort: Cohort, organ: str, outcome: str, covariates: Sequence[str] = ()) -> Sample:
    """The complete cases for one fit. Everyone else is in `left_out`, under the first reason that applies."""
    organ = find_organ(cohort, organ)
    curves = cohort.organs[organ]
    endpoint = read_endpoint(cohort.clinical, outcome)
    columns = [read_column(cohort.clinical, name) for name in covariates]
    for column in columns:
        check_usable(column)
        if column.name == endpoint.column:
            raise InputError(f"{column.name!r} is both the outcome and a covariate. Leave the covariate out.")

    gaps = {f"no value for {endpoint.column}": np.isnan(endpoint.outcome)}
    gaps |= {f"no value for {column.name}": column.missing for column in columns}
    patients, left_out = _complete_cases(cohort, organ, gaps)
    rows = cohort.clinical.index.get_indexer(np.array(patients, dtype=object))
    _check_enough(outcome, endpoint.outcome[rows], left_out)

    encoded = [encode(column, column.values[rows]) for column in columns]
    kept = tuple(covariate for covariate, _ in encoded)
    values = np.column_stack([np.empty((len(rows), 0)), *(values for _, values in encoded)])
    check_independent(kept, values)

    position = {patient: row for row, patient in enumerate(curves.patients)}
    curve_rows = [position[patient] for patient in patients]
    doses = _known_doses(organ, curves, curve_rows)
    return Sample(
        dose_gy=np.asarray(curves.dose_gy[doses], dtype=float),
        volume=np.clip(curves.volume[curve_rows][:, doses], 0, 1).astype(float, order="C"),
        outcome=endpoint.outcome[rows],
        values=values,
        mean_gy=curves.mean_gy[curve_rows],
        max_gy=curves.max_gy[curve_rows],
        volume_cc=curves.volume_cc[curve_rows],
        covariates=kept,
        left_out=left_out,
        synthetic=cohort.synthetic,
        eqd2_alpha_beta=(cohort.eqd2_alpha_beta or {}).get(organ),
    )


def _complete_cases(
    cohort: Cohort, organ: str, gaps: dict[str, Bools]
) -> tuple[list[str], tuple[LeftOut, ...]]:
    curves = cohort.organs[organ]
    known = ~np.isnan(curves.volume).all(axis=1)
    with_curve = {patient for patient, has in zip(curves.patients, known, strict=True) if has}
    with_row = set(cohort.clinical.index)
    remaining = with_row | set(curves.patients)
    reasons = {
        f"no {organ} curve": remaining - with_curve,
        "no row in the clinical table": remaining - with_row,
    }
    reasons |= {reason: set(cohort.clinical.index[blank]) for reason, blank in gaps.items()}
    left_out = []
    for reason, lacking in reasons.items():
        if lost := remaining & lacking:
            left_out.append(LeftOut(reason, tuple(sorted(lost, key=_id_order))))
            remaining -= lost
    return sorted(remaining, key=_id_order), tuple(left_out)


def _id_order(patient: str) -> tuple[int, str]:
    """Puts 2 before 10, and so keeps the order when IDs gain leading zeros."""
    return len(patient), patient


def _check_enough(text: str, outcome: Floats, left_out: Sequence[LeftOut]) -> None:
    if len(outcome) < FEWEST_PATIENTS:
        lost = "".join(f" {len(group.patients)} have {group.reason}." for group in left_out)
        raise InputError(
            f"Only {len(outcome)} patients have a curve, an outcome and every covariate, and a fit needs at "
            f"least {FEWEST_PATIENTS}.{lost} Add patients, fill the gaps or leave a covariate out."
        )
    events = int(outcome.sum())
    if min(events, len(outcome) - events) < FEWEST_EVENTS:
        count = {0: "no events", 1: "only one event"}.get(events, f"{events} events")
        raise InputError(
            f"Outcome {text!r} has {count} among {len(outcome)} patients. A fit needs at least {FEWEST_EVENTS} "
            f"patients with the complication and {FEWEST_EVENTS} without. Choose another grade or add patients."
        )


def _known_doses(organ: str, curves: OrganCurves, rows: list[int]) -> Bools:
    volume = curves.volume[rows]
    doses: Bools = ~np.isnan(volume).all(axis=0)
    if doses.sum() < 2:
        raise InputError(
            f"The {organ} curves have fewer than two doses. Load whole curves, or more V columns."
        )
    if np.ptp([np.nanmin(volume[:, doses], axis=0), np.nanmax(volume[:, doses], axis=0)], axis=0).max() == 0:
        raise InputError(
            f"Every patient has the same {organ} curve, so no effect of dose can be seen. "
            "Check that each patient's own export was loaded."
        )
    return doses
