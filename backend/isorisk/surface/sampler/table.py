"""The patient-dose rows, ordered so that the rows under any step of the surface form a few runs.

A component is one monotone step function. Its rows stand in columns, each sorted by height. `bivariable` has
one component, with a column per dose and volume as height. `additive` has two, each with every row in a
single column: one with dose as height, and one with volume.
"""

from typing import NamedTuple

import numpy as np

from isorisk.arrays import Floats, Ints
from isorisk.surface.families.family import FitData
from isorisk.surface.sampler.kernel import small_step

# A power of two, so that a height's bucket is found without rounding.
_BUCKETS = 1024
ABOVE_ALL = 1 + 1 / _BUCKETS
"""A height that no row reaches."""

_MOST_REPEATS = 3


class SortedRows(NamedTuple):
    """Arrays by row hold one component after the other.

    `columns` and `rows` count one component's, and `dose` is scaled to [0, 1].
    `bucket[b, column]` is the column's first row of height b / 1024 or more. `events[r]` is the weighted
    count of events before row r. `weight` is empty when every row counts once. `profile` is a row's place
    among the distinct covariate values, and `twin` is the same row in the other component. `design` is
    coefficients x profiles, the intercept first, and `design_events` sums it over the events.
    """

    components: int
    columns: int
    rows: int
    dose: Floats
    height: Floats
    bucket: Ints
    events: Floats
    weight: Floats
    profile: Ints
    twin: Ints
    design: Floats
    design_events: Floats


def row_weights(data: FitData) -> Floats:
    """Patients x doses, and 0 for a row to leave out."""
    return np.where(np.isnan(data.volume), 0.0, data.weight.reshape(len(data.volume), -1))


def distinct_profiles(data: FitData) -> tuple[Floats, Ints]:
    """The distinct rows of covariates, and each patient's among them."""
    profiles, profile_of = np.unique(data.covariates, axis=0, return_inverse=True)
    return profiles, profile_of.ravel()


def build_table(data: FitData, additive: bool) -> SortedRows:
    patient, dose_index, weight = _counted_rows(row_weights(data))
    dose = (data.dose_gy - data.dose_gy[0]) / (data.dose_gy[-1] - data.dose_gy[0])
    volume, rows = data.volume[patient, dose_index], len(patient)
    if additive:
        column, height = np.repeat([0, 1], rows), np.concatenate([dose[dose_index], volume])
    else:
        column, height = dose_index, volume
    order = np.lexsort((height, column))
    source, height = order % max(rows, 1), height[order].astype(float)
    twin = np.roll(np.argsort(order), rows)[order] if additive else order[:0]

    profiles, profile_of = distinct_profiles(data)
    design = np.vstack([np.ones(len(profiles)), profiles.T])
    events = weight * data.outcome[patient]
    return SortedRows(
        components=2 if additive else 1,
        columns=1 if additive else len(dose),
        rows=rows,
        dose=dose.astype(float),
        height=height,
        bucket=_buckets(column[order], height, 2 if additive else len(dose)),
        events=np.concatenate([[0.0], np.cumsum(events[source])]),
        weight=np.empty(0) if (weight == 1).all() else weight[source],
        profile=profile_of[patient[source]].astype(np.uint32),
        twin=twin.astype(np.uint32),
        design=np.ascontiguousarray(design),
        design_events=design @ np.bincount(profile_of[patient], events, len(profiles)),
    )


def _counted_rows(weights: Floats) -> tuple[Ints, Ints, Floats]:
    """Patient, dose and weight per row. Integer weights become repeated rows, which need no logarithm each."""
    patient, dose_index = np.nonzero(weights)
    weight = weights[patient, dose_index].astype(float)
    if (weight % 1 == 0).all() and weight.sum() <= _MOST_REPEATS * len(weight):
        patient, dose_index = (np.repeat(each, weight.astype(int)) for each in (patient, dose_index))
        weight = np.ones(len(patient))
    return patient, dose_index, weight


def _buckets(column: Ints, height: Floats, columns: int) -> Ints:
    size = _BUCKETS + 3
    counts = np.bincount(column * size + (height * _BUCKETS).astype(int), minlength=columns * size)
    return (np.cumsum(counts) - counts).reshape(columns, size).T.astype(np.int32, order="C")


@small_step
def first_at_least(values: Floats, low: int, high: int, target: float) -> int:
    """Bisects the sorted `values[low:high]`."""
    while low < high:
        middle = (low + high) >> 1
        if values[middle] < target:
            low = middle + 1
        else:
            high = middle
    return low


@small_step
def first_row(table: SortedRows, column: int, height: float) -> int:
    """The column's first row at or above `height`, or its end."""
    b = int(height * _BUCKETS)
    row: int = first_at_least(table.height, table.bucket[b, column], table.bucket[b + 1, column], height)
    return row
