"""Reading a cohort's columns by patient or by visit, and converting its times and dates to durations in one unit."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from isorisk.arrays import Floats, Ints
from isorisk.cohort.cohort import Cohort
from isorisk.cohort.columns.column import looked_up
from isorisk.cohort.columns.dates import undated_cells
from isorisk.cohort.columns.heading_hints import role_of
from isorisk.cohort.columns.spellings import quoted
from isorisk.cohort.variables import Column, find_name, offer, read_column
from isorisk.cohort.visits import DAYS_IN, TimeUnit, days_named, unit_named, visit_table
from isorisk.notices import InputError, Notice, counted, listed
from isorisk.readers.tables.headings import is_visit
from isorisk.sample.endpoints.definition import EndpointOptions

_LONGEST_YEARS = 50


@dataclass(eq=False)
class Records:
    """A cohort's per-patient and per-visit columns, each parsed on first use and cached."""

    cohort: Cohort
    _read: dict[str, Column] = field(default_factory=dict)

    @cached_property
    def visits(self) -> pd.DataFrame:
        return visit_table(self.cohort.clinical, self.cohort.visits)

    @cached_property
    def patient(self) -> Ints:
        """Each visit's row in the clinical table."""
        return self.cohort.clinical.index.get_indexer(self.visits.index)

    @property
    def names(self) -> list[str]:
        return [*map(str, self.cohort.clinical.columns), *map(str, self.visits.columns)]

    def by_visit(self, name: str) -> bool:
        return name not in self.cohort.clinical.columns

    def column(self, name: str) -> Column:
        if (found := find_name(name, self.names)) is None:
            raise InputError(
                f"The clinical table has no column {name!r}. {offer(name, self.names)}", "unknown_column"
            )
        if found not in self._read:
            self._read[found] = read_column(
                self.visits if self.by_visit(found) else self.cohort.clinical, found
            )
        return self._read[found]

    def at_visits(self, name: str) -> Column:
        """A column with one value for each visit. A per-patient value is repeated at each of their visits."""
        column = self.column(name)
        if self.by_visit(column.name):
            return column
        days = None if column.days is None else column.days[self.patient]
        return replace(column, values=column.values[self.patient], days=days)

    def of_patients(self, name: str) -> Column:
        """A column with one value for each patient. One that varies between visits is refused."""
        if self.by_visit((column := self.column(name)).name):
            raise InputError(
                f"{column.name!r} differs between a patient's visits, and one value for each patient is needed here. "
                "Correct the rows that differ, or add a column with the value before treatment.",
                "varies_by_visit",
                column=column.name,
            )
        return column


@dataclass(eq=False)
class Clock:
    """Converts columns of durations, dates or visit labels to times since the start, in one `unit`.

    If the options give no unit, it is that of the first column read that names one. Warnings collect in `notes`.
    """

    records: Records
    options: EndpointOptions
    unit: TimeUnit | None
    notes: list[Notice] = field(default_factory=list)
    _units_read: set[TimeUnit | None] = field(default_factory=set)

    def times(self, name: str) -> Floats:
        """A column's times since the start, by patient or by visit. A visit before the start has a negative time."""
        column = self.records.column(name)
        column.check_settled()
        if column.days is not None:
            return self._in_unit(self._since_start(column), "days")
        self.notes += column.notes
        if column.missing.all():
            return column.values
        if (days := _labelled(column)) is not None:
            return self._in_unit(days, "days", assume=False)
        if (numbers := column.as_numbers()).kind != "number":
            unclear = [level for level in column.levels if days_named(level) is None]
            what = ""
            if 0 < len(unclear) < len(column.levels):
                what = f" Say what {quoted(unclear)} stand for, such as '3 months'."
            raise InputError(
                f"Time column {column.name!r} does not hold durations. "
                f"Give the time from treatment to the event or the last visit, as a number.{what}",
                "not_durations",
                column=column.name,
            )
        return self._in_unit(numbers.values, unit_of(column))

    def patient_times(self, name: str) -> Floats:
        """One time for each patient. A negative one is refused."""
        column, times = self.records.of_patients(name), self.times(name)
        if (negative := times < 0).any():
            patients = listed(self.records.cohort.clinical.index[negative], 5)
            fault = "is negative" if column.days is None else f"lies before {self.options.start!r}"
            raise InputError(
                f"Time column {column.name!r} {fault} for patient {patients}. Correct or blank it.",
                "negative_time",
                column=column.name,
            )
        return times

    def visit_column(self, time: str | None, *, order_only: bool) -> str:
        """The column that says when each visit was. To order them, a date or a visit's number will do."""
        records = self.records
        for name in filter(None, (self.options.visit_time, time)):
            if records.by_visit(found := records.column(name).name):
                return found
            if name == self.options.visit_time:
                raise InputError(
                    f"{found!r} is the same at all of a patient's visits. Choose another `visit_time`.",
                    "invalid_option",
                )
        columns = [records.column(name) for name in records.visits.columns]
        dates = [each.name for each in columns if each.days is not None]
        spans = [
            each.name
            for each in columns
            if each.days is None
            and (_labelled(each) is not None or (role_of(each.name) == "time" and unit_of(each)))
        ]
        found_in = (dates or spans) if self.options.start or (order_only and not spans) else (spans or dates)
        # Of `Month 6` and `End of RT`, the second is then named as what needs a time.
        found_in = found_in or [each.name for each in columns if any(map(days_named, each.levels[:200]))]
        if order_only and not found_in:
            found_in = [each.name for each in columns if each.kind == "number" and is_visit(each.name)]
        if len(found_in) != 1:
            raise InputError(
                "This endpoint needs the time of each visit. Name its column as `visit_time`. "
                f"{offer('', found_in or list(records.visits.columns))}",
                "visit_time_needed",
            )
        return found_in[0]

    def _since_start(self, column: Column) -> Floats:
        """The days from each patient's start date to the dates in a column."""
        if self.options.start is None:
            raise InputError(
                f"Time column {column.name!r} holds dates, and no durations. Name the column of dates from which "
                "time runs as `start`, such as the end of radiotherapy.",
                "not_durations",
                column=column.name,
            )
        start = dates_of(self.records.of_patients(self.options.start))
        patient = self.records.patient if self.records.by_visit(column.name) else np.arange(len(start))
        days = dates_of(column) - start[patient]
        self._check_spans(column.name, days / DAYS_IN["years"], patient)
        return days

    def _check_spans(self, name: str, years: Floats, patient: Ints) -> None:
        """A mistyped year, or serials that count from another day, give spans that no follow-up has."""
        if (endless := years > _LONGEST_YEARS).any():
            patients = listed(self.records.cohort.clinical.index[np.unique(patient[endless])], 5)
            raise InputError(
                f"{name!r} lies over {_LONGEST_YEARS} years after {self.options.start!r} for patient {patients}. "
                "Correct the year, and write the dates of both columns like 2021-03-25.",
                "implausible_time",
                column=name,
            )
        usual = float(np.quantile(years[years > 0], 0.9)) if (years > 0).any() else 0.0
        if count := len(np.unique(patient[years > max(10, 3 * usual)])):
            text = (
                f"For {counted(count, 'patient')}, {name!r} lies up to {np.nanmax(years):.0f} years after "
                f"{self.options.start!r}, while most lie within {usual:.1f}. Is a year mistyped?"
            )
            self.notes.append(Notice("implausible_time", text, column=name, count=count))

    def _in_unit(self, values: Floats, own: TimeUnit | None, *, assume: bool = True) -> Floats:
        """Convert times from their `own` unit to the clock's. With `assume`, a clock with no unit adopts theirs."""
        if self.unit is None and not assume:
            raise InputError("The visits are named by their times. Give `time_unit` too.", "invalid_option")
        self._units_read.add(own)
        # Days are the default for dates, and no reason to read a column of bare numbers as days.
        mixed = len(self._units_read) > 1 or self.options.start
        if self.options.time_unit is None and None in self._units_read and mixed:
            raise InputError(
                "A time column names no unit, and others hold dates or name theirs. Give its unit as `time_unit`.",
                "invalid_option",
            )
        self.unit = self.unit or own
        if own is None or self.unit is None or own == self.unit:
            return values
        return np.round(values * DAYS_IN[own] / DAYS_IN[self.unit], 9)


def unit_of(column: Column) -> TimeUnit | None:
    return unit_named(column.unit or "") or unit_named(column.name)


def _labelled(column: Column) -> Floats | None:
    """The times in days of visits labelled like `Baseline` and `Month 6`; None unless every label names a time."""
    days = [days_named(level) for level in column.levels[:200]]
    known = tuple(each for each in days if each is not None)
    return looked_up(known, column.values) if known and len(known) == len(column.levels) else None


def dates_of(column: Column) -> Floats:
    """A column's dates as day numbers. `0`, `no` and `alive` mean no date, and any other text is refused."""
    column.check_settled()
    if column.days is None:
        text = f"Column {column.name!r} does not hold dates. Write them like 2021-03-25, or choose another column."
        raise InputError(text, "not_dates", column=column.name)
    if strays := undated_cells(column):
        raise InputError(
            f"Column {column.name!r} holds {quoted(strays, 3)} among its dates. Write each as a whole date, such as "
            "2021-03-25, or say that it is unknown.",
            "not_dates",
            column=column.name,
        )
    return column.days
