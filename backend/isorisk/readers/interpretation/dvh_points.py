"""Builds one curve from each row of a wide table.

A row may give volumes at doses (the V series), doses at volumes (the D series), and a mean, minimum and
maximum dose. `full_volume` is the entire structure in the volumes' unit: 1, 100 or its cm³.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from isorisk.arrays import Floats
from isorisk.dvh.units import HIGHEST_UNLABELLED_GY
from isorisk.readers.curve_building import LARGEST_REPAIRED_RISE, RawCurve, gaps_in
from isorisk.readers.interpretation.dose_unit import units_per_gy
from isorisk.readers.interpretation.histogram import settle
from isorisk.readers.interpretation.part import Part
from isorisk.readers.unit_labels import dose_unit_in
from isorisk.readers.written import DoseLabel, PointLabels, WrittenCurve

STATISTICS = ("mean", "min", "max")

_PartOf: TypeAlias = Callable[[DoseLabel], Part]


def point_curves(
    written: Sequence[WrittenCurve], headings: PointLabels, part: Part, part_of: _PartOf
) -> list[RawCurve]:
    rows = _v_curves(written, headings, part, part_of)
    sizes = np.array([row.volume_cc or np.nan for row in rows])
    if rows[0].volume_unit == "cc":
        at_zero = np.flatnonzero(rows[0].dose_gy == 0)
        full_volume = np.array([row.volume[at_zero[0]] for row in rows]) if len(at_zero) else sizes
    else:
        sizes = sizes if headings.sizes_in_cc else np.full(len(rows), np.nan)
        full_volume = np.full(len(rows), 100.0 if rows[0].volume_unit == "%" else 1.0)
    beside = np.array([curve.beside for curve in written])
    percents = np.array(() if rows[0].differential else headings.d_percents, dtype=float)
    d_dose = beside[:, : len(percents)]
    if len(percents):
        d_dose = d_dose / _units_per_gy(
            headings.d_doses, part_of, "The dose in the D columns", _states_means(written)
        )
    pairs = [
        _merge(row.dose_gy, row.volume, doses, row_total * (percents / 100), row_total)
        for row, doses, row_total in zip(rows, d_dose, full_volume, strict=True)
    ]
    stated = [
        _stated_gy(name, title, values, pairs, full_volume, part)
        for name, title, values in zip(STATISTICS, headings.statistics, beside.T[-3:], strict=True)
    ]
    curves = []
    for row, (dose, volume), row_total, size, mean, low, high in zip(
        rows, pairs, full_volume, sizes, *stated, strict=True
    ):
        # Without D points the patients share the table's doses, which extra points would undo.
        ended = (
            _with_ends(dose, volume, low, high, row_total) if len(percents) and len(dose) else (dose, volume)
        )
        cc, mean_gy, max_gy = (None if np.isnan(value) else float(value) for value in (size, mean, high))
        warnings = (*row.warnings, *gaps_in(row.dose_gy, row.volume))
        raw = replace(row, dose_gy=ended[0], volume=ended[1], volume_cc=cc, warnings=warnings)
        curves.append(replace(raw, mean_gy=mean_gy, max_gy=max_gy))
    return curves


def _units_per_gy(labels: Sequence[DoseLabel], part_of: _PartOf, what: str, checked: bool) -> Floats:
    """How many of its dose unit make 1 Gy, for each column of a V or D series."""
    per_gy = np.empty(sum(len(label.columns) for label in labels))
    for label in labels:
        per_gy[list(label.columns)] = units_per_gy(label, part_of(label), what, checked=checked)
    return per_gy


def _states_means(written: Sequence[WrittenCurve]) -> bool:
    """Whether most rows state a mean dose that could be Gy."""
    means = np.array([curve.beside for curve in written])[:, -len(STATISTICS)]
    return bool(np.mean((means > 0) & (means <= HIGHEST_UNLABELLED_GY)) > 0.5)


def _v_curves(
    written: Sequence[WrittenCurve], headings: PointLabels, part: Part, part_of: _PartOf
) -> list[RawCurve]:
    labels, doses = written[0].labels, headings.v_doses
    if not doses:
        return [replace(RawCurve.of(curve, 1.0), volume_unit="fraction") for curve in written]
    options = part_of(doses[0]).options
    if headings.percent_may_be_volume and not options.reference_dose_gy:
        if "dose_unit" not in options.insisted:
            part.assume(
                "In headings such as 'V20%', the % was taken to be the volume's unit. If it is the dose's, set "
                "`dose_unit` to % and give `reference_dose_gy`."
            )
        labels, doses = (
            replace(labels, volume_unit=labels.volume_unit or "%"),
            (replace(doses[0], unit=None),),
        )
    per_gy = _units_per_gy(doses, part_of, "The dose in the V headings", _states_means(written))
    rows = [RawCurve.of(curve, per_gy) for curve in written]
    unit = part.settled("volume_unit", labels.volume_unit)[0]
    if not headings.sizes_in_cc and (unit == "mm3" or (unit == "cc" and _sizes_in_mm3(rows))):
        rows = [replace(row, volume_cc=row.volume_cc and row.volume_cc / 1000) for row in rows]
    return settle(rows, labels, float(per_gy[0]), part)


def _sizes_in_mm3(rows: Sequence[RawCurve]) -> bool:
    """Whether organ volumes with no unit are about 1,000 times the most that their curves reach."""
    ratios = np.array([1000 * np.nan_to_num(row.volume).max() / (row.volume_cc or np.nan) for row in rows])
    return bool(np.mean((ratios > 0.5) & (ratios < 1.02)) > 0.5)


def _merge(
    v_dose: Floats, v_volume: Floats, d_dose: Floats, d_volume: Floats, full_volume: float
) -> tuple[Floats, Floats]:
    """Both series as one curve. A stated V stays exact: a D point that slightly contradicts one gives way."""
    stated, given = ~np.isnan(v_volume), ~np.isnan(d_dose + d_volume)
    v_dose, v_volume, d_dose, d_volume = v_dose[stated], v_volume[stated], d_dose[given], d_volume[given]
    if len(v_dose) and len(d_dose):
        gap, excess = d_dose[:, None] - v_dose, d_volume[:, None] - v_volume
        contradicts = (gap * excess > 0) | (gap == 0)
        gross = contradicts & (np.abs(gap) > 1) & (np.abs(excess) > LARGEST_REPAIRED_RISE * full_volume)
        # A gross contradiction stays in, so that the curve is refused for rising.
        keep = ~contradicts.any(axis=1) | gross.any(axis=1)
        d_dose, d_volume = d_dose[keep], d_volume[keep]
    return np.concatenate((v_dose, d_dose)), np.concatenate((v_volume, d_volume))


def _with_ends(
    dose: Floats, volume: Floats, low: float, high: float, full_volume: float
) -> tuple[Floats, Floats]:
    if 0 < low < dose[volume < full_volume].min(initial=np.inf) and low not in dose:
        dose, volume = np.append(dose, low), np.append(volume, full_volume)
    last = dose[volume > 0].max(initial=0)
    if last - 0.05 <= high < dose[volume == 0].min(initial=np.inf):
        dose, volume = np.append(dose, max(high, last)), np.append(volume, 0.0)
    return dose, volume


def _stated_gy(
    name: str,
    title: str,
    values: Floats,
    pairs: Sequence[tuple[Floats, Floats]],
    full_volume: Floats,
    part: Part,
) -> Floats:
    """A mean, min or max column in Gy. Their headings mislead, so the curves decide their unit."""
    if not title or dose_unit_in(title) == "mGy":
        return values / 1000
    rough = np.array(
        [_rough(name, *pair, row_total) for pair, row_total in zip(pairs, full_volume, strict=True)]
    )
    ratios = (values / rough)[(rough > 0) & (values > 0)]
    ratio = float(np.median(ratios)) if len(ratios) else 0.0
    if not 10 < ratio < 300:
        return values if 0.1 < ratio < 3 else np.full(len(values), np.nan)
    if dose_unit_in(title) == "Gy":
        part.contents.warn(
            "unit_assumed", f"Column '{title}' is in cGy, going by the curves, though its heading says Gy."
        )
    return values / 100


def _rough(name: str, dose: Floats, volume: Floats, full_volume: float) -> float:
    """The curve's own approximate mean, minimum or maximum dose, to judge a stated one's unit by."""
    if name == "min":
        return float(dose[volume < full_volume].min(initial=np.inf))
    if name == "max":
        return float(dose[volume > 0].max(initial=0))
    order = np.argsort(dose)
    return float(np.trapezoid(np.append(1, volume[order] / full_volume), np.append(0, dose[order])))
