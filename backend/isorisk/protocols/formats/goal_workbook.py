"""Goals in a workbook: the table of Varian's CSV, or a goal a row with its parts in cells."""

import csv
import io
import re
from collections.abc import Sequence

from isorisk.notices import InputError, listed
from isorisk.protocols.formats import varian_csv
from isorisk.readers.contents import Contents
from isorisk.readers.limits import DEFAULT_LIMITS
from isorisk.readers.workbook.sheets import open_workbook

_RELATION = re.compile("[<>≤≥]")
_OPTIONS = re.compile(r"(?i)priority|(?:acceptable )?variation|acceptable|alpha/beta|α/β")


def as_text(data: bytes) -> str:
    """The one sheet that holds limits, as text that the other readers take."""
    sheets = [
        sheet
        for sheet in open_workbook(data, DEFAULT_LIMITS, Contents(""))
        if any(_RELATION.search(cell) for cell in sheet.cells.ravel().tolist())
    ]
    if not sheets:
        raise InputError("No cell holds a limit with < or >. Write each like V40Gy <= 30%.", "no_goals")
    if len(sheets) > 1:
        names = listed(sheet.name for sheet in sheets)
        raise InputError(
            f"Several sheets hold goals: {names}. Save the one that you want on its own.", "several_sheets"
        )
    rows = [[" ".join(cell.split()) for cell in row] for row in sheets[0].cells.tolist()]
    table = io.StringIO()
    csv.writer(table, lineterminator="\n").writerows(rows)
    return table.getvalue() if varian_csv.recognises(table.getvalue()) else _lines(rows)


def _lines(rows: Sequence[Sequence[str]]) -> str:
    """A row of headings above the first goal says which columns hold a variation or a priority."""
    first = next(k for k, row in enumerate(rows) if any(map(_RELATION.search, row)))
    top = next(
        (k for k in reversed(range(first)) if sum(map(bool, rows[k])) > 1 and ":" not in rows[k][0]), None
    )
    options = [
        f", {cell} " if top is not None and _OPTIONS.fullmatch(cell) else " " for cell in rows[top or 0]
    ]
    lines = ["".join(lead + cell for lead, cell in zip(options, row, strict=True) if cell) for row in rows]
    # Titles and headings are remarks, which keep their lines so that each goal's line is its row.
    return "\n".join(line if k >= first or ":" in line else "" for k, line in enumerate(lines))
