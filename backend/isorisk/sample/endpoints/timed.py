"""Censored follow-up: the event by a set time, with inverse-probability-of-censoring weights."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from isorisk.arrays import Floats
from isorisk.cohort.variables import Column, read_column
from isorisk.notices import InputError
from isorisk.sample.endpoints.binary import Endpoint

FEWEST_FOLLOWED = 10


@dataclass(frozen=True)
class FollowUp:
    """`column` holds the time to the event or to the last visit, in the same unit as `horizon`."""

    column: str
    horizon: float


@dataclass(frozen=True, eq=False)
class TimedEndpoint(Endpoint):
    """`outcome` is the event by `horizon`. A patient lost before it has weight 0, and the others make up for them."""

    time: Floats
    horizon: float
    censoring_weight: Floats

    @property
    def weight(self) -> Floats:
        return self.censoring_weight

    def resampled_weight(self, counts: Floats) -> Floats:
        return counts * censoring_weights(self.time, self.outcome, self.horizon, counts)

    def reweighted(self) -> Self:
        return replace(self, censoring_weight=self.resampled_weight(np.ones(len(self.time))))


def read_times(clinical: pd.DataFrame, follow_up: FollowUp) -> Column:
    column = read_column(clinical, follow_up.column)
    if column.kind != "number":
        raise InputError(
            f"Time column {column.name!r} does not hold durations. "
            "Give the time from treatment to the event or the last visit, as a number.",
            "not_durations",
            column=column.name,
        )
    if (negative := column.values < 0).any():
        patients = ", ".join(map(str, clinical.index[negative][:5]))
        raise InputError(
            f"Time column {column.name!r} is negative for patient {patients}. Correct or blank it.",
            "negative_time",
            column=column.name,
        )
    return column


def check_follow_up(follow_up: FollowUp, time: Floats, outcome: Floats) -> None:
    followed = int(((time >= follow_up.horizon) & (outcome == 0)).sum())
    if followed < FEWEST_FOLLOWED:
        raise InputError(
            f"Only {followed} patients were followed to {follow_up.horizon:g} without the event, and a fit needs "
            f"{FEWEST_FOLLOWED}. Column {follow_up.column!r} runs to {time.max():g}: "
            "choose an earlier horizon, in that column's unit.",
            "too_few_followed",
        )


def censoring_weights(time: Floats, outcome: Floats, horizon: float, counts: Floats) -> Floats:
    """Per patient, 1 / P(not lost before their outcome was known), and 0 for those lost.

    The chance is the reverse Kaplan-Meier estimate among patients taken `counts` times. At a tie the event
    comes first, which makes the weighted share of events equal the Kaplan-Meier risk.
    """
    lost = (outcome == 0) & (time < horizon)
    moments, moment_of = np.unique(np.minimum(time, horizon), return_inverse=True)
    leaving, lost_then = np.bincount(moment_of, counts), np.bincount(moment_of, counts * lost)
    later = counts.sum() - np.cumsum(leaving)
    staying = np.divide(later, later + lost_then, out=np.ones(len(moments)), where=later + lost_then > 0)
    followed = np.concatenate([[1.0], np.cumprod(staying)])[moment_of]
    return np.asarray(np.divide(1.0, followed, out=np.zeros(len(time)), where=~lost & (followed > 0)))
