"""Outcomes from tables that list the events alone, with at most one for each patient."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from isorisk.notices import Notice, counted
from isorisk.sample.endpoints.clock import Clock, Records
from isorisk.sample.endpoints.comparison import never_says_none, simple_parts
from isorisk.sample.endpoints.expression import Node
from isorisk.sample.endpoints.over_visits import Observed

_MANY_UNLISTED = 0.1


def is_own_date(records: Records, node: Node) -> bool:
    """Whether the endpoint is just a column of dates, which then times the event too."""
    if node.kind != "simple" or not node.column or records.by_visit(node.column):
        return False
    return records.column(node.column).days is not None and not simple_parts(node.text, [node.column])[1]


def within_window(seen: Observed, clock: Clock) -> Observed:
    """An event counts if its one time, in `visit_time`, lies in the window."""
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
    """Patients with curves and no row are left out, which a log of events would turn into a bias."""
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
