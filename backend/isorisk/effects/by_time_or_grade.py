"""One effect at every time, or at every grade."""

from typing import Any

import numpy as np

from isorisk.effects.answers import AtGrade, AtTime, ByGrade, Effect, OverTime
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
    interventions: Interventions, asked: ConstraintSet, whole: Sample, chosen: Population | None
) -> OverTime:
    """Each point is what asking at that horizon gives. `whole` is the model's own sample, and `chosen` a view's."""
    effect, posterior, stepped = _framed(interventions, asked)
    own, (first, last) = timed(interventions.fitted.sample), horizon_range(timed(whole))
    steps = (size * 10.0**power for power in range(-3, 6) for size in (1, 2, 2.5, 5))
    step = next(each for each in steps if last / each <= _MOST_TIMES)
    times = np.union1d(
        (step * np.arange(np.ceil(first / step), np.floor(last / step) + 1)).round(9), own.horizon
    )
    points = []
    for time in times[(times >= first) & (times <= last)].tolist():
        endpoint = at_horizon(whole, time).endpoint
        endpoint = endpoint if chosen is None else endpoint.subset(chosen.rows)
        numbers = _numbers(posterior.at(endpoint), stepped)
        points.append(
            AtTime(**numbers, time=time, crude=endpoint.crude_risk, at_risk=int((own.time >= time).sum()))
        )
    return OverTime(**interventions.labels, effect=effect, times=points)


def by_grade(interventions: Interventions, asked: ConstraintSet) -> ByGrade:
    if not isinstance(endpoint := interventions.fitted.sample.endpoint, GradedEndpoint):
        raise InputError(
            "This model's endpoint is not graded. Fit one with the scale `graded`.", "not_graded"
        )
    effect, posterior, stepped = _framed(interventions, asked)
    grades = [
        AtGrade(**_numbers(each, stepped), grade=grade, patients=each.endpoint.events)
        for grade, each in zip(endpoint.mildest[1:], posterior.grades, strict=True)
    ]
    return ByGrade(**interventions.labels, effect=effect, grades=grades)


def _framed(interventions: Interventions, asked: ConstraintSet) -> tuple[Effect, Posterior, Stepped | None]:
    posterior = interventions.for_organs(asked.organs).engine
    if not isinstance(posterior, Posterior):
        raise no_ensemble()
    effect = estimate_effect(interventions.frame(asked))
    return (
        effect,
        posterior,
        None if effect.verdict == "unsupported" else posterior.stepped(asked.plans.met, asked.plans.known)[0],
    )


def _numbers(posterior: Posterior, stepped: Stepped | None) -> dict[str, Any]:
    return posterior.numbers(None if stepped is None else posterior.ratio(stepped))


def no_ensemble() -> InputError:
    return InputError(
        "This model has no ensemble. Fit it again with the estimator `ensemble`.", "no_ensemble"
    )
