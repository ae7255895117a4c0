"""Wide tables: one row per patient, or per patient and organ, with a column for each DVH point."""

import zlib
from dataclasses import dataclass, replace

import numpy as np

from isorisk.arrays import Floats
from isorisk.dvh.units import HIGHEST_UNLABELLED_GY, usual_highest
from isorisk.notices import listed
from isorisk.readers.contents import Contents
from isorisk.readers.curves import LARGEST_REPAIRED_RISE, MOST_TABLE_POINTS, RawCurve, add_curve, gaps_in
from isorisk.readers.interpretation.curves import Labels, interpret
from isorisk.readers.interpretation.histogram import histogram_in
from isorisk.readers.tables import headings as heading
from isorisk.readers.tables.clinical import clinical_frame, per_patient, with_ids
from isorisk.readers.tables.header import DVH_ANALYTICS_MARK
from isorisk.readers.tables.layouts.points import Points, is_usable, statistic_column
from isorisk.readers.tables.layouts.quantities import histogram_over, organ_sizes_cc, quantities, volumes
from isorisk.readers.tables.sheet import Table
from isorisk.readers.units import dose_unit_in, units_per_gy, volume_unit_in

LAYOUT = "wide table"


@dataclass(frozen=True, eq=False)
class _Series:
    """Rows x points, in Gy and in the unit of the V columns."""

    dose_gy: Floats
    volume: Floats


def read_wide(table: Table, patient: int | None, organs: dict[str, Points], contents: Contents) -> None:
    organ = heading.find_column(table.headings, "organ_column", contents.options, heading.is_structure)
    ids = [""] * len(table.cells)
    if patient is not None:
        table, ids = with_ids(table, patient, contents, fill_down=organ is not None)
    elif organ is None:
        # The checksum keeps row 2 of one table from being joined to row 2 of another.
        mark = zlib.crc32(repr(table.cells[:, [k for own in organs.values() for k in own]].tolist()).encode())
        ids = [f"row {number} of table {mark:08x}" for number in table.row_numbers]
        contents.warn(
            "ids_assumed", "The table has no patient ID column, so patients are called by their rows."
        )
    names = None if organ is None else table.texts(organ)
    contents.make_room(len(ids) * len(organs))
    labelling = [k for k, title in enumerate(table.headings) if heading.is_plan(title)]
    plans = [" / ".join(filter(None, parts)) for parts in table.cells[:, labelling].tolist()]
    used = {k for k in (patient, organ) if k is not None}
    analytics = {k for k, title in enumerate(table.headings) if title.startswith(DVH_ANALYTICS_MARK)}
    used |= analytics
    if analytics and names:
        names = [name.replace("^", ",") for name in names]
    for name, points in organs.items() if ids else ():
        used |= set(points)
        for row, raw in enumerate(_curves(table, name, points, contents)):
            structure = name or (names[row] if names else "")
            add_curve(contents, replace(raw, patient=ids[row], structure=structure, plan=plans[row]))
    if names:
        used |= {k for k in (*labelling, statistic_column(table, "", "volume")) if k is not None}
    if any(ids):
        frame = clinical_frame(table, ids, used, contents)
        if names or (labelling and len(set(ids)) < len(ids)):
            frame = per_patient(frame, names, contents)
        if len(frame.columns):
            contents.tables.append(frame)


def _curves(table: Table, organ: str, points: Points, contents: Contents) -> list[RawCurve]:
    points = _without_doubles(table, points, contents)
    at_dose = {k: point for k, point in points.items() if point.kind == "V"}
    at_volume = {k: point for k, point in points.items() if point.kind == "D"}
    sizes, in_cc = organ_sizes_cc(table, statistic_column(table, organ, "volume"))
    rows = _v_curves(table, at_dose, sizes, in_cc, contents)
    v = _Series(np.array([row.dose_gy for row in rows]), np.array([row.volume for row in rows]))
    unit = rows[0].volume_unit
    if rows[0].differential:
        at_volume = {}
    if unit == "cc":
        starts, sizes = v.volume[:, v.dose_gy[0] == 0], np.array([row.volume_cc or np.nan for row in rows])
        whole = starts[:, 0] if starts.size else sizes
    else:
        sizes = sizes if in_cc else np.full(len(rows), np.nan)
        whole = np.full(len(rows), 100.0 if unit == "%" else 1.0)
    d = _d_series(table, at_volume, whole, contents)
    pairs = [
        _merge(v.dose_gy[r], v.volume[r], d.dose_gy[r], d.volume[r], whole[r]) for r in range(len(whole))
    ]
    stated = _stated_doses(table, organ, pairs, whole, contents)
    curves = []
    for row, (dose, volume) in enumerate(pairs):
        mean, low, high = (float(stated[name][row]) for name in ("mean", "min", "max"))
        # Without D points the patients share the table's doses, which extra points would undo.
        if at_volume and len(dose):
            dose, volume = _with_ends(dose, volume, low, high, whole[row])
        cc, *doses = (None if np.isnan(value) else value for value in (float(sizes[row]), mean, high))
        warnings = (*rows[row].warnings, *gaps_in(v.dose_gy[row], v.volume[row]))
        raw = replace(rows[row], dose_gy=dose, volume=volume, volume_cc=cc, warnings=warnings)
        curves.append(replace(raw, mean_gy=doses[0], max_gy=doses[1]))
    return curves


def _without_doubles(table: Table, points: Points, contents: Contents) -> Points:
    """One column per point, and V columns of one kind: relative volumes where there are both."""
    usable = {k: point for k, point in points.items() if is_usable(point)}
    relative_dose = {k for k, point in usable.items() if point.kind == "V" and point.unit == "%"}
    in_cc = {
        k for k, point in usable.items() if point.kind == "V" and volume_unit_in(point.label) in ("cc", "mm3")
    }
    at_dose = {k for k, point in usable.items() if point.kind == "V"}
    for other_kind in (relative_dose, in_cc):
        if at_dose - other_kind:
            usable = {k: point for k, point in usable.items() if k not in other_kind}
            at_dose -= other_kind
    first = {(point.kind, point.number, point.unit.lower()): k for k, point in reversed(usable.items())}
    kept = {k: usable[k] for k in sorted(first.values())}
    if unused := [table.headings[k] for k in points if k not in kept]:
        contents.warn(
            "columns_not_read",
            f"DVH points that repeat others or are in another unit were not used: {listed(unused)}.",
        )
    return kept


def _v_curves(table: Table, points: Points, sizes: Floats, in_cc: bool, contents: Contents) -> list[RawCurve]:
    """Each row's V series. `in_cc` says that the organs' `sizes` have a unit of their own."""
    if not points:
        return [RawCurve("", "", np.empty(0), np.empty(0), "fraction", whole=False)] * len(sizes)
    mark = next((title for title in table.headings if title.startswith(DVH_ANALYTICS_MARK)), "")
    units = [dose_unit_in(point.unit or mark) for point in points.values()]
    numbers = np.array([point.number for point in points.values()])
    # In `V20% (cc)` the volume has its unit, so the % is the dose's.
    surely_dose = any(point.of_prescription or volume_unit_in(point.label) for point in points.values())
    may_be_volume = not (surely_dose or contents.options.reference_dose_gy)
    if set(units) == {"%"} and numbers.max() <= HIGHEST_UNLABELLED_GY and may_be_volume:
        contents.assume(
            "In headings such as 'V20%', the % was taken to be the volume's unit. If it is the dose's, set "
            "`reference_dose_gy`."
        )
        points = {k: replace(point, label=point.label or "%") for k, point in points.items()}
        units = [None] * len(units)
    dose = numbers.copy()
    for unit in set(units):
        own = np.array([unit == other for other in units])
        what = "The dose in the V headings"
        dose[own] /= units_per_gy(unit, numbers[own].max(), contents, what=what)
    volume, in_cells = volumes(table, list(points))
    stated = next(filter(None, (volume_unit_in(point.label + in_cells) for point in points.values())), None)
    if mark and not (np.isclose(volume[:, 0], 100).all() or np.isclose(volume[:, 0], 1).all()):
        stated = "cc"
    if not in_cc and stated in ("cc", "mm3") and (stated == "mm3" or _in_mm3(sizes, volume)):
        sizes = sizes / 1000
    whole = len(points) > MOST_TABLE_POINTS
    rows = [
        RawCurve("", "", dose, row, whole=whole, volume_cc=None if np.isnan(size) else float(size))
        for row, size in zip(volume, sizes, strict=True)
    ]
    kind = histogram_in(table.headings[next(iter(points))]) or histogram_over(table)
    return interpret(rows, Labels(stated, kind), contents)


def _in_mm3(sizes: Floats, volume_cc: Floats) -> bool:
    """Whether organ volumes with no unit are about 1,000 times the most that their curves reach."""
    ratios = 1000 * np.nan_to_num(volume_cc).max(axis=1) / sizes
    return bool(np.mean((ratios > 0.5) & (ratios < 1.02)) > 0.5)


def _d_series(table: Table, points: Points, whole: Floats, contents: Contents) -> _Series:
    if not points:
        return _Series(*np.empty((2, len(whole), 0)))
    columns, in_cells = zip(*(quantities(table, k) for k in points), strict=True)
    dose = np.column_stack(columns)
    units = [dose_unit_in(point.label + own) for point, own in zip(points.values(), in_cells, strict=True)]
    for unit in set(units):
        own = np.array([unit == other for other in units])
        highest = usual_highest(np.nanmax(dose[:, own], axis=1, initial=0))
        dose[:, own] /= units_per_gy(unit, highest, contents, what="The dose in the D columns")
    return _Series(dose, np.outer(whole, [point.number / 100 for point in points.values()]))


def _merge(
    v_dose: Floats, v_volume: Floats, d_dose: Floats, d_volume: Floats, whole: float
) -> tuple[Floats, Floats]:
    """Both series as one curve. A stated V stays exact: a D point that slightly contradicts one gives way."""
    stated, given = ~np.isnan(v_volume), ~np.isnan(d_dose + d_volume)
    v_dose, v_volume, d_dose, d_volume = v_dose[stated], v_volume[stated], d_dose[given], d_volume[given]
    if len(v_dose) and len(d_dose):
        gap, excess = d_dose[:, None] - v_dose, d_volume[:, None] - v_volume
        contradicts = (gap * excess > 0) | (gap == 0)
        gross = contradicts & (np.abs(gap) > 1) & (np.abs(excess) > LARGEST_REPAIRED_RISE * whole)
        # A gross contradiction stays in, so that the curve is refused for rising.
        keep = ~contradicts.any(axis=1) | gross.any(axis=1)
        d_dose, d_volume = d_dose[keep], d_volume[keep]
    return np.concatenate((v_dose, d_dose)), np.concatenate((v_volume, d_volume))


def _with_ends(dose: Floats, volume: Floats, low: float, high: float, whole: float) -> tuple[Floats, Floats]:
    if 0 < low < dose[volume < whole].min(initial=np.inf) and low not in dose:
        dose, volume = np.append(dose, low), np.append(volume, whole)
    last = dose[volume > 0].max(initial=0)
    if last - 0.05 <= high < dose[volume == 0].min(initial=np.inf):
        dose, volume = np.append(dose, max(high, last)), np.append(volume, 0.0)
    return dose, volume


def _stated_doses(
    table: Table, organ: str, pairs: list[tuple[Floats, Floats]], whole: Floats, contents: Contents
) -> dict[str, Floats]:
    """The mean, min and max columns in Gy. Their headings mislead, so the curves decide their unit."""
    stated = {name: np.full(len(pairs), np.nan) for name in ("mean", "min", "max")}
    for name in stated:
        if (column := statistic_column(table, organ, name)) is None:
            continue
        values = table.try_numbers(column)[0]
        rough = np.array([_rough(name, *pair, total) for pair, total in zip(pairs, whole, strict=True)])
        ratios = (values / rough)[(rough > 0) & (values > 0)]
        ratio = float(np.median(ratios)) if len(ratios) else 0.0
        title = table.headings[column]
        if dose_unit_in(title) == "mGy":
            stated[name] = values / 1000
        elif 0.1 < ratio < 3:
            stated[name] = values
        elif 10 < ratio < 300:
            stated[name] = values / 100
            if dose_unit_in(title) == "Gy":
                contents.warn(
                    "unit_assumed",
                    f"Column '{title}' is in cGy, going by the curves, though its heading says Gy.",
                )
    return stated


def _rough(name: str, dose: Floats, volume: Floats, whole: float) -> float:
    if name == "min":
        return float(dose[volume < whole].min(initial=np.inf))
    if name == "max":
        return float(dose[volume > 0].max(initial=0))
    order = np.argsort(dose)
    return float(np.trapezoid(np.append(1, volume[order] / whole), np.append(0, dose[order])))
