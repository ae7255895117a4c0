"""What a revision would add, change and remove, in patients and in events."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
from pydantic import BaseModel, Field

from isorisk.cohort.cohort import Cohort
from isorisk.cohort.columns.heading_hints import names_events, role_of
from isorisk.cohort.columns.meanings import meanings
from isorisk.cohort.variables import find_name
from isorisk.importing.identifiers import natural_order
from isorisk.notices import InputError
from isorisk.sample.complete_cases import draw_sample, sample_options
from isorisk.sample.spec import FitSpec

_MOST_ENDPOINTS = 8


class Count(BaseModel):
    patients: int
    events: int


class EndpointChange(BaseModel):
    organ: str
    endpoint: str
    before: Count | None
    after: Count | None = Field(description="Null where the endpoint cannot be read.")


class RevisionChanges(BaseModel):
    """A revision that is not saved, against the current one. A patient counts once they have a curve and a row."""

    patients_before: int
    patients_after: int
    added: list[str]
    removed: list[str]
    changed: list[str] = Field(description="Those whose doses, values or visits now mean something else.")
    columns_added: list[str]
    columns_removed: list[str]
    visits_before: int
    visits_after: int
    endpoints: list[EndpointChange] = Field(
        description="Those of the cohort's models, or else its likely ones."
    )


def compare_revisions(
    before: Cohort, after: Cohort, specs: Iterable[FitSpec], renamed: Mapping[str, str]
) -> RevisionChanges:
    """`renamed` gives the name in `after` of each organ of `before`."""
    was, now = _included(before), _included(after)
    columns = [
        [*each.clinical.columns, *(() if each.visits is None else each.visits.columns)]
        for each in (before, after)
    ]
    changed = _other_doses(before, after, renamed) | _other_rows(before.clinical, after.clinical)
    if before.visits is not None and after.visits is not None:
        changed |= _other_rows(before.visits, after.visits)
    distinct = {(spec.organ, spec.endpoint): spec for spec in specs or _likely_endpoints(before)}
    return RevisionChanges(
        patients_before=len(was),
        patients_after=len(now),
        added=sorted(now - was, key=natural_order),
        removed=sorted(was - now, key=natural_order),
        changed=sorted(changed & was & now, key=natural_order),
        columns_added=[name for name in columns[1] if not find_name(name, columns[0])],
        columns_removed=[name for name in columns[0] if not find_name(name, columns[1])],
        visits_before=0 if before.visits is None else len(before.visits),
        visits_after=0 if after.visits is None else len(after.visits),
        endpoints=[
            EndpointChange(
                organ=organ,
                endpoint=endpoint,
                before=_count(before, organ, spec),
                after=_count(after, renamed.get(organ, organ), spec),
            )
            for (organ, endpoint), spec in list(distinct.items())[:_MOST_ENDPOINTS]
        ],
    )


def _included(cohort: Cohort) -> set[str]:
    return {patient for curves in cohort.organs.values() for patient in curves.patients} & set(
        cohort.clinical.index
    )


def _other_doses(before: Cohort, after: Cohort, renamed: Mapping[str, str]) -> set[str]:
    """Those who have another mean or maximum dose of some organ, or have lost its curve."""
    changed: set[str] = set()
    for organ, was in before.organs.items():
        if (now := after.organs.get(renamed.get(organ, organ))) is not None:
            rows = pd.Index(now.patients).get_indexer(pd.Index(was.patients))
            same = np.isclose(
                [was.mean_gy, was.max_gy], [now.mean_gy[rows], now.max_gy[rows]], equal_nan=True
            )
            changed.update(np.array(was.patients)[(rows < 0) | ~same.all(axis=0)].tolist())
    return changed


def _other_rows(before: pd.DataFrame, after: pd.DataFrame) -> set[str]:
    """The patients whose rows differ in meaning, in the columns that both tables have."""
    pairs = [(name, found) for name in before.columns if (found := find_name(name, after.columns))]
    meant = [meanings(name, [before[name], after[found]]) for name, found in pairs]
    was, now = (defaultdict[str, Counter[Hashable]](Counter) for _ in range(2))
    for side, (table, rows) in enumerate(((before, was), (after, now))):
        for patient, *cells in zip(table.index, *(each[side] for each in meant), strict=True):
            rows[patient][tuple(cells)] += 1
    return {patient for patient in {*was, *now} if was[patient] != now[patient]}


def _likely_endpoints(cohort: Cohort) -> list[FitSpec]:
    outcomes = [
        each.name if each.kind == "yes/no" else f"{each.name} >= 2"
        for each in cohort.variables()
        if role_of(each.name) == "grade" or (each.kind == "yes/no" and names_events(each.name))
    ]
    return [
        FitSpec(organ=organ, outcome=outcome) for organ in list(cohort.organs)[:1] for outcome in outcomes
    ]


def _count(cohort: Cohort, organ: str, spec: FitSpec) -> Count | None:
    options = replace(
        sample_options(spec), splines=(), scale="binary", other_organs=(), for_fit=False, needs_curves=False
    )
    try:
        sample = draw_sample(cohort, organ, spec.outcome, (), options)
    except InputError:
        return None
    return Count(patients=sample.size, events=sample.endpoint.events)
