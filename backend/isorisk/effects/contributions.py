"""The joint effect of several constraints, and what each adds to the others."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from isorisk.effects.answers import Contribution, Effect, ProtocolEffect
from isorisk.effects.constraint_sets import ConstraintSet, together
from isorisk.effects.effect import estimate_effect
from isorisk.effects.estimators.ensemble import Posterior
from isorisk.effects.estimators.functional import FunctionalEffects
from isorisk.effects.interventions import Interventions
from isorisk.effects.weighting.adjustment import Adjustment
from isorisk.sample.sample import answerable

_ADDS_NOTHING = "Every past plan that met the others met this too, so the cohort cannot show what it adds."


def protocol_effect(interventions: Interventions, constraints: Sequence[ConstraintSet]) -> ProtocolEffect:
    """Without an ensemble the functional model answers every part, so that the parts can be compared."""

    def effect(asked: ConstraintSet) -> Effect:
        return estimate_effect(
            interventions.frame(asked, surface=isinstance(interventions.engine, Posterior))
        )

    joint, several = effect(together(constraints)), len(constraints) > 1
    contributions = [
        Contribution(
            constraint=one.text,
            alone=effect(one) if several else joint,
            added=_added(interventions, one, together([other for other in constraints if other is not one]))
            if several and joint.verdict != "unsupported"
            else None,
        )
        for one in constraints
    ]
    return ProtocolEffect(**interventions.labels, effect=joint, constraints=contributions)


def _added(interventions: Interventions, one: ConstraintSet, others: ConstraintSet) -> Effect:
    """The estimate is for all the patients; its support and doubly robust check are among those who met `others`."""
    joint = together([one, others])
    both, engine, whole = (
        joint.plans,
        interventions.for_organs(joint.organs).engine,
        interventions.for_organs(one.organs).adjustment,
    )
    known, rows = both.known & others.plans.known, np.flatnonzero(others.plans.met)
    asked = replace(interventions.frame(one, surface=False), met=both.met, known=known, warnings=())
    if answerable(known):
        among = Adjustment.of(whole.sample.subset(rows), whole.truncate)
        asked = replace(asked, met=one.plans.met[rows], known=one.plans.known[rows], adjustment=among)
    if isinstance(earlier := interventions.for_organs(others.organs).engine, Posterior) and isinstance(
        engine, Posterior
    ):
        before = earlier.ratio_beside(
            others.plans.met, others.plans.known, engine.contrast(both.met, both.known)
        )
        asked = replace(asked, headline=partial(engine.headline, both.met, both.known, before))
    elif isinstance(engine, FunctionalEffects):
        under = engine.under
        asked = replace(
            asked,
            standardise=lambda *_: (under(others.plans.met, known, whole), under(both.met, known, whole)),
        )
    effect = estimate_effect(asked)
    if effect.support.share_meeting == 1:
        return effect.model_copy(
            update={"reason": _ADDS_NOTHING, "reason_code": "adds_nothing", "warnings": [], "notices": []}
        )
    return effect
