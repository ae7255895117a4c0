"""The joint effect of several constraints, and what each adds to the others."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from isorisk.effects.answers import Contribution, Effect, ProtocolEffect
from isorisk.effects.constraint_sets import ConstraintSet, together
from isorisk.effects.effect import estimate_effect
from isorisk.effects.estimators.interface import Addition
from isorisk.effects.interventions import Interventions
from isorisk.effects.profile import LEAST_REVERSAL
from isorisk.effects.weighting.adjustment import Adjustment
from isorisk.results import Interval, NoticeInfo
from isorisk.sample.sample import answerable

_ADDS_NOTHING = "Every past plan that met the others met this too, so the cohort cannot show what it adds."
_OTHER_PLANS = (
    "Adding this looks worse, though a lower dose cannot harm. Other past plans met the whole set, and they gave "
    "more dose elsewhere on the curve."
)


def protocol_effect(interventions: Interventions, constraints: Sequence[ConstraintSet]) -> ProtocolEffect:
    """The effect of a set, of each of its limits alone, and of each on top of the others."""

    def effect(limits: ConstraintSet) -> Effect:
        return interventions.answer(interventions.frame(limits, in_set=True))

    joint, several = effect(together(constraints)), len(constraints) > 1
    contributions = [
        Contribution(
            constraint=one.text,
            alone=effect(one) if several else joint,
            added=_added(
                interventions,
                one,
                together([other for other in constraints if other is not one]),
                joint.ntcp_observed,
            )
            if several and joint.verdict != "unsupported"
            else None,
        )
        for one in constraints
    ]
    return ProtocolEffect(**interventions.labels, effect=joint, constraints=contributions)


def _added(
    interventions: Interventions, one: ConstraintSet, others: ConstraintSet, observed: Interval
) -> Effect:
    """What `one` limit adds to the `others`, in a cohort whose risk as treated is `observed`.

    The estimate is for all the patients. Its support and its doubly robust check are among those who met the others.
    """
    joint, adjustment = together([one, others]), interventions.for_organs(one.organs).adjustment
    addition = Addition(others, joint, adjustment)
    intervention = replace(
        interventions.frame(one, in_set=True),
        met=joint.plans.met,
        known=addition.known,
        estimator=interventions.estimator(None),
        warnings=(),
        organs=joint.organs,
        addition=addition,
    )
    if answerable(addition.known):
        rows = np.flatnonzero(others.plans.met)
        among = Adjustment.of(adjustment.sample.subset(rows), adjustment.truncate)
        intervention = replace(
            intervention, met=one.plans.met[rows], known=one.plans.known[rows], adjustment=among
        )
    effect = estimate_effect(intervention)
    effect = effect.model_copy(update={"replanned": interventions.replanning.answer(joint, observed, others)})
    if (effect.risk_ratio.estimate or 0) > 1 + LEAST_REVERSAL:
        noted = NoticeInfo(code="other_plans", text=_OTHER_PLANS)
        effect = effect.model_copy(
            update={"warnings": [*effect.warnings, noted.notice()], "notices": [*effect.notices, noted]}
        )
    if effect.support.share_meeting == 1:
        return effect.model_copy(
            update={"reason": _ADDS_NOTHING, "reason_code": "adds_nothing", "warnings": [], "notices": []}
        )
    return effect
