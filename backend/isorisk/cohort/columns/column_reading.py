"""From a column's cells and the physicist's choice to a `Column`. Each guess is tested against all the cells.

The kinds are tried from the strictest to the loosest: yes/no, number, graded category, category, text.
"""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from isorisk.arrays import Floats
from isorisk.cohort.columns import spellings
from isorisk.cohort.columns.codes import SERIALS, without_codes
from isorisk.cohort.columns.column import MOST_CATEGORIES, Column, ColumnChoice, Reading
from isorisk.cohort.columns.dates import is_placeholder, read_dates, says_no_date
from isorisk.cohort.columns.heading_hints import role_of
from isorisk.cohort.columns.levels import group_levels
from isorisk.cohort.columns.quantities import heading_unit, in_one_unit, quantities_in
from isorisk.cohort.columns.questions import ask_about_blanks, ask_about_labels, ask_about_strays
from isorisk.cohort.columns.spellings import DASHES, as_grade, is_unknown, key, quoted, written
from isorisk.readers.numbers import is_date

_MOST_UNIT_CATEGORIES = 4


def texts_of(cells: "pd.Series[Any]") -> list[str]:
    """Each cell as written, and an empty text for a blank."""
    codes, distinct = pd.factorize(cells)
    texts = [*map(written, distinct.tolist()), ""]
    return [texts[code] for code in codes.tolist()]


def interpret(name: str, cells: "pd.Series[Any]", choice: ColumnChoice) -> Column:
    reading = Reading(name, choice, unit=choice.unit or heading_unit(name))
    if pd.api.types.is_numeric_dtype(cells) and not choice.values:
        values = cells.to_numpy(dtype=float, na_value=np.nan, copy=True)
        values[np.isinf(values)] = np.nan
        large = np.unique(values[values > 0])
        dated = large.size and np.quantile(large, 0.1) >= SERIALS[0]
        dates = read_dates(list(map(written, large.tolist())), reading) if dated else {}
        column = _numbers(values, {"": int(np.isnan(values).sum())}, reading)
        return (
            replace(column, days=_by_row(texts_of(cells), dates))
            if dates and len(dates) >= 0.9 * large.size
            else column
        )
    meant = {key(text): written(value or "") for text, value in choice.values.items()}
    as_written = texts_of(cells)
    texts = [meant.get(text.casefold(), text) for text in as_written]
    counts = Counter(texts)
    reading.missing_codes += [
        text for text in dict.fromkeys(as_written) if text and meant.get(key(text)) == ""
    ]
    blanks = {"": 0 if "" in meant else as_written.count("")}
    for text in _unknowns(counts, set(map(key, meant.values())), name):
        blanks |= {text: counts[text]} if text in DASHES else {}
        reading.missing_codes += [text] if text else []
        del counts[text]
    dates = read_dates([text for text in counts if _could_be_a_value(text)], reading)
    # One date among a few grades is a spreadsheet's slip.
    are_dates = sum(counts[text] for text in dates) > sum(
        count for text, count in counts.items() if text not in dates and _could_be_a_value(text)
    )
    if not are_dates:
        return _texts(texts, counts, blanks, reading)
    if placeholders := [text for text in counts if is_placeholder(text) and text not in dates]:
        reading.missing_codes += placeholders
        reading.note("missing_codes", f"{quoted(placeholders)} was read as no date.")
        counts = Counter({text: count for text, count in counts.items() if text not in placeholders})
    # Serials among written dates are no numbers with strays, so only the dates' own question stands.
    question = reading.question
    column = _texts(texts, counts, blanks, reading)
    return replace(column, days=_by_row(texts, dates), why="The values are dates.", question=question)


def _could_be_a_value(text: str) -> bool:
    return not says_no_date(text) and not is_placeholder(text)


def _unknowns(counts: Mapping[str, int], vouched: set[str], name: str) -> list[str]:
    signs = any(text.startswith("+") and not text.strip("+/-") for text in counts)
    open_to_doubt = [text for text in counts if not text or key(text) not in vouched]
    sure = [text for text in open_to_doubt if is_unknown(text) or (text in DASHES and not signs)]
    likely = [text for text in open_to_doubt if text not in sure and is_unknown(text, among_answers=True)]
    rest = {text: count for text, count in counts.items() if text not in sure and text not in likely}
    if likely and len(rest) > 1:
        coded = spellings.answers_in(rest).keys() | quantities_in(rest, name).keys()
        if all(text in coded or as_grade(text) or spellings.as_sex(text) for text in rest):
            return sure + likely
    return sure


def _by_row(texts: list[str], numbers: Mapping[str, float]) -> Floats:
    return np.array([numbers.get(text, np.nan) for text in texts], dtype=float)


def _texts(texts: list[str], counts: Counter[str], blanks: Mapping[str, int], reading: Reading) -> Column:
    wanted = reading.choice.kind
    found = quantities_in(counts, reading.name)
    answers = spellings.answers_in(counts)
    if answers and len(answers) < len(counts) and counts.keys() - answers.keys() <= found.keys():
        # Words for yes and no, and a 9 among them.
        numbers = _by_row(texts, {text: number for text, (number, _) in found.items()} | answers)
        trial = Reading(reading.name, reading.choice)
        if len(found) < len(counts) and np.isin(np.nan_to_num(without_codes(numbers, trial)), (0, 1)).all():
            reading.notes, reading.missing_codes = trial.notes, reading.missing_codes + trial.missing_codes
            counts = Counter({text: counts[text] for text in counts if found.get(text, (0,))[0] in (0, 1)})
            answers = {text: found[text][0] if text in found else answers[text] for text in counts}
    # `Yes, current` and `Yes, former` are levels; a lone `Yes (G3)` beside `Yes` is a remark.
    qualified = sum(counts[text] for text in answers if spellings.is_qualified(text))
    are_levels = len(set(map(key, counts))) > 2 and qualified > counts.total() / 5 and wanted is None
    if counts and answers.keys() == counts.keys() and wanted != "category" and not are_levels:
        return _answers(texts, counts, answers, blanks, reading)
    if counts and found.keys() == counts.keys():
        numbers_of = in_one_unit(found, counts, reading)
        units = {unit for _, unit in found.values()}
        few = len(counts) == len(set(numbers_of.values())) <= _MOST_UNIT_CATEGORIES
        if wanted is None and few and len(units) == 1 and "" not in units:
            return _category(texts, counts, {text: (n, "") for text, n in numbers_of.items()}, reading)
        column = _numbers(_by_row(texts, numbers_of), blanks, reading)
        graded = wanted is None and any(text[0] in "Gg" for text in counts)
        # G0 and G1 are grades, though no higher one occurs.
        return replace(column, kind="number") if column.kind == "yes/no" and graded else column
    grades = {text: grade for text in counts if (grade := as_grade(text))}
    if counts and grades.keys() == counts.keys():
        ask_about_labels(grades, reading)
        values = _by_row(texts, {text: number for text, (number, _) in grades.items()})
        if wanted in ("number", "yes/no") or len(set(grades.values())) > MOST_CATEGORIES:
            return _numbers(values, blanks, reading)
        values = without_codes(values, reading)
        ask_about_blanks(values, blanks, reading)
        counts = Counter(text for text, value in zip(texts, values, strict=True) if not np.isnan(value))
        return _category(texts, counts, grades, reading)
    ask_about_strays(counts, set(answers if wanted == "yes/no" else found), reading)
    return _category(texts, counts, {}, reading)


def _answers(
    texts: list[str],
    counts: Counter[str],
    answers: Mapping[str, float],
    blanks: Mapping[str, int],
    reading: Reading,
) -> Column:
    values = _by_row(texts, answers)
    ask_about_blanks(values, blanks, reading)
    no, yes = ([text for text, _ in counts.most_common() if answers[text] == side] for side in (0, 1))
    keys = set(map(key, counts))
    in_own_words = not keys <= spellings.PLAIN_ANSWERS and any(map(str.isalpha, "".join(keys)))
    if len(keys) > 2 and in_own_words:
        reading.note(
            "spellings_merged", f"yes is {quoted(yes, 8) or 'absent'}; no is {quoted(no, 8) or 'absent'}."
        )
    words = (
        (no[0], yes[0]) if no and yes and len(keys) == 2 and in_own_words and not reading.choice.kind else ()
    )
    kind = reading.choice.kind or "yes/no"
    return reading.column(kind, values, "Every value is a yes or a no.", words=words)


def _numbers(values: Floats, blanks: Mapping[str, int], reading: Reading) -> Column:
    values = without_codes(values, reading)
    ask_about_blanks(values, blanks, reading)
    distinct, wanted = np.unique(values[~np.isnan(values)]), reading.choice.kind
    binary = bool(distinct.size and np.isin(distinct, (0, 1)).all())
    labels = 2 < len(distinct) <= MOST_CATEGORIES and (distinct % 1 == 0).all() and not reading.unit
    if wanted == "category" or (wanted is None and labels and role_of(reading.name) == "nominal"):
        if wanted is None:
            reading.note(
                "codes_as_category", "its numbers were read as the names of categories, not as amounts."
            )
        if len(distinct) > MOST_CATEGORIES:
            reading.ask(
                "too_many_levels", f"has {len(distinct)} values, and a category at most {MOST_CATEGORIES}."
            )
        else:
            codes = np.where(np.isnan(values), np.nan, np.searchsorted(distinct, values))
            numbers = tuple(distinct.tolist())
            why = "The heading names a category, and the values are a few whole numbers."
            return reading.column("category", codes, why, tuple(map(written, numbers)), numbers)
    if wanted == "yes/no" and not binary:
        pair = [written(number) for number in distinct.tolist()] if len(distinct) == 2 else []
        reading.ask(
            "not_yes_no",
            "is to be yes/no, but holds other numbers than 0 and 1. Which of them mean yes?",
            *(
                reading.option(f"{yes} is yes and {no} is no", {yes: "yes", no: "no"})
                for yes, no in zip(pair, pair[::-1], strict=True)
            ),
            reading.option("It is not yes/no", {}, kind=None),
        )
    if binary and wanted != "number":
        return reading.column("yes/no", values, "Every value is 0 or 1.")
    return reading.column(
        "number", values, "Every value is a number." if distinct.size else "Every cell is blank."
    )


def _category(
    texts: list[str], counts: Mapping[str, int], grades: Mapping[str, tuple[float, str]], reading: Reading
) -> Column:
    levels = group_levels(counts, grades, reading)
    values = _by_row(texts, {text: code for code, own in enumerate(levels.values()) for text in own})
    if len(levels) > MOST_CATEGORIES:
        what = "dates" if all(map(is_date, counts)) else "texts"
        return reading.column(
            "text", values, f"There are over {MOST_CATEGORIES} different {what}.", tuple(levels)
        )
    if grades:
        numbers = tuple(grades[level][0] for level in levels)
        return reading.column(
            "category", values, "Every level has a place on a scale.", tuple(levels), numbers
        )
    why = "The values are a few different texts." if levels else "Every cell is blank."
    return reading.column("category", values, why, tuple(levels))
