"""The joint effect of several constraints, by g-computation over the functional model.

Each patient's whole DVH is redrawn from those of similar patients whose plans met the set, and the outcome
model's risk is averaged over the draws. Weighting the plans that met it takes that average exactly.

The outcome model is the functional model plus a shrunken step for having met the set. Log-odds that are linear
in the DVH cannot follow a threshold or a hot spot, and without the step that bias would stay in any size of cohort.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from isorisk.arrays import Bools, Floats, Ints
from isorisk.effects.constraint_sets import Judged, together
from isorisk.effects.effect import Intervention, estimate_effect
from isorisk.effects.results import Contribution, Effect, ProtocolEffect
from isorisk.effects.weighting.adjustment import Adjustment
from isorisk.ntcp.plan_models import PlanModels
from isorisk.sample.sample import answerable

# The step's prior deviation is 0.3 in log-odds, which about ten events among the plans that met the set outweigh.
_STEP_RIDGE = 1 / 0.3**2
_NEWTON_STEPS = 3


@dataclass(frozen=True, eq=False)
class GComputation:
    """The functional model's `risks`, its `weights` and the `counts` are fits x patients.

    Every answer carries `labels` and `warnings`.
    """

    risks: Floats
    weights: Floats
    counts: Ints
    adjustment: Adjustment
    labels: dict[str, Any]
    warnings: tuple[str, ...]
    _worked_out: dict[bytes, Floats] = field(default_factory=dict)

    @classmethod
    def of(cls, models: PlanModels, adjustment: Adjustment, labels: dict[str, Any]) -> "GComputation":
        training = models.training
        risks = models.functional.risks(training.doses, training.covariates)
        return cls(risks, training.weights, models.counts, adjustment, labels, tuple(models.warnings))

    def protocol(self, constraints: Sequence[Judged]) -> ProtocolEffect:
        joint = self.effect(together(constraints))
        several = len(constraints) > 1
        contributions = [
            Contribution(
                constraint=one.text,
                alone=self.effect(one) if several else joint,
                added=self._added(one, together([other for other in constraints if other is not one]))
                if several and joint.verdict != "unsupported"
                else None,
            )
            for one in constraints
        ]
        return ProtocolEffect(**self.labels, effect=joint, constraints=contributions)

    def effect(self, constraint: Judged) -> Effect:
        met, known = constraint.plans.met, constraint.plans.known
        labels = self.labels | {"constraint": constraint.text}
        intervention = Intervention(met, known, labels, self.warnings + constraint.warnings)
        return estimate_effect(
            intervention, self.adjustment, lambda *_: (self._under(known, known), self._under(met, known))
        )

    def _added(self, one: Judged, others: Judged) -> Effect:
        """The estimate is for the whole cohort; its support and doubly robust check are among `others.plans.met`."""
        both, rows = together([one, others]), np.flatnonzero(others.plans.met)
        known, labels = both.plans.known & others.plans.known, self.labels | {"constraint": one.text}
        if answerable(known):
            intervention = Intervention(one.plans.met[rows], one.plans.known[rows], labels)
            among = Adjustment.of(self.adjustment.sample.subset(rows), self.adjustment.truncate)
        else:
            intervention, among = Intervention(both.plans.met, known, labels), self.adjustment
        effect = estimate_effect(
            intervention,
            among,
            lambda *_: (self._under(others.plans.met, known), self._under(both.plans.met, known)),
        )
        if effect.support.share_meeting == 1:
            reason = (
                "Every past plan that met the others met this too, so the cohort cannot show what it adds."
            )
            return effect.model_copy(update={"reason": reason, "warnings": [], "notices": []})
        return effect

    def _under(self, met: Bools, known: Bools) -> Floats:
        """By fit: the mean risk when every plan is redrawn from those that `met` a set."""
        met = met & known
        key = met.tobytes() + known.tobytes()
        if key not in self._worked_out:
            drawn = self.adjustment.resampled_weights(met.astype(float), self.counts * known)[:, met]
            risks = _stepped(
                self.risks[:, met], self.adjustment.sample.endpoint.outcome[met], self.weights[:, met]
            )
            with np.errstate(invalid="ignore"):
                self._worked_out[key] = np.einsum("bi,bi->b", drawn, risks) / drawn.sum(axis=1)
        return self._worked_out[key]


def _stepped(risks: Floats, outcome: Floats, weights: Floats) -> Floats:
    """The risks with one step in log-odds per fit, from a ridge regression that takes them as its offset."""
    step, stepped = np.zeros(len(risks)), risks
    for _ in range(_NEWTON_STEPS):
        expected = weights * stepped
        score = weights @ outcome - expected.sum(axis=1) - _STEP_RIDGE * step
        step += score / (np.einsum("bi,bi->b", expected, 1 - stepped) + _STEP_RIDGE)
        raised = risks * np.exp(step)[:, None]
        stepped = raised / (1 - risks + raised)
    return stepped
