"""Tables whose curves run down columns, beside one dose column or one each."""

import re
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from isorisk.notices import listed
from isorisk.readers.contents import Contents
from isorisk.readers.curves import MOST_TABLE_POINTS, RawCurve, add_curve
from isorisk.readers.faults import bad_table, named
from isorisk.readers.numbers import header_number
from isorisk.readers.options import AppliedOptions, VolumeUnit
from isorisk.readers.tables import headings as heading
from isorisk.readers.tables.clinical import clean_id
from isorisk.readers.tables.sheet import Table
from isorisk.readers.units import as_totals, choose_volume_unit, dose_unit_in, units_per_gy, volume_unit_in

PER_PATIENT, PER_STRUCTURE = "a column per patient", "a column per structure"
_SLICER = re.compile(r"(?P<name>.*) Value \(% of (?P<cc>[\d.,]+) cc\)", re.IGNORECASE)
_STATED_VOLUME = re.compile(r"(?P<name>.*?) ?(?:\(\d+\))? ?\(volume: *(?P<cc>[^)]*)\)", re.IGNORECASE)
_TOMOTHERAPY = re.compile(r"(?P<name>.*?) ?\(STANDARD\)", re.IGNORECASE)
_BRAINLAB = re.compile(r"\[(?P<unit>[^\]]+)\] *(?P<value>[\d.,]+)")
_PLANIQ = ["Dose (Gy)", "Volume (cc)"]
_TARGET = re.compile(r"(?i)[cgip]tv|dose|ring|iso")


@dataclass(frozen=True)
class _Column:
    index: int
    dose: int
    name: str
    unit: VolumeUnit | None
    volume_cc: float | None = None


def has_stated_volumes(table: Table) -> bool:
    return any(_STATED_VOLUME.fullmatch(title) for title in table.headings[1:3])


def is_differential(titles: list[str], contents: Contents) -> bool:
    """By the options, else by the headings."""
    kind = contents.options.histogram
    return kind == "differential" if kind else any(map(heading.says_differential, titles))


def read_columns(table: Table, doses: list[int], contents: Contents) -> str:
    """Reads the curves and returns the name of the format."""
    if all(_BRAINLAB.fullmatch(text) for text in table.cells[0].tolist()):
        _read_brainlab(table, contents)
        return "Brainlab"
    columns = _columns(table, doses, contents)
    if not columns:
        raise bad_table("There is a dose column but no volume column beside it. Add one for each curve.")
    if contents.options.columns_are != "structures" and all(
        re.fullmatch(r"[^\W\d]{2,}(, |\^)[^\W\d]{2,}", c.name) for c in columns
    ):
        raise named("The columns are headed by patients' names, which are never stored. Use IDs.")
    patients = len(doses) == 1 and _are_patients([column.name for column in columns], contents.options)
    labels = {k: table.headings[k] + table.unit_in_cells(k) for k in doses}
    _add_curves(table, columns, labels, None, patients, contents)
    if any(map(_SLICER.fullmatch, table.headings)):
        return "SlicerRT"
    if any(map(_TOMOTHERAPY.fullmatch, table.headings)):
        return "TomoTherapy"
    if len(doses) > 1:
        return "PlanIQ" if table.headings[:2] == _PLANIQ else "dose and volume columns"
    return PER_PATIENT if patients else PER_STRUCTURE


def _columns(table: Table, doses: list[int], contents: Contents) -> list[_Column]:
    named = set(contents.options.volume_columns or ()) & set(table.headings)
    columns, unused = [], []
    dose = doses[0]
    for k, title in enumerate(table.headings):
        if k in doses:
            # Of an absolute and a relative dose side by side, the absolute one counts.
            dose = dose if k - 1 == dose and dose_unit_in(title) == "%" else k
        elif title in named:
            columns.append(_column(table, k, dose, doses))
        elif not (named or _TOMOTHERAPY.fullmatch(title)):
            if _may_be_curve(table, k, dose, len(doses)):
                columns.append(_column(table, k, dose, doses))
            else:
                unused.append(title or k + 1)
    if unused:
        contents.warn("columns_not_read", f"Columns that hold no curve were not read: {listed(unused)}.")
    return columns


def _may_be_curve(table: Table, column: int, dose: int, dose_columns: int) -> bool:
    """Remarks are not, and left of the dose neither are row numbers or a volume whose dose is in doubt."""
    values, bad = table.try_numbers(column)
    if column > dose:
        return not bad.any() or not np.isnan(values).all()
    trend = np.diff(values[np.argsort(table.numbers(dose))])
    return dose_columns == 1 and bool(table.headings[column]) and bool(np.nansum(trend) < 0)


def _column(table: Table, k: int, dose: int, doses: list[int]) -> _Column:
    title = table.headings[k]
    if match := _SLICER.fullmatch(title) or _STATED_VOLUME.fullmatch(title):
        return _Column(
            k, dose, match["name"], "%" if match.re is _SLICER else None, header_number(match["cc"])
        )
    # Only a unit at the end counts: a structure may be called `Dose 50%` or `0.6cc`.
    ending = re.search(r"[(\[][^(\[]*[)\]]$|[ _](?:%|cc|pct)$", title)
    name = (
        heading.structure_in(title)
        if ending or heading.mentions_volume(title) or heading.is_unit(title)
        else title
    )
    unit = volume_unit_in((ending[0] if ending else "" if name else title) + table.unit_in_cells(k))
    if not name and dose > 0 and (match := _TOMOTHERAPY.fullmatch(table.headings[dose - 1])):
        name = match["name"]
    # Over a lone volume column, the row above is more likely a title.
    if not name and (table.headings[:2] == _PLANIQ or sum(map(heading.mentions_volume, table.headings)) > 1):
        name = table.above[k] or table.above[dose]
    if not name and not heading.is_dose(table.headings[dose]) and len(doses) > 1:
        name = heading.structure_in(table.headings[dose])
    return _Column(k, dose, name, unit)


def _are_patients(names: list[str], options: AppliedOptions) -> bool:
    """IDs are numbers with a shared prefix, which structure names seldom are."""
    if options.columns_are:
        return options.columns_are == "patients"
    shapes = {re.sub(r"[\d\s]+", "", name).lower() for name in names}
    numbered = all(re.search(r"\d", name) and not _TARGET.search(name) for name in names)
    return len(names) > 1 and numbered and len(shapes) <= max(1, len(names) // 5)


def _read_brainlab(table: Table, contents: Contents) -> None:
    references = [match for text in table.cells[0].tolist() if (match := _BRAINLAB.fullmatch(text))]
    columns = [
        _Column(k, 0, table.headings[k], volume_unit_in(match["unit"]), header_number(match["value"]))
        for k, match in enumerate(references)
    ]
    reference_gy = None if contents.options.reference_dose_gy else columns[0].volume_cc
    if reference_gy and dose_unit_in(references[0]["unit"]) == "%":
        contents.assume(
            f"100% was taken to be {reference_gy:g} Gy, the value over the dose column. Check this against "
            "the plan, and confirm or correct it by setting `reference_dose_gy`."
        )
    rows = table.select(np.arange(len(table.cells)) > 0)
    _add_curves(rows, columns[1:], {0: references[0]["unit"]}, reference_gy, False, contents)


def _add_curves(
    table: Table,
    columns: list[_Column],
    dose_labels: dict[int, str],
    reference_gy: float | None,
    patients: bool,
    contents: Contents,
) -> None:
    doses = {k: table.numbers(k) for k in {column.dose for column in columns}}
    highest = max(float(np.nanmax(dose, initial=0)) for dose in doses.values())
    for k, dose in doses.items():
        dose /= units_per_gy(dose_unit_in(dose_labels[k]), highest, contents, reference_gy=reference_gy)
    curves = [(doses[column.dose], table.numbers(column.index)) for column in columns]
    differential = is_differential(table.headings, contents)
    totals = as_totals(curves) if differential else curves
    by_unit = defaultdict(list)
    for column, curve in zip(columns, totals, strict=True):
        by_unit[column.unit].append(curve)
    units = {stated: choose_volume_unit(stated, own, contents) for stated, own in by_unit.items()}
    for column, (dose, volume) in zip(columns, curves, strict=True):
        patient, structure = (clean_id(column.name), "") if patients else ("", column.name)
        whole = len(dose) > MOST_TABLE_POINTS
        unit = units[column.unit]
        add_curve(
            contents,
            RawCurve(patient, structure, dose, volume, unit, "", differential, whole, column.volume_cc),
        )
