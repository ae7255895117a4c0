"""What is asked when a column's blanks, labels or odd texts contradict the rest of it."""

from collections.abc import Mapping

import numpy as np

from isorisk.arrays import Floats
from isorisk.cohort.columns.column import MOST_CATEGORIES, Reading
from isorisk.cohort.columns.heading_hints import role_of
from isorisk.cohort.columns.spellings import answers_in, as_grade, as_number, key, label_of, quoted, written
from isorisk.notices import counted
from isorisk.readers.numbers import is_ambiguous, is_date

_MOST_NUMERIC_CATEGORIES = 8
_MANY_BLANKS = 0.2


def ask_about_blanks(values: Floats, blanks: Mapping[str, int], reading: Reading) -> None:
    """Asks whether a blank or a dash means none, in a column that never says so in words."""
    distinct, blanks = np.unique(values[~np.isnan(values)]), {text: n for text, n in blanks.items() if n}
    count = sum(blanks.values())
    if not count or not distinct.size or distinct[0] <= 0:
        return
    ticks = distinct.tolist() == [1]
    if ticks or (
        role_of(reading.name) == "grade" and distinct[-1] <= 5 and count >= _MANY_BLANKS * len(values)
    ):
        none, word = ("no", "no") if ticks else ("0", "grade 0")
        what = " or ".join(repr(text) if text else "blank" for text in blanks)
        options = [
            reading.option(f"{what.capitalize()} means {word}", dict.fromkeys(blanks, none)),
            reading.option(f"{what.capitalize()} means unknown", dict.fromkeys(blanks)),
        ]
        if "" in blanks and len(blanks) > 1:
            label = f"A dash means {word}, and a blank unknown"
            options.insert(1, reading.option(label, {text: none if text else None for text in blanks}))
        reading.ask(
            "blank_may_mean_none",
            f"never says {word}, and is {what} for {counted(count, 'patient')}. Does that mean {word}?",
            *options,
            outcome_only=not ticks,
        )


def ask_about_strays(counts: Mapping[str, int], fitting: set[str], reading: Reading) -> None:
    """Asks about the few texts that would turn a column of numbers into categories.

    `fitting` are the texts of the kind that is expected.
    """
    strays = [text for text in counts if text not in fitting]
    wanted = reading.choice.kind
    if not strays or wanted == "category":
        return
    unknown = reading.option("These are unknown", dict.fromkeys(strays))
    options = [unknown] if len(strays) <= MOST_CATEGORIES else []
    if all(map(is_ambiguous, strays)):
        reading.ask(
            "ambiguous_number",
            f"holds {quoted(strays[:1])}, whose comma may mark decimals or thousands.",
            reading.option("Decimals", {text: text.replace(",", ".") for text in strays}),
            reading.option("Thousands", {text: text.replace(",", "") for text in strays}),
        )
    elif wanted:
        shown = quoted(strays) if options else "text"
        undo = reading.option(f"It is not {'a number' if wanted == 'number' else wanted}", {}, kind=None)
        reading.ask("mixed_column", f"is to be read as {wanted}, but holds {shown}.", *options, undo)
    elif fitting and (dates := [text for text in strays if is_date(text)]):
        numbers = sum(counts[text] for text in fitting)
        # A column of 0 or a date, such as that of deaths, is no list of numbers that a spreadsheet has damaged.
        if len(fitting) > 1 and numbers > sum(counts[text] for text in dates):
            cause = "A spreadsheet has probably turned a number into a date."
            reading.ask(
                "mixed_column", f"holds {quoted(dates)}, a date where a number belongs. {cause}", *options
            )
    elif len(fitting) > max(_MOST_NUMERIC_CATEGORIES, len(strays)):
        reading.ask("mixed_column", f"holds numbers mixed with text ({quoted(strays)}).", *options)
    else:
        _ask_about_numbers_among_answers(counts, reading)


def _ask_about_numbers_among_answers(counts: Mapping[str, int], reading: Reading) -> None:
    answers, vouched = answers_in(counts), set(map(key, reading.choice.values))
    rest = [text for text in counts if text not in answers and key(text) not in vouched]
    in_words = {answer for text, answer in answers.items() if as_number(text) is None}
    if rest and len(in_words) == 2 and all(as_number(text) is not None for text in rest):
        reading.ask(
            "stray_values",
            f"holds {quoted(rest)} beside its yes and no. What does that stand for?",
            *(
                reading.option(label, dict.fromkeys(rest, meant))
                for label, meant in (("Unknown", None), ("Yes", "yes"), ("No", "no"))
            ),
            reading.option("A level of its own", {text: text for text in rest}),
        )


def ask_about_labels(grades: Mapping[str, tuple[float, str]], reading: Reading) -> None:
    """Asks which grade is meant where a label's number and its words differ.

    A database numbers its choices from 1, so that `3, Grade 2` and `3 - Moderate` are grade 2.
    """
    vouched = set(map(key, reading.choice.values))
    labels = {text: label for text in grades if key(text) not in vouched and (label := label_of(text))}
    said = {text: grade[0] for text, label in labels.items() if (grade := as_grade(label))}
    # Scales differ on what is moderate, but not on what is none.
    against = [
        text
        for text, grade in said.items()
        if grade != grades[text][0] and (grade == 0 or any(map(str.isdigit, labels[text])))
    ]
    if against:
        reading.ask(
            "labels_disagree",
            f"holds {quoted(against[:1])}, whose number and label give different grades. Which is the grade?",
            reading.option("The label", {text: written(grade) for text, grade in said.items()}),
            reading.option("The number", {text: text for text in said}),
            outcome_only=True,
        )
