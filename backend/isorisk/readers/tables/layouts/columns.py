"""Tables whose curves run down columns, beside one dose column or one each."""

import re
from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from isorisk.arrays import Floats
from isorisk.dvh.structure_names import is_anatomical
from isorisk.notices import Notice, listed
from isorisk.readers.contents import Contents
from isorisk.readers.curve_building import MOST_TABLE_POINTS
from isorisk.readers.faults import bad_table, named
from isorisk.readers.interpretation.histogram import histogram_in
from isorisk.readers.numbers import header_number
from isorisk.readers.tables import headings as heading
from isorisk.readers.tables.clinical import clean_id
from isorisk.readers.tables.layouts.column_units import dose_axis, histogram_over, labels_of, volumes
from isorisk.readers.tables.sheet import Table
from isorisk.readers.unit_labels import dose_unit_in, per_dose_in, volume_unit_in
from isorisk.readers.written import DoseLabel, WrittenCurve

PER_PATIENT, PER_STRUCTURE = "a column per patient", "a column per structure"
_SLICER = re.compile(
    r"(?P<name>.*?)(?:[_ ]Dvh ?(?:Array|Table)\w*)? Value \(% of (?P<cc>[\d.,]+) cc\)", re.IGNORECASE
)
_STATED_VOLUME = re.compile(r"(?P<name>.*?) ?(?:\(\d+\))? ?\(volume: *(?P<cc>[^)]*)\)", re.IGNORECASE)
_TOMOTHERAPY = re.compile(r"(?P<name>.*?) ?\(STANDARD\)", re.IGNORECASE)
_BRAINLAB = re.compile(r"\[(?P<unit>[^\]]+)\] *(?P<value>[\d.,]+)")
_FEWEST_FOR_AN_ORDER = 10
_PLANIQ = ["Dose (Gy)", "Volume (cc)"]
_NUMBERED_STRUCTURE = re.compile(
    r"(?i)[cgip]tv|dose|ring|iso|rib|vert|node|level|lesion|met|seg|roi|oar|struct"
    r"|^(?:[cl][ _]?[1-7]|th?[ _]?(?:[1-9]|1[0-2])|s[ _]?[12])$"
)
_NUMBERED_PATIENT = re.compile(r"(?i)(?:p|pt|pat\w*|id|case|subj\w*|anon\w*|)\W*\d+|.*\d{3}.*")


@dataclass(frozen=True)
class _Column:
    index: int
    dose: int
    name: str
    label: str
    volume_cc: float | None = None


def has_stated_volumes(table: Table) -> bool:
    return any(_STATED_VOLUME.fullmatch(title) for title in table.headings[1:3])


def slicer_doses(table: Table) -> list[int]:
    """The dose column of each SlicerRT pair, whatever its structure is called."""
    if not any(map(_SLICER.fullmatch, table.headings)):
        return []
    return [k for k, title in enumerate(table.headings) if re.search(r"(?i) Dose \([^)]*\)$", title)]


def read_columns(table: Table, doses: list[int], contents: Contents) -> str:
    """Reads the curves and returns the name of the format."""
    if all(_BRAINLAB.fullmatch(text) for text in table.cells[0].tolist()):
        _read_brainlab(table, contents)
        return "Brainlab"
    columns = _columns(table, doses, contents)
    if not columns:
        raise bad_table("There is a dose column but no volume column beside it. Add one for each curve.")
    if (
        contents.options.columns_are != "structures"
        and all(re.fullmatch(r"[^\W\d]{2,}(, |\^)[^\W\d]{2,}", c.name) for c in columns)
        and 2 * sum(is_anatomical(c.name) for c in columns) <= len(columns)
    ):
        raise named(
            "The columns are headed by patients' names, which are never stored. Use IDs; or, if these are "
            "structures, set `columns_are`."
        )
    patients = len(doses) == 1 and _are_patients([column.name for column in columns], contents)
    _add_curves(table, columns, {k: table.headings[k] for k in doses}, None, patients, contents)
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
            dose = dose if k - 1 == dose and heading.is_relative(title) else k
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
    """Whether a column may hold a curve's volumes.

    Remarks do not. Left of the dose, neither do row numbers, nor volumes that may belong to another dose
    column.
    """
    values, bad = table.try_numbers(column)
    if column > dose:
        return not bad.any() or not np.isnan(values).all()
    trend = np.diff(values[np.argsort(table.numbers(dose))])
    return dose_columns == 1 and bool(table.headings[column]) and bool(np.nansum(trend) < 0)


def _column(table: Table, k: int, dose: int, doses: list[int]) -> _Column:
    title = table.headings[k]
    if match := _SLICER.fullmatch(title) or _STATED_VOLUME.fullmatch(title):
        return _Column(
            k, dose, match["name"], "% cumulative" if match.re is _SLICER else "", _size_cc(match["cc"])
        )
    # Only a unit at the end counts: a structure may be called `Dose 50%` or `0.6cc`.
    ending = re.search(r"[(\[][^(\[]*[)\]]$|[ _](?:%|cc|pct)$", title)
    name = (
        heading.structure_in(title)
        if ending or heading.mentions_volume(title) or heading.is_unit(title)
        else title
    )
    label = title if per_dose_in(title) or not name else ending[0] if ending else ""
    label += f" {histogram_in(title) or ''}" if name != title else ""
    if not name and dose > 0 and (match := _TOMOTHERAPY.fullmatch(table.headings[dose - 1])):
        name = match["name"]
    # Over a lone volume column, the row above is more likely a title.
    if not name and (table.headings[:2] == _PLANIQ or sum(map(heading.mentions_volume, table.headings)) > 1):
        name = table.above[k] or table.above[dose]
        name = "" if histogram_in(name) else name
    if not name and not heading.is_dose(table.headings[dose]) and len(doses) > 1:
        name = heading.structure_in(table.headings[dose])
    return _Column(k, dose, name, label)


def _size_cc(text: str) -> float | None:
    """A structure's volume as a heading states it, such as `1400.0` or `1400 mL`."""
    number, _, unit = re.sub(r"(?<=\d) ?(?=[a-df-zA-DF-Z])", "\n", text.strip(), count=1).partition("\n")
    per_cc = {"cc": 1, "mm3": 1000}.get(volume_unit_in(unit) or "") if unit else 1
    size = header_number(number)
    return size / per_cc if size is not None and per_cc else None


def _are_patients(names: list[str], contents: Contents) -> bool:
    """Whether the columns' headings are patient IDs.

    IDs are numbers with a shared prefix, but so are the names of vertebrae, ribs and targets.
    """
    if chosen := contents.options.columns_are:
        contents.understand("columns_are", chosen, "your options say so")
        return chosen == "patients"
    shapes = {re.sub(r"[\d\s]+", "", name).lower() for name in names}
    if len(names) < 2 or not all(re.search(r"\d", name) for name in names):
        return False
    anatomy = all(_NUMBERED_STRUCTURE.search(name) or is_anatomical(name) for name in names)
    targets = any(re.search(r"(?i)[cgip]tv|dose|ring|iso", name) for name in names)
    patients = not (anatomy or targets) and len(shapes) <= max(1, len(names) // 5)
    kind, look = ("patients", "IDs") if patients else ("structures", "structure names")
    contents.understand("columns_are", kind, f"the headings look like {look}")
    if patients and not all(map(_NUMBERED_PATIENT.fullmatch, names)):
        text = "The numbered columns were read as patients. If they are structures, set `columns_are`."
        contents.assume(text, "patients_assumed")
    return patients


def _read_brainlab(table: Table, contents: Contents) -> None:
    references = [match for text in table.cells[0].tolist() if (match := _BRAINLAB.fullmatch(text))]
    columns = [
        _Column(k, 0, table.headings[k], match["unit"], header_number(match["value"]))
        for k, match in enumerate(references)
    ]
    rows = table.select(np.arange(len(table.cells)) > 0)
    _add_curves(rows, columns[1:], {0: references[0]["unit"]}, columns[0].volume_cc, False, contents)


def _add_curves(
    table: Table,
    columns: list[_Column],
    dose_labels: dict[int, str],
    reference_gy: float | None,
    patients: bool,
    contents: Contents,
) -> None:
    contents.make_room(len(columns))
    doses = {k: dose_axis(table, k) for k in {column.dose for column in columns}}
    units = {k: dose_unit_in(dose_labels[k] + in_cells) for k, (_, in_cells) in doses.items()}
    mixed, over = len(set(units.values())) > 1, histogram_over(table)
    curves, labels = [], []
    for column in columns:
        patient, structure = (clean_id(column.name), "") if patients else ("", column.name)
        dose, (volume, in_cells) = doses[column.dose][0], volumes(table, [column.index])
        warnings: tuple[Notice, ...] = ()
        if (row := _slipped_dose(dose, volume[:, 0])) is not None:
            text = f"The dose on line {table.row_numbers[row]}, {dose[row]:g}, is out of order, and was left out."
            warnings = (Notice("dose_out_of_order", f"{text} Has a spreadsheet changed it?"),)
            dose, volume = np.delete(dose, row), np.delete(volume, row, axis=0)
        every_bin, unit = len(dose) > MOST_TABLE_POINTS, units[column.dose]
        curves.append(
            WrittenCurve(
                patient,
                structure,
                dose,
                volume[:, 0],
                whole=every_bin,
                volume_cc=column.volume_cc,
                warnings=warnings,
            )
        )
        part = f"Doses in {unit or 'no unit'}" if mixed else ""
        label = DoseLabel(unit, reference_gy=reference_gy, reference_guessed=True, part=part)
        labels.append(labels_of(column.label + in_cells, over, label))
    # Headings may be patients' IDs or names, so a part goes by its place.
    alike = defaultdict(list)
    for column, own in zip(columns, labels, strict=True):
        alike[own].append(table.sheet.filled_columns[column.index] + 1)
    if len(alike) > 1:
        labels = [
            replace(own, part=f"Column{'s' if len(alike[own]) > 1 else ''} {listed(alike[own], 3)}")
            for own in labels
        ]
    contents.add(curves, labels)


def _slipped_dose(dose: Floats, volume: Floats) -> int | None:
    """The one row whose dose breaks a rising column, while its volume is in its place on a falling curve."""
    falls = np.flatnonzero(np.diff(dose) < 0)
    for row in (falls[0] + 1, falls[0]) if len(falls) == 1 else ():
        inside = 0 < row < len(dose) - 1 and dose[row - 1] < dose[row + 1]
        if inside and len(dose) > _FEWEST_FOR_AN_ORDER and not (np.diff(volume) > 0).any():
            return int(row)
    return None
