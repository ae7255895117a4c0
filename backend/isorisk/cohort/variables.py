"""The clinical table's columns by name, as they were understood: yes/no, numbers, categories or free text."""

import difflib
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from pydantic import BaseModel, Field

from isorisk.cohort.columns.column import MOST_CATEGORIES, Column, ColumnChoice, ColumnQuestion, VariableKind
from isorisk.cohort.columns.column_reading import interpret, texts_of
from isorisk.cohort.columns.spellings import as_answer, as_grade, as_number, as_sex, key, level_key, written
from isorisk.notices import InputError, listed
from isorisk.results import NoticeInfo

__all__ = ["MOST_CATEGORIES", "Column", "VariableKind", "as_answer", "as_number"]

_CHOICES = "isorisk.columns"
_MOST_VALUES_SHOWN = 2 * MOST_CATEGORIES


class Variable(BaseModel):
    """A clinical column, summarised. `yes` counts the yes answers of a yes/no column."""

    name: str
    kind: VariableKind
    missing: int
    levels: list[str] = []
    minimum: float | None = None
    maximum: float | None = None
    yes: int | None = None
    grades: list[float] = Field(
        default=[], description="Each level's number, where the levels have an order."
    )
    unit: str | None = None
    dates: bool = Field(
        default=False, description="True for dates, written out or as a spreadsheet's serials."
    )
    per_visit: bool = Field(
        default=False, description="True for a column of the visits, which its counts count."
    )


class WrittenValue(BaseModel):
    written: str = Field(description="Empty for a blank cell.")
    count: int
    read_as: str | None = Field(description="Null for unknown.")


class ColumnReading(Variable):
    """How a column was read, and why."""

    why: str
    missing_codes: list[str] = Field(description="The values that were read as unknown.")
    values: list[WrittenValue] = Field(
        description="All of them where they are few; else the blank, the codes and those that a choice names."
    )
    notes: list[NoticeInfo]
    question: ColumnQuestion | None


def with_choices(clinical: pd.DataFrame, choices: Mapping[str, ColumnChoice]) -> pd.DataFrame:
    """The same table, marked to be read under these choices. They travel with it, and with any part of it."""
    table = clinical.copy(deep=False)
    table.attrs = (
        {_CHOICES: {name: choice.model_dump(exclude_none=True) for name, choice in choices.items()}}
        if choices
        else {}
    )
    return table


def choices_of(clinical: pd.DataFrame) -> dict[str, ColumnChoice]:
    return {name: ColumnChoice(**choice) for name, choice in clinical.attrs.get(_CHOICES, {}).items()}


def _every_column(clinical: pd.DataFrame) -> list[Column]:
    choices, cells = choices_of(clinical), with_choices(clinical, {})
    return [interpret(str(name), cells[name], choices.get(name) or ColumnChoice()) for name in cells.columns]


def describe(clinical: pd.DataFrame, *, per_visit: bool = False) -> list[Variable]:
    """A summary of every column. Free text shows no values, since it may identify patients."""
    return [summarise_column(column, per_visit=per_visit) for column in _every_column(clinical)]


def explain(clinical: pd.DataFrame, *, per_visit: bool = False) -> list[ColumnReading]:
    """The reading of every column, for the review."""
    return [
        ColumnReading(
            **dict(summarise_column(column, per_visit=per_visit)),
            why=column.why,
            missing_codes=list(column.missing_codes),
            values=_written_values(column, clinical[column.name]),
            notes=[NoticeInfo(**note.plain()) for note in column.notes],
            question=_naming_patients(column, clinical[column.name]),
        )
        for column in _every_column(clinical)
    ]


def _naming_patients(column: Column, cells: "pd.Series[Any]") -> ColumnQuestion | None:
    """The column's question, with the patients whose cells it is about, if it is about a few odd values."""
    question = column.question
    if (
        not question
        or not question.options
        or question.code not in ("stray_values", "possible_code", "mixed_column")
    ):
        return question
    odd = set(map(key, question.options[0].choice.values.keys() - column.choice.values.keys()))
    patients = dict.fromkeys(
        who for who, text in zip(cells.index, texts_of(cells), strict=True) if key(text) in odd
    )
    named = f"{question.text} See patient {listed(patients, 5)}."
    return question.model_copy(update={"text": named}) if patients else question


def _written_values(column: Column, cells: "pd.Series[Any]") -> list[WrittenValue]:
    named = {"", *map(key, column.missing_codes), *map(key, column.choice.values)}
    if column.question:
        named |= {key(text) for option in column.question.options for text in option.choice.values}
    few = column.kind == "category" or (column.kind != "text" and cells.nunique() <= MOST_CATEGORIES)
    if not few and named == {""} and not column.missing.any():
        return []
    texts = texts_of(cells)
    values = dict(zip(texts, column.values.tolist(), strict=True))

    def read_as(value: float) -> str | None:
        names = ("no", "yes") if column.kind == "yes/no" else column.levels
        return None if np.isnan(value) else names[int(value)] if names else written(value)

    counts = {text: count for text, count in Counter(texts).items() if few or key(text) in named}
    order = sorted(counts, key=lambda text: (np.nan_to_num(values[text], nan=np.inf), -counts[text]))
    return [
        WrittenValue(written=text, count=counts[text], read_as=read_as(values[text]))
        for text in order[-_MOST_VALUES_SHOWN:]
    ]


def read_column(clinical: pd.DataFrame, name: str) -> Column:
    """The column with this name, ignoring case and spacing where that is unambiguous.

    It may have an open question, which `Column.check_settled` raises.
    """
    found = find_name(name, clinical.columns)
    if found is None:
        remedy = offer(name, clinical.columns)
        raise InputError(f"The clinical table has no column {name!r}. {remedy}", "unknown_column")
    return interpret(found, clinical[found], choices_of(clinical).get(found) or ColumnChoice())


def name_key(name: str) -> str:
    """A key that is equal for headings that differ only in case, spaces and underscores."""
    return key(name.replace("_", " "))


def find_name(wanted: str, names: Iterable[str]) -> str | None:
    """The one name equal to `wanted`, exactly or else apart from case, spaces and underscores."""
    names = list(names)
    if wanted in names:
        return wanted
    alike = [name for name in names if name_key(name) == name_key(wanted)]
    return alike[0] if len(alike) == 1 else None


def find_level(wanted: str, levels: Sequence[str]) -> str | None:
    """The one level that `wanted` is a spelling of."""
    found = find_name(wanted, levels)
    for meaning in (level_key, as_sex, as_grade, as_answer):
        if found is None and (meant := meaning(wanted)) is not None:
            alike = [level for level in levels if meaning(level) == meant]
            found = alike[0] if len(alike) == 1 else None
    return found


def offer(wanted: str, names: Iterable[str]) -> str:
    """The remedy for a name that was not found."""
    names = list(names)
    if close := difflib.get_close_matches(wanted, names, n=3):
        return f"Did you mean {' or '.join(map(repr, close))}?"
    if not names:
        return "There is none to choose from: add the missing file and load the cohort again."
    return f"Choose from: {', '.join(names[:30])}{', ...' if len(names) > 30 else ''}."


def summarise_column(column: Column, *, per_visit: bool = False) -> Variable:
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
        grades=list(column.grades),
        unit=column.unit if column.kind == "number" else None,
        dates=column.days is not None,
        per_visit=per_visit,
    )
