"""The joint effect of several constraints, by g-computation over the functional model.

Each patient's whole DVH is redrawn from those of similar patients whose plans met the set, and the functional
model's risk is averaged over the draws. Weighting the plans that met it takes that average exactly.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from isorisk.arrays import Bools, Floats, Ints
from isorisk.causal.adjustment import Adjustment
from isorisk.causal.effect import Question, answerable, estimate_effect
from isorisk.causal.results import Effect
from isorisk.causal.whole_plan.limits import Judged, together
from isorisk.causal.whole_plan.results import Contribution, ProtocolEffect


@dataclass(frozen=True, eq=False)
class GComputation:
    """`risks` and `counts` are fits x patients. Every answer carries `labels` and `warnings`."""

    risks: Floats
    counts: Ints
    adjustment: Adjustment
    labels: dict[str, Any]
    warnings: tuple[str, ...]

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
        known = constraint.known

        def standardise(met: Floats, adjustment: Adjustment) -> tuple[Floats, Floats]:
            return self._mean(self.counts * known), self._under(met, known)

        labels = self.labels | {"constraint": constraint.text}
        question = Question(constraint.met, known, labels, self.warnings + constraint.warnings)
        return estimate_effect(question, self.adjustment, standardise)

    def _added(self, one: Judged, others: Judged) -> Effect:
        """The estimate is for the whole cohort. Its support and doubly robust check are among plans that met the rest."""
        both, rows = together([one, others]), np.flatnonzero(others.met)
        known = both.known & others.known
        if not answerable(known):
            question = Question(both.met, known, self.labels | {"constraint": one.text})
            among = self.adjustment
        else:
            question = Question(one.met[rows], one.known[rows], self.labels | {"constraint": one.text})
            among = Adjustment.of(self.adjustment.sample.subset(rows), self.adjustment.truncate)
        effect = estimate_effect(
            question, among, lambda *_: (self._under(others.met, known), self._under(both.met, known))
        )
        if effect.support.share_meeting == 1:
            reason = (
                "Every past plan that met the others met this too, so the cohort cannot show what it adds."
            )
            return effect.model_copy(update={"reason": reason, "warnings": []})
        return effect

    def _under(self, met: Bools | Floats, known: Bools) -> Floats:
        return self._mean(self.adjustment.resampled_weights((met * known).astype(float), self.counts * known))

    def _mean(self, weights: Floats | Ints) -> Floats:
        with np.errstate(invalid="ignore"):
            return np.asarray(np.einsum("bi,bi->b", weights, self.risks) / weights.sum(axis=1))
