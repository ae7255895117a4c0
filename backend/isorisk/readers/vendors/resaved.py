"""Undoes what a spreadsheet does to a text export: quotation marks, other separators, and padding."""

import csv
import re
from collections.abc import Iterable, Sequence

from isorisk.readers.numbers import header_number

_NUMBER = r'"?[-+]?[\d.]+(?:[eE][-+]?\d+)?"?'
_ROWS = {
    ";": re.compile(r'^"?[-+.,\deE]+"?;"?[-+.,\deE]+"?(?:;[^\n]*)?$', re.MULTILINE),
    ",": re.compile(rf'^(?:{_NUMBER}|"[\d,]+"),(?:{_NUMBER}|"[\d,]+")(?:,[^\n ]*)?$', re.MULTILINE),
}
_SEARCHED_LENGTH = 6000
_QUOTED_LINE = re.compile(r'^"[^\n]*"[,;\t]*$', re.MULTILINE)


def restored(text: str, head: str) -> str:
    """The export as it was, or `text` itself if its `head` shows no spreadsheet's marks."""
    separator = _separator(head)
    if separator is None:
        return text
    try:
        # Line by line, so that a stray quotation mark cannot swallow the rows after it.
        return as_text(
            (next(csv.reader([line], delimiter=separator), []) for line in text.split("\n")), separator
        )
    except csv.Error:
        return text


def _separator(head: str) -> str | None:
    head = head[:_SEARCHED_LENGTH]
    lines = [line for line in head.split("\n") if line]
    labelled = [line for line in lines if re.search(r"[^\W\d_]{3}", line)]
    for separator, rows in _ROWS.items():
        padded = sum(line.endswith(separator) for line in labelled)
        if padded > max(2, len(labelled) / 2) or len(rows.findall(head)) > len(lines) / 3:
            return separator
    return "\t" if _QUOTED_LINE.search(head) else None


def as_text(rows: Iterable[Sequence[str]], separator: str = "\t") -> str:
    """Joins a spreadsheet's rows back into an export's text.

    Rows of numbers get tabs. In any other row the separator was part of the text.
    """
    lines = []
    for row in rows:
        cells = list(row)
        while cells and not cells[-1].strip():
            cells.pop()
        numbers = all(header_number(cell) is not None for cell in cells[-2:])
        # A text import may split `Dose unit: cGy` at its spaces.
        is_field = separator == "\t" and any(cell.endswith(":") for cell in cells)
        joint = " " if is_field else "\t" if numbers and ":" not in "".join(cells[:1]) else separator
        lines.append(joint.join(cells))
    return "\n".join(lines)
