"""A sheet of text cells, and the table that lies under its headings."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.dtypes import StringDType

from isorisk.arrays import Bools, Floats, Ints
from isorisk.notices import InputError
from isorisk.readers.faults import over_limit
from isorisk.readers.limits import Limits
from isorisk.readers.numbers import BLANKS, decimal_mark_of, not_a_number, parse_number

Cells: TypeAlias = np.ndarray[Any, Any]
"""numpy's variable-width strings, which take a quarter of the memory of Python's."""

Merge: TypeAlias = tuple[tuple[int, int], tuple[int, int]]
"""The first and the last cell of a merged range, as row and column from 0."""

_SAMPLED_CELLS = 3000
_WIDE_SPAN = 2_000_000
_UNIT_HEADING = re.compile(r"(?i)(dose|dosis|vol(?:umen?)?|)[ _]?(?:units?|einheit)")
_TRAILING_UNIT = re.compile(r" ?(?:%|[cm]?Gy|cc|ml|[cm]m[3³])$", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Sheet:
    """A grid of text cells: one sheet of a workbook, one HTML table, or a file of delimited text.

    `number` counts the sheets of a workbook that has several, and is 0 otherwise. Only delimited text has
    `lengths`, the number of cells on each line.
    """

    cells: Cells
    format: str
    name: str = ""
    number: int = 0
    decimal_mark: str | None = None

    lengths: Ints | None = None
    percent: Bools | None = None
    """The cells that a workbook formats as percent."""
    merged: tuple[Merge, ...] = ()

    @cached_property
    def filled_columns(self) -> Ints:
        """The indices of the columns that hold any value. These are the columns of its `Table`."""
        return np.flatnonzero((self.cells != "").any(axis=0))

    @cached_property
    def mark(self) -> str | None:
        """The decimal mark that the sheet's own cells show."""
        flat = self.cells.ravel()
        sample = flat[:: len(flat) // _SAMPLED_CELLS * 2 + 1].tolist()
        return decimal_mark_of(sample)


def to_cells(rows: Sequence[list[str]], width: int) -> Cells:
    padded = [row + [""] * (width - len(row)) for row in rows]
    return np.strings.strip(np.array(padded, dtype=StringDType()).reshape(len(rows), width))


def check_size(cells: int, limits: Limits) -> None:
    if cells > limits.max_table_cells:
        raise over_limit(
            f"The table spans more than {limits.max_table_cells:,} cells, which is the limit. "
            "Split it by patient or by organ, and delete any stray cell far from the rest."
        )


def check_spread(span: int, filled: int) -> None:
    """Refuses a sheet that is huge and nearly empty. It is laid out in full, so one far cell could take gigabytes."""
    if span > max(_WIDE_SPAN, 30 * filled):
        raise over_limit(
            f"The table spans {span:,} cells, nearly all of them empty. Delete any stray cell far from the rest, "
            "or copy the table to a new sheet."
        )


@dataclass(frozen=True, eq=False)
class Table:
    """The rows under the headings. `above` is the row over them, which may name groups of columns."""

    sheet: Sheet
    headings: list[str]
    above: list[str]
    cells: Cells
    row_numbers: Ints

    @cached_property
    def unit_columns(self) -> dict[int, str]:
        """The columns such as `Dose unit`, each with the quantity that its heading names, if any."""
        found = ((k, _UNIT_HEADING.fullmatch(title)) for k, title in enumerate(self.headings))
        return {k: match[1] for k, match in found if k and match}

    def texts(self, column: int) -> list[str]:
        texts: list[str] = self.cells[:, column].tolist()
        return texts

    def place(self, row: int, column: int) -> str:
        heading = self.headings[column][:40]
        return f"Row {self.row_numbers[row]}, column {repr(heading) if heading else column + 1}"

    def select(self, rows: Bools) -> "Table":
        if rows.all():
            return self
        return Table(self.sheet, self.headings, self.above, self.cells[rows], self.row_numbers[rows])

    def numbers(self, column: int) -> Floats:
        """The column with NaN for blanks. Raises InputError at the first cell that is not a number."""
        values, bad = self.try_numbers(column)
        if bad.any():
            raise self.not_a_number(int(bad.argmax()), column)
        return values

    def not_a_number(self, row: int, column: int) -> InputError:
        return not_a_number(f"{self.place(row, column)},", str(self.cells[row, column]))

    def try_numbers(self, column: int) -> tuple[Floats, Bools]:
        """The column's numbers, and which of its cells are neither a number nor blank."""
        cells = self.cells[:, column]
        sample = cells[:: len(cells) // 50 + 1].tolist()
        mark = self.sheet.decimal_mark or decimal_mark_of(sample) or self.sheet.mark
        if mark != "," and (plain := _plain_numbers(cells)) is not None:
            return plain, np.zeros(len(cells), dtype=bool)
        texts = cells.tolist()
        distinct = dict.fromkeys(texts)
        mark = self.sheet.decimal_mark or decimal_mark_of(list(distinct)[:_SAMPLED_CELLS]) or mark
        parsed = {text: _cell_number(text, mark) for text in distinct}
        values = np.array([parsed[text] for text in texts], dtype=float)
        bad = np.isinf(values)
        return np.where(bad, np.nan, values), bad

    def shown_as_percent(self, column: int) -> Bools:
        if self.sheet.percent is None:
            return np.zeros(len(self.cells), dtype=bool)
        return np.asarray(self.sheet.percent[self.row_numbers - 1, self.sheet.filled_columns[column]])

    def units_in_cells(self, column: int) -> set[str]:
        """The units that its values carry, which `try_numbers` passes over; an empty one for none."""
        found = (_TRAILING_UNIT.search(text) for text in set(self.texts(column)) if text[:1].isdigit())
        return {match[0].strip().lower() if match else "" for match in found}

    def unit_in_cells(self, column: int) -> str:
        """The unit that the column's first value carries, as in `45%` or `20 Gy`."""
        first = next(filter(None, self.cells[:50, column].tolist()), "")
        return match[0] if (match := _TRAILING_UNIT.search(first)) else ""


def _plain_numbers(cells: Cells) -> Floats | None:
    values = np.full(len(cells), np.nan)
    filled = cells != ""
    try:
        values[filled] = cells[filled].astype(float)
    except ValueError:
        return None
    # Python's float also reads "inf" and "1_000".
    return None if np.isinf(values).any() or (np.strings.find(cells, "_") >= 0).any() else values


def _cell_number(text: str, mark: str | None) -> float:
    """A cell's number: NaN for a blank, and infinity for a cell that is not a number."""
    if text.lower() in BLANKS:
        return np.nan
    value = parse_number(_TRAILING_UNIT.sub("", text), mark)
    return np.inf if value is None else value
