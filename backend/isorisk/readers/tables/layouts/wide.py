"""Wide tables: one row per patient, or per patient and organ, with a column for each DVH point."""

import zlib
from dataclasses import replace

import numpy as np

from isorisk.arrays import Floats
from isorisk.dvh.units import HIGHEST_UNLABELLED_GY, usual_highest
from isorisk.notices import listed
from isorisk.readers.contents import Contents
from isorisk.readers.curve_building import MOST_TABLE_POINTS
from isorisk.readers.interpretation.dvh_points import STATISTICS
from isorisk.readers.interpretation.histogram import histogram_in
from isorisk.readers.options import DoseUnit
from isorisk.readers.tables import headings as heading
from isorisk.readers.tables.clinical import clinical_frame, per_patient, with_ids
from isorisk.readers.tables.header import DVH_ANALYTICS_MARK
from isorisk.readers.tables.layouts.column_units import histogram_over, organ_sizes_cc, quantities, volumes
from isorisk.readers.tables.layouts.point_columns import Points, is_usable, statistic_column
from isorisk.readers.tables.sheet import Table
from isorisk.readers.unit_labels import dose_unit_in, volume_unit_in
from isorisk.readers.written import DoseLabel, Labels, PointLabels, WrittenCurve

LAYOUT = "wide table"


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
        curves, labels = _curves(table, name, name if len(organs) > 1 else "", points, contents)
        structures = [name] * len(ids) if name or not names else names
        rows = zip(curves, ids, structures, plans, strict=True)
        contents.add(
            [replace(c, patient=who, structure=what, plan=plan) for c, who, what, plan in rows], labels
        )
    if names:
        used |= {k for k in (*labelling, statistic_column(table, "", "volume")) if k is not None}
    if any(ids):
        frame = clinical_frame(table, ids, used, contents)
        if names or (labelling and len(set(ids)) < len(ids)):
            frame = per_patient(frame, names, contents)
        if len(frame.columns):
            contents.tables.append(frame)


def _curves(
    table: Table, organ: str, part: str, points: Points, contents: Contents
) -> tuple[list[WrittenCurve], Labels]:
    points = _without_doubles(table, points, contents)
    at_dose = {k: point for k, point in points.items() if point.kind == "V"}
    at_volume = {k: point for k, point in points.items() if point.kind == "D"}

    def column_of(name: str) -> int | None:
        """Beside points that name no organ, a statistic may name the one that the table is said to be of."""
        own = statistic_column(table, organ, name)
        return statistic_column(table, organ or contents.options.organ or "", name) if own is None else own

    sizes, in_cc = organ_sizes_cc(table, column_of("volume"))
    dose, volume, v_units, labels = _v_series(table, at_dose)
    d_dose, d_units = _d_series(table, at_volume)
    statistics = list(map(column_of, STATISTICS))
    stated = [np.full(len(sizes), np.nan) if k is None else table.try_numbers(k)[0] for k in statistics]
    # In `V20% (cc)` the volume has its unit, so the % is the dose's.
    surely_dose = any(point.of_prescription or volume_unit_in(point.label) for point in at_dose.values())
    headings = PointLabels(
        v_doses=_dose_labels(v_units, dose[None], part, "V headings" if at_volume else ""),
        d_doses=_dose_labels(d_units, d_dose, part, "D columns" if at_dose else ""),
        d_percents=tuple(point.number for point in at_volume.values()),
        statistics=tuple("" if k is None else table.headings[k] for k in statistics),
        percent_may_be_volume=set(v_units) == {"%"}
        and bool(dose.max() <= HIGHEST_UNLABELLED_GY)
        and not surely_dose,
        sizes_in_cc=in_cc,
    )
    every_bin = len(at_dose) > MOST_TABLE_POINTS
    curves = [
        WrittenCurve(
            "", "", dose, row, whole=every_bin, volume_cc=None if np.isnan(size) else float(size), beside=rest
        )
        for row, size, rest in zip(volume, sizes, np.column_stack([d_dose, *stated]), strict=True)
    ]
    return curves, replace(labels, part=part, points=headings)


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


def _v_series(table: Table, points: Points) -> tuple[Floats, Floats, list[DoseUnit | None], Labels]:
    """The doses in the V headings, rows x volumes, each dose's unit, and what is said of the volumes."""
    if not points:
        return np.empty(0), np.empty((len(table.cells), 0)), [], Labels()
    mark = next((title for title in table.headings if title.startswith(DVH_ANALYTICS_MARK)), "")
    volume, in_cells = volumes(table, list(points))
    stated = next(filter(None, (volume_unit_in(point.label + in_cells) for point in points.values())), None)
    if mark and not (np.isclose(volume[:, 0], 100).all() or np.isclose(volume[:, 0], 1).all()):
        stated = "cc"
    kind = histogram_in(table.headings[next(iter(points))]) or histogram_over(table)
    units = [dose_unit_in(point.unit or mark) for point in points.values()]
    dose = np.array([point.number for point in points.values()])
    return dose, volume, units, Labels(volume_unit=stated, histogram=kind)


def _d_series(table: Table, points: Points) -> tuple[Floats, list[DoseUnit | None]]:
    """Rows x doses, and each column's unit."""
    if not points:
        return np.empty((len(table.cells), 0)), []
    columns, in_cells = zip(*(quantities(table, k) for k in points), strict=True)
    units = [dose_unit_in(point.label + own) for point, own in zip(points.values(), in_cells, strict=True)]
    return np.column_stack(columns), units


def _dose_labels(
    units: list[DoseUnit | None], doses: Floats, organ: str, series: str
) -> tuple[DoseLabel, ...]:
    """One for each unit among the columns of `doses`."""
    labels = []
    for unit in dict.fromkeys(units):
        own = tuple(k for k, other in enumerate(units) if other == unit)
        apart = f"in {unit or 'no unit'}" if len(own) < len(units) else ""
        part = " ".join(filter(None, (organ, series or ("points" if apart else ""), apart)))
        highest = usual_highest(np.nanmax(doses[:, own], axis=1, initial=0))
        labels.append(DoseLabel(unit, highest, part=part, columns=own))
    return tuple(labels)
