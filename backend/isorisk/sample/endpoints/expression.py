"""The endpoint: a yes/no column, or a comparison on a column."""

import operator
import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from isorisk.arrays import Floats
from isorisk.cohort.variables import Column, as_answer, as_number, find_name, read_column
from isorisk.notices import InputError

_RELATIONS = {
    ">=": operator.ge,
    "≥": operator.ge,
    "<=": operator.le,
    "≤": operator.le,
    "==": operator.eq,
    "!=": operator.ne,
    "≠": operator.ne,
    ">": operator.gt,
    "<": operator.lt,
    "=": operator.eq,
}
_RELATION = re.compile("|".join(_RELATIONS))


@dataclass(frozen=True, eq=False)
class OutcomeColumn:
    """Per clinical row, 1 for the complication, 0 for none and NaN for a blank."""

    column: str
    outcome: Floats


def read_endpoint(clinical: pd.DataFrame, text: str) -> OutcomeColumn:
    """Evaluate `text`, such as `Toxicity`, `GU grade >= 2` or `Status == late`."""
    relations = list(_RELATION.finditer(text))
    if find_name(text, clinical.columns) is not None or not relations:
        column = read_column(clinical, text)
        if column.kind != "yes/no":
            raise InputError(
                f"Outcome {text!r} is not a yes/no column. {_comparison_remedy(column)}",
                "outcome_not_yes_no",
                column=column.name,
            )
        return OutcomeColumn(column.name, column.values)
    # Both a heading and a category may hold a sign themselves, as in "Grade>=2 ever == yes".
    found = next((r for r in relations if find_name(text[: r.start()], clinical.columns)), relations[0])
    column = read_column(clinical, text[: found.start()].strip())
    compare = _RELATIONS[found[0]]
    value = _compared_value(
        column, text[found.end() :].strip(" \t'\""), compare in (operator.eq, operator.ne)
    )
    return OutcomeColumn(column.name, np.where(column.missing, np.nan, compare(column.values, value)))


def _compared_value(column: Column, text: str, is_equality: bool) -> float:
    if column.kind in ("number", "yes/no"):
        value = as_number(text.replace(",", "."))
        if value is None and column.kind == "yes/no":
            value = as_answer(text)
        if value is None:
            raise InputError(
                f"Outcome column {column.name!r} holds numbers, and {text!r} is not one. Give a number.",
                "not_a_number",
                column=column.name,
            )
        return value
    if not is_equality:
        strays = [level for level in column.levels if as_number(level) is None]
        raise InputError(
            f"Outcome column {column.name!r} holds values that are not numbers or grades "
            f"({', '.join(map(repr, strays[:5]))}), so it has no order. "
            "Correct or blank those cells, or compare with == instead.",
            "outcome_unordered",
            column=column.name,
        )
    level = find_name(text, column.levels)
    if level is None:
        raise InputError(
            f"Outcome column {column.name!r} never holds {text!r}. {_comparison_remedy(column)}",
            "unknown_level",
            column=column.name,
        )
    return float(column.levels.index(level))


def _comparison_remedy(column: Column) -> str:
    if column.missing.all():
        return "It is blank for every patient: choose another column."
    if column.kind == "number":
        low, high = np.nanmin(column.values), np.nanmax(column.values)
        example = 2 if low < 2 <= high else high
        return f"It runs from {low:g} to {high:g}: say what counts, as in '{column.name} >= {example:g}'."
    return (
        f"It holds {', '.join(map(repr, column.levels[:8]))}: correct any stray value, "
        f"or say what counts, as in '{column.name} == {column.levels[-1]}'."
    )
