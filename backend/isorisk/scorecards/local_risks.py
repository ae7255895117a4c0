"""A local model's row: the headline of `WholePlan.compare`, for the plans that it can score."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from isorisk.assessment.guard.guard_findings import TrustItem
from isorisk.dvh.curve import Dvh
from isorisk.dvh.eqd2 import why_not_on_scale
from isorisk.model import Model
from isorisk.notices import Notice
from isorisk.ntcp.new_plan import MetricChoice
from isorisk.ntcp.plan_predictions import PlanComparison, PlanRisk
from isorisk.results import NoticeInfo
from isorisk.scorecards.card import DrawnCurve, RiskCell, RiskDifference, RiskRow
from isorisk.scorecards.matching import Organ
from isorisk.scorecards.model_choice import Candidate
from isorisk.scorecards.needs import Answers, CovariateInput, covariate_inputs, why_unanswered
from isorisk.scorecards.patient_plans import PatientPlan
from isorisk.whole_plans import whole_plan

_NO_METRICS = MetricChoice(doses_gy=(), volumes=())
_NOT_TRUSTED = "This model has a red item in its trust summary, so it ranks no plans."
_EXTRAPOLATED = "One of the two plans is flagged, so the interval does not hold all the uncertainty."


def info(notice: Notice) -> NoticeInfo:
    return NoticeInfo(**notice.plain())


@dataclass(frozen=True, eq=False)
class AppliedModel:
    """A model with this patient's answers and plans. `organs` are in the model's order."""

    candidate: Candidate
    model: Model
    organs: Sequence[Organ]
    plans: Sequence[PatientPlan]
    answers: Answers

    @cached_property
    def inputs(self) -> list[CovariateInput]:
        return covariate_inputs(self.model, self.answers)

    @cached_property
    def patient(self) -> dict[str, bool | float | str]:
        given = {each.name: self.answers[each.key] for each in self.inputs if each.key}
        return {name: value for name, value in given.items() if value is not None}

    @property
    def is_averaged(self) -> bool:
        """Whether a covariate is unknown, so that the risks are averages over its values."""
        return any(each.unknown for each in self.inputs)

    def curves(self, plan: int) -> dict[str, Dvh]:
        pairs = zip(self.candidate.organs, self.organs, strict=True)
        return {name: curve for name, organ in pairs if (curve := organ.curves[plan])}

    def obstacle(self, plan: int) -> Notice | None:
        if lacking := next((organ for organ in self.organs if organ.curves[plan] is None), None):
            return lacking.why_not(plan)
        sample, fractions = self.model.fitted.sample, self.plans[plan].fractions
        pairs = zip((sample, *sample.others.values()), self.curves(plan).values(), strict=True)
        unscaled = (why_not_on_scale(curve, fractions, own.eqd2_alpha_beta) for own, curve in pairs)
        return why_unanswered(self.inputs) or next(filter(None, unscaled), None)

    def compare(self, plans: Sequence[Mapping[str, Dvh]], fractions: Sequence[int | None]) -> PlanComparison:
        # A structure that is named as another organ is here only because it was chosen.
        return whole_plan(self.model).compare(
            plans, self.patient, fractions=fractions, metrics=_NO_METRICS, checks=False, any_structure=True
        )


def local_row(applied: AppliedModel) -> RiskRow:
    model, plans = applied.model, applied.plans
    obstacles = [applied.obstacle(k) for k in range(len(plans))]
    cells = {k: RiskCell(plan=plans[k].label, reason=info(why)) for k, why in enumerate(obstacles) if why}
    scored = [k for k in range(len(plans)) if k not in cells]
    differences, warnings, estimator = [], [], None
    if scored:
        found = applied.compare([applied.curves(k) for k in scored], [plans[k].fractions for k in scored])
        estimator = found.estimator
        warnings = [
            each.notice() for each in found.notices if each.code not in ("other_organ", "structures_differ")
        ]
        label = {risk.label: plans[k].label for k, risk in zip(scored, found.plans, strict=True)}
        for k, risk in zip(scored, found.plans, strict=True):
            cells[k] = _cell(plans[k].label, risk, found, applied.curves(k)[model.spec.organ])
        differences = [
            RiskDifference(
                plan=label[each.plan],
                reference=label[each.reference],
                difference=getattr(each.difference, estimator),
                verdict=each.verdict,
                reason=_EXTRAPOLATED if each.verdict == "extrapolated" else each.reason,
            )
            for each in found.differences
        ]
    row = RiskRow(
        source="local",
        model_id=model.id,
        endpoint=model.endpoint,
        organs=[organ.name for organ in applied.organs],
        estimator=estimator,
        synthetic=applied.candidate.about.synthetic,
        draft=applied.candidate.unapproved,
        eqd2_alpha_beta=model.fitted.sample.eqd2_alpha_beta,
        plans=[cells[k] for k in range(len(plans))],
        differences=differences,
        warnings=list(warnings),
    )
    return with_red_items(row, applied.candidate.trust().items)


def with_red_items(row: RiskRow, trust: Sequence[TrustItem]) -> RiskRow:
    """A row with its model's red items. If it has any, it ranks no plans."""
    if not (red_items := [item for item in trust if item.status == "red"]):
        return row
    unranked = {"verdict": "inconclusive", "reason": _NOT_TRUSTED}
    differences = [
        each.model_copy(update=unranked) if each.verdict in ("lower", "higher") else each
        for each in row.differences
    ]
    return row.model_copy(update={"red_items": red_items, "differences": differences})


def unscored_row(candidate: Candidate, organs: Sequence[Organ], why: Notice) -> RiskRow:
    """The row of a model that cannot be used at all."""
    return RiskRow(
        source="local",
        model_id=candidate.about.id,
        endpoint=candidate.about.endpoint,
        organs=[organ.name for organ in organs],
        synthetic=candidate.about.synthetic,
        draft=candidate.unapproved,
        plans=[RiskCell(plan=plan.label, reason=info(why)) for plan in organs[0].plans],
        warnings=[],
    )


def _cell(label: str, risk: PlanRisk, found: PlanComparison, curve: Dvh) -> RiskCell:
    if risk.refusal:
        return RiskCell(plan=label, reason=NoticeInfo(code=risk.flag_codes[0], text=risk.refusal))
    organ_size = curve.volume_cc if found.volume_unit == "cc" and curve.volume_cc else 1.0
    converted = found.dose_label != "Gy"
    return RiskCell(
        plan=label,
        ntcp=getattr(risk.ntcp, found.estimator),
        flags=[
            NoticeInfo(code=code, text=text) for code, text in zip(risk.flag_codes, risk.flags, strict=True)
        ],
        eqd2=DrawnCurve(dose_gy=risk.dose_gy, volume=[each / organ_size for each in risk.volume])
        if converted
        else None,
    )
