"""A constraint's effect at every time of follow-up, or at every grade. Only the ensemble gives these."""

from dataclasses import dataclass, replace

import numpy as np

from isorisk.effects.answers import AtGrade, AtLevel, AtTime, ByGrade, Effect, OverTime, ReplannedRisks
from isorisk.effects.constraint_sets import ConstraintSet
from isorisk.effects.estimators.ensemble import Posterior, Stepped
from isorisk.effects.interventions import Interventions
from isorisk.effects.replanning.replanner import Change
from isorisk.notices import InputError
from isorisk.numerics.once import once
from isorisk.sample.endpoints.binary import Endpoint
from isorisk.sample.endpoints.graded import GradedEndpoint
from isorisk.sample.follow_up import at_horizon, horizon_range, timed
from isorisk.sample.population import Population
from isorisk.sample.sample import Sample, answerable

_MOST_TIMES = 24


def over_time(
    interventions: Interventions, limits: ConstraintSet, cohort: Sample, subgroup: Population | None
) -> OverTime:
    """The cumulative incidence now and under a constraint. Each point is what asking at that horizon gives.

    So each has its own support, which fades as the patients who met the constraint are lost to follow-up.
    `cohort` is the model's own sample, and `subgroup` the patients that this view is narrowed to.
    """
    levels = _Levels.of(interventions, limits)
    own, (first, last) = timed(interventions.fitted.sample), horizon_range(timed(cohort))
    steps = (size * 10.0**power for power in range(-3, 6) for size in (1, 2, 2.5, 5))
    step = next(each for each in steps if last / each <= _MOST_TIMES)
    times = np.union1d(
        (step * np.arange(np.ceil(first / step), np.floor(last / step) + 1)).round(9), own.horizon
    )
    points, last_event = [], interventions.last_event
    for time in times[(times >= first) & (times <= last)].tolist():
        endpoint = at_horizon(cohort, time).endpoint
        endpoint = endpoint if subgroup is None else endpoint.subset(subgroup.rows)
        level = levels.at(endpoint)
        points.append(
            AtTime(
                **dict(level),
                time=time,
                crude=endpoint.crude_risk,
                at_risk=int((own.time >= time).sum()),
                extrapolated=bool(last_event and last_event.is_exceeded_by(level.ntcp_observed.estimate)),
            )
        )
    note = None
    if last_event and any(each.extrapolated for each in points):
        note = last_event.notice(interventions.spec)
    return OverTime(**interventions.labels, effect=levels.effect, times=points, note=note)


def by_grade(interventions: Interventions, limits: ConstraintSet) -> ByGrade:
    """The risk of each grade or worse, now and under a constraint."""
    if not isinstance(endpoint := interventions.fitted.sample.endpoint, GradedEndpoint):
        raise InputError(
            "This model's endpoint is not graded. Fit one with the scale `graded`.", "not_graded"
        )
    levels = _Levels.of(interventions, limits)
    grades = [
        AtGrade(**dict(levels.at(endpoint.at(cut))), grade=grade, patients=endpoint.at(cut).events)
        for cut, grade in enumerate(endpoint.mildest[1:], start=1)
    ]
    return ByGrade(**interventions.labels, effect=levels.effect, grades=grades)


@dataclass(frozen=True, eq=False)
class _Levels:
    """What a constraint's answers share at every time or grade. `change` is None where re-planning has no answer."""

    interventions: Interventions
    limits: ConstraintSet
    effect: Effect
    posterior: Posterior
    change: Change | None

    @classmethod
    def of(cls, interventions: Interventions, limits: ConstraintSet) -> "_Levels":
        posterior, replanning = interventions.for_organs(limits.organs).posterior, interventions.replanning
        change = None if replanning.lacking_support(limits) else replanning.replanner.change(limits)
        return cls(
            interventions, limits, interventions.answer(interventions.frame(limits)), posterior, change
        )

    def at(self, endpoint: Endpoint) -> AtLevel:
        posterior = self.posterior.at(endpoint)
        found = posterior.summarise(posterior.estimated(self._stepped) if self._supported(endpoint) else None)
        replanned = ReplannedRisks()
        if self.change is not None:
            replanned = self.interventions.replanning.risks(
                self.limits, self.change, found.ntcp_observed, endpoint
            )
        return AtLevel(
            ntcp_observed=found.ntcp_observed,
            ntcp_constrained=found.ntcp_constrained,
            risk_ratio=found.risk_ratio,
            risk_difference=found.risk_difference,
            replanned=replanned,
        )

    @once
    def _stepped(self) -> Stepped:
        return self.posterior.stepped(self.limits.plans.met, self.limits.plans.known)[0]

    def _supported(self, endpoint: Endpoint) -> bool:
        """By the effect's own rule, among the patients whose outcome is known at this time."""
        plans, adjustment = self.limits.plans, self.interventions.for_organs(self.limits.organs).adjustment
        if not answerable(plans.known):
            return False
        followed = replace(adjustment, outcomes=replace(adjustment.outcomes, weight=endpoint.weight))
        weighting = followed.weigh(plans.met, plans.known)
        return weighting.everyone_met or bool(weighting.overlap.supported[0])
