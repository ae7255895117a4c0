"""A column as it was understood, and what the physicist can say about it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal, TypeAlias

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from isorisk.arrays import Bools, Floats
from isorisk.notices import InputError, Notice

VariableKind: TypeAlias = Literal["yes/no", "number", "category", "text"]
DateOrder: TypeAlias = Literal["dmy", "mdy", "ymd"]

MOST_CATEGORIES = 20


class ColumnChoice(BaseModel):
    """How to read one clinical column. Whatever is left out is detected.

    Attributes:
        kind: Whether the column holds yes or no, numbers or categories.
        unit: The unit of bare numbers. Numbers with another unit are converted to it.
        values: What a value as written stands for: another value, or null for unknown.
        date_order: The order of day, month and year in the column's dates.

    Example:
        >>> choice = isorisk.ColumnChoice(values={"3": None})
        >>> cohort.with_columns({"GU grade": choice}).variables()[0].missing
        26
    """

    model_config = ConfigDict(frozen=True, extra="forbid", coerce_numbers_to_str=True)

    kind: Literal["yes/no", "number", "category"] | None = None
    unit: str | None = Field(
        default=None,
        max_length=20,
        description="The unit of bare numbers, into which the others are converted.",
    )
    values: dict[str, str | None] = Field(
        default_factory=dict,
        description="What a value as written stands for: null for unknown, another value to correct it or to "
        "merge levels, or itself to confirm it. The empty key is a blank cell.",
    )
    date_order: DateOrder | None = Field(
        default=None, description="Whether 03/04/2020 is day, month and year, or month, day and year."
    )


class ColumnOption(BaseModel):
    """One answer to a column's question, with the complete choice that gives it."""

    label: str
    choice: ColumnChoice


class ColumnQuestion(BaseModel):
    """A question about a column whose values contradict its reading. It stops only the fits that use the column."""

    code: str
    text: str
    options: list[ColumnOption] = []
    outcome_only: bool = Field(default=False, description="The column may still be a covariate.")


@dataclass(frozen=True, eq=False)
class Column:
    """A column as numbers, NaN for a blank. For categories and text the numbers index `levels`.

    `grades` gives each level's number where all have one, as `II` and `2 - Moderate` do. `words` is a yes/no
    column's own no and yes, such as `Unchecked` and `Checked`. `notes` tell what was not taken as written.
    `days` is set for a column of dates: their serials, NaN for a cell that is none.
    """

    name: str
    kind: VariableKind
    values: Floats
    levels: tuple[str, ...] = ()
    grades: tuple[float, ...] = ()
    words: tuple[str, ...] = ()
    unit: str | None = None
    missing_codes: tuple[str, ...] = ()
    why: str = ""
    notes: tuple[Notice, ...] = ()
    question: ColumnQuestion | None = None
    choice: ColumnChoice = field(default_factory=ColumnChoice)
    days: Floats | None = None

    @property
    def missing(self) -> Bools:
        return np.isnan(self.values)

    def as_numbers(self) -> "Column":
        """The column with each level replaced by its grade, if the levels have grades."""
        if not self.grades:
            return self
        return replace(self, kind="number", values=looked_up(self.grades, self.values), levels=(), grades=())

    def as_covariate(self) -> "Column":
        """The column as a model takes it: a yes/no column in words of its own becomes a category of those words."""
        if not self.words:
            return self
        levels = sorted(self.words, key=str.casefold)
        values = looked_up(tuple(map(levels.index, self.words)), self.values)
        return replace(self, kind="category", values=values, levels=tuple(levels), words=())

    def check_settled(self, *, as_outcome: bool = False) -> None:
        """Raises the column's question, if it has one that bears on this use."""
        question = self.question
        if question is None or (question.outcome_only and not as_outcome):
            return
        options = "; ".join(
            f"{option.choice.model_dump(exclude_defaults=True)} ({option.label})"
            for option in question.options
            if len(option.choice.values) <= 8
        )
        raise InputError(
            f"{question.text} Correct the table, or say how to read the column: in the review, under Variables, "
            f"or in the choices, as columns[{self.name!r}]{f' = {options}' if options else ''}.",
            question.code,
            column=self.name,
        )


def looked_up(table: tuple[float, ...], codes: Floats) -> Floats:
    """The entry of `table` for each code, and NaN for NaN."""
    return np.array([*table, np.nan]).take(np.where(np.isnan(codes), len(table), codes).astype(int))


@dataclass
class Reading:
    """Gathers what is learnt while one column is read. The first question is the one that is asked."""

    name: str
    choice: ColumnChoice
    unit: str | None = None
    missing_codes: list[str] = field(default_factory=list)
    notes: list[Notice] = field(default_factory=list)
    question: ColumnQuestion | None = None

    def note(self, code: str, text: str) -> None:
        self.notes.append(Notice(code, f"Column {self.name!r}: {text}", column=self.name))

    def ask(self, code: str, text: str, *options: ColumnOption, outcome_only: bool = False) -> None:
        self.question = self.question or ColumnQuestion(
            code=code, text=f"Column {self.name!r} {text}", options=list(options), outcome_only=outcome_only
        )

    def option(self, label: str, values: Mapping[str, str | None], **changes: str | None) -> ColumnOption:
        """The present choice with these values and fields added."""
        update = {"values": self.choice.values | dict(values), **changes}
        return ColumnOption(label=label, choice=self.choice.model_copy(update=update))

    def column(
        self,
        kind: VariableKind,
        values: Floats,
        why: str,
        levels: tuple[str, ...] = (),
        grades: tuple[float, ...] = (),
        words: tuple[str, ...] = (),
    ) -> Column:
        return Column(
            self.name,
            kind,
            values,
            levels,
            grades,
            words,
            self.unit,
            tuple(self.missing_codes),
            "As you chose." if kind == self.choice.kind else why,
            tuple(self.notes),
            self.question,
            self.choice,
        )
