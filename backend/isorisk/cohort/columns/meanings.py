"""What cells mean, so that two spellings of one date, number or level are not taken for a change."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from isorisk.cohort.columns.column import Column, ColumnChoice
from isorisk.cohort.columns.column_reading import interpret, texts_of
from isorisk.cohort.columns.spellings import as_number, key
from isorisk.cohort.visits import days_named


def meanings(name: str, versions: Sequence["pd.Series[Any]"]) -> list[list[Hashable]]:
    """For each version of one column, a value for each cell that is equal where cells mean the same.

    The versions are read together, so that a few corrected dates take their order of day and month from the rest.
    Versions that disagree on that order are each read alone.
    """
    texts = [texts_of(cells) for cells in versions]
    joint = _read(name, [text for own in texts for text in own])
    if joint.question and joint.question.code == "mixed_dates" and len(texts) > 1:
        return [_meant(_read(name, own), own) for own in texts]
    meant = iter(_meant(joint, [text for own in texts for text in own]))
    return [[next(meant) for _ in own] for own in texts]


def _read(name: str, texts: list[str]) -> Column:
    return interpret(name, pd.Series([text or np.nan for text in texts], dtype=object), ColumnChoice())


def _meant(column: Column, texts: list[str]) -> list[Hashable]:
    def of_cell(row: int) -> Hashable:
        text, value = texts[row], column.values[row]
        if column.days is not None and not np.isnan(column.days[row]):
            return "day", float(column.days[row])
        if np.isnan(value):
            return ("unknown",) if text else None
        if not column.levels:
            return float(value)
        if (number := as_number(text)) is not None:
            return number
        level = column.levels[int(value)]
        return key(level) if (days := days_named(level)) is None else ("visit", round(days, 6))

    distinct = {text: of_cell(row) for text, row in {text: row for row, text in enumerate(texts)}.items()}
    return [distinct[text] for text in texts]
