"""A cohort's visits: a row for each, whether they were written so or as a column for each."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd

from isorisk.arrays import Floats
from isorisk.cohort.columns.column import Column, ColumnChoice
from isorisk.cohort.columns.dates import undated_cells
from isorisk.cohort.variables import choices_of, find_name, name_key, read_column, with_choices
from isorisk.dvh.structure_names import words

TimeUnit: TypeAlias = Literal["days", "weeks", "months", "years"]

_Series: TypeAlias = dict[str, dict[float, str]]
"""By what they measure and then by visit, the headings that differ only in their visit."""

DAYS_IN: dict[TimeUnit, float] = {"days": 1.0, "weeks": 7.0, "months": 365.25 / 12, "years": 365.25}
STACKED_TIME, STACKED_NUMBER = "Visit (months)", "Visit number"

_UNITS: dict[TimeUnit, str] = {
    "days": "days?|tagen?|tag|jours?|d[ií]as|giorni|dagen",
    "weeks": "weeks?|wks?|wochen?|semaines?|semanas?|weken",
    "months": "months?|mn?ths?|mos?|monate?|mois|mes(?:es|i)|maanden",
    "years": "years?|yrs?|jahre?|anos|anni",
}
_WORD = "|".join(_UNITS.values())
_NUMBER = r"\d{1,9}(?:[.,]\d{1,9})?"
_THERAPY = r"(?:rt|radiotherapy|treatment|tx)"
_BASELINE = rf"base[ _-]?line|screening|enroll?ment|(?:pre|before)[ _-]?{_THERAPY}|bl"
_MOMENT = re.compile(
    rf"(?:(?<![^\W_])(?P<minus>(?<!\S)[-−])?(?P<number>{_NUMBER})(?:st|nd|rd|th)?[ _-]?(?P<unit>{_WORD}|[dwmy])"
    rf"|(?<=[^\W\d_]{{2}})(?P<joined>{_NUMBER})(?P<unit_joined>{_WORD}|[dwmy])"
    rf"|(?<![^\W_])(?P<unit_first>{_WORD}|[wmy])(?:(?P<minus_last> [-−])|[ _-])?(?P<number_last>{_NUMBER})"
    rf"|(?<![^\W_])(?:{_BASELINE}))"
    rf"(?P<before>[ _-](?:pre|before|prior(?: to)?)(?:[ _-]?{_THERAPY})?)?(?![^\W_])",
    re.IGNORECASE,
)
# A number beside the time's own makes a range, a fraction or a bound: `6-12 months`, `1_5_months`, `>3 months`.
_BLURS_BEFORE = re.compile(r"(?:(?<![^\W_])\d+(?: ?[-–/] ?| to |_)|[<>≤≥]=? ?)$")
_BLURS_AFTER = re.compile(r"(?: ?[-–/] ?| to |[ _])\d+(?![\d:])|\+")
_NUMBERED = re.compile(r"(?<![^\W_])(?:visit|grade|fu|cycle)[ _]\d+(?=[ _])", re.IGNORECASE)
_VISIT_NUMBER = re.compile(
    rf"(?<![^\W_])(?:(?:visit|fu|follow[ _-]?up)[ _#]*(?P<number>\d\d?)|{_BASELINE})(?![^\W_])", re.IGNORECASE
)
_SPAN = re.compile(rf"{_NUMBER}[ _-]?(?:{_WORD})(?![a-z])", re.IGNORECASE)
_FILLERS = re.compile(
    rf"\b(?:at|(?:post|after)(?:[ -]?{_THERAPY})?|follow[ -]?up|fu|arm \d+)\b|\(\s*\)", re.IGNORECASE
)


def unit_named(text: str) -> TimeUnit | None:
    """The one unit of time that a heading names. That of a span, as in `Time to 2-year toxicity`, is none."""
    own = [re.sub("^(?:fu|time)(?=days|weeks|months|years)", "", w) for w in words(_SPAN.sub(" ", text))]
    found = [unit for unit, pattern in _UNITS.items() if any(re.fullmatch(pattern, w) for w in own)]
    return found[0] if len(found) == 1 else None


def _moment(label: str) -> tuple[float, str] | None:
    """The time in days that a label names beyond doubt, and the rest of the label."""
    # In `Visit 2 month 9` the 2 is the visit's, and in `Visit 2 months` the time's.
    for text in (_NUMBERED.sub(lambda match: "#" * len(match[0]), label), label):
        if found := list(_MOMENT.finditer(text)):
            break
    if len(found) != 1:
        return None
    match = found[0]
    rest = f"{label[: match.start()]} {label[match.end() :]}"
    if not (word := (match["unit"] or match["unit_joined"] or match["unit_first"] or "").lower()):
        return 0.0, rest
    if _BLURS_BEFORE.search(text[: match.start()]) or _BLURS_AFTER.match(text, match.end()):
        return None
    unit = unit_named(word) or next(unit for unit in DAYS_IN if unit[0] == word[0])
    number = float((match["number"] or match["joined"] or match["number_last"]).replace(",", "."))
    earlier = match["minus"] or match["minus_last"] or match["before"]
    return (-number if earlier else number) * DAYS_IN[unit], rest


def _number(label: str) -> tuple[float, str] | None:
    """The number of the visit in `GU visit 2` or `FU2 date`, and the rest of the label."""
    found = list(_VISIT_NUMBER.finditer(label))
    if len(found) != 1 or days_named(label):
        return None
    rest = f"{label[: found[0].start()]} {label[found[0].end() :]}"
    return float(found[0]["number"] or 0), rest if rest.strip() or not found[0]["number"] else "Visit"


def days_named(label: str) -> float | None:
    """The time of a visit called `3m`, `Week 6` or `month_12_arm_1`, and 0 for a baseline."""
    return moment[0] if (moment := _moment(label)) else None


def visit_table(clinical: pd.DataFrame, visits: pd.DataFrame | None) -> pd.DataFrame:
    """The cohort's visits, a row for each, indexed by patient ID and read under the clinical table's choices.

    A patient with no visit has one blank row. That row lets "a blank means none" reach the patients whom a
    log of events does not list.
    """
    choices = choices_of(clinical)
    if visits is None:
        visits = _stacked(clinical)
        # Its cells were read in their own columns, and must not be taken for codes a second time.
        for name in visits.columns[:1]:
            times = [f"{time:.15g}" for time in visits[name].unique()]
            choices |= {name: ColumnChoice(kind="number", values={time: time for time in times})}
    unseen = clinical.index.difference(visits.index)
    if len(unseen) and len(visits.columns):
        visits = (
            visits.set_axis(pd.RangeIndex(len(visits)))
            .reindex(range(len(visits) + len(unseen)))
            .set_axis(visits.index.append(unseen))
        )
    return with_choices(visits, choices)


def _by_visit(clinical: pd.DataFrame) -> tuple[str, _Series]:
    """The headings that name a visit by its time, or else by its number; and the column that says which."""
    names = list(map(str, clinical.columns))
    timed, numbered = _series(names, _moment), _series(names, _number)
    if sum(map(len, numbered.values())) > sum(map(len, timed.values())) and not find_name(
        STACKED_NUMBER, names
    ):
        return STACKED_NUMBER, numbered
    return STACKED_TIME, timed


def _series(names: list[str], visit_in: Callable[[str], tuple[float, str] | None]) -> _Series:
    found: defaultdict[str, list[tuple[float, str, str]]] = defaultdict(list)
    for name in names:
        if moment := visit_in(name):
            stem = " ".join(moment[1].strip(" _-.,:@").split())
            if _FILLERS.search(spaced := stem.replace("_", " ")):
                stem = " ".join(_FILLERS.sub("", spaced).strip(" -.,:@").split()) or stem
            found[name_key(stem)].append((moment[0], name, stem))
    series = {own[0][2]: {days: name for days, name, _ in own} for own in found.values()}
    return {
        stem: named
        for stem, named in series.items()
        if stem and 1 < len(named) == len(found[name_key(stem)]) and not find_name(stem, names)
    }


def not_stacked(clinical: pd.DataFrame, stem: str) -> list[str]:
    """The columns that are headed like those behind `stem` and may be visits too, but name no time."""
    series, own = _by_visit(clinical)[1], set(words(stem))
    stacked = {name for named in series.values() for name in named.values()}
    alike = (name for name in map(str, clinical.columns) if name not in stacked and own < set(words(name)))
    columns = (read_column(clinical, name) for name in alike)
    return [
        each.name for each in columns if each.days is None and each.as_numbers().kind in ("number", "yes/no")
    ]


def _values(columns: Sequence[Column], *, dates: bool) -> list[Floats] | None:
    """Each column's numbers, or its dates as serials, if all are of one kind and none is in doubt."""
    given = [each for each in columns if not each.missing.all()]
    if any(each.question for each in columns):
        return None
    if dates and given and all(each.days is not None and not undated_cells(each) for each in given):
        return [each.values if each.days is None else each.days for each in columns]
    numbers = all(each.as_numbers().kind in ("number", "yes/no") for each in given)
    return [each.as_numbers().values for each in columns] if numbers else None


def _stacked(clinical: pd.DataFrame) -> pd.DataFrame:
    """`GU 3m` and `GU 6m` as `GU` at two visits. Numbered visits take their dates with them."""
    stacked, (key, series) = {}, _by_visit(clinical)
    for stem, named in series.items():
        columns = [read_column(clinical, name) for name in named.values()]
        if values := _values(columns, dates=key == STACKED_NUMBER):
            stacked[stem] = dict(zip(named, values, strict=True))
    if not stacked:
        return pd.DataFrame(index=clinical.index[:0])
    visits = sorted({visit for own in stacked.values() for visit in own})
    labels = np.round(np.array(visits) / (DAYS_IN["months"] if key == STACKED_TIME else 1), 12)
    table, blank = {key: np.repeat(labels, len(clinical))}, np.full(len(clinical), np.nan)
    table |= {
        stem: np.concatenate([own.get(each, blank) for each in visits]) for stem, own in stacked.items()
    }
    return pd.DataFrame(table, index=np.tile(clinical.index, len(visits)))
