"""The verdict on a model from the patients whom it has not seen."""

import math
from dataclasses import dataclass, field
from datetime import date
from typing import Literal, TypeAlias

import numpy as np
from pydantic import Field

from isorisk.arrays import Floats
from isorisk.assessment.guard.guard_findings import Status, TrustItem
from isorisk.assessment.monitoring.accrual import Accrued
from isorisk.assessment.monitoring.control_chart import LIMIT, TIMED_LIMIT, log_evidence
from isorisk.cohort.columns.dates import as_date
from isorisk.notices import CodedError, counted
from isorisk.numerics.resampling import Z_95
from isorisk.results import Interval, NoticeInfo, Result

MonitorStatus: TypeAlias = Literal["holds", "drifted", "too_early"]

_FEWEST_PATIENTS = 10
_FEWEST_EXPECTED = 10
# A model holds once a doubled risk is ruled out, and a risk half as high again unless no excess shows at all.
_DOUBLED, _TOLERABLE = 2.0, 1.5
_NOTABLE_SHIFT, _SHIFT_Z = 0.3, 3.0
_MOST_POINTS = 400
_HIGHEST_DRAWN = math.log(1e12)
_COLOURS: dict[MonitorStatus, Status] = {"holds": "green", "drifted": "red", "too_early": "amber"}


class ChartPoint(Result):
    """The control chart after some of the new patients."""

    patients: int
    treated: date | None = Field(description="When the last of them was treated, if the cohort says.")
    observed: int
    expected: float
    evidence: float = Field(description="How many times likelier the outcomes are if the risk has changed.")


class Shift(Result):
    """A dose or a covariate in which the new patients differ clearly from the model's own."""

    name: str
    before: float = Field(description="A mean, or for a level its share.")
    now: float
    message: str


class Monitor(Result):
    """How a model has done on the patients whom it was not fitted to, as `Model.monitor` returns it.

    Attributes:
        status: `drifted` once the control chart has reached its limit. `holds` once enough patients show that the
            risk has not doubled. `too_early` until then.
        message: The verdict in a sentence or two.
        patients: The new patients who could be judged.
        events: How many of them had the complication.
        expected: How many the model expects, in the follow-up that they have had.
        observed_over_expected: Its interval holds the model's own uncertainty too.
        chart: The control chart, in the order of treatment.
        shifts: How the new patients' doses and covariates differ.

    Example:
        >>> model.monitor(cohort).status
        'too_early'
    """

    status: MonitorStatus
    message: str
    patients: int = 0
    events: int = 0
    expected: float = 0.0
    observed_over_expected: Interval = Interval()
    chart: list[ChartPoint] = Field(default=[])
    chart_limit: float = LIMIT
    ordered_by: str | None = Field(
        default=None, description="The column of dates; null for the order of IDs."
    )
    shifts: list[Shift] = Field(default=[])
    not_judged: int = Field(
        default=0, description="New patients who lack an outcome, a curve or a covariate."
    )
    corrected: int = Field(default=0, description="The model's own patients whose data have changed or gone.")
    refusal: NoticeInfo | None = Field(
        default=None, description="Why the cohort could not be read as the fit did."
    )
    synthetic: bool = False

    @classmethod
    def refused(cls, error: CodedError) -> "Monitor":
        message = (
            "The cohort can no longer be read as this model's was, so nothing shows whether it still holds."
        )
        return cls(status="too_early", message=message, refusal=NoticeInfo(**error.notice.plain()))

    def trust_items(self) -> list[TrustItem]:
        """The item that it adds to a trust summary, unless there is nothing new to judge by."""
        item = TrustItem(
            check="monitor",
            status=_COLOURS[self.status],
            message=self.message,
            checked=self.status != "too_early",
        )
        return [item] if self.patients or self.refusal else []


NOBODY_NEW = Monitor(
    status="too_early", message="The cohort has no patient yet whom this model has not seen."
)


@dataclass(frozen=True, eq=False)
class NewPatients:
    """The patients to judge a model by, in the order of their IDs.

    `days` are their dates of treatment from the column `dated_by`, or NaN. `deviation` is the standard deviation of
    the log of the expected number, from the model's own uncertainty. `compared` holds, by name, a quantity in the
    model's patients and in these.
    """

    accrued: Accrued
    days: Floats
    dated_by: str | None
    deviation: float
    compared: dict[str, tuple[Floats, Floats]] = field(default_factory=dict)


def judge(new: NewPatients) -> Monitor:
    if not (size := len(new.days)):
        return NOBODY_NEW
    order = np.argsort(new.days, kind="stable")
    accrued = new.accrued.subset(order)
    events, expected = int(accrued.event.sum()), float(accrued.expected.sum())
    # From the log of a number of events to the log-odds.
    stretch = 1.0 if accrued.timed else expected / float(accrued.expected @ (1 - accrued.expected))
    evidence, ratio = log_evidence(accrued, new.deviation * stretch), _widened(accrued, new.deviation)
    limit = TIMED_LIMIT if accrued.timed else LIMIT
    status = _status(evidence, limit, expected, ratio) if size >= _FEWEST_PATIENTS else "too_early"
    shifts = [] if size < _FEWEST_PATIENTS else [_shift(name, *pair) for name, pair in new.compared.items()]
    return Monitor(
        status=status,
        message=_message(status, size, events, expected, ratio),
        patients=size,
        events=events,
        expected=expected,
        observed_over_expected=ratio,
        chart=_chart(accrued, evidence, new.days[order]),
        chart_limit=limit,
        ordered_by=new.dated_by,
        shifts=list(filter(None, shifts)),
    )


def _widened(accrued: Accrued, deviation: float) -> Interval:
    """Observed over expected, with the model's uncertainty added to each side on the log scale."""
    ratio, lower, upper = accrued.ratio()
    own = Z_95 * deviation
    if not ratio:
        return Interval(estimate=0.0, lower=0.0, upper=upper * math.exp(own))
    below, above = (math.hypot(math.log(end / ratio), own) for end in (lower, upper))
    return Interval(estimate=ratio, lower=ratio * math.exp(-below), upper=ratio * math.exp(above))


def _status(evidence: Floats, limit: float, expected: float, ratio: Interval) -> MonitorStatus:
    if evidence.max() >= math.log(limit):
        return "drifted"
    lower, upper = ratio.lower or 0.0, ratio.upper or math.inf
    reassuring = upper < (_DOUBLED if lower <= 1 else _TOLERABLE) and upper > 1 / _TOLERABLE
    return "holds" if expected >= _FEWEST_EXPECTED and reassuring else "too_early"


def _message(status: MonitorStatus, size: int, events: int, expected: float, ratio: Interval) -> str:
    """Planners read this, so it gives no outcomes of a few patients."""
    if size < _FEWEST_PATIENTS:
        return f"Too early to tell: under {_FEWEST_PATIENTS} patients are new to this model."
    figures = (
        f"{counted(size, 'new patient')} had {counted(events, 'event')} where it expected {expected:.1f}: observed "
        f"over expected is {ratio.estimate:.2f} ({ratio.lower:.2f} to {ratio.upper:.2f})."
    )
    if status == "drifted":
        return f"The model has drifted: its control chart reached the limit. {figures} Find the cause, and fit again."
    return f"{'The model holds' if status == 'holds' else 'Too early to tell'}. {figures}"


def _chart(accrued: Accrued, evidence: Floats, days: Floats) -> list[ChartPoint]:
    observed, expected = accrued.event.cumsum(), accrued.expected.cumsum()
    spaced = np.linspace(0, len(days) - 1, min(len(days), _MOST_POINTS)).round().astype(int)
    return [
        ChartPoint(
            patients=k + 1,
            treated=None if np.isnan(days[k]) else as_date(days[k]),
            observed=int(observed[k]),
            expected=float(expected[k]),
            evidence=math.exp(min(evidence[k], _HIGHEST_DRAWN)),
        )
        for k in np.union1d(spaced, [evidence.argmax()]).tolist()
    ]


def _shift(name: str, before: Floats, now: Floats) -> Shift | None:
    """A difference that is both sizeable and beyond chance."""
    was, is_now = float(before.mean()), float(now.mean())
    gap, error = abs(is_now - was), math.sqrt(before.var() / len(before) + now.var() / len(now))
    if gap <= max(_NOTABLE_SHIFT * math.sqrt((before.var() + now.var()) / 2), _SHIFT_Z * error):
        return None
    if np.isin(np.append(before, now), (0, 1)).all():
        text = f"{name} holds for {is_now:.0%} of the new patients, and for {was:.0%} of the model's."
    else:
        text = f"{name} averages {is_now:.3g} in the new patients, and {was:.3g} in the model's."
    return Shift(name=name, before=was, now=is_now, message=text)
