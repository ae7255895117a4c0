"""A cohort's visits: a row for each, whether they were written so or as a column for each."""

import re
from collections import defaultdict
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd

from isorisk.cohort.columns.column import ColumnChoice
from isorisk.cohort.variables import choices_of, find_name, read_column, with_choices
from isorisk.dvh.structure_names import words

TimeUnit: TypeAlias = Literal["days", "weeks", "months", "years"]

DAYS_IN: dict[TimeUnit, float] = {"days": 1.0, "weeks": 7.0, "months": 365.25 / 12, "years": 365.25}
STACKED_TIME = "Visit (months)"

_UNITS: dict[TimeUnit, str] = {
    "days": "days?|tage?",
    "weeks": "weeks?|wks?|wochen?",
    "months": "months?|mths?|mos?|monate?|mois|mes(?:es|i)",
    "years": "years?|yrs?|jahre?",
}
_WORD = "|".join(_UNITS.values())
_NUMBER = r"\d+(?:\.\d+)?"
_BASELINE = r"base[ _-]?line|screening|pre[ _-]?(?:rt|treatment|tx)|bl"
_MOMENT = re.compile(
    rf"(?<![^\W_])(?:(?P<number>{_NUMBER})[ _-]?(?P<unit>{_WORD}|[dwmy])"
    rf"|(?P<unit_first>{_WORD}|[wmy])[ _-]?(?P<number_last>{_NUMBER})|{_BASELINE})(?![^\W_])",
    re.IGNORECASE,
)


def unit_named(text: str) -> TimeUnit | None:
    """The one unit of time that a heading names."""
    found = [unit for unit, pattern in _UNITS.items() if any(re.fullmatch(pattern, w) for w in words(text))]
    return found[0] if len(found) == 1 else None


def days_named(label: str) -> float | None:
    """The time of a visit called `3m`, `Week 6` or `month_12_arm_1`, and 0 for a baseline."""
    found = list(_MOMENT.finditer(label))
    if len(found) != 1:
        return None
    if not (word := (found[0]["unit"] or found[0]["unit_first"] or "").lower()):
        return 0.0
    unit = unit_named(word) or next(unit for unit in DAYS_IN if unit[0] == word)
    return float(found[0]["number"] or found[0]["number_last"]) * DAYS_IN[unit]


def visit_table(clinical: pd.DataFrame, visits: pd.DataFrame | None) -> pd.DataFrame:
    """Rows by patient ID, under the clinical table's choices. A patient with no visit has one blank row.

    That row lets "a blank means none" reach the patients whom a log of events does not list.
    """
    choices = choices_of(clinical)
    if visits is None:
        visits = _stacked(clinical)
        # Its cells were read in their own columns, and must not be taken for codes a second time.
        times = [f"{time:.15g}" for time in visits.get(STACKED_TIME, pd.Series()).unique()]
        choices |= {STACKED_TIME: ColumnChoice(kind="number", values={time: time for time in times})}
    unseen = clinical.index.difference(visits.index)
    if len(unseen) and len(visits.columns):
        visits = (
            visits.set_axis(pd.RangeIndex(len(visits)))
            .reindex(range(len(visits) + len(unseen)))
            .set_axis(visits.index.append(unseen))
        )
    return with_choices(visits, choices)


def _stacked(clinical: pd.DataFrame) -> pd.DataFrame:
    """`GU 3m` and `GU 6m` as `GU` at two visits."""
    series: defaultdict[str, list[tuple[float, str]]] = defaultdict(list)
    for name in map(str, clinical.columns):
        if (days := days_named(name)) is not None:
            stem = re.sub(r"\bat\b|\(\s*\)", "", _MOMENT.sub("", name))
            series[" ".join(stem.strip(" _-.,:@").split())].append((days, name))
    stacked = {}
    for stem, named in series.items():
        if not stem or not 1 < len(named) == len(dict(named)) or find_name(stem, clinical.columns):
            continue
        columns = {days: read_column(clinical, name).as_numbers() for days, name in named}
        if all(
            not column.question and (column.kind in ("number", "yes/no") or column.missing.all())
            for column in columns.values()
        ):
            stacked[stem] = {days: column.values for days, column in columns.items()}
    if not stacked:
        return pd.DataFrame(index=clinical.index[:0])
    moments, blank = (
        sorted({days for own in stacked.values() for days in own}),
        np.full(len(clinical), np.nan),
    )
    table = {STACKED_TIME: np.repeat(np.round(np.array(moments) / DAYS_IN["months"], 12), len(clinical))}
    table |= {
        stem: np.concatenate([own.get(days, blank) for days in moments]) for stem, own in stacked.items()
    }
    return pd.DataFrame(table, index=np.tile(clinical.index, len(moments)))
