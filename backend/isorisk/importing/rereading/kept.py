"""What an upload keeps of a file so that its curves can be read again: their numbers, and no text but labels."""

import math
from dataclasses import dataclass, replace

import numpy as np

from isorisk.arrays import Bools, Floats
from isorisk.cohort.grid import summaries
from isorisk.dvh.curve import Dvh
from isorisk.dvh.thinning import TOLERANCE, corners, thin
from isorisk.readers.contents import Contents
from isorisk.readers.curve_building import MOST_TABLE_POINTS
from isorisk.readers.options import AppliedOptions, CurveChoice
from isorisk.readers.written import WrittenCurve

# Exports round their even doses to six digits.
_DOSE_TOLERANCE = 1e-5
_KEPT_OPTIONS = frozenset(AppliedOptions.model_fields.keys() & CurveChoice.model_fields.keys())


@dataclass(frozen=True, eq=False)
class KeptFile:
    """A file's curves as written, kept so that they can be read again without the file.

    `options` are those that they were first read under, and `doubted` says that this left an ambiguity. That
    first reading gave the file's report these `warnings` and `units`, and its last `skipped` structures, all
    of which another reading replaces.
    """

    file: int
    curves: tuple[WrittenCurve, ...]
    options: AppliedOptions
    doubted: bool
    points_only: bool
    warnings: tuple[str, ...]
    units: tuple[str, ...]
    skipped: int

    @classmethod
    def of(cls, number: int, file: Contents, points_only: bool) -> "KeptFile":
        """What to keep of a file, from which patients' names must already have been removed."""
        first = file.interpreted or Contents("")
        given = {name: getattr(file.options, name) for name in _KEPT_OPTIONS}
        options = AppliedOptions(**given, insisted=file.options.insisted & _KEPT_OPTIONS)
        told = tuple(map(str, first.warnings)), tuple(first.units), len(first.skipped)
        return cls(number, tuple(file.written), options, bool(file.ambiguities), points_only, *told)


def compact(curve: Dvh) -> Dvh:
    """The curve thinned for storage, with the mean and the maximum dose of the full curve."""
    mean, highest, _ = (float(each[0]) for each in summaries([curve]))
    thinned = thin(curve)
    return replace(
        thinned,
        # A column of a file's table would keep the whole table alive.
        dose_gy=thinned.dose_gy.copy(),
        volume=thinned.volume.copy(),
        stated_mean_gy=mean,
        stated_max_gy=None if math.isnan(highest) else highest,
    )


def fewer_rows(curve: WrittenCurve) -> WrittenCurve:
    """The curve without the rows that lie on a straight line between their neighbours.

    No volume moves by more than TOLERANCE times their mean. So neither the volumes nor their running sum move
    by more than that share of the structure, whether they are read as cumulative or as bins.
    """
    if len(curve.dose) <= MOST_TABLE_POINTS:
        return replace(curve, dose=curve.dose.copy(), volume=curve.volume.copy())
    blank = np.isnan(curve.dose + curve.volume)
    dose, volume = np.nan_to_num(curve.dose), np.nan_to_num(curve.volume)
    # Where the first plateau and the last zeros begin or end gives the lowest and the highest dose.
    required = (
        _beside_a_change(blank)
        | blank
        | _beside_a_change(volume == 0)
        | _beside_a_change(volume == volume[0])
    )
    rows = np.arange(len(dose), dtype=float)
    usual = float(np.abs(volume).sum()) / max(int(np.count_nonzero(volume)), 1)
    required = corners(rows, dose, required, _DOSE_TOLERANCE * float(np.abs(dose).max()))
    kept = np.flatnonzero(corners(rows, volume, required, TOLERANCE * usual))
    return replace(curve, dose=curve.dose[kept], volume=curve.volume[kept], rows=kept.astype(np.int32))


def _beside_a_change(marks: Bools) -> Bools:
    changes = marks[1:] != marks[:-1]
    return np.asarray(np.append(changes, False) | np.append(False, changes))


def all_rows(curve: WrittenCurve) -> WrittenCurve:
    """The curve with the rows that `fewer_rows` dropped filled in again along straight lines."""
    if (rows := curve.rows) is None:
        return curve

    def filled(values: Floats) -> Floats:
        column = np.interp(np.arange(rows[-1] + 1), rows, np.nan_to_num(values))
        column[rows] = values
        return column

    return replace(curve, dose=filled(curve.dose), volume=filled(curve.volume), rows=None)
