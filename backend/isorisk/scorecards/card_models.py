"""The models of one scorecard: which are used, which are passed over, and the row of risks that each gives."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from isorisk.assessment.guard.guard_findings import TrustItem
from isorisk.limits.goal import Goal
from isorisk.notices import CodedError, Notice
from isorisk.ntcp.new_plan import CONVENTIONAL_GY
from isorisk.ntcp.published.published_model import PublishedModel
from isorisk.scorecards.card import ModelUsed, PassedOver, RiskRow
from isorisk.scorecards.expected import DvhCandidate, predicted_organs
from isorisk.scorecards.local_risks import AppliedModel, info, local_row, unscored_row, with_red_items
from isorisk.scorecards.matching import Organs
from isorisk.scorecards.model_choice import Candidate, reasons_to_skip, rivals_passed_over
from isorisk.scorecards.patient_plans import PatientPlan
from isorisk.scorecards.published_choice import MatchedModel, choose_published
from isorisk.scorecards.published_risks import AppliedPublished, covered_locally, names_at_hand, published_row
from isorisk.scorecards.request import PatientQuestion
from isorisk.scorecards.rounding import with_risk_figures

_LOCAL_FIRST = Notice("local_model_used", "This organ has an approved model of your own patients.")
_UNRANKED = "One of the two plans is flagged, so they are not ranked."
_LARGE_PHASE = Notice(
    "outside_fractionation",
    "A phase has large fractions, and this model takes physical dose, so the risk may be too low.",
)


@dataclass(frozen=True)
class OnOffer:
    """What a scorecard may use. Lists of models have the newest first.

    Attributes:
        asked_for: The `local` models were named, so each gets a row whether or not it applies.
        not_enabled: Published models that a physicist could enable.
        own_names: The department's structure names, each with its organ.
        trust_of: What monitoring says of a published model.
    """

    local: Sequence[Candidate] = ()
    library: Sequence[PublishedModel] = ()
    dvh_models: Sequence[DvhCandidate] = ()
    asked_for: bool = True
    not_enabled: Sequence[PublishedModel] = ()
    own_names: dict[str, str] = field(default_factory=dict)
    trust_of: Callable[[PublishedModel], Sequence[TrustItem]] = lambda _: ()


class CardModels:
    """The models applied to one patient's plans.

    Attributes:
        local: The local models that could be loaded.
        entries: The published models that apply, and `published` those of them that have a row.
        scored: Each model that gave a row, with that row.
        rows: Those rows, and one for each model that could not be used.
    """

    def __init__(
        self,
        offer: OnOffer,
        plans: Sequence[PatientPlan],
        goals: Sequence[Goal],
        question: PatientQuestion,
        *,
        on_trial: bool,
    ) -> None:
        names = names_at_hand(plans, goals)
        fractions_gy = [dose_gy for plan in plans if (dose_gy := plan.fraction_gy)]
        choice = choose_published(offer.library, names, question.published, fractions_gy, question.prefer)
        rivals = {} if offer.asked_for else rivals_passed_over(offer.local, question.prefer, plans)
        current = [each for each in offer.local if each.about.id not in rivals]
        modelled = [name for each in current for name in each.organs] + predicted_organs(
            offer.dvh_models, plans
        )
        self.organs = Organs(plans, goals, modelled + [name for each in choice.chosen for name in each.names])
        skipped = (
            {}
            if offer.asked_for
            else reasons_to_skip(current, self.organs, question.prefer, on_trial=on_trial)
        )
        self.used = [_described(each, skipped.get(each.about.id)) for each in current]

        self.local: list[AppliedModel] = []
        self.scored: list[tuple[AppliedModel | AppliedPublished, RiskRow]] = []
        self.rows: list[RiskRow] = []
        for each in (each for each in current if each.about.id not in skipped):
            organs = list(map(self.organs.of_model, each.organs))
            try:
                applied = AppliedModel(each, each.load(), organs, plans, question.patient)
                self._add(applied, local_row(applied), plans)
                self.local.append(applied)
            except CodedError as error:
                self.rows.append(unscored_row(each, organs, error.notice))

        self.entries = [
            AppliedPublished(each, self.organs, plans, question.patient) for each in choice.chosen
        ]
        self.published, covered = self.entries, list[AppliedPublished]()
        if question.published.ids is None:
            covered = [
                e
                for e in covered_locally(self.entries, self.local)
                if e.matched.model.id not in question.prefer
            ]
            self.published = [each for each in self.entries if each not in covered and not each.left_out]
        for entry in self.published:
            row = published_row(entry, question.published)
            self._add(entry, with_red_items(row, offer.trust_of(entry.matched.model)), plans)

        in_use = {each.candidate.purpose.organ for each in self.local}
        local = [
            (each, rivals[each.about.id])
            for each in offer.local
            if each.about.id in rivals and each.purpose.organ in in_use
        ]
        local += [
            (each, why)
            for each in current
            if (why := skipped.get(each.about.id))
            and why.code == "synthetic_not_used"
            and self.organs.of_model(each.spec.organ).is_drawn
        ]
        published = {
            each.model.id: (each, why)
            for each, why in [*((e.matched, _LOCAL_FIRST) for e in covered), *choice.passed_over]
        }
        self.passed_over = [
            *(_local_passed(*each) for each in local),
            *(_published_passed(*each) for each in published.values()),
        ]
        self.could_be_enabled = bool(
            choose_published(offer.not_enabled, names, question.published, fractions_gy).chosen
        )

    def _add(
        self, applied: AppliedModel | AppliedPublished, row: RiskRow, plans: Sequence[PatientPlan]
    ) -> None:
        row = with_risk_figures(_with_doubts(row, plans))
        self.scored.append((applied, row))
        self.rows.append(row)


def _with_doubts(row: RiskRow, plans: Sequence[PatientPlan]) -> RiskRow:
    """A risk is flagged, and ranks no plans, where the dose is in doubt or its sum hides large fractions."""
    doubts = {plan.label: info(doubt) for plan in plans if (doubt := plan.doubt_on_dose)}
    converts = row.eqd2_alpha_beta or any(cell.conversion and cell.conversion.applied for cell in row.plans)
    for plan in (plan for plan in plans if plan.course.summed and not converts):
        if (plan.fraction_gy or 0) > CONVENTIONAL_GY[1]:
            doubts.setdefault(plan.label, info(_LARGE_PHASE))
    cells = [
        cell.model_copy(update={"flags": [doubts[cell.plan], *cell.flags]})
        if cell.plan in doubts and cell.ntcp.estimate is not None
        else cell
        for cell in row.plans
    ]
    differences = [
        each.model_copy(update={"verdict": "extrapolated", "reason": _UNRANKED})
        if {each.plan, each.reference} & doubts.keys()
        else each
        for each in row.differences
    ]
    return row.model_copy(update={"plans": cells, "differences": differences})


def _described(candidate: Candidate, unused: Notice | None) -> ModelUsed:
    return candidate.about.model_copy(update={"unused": info(unused) if unused else None})


def _local_passed(candidate: Candidate, why: Notice) -> PassedOver:
    about = candidate.about
    name = f"{about.endpoint}, from {about.cohort_name}" if about.cohort_name else about.endpoint
    name += f", for {candidate.spec.where}" if candidate.spec.where else ""
    return PassedOver(id=about.id, source="local", organ=about.organ, name=name, reason=info(why))


def _published_passed(matched: MatchedModel, why: Notice) -> PassedOver:
    model = matched.model
    return PassedOver(
        id=model.id, source="published", organ=model.organs[0].name, name=model.name, reason=info(why)
    )
