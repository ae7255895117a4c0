"""Long tables: one row per patient and dose, with a volume column per organ or an organ column."""

import re
from collections import defaultdict

import numpy as np
import pandas as pd

from isorisk.arrays import Floats, Ints
from isorisk.dvh.units import usual_highest
from isorisk.readers.contents import Contents
from isorisk.readers.curves import MOST_TABLE_POINTS, RawCurve, add_curve
from isorisk.readers.faults import bad_table
from isorisk.readers.options import AppliedOptions
from isorisk.readers.tables import headings as heading
from isorisk.readers.tables.clinical import clinical_frame, filled_down, per_patient, with_ids
from isorisk.readers.tables.columns import is_differential
from isorisk.readers.tables.sheet import Table
from isorisk.readers.units import as_totals, choose_volume_unit, dose_unit_in, units_per_gy, volume_unit_in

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
    doses = table.numbers(dose)
    label = table.headings[dose] + table.unit_in_cells(dose)
    highest = usual_highest(
        pd.Series(np.nan_to_num(doses)).groupby(np.array(ids, dtype=object)).max().to_numpy()
    )
    doses /= units_per_gy(dose_unit_in(label), highest, contents)
    dose_columns = {k for k, title in enumerate(table.headings) if heading.is_dose(title)}
    used = {k for k in (patient, dose, organ, *dose_columns) if k is not None}
    volumes = _volume_columns(table, used | set(plans), groups, doses, contents.options)
    if blank := table.row_numbers[np.isnan(doses)].tolist():
        contents.warn(
            "rows_not_read",
            f"Rows with no dose were not used for the curves, the first being row {blank[0]}.",
        )
    chosen: dict[str, int] = {}
    # Of a relative and an absolute column for one organ, the relative one needs no total volume.
    for k in sorted(volumes, key=lambda k: volume_unit_in(table.headings[k]) == "cc"):
        name = "" if organs else heading.structure_in(table.headings[k])
        if chosen.setdefault(name, k) != k:
            contents.warn(
                "columns_not_read",
                f"Column '{table.headings[k]}' was not used: '{table.headings[chosen[name]]}' was.",
            )
    for name, k in chosen.items():
        _add_curves(table, k, name, groups, doses, contents)
    if patient is not None:
        frame = per_patient(clinical_frame(table, ids, used | set(volumes), contents), organs, contents)
        if len(frame.columns):
            contents.tables.append(frame)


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
        if heading.mentions_volume(title):
            is_curve = changing > 0.2 * len(curves) or (not curves and bad.any())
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


def _add_curves(
    table: Table, column: int, name: str, groups: _Groups, doses: Floats, contents: Contents
) -> None:
    title, values = table.headings[column], table.numbers(column)
    parts = [(key, run) for key, rows in groups.items() for run in _runs(rows, doses)]
    differential = is_differential([title], contents)
    curves = [(doses[run], values[run]) for _, run in parts]
    totals = as_totals(curves) if differential else curves
    stated = volume_unit_in(re.sub(r"(?i)dose", "", title) + table.unit_in_cells(column))
    unit = choose_volume_unit(stated, totals, contents)
    for ((patient, organ, plan), _), (dose, volume) in zip(parts, curves, strict=True):
        whole = len(dose) > MOST_TABLE_POINTS
        add_curve(contents, RawCurve(patient, organ or name, dose, volume, unit, plan, differential, whole))


def _runs(rows: Ints, doses: Floats) -> list[Ints]:
    """The rows as one curve, or as several where the same doses start over, as with a second plan."""
    dose = doses[rows]
    restarts = np.flatnonzero(np.diff(dose) < 0) + 1
    repeated = len(np.unique(dose)) < len(dose)
    if repeated and len(restarts) and (dose[restarts] == dose[0]).all():
        return list(np.split(rows, restarts))
    return [rows]
