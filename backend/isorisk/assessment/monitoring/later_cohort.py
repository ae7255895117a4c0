"""A fitted model on its cohort as that is now: who is new to it, who was corrected, and what it expects."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from isorisk.arrays import Bools, Floats, Ints
from isorisk.assessment.external import applied_sample
from isorisk.assessment.monitoring.accrual import Accrued, timing_deviation
from isorisk.assessment.monitoring.monitor import Monitor, NewPatients, judge
from isorisk.cohort.cohort import Cohort
from isorisk.cohort.treatment_dates import TreatmentDates, dates_in, is_year, treatment_dates
from isorisk.ntcp.plan_models import PlanModels
from isorisk.ntcp.training import organ_doses
from isorisk.sample.complete_cases import find_organ, fitted_patients
from isorisk.sample.endpoints.clock import Records
from isorisk.sample.endpoints.outcomes import parse_endpoint
from isorisk.sample.endpoints.timed import LOST, TimedEndpoint
from isorisk.sample.sample import Sample
from isorisk.sample.spec import FitSpec


@dataclass(frozen=True, eq=False)
class LaterCohort:
    """The patients whom a model applies to, coded as its own are, with their IDs and dates of treatment."""

    sample: Sample
    patients: list[str]
    dates: TreatmentDates | None

    @classmethod
    def of(cls, spec: FitSpec, own: Sample, cohort: Cohort, dated_by: str | None = None) -> "LaterCohort":
        sample, _ = applied_sample(without_era(spec, cohort), own, cohort, for_fit=False)
        return cls.around(sample, spec, cohort, dated_by)

    @classmethod
    def around(
        cls, sample: Sample, spec: FitSpec, cohort: Cohort, dated_by: str | None = None
    ) -> "LaterCohort":
        patients = fitted_patients(cohort, find_organ(cohort, spec.organ), sample)
        dates = treatment_dates(cohort, dated_by or spec.start)
        rows = cohort.clinical.index.get_indexer(pd.Index(patients))
        return cls(sample, patients, dates and dates._replace(days=dates.days[rows]))

    def unseen(self, own: Sample, fitted_ids: Sequence[str]) -> Ints:
        """The rows of those who are not in `own`: neither by their ID, nor under another ID with the same plan."""
        ids, plans = set(fitted_ids), _plans(self.sample)
        unmatched = Counter(_plans(own)) - Counter(
            p for p, who in zip(plans, self.patients, strict=True) if who in ids
        )
        rows = []
        for row, (plan, who) in enumerate(zip(plans, self.patients, strict=True)):
            if who not in ids:
                unmatched[plan] -= 1
                rows += [row] if unmatched[plan] < 0 else []
        return np.array(rows, dtype=int)

    def judged(
        self, own: Sample, fitted_ids: Sequence[str], rows: Ints, risk: Floats, deviation: float
    ) -> Monitor:
        """The verdict from the unseen patients in `rows`, whose `risk` the model gives."""
        new = self.sample.subset(rows)
        days = np.full(len(rows), np.nan) if self.dates is None else self.dates.days[rows]
        accrued = Accrued.of(new.endpoint, risk, own.endpoint)
        deviation = float(np.hypot(deviation, timing_deviation(new.endpoint, own.endpoint)))
        found = judge(
            NewPatients(accrued, days, self.dates and self.dates.column, deviation, _compared(own, new))
        )
        known = {patient for group in own.left_out for patient in group.patients} | set(fitted_ids)
        return found.model_copy(
            update={
                "not_judged": sum(
                    who not in known for group in self.sample.left_out for who in group.patients
                ),
                "corrected": self._corrected(own, fitted_ids),
                "synthetic": own.synthetic or new.synthetic,
            }
        )

    def _corrected(self, own: Sample, fitted_ids: Sequence[str]) -> int:
        """How many of the model's patients are gone, or have another plan, covariate or outcome."""
        at = pd.Index(self.patients).get_indexer(pd.Index(fitted_ids))
        if not (at >= 0).any():
            return len(at)
        was, now = own.subset(np.flatnonzero(at >= 0)), self.sample.subset(at[at >= 0])
        recorded = True if was.imputed is None else was.imputed == 0
        differs = ~np.isclose(was.mean_gy, now.mean_gy, equal_nan=True) | _outcome_corrected(was, now)
        differs |= (~np.isclose(was.values, now.values) & recorded).any(axis=1)
        return int((at < 0).sum() + differs.sum())


def monitor(spec: FitSpec, models: PlanModels, cohort: Cohort, fitted_ids: Sequence[str] = ()) -> Monitor:
    """Judge a model on a cohort. `fitted_ids` are those of its own patients in their order, where they are known."""
    own = models.sample
    later = LaterCohort.of(spec, own, cohort)
    risk, deviation = np.empty(0), 0.0
    if len(rows := later.unseen(own, fitted_ids)):
        doses, values = [each.subset(rows) for each in organ_doses(later.sample)], later.sample.values[rows]
        fits = models.predictor().risks(doses, values)
        risk = fits[1:].mean(axis=0) if len(fits) > 1 else fits[0]
        # A model with no resamples is at least as unsure as the share of events that it was fitted to.
        least = level_deviation(own.endpoint.risk, own.endpoint.events)
        deviation = max(float(np.log(fits.mean(axis=1)).std()), least)
    return later.judged(own, fitted_ids, rows, risk, deviation)


def level_deviation(rate: float, events: int) -> float:
    """The standard deviation of the log of a risk that rests on this many events."""
    return float(np.sqrt((1 - rate) / max(events, 1)))


def without_era(spec: FitSpec, cohort: Cohort) -> FitSpec:
    """The specification without a choice of patients by date alone, since a model of one era is used in the next."""
    records = Records(cohort)
    if spec.where and all(
        dates_in(records.column(name)) for name in parse_endpoint(records, spec.where).columns
    ):
        return spec.model_copy(update={"where": None})
    return spec


def _plans(sample: Sample) -> list[tuple[float, ...]]:
    """What tells one patient's plan from another's, whatever the grid of doses."""
    numbers = np.column_stack([sample.mean_gy, sample.max_gy, sample.volume_cc])
    return list(map(tuple, np.nan_to_num(numbers).round(6).tolist()))


def _outcome_corrected(was: Sample, now: Sample) -> Bools:
    """Longer follow-up of a patient who was censored is no correction."""
    before, after = was.endpoint, now.endpoint
    if not (isinstance(before, TimedEndpoint) and isinstance(after, TimedEndpoint)):
        return np.asarray(before.outcome != after.outcome)
    followed_on = (before.ended == LOST) & (after.time > before.time)
    return np.asarray(
        ~followed_on & ((before.outcome != after.outcome) | ~np.isclose(before.time, after.time))
    )


def _compared(own: Sample, new: Sample) -> dict[str, tuple[Floats, Floats]]:
    """The mean doses and the covariates in both groups. A later year is no news."""
    pairs = {f"Mean dose ({own.dose_label})": (own.mean_gy, new.mean_gy)}
    for organ, other in own.others.items():
        pairs[f"{organ} mean dose ({other.dose_label})"] = other.mean_gy, new.others[organ].mean_gy
    for covariate, before, now in zip(own.covariates, own.values.T, new.values.T, strict=True):
        if covariate.kind != "number":
            levels = np.unique(before)
            for level in levels[1:] if len(levels) == 2 else levels:
                pairs[covariate.label(level)] = 1.0 * (before == level), 1.0 * (now == level)
        elif not is_year(covariate.name, before):
            pairs[covariate.name] = before, now
    return pairs
