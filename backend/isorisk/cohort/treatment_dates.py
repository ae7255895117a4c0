"""When each patient was treated, as far as the clinical table says."""

import re
from datetime import date
from typing import NamedTuple

import numpy as np

from isorisk.arrays import Floats
from isorisk.cohort.cohort import Cohort
from isorisk.cohort.columns.dates import as_date, as_serial
from isorisk.cohort.variables import Column, read_column
from isorisk.dvh.structure_names import words
from isorisk.notices import InputError

_YEAR = re.compile(r"\b(?:year|yr|\w*jahr|ann[ée]e|anno|a[ñn]o|jaar)\b")
_TREATMENT = re.compile(r"\b(?:rt|radio\w*|treat\w*|tx|plan\w*|start|fraction|\w*beginn|bestrahlung)\b")
_OTHER_EVENT = re.compile(
    r"\b(?:birth|death|died|diagnos\w*|surgery|chemo\w*|follow|fu|visit|event|tox\w*|onset)\b"
)
_CALENDAR_YEARS = (1950, 2100)


class TreatmentDates(NamedTuple):
    """A column's date for each row of the clinical table, as a serial or NaN. A year stands for its first day."""

    column: str
    days: Floats
    whole_years: bool

    @property
    def years(self) -> Floats:
        return np.array([np.nan if np.isnan(day) else as_date(day).year for day in self.days])


def is_year(name: str, values: Floats) -> bool:
    """Whether a column of numbers holds calendar years."""
    known, (first, last) = values[~np.isnan(values)], _CALENDAR_YEARS
    named = _YEAR.search(" ".join(words(name))) is not None
    return named and bool(known.size) and bool(((known >= first) & (known <= last) & (known % 1 == 0)).all())


def dates_in(column: Column) -> TreatmentDates | None:
    """A column as dates, if it holds dates or years."""
    if column.days is not None:
        return TreatmentDates(column.name, column.days, False)
    values = column.as_numbers().values
    if not is_year(column.name, values):
        return None
    days = [np.nan if np.isnan(year) else as_serial(date(int(year), 1, 1)) for year in values]
    return TreatmentDates(column.name, np.array(days), True)


def treatment_dates(cohort: Cohort, name: str | None = None) -> TreatmentDates | None:
    """The dates in the column `name`, or else in one whose heading speaks of treatment or is just a year."""
    if name is not None:
        column = read_column(cohort.clinical, name)
        column.check_settled()
        if (found := dates_in(column)) is None:
            raise InputError(
                f"Column {column.name!r} holds no dates. Choose the column of treatment dates.",
                "not_dates",
                column=column.name,
            )
        return found
    headings = {str(name): " ".join(words(str(name))) for name in cohort.clinical.columns}
    likely = (
        read_column(cohort.clinical, name)
        for name, text in headings.items()
        if (_TREATMENT.search(text) or _YEAR.fullmatch(text) or text == "date")
        and not _OTHER_EVENT.search(text)
    )
    dated = filter(None, (dates_in(column) for column in likely if column.question is None))
    return min(dated, key=lambda each: each.whole_years, default=None)
