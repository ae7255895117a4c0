"""CSV and its relatives, whatever separates the cells."""

import csv
import itertools
import re
from collections import Counter
from collections.abc import Iterator

import numpy as np

from isorisk.readers.faults import bad_table
from isorisk.readers.limits import Limits
from isorisk.readers.options import AppliedOptions
from isorisk.readers.tables.sheet import Sheet, check_size, check_spread, to_cells

_SEPARATORS = "\t;|,"
_SAMPLED_LINES = 80
_CELLS_PER_BLOCK = 200_000


def split_text(text: str, options: AppliedOptions, limits: Limits) -> Sheet:
    declared = re.match(r'"?sep=([^"\n])"?\n', text, re.IGNORECASE)
    if declared:
        text = text[declared.end() - 1 :]
    separator = declared[1] if declared else _separator(text)
    check_size(text.count("\n") + 1, limits)
    blocks, lengths, width = [], [], 1
    pending: list[list[str]] = []
    for row in _rows(text, separator):
        pending.append(row)
        lengths.append(len(row))
        width = max(width, len(row))
        if len(pending) * width >= _CELLS_PER_BLOCK:
            check_size(len(lengths) * width, limits)
            check_spread(len(lengths) * width, len(text))
            blocks.append(to_cells(pending, width))
            pending = []
    check_size(len(lengths) * width, limits)
    check_spread(len(lengths) * width, len(text))
    blocks.append(to_cells(pending, width))
    cells = np.zeros((len(lengths), width), dtype=blocks[0].dtype)
    end = len(lengths)
    while blocks:
        block = blocks.pop()
        cells[end - len(block) : end, : block.shape[1]] = block
        end -= len(block)
    return Sheet(cells, "CSV", decimal_mark=options.decimal_mark, lengths=np.array(lengths))


def _lines(text: str) -> Iterator[str]:
    return (match[0] for match in re.finditer(r"[^\n]*\n|[^\n]+", text))


def _separator(text: str) -> str:
    """The separator that gives the most lines the same number of cells; a space if none does."""
    filled = (line[:200_000] for line in _lines(text) if line.strip())
    lines = [re.sub(r'"[^"]*"', "x", line) for line in itertools.islice(filled, _SAMPLED_LINES)]
    scores = {}
    for separator in _SEPARATORS:
        counts = Counter(line.strip("\n").count(separator) for line in lines if separator in line.strip())
        on_every_line = separator != "," and counts.total() == len(lines)
        scores[separator] = len(lines) if on_every_line else max(counts.values(), default=0)
    best = max(scores, key=scores.__getitem__)
    return best if scores[best] >= max(1, len(lines) / 10) else " "


def _rows(text: str, separator: str) -> Iterator[list[str]]:
    if separator == " " and '"' not in text:
        # A unit in brackets belongs to the heading before it.
        yield from (re.split(r"(?<! ) +(?![ (\[])", line.strip()) for line in _lines(text))
        return
    # Planning systems write names such as `"PTV" old` between tabs without escaping them.
    reader = csv.reader(_lines(text), delimiter=separator, skipinitialspace=True)
    finished = 0
    try:
        for row in reader:
            if reader.line_num > finished + 1 and any(_swallowed_rows(cell, separator) for cell in row):
                raise csv.Error
            finished = reader.line_num
            yield row
    except csv.Error:
        raise bad_table(
            f"Line {finished + 1} has a quotation mark that is never closed, or a cell far too long. "
            "Correct it, or save the table as xlsx."
        ) from None


def _swallowed_rows(cell: str, separator: str) -> bool:
    """Whether a cell holds what look like rows, as after a stray quotation mark. They would be lost silently."""
    lines = cell.rstrip("\n").split("\n")[1:]
    return bool(lines) and all(
        re.search(rf"\d{re.escape(separator)}|{re.escape(separator)}\d", line) for line in lines if line
    )
