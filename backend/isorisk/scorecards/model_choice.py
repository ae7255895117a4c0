"""Which models a scorecard uses: one for each endpoint, and never a synthetic one beside a real one."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass

from isorisk.assessment.guard.guard_findings import Trust
from isorisk.dvh.structure_names import organ_key
from isorisk.model import Model
from isorisk.notices import CodedError, Notice
from isorisk.sample.fractionation import stored_fractionation
from isorisk.sample.purpose import Purpose
from isorisk.sample.spec import FitSpec
from isorisk.scorecards.card import ModelUsed
from isorisk.scorecards.matching import Organs
from isorisk.scorecards.patient_plans import PatientPlan

_NOT_MIXED = Notice(
    "synthetic_not_used", "It was fitted to a synthetic cohort, and models of real ones apply."
)
_SUITED = "suits the plans' fractionation"
_NOT_FOR_PATIENTS = Notice(
    "synthetic_not_used", "It was fitted to a synthetic cohort, and these plans are not."
)


@dataclass(frozen=True, eq=False)
class Candidate:
    """A stored or given model that a scorecard might use. It is loaded only if it applies."""

    about: ModelUsed
    spec: FitSpec
    load: Callable[[], Model]
    trust: Callable[[], Trust]

    @classmethod
    def of(cls, model: Model) -> "Candidate":
        about = ModelUsed(
            id=model.id,
            organ=model.spec.organ,
            endpoint=model.endpoint,
            cohort_name=None,
            synthetic=model.fitted.sample.synthetic,
            approval=None,
        )
        return cls(about, model.spec, lambda: model, lambda: model.trust(calibration=False))

    @property
    def organs(self) -> tuple[str, ...]:
        return self.spec.organ, *self.spec.other_organs

    @property
    def purpose(self) -> Purpose:
        """What makes two models rivals on a scorecard.

        A scorecard matches organs by their synonyms too, and has one row whatever the contours' axis.
        """
        own = Purpose.of(self.spec, self.about.synthetic)
        return own._replace(organ=organ_key(self.spec.organ), volume_axis="")

    @property
    def unapproved(self) -> bool:
        return self.about.approval is not None and self.about.approval.state != "approved"

    def suits(self, plans: Sequence[PatientPlan]) -> bool:
        """False where its cohort is known to have had other fractions than one of these plans."""
        try:
            schedules = stored_fractionation(self.load().report.details)
        except CodedError:
            return False
        return schedules is None or all(schedules.covers(plan.fractions, plan.fraction_gy) for plan in plans)


def reasons_to_skip(
    newest_first: Sequence[Candidate], organs: Organs, prefer: Collection[str], *, on_trial: bool
) -> dict[str, Notice]:
    """By id, the models that get no row. `on_trial` says that the plans or the protocol are synthetic."""
    skipped = {}
    for each in newest_first:
        if not (organ := organs.of_model(each.spec.organ)).is_drawn:
            skipped[each.about.id] = organ.why_not(0)
    has_real = any(not each.about.synthetic and each.about.id not in skipped for each in newest_first)
    for each in newest_first:
        if each.about.synthetic and each.about.id not in prefer and (has_real or not on_trial):
            skipped[each.about.id] = _NOT_MIXED if has_real else _NOT_FOR_PATIENTS
    return skipped


def rivals_passed_over(
    newest_first: Sequence[Candidate], prefer: Collection[str], plans: Sequence[PatientPlan]
) -> dict[str, Notice]:
    """By id, the models that give way to another of their endpoint: the planner's choice, else the approved one,
    else the newest that suits the plans' fractionation. Of two that are approved, the one on relative volumes is used.
    """

    def rank(each: Candidate) -> tuple[bool, bool, bool]:
        in_cc = not each.unapproved and each.spec.volume_axis != "relative"
        return each.about.id not in prefer, each.unapproved, in_cc

    left, passed = sorted(newest_first, key=rank), {}
    while left:
        rivals = [each for each in left if each.purpose.same_as(left[0].purpose)]
        level = [each for each in rivals if rank(each) == rank(left[0])]
        # A model must be loaded to tell its fractionation, so no more are asked than need be.
        winner = next((each for each in level if len(level) == 1 or each.suits(plans)), level[0])
        for each in (each for each in rivals if each is not winner):
            whys = ("you chose", "is approved", "is on relative volumes")
            otherwise = _SUITED if each in level[: level.index(winner)] else "is newer"
            why = next(
                (w for w, a, b in zip(whys, rank(winner), rank(each), strict=True) if a != b), otherwise
            )
            passed[each.about.id] = Notice(
                "other_model_used", f"Another model of this endpoint is used, which {why}."
            )
        left = [each for each in left if each not in rivals]
    return passed
