"""What each clinical column holds: yes/no answers, numbers, categories or free text."""

import difflib
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd
from pydantic import BaseModel

from isorisk.arrays import Bools, Floats
from isorisk.notices import InputError

VariableKind: TypeAlias = Literal["yes/no", "number", "category", "text"]

MOST_CATEGORIES = 20
_BLANKS = {"", "na", "n/a", "n.a.", "nan", "#n/a", "null", "-", "--", "?", ".", "missing", "unknown"}
_ANSWERS = dict.fromkeys(("yes", "y", "true", "ja", "oui", "si", "sí", "sim", "wahr", "1"), 1.0) | (
    dict.fromkeys(("no", "n", "false", "nein", "nee", "non", "não", "falsch", "0"), 0.0)
)
_GRADE = re.compile(r"(?:grade|grado|grad|gr\.?|g)\s*([0-5])")
_NUMBER = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?")


class Variable(BaseModel):
    """A clinical column, summarised. `yes` counts the yes answers of a yes/no column."""

    name: str
    kind: VariableKind
    missing: int
    levels: list[str] = []
    minimum: float | None = None
    maximum: float | None = None
    yes: int | None = None


@dataclass(frozen=True, eq=False)
class Column:
    """A column as numbers, NaN for a blank. For categories and text the numbers index `levels`."""

    name: str
    kind: VariableKind
    values: Floats
    levels: tuple[str, ...] = ()

    @property
    def missing(self) -> Bools:
        return np.isnan(self.values)


def describe(clinical: pd.DataFrame) -> list[Variable]:
    """A summary of every column. Free text shows no values, since it may identify patients."""
    return [summarise_column(_interpret(str(name), clinical[name])) for name in clinical.columns]


def read_column(clinical: pd.DataFrame, name: str) -> Column:
    """The column with this name, ignoring case and spacing where that is unambiguous."""
    found = find_name(name, clinical.columns)
    if found is None:
        remedy = offer(name, clinical.columns)
        raise InputError(f"The clinical table has no column {name!r}. {remedy}", "unknown_column")
    return _interpret(found, clinical[found])


def find_name(wanted: str, names: Iterable[str]) -> str | None:
    """The one name equal to `wanted`, exactly or else apart from case, spaces and underscores."""
    names = list(names)
    if wanted in names:
        return wanted
    alike = [name for name in names if _key(name.replace("_", " ")) == _key(wanted.replace("_", " "))]
    return alike[0] if len(alike) == 1 else None


def offer(wanted: str, names: Iterable[str]) -> str:
    """The remedy for a name that was not found."""
    names = list(names)
    if close := difflib.get_close_matches(wanted, names, n=3):
        return f"Did you mean {' or '.join(map(repr, close))}?"
    if not names:
        return "There is none to choose from: add the missing file and load the cohort again."
    return f"Choose from: {', '.join(names[:30])}{', ...' if len(names) > 30 else ''}."


def as_number(cell: object) -> float | None:
    """A cell's number or grade (`2`, `Grade 2`, `G2`), or None."""
    text = _key(cell)
    if grade := _GRADE.fullmatch(text):
        return float(grade[1])
    return float(text) if _NUMBER.fullmatch(text) and np.isfinite(float(text)) else None


def as_answer(cell: object) -> float | None:
    """1 for a yes, 0 for a no, or None."""
    return _ANSWERS.get(_key(cell))


def _key(cell: object) -> str:
    if isinstance(cell, float) and cell.is_integer():
        cell = int(cell)
    return " ".join(str(cell).split()).casefold()


def _interpret(name: str, cells: "pd.Series[str]") -> Column:
    if pd.api.types.is_numeric_dtype(cells):
        values = cells.to_numpy(dtype=float, na_value=np.nan, copy=True)
        values[np.isinf(values)] = np.nan
        known = values[~np.isnan(values)]
        return Column(name, "yes/no" if known.size and np.isin(known, (0, 1)).all() else "number", values)
    keys = ["" if pd.isna(cell) else _key(cell) for cell in cells]
    distinct = sorted(set(keys) - _BLANKS)
    kinds: tuple[VariableKind, ...] = ("yes/no", "number")
    for kind, read in zip(kinds, (as_answer, as_number), strict=True):
        numbers = {key: read(key) for key in distinct}
        if numbers and None not in numbers.values():
            return Column(name, kind, np.array([numbers.get(key, np.nan) for key in keys]))
    spellings: dict[str, str] = {}
    for (key, cell), _ in Counter(zip(keys, cells, strict=True)).most_common():
        spellings.setdefault(key, " ".join(str(cell).split()))
    codes = {key: float(code) for code, key in enumerate(distinct)}
    return Column(
        name,
        "category" if len(distinct) <= MOST_CATEGORIES else "text",
        np.array([codes.get(key, np.nan) for key in keys]),
        tuple(spellings[key] for key in distinct),
    )


def summarise_column(column: Column) -> Variable:
    known = column.values[~column.missing]
    ranged = column.kind == "number" and known.size > 0
    return Variable(
        name=column.name,
        kind=column.kind,
        missing=int(column.missing.sum()),
        levels=list(column.levels) if column.kind == "category" else [],
        minimum=float(known.min()) if ranged else None,
        maximum=float(known.max()) if ranged else None,
        yes=int(known.sum()) if column.kind == "yes/no" else None,
    )
