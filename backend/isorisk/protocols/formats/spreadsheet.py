"""CSV that a spreadsheet opens as data, never as formulas."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from typing import TypeAlias

Cell: TypeAlias = str | float | bool | None

# Excel splits on semicolons in much of Europe, whatever the quotes say, so a cell can also start after one.
# Text that has apostrophes there already gets one more, so that `original` can undo it.
# A long run of blanks counts as a formula unread, which keeps the search linear in time.
_CELL_START, _FORMULA = r"(^|[;\t\r\n])", r"(?='*+(?:[\s\"]{0,40}+[=+\-@＝＋－＠]|[\s\"]{41}))"
_FORMULA_START = re.compile(_CELL_START + _FORMULA)
_ESCAPED = re.compile(f"{_CELL_START}'{_FORMULA}")


def write_csv(columns: Sequence[str], rows: Iterable[Sequence[Cell]]) -> bytes:
    """A CSV file in UTF-8, with the byte-order mark that Excel needs. Numbers stay numbers, and None is empty."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(inert, columns))
    writer.writerows(map(inert, row) for row in rows)
    return text.getvalue().encode("utf-8-sig", errors="replace")


def original(cell: str) -> str:
    """The text that `inert` was given."""
    return _ESCAPED.sub(r"\1", cell)


def inert(cell: Cell) -> Cell:
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    return _FORMULA_START.sub(r"\1'", cell) if isinstance(cell, str) else cell
