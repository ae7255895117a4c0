"""A constraint's effect at every time of follow-up, or at every grade. Only the ensemble gives these."""

from typing import Any

import numpy as np

from isorisk.effects.answers import AtGrade, AtLevel, AtTime, ByGrade, Effect, OverTime
from isorisk.effects.constraint_sets import ConstraintSet
from isorisk.effects.effect import estimate_effect
from isorisk.effects.estimators.ensemble import Posterior, Stepped
from isorisk.effects.interventions import Interventions
from isorisk.notices import InputError
from isorisk.sample.endpoints.graded import GradedEndpoint
from isorisk.sample.follow_up import at_horizon, horizon_range, timed
from isorisk.sample.population import Population
from isorisk.sample.sample import Sample

_MOST_TIMES = 24


def over_time(
    interventions: Interventions, limits: ConstraintSet, cohort: Sample, subgroup: Population | None
) -> OverTime:
    """The cumulative incidence now and under a constraint. Each point is what asking at that horizon gives.

    `cohort` is the model's own sample, and `subgroup` the patients that this view is narrowed to.
    """
    effect, posterior, stepped = _framed(interventions, limits)
    own, (first, last) = timed(interventions.fitted.sample), horizon_range(timed(cohort))
    steps = (size * 10.0**power for power in range(-3, 6) for size in (1, 2, 2.5, 5))
    step = next(each for each in steps if last / each <= _MOST_TIMES)
    times = np.union1d(
        (step * np.arange(np.ceil(first / step), np.floor(last / step) + 1)).round(9), own.horizon
    )
    points = []
    for time in times[(times >= first) & (times <= last)].tolist():
        endpoint = at_horizon(cohort, time).endpoint
        endpoint = endpoint if subgroup is None else endpoint.subset(subgroup.rows)
        numbers = _numbers(posterior.at(endpoint), stepped)
        points.append(
            AtTime(**numbers, time=time, crude=endpoint.crude_risk, at_risk=int((own.time >= time).sum()))
        )
    return OverTime(**interventions.labels, effect=effect, times=points)


def by_grade(interventions: Interventions, limits: ConstraintSet) -> ByGrade:
    """The risk of each grade or worse, now and under a constraint."""
    if not isinstance(endpoint := interventions.fitted.sample.endpoint, GradedEndpoint):
        raise InputError(
            "This model's endpoint is not graded. Fit one with the scale `graded`.", "not_graded"
        )
    effect, posterior, stepped = _framed(interventions, limits)
    grades = [
        AtGrade(**_numbers(each, stepped), grade=grade, patients=each.endpoint.events)
        for grade, each in zip(endpoint.mildest[1:], posterior.grades, strict=True)
    ]
    return ByGrade(**interventions.labels, effect=effect, grades=grades)


def _framed(interventions: Interventions, limits: ConstraintSet) -> tuple[Effect, Posterior, Stepped | None]:
    posterior = interventions.for_organs(limits.organs).posterior
    effect = estimate_effect(interventions.frame(limits))
    return (
        effect,
        posterior,
        None
        if effect.verdict == "unsupported"
        else posterior.stepped(limits.plans.met, limits.plans.known)[0],
    )


def _numbers(posterior: Posterior, stepped: Stepped | None) -> dict[str, Any]:
    estimates = posterior.summarise(None if stepped is None else posterior.ratio(stepped))
    return {name: getattr(estimates, name) for name in AtLevel.model_fields if name in estimates._fields}
