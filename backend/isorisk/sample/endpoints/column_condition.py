"""The simplest endpoint: a yes/no column, or a column compared with a number, a grade or a level."""

import difflib
import operator
import re
from collections.abc import Collection

import numpy as np

from isorisk.arrays import Floats
from isorisk.cohort.columns.dates import plain_date, undated_cells
from isorisk.cohort.columns.heading_hints import names_events, role_of
from isorisk.cohort.columns.levels import LIKELY_TYPO
from isorisk.cohort.columns.spellings import (
    DASHES,
    PLAIN_ANSWERS,
    answers_in,
    as_grade,
    is_qualified,
    is_severity,
    key,
    quoted,
)
from isorisk.cohort.variables import Column, as_answer, as_number, find_level, find_name
from isorisk.notices import InputError, Notice

RELATIONS = {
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
RELATION = re.compile("|".join(RELATIONS))
_MANY_BLANKS = 0.1
_MANY_AT_ONE, _FEWEST_FOR_A_SCALE = 1 / 3, 30


def simple_parts(text: str, names: Collection[str]) -> tuple[str, str, str]:
    """The column, relation and value of `GU grade >= 2`. The last two are empty for a column alone."""
    relations = list(RELATION.finditer(text))
    if find_name(text, names) or find_name(text.strip("'\""), names) or not relations:
        return text, "", ""
    # Both a heading and a category may hold a sign themselves, as in "Grade>=2 ever == yes".
    found = next((r for r in relations if find_name(text[: r.start()].strip(" '\""), names)), relations[0])
    return text[: found.start()].strip(), found[0], text[found.end() :].strip(" \t'\"")


def typed_number(text: str) -> float | None:
    return as_number(text.replace(",", ".").replace("−", "-"))


def compare(column: Column, relation: str, wanted: str, notes: list[Notice]) -> Floats:
    """Evaluate `column relation wanted` in each row: 1 for true, 0 for false, NaN for a blank.

    With no relation, the column must hold yes/no values or the event's dates. Warnings are appended to `notes`.
    """
    column.check_settled(as_outcome=True)
    notes += column.notes
    if not relation and column.days is not None:
        return _has_a_date(column, column.days, notes)
    if not relation:
        if column.kind != "yes/no":
            raise InputError(
                f"Outcome {column.name!r} is not a yes/no column. {_comparison_remedy(column)}",
                "outcome_not_yes_no",
                column=column.name,
            )
        return column.values
    holds = RELATIONS[relation]
    if column.days is not None and (day := plain_date(wanted)) is not None:
        return np.where(np.isnan(column.days), np.nan, holds(column.days, day))
    is_equality = holds in (operator.eq, operator.ne)
    notes += _no_zero(column.as_numbers())
    if column.levels and is_equality and not (column.grades and as_number(wanted) is not None):
        levels = _levels_meant(column, wanted)
        notes += [*_unclear_levels(column, levels), *_no_level_for_none(column)]
        outcome = holds(np.isin(column.values, [column.levels.index(level) for level in levels]), True)
    else:
        notes += _graded_words(column)
        values, number = column.as_numbers().values, _compared_number(column, wanted)
        if is_equality and number % 1 and not np.nansum(values % 1):
            raise InputError(
                f"Outcome column {column.name!r} holds whole numbers, and never {wanted}. For several values, write "
                f"'{column.name} == 2 or {column.name} == 3'.",
                "unknown_level",
                column=column.name,
            )
        outcome = holds(values, number)
    return np.where(column.missing, np.nan, outcome)


def _has_a_date(column: Column, days: Floats, notes: list[Notice]) -> Floats:
    """The outcome from a column of event dates: 1 where there is a date, and 0 where it is blank."""
    unclear = [*(code for code in column.missing_codes if code not in DASHES), *undated_cells(column)]
    if unclear:
        raise InputError(
            f"Outcome column {column.name!r} holds {quoted(unclear, 3)} among its dates, which does not say whether "
            "the event happened. Write a date or 'no', or add a yes/no column.",
            "not_dates",
            column=column.name,
        )
    text = f"Outcome column {column.name!r} holds dates: a date counts as the event, and a blank as none."
    notes.append(Notice("date_as_event", text, column=column.name))
    return 1.0 * ~np.isnan(days)


def numbers_of(column: Column, notes: list[Notice]) -> Floats:
    """A column's numbers or grades, to calculate with. Adds to `notes`."""
    column.check_settled(as_outcome=True)
    _check_ordered(column)
    notes += [*column.notes, *_no_zero(column.as_numbers()), *_graded_words(column)]
    return column.as_numbers().values


def _check_ordered(column: Column) -> None:
    """Refuse a column whose values have no order: dates, or texts that are not grades."""
    if column.days is not None and column.levels:
        raise InputError(
            f"Outcome column {column.name!r} holds dates, which compare only with one like 2021-03-25. Name it "
            "alone for 'has a date', and set times with `start` and a window or a horizon.",
            "outcome_unordered",
            column=column.name,
        )
    if column.kind not in ("number", "yes/no") and not column.grades and column.levels:
        strays = [level for level in column.levels if as_grade(level) is None]
        raise InputError(
            f"Outcome column {column.name!r} holds values that are not numbers or grades ({quoted(strays)}), so it "
            "has no order. Correct those cells or say what they stand for, or compare with == instead.",
            "outcome_unordered",
            column=column.name,
        )


def _compared_number(column: Column, text: str) -> float:
    """The number that the right side of a comparison stands for: a numeral, a yes or no, or a grade."""
    _check_ordered(column)
    value = typed_number(text)
    if value is None and column.kind == "yes/no":
        value = (
            0.0
            if text in DASHES
            else answers_in([text]).get(text, answers_in([text, *column.words]).get(text))
        )
    elif value is None and (level := find_name(text, column.levels)):
        value = column.grades[column.levels.index(level)]
        _check_whole_grade(column, level, value)
    elif value is None and (grade := as_grade(text)) and not grade[1]:
        value = grade[0]
    if value is None:
        raise InputError(
            f"Outcome column {column.name!r} holds numbers, and {text!r} is not one. Give a number.",
            "not_a_number",
            column=column.name,
        )
    return value


def _check_whole_grade(column: Column, level: str, grade: float) -> None:
    """Levels are compared by their numbers, so `>= 3b` would count 3a too."""
    if others := [
        o for o, own in zip(column.levels, column.grades, strict=True) if own == grade and o != level
    ]:
        raise InputError(
            f"In outcome column {column.name!r}, {level!r} shares grade {grade:g} with {quoted(others)}. Compare with "
            f"the number, or name the level, as in '{column.name} == {level} or {column.name} > {grade:g}'.",
            "outcome_unordered",
            column=column.name,
        )


def _levels_meant(column: Column, text: str) -> list[str]:
    """The column's levels that `text` selects. `yes` or `no` selects all its synonyms, and other text one level."""
    levels = []
    if key(text) in PLAIN_ANSWERS and as_number(text) is None:
        levels = [level for level in column.levels if as_answer(level) == as_answer(text)]
    if not levels and (level := find_level(text, column.levels)):
        levels = [level]
    if not levels:
        raise InputError(
            f"Outcome column {column.name!r} never holds {text!r}. {_comparison_remedy(column)}",
            "unknown_level",
            column=column.name,
        )
    return levels


def _unclear_levels(column: Column, meant: list[str]) -> list[Notice]:
    """Warn of levels that did not count as those `meant`, but may be misspellings of them."""
    unclear = [level for level in column.levels if as_answer(level) is None and as_grade(level) is None]
    has_yes = any(as_answer(level) == 1 for level in column.levels)
    if meant[0] in unclear or (as_answer(meant[0]) == 0 and not has_yes):
        unclear = [level for level in unclear if level not in meant and _is_typo(level, meant[0])]
    elif as_answer(meant[0]) is None and len(unclear) > len(column.levels) / 2:
        return []
    if not unclear:
        return []
    text = (
        f"Outcome column {column.name!r}: {quoted(unclear)} did not count as {quoted(meant)}. "
        "If that is wrong, or it means unknown, say what it stands for."
    )
    return [Notice("unclear_levels", text, column=column.name)]


def _is_typo(level: str, meant: str) -> bool:
    """Whether `level` looks like a typing error for `meant`.

    Words are compared one by one, since `no necrosis` is no error for `necrosis`, nor `class II` for `class III`.
    """
    own, other = key(level).split(), key(meant).split()
    return len(own) == len(other) and all(
        a == b or (min(len(a), len(b)) > 4 and difflib.SequenceMatcher(None, a, b).ratio() >= LIKELY_TYPO)
        for a, b in zip(own, other, strict=True)
    )


def _graded_words(column: Column) -> list[Notice]:
    """Say which words, such as `mild`, were read as which grades."""
    graded = sorted(zip(column.grades, column.levels, strict=False))
    if not (words := [f"{level} as {grade:g}" for grade, level in graded if is_severity(level)]):
        return []
    text = f"Outcome column {column.name!r}: words were graded as in CTCAE, with {', '.join(words)}."
    return [Notice("words_as_grades", text, column=column.name)]


def never_says_none(column: Column) -> bool:
    """Whether a column has no value for "no complication", so that its blanks may mean that.

    This is so of grades that start at 1, and of a column that only names events.
    """
    numbers = column.as_numbers()
    if "" in column.choice.values:
        return False
    if numbers.kind == "category":
        has_none = any(as_answer(own) == 0 or key(own).startswith(("no ", "not ")) for own in column.levels)
        return names_events(column.name) and not has_none
    known = numbers.values[~column.missing]
    return (
        numbers.kind == "number" and bool(np.isin(known, (1, 2, 3, 4, 5)).all()) and len(np.unique(known)) > 1
    )


def _no_zero(column: Column) -> list[Notice]:
    """Warn of grades that are never 0: blanks may mean none, or the scale may be coded from 1."""
    if column.kind != "number" or not never_says_none(column):
        return []
    if not column.missing.any():
        text = (
            f"Outcome column {column.name!r} is never 0, and is 1 for {np.mean(column.values == 1):.0%} of its rows. "
            "Does 1 stand for no complication? If so, every grade is one too high: say what each value means."
        )
        from_one = role_of(column.name) == "grade" and np.mean(column.values == 1) >= _MANY_AT_ONE
        confirmed = len(column.values) < _FEWEST_FOR_A_SCALE or column.choice.values
        return [Notice("grades_from_one", text, column=column.name)] if from_one and not confirmed else []
    text = (
        f"Outcome column {column.name!r} is never 0, and has no value for {column.missing.sum()} patients, who were "
        "left out. If a blank means none, say so: the risks are otherwise too high."
    )
    return [Notice("blank_may_mean_none", text, column=column.name)]


def _no_level_for_none(column: Column) -> list[Notice]:
    """Warn of many blanks in a column that only names events, since they may mean none."""
    if column.grades or column.missing.mean() < _MANY_BLANKS or not never_says_none(column):
        return []
    text = (
        f"Outcome column {column.name!r} never says 'none', and is blank in {column.missing.sum()} rows, which do not "
        "count as free of the event. If a blank means none, say so: the risks are otherwise too high."
    )
    return [Notice("blank_may_mean_none", text, column=column.name)]


def _comparison_remedy(column: Column) -> str:
    """Advice on how to write a condition on this column.

    It suggests a value only where the column shows which way is worse, since a guess could invert the outcome.
    """
    if column.missing.all():
        return "It is blank for every patient: choose another column."
    name, numbers = column.name, column.as_numbers()
    if numbers.kind == "number":
        distinct = np.unique(numbers.values[~column.missing])
        low, high = distinct[[0, -1]]
        if role_of(name) == "grade" and (len(distinct) > 2 or low == 0) and 0 <= low < high <= 5:
            return f"It runs from {low:g} to {high:g}: say what counts, as in '{name} >= {min(2, high):g}'."
        return (
            f"It runs from {low:g} to {high:g}: say which values are the complication, "
            f"as in '{name} >= VALUE' or '{name} <= VALUE'."
        )
    holds = quoted(column.levels, 8) if column.kind == "category" else "many different texts"
    yes = next(
        (level for level in column.levels if as_answer(level) == 1 and not is_qualified(level)), "VALUE"
    )
    return f"It holds {holds}: correct any stray value, or say which is the complication, as in '{name} == {yes}'."
