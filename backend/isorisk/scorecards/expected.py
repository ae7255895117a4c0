"""What this patient's anatomy usually gets: the expected DVH, the goals it allows, and the best plans' risk."""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from isorisk.anatomy.distances import contradicted_targets, find_structure
from isorisk.dvh.curve import Dvh
from isorisk.dvh_model import BEST_QUANTILE, DvhModel, DvhPrediction, prediction
from isorisk.limits.goal import Goal
from isorisk.limits.goal_evaluation import PARTIAL_COURSE, evaluate_goal
from isorisk.limits.grammar import spares_organ
from isorisk.notices import InputError, Notice, StoreError
from isorisk.results import Interval
from isorisk.scorecards.card import DrawnCurve, DvhModelUsed, ExpectedDvh, GoalOutlook
from isorisk.scorecards.local_risks import info
from isorisk.scorecards.matching import Organ, Organs
from isorisk.scorecards.patient_plans import PatientPlan

_QUANTILES = np.linspace(0.025, 0.975, 20).tolist()
_LIKELY, _UNLIKELY = 0.5, BEST_QUANTILE
_FINEST_GY = 0.5

_NO_ANATOMY = Notice(
    "anatomy_needed",
    "Add the DICOM structure set, with its target named as a PTV, to see what this anatomy usually gets.",
)
_NOT_MIXED = Notice(
    "synthetic_not_used", "It was fitted to a synthetic cohort, and models of real ones apply."
)


@dataclass(frozen=True, eq=False)
class DvhCandidate:
    """A DVH model that a scorecard might use. It is loaded only if it applies."""

    about: DvhModelUsed
    load: Callable[[], DvhModel]

    @classmethod
    def of(cls, model: DvhModel) -> "DvhCandidate":
        about = DvhModelUsed(
            id=model.id,
            organ=model.organ,
            cohort_name=None,
            synthetic=model.synthetic,
            patients=len(model.prescription_gy),
            approval=None,
        )
        return cls(about, lambda: model)


@dataclass(frozen=True, eq=False)
class Expectation:
    """A DVH model's prediction for one organ in one plan."""

    about: DvhModelUsed
    predicted: DvhPrediction
    plan: PatientPlan

    @property
    def in_doubt(self) -> bool:
        return bool(self.predicted.warnings)

    @cached_property
    def best(self) -> Dvh:
        """A plan among the department's best."""
        return self._curve(BEST_QUANTILE)

    def outlook(self, goal: Goal) -> GoalOutlook | None:
        """How often such an anatomy's plans meet a goal that spares the organ. None where that cannot be told."""
        if self.in_doubt or goal.limits_risk or not spares_organ(goal.metric, goal.relation):
            return None

        def result(quantile: float) -> str:
            curve, plan = self._curve(quantile), self.plan
            return evaluate_goal(
                goal, curve, prescription_gy=plan.prescription_gy, fractions=plan.fractions
            ).result

        if result(0.5) == "cannot_tell":
            return None
        share = bisect_left(_QUANTILES, True, key=lambda quantile: result(quantile) != "pass") / len(
            _QUANTILES
        )
        if share >= _LIKELY:
            return GoalOutlook(verdict="likely", share_meeting=share)
        return GoalOutlook(verdict="possible" if share >= _UNLIKELY else "unlikely", share_meeting=share)

    def _curve(self, quantile: float) -> Dvh:
        """On fine bins, since a curve's widely spaced points would count as only bounding it."""
        curve = self.predicted.curve(quantile)
        dose_gy = np.union1d(np.arange(0, curve.max_gy, _FINEST_GY), [curve.max_gy, curve.max_gy + 1e-6])
        return replace(curve, dose_gy=dose_gy, volume=curve.volumes_at(dose_gy), warnings=())


class Expectations:
    """Every DVH model's predictions for a patient's plans, by organ."""

    def __init__(self, candidates: Sequence[DvhCandidate], organs: Organs, *, real_risks: bool) -> None:
        """`real_risks` says that a model of a real cohort is on the card, beside which no synthetic one stands."""
        self._by_organ: dict[Organ, list[Expectation | None]] = {}
        self.models: list[DvhModelUsed] = []
        for candidate in sorted(candidates, key=lambda each: each.about.synthetic):
            real = real_risks or any(not each.synthetic and not each.unused for each in self.models)
            unused = _NOT_MIXED if candidate.about.synthetic and real else self._add(candidate, organs)
            self.models.append(
                candidate.about.model_copy(update={"unused": info(unused) if unused else None})
            )

    def of(self, organ: Organ, plan: int) -> Expectation | None:
        return self._by_organ[organ][plan] if organ in self._by_organ else None

    def drawn(self, organ: Organ) -> list[ExpectedDvh | None]:
        found = self._by_organ.get(organ, [])
        return [None if each is None else expected_dvh(each.about, each.predicted) for each in found]

    def _add(self, candidate: DvhCandidate, organs: Organs) -> Notice | None:
        """Predict the model's organ in every plan. Returns why it gives nothing, if so."""
        organ = organs.find(candidate.about.organ)
        if organ is None or not any(plan.anatomy for plan in organ.plans):
            return _NO_ANATOMY
        if organ in self._by_organ:
            return Notice("other_model_used", f"Another DVH model of {organ.name} is used.")
        try:
            model = candidate.load()
        except StoreError as error:
            return error.notice
        found = [_expect(candidate.about, model, organ, k) for k in range(len(organ.plans))]
        if all(isinstance(each, Notice) for each in found):
            return next(each for each in found if isinstance(each, Notice))
        self._by_organ[organ] = [each if isinstance(each, Expectation) else None for each in found]
        return None


def predicted_organs(candidates: Sequence[DvhCandidate], plans: Sequence[PatientPlan]) -> list[str]:
    """The DVH models' organs that are worth matching: all of them, once any plan has an anatomy."""
    return [each.about.organ for each in candidates] if any(plan.anatomy for plan in plans) else []


def expected_dvh(about: DvhModelUsed, predicted: DvhPrediction) -> ExpectedDvh:
    lower, median, upper, best = (predicted.curve(each) for each in (0.05, 0.5, 0.95, BEST_QUANTILE))
    return ExpectedDvh(
        model_id=about.id,
        synthetic=about.synthetic,
        lower=_drawn(lower),
        median=_drawn(median),
        upper=_drawn(upper),
        best=_drawn(best),
        mean_gy=Interval(estimate=median.mean_gy, lower=lower.mean_gy, upper=upper.mean_gy),
        flags=list(map(info, predicted.warnings)),
    )


def _expect(about: DvhModelUsed, model: DvhModel, organ: Organ, k: int) -> Expectation | Notice:
    plan, curve = organ.plans[k], organ.curves[k]
    if curve is None:
        return organ.why_not(k)
    if curve.partial_course:
        return PARTIAL_COURSE
    if not plan.is_one_dose:
        return Notice(
            "not_one_dose", "Expected DVHs are of one physical dose, and not of a sum or a converted one."
        )
    if plan.anatomy is None:
        return _NO_ANATOMY
    if (found := find_structure(plan.anatomy, curve.structure, curve.volume_cc)) is None:
        text = (
            f"The structure set has no {curve.structure} of the size that the DVH states. Is it this plan's?"
        )
        return Notice("structure_unmatched", text)
    try:
        predicted = prediction(model, plan.anatomy, found)
    except InputError as error:
        return error.notice
    doubts = [
        each.reworded(f"{each} Correct its dose.") for each in contradicted_targets(plan.anatomy, plan.curves)
    ]
    doubts += [
        Notice(
            "target_dose_needed", f"No dose is known for {target.name}. Give it, or say that it is no target."
        )
        for target in plan.anatomy.targets
        if target.source is None
    ]
    return Expectation(about, replace(predicted, warnings=(*doubts, *predicted.warnings)), plan)


def _drawn(curve: Dvh) -> DrawnCurve:
    return DrawnCurve(dose_gy=curve.dose_gy.round(3).tolist(), volume=curve.volume.round(4).tolist())
