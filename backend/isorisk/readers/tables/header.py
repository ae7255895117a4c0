"""Finds the table on a sheet: past title rows and empty rows, and short of totals and footnotes."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from isorisk.arrays import Bools, Ints
from isorisk.notices import counted, listed
from isorisk.readers.contents import Contents
from isorisk.readers.faults import bad_option, bad_table
from isorisk.readers.numbers import FULL_WIDTH, header_number, is_date
from isorisk.readers.options import AppliedOptions
from isorisk.readers.tables import headings as heading
from isorisk.readers.tables.clinical import filled_down
from isorisk.readers.tables.sheet import Cells, Merge, Sheet, Table

DVH_ANALYTICS_MARK = "Dose bins"
_SEARCHED_ROWS = 60
_MOST_UNNAMED_COLUMNS = 12
_SUMMARY_ROW = re.compile(r"(?i)(total|sum|mean|average|median|sd|std|min|max|count|summe|mittelwert)s?:?")


def find_table(sheet: Sheet, contents: Contents) -> Table | None:
    """The sheet's table: its headings and the rows under them. None if there are no such rows."""
    filled = sheet.cells != ""
    rows, columns = np.flatnonzero(filled.any(axis=1)), np.flatnonzero(filled.any(axis=0))
    if len(rows) < 2 or len(columns) < 2:
        return None
    cells = sheet.cells if len(columns) == filled.shape[1] else sheet.cells[:, columns]
    counts = filled.sum(axis=1)
    top = _header_row(cells, rows, counts, contents.options)
    before = rows[rows < top]
    body: Ints = rows[rows > top]
    headings = _row(cells, top)
    above = _row(cells, before[-1]) if len(before) else [""] * len(headings)
    if (
        contents.options.header_row is None
        and top == rows[0]
        and _has_no_headings(cells[rows[:_SEARCHED_ROWS]])
    ):
        contents.warn(
            "no_heading_row",
            "The table has no heading row, so its first column was read as the patient ID, and the others are "
            "called 'Column 2' and so on. To name them, add a heading row.",
        )
        named = ["Patient ID", *(f"Column {k + 1}" for k in columns[1:])]
        return Table(sheet, named, above, cells[rows], rows + 1)
    if len(body) > 1 and (grouped := _under_groups(headings, _row(cells, body[0]), cells[body[1:]])):
        headings, body = grouped, body[1:]
    if len(body) and _is_unit_row(units := _row(cells, body[0])):
        headings = [
            name if unit.strip("-()[]") in name else f"{name} ({unit.strip('()[]')})"
            for name, unit in zip(headings, units, strict=True)
        ]
        body = body[1:]
    if len(before) and before[-1] == top - 1 and counts[top - 1] > 1:
        headings = [own or over for own, over in zip(headings, above, strict=True)]
    # Tables pasted one under another repeat their headings.
    repeats = body[cells[body, 0] == cells[top, 0]]
    body = np.setdiff1d(body, repeats[(cells[repeats] == cells[top]).all(axis=1)])
    body = _without_footer(cells, body, counts, contents)
    if not len(body):
        return None
    if sheet.lengths is not None:
        _check_lengths(sheet.lengths, filled, top, body)
    cells = _merged_down(cells, sheet.merged, columns, int(body[0]))
    contiguous = body[-1] - body[0] + 1 == len(body)
    return Table(
        sheet, headings, above, cells[body[0] : body[-1] + 1] if contiguous else cells[body], body + 1
    )


def _row(cells: Cells, row: int) -> list[str]:
    return [" ".join(text[:200].translate(FULL_WIDTH).split()) for text in cells[row].tolist()]


def _has_no_headings(cells: Cells) -> bool:
    """Whether the first row is a patient's like the others: an ID of their form, then values like theirs."""
    ids = cells[:, 0].tolist()
    forms = {re.sub(r"\d+", "0", text) for text in ids}
    if len(forms) > 1 or len(set(ids)) < len(ids) or len(ids) < 3 or cells.shape[1] > _MOST_UNNAMED_COLUMNS:
        return False
    first, numbers = _row(cells, 0), [header_number(text) for text in cells[0, 1:].tolist()]
    # Three or more numbers that only fall or only rise may be a curve, or its doses.
    known = [number for number in numbers if number is not None]
    if (
        len(known) > 2
        and max(known) > 5
        and sorted(known) in (known, known[::-1])
        and len(known) == len(numbers)
    ):
        return False
    return re.fullmatch(r"[^\W\d][\w -]*\d\w*", ids[0]) is not None and all(
        not text or header_number(text) is not None or is_date(text) or text in cells[1:, k]
        for k, text in enumerate(first[1:], 1)
    )


def _under_groups(upper: list[str], lower: list[str], below: Cells) -> list[str] | None:
    """The headings of two rows, where the upper has the ID and groups such as `Late` over `GI` and `GU`."""
    ids = [k for k, text in enumerate(upper) if heading.id_rank(text) is not None]
    if not ids or any(lower[k] for k in ids) or _is_unit_row(lower):
        return None
    groups = filled_down(upper)
    spanned = {
        groups[k] for k in range(1, len(upper)) if lower[k] and groups[k] == groups[k - 1] and lower[k - 1]
    }
    # A patient with no ID has values under the single headings too, and values that others share.
    words = [
        k for k, text in enumerate(lower) if text and header_number(text) is None and text not in below[:, k]
    ]
    if not spanned or any(
        text and groups[k] not in spanned and k not in words for k, text in enumerate(lower)
    ):
        return None
    return [f"{groups[k]} {text}".strip() if text else upper[k] for k, text in enumerate(lower)]


def _merged_down(cells: Cells, merged: Sequence[Merge], columns: Ints, first_row: int) -> Cells:
    """Repeats a cell that is merged over several rows, such as an ID over visits, in each of them."""
    place = {int(column): k for k, column in enumerate(columns)}
    tall = [
        (top, bottom, place[left])
        for (top, left), (bottom, _) in merged
        if first_row <= top < bottom and left in place
    ]
    cells = cells.copy() if tall else cells
    for top, bottom, k in tall:
        cells[top + 1 : bottom + 1, k] = cells[top : top + 1, k]
    return cells


def _is_unit_row(row: list[str]) -> bool:
    units = [text for text in row if text and text != "-"]
    return any(re.search(r"[\w%]", text) for text in units) and all(map(heading.is_unit, units))


def _header_row(cells: Cells, rows: Ints, counts: Ints, options: AppliedOptions) -> int:
    if options.header_row is not None:
        if options.header_row - 1 not in rows:
            raise bad_option(
                f"Row {options.header_row} is empty. Set `header_row` to the row of the headings."
            )
        return options.header_row - 1
    if cells.shape[1] > 5:
        marked = np.flatnonzero(np.strings.startswith(cells[:, 1:6], DVH_ANALYTICS_MARK).any(axis=1))
        if len(marked):
            return int(marked[0])
    searched = rows[:_SEARCHED_ROWS].tolist()
    wide_enough = max(2, 0.6 * float(np.median(counts[rows[: 3 * _SEARCHED_ROWS]])))
    texts = {row: _row(cells[:, :300], row) for row in searched}
    # A `Gy` in row after row is a column of units, and no heading.
    repeats = Counter(cell for row in texts.values() for cell in enumerate(row))
    units = {cell for cell, count in repeats.items() if count > 2 and heading.is_unit(cell[1])}
    known = {
        row: _known_headings([text for k, text in enumerate(own) if (k, text) not in units], options)
        for row, own in texts.items()
    }
    for row, below in zip(searched, [*searched[1:], None], strict=True):
        # Of two rows of headings, the lower one names the columns and the upper one their groups.
        outdone = (
            below is not None
            and known[below]
            and (known[below] >= max(known[row], 2) or counts[below] >= counts[row])
        )
        if known[row] and counts[row] >= wide_enough and not outdone:
            return int(row)
    likely = [row for row in searched if known[row] > 1] or [
        row for row in searched if counts[row] >= wide_enough
    ]
    return int((likely or searched)[0])


def _known_headings(row: list[str], options: AppliedOptions) -> int:
    if next(filter(None, row), "").endswith(":"):
        return 0  # A `label: value` line over the table.
    named = {(name or "").casefold() for name in (options.id_column, options.dose_column)}
    texts = [text for text in row if text and header_number(text) is None]
    points = sum(heading.point_in(text) is not None for text in texts)
    return (points if points > 2 else 0) + sum(
        text.casefold() in named
        or heading.id_rank(text) is not None
        or heading.is_structure(text)
        or heading.is_dose(text)
        or (heading.mentions_dose(text) and re.search(r"(?i)gy[)\]]$", text) is not None)
        for text in texts
    )


def _without_footer(cells: Cells, body: Ints, counts: Ints, contents: Contents) -> Ints:
    end = len(body)
    while end > 1 and len(body) - end < 20:
        first = next(filter(None, _row(cells, body[end - 1])))
        note = counts[body[end - 1]] == 1 and re.search(r"[^\W\d]{3}\S* \S+ \S|^[*#]|[^\W\d]{3}:", first)
        if not (note or _SUMMARY_ROW.fullmatch(first)):
            break
        end -= 1
    if end < len(body):
        contents.warn(
            "rows_not_read", f"Totals or notes under the table were not read: row {listed(body[end:] + 1)}."
        )
    return body[:end]


def _check_lengths(lengths: Ints, filled: Bools, top: int, body: Ints) -> None:
    """Checks delimited text for a line with a cell too many or too few, which shifts values to other headings."""
    spilled = filled[body, lengths[top] :].any(axis=1)
    if spilled.any():
        row = body[spilled.argmax()]
        raise bad_table(
            f"Row {row + 1} has {lengths[row]} cells under {lengths[top]} headings. Does a value hold the "
            "separator, such as a decimal comma? Quote it, or save the table as xlsx."
        )
    short = body[lengths[body] < lengths[top]]
    # Some writers leave out trailing blanks on every line that has them. A lone short line is a fault.
    if len(short) == 1 and len(body) > 3 and filled[body, lengths[top] - 1].sum() == len(body) - 1:
        raise bad_table(
            f"Row {short[0] + 1} has {counted(int(lengths[short[0]]), 'cell')} where every other row has "
            f"{lengths[top]}. The file is truncated, or a cell was lost. Complete the row, with a separator "
            "for each blank."
        )
