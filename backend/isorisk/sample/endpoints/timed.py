"""Censored follow-up: the event by a set time, with inverse-probability-of-censoring weights."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from isorisk.arrays import Floats
from isorisk.notices import InputError
from isorisk.sample.endpoints.binary import Endpoint

FEWEST_FOLLOWED = 10
LOST, EVENT, COMPETING = range(3)


@dataclass(frozen=True)
class FollowUp:
    """How to read censored follow-up from a cohort.

    `column` holds the time to the event, to death or to the last visit, in the same unit as `horizon`. `competing`
    is a yes/no column or a comparison for a competing event, such as death.
    """

    column: str
    horizon: float
    competing: str | None = None


@dataclass(frozen=True, eq=False)
class TimedEndpoint(Endpoint):
    """The event by `horizon`, with inverse-probability-of-censoring weights. A patient lost earlier has weight 0.

    `status` is how each patient's follow-up ended, at any time: `LOST`, `EVENT` or `COMPETING`. A model with only a
    surface may lack it. `loss_hazard` is each patient's relative hazard of censoring, or None if all are equal.
    """

    time: Floats
    horizon: float
    censoring_weight: Floats
    status: Floats | None = None
    loss_hazard: Floats | None = None

    @classmethod
    def of(cls, time: Floats, status: Floats, horizon: float) -> "TimedEndpoint":
        outcome = 1.0 * ((status == EVENT) & (time <= horizon))
        return cls(outcome, time, horizon, np.ones(len(time)), status).reweighted()

    @property
    def ended(self) -> Floats:
        """How each patient's follow-up ended: `status`, or the binary outcome where that is lacking."""
        return self.outcome if self.status is None else self.status

    @property
    def weight(self) -> Floats:
        return self.censoring_weight

    @property
    def crude_risk(self) -> float:
        pooled = censoring_weights(self.time, self.ended, self.horizon, np.ones(len(self.time)))
        return float(self.outcome @ pooled / len(pooled))

    @property
    def last_horizon(self) -> float:
        """The latest time at which enough patients are still followed, and free of the event."""
        ordered = np.sort(self.time)[::-1]
        late = ordered[min(FEWEST_FOLLOWED, len(ordered)) - 1 :]
        free = (((self.time > each) | ((self.time == each) & (self.ended != EVENT))).sum() for each in late)
        return next(
            (float(each) for each, count in zip(late, free, strict=True) if count >= FEWEST_FOLLOWED), 0.0
        )

    def resampled_weight(self, counts: Floats) -> Floats:
        return counts * censoring_weights(self.time, self.ended, self.horizon, counts, self.loss_hazard)

    def reweighted(self) -> Self:
        return replace(self, censoring_weight=self.resampled_weight(np.ones(len(self.time))))


def cumulative_hazard(endpoint: TimedEndpoint, times: Floats) -> Floats:
    """Nelson and Aalen's estimate of the event's cumulative hazard at these times."""
    moments, events = np.unique(endpoint.time[endpoint.ended == EVENT], return_counts=True)
    at_risk = len(endpoint.time) - np.searchsorted(np.sort(endpoint.time), moments)
    return np.append(0.0, np.cumsum(events / at_risk))[np.searchsorted(moments, times, side="right")]


def check_follow_up(follow_up: FollowUp, time: Floats, outcome: Floats) -> None:
    """Refuse a horizon that too few patients reached free of the event."""
    followed = int(((time >= follow_up.horizon) & (outcome == 0)).sum())
    if followed < FEWEST_FOLLOWED:
        raise InputError(
            f"Only {followed} patients were followed to {follow_up.horizon:g} without the event, and a fit needs "
            f"{FEWEST_FOLLOWED}. Column {follow_up.column!r} runs to {time.max():g}: "
            "choose an earlier horizon, in the same unit.",
            "too_few_followed",
        )


def censoring_weights(
    time: Floats, ended: Floats, horizon: float, counts: Floats, hazard: Floats | None = None
) -> Floats:
    """Per patient, 1 / P(not lost before their outcome was known), and 0 for those lost, whose `ended` is 0.

    The chance is the reverse Kaplan-Meier estimate among patients taken `counts` times, raised to any relative
    `hazard` of being lost. At a tie the loss comes last, which makes the weighted share of events equal the
    Kaplan-Meier risk, or Aalen and Johansen's where death competes.
    """
    lost, hazard = (ended == 0) & (time < horizon), np.ones(len(time)) if hazard is None else hazard
    moments, moment_of = np.unique(np.minimum(time, horizon), return_inverse=True)
    leaving = np.bincount(moment_of, counts * hazard)
    at_risk = leaving[::-1].cumsum()[::-1] - np.bincount(moment_of, counts * hazard * ~lost)
    rate = np.divide(
        np.bincount(moment_of, counts * lost), at_risk, out=np.zeros(len(moments)), where=at_risk > 1e-9
    )
    followed = np.concatenate([[1.0], np.cumprod(np.maximum(1 - rate, 0))])[moment_of] ** hazard
    return np.asarray(np.divide(1.0, followed, out=np.zeros(len(time)), where=~lost & (followed > 0)))
