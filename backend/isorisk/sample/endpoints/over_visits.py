"""From a condition on visits to each patient's outcome: at any visit, within a window, or at several in a row."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from isorisk.arrays import Bools, Floats, Ints
from isorisk.cohort.visits import not_stacked
from isorisk.notices import InputError, Notice, counted, listed
from isorisk.sample.endpoints.clock import Clock, dates_of
from isorisk.sample.endpoints.expression import Evaluation, Node

_LONG_SHARE_OF_HORIZON, _USUAL_INTERVAL = 1 / 3, 0.95
_NOTABLE_SHARE = 0.02


def late_deaths(unwatched: Floats, visits: pd.DataFrame | None, horizon: float) -> list[Notice]:
    """Warn if many patients died long after their last visit, so that an event could have gone unrecorded.

    `unwatched` is the time from the last visit to a competing death or the horizon, and NaN for other patients.
    """
    usual = np.nan if visits is None else visits.groupby("patient")["time"].diff().quantile(_USUAL_INTERVAL)
    count = int((unwatched > np.fmax(usual, _LONG_SHARE_OF_HORIZON * horizon)).sum())
    if count < _NOTABLE_SHARE * len(unwatched):
        return []
    text = (
        f"{counted(count, 'patient')} died long after the last visit, and counted as free of the event until then "
        "though nobody looked, so the risks may be too low. To count such a patient as lost, blank the time of death."
    )
    return [Notice("death_long_after_visit", text, count=count)]


def open_runs(visits: pd.DataFrame, lost: Bools, horizon: float) -> list[Notice]:
    """Warn of patients whose follow-up ended while they met the condition, before it could count as persistent.

    `lost` marks the patients with neither the event nor a death.
    """
    last = visits.groupby("patient").last()
    count = int(((last["holds"] == 1) & (last["time"] <= horizon) & lost[last.index]).sum())
    if not count:
        return []
    text = (
        f"{counted(count, 'patient')} met the condition at the last visit, with too few after it to show that it "
        "persists. That is not counted as an event, so the risks may be too low."
    )
    return [Notice("persistence_unconfirmed", text, count=count)]


@dataclass(eq=False)
class Observed:
    """A condition evaluated for each patient of the clinical table.

    `outcome` is 1, 0 or NaN, and `gaps` marks the patients with NaN under each reason. `measured` is the quantity
    that a single comparison tests, and `words` describes the endpoint.

    The rest is for conditions on visits. `onset` is the time of the first visit that counted as the event, and
    `last_seen` that of the last with a value. `visits` lists those with a value in order, as `patient`, `time` and
    `holds`. `unseen` marks the patients with too few visits.
    """

    outcome: Floats
    measured: Floats | None
    gaps: dict[str, Bools]
    words: str
    notes: list[Notice] = field(default_factory=list)
    onset: Floats | None = None
    last_seen: Floats | None = None
    visits: pd.DataFrame | None = None
    unseen: Bools | None = None


def over_visits(node: Node, clock: Clock, time: str | None) -> Observed:
    """Reduce a condition on visits to one outcome for each patient, applying the window and the persistence."""
    records, options = clock.records, clock.options
    patient, size = records.patient, len(records.cohort.clinical)

    def most(values: Floats, rows: Bools | slice = slice(None)) -> Floats:
        return _patient_maxima(patient[rows], values[rows], size)

    from_start = bool(time) or options.has_window or node.uses("baseline")
    name, when = _visit_times(node, clock, time, from_start)
    evaluation = Evaluation(
        records.at_visits, len(patient), lambda values: _baseline(patient, when, values, size)
    )
    truths = np.array([evaluation.truth(each) for each in node.alternatives])
    truth, measure = np.fmax.reduce(truths), evaluation.measure(node)

    counts = np.ones(len(patient), dtype=bool) if name is None else ~np.isnan(when)
    if from_start:
        # A baseline is no consequence of treatment.
        counts &= (when > (options.after or 0)) & (when <= (options.within or np.inf))
    had, onset = _runs(patient[counts], when[counts], truth[counts], options.persists, size)
    unknown = np.isnan(most(truth)) | ((had != 1) & np.any([np.isnan(most(each)) for each in truths], axis=0))
    gaps = {f"no value for {' or '.join(node.columns)}": unknown}
    if name is not None:
        undated = most(truth, np.isnan(when)) == 1
        gaps[f"no time in {name} for a visit that counts"] = undated & ((had != 1) | bool(time))
    # In a log of events, no row means none.
    if _lists_only_events(node, clock):
        if time and records.by_visit(records.column(time).name):
            raise InputError(
                f"A log of events does not say how long the others were followed. Give {time!r} as `visit_time`, "
                "and each patient's last follow-up as `time`.",
                "time_missing_without_event",
            )
        had = np.nan_to_num(had)
    window = options.window or (" after the start" if from_start else "")
    seen = "no visit" if options.persists == 1 else f"fewer than {options.persists} visits"
    gaps[f"{seen}{window}"] = np.isnan(had)

    measured = None
    if measure is not None:
        values, sign = measure
        worst = _runs(patient[counts], when[counts], sign * values[counts], options.persists, size)[0]
        measured = sign * np.where(np.isnan(worst) & (had == 0), 0, worst)
    run = "at any visit" if options.persists == 1 else f"at {options.persists} visits in a row"
    span = f"{window}{f', by {name}' if name else ''}"
    words = f"{node.text} {run}{span}"
    notes = [Notice("at_any_visit", f"The endpoint is {words}."), *evaluation.notes]
    notes += _columns_passed_over(node, clock)
    if not from_start:
        notes += _baselines_counted(clock, truth)
    outcome = np.where(np.any(list(gaps.values()), axis=0), np.nan, had)
    valued = counts & ~np.isnan(truth)
    visits = pd.DataFrame({"patient": patient, "time": when, "holds": truth})[valued]
    visits = visits.groupby(["patient", "time"], as_index=False).max()
    unseen = np.isnan(had) & (most(truth, np.isnan(when)) != 1)
    return Observed(outcome, measured, gaps, words, notes, onset, most(when, valued), visits, unseen)


def _lists_only_events(node: Node, clock: Clock) -> bool:
    """Whether the visits are a log of events: every recorded grade is above 0, and only a blank means none."""
    records = clock.records
    columns = (records.column(name) for name in node.columns if records.by_visit(name))
    return any(
        each.choice.values.get("") and (each.as_numbers().values[records.visits[each.name].notna()] > 0).all()
        for each in columns
    )


def _visit_times(node: Node, clock: Clock, time: str | None, from_start: bool) -> tuple[str | None, Floats]:
    """The name of the column that times the visits, and those times. None and zeros if no times are needed."""
    records = clock.records
    if not from_start and clock.options.persists == 1:
        return None, np.zeros(len(records.patient))
    if timeless := [each.text for each in node.alternatives if not any(map(records.by_visit, each.columns))]:
        raise InputError(
            f"{timeless[0]!r} is recorded once for each patient, so it has no visit's time. Leave it out, or leave "
            "out the window, the persistence and the horizon.",
            "no_visits",
        )
    name = clock.visit_column(time, order_only=not from_start)
    column = records.column(name)
    if time or clock.options.has_window:
        return name, clock.times(name)
    if column.days is not None and not from_start:
        return name, dates_of(column)
    return name, Clock(records, clock.options, "days").times(name)


def _patient_maxima(patient: Ints, values: Floats, size: int) -> Floats:
    """Each patient's largest value, or NaN if they have none."""
    most = np.full(size, np.nan)
    np.fmax.at(most, patient, values)
    return most


def _baseline(patient: Ints, when: Floats, values: Floats, size: int) -> Floats:
    """At every visit, the patient's last value up to the start."""
    before = (when <= 0) & ~np.isnan(values)
    if not before.any():
        raise InputError(
            "No visit with a value is a baseline: at time 0 or before, or called 'Baseline'. Add those visits, or "
            "compare with a column that holds the baseline.",
            "no_baseline",
        )
    last = before & (when == _patient_maxima(patient[before], when[before], size)[patient])
    return _patient_maxima(patient[last], values[last], size)[patient]


def _runs(patient: Ints, when: Floats, values: Floats, length: int, size: int) -> tuple[Floats, Floats]:
    """By patient: the highest value that held at `length` visits in a row, and when the first run of 1 began.

    Rows of one time are one visit, and a visit with no value does not break a run.
    """
    visits = pd.Series(values).groupby([patient, when]).max().dropna()
    if len(visits) < length:
        return np.full(size, np.nan), np.full(size, np.nan)
    whose, times = (visits.index.get_level_values(level).to_numpy() for level in (0, 1))
    held = np.lib.stride_tricks.sliding_window_view(visits.to_numpy(), length).min(axis=1)
    first = slice(len(held))
    own = whose[first] == whose[length - 1 :]
    began = own & (held == 1)
    return _patient_maxima(whose[first][own], held[own], size), -_patient_maxima(
        whose[first][began], -times[first][began], size
    )


def _columns_passed_over(node: Node, clock: Clock) -> list[Notice]:
    """Warn of columns that look like further visits of an endpoint's column, but were not read as such."""
    cohort, notes = clock.records.cohort, []
    for name in filter(clock.records.by_visit, node.columns if cohort.visits is None else ()):
        if others := [each for each in not_stacked(cohort.clinical, name) if each not in node.columns]:
            text = (
                f"{name!r} is read from the columns whose headings add only a visit to it, and not from "
                f"{listed(map(repr, others))}. To count another as a visit, head it as those are."
            )
            notes.append(Notice("columns_not_stacked", text, column=name))
    return notes


def _baselines_counted(clock: Clock, truth: Floats) -> list[Notice]:
    """Warn where, with no window, a baseline visit gave a patient the event or was their only follow-up."""
    records, days = clock.records, Clock(clock.records, clock.options, "days")
    try:
        before = days.times(days.visit_column(None, order_only=True)) <= 0
    except InputError:
        return []  # The visits have no times, so none is known to be a baseline.
    notes, patient, valued = [], records.patient, ~np.isnan(truth)
    if count := len(met := np.unique(patient[before & (truth == 1)])):
        text = (
            f"{counted(count, 'patient')} met the endpoint at baseline, which counts here though treatment did not "
            "cause it. Count only visits after time 0, or compare with baseline(...)."
        )
        notes.append(Notice("met_at_baseline", text, count=count))
    if count := len(np.setdiff1d(patient[before & valued], np.union1d(patient[~before & valued], met))):
        text = (
            f"{counted(count, 'patient')} had no value after baseline, and counted as free of the event, so the risks "
            "may be too low. To leave them out, count only visits after time 0."
        )
        notes.append(Notice("only_baseline", text, count=count))
    return notes
