"""Each patient's outcome, with its time and how follow-up ended, from the cohort's columns and visits."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from isorisk.arrays import Bools, Floats
from isorisk.cohort.variables import Column
from isorisk.notices import InputError, Notice, counted, listed
from isorisk.sample.endpoints.clock import Clock, Records, dates_of
from isorisk.sample.endpoints.column_condition import never_says_none, simple_parts
from isorisk.sample.endpoints.definition import EndpointOptions
from isorisk.sample.endpoints.expression import Evaluation, Node, Parser
from isorisk.sample.endpoints.over_visits import Observed, late_deaths, open_runs, over_visits
from isorisk.sample.endpoints.timed import COMPETING, EVENT, LOST, FollowUp

_MANY_UNLISTED = 0.1
_LIVING = r"(?:alive|living|survived|survivor|lebend|lebt|vivant|vivo)"
_ALIVE = re.compile(
    rf"\b(?:1|yes|y) ?[=:] ?{_LIVING}|{_LIVING} ?[=:] ?(?:1|yes)\b|\b0 ?[=:] ?(?:dead|died|deceased)"
    rf"|^(?!.*(?:dead|die|decease|not|[=:])).{{0,40}}\b{_LIVING}\b",
    re.IGNORECASE,
)


def is_own_date(records: Records, node: Node) -> bool:
    """Whether the endpoint is just a column of dates, which then gives the event's time too."""
    if node.kind != "simple" or not node.column or records.by_visit(node.column):
        return False
    return records.column(node.column).days is not None and not simple_parts(node.text, [node.column])[1]


def within_window(seen: Observed, clock: Clock) -> Observed:
    """Apply the window to an endpoint with one time for each patient: only events inside it count."""
    options = clock.options
    name = clock.records.column(str(options.visit_time)).name
    when, had = clock.patient_times(name), seen.outcome == 1
    inside = (when > (options.after or 0)) & (when <= (options.within or np.inf))
    undated = had & np.isnan(when)
    return replace(
        seen,
        outcome=np.where(undated, np.nan, np.where(had, inside, seen.outcome)),
        measured=None,
        gaps=seen.gaps | {f"no value for {name}": undated},
        words=f"{seen.words}{options.window}, by {name}",
    )


def unlisted(records: Records, names: Sequence[str]) -> list[Notice]:
    """Warn if the clinical table may list only the patients with events.

    Patients with curves but no row are left out, which would then make the risks too high.
    """
    cohort = records.cohort
    with_curves = {patient for organ in cohort.organs.values() for patient in organ.patients}
    count = len(with_curves.difference(cohort.clinical.index))
    columns = [name for name in names if never_says_none(records.column(name))]
    if not columns or count < _MANY_UNLISTED * len(with_curves):
        return []
    text = (
        f"{columns[0]!r} never says 'none' or 0, and {counted(count, 'patient')} with curves have no clinical row. If "
        "the table lists only events, the risks are too high: add a table of all patients, and say that a blank "
        "means none."
    )
    return [Notice("log_of_events", text, column=columns[0], count=count)]


@dataclass(frozen=True, eq=False)
class Outcomes:
    """An endpoint evaluated for each row of the clinical table.

    `gaps` and `later_gaps` mark, under each reason, the patients who lack data. A patient is reported under the
    first reason that applies: `gaps`, then missing covariates, then `later_gaps`.
    """

    columns: tuple[str, ...]
    outcome: Floats
    measured: Floats | None
    gaps: dict[str, Bools]
    later_gaps: dict[str, Bools]
    notes: tuple[Notice, ...]
    definition: str
    baselines: tuple[str, ...] = ()
    """The columns that another is compared with, which may be covariates too."""
    time: Floats | None = None
    status: Floats | None = None


def parse_endpoint(records: Records, text: str) -> Node:
    return Parser(records.names, records.column).parse(text)


def read_outcomes(
    records: Records, text: str, follow_up: FollowUp | None, options: EndpointOptions
) -> Outcomes:
    """Parse the endpoint `text` and evaluate it for every patient, with times and statuses if there is `follow_up`."""
    _check(options, follow_up)
    if options.start:  # Refused if it holds no dates, whether or not a time needs it.
        dates_of(records.of_patients(options.start))
    node = parse_endpoint(records, text)
    if follow_up and not options.event_time and is_own_date(records, node):
        options = options.model_copy(update={"event_time": node.column})
    competing = parse_endpoint(records, follow_up.competing) if follow_up and follow_up.competing else None
    if follow_up and competing and not options.death_time and is_own_date(records, competing):
        options = options.model_copy(update={"death_time": competing.column})
        follow_up = replace(follow_up, competing=None)
    clock = Clock(records, options, options.unit)
    if follow_up and not records.by_visit(records.column(follow_up.column).name):
        clock.times(follow_up.column)  # First, since the horizon is in its unit.
    seen = _observe(node, clock, follow_up.column if follow_up else None)
    since = f" Time runs from {options.start}." if options.start else ""
    found = Outcomes(
        node.columns,
        seen.outcome,
        seen.measured,
        seen.gaps,
        {},
        (),
        f"The event is {seen.words}.{since}",
        node.baselines,
    )
    if follow_up:
        found = _over_time(found, seen, clock, follow_up)
    notes = (*seen.notes, *clock.notes, *found.notes, *unlisted(records, node.columns))
    return replace(found, notes=tuple(dict.fromkeys(notes)))


def _check(options: EndpointOptions, follow_up: FollowUp | None) -> None:
    """Refuse timing options that are incomplete or contradict each other."""
    faults = {
        "A window needs its unit. Give `time_unit`.": options.has_window and not options.unit,
        "The window is empty. Make `after` less than `within`.": (options.after or 0)
        >= (options.within or np.inf),
        "A timed endpoint ends at its horizon. Leave out `within`.": follow_up and options.within,
        "The window starts past the horizon. Lower `after`.": follow_up
        and (options.after or 0) >= follow_up.horizon,
        "`event_time` and `death_time` need `time` and `horizon` too.": not follow_up
        and (options.event_time or options.death_time),
    }
    if fault := next((text for text, holds in faults.items() if holds), None):
        raise InputError(fault, "invalid_option")


def _observe(node: Node, clock: Clock, time: str | None) -> Observed:
    """Evaluate a condition for each patient, over their visits if any of its columns varies by visit."""
    records, options = clock.records, clock.options
    if any(map(records.by_visit, node.columns)):
        return over_visits(node, clock, time)
    is_dated = options.has_window and options.visit_time and not time
    if (options.has_window and not is_dated) or options.persists > 1:
        stacked = [name for name in records.visits.columns if records.column(name).kind != "text"]
        hint = ""
        if not time and options.persists == 1:
            hint = " If a column holds the time of each patient's event, give it as `visit_time`."
        raise InputError(
            f"{listed(node.columns)} has one value for each patient, so a window or persistence cannot apply. "
            + (
                f"Those by visit are: {listed(stacked)}."
                if stacked
                else "Add a table with a row for each visit."
            )
            + hint,
            "no_visits",
        )
    evaluation = Evaluation(records.column, len(records.cohort.clinical))
    outcome, measure = evaluation.truth(node), evaluation.measure(node)
    gaps = {f"no value for {' or '.join(node.columns)}": np.isnan(outcome)}
    seen = Observed(outcome, measure[0] if measure else None, gaps, node.text, evaluation.notes)
    return within_window(seen, clock) if is_dated else seen


def _over_time(found: Outcomes, seen: Observed, clock: Clock, follow_up: FollowUp) -> Outcomes:
    """Add each patient's time and status: the event, a competing event, or the end of follow-up."""
    records, options = clock.records, clock.options
    column, had = records.column(follow_up.column), found.outcome == 1
    used, notes, gaps, later = [column.name], [], dict(found.gaps), {}
    on_visits = seen.last_seen is not None and records.by_visit(column.name)
    last = seen.last_seen if seen.last_seen is not None and on_visits else clock.patient_times(column.name)
    onset, words = _onset(seen, clock, column.name, last)
    if options.event_time:
        used.append(records.column(options.event_time).name)
    elif seen.onset is None and column.days is not None:
        text = (
            f"{column.name!r} was taken as the event's date too. If another column has it, give `event_time`."
        )
        notes.append(Notice("event_dated_by_time", text, column=column.name))
    words += f", and the others are followed to {'their last visit' if on_visits else column.name}."
    time, died = np.where(had, onset, last), np.zeros(len(had), dtype=bool)

    if follow_up.competing:
        node = parse_endpoint(records, follow_up.competing)
        deaths = _deaths(node, records)
        died, later = deaths.outcome == 1, {reason: gap & ~had for reason, gap in deaths.gaps.items()}
        used += node.columns
        notes += deaths.notes
        if on_visits:
            time = np.where(died & ~had, _death_visit(node, clock, column.name, time), time)
    if options.death_time:
        used.append(records.column(options.death_time).name)
        death = clock.patient_times(options.death_time)
        if records.column(options.death_time).days is None:
            death = np.where(death == 0, np.nan, death)  # Among durations, 0 stands for the living.
        _check_alive(records, used[-1], np.fmax(time, last) > death + 1e-6)
        dated = ~np.isnan(death)
        later = {reason: gap & ~dated for reason, gap in later.items()}
        time, died = np.where(dated & ~had, death, time), died | dated
        unwatched = np.where(
            dated & (found.outcome == 0), np.minimum(death, follow_up.horizon) - np.nan_to_num(last), np.nan
        )
        notes += late_deaths(unwatched, seen.visits if on_visits else None, follow_up.horizon)
    if competing := options.death_time or follow_up.competing:
        words += f" Death before it competes, by {competing}."
    if seen.visits is not None and seen.unseen is not None:
        # To leave out those who died before the event could show would give the risk among survivors.
        early = seen.unseen & died & ~np.isnan(time)
        found = replace(found, outcome=np.where(early, 0.0, found.outcome))
        gaps = {reason: gap & ~early for reason, gap in gaps.items()}
        notes += open_runs(seen.visits, (found.outcome == 0) & ~died, follow_up.horizon)

    if options.start:
        start = records.column(options.start)
        used.append(start.name)
        gaps = {f"no value for {start.name}": start.missing} | gaps
    if options.event_time:
        gaps[f"no value for {used[1]}"] = had & np.isnan(time)
    gaps[f"no value for {column.name}"] = np.isnan(time) | gaps.get(f"no value for {column.name}", False)
    return replace(
        found,
        columns=(*found.columns, *used),
        gaps=gaps,
        later_gaps=later,
        notes=tuple(notes),
        definition=f"{found.definition} {words}",
        time=time,
        status=1.0 * np.where(had, EVENT, np.where(died, COMPETING, LOST)),
    )


def _onset(seen: Observed, clock: Clock, time: str, last: Floats) -> tuple[Floats, str]:
    """The event's time, and in words where it came from."""
    name = clock.options.event_time
    if seen.onset is not None and name:
        raise InputError("The visits give the event's time. Leave out `event_time`.", "invalid_option")
    if seen.onset is not None:
        return seen.onset, "Its time is that of the first such visit"
    if name:
        return clock.patient_times(name), f"Its time is {clock.records.column(name).name}"
    return last, f"Its time is {time}"


def _yes_is_alive(node: Node, column: Column) -> bool:
    """Whether a competing event is a yes/no column alone, whose heading says that yes is alive."""
    is_alone = column.kind == "yes/no" and not simple_parts(node.text, [column.name])[1]
    return is_alone and not column.words and _ALIVE.search(column.name.replace("_", " ")) is not None


def _deaths(node: Node, records: Records) -> Observed:
    """Who had the competing event."""
    deaths = _observe(node, Clock(records, EndpointOptions(), None), None)
    notes = [note for note in deaths.notes if note.code != "at_any_visit"]
    if node.kind == "simple" and node.column and _yes_is_alive(node, records.column(node.column)):
        if records.by_visit(node.column):
            text = f"In {node.column!r} yes means alive. Give death as '{node.column} == 0'."
            raise InputError(text, "yes_means_alive", column=node.column)
        text = f"In {node.column!r} yes means alive, so those with no were taken to have died."
        notes.append(Notice("yes_means_alive", text, column=node.column))
        return replace(deaths, outcome=1 - deaths.outcome, notes=notes)
    return replace(deaths, notes=notes)


def _death_visit(node: Node, clock: Clock, name: str, last_graded: Floats) -> Floats:
    """When each patient died, by the visits' times in the column `name`.

    That is the first row that records the death, and without such rows the last graded visit, or else the last.
    """
    records, recorded = clock.records, np.full(len(last_graded), np.nan)
    if any(map(records.by_visit, node.columns)):
        holds = Evaluation(records.at_visits, len(records.patient)).truth(node) == 1
        np.fmin.at(recorded, records.patient[holds], np.maximum(clock.times(name), 0)[holds])
    time = np.fmax(last_graded, recorded)
    return np.where(np.isnan(time), _latest_visit(clock, name), time)


def _latest_visit(clock: Clock, name: str) -> Floats:
    """The time of each patient's last visit, whether or not it counts for the endpoint; at least 0."""
    latest = np.full(len(clock.records.cohort.clinical), np.nan)
    np.fmax.at(latest, clock.records.patient, np.maximum(clock.times(name), 0))
    return latest


def _check_alive(records: Records, name: str, seen_later: Bools) -> None:
    if seen_later.any():
        raise InputError(
            f"Patient {listed(records.cohort.clinical.index[seen_later], 5)} has a visit or an event after {name!r}. "
            "Correct the dates, and check that all times are in one unit.",
            "seen_after_death",
            column=name,
        )
