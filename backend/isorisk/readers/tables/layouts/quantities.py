"""A column of doses or volumes, with the unit that its cells, its heading and its table's titles give."""

import re
from collections.abc import Sequence

import numpy as np

from isorisk.arrays import Floats
from isorisk.readers.faults import bad_table
from isorisk.readers.interpretation.histogram import histogram_in
from isorisk.readers.options import Histogram
from isorisk.readers.tables.sheet import Table
from isorisk.readers.units import dose_unit_in, per_dose_in, volume_unit_in
from isorisk.readers.written import DoseLabel, Labels

_CELL_UNIT = re.compile(r"(?<=[\d.]) ?(%|[A-Za-z]{2,3}[3³]?)$")
_KIND_HEADING = re.compile(r"(?i)(?:dvh|histogram)?[ _]?(?:type|kind|mode)|histogram")
_TITLE_ROWS = 60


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


def volumes(table: Table, columns: Sequence[int]) -> tuple[Floats, str]:
    """Rows x columns of one kind of volume, and the unit that their cells carry.

    A cell that is formatted as percent counts as the number that it shows. So do the plain cells beside it, if
    they are fractions that the format did not reach.
    """
    numbers, units = zip(*(quantities(table, k) for k in columns), strict=True)
    values = np.column_stack(numbers)
    formatted = np.column_stack([table.shown_as_percent(k) for k in columns]) & ~np.isnan(values)
    if not formatted.any():
        return values, next(filter(None, units), "")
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
    titles = table.sheet.cells[: min(table.row_numbers[0] - 2, _TITLE_ROWS) if len(table.cells) else 0, :20]
    texts = [text for text in titles.ravel().tolist() if text not in table.headings]
    for k, title in enumerate(table.headings):
        texts += list(set(table.texts(k))) if _KIND_HEADING.fullmatch(title) else []
    return histogram_in(" | ".join([*texts, table.sheet.name]))


def labels_of(label: str, over: Histogram | None, dose: DoseLabel, part: str = "") -> Labels:
    """What a volume column's heading says."""
    return Labels(dose, volume_unit_in(label), histogram_in(label) or over, per_dose_in(label), part)
