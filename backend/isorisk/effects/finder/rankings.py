"""The two ways of ranking limits: by plans like those that met them, and by re-planning to them.

Each scores one limit or set in full, and screens thousands of sets roughly, so that only the promising ones are scored.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from isorisk.arrays import Bools, Floats, Ints
from isorisk.effects.answers import Effect, Question, Verdict
from isorisk.effects.constraint_sets import ConstraintSet, SetMember
from isorisk.effects.interventions import Interventions
from isorisk.effects.replanning.answer import share_passing
from isorisk.ntcp.training import organ_doses
from isorisk.results import Interval
from isorisk.wording import whole_percent

# As a share of the prescription.
_BATH = 0.25


@dataclass(frozen=True, eq=False)
class Candidate:
    """A limit or a set that was scored in full.

    Attributes:
        limits: The limit or set.
        ntcp: The risk under it.
        share: The share of plans that met it, or that would pass it.
        upper: A rough upper limit of its risk ratio, with no allowance for the search.
        draws: How chance moves its risk ratio, in draws that are paired with every other candidate's.
        passes: By case, whether the plan met it or would pass.
        relief: For re-planning, by case: the risk after it over the risk before.
    """

    limits: ConstraintSet
    ntcp: float
    share: float
    upper: float
    draws: Floats
    passes: Bools
    relief: Floats | None = None

    @property
    def size(self) -> int:
        return len(self.limits.members)

    @cached_property
    def metrics(self) -> frozenset[tuple[int, str]]:
        """For each of its limits, the organ and the quantity that is limited."""
        return frozenset((each.organ, each.limit.text.partition(" <=")[0]) for each in self.limits.members)


class Answer(NamedTuple):
    """The part of an effect that a ranking goes by."""

    ntcp: Interval
    risk_ratio: Interval
    share: float | None
    verdict: Verdict
    reason: str
    at_most: bool = False
    cautions: Sequence[str] = ()


def answer_of(effect: Effect, by: Question) -> Answer:
    if by == "replanning" and (own := effect.replanned):
        return Answer(
            own.ntcp, own.risk_ratio, own.share_meeting, own.verdict, own.reason, own.at_most, own.warnings
        )
    return Answer(
        effect.ntcp_constrained,
        effect.risk_ratio,
        effect.support.share_meeting,
        effect.verdict,
        effect.reason,
    )


class Ranking(ABC):
    """One of the two answers, as the finder needs it. A case is a plan, or a plan in one scenario of re-planning."""

    by: Question

    def __init__(self, interventions: Interventions) -> None:
        self.interventions = interventions

    @property
    @abstractmethod
    def patients(self) -> Ints:
        """Each case's patient."""

    @abstractmethod
    def score(self, limits: ConstraintSet) -> Candidate | None:
        """None where the data cannot answer."""

    @abstractmethod
    def screen(self, base: Candidate, added: Sequence[Candidate]) -> tuple[Floats, Floats]:
        """For a set with each of some single limits added: a rough risk ratio, NaN without support, and the share."""

    @abstractmethod
    def passes(self, limits: ConstraintSet) -> Bools:
        """By case, whether the plan met a limit or would pass it, with or without support."""

    @abstractmethod
    def simultaneous(self, limits: ConstraintSet, effect: Effect, z: float) -> tuple[Interval, Interval]:
        """The risk ratio and the NTCP, with `z` in place of 1.96."""

    @abstractmethod
    def share_in_words(self, share: float, plans: str = "plans") -> str:
        """Such as `40% of plans met`, to be followed by the limit or by `it`."""


class PastPlans(Ranking):
    by = "past_plans"

    def __init__(self, interventions: Interventions) -> None:
        super().__init__(interventions)
        self.plan_risks = cache(self._plan_risks)

    @property
    def patients(self) -> Ints:
        return np.arange(self.interventions.fitted.sample.size)

    def score(self, limits: ConstraintSet) -> Candidate | None:
        plans = limits.plans
        weighting = self.interventions.for_organs(limits.organs).adjustment.weigh(plans.met, plans.known)
        if not weighting.overlap.supported[0] or weighting.everyone_met:
            return None
        intervention = self.interventions.frame(limits)
        ntcp, draws = intervention.estimator.for_search(intervention, weighting)
        share = plans.met.sum() / plans.known.sum()
        return Candidate(limits, ntcp, share, _upper(draws), draws.astype(np.float32), plans.met)

    def screen(self, base: Candidate, added: Sequence[Candidate]) -> tuple[Floats, Floats]:
        met = base.passes & np.array([each.passes for each in added])
        ratio, organs = (
            np.full(len(added), np.nan),
            [base.limits.organs | each.limits.organs for each in added],
        )
        for named in set(organs):
            rows = np.flatnonzero([each == named for each in organs])
            adjustment, risks = self.interventions.for_organs(named).adjustment, self.plan_risks(named)
            weighting = adjustment.weigh(met[rows], np.ones(met[rows].shape, dtype=bool))
            ratio[rows] = np.where(
                weighting.overlap.supported, weighting.weights @ risks / risks.sum(), np.nan
            )
        return ratio, met.mean(axis=1)

    def passes(self, limits: ConstraintSet) -> Bools:
        return limits.plans.met

    def simultaneous(self, limits: ConstraintSet, effect: Effect, z: float) -> tuple[Interval, Interval]:
        intervention = self.interventions.frame(limits)
        adjustment = intervention.adjustment
        robust = adjustment.doubly_robust(adjustment.weigh(intervention.met, intervention.known))
        return intervention.estimator.simultaneous(intervention, robust, z)

    def share_in_words(self, share: float, plans: str = "plans") -> str:
        return f"{whole_percent(share)} of {plans} met"

    def _plan_risks(self, organs: frozenset[int]) -> Floats:
        """By patient, the risk of their curves of these organs in a patient who is otherwise average."""
        fitted, ensemble = self.interventions.fitted, self.interventions.plan_models().ensemble_for_replanning
        doses = organ_doses(fitted.sample)
        own, others = (ensemble.dose_terms(doses, each) for each in (organs, set(range(len(doses))) - organs))
        average = (ensemble.offsets(fitted.values) + others).mean(axis=1, keepdims=True)
        link = ensemble.link(fitted.values[:1], fitted.sample.endpoint)
        return np.asarray(link.risks(average + own).mean(axis=0))


class Replanned(Ranking):
    by = "replanning"

    def __init__(self, interventions: Interventions) -> None:
        super().__init__(interventions)
        self._replanning = interventions.replanning
        self._before = self._replanning.replanner.risks_by_case()

    @property
    def patients(self) -> Ints:
        return self._replanning.replanner.floors(0).patient

    def score(self, limits: ConstraintSet) -> Candidate | None:
        replanner = self._replanning.replanner
        if self._replanning.lacking_support(limits) or any(map(self._in_bath, limits.members)):
            return None
        intervention, change = self.interventions.frame(limits), replanner.change(limits)
        ratios, observed = replanner.ratios(change), intervention.estimator.observed_ntcp(intervention)
        return Candidate(
            limits,
            (observed.estimate or 0) * float(ratios.plain.mean()),
            share_passing(limits, change),
            _upper(ratios.with_costs),
            replanner.luck(ratios).astype(np.float32),
            np.all([each.passes for each in change.pushed.values()], axis=0),
            (replanner.risks_by_case(change) / self._before).astype(np.float32),
        )

    def screen(self, base: Candidate, added: Sequence[Candidate]) -> tuple[Floats, Floats]:
        # Limits on one organ push a plan along one path, so the strictest decides. Another organ's gain adds.
        own, relief = np.asarray(base.relief), np.array([each.relief for each in added])
        same_organ = np.array([[each.limits.organs <= base.limits.organs] for each in added])
        together = np.where(same_organ, np.minimum(own, relief), own * relief)
        passes = base.passes & np.array([each.passes for each in added])
        return together @ self._before / self._before.sum(), passes.mean(axis=1)

    def passes(self, limits: ConstraintSet) -> Bools:
        (member,) = limits.members
        return self._replanning.replanner.floors(member.organ).push([member]).passes

    def simultaneous(self, limits: ConstraintSet, effect: Effect, z: float) -> tuple[Interval, Interval]:
        return self._replanning.simultaneous(limits, effect.ntcp_observed, z)

    def share_in_words(self, share: float, plans: str = "plans") -> str:
        return f"{whole_percent(share)} of {plans} would pass"

    def _in_bath(self, member: SetMember) -> bool:
        """A limit on the low-dose bath would be credited with cooling the whole organ, which no optimiser need do."""
        prescription_gy = np.median(self._replanning.replanner.reach(member.organ).target_gy.max(axis=1))
        return member.limit.kind == "V" and bool(member.limit.dose_gy < _BATH * prescription_gy)


def _upper(draws: Floats) -> float:
    return float(np.quantile(draws, 0.95))
