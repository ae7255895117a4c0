"""Long tables: one row per patient and dose, with a volume column per organ or an organ column."""

from collections import defaultdict
from dataclasses import replace

import numpy as np
import pandas as pd

from isorisk.arrays import Floats, Ints
from isorisk.dvh.units import usual_highest
from isorisk.readers.contents import Contents
from isorisk.readers.curve_building import MOST_TABLE_POINTS
from isorisk.readers.faults import bad_table
from isorisk.readers.interpretation.histogram import histogram_in
from isorisk.readers.options import AppliedOptions
from isorisk.readers.tables import headings as heading
from isorisk.readers.tables.clinical import clinical_frame, filled_down, per_patient, with_ids
from isorisk.readers.tables.layouts.column_units import (
    dose_axis,
    histogram_over,
    labels_of,
    organ_sizes_cc,
    volumes,
)
from isorisk.readers.tables.layouts.point_columns import statistic_column
from isorisk.readers.tables.sheet import Table
from isorisk.readers.unit_labels import dose_unit_in, volume_unit_in
from isorisk.readers.written import DoseLabel, WrittenCurve

LAYOUT = "long table"

_Groups = dict[tuple[str, str, str], Ints]


def is_long(table: Table, key: int, dose: int) -> bool:
    """Whether patients have several rows with different doses, unlike a table with a prescribed dose."""
    keys = filled_down(table.texts(key))
    return len(set(zip(keys, table.texts(dose), strict=True))) >= 2 * len(set(keys))


def read_long(table: Table, patient: int | None, dose: int, contents: Contents) -> None:
    ids = [""] * len(table.cells)
    if patient is not None:
        table, ids = with_ids(table, patient, contents, fill_down=True)
    organ = heading.find_column(table.headings, "organ_column", contents.options, heading.is_structure)
    plans = [k for k, title in enumerate(table.headings) if heading.is_plan(title)]
    organs = None if organ is None else filled_down(table.texts(organ))
    groups = _groups(table, ids, organs, plans)
    contents.make_room(len(groups))
    doses, in_cells = dose_axis(table, dose)
    highest = usual_highest(
        pd.Series(np.nan_to_num(doses)).groupby(np.array(ids, dtype=object)).max().to_numpy()
    )
    label = DoseLabel(dose_unit_in(table.headings[dose] + in_cells), highest)
    dose_columns = {k for k, title in enumerate(table.headings) if heading.is_dose(title)}
    used = {k for k in (patient, dose, organ, *dose_columns) if k is not None}
    columns = _volume_columns(table, used | set(plans), groups, doses, contents.options)
    if blank := table.row_numbers[np.isnan(doses)].tolist():
        contents.warn(
            "rows_not_read",
            f"Rows with no dose were not used for the curves, the first being row {blank[0]}.",
        )
    chosen: dict[str, int] = {}
    for k in sorted(columns, key=lambda k: _needs_more(table.headings[k])):
        name = "" if organs else heading.structure_in(table.headings[k])
        if chosen.setdefault(name, k) != k:
            contents.warn(
                "columns_not_read",
                f"Column '{table.headings[k]}' was not used: '{table.headings[chosen[name]]}' was.",
            )
    others = ["" if k in columns else title for k, title in enumerate(table.headings)]
    for name, k in chosen.items():
        size = statistic_column(replace(table, headings=others), name, "volume")
        curves, in_cells = _curves(table, k, size, name, groups, doses)
        part = name if len(chosen) > 1 else ""
        contents.add(curves, labels_of(table.headings[k] + in_cells, histogram_over(table), label, part))
    if patient is not None:
        frame = per_patient(clinical_frame(table, ids, used | set(columns), contents), organs, contents)
        if len(frame.columns):
            contents.tables.append(frame)


def _needs_more(title: str) -> tuple[bool, bool]:
    """Ranks one organ's volume columns by how much else is needed to read them.

    A cumulative one needs no bin edges, and a relative one no total volume.
    """
    return histogram_in(title) == "differential", volume_unit_in(title) in ("cc", "mm3")


def _groups(table: Table, ids: list[str], organs: list[str] | None, plans: list[int]) -> _Groups:
    blank = [""] * len(ids)
    labels = [
        " / ".join(filter(None, parts)) for parts in zip(*map(table.texts, plans), strict=True)
    ] or blank
    rows = defaultdict(list)
    last = ("", "", "")
    for row, key in enumerate(zip(ids, organs or blank, labels, strict=True)):
        last = last if not key[2] and key[:2] == last[:2] else key
        rows[last].append(row)
    return {key: np.array(found) for key, found in rows.items()}


def _volume_columns(
    table: Table, used: set[int], groups: _Groups, doses: Floats, options: AppliedOptions
) -> list[int]:
    if named := [k for k, title in enumerate(table.headings) if title in (options.volume_columns or ())]:
        return named
    sample = [rows[np.argsort(doses[rows], kind="stable")] for rows in list(groups.values())[:200]]
    columns = []
    for k, title in enumerate(table.headings):
        if k in used or not title:
            continue
        values, bad = table.try_numbers(k)
        curves = [curve for rows in sample if len(curve := values[rows][~np.isnan(values[rows])]) > 1]
        changing = sum(bool(curve.min() < curve.max()) for curve in curves)
        falling = sum(bool(curve[-1] < curve[0]) for curve in curves)
        if heading.mentions_volume(title) or histogram_in(title):
            is_curve = changing > 0.2 * len(curves) or (not curves and bad.any())
        elif options.histogram == "differential":
            is_curve = changing > 0.2 * len(curves)
        else:
            is_curve = falling > 0.5 * len(curves) and bad.mean() < 0.5
        if is_curve:
            columns.append(k)
    if not columns:
        raise bad_table(
            "The table has a dose column, but no column of volumes that fall as the dose rises. "
            "Head it 'Volume (%)', or set `volume_columns`."
        )
    return columns


def _curves(
    table: Table, column: int, size: int | None, name: str, groups: _Groups, doses: Floats
) -> tuple[list[WrittenCurve], str]:
    """One volume column's curves, and the unit that its cells carry."""
    values, in_cells = volumes(table, [column])
    sizes, in_cc = organ_sizes_cc(table, size)
    curves = []
    for (patient, organ, plan), rows in groups.items():
        size_cc = float(np.nanmax(sizes[rows], initial=0)) if in_cc else 0.0
        for run in _runs(rows, doses):
            every_bin = len(run) > MOST_TABLE_POINTS
            curves.append(
                WrittenCurve(
                    patient,
                    organ or name,
                    doses[run],
                    values[run, 0],
                    plan=plan,
                    whole=every_bin,
                    volume_cc=size_cc or None,
                )
            )
    return curves, in_cells


def _runs(rows: Ints, doses: Floats) -> list[Ints]:
    """The rows as one curve, or as several where the same doses start over, as with a second plan."""
    dose = doses[rows]
    restarts = np.flatnonzero(np.diff(dose) < 0) + 1
    repeated = len(np.unique(dose)) < len(dose)
    if repeated and len(restarts) and (dose[restarts] == dose[0]).all():
        return list(np.split(rows, restarts))
    return [rows]
