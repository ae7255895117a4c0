"""What every estimator of an effect is asked, and the few calls that it answers.

There are three: the ensemble, the paper's surface, and the functional model. `Interventions` chooses among them, and
no other code asks which one it has.
"""

from dataclasses import dataclass
from typing import Literal, NamedTuple, Protocol, TypeAlias

from isorisk.arrays import Bools, Floats, Ints
from isorisk.effects.answers import OrganShift
from isorisk.effects.constraint_sets import OWN_ORGAN, ConstraintSet
from isorisk.effects.estimators.doubly_robust import DoublyRobust
from isorisk.effects.weighting.adjustment import Adjustment, Weighting
from isorisk.limits.sets import LimitData
from isorisk.results import Interval, ModelLabels

EstimatorName: TypeAlias = Literal["ensemble", "surface", "functional"]


class EffectLabels(ModelLabels):
    """The fields of an `Effect` that say what was asked."""

    constraint: str
    limits: list[LimitData]
    dose_gy: float | None
    volume: float | None
    other_organs: list[OrganShift]
    subgroup: list[str]


@dataclass(frozen=True, eq=False)
class Addition:
    """One limit imposed on top of others: the set `before` it, the set `after` it, and their adjustment."""

    before: ConstraintSet
    after: ConstraintSet
    adjustment: Adjustment

    @property
    def known(self) -> Bools:
        """The patients whose curves say whether they met both sets."""
        return self.before.plans.known & self.after.plans.known


@dataclass(frozen=True, eq=False)
class Intervention:
    """A question that is ready to be estimated.

    Attributes:
        met: By patient, whether the plan met the constraint. For a tilt, the chance that the plan is accepted.
        known: By patient, whether the curve says if it met the constraint.
        adjustment: How the plans that met it are made to stand for the cohort.
        estimator: What gives the headline numbers.
        labels: The fields that name the effect.
        warnings: What is known against the answer before it is worked out.
        remedy: What to ask instead, if some patients are not `known`.
        organs: The organs whose plans are redrawn, the model's own being 0.
        addition: Set when the effect is what one limit adds to others. `met`, `known` and `adjustment` are then
            among the plans that met the others, and serve the support and the doubly robust check.
        limits: The constraint or set. None for a tilt.
    """

    met: Bools | Floats
    known: Bools
    adjustment: Adjustment
    estimator: "Estimator"
    labels: EffectLabels
    warnings: tuple[str, ...] = ()
    remedy: str = ""
    organs: frozenset[int] = OWN_ORGAN
    addition: Addition | None = None
    limits: ConstraintSet | None = None


class Estimates(NamedTuple):
    """The numbers of an `Effect`. Those that the data cannot give are empty."""

    ntcp_observed: Interval
    ntcp_constrained: Interval = Interval()
    risk_ratio: Interval = Interval()
    risk_difference: Interval = Interval()
    model_based: Interval = Interval()
    doubly_robust: Interval = Interval()
    mean_change: Interval | None = None


class Scan(NamedTuple):
    """Point estimates for several limits. `benefit` is None where only a full effect can give the verdict."""

    risk_ratio: Floats
    ntcp: Floats
    benefit: Bools | None


class Estimator(Protocol):
    """Estimates the risk that a cohort would have had under an intervention."""

    @property
    def name(self) -> EstimatorName:
        """What an `Effect` gives as its `estimator`."""

    def observed_ntcp(self, intervention: Intervention) -> Interval:
        """The risk as treated, for an effect that has no other number."""

    def estimate(self, intervention: Intervention, weighting: Weighting, robust: DoublyRobust) -> Estimates:
        """Every number of an effect, given the intervention's weights and its doubly robust estimate."""

    def scan(self, weighting: Weighting, rows: Ints, adjustment: Adjustment) -> Scan:
        """The estimates for these rows of `weighting`, quickly enough to fill a map."""

    def for_search(self, intervention: Intervention, weighting: Weighting) -> tuple[float, Floats]:
        """The constrained NTCP, and draws of the risk ratio that show how it varies with other interventions'."""

    def simultaneous(
        self, intervention: Intervention, robust: DoublyRobust, critical_value: float
    ) -> tuple[Interval, Interval]:
        """The risk ratio and the constrained NTCP, with `critical_value` in place of 1.96 to allow for a search."""

    def warnings(self, of_model: tuple[str, ...]) -> tuple[str, ...]:
        """The warnings that go with each of its answers, given those `of_model`."""

    def advice(self, check: Interval) -> str:
        """What to tell a reader when the estimate lies outside the doubly robust interval, `check`."""
