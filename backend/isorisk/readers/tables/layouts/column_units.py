"""A column of doses or volumes, with the unit that its cells, its heading and its table's titles give."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from isorisk.arrays import Floats
from isorisk.readers.faults import bad_table
from isorisk.readers.interpretation.histogram import histogram_in
from isorisk.readers.options import Histogram
from isorisk.readers.tables.headings import is_relative, is_unit
from isorisk.readers.tables.sheet import Cells, Table
from isorisk.readers.unit_labels import dose_unit_in, per_dose_in, volume_unit_in
from isorisk.readers.written import DoseLabel, Labels

_CELL_UNIT = re.compile(r"(?<=[\d.]) ?(%|[A-Za-z]{2,3}[3³]?)$")
_KIND_HEADING = re.compile(r"(?i)(?:dvh|histogram)?[ _]?(?:type|kind|mode)|histogram")
_ABOUT_CURVES = re.compile(r"(?i)\b(?:absolute|dvhs?|vx|values|all volumes)\b")
_TITLE_ROWS = 60


@dataclass(frozen=True)
class _Quantity:
    words: re.Pattern[str]
    unit_in: Callable[[str], str | None]


_DOSE = _Quantity(re.compile(r"(?i)dos[ei]|prescri|\brx\b"), dose_unit_in)
_VOLUME = _Quantity(re.compile(r"(?i)vol"), volume_unit_in)


def quantities(table: Table, column: int) -> tuple[Floats, str]:
    """The numbers, and the unit that the cells carry. Raises InputError if they carry several."""
    values, cells = table.numbers(column), table.cells[:, column]
    units: dict[str, int] = {}
    marked = ~np.isnan(values) & (np.strings.strip(cells, "0123456789.,+-eE") != "")
    for row in np.flatnonzero(marked)[::-1]:
        if match := _CELL_UNIT.search(cells[row]):
            units[volume_unit_in(match[1]) or dose_unit_in(match[1]) or ""] = int(row)
    if len(units) > 1:
        first, second = sorted(units, key=units.__getitem__)[:2]
        raise bad_table(
            f"{table.place(units[second], column)}, is in {second}, while cells above it are in {first}. "
            "Use one unit throughout the column."
        )
    return values, f" {next(iter(units))}" if units else ""


def dose_axis(table: Table, column: int) -> tuple[Floats, str]:
    """The doses, and the unit that the table gives them beside their heading's."""
    values, in_cells = quantities(table, column)
    title, beside = table.headings[column], _unit_column(table, [column], _DOSE)
    if in_cells or dose_unit_in(title):
        return values, in_cells
    if beside or not is_relative(title):
        return values, beside
    if np.nanmax(values, initial=0) <= 2:
        raise bad_table(
            f"Column '{title}' gives the dose as a fraction of the prescription. Multiply it by the prescription, "
            "and head it 'Dose (Gy)'."
        )
    return values, " %"


def _unit_column(table: Table, columns: Sequence[int], quantity: _Quantity) -> str:
    """What a column such as `Dose unit` says of `columns`. Raises InputError if its rows differ."""
    for k, of in table.unit_columns.items():
        before = table.headings[k - 1]
        is_own = quantity.words.match(of) if of else k - 1 in columns or k + 1 in columns
        # After an organ's volume or a prescription, it gives the unit of that.
        of_another = k - 1 not in columns and any(
            each.words.search(before) for each in ([quantity] if of else [_DOSE, _VOLUME])
        )
        texts = table.texts(k)
        units = {
            quantity.unit_in(text) if is_unit(text) else None: text for text in dict.fromkeys(texts) if text
        }
        if not (is_own or (len(units) > 1 and not of)) or of_another or not units or None in units:
            continue
        first, *others = units
        if others:
            raise bad_table(
                f"{table.place(texts.index(units[others[0]]), k)}, says {others[0]}, while rows above it say {first}. "
                "Use one unit throughout, or put each unit's rows on a sheet of their own."
            )
        return f" {first}"
    return ""


def _in_cc_by_title(table: Table) -> bool:
    """A line over the table such as `Absolute volumes in cc`."""
    titles = (row[0] for row in _title_rows(table).tolist() if not any(row[1:]))
    return any(_ABOUT_CURVES.search(title) and volume_unit_in(title) == "cc" for title in titles)


def _title_rows(table: Table) -> Cells:
    return table.sheet.cells[: min(table.row_numbers[0] - 2, _TITLE_ROWS) if len(table.cells) else 0, :20]


def volumes(table: Table, columns: Sequence[int]) -> tuple[Floats, str]:
    """Rows x columns of one kind of volume, and the unit that their cells carry.

    A cell that is formatted as percent counts as the number that it shows. So do the plain cells beside it, if
    they are fractions that the format did not reach.
    """
    numbers, units = zip(*(quantities(table, k) for k in columns), strict=True)
    values = np.column_stack(numbers)
    formatted = np.column_stack([table.shown_as_percent(k) for k in columns]) & ~np.isnan(values)
    if not formatted.any():
        in_cells, beside = next(filter(None, units), ""), _unit_column(table, columns, _VOLUME)
        if in_cells or any(volume_unit_in(table.headings[k]) for k in columns):
            return values, in_cells
        return values, beside or (" cc" if _in_cc_by_title(table) else "")
    formatted |= np.nanmax(values[~formatted], initial=0) <= 1
    return np.where(formatted, np.round(100 * values, 12), values), " %"


def organ_sizes_cc(table: Table, column: int | None) -> tuple[Floats, bool]:
    """An organ-volume column in cm³, and whether its heading gives the unit."""
    unit = None if column is None else volume_unit_in(table.headings[column] + table.unit_in_cells(column))
    if column is None or unit in ("%", "fraction"):
        return np.full(len(table.cells), np.nan), False
    sizes = table.try_numbers(column)[0]
    return np.where(sizes > 0, sizes / (1000 if unit == "mm3" else 1), np.nan), unit is not None


def histogram_over(table: Table) -> Histogram | None:
    """The kind of histogram that a title row, the sheet's name or a column such as `Type` gives."""
    texts = [text for text in _title_rows(table).ravel().tolist() if text not in table.headings]
    for k, title in enumerate(table.headings):
        texts += list(set(table.texts(k))) if _KIND_HEADING.fullmatch(title) else []
    return histogram_in(" | ".join([*texts, table.sheet.name]))


def labels_of(label: str, over: Histogram | None, dose: DoseLabel, part: str = "") -> Labels:
    """What a volume column's heading says."""
    return Labels(dose, volume_unit_in(label), histogram_in(label) or over, per_dose_in(label), part)
