"""Before and after a protocol was adopted: the plans that met it, the risk of their doses, and the toxicity seen.

Both risks are indirectly standardised to the patients who were treated before. Each patient is given the risk that
their covariates would have had under the earlier plans, and a period's total is set against the sum of those.
"""

import math
from dataclasses import dataclass
from datetime import date

import numpy as np
from pydantic import Field
from scipy.special import ndtri

from isorisk.arrays import Bools, Floats, Ints
from isorisk.assessment.monitoring.accrual import Accrued
from isorisk.assessment.monitoring.later_cohort import LaterCohort
from isorisk.cohort.cohort import Cohort
from isorisk.cohort.columns.dates import as_date, as_serial
from isorisk.effects.constraint_sets import read_protocol, together
from isorisk.limits.compliance import Compliance
from isorisk.notices import InputError, Notice, counted
from isorisk.ntcp.plan_models import PlanModels
from isorisk.ntcp.training import organ_doses
from isorisk.numerics.resampling import Z_95
from isorisk.results import Interval, ModelLabels, ModelResult, Result, Warned
from isorisk.sample.complete_cases import FEWEST_PATIENTS
from isorisk.sample.sample import Sample
from isorisk.sample.spec import FitSpec

_REFERENCE_PLANS = 15
_POWER = 0.8
_CAVEAT = (
    "A comparison of before and after proves little by itself. Technique, contouring, grading and the patients "
    "themselves change over the same years, and only the model's covariates are allowed for."
)


class Period(Result):
    """The patients of one quarter, or of all the time before or since."""

    label: str
    patients: int
    events: int
    share_meeting: float | None = Field(description="Among the plans whose curves can tell.")
    predicted: float = Field(
        description="The risk that the model gives their doses, at the earlier case mix."
    )
    observed: Interval = Field(
        description="The risk seen, at the earlier case mix and allowing for follow-up."
    )


class Adoption(ModelResult, Warned):
    """What happened after a set of limits was adopted, as `WholePlan.adoption` returns it."""

    constraint: str
    since: date
    dated_by: str
    before: Period
    after: Period
    quarters: list[Period] = Field(description="Years, where the cohort records only the year.")
    predicted_ratio: float = Field(description="After over before, from the doses.")
    observed_ratio: Interval = Field(description="After over before, from the toxicity seen.")
    more_patients: int | None = Field(
        description="With full follow-up, for an 80% chance of showing the predicted ratio. Null if none would do."
    )
    message: str
    caveat: str = _CAVEAT

    rows_in = "quarters"


@dataclass(frozen=True, eq=False)
class _Patients:
    """By patient: the risk under their `own` plan and under the `usual` earlier ones, and what the latter expects."""

    own: Floats
    usual: Floats
    accrued: Accrued
    plans: Compliance
    before: Bools

    def risk_at(self, ratio: float) -> float:
        """The earlier patients' risk, if observed over expected were `ratio`."""
        usual = self.usual[self.before]
        return float(
            np.mean(1 - (1 - usual) ** ratio) if self.accrued.timed else min(ratio * usual.mean(), 1)
        )

    def period(self, label: str, rows: Ints) -> Period:
        estimate, lower, upper = map(self.risk_at, self.accrued.subset(rows).ratio())
        known = self.plans.known[rows]
        return Period(
            label=label,
            patients=len(rows),
            events=int(self.accrued.event[rows].sum()),
            share_meeting=float(self.plans.met[rows][known].mean()) if known.any() else None,
            predicted=float(self.usual[self.before].mean() * self.own[rows].sum() / self.usual[rows].sum()),
            observed=Interval(estimate=estimate, lower=lower, upper=upper),
        )


def adoption(
    spec: FitSpec,
    models: PlanModels,
    labels: ModelLabels,
    cohort: Cohort,
    constraint: str,
    since: date,
    dated_by: str | None,
) -> Adoption:
    later = LaterCohort.of(spec, models.sample, cohort, dated_by)
    if later.dates is None:
        raise InputError(
            "No column of this cohort is headed as the date of treatment. Name the column that holds it.",
            "dates_needed",
        )
    dated = np.flatnonzero(~np.isnan(later.dates.days))
    sample, days = later.sample.subset(dated), later.dates.days[dated]
    earlier = days < as_serial(since)
    if min(earlier.sum(), (~earlier).sum()) < FEWEST_PATIENTS:
        raise InputError(
            f"By {later.dates.column!r}, {earlier.sum()} patients were treated before {since} and {(~earlier).sum()} "
            f"since. A comparison needs {FEWEST_PATIENTS} of each. Check the date, or add the newer patients.",
            "too_few_patients",
        )
    limits = together(read_protocol(sample, spec.organ, constraint))
    own, usual = _risks(models, sample, earlier)
    accrued = Accrued.of(sample.endpoint, usual, models.sample.endpoint)
    patients = _Patients(own, usual, accrued, limits.plans, earlier)
    before = patients.period("Before", np.flatnonzero(earlier))
    after = patients.period("Since", np.flatnonzero(~earlier))
    names = np.array([_quarter(as_date(day), later.dates.whole_years) for day in days])
    predicted, observed = after.predicted / before.predicted, _observed_ratio(before, after)
    more = _more_patients(before, predicted, float(accrued.expected[~earlier].sum()), accrued.timed)
    warnings = list(limits.warnings)
    if undated := later.sample.size - len(dated):
        text = f"Left out: {undated} with no value for {later.dates.column}."
        warnings.append(Notice("left_out", text, count=undated))
    if len(later.unseen(models.sample, ())) < after.patients:
        text = "The model was fitted to some of the later patients too, so its prediction is not independent of them."
        warnings.append(Notice("same_patients", text))
    return Adoption(
        **labels | {"synthetic": labels["synthetic"] or sample.synthetic},
        constraint=limits.text,
        since=since,
        dated_by=later.dates.column,
        before=before,
        after=after,
        quarters=[patients.period(name, np.flatnonzero(names == name)) for name in np.unique(names).tolist()],
        predicted_ratio=predicted,
        observed_ratio=observed,
        more_patients=more,
        message=_message(observed, predicted, more),
        warnings=warnings,
    )


def _risks(models: PlanModels, sample: Sample, earlier: Bools) -> tuple[Floats, Floats]:
    """Each patient's risk under their own plan, and averaged over earlier plans from across the range of risk."""
    predictor, doses, rows = models.predictor(), organ_doses(sample), np.flatnonzero(earlier)

    def under(plans: Ints, values: Floats) -> Floats:
        return predictor.expected_risks([each.subset(plans) for each in doses], values)

    ranked = rows[np.argsort(under(rows, np.repeat(sample.values[:1], len(rows), axis=0)))]
    reference = ranked[((np.arange(_REFERENCE_PLANS) + 0.5) / _REFERENCE_PLANS * len(ranked)).astype(int)]
    kinds, kind_of = np.unique(sample.values, axis=0, return_inverse=True)
    usual = np.mean([under(np.full(len(kinds), plan), kinds) for plan in reference], axis=0)
    return under(np.arange(sample.size), sample.values), usual[kind_of.ravel()]


def _quarter(day: date, whole_years: bool) -> str:
    return str(day.year) if whole_years else f"{day.year} Q{(day.month + 2) // 3}"


def _log_variance(risk: float, events: float) -> float:
    return (1 - risk) / events


def _observed_ratio(before: Period, after: Period) -> Interval:
    was, now = before.observed.estimate, after.observed.estimate
    if not (was and now):
        return Interval()
    margin = Z_95 * math.sqrt(_log_variance(was, before.events) + _log_variance(now, after.events))
    return Interval(
        estimate=now / was, lower=now / was * math.exp(-margin), upper=now / was * math.exp(margin)
    )


def _more_patients(before: Period, ratio: float, expected_so_far: float, timed: bool) -> int | None:
    """The events that the comparison still lacks, as patients. The earlier ones' own uncertainty never shrinks."""
    if ratio >= 1 or not (was := before.observed.estimate) or was >= 1:
        return None
    room = (math.log(ratio) / (Z_95 + ndtri(_POWER))) ** 2 - _log_variance(was, before.events)
    if room <= 0:
        return None
    # A cumulative hazard overstates the events of patients who stay free of them.
    accrued = ratio * expected_so_far * (was / -math.log1p(-was) if timed else 1)
    return max(math.ceil(((1 - ratio * was) / room - accrued) / (ratio * was)), 0)


def _message(observed: Interval, predicted: float, more: int | None) -> str:
    doses = f"The doses predict a risk ratio of {predicted:.2f}."
    if observed.lower is None or observed.upper is None:
        seen = "One of the periods has no events, so the toxicity cannot be compared."
    else:
        figure = f"{observed.estimate:.2f} ({observed.lower:.2f} to {observed.upper:.2f})"
        if not observed.lower <= 1 <= observed.upper:
            return f"Toxicity has {'fallen' if observed.upper < 1 else 'risen'}: the ratio seen is {figure}. {doses}"
        seen = f"The toxicity seen cannot tell yet: its ratio is {figure}."
    if predicted >= 1:
        needed = "They are no lower, so no fall is to be expected."
    elif more is None:
        needed = "The earlier patients are too few for any number of later ones to show so small a change."
    elif more:
        needed = f"About {counted(more, 'more patient')}, fully followed, would give an 80% chance of showing that."
    else:
        needed = "There are enough patients to expect that to show."
    return f"{seen} {doses} {needed}"
