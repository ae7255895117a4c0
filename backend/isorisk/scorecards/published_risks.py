"""A library model's row: a risk with no interval, the conversion that was applied, and whose model it is."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

from isorisk.cohort.variables import find_name
from isorisk.dvh.curve import Dvh
from isorisk.dvh.structure_names import match_structure
from isorisk.limits.goal import Goal
from isorisk.notices import InputError, Notice, listed
from isorisk.ntcp.published.forms import BASELINE, PatientInput
from isorisk.ntcp.published.patient import read_answer
from isorisk.ntcp.published.protons import ProtonComparison, compare_risks, dutch_models
from isorisk.ntcp.published.published_model import PublishedRisk
from isorisk.readers.faults import bad_option
from isorisk.results import Interval
from isorisk.scorecards.card import (
    NeedUse,
    PublishedAbout,
    RiskCell,
    RiskDifference,
    RiskRow,
)
from isorisk.scorecards.local_risks import AppliedModel, info
from isorisk.scorecards.matching import Organ, Organs
from isorisk.scorecards.needs import Answers, CovariateInput
from isorisk.scorecards.patient_plans import PatientPlan
from isorisk.scorecards.published_choice import MatchedModel, PublishedChoices

_LEAST_DIFFERENCE = 0.01
_EXTRAPOLATING = {"outside_fractionation", "cut_short", "outside_dose_grid", "extreme_volume"}
_NOT_VALIDATED = Notice("not_validated_here", "A published model, not validated here. It gives no interval.")
_NO_BASELINE = Notice(
    "input_needed", "This is a relative risk. Give the patient's baseline risk.", inputs=[BASELINE]
)
_REASONS = {
    "extrapolated": "One of the two plans is outside what the model knows, so they are not ranked.",
    "inconclusive": "The model's two risks lie within one point, and it gives no interval.",
}


def names_at_hand(plans: Sequence[PatientPlan], goals: Sequence[Goal]) -> list[str]:
    """The organs that a structure was chosen for, those that a goal finds by any name, and every structure."""
    drawn = [name for plan in plans for name in (*(curve.structure for curve in plan.curves), *plan.unread)]
    chosen = [organ for plan in plans for organ, choice in plan.structures.items() if choice is not None]
    # A second spelling of a structure that is drawn would look like a rival to it.
    aliased = [
        g.structure
        for g in goals
        if not match_structure(g.structure, drawn) and any(match_structure(name, drawn) for name in g.aliases)
    ]
    return list(dict.fromkeys([*chosen, *aliased, *drawn]))


@dataclass(frozen=True, eq=False)
class AppliedPublished:
    """A library model with this patient's answers and plans."""

    matched: MatchedModel
    organs: Organs
    plans: Sequence[PatientPlan]
    answers: Answers

    @cached_property
    def inputs(self) -> list[CovariateInput]:
        """The model's patient inputs. An organ's volume is asked for only where a curve lacks it."""
        found = []
        for each in self.matched.model.inputs:
            key = find_name(each.name, self.answers)
            if key or not each.organ or not self._has_volume(each.organ):
                use = NeedUse(
                    model_id=self.matched.row_id,
                    levels=each.levels or (["no", "yes"] if each.kind == "yes/no" else []),
                )
                found.append(self._input(each, use, key))
        return found

    @cached_property
    def risks(self) -> list[PublishedRisk | Notice]:
        return [self.risk(k, {}) for k in range(len(self.plans))]

    @property
    def left_out(self) -> bool:
        first = self.organs.of_model(self.matched.names[0])
        return all(match.status == "left_out" for match in first.matches)

    def _input(self, asked: PatientInput, use: NeedUse, key: str | None) -> CovariateInput:
        value = None if key is None else self.answers[key]
        if value is None or not str(value).strip():
            return CovariateInput(asked.name, asked.kind, use, key, "missing")
        try:
            read_answer(asked, value)
        except InputError:
            return CovariateInput(asked.name, asked.kind, use, key, "refused")
        return CovariateInput(asked.name, asked.kind, use, key, "given")

    def _has_volume(self, organ: str) -> bool:
        curves = (self.organs.of_model(name).curves for name in self.matched.matches[organ].names)
        return all(any(curve.volume_cc for curve in own if curve) or not any(own) for own in curves)

    def risk(self, k: int, instead: Mapping[Organ, Dvh]) -> PublishedRisk | Notice:
        """The risk of plan `k`, with some organs' curves replaced by those in `instead`."""
        used = {}
        for name in self.matched.names:
            organ = self.organs.of_model(name)
            if (curve := instead.get(organ, organ.curves[k])) is None:
                return organ.why_not(k)
            # A patient's organ is as large in one plan as in another, and some exports leave its volume out.
            sizes = (each.volume_cc for each in (curve, *organ.curves) if each and each.volume_cc)
            used[name] = replace(curve, volume_cc=next(sizes, None))
        chosen = {
            organ: [used[n].structure for n in match.names] for organ, match in self.matched.matches.items()
        }
        taken = {curve.structure: curve for curve in used.values()}
        curves = [*taken.values(), *(curve for curve in self.plans[k].curves if curve.structure not in taken)]
        patient = {
            each.name: self.answers[each.key] for each in self.inputs if each.key and each.status != "missing"
        }
        try:
            return self.matched.model.risks(curves, patient, self.plans[k].fractions, chosen)[0]
        except InputError as error:
            return error.notice


def covered_locally(
    entries: Sequence[AppliedPublished], local: Sequence[AppliedModel]
) -> list[AppliedPublished]:
    """The published models whose organs have an approved local model of a real cohort."""
    real = [each for each in local if not each.candidate.unapproved and not each.candidate.about.synthetic]
    covered = [name for each in real for name in (each.organs[0].name, each.model.spec.organ)]
    return [each for each in entries if each.matched.is_for(covered)]


def published_inputs(
    entries: Sequence[AppliedPublished], shown: Sequence[AppliedPublished], choices: PublishedChoices
) -> list[CovariateInput]:
    """The patient inputs to ask for.

    The Dutch comparison needs its models' inputs even where a local model takes their row.
    """
    dutch = {model.id for _, model in dutch_models(choices.postoperative)}
    has_all_four = dutch <= {each.matched.row_id for each in entries}
    return [
        one
        for each in entries
        if each in shown or (has_all_four and each.matched.row_id in dutch)
        for one in each.inputs
    ]


def published_row(applied: AppliedPublished, choices: PublishedChoices) -> RiskRow:
    matched, model = applied.matched, applied.matched.model
    cells = [_cell(applied, k) for k in range(len(applied.plans))]
    warnings = [*model.cautions] if model.provenance else [_NOT_VALIDATED, *model.cautions]
    if model.site and model.site != choices.site:
        text = f"This model comes from {model.site} plans. Check that it applies to this patient."
        warnings.append(Notice("site_assumed", text, site=model.site))
    scored = [cell for cell in cells if cell.ntcp.estimate is not None]
    return RiskRow(
        source="published",
        model_id=matched.row_id,
        endpoint=model.endpoint,
        organs=[applied.organs.of_model(name).name for name in matched.names],
        estimator=model.formula.form,
        synthetic=bool(model.provenance and model.provenance.synthetic),
        published=PublishedAbout(
            **model.model_dump(include=set(PublishedAbout.model_fields)), standing=model.standing
        ),
        plans=cells,
        differences=[_difference(later, earlier) for earlier, later in combinations(scored, 2)],
        warnings=list(warnings),
    )


def _cell(applied: AppliedPublished, k: int) -> RiskCell:
    risk, label = applied.risks[k], applied.plans[k].label
    if isinstance(risk, Notice):
        return RiskCell(plan=label, reason=info(risk))
    on_row = {each.code for each in applied.matched.model.cautions}
    stand_ins = [
        info(warning)
        for match in applied.matched.matches.values()
        for warning in match.warnings
        if applied.organs.of_model(match.names[0]).matches[k].status != "chosen"
    ]
    return RiskCell(
        plan=label,
        ntcp=Interval(estimate=risk.ntcp),
        reason=info(_NO_BASELINE) if risk.ntcp is None else None,
        flags=[*stand_ins, *(each for each in risk.notices if each.code not in on_row)],
        conversion=risk.conversion,
        metrics=risk.metrics,
        relative_risk=risk.relative_risk,
    )


def _difference(plan: RiskCell, reference: RiskCell) -> RiskDifference:
    gap = (plan.ntcp.estimate or 0) - (reference.ntcp.estimate or 0)
    verdict = "inconclusive" if abs(gap) < _LEAST_DIFFERENCE else "lower" if gap < 0 else "higher"
    if any(flag.code in _EXTRAPOLATING for cell in (plan, reference) for flag in cell.flags):
        verdict = "extrapolated"
    reason = _REASONS.get(verdict, f"The model's risk is {verdict} by a point or more, with no interval.")
    told = {"plan": plan.plan, "reference": reference.plan, "verdict": verdict, "reason": reason}
    return RiskDifference.model_validate(told | {"difference": Interval(estimate=gap)})


def proton_comparison(
    applied: Sequence[AppliedPublished], plans: Sequence[PatientPlan], choices: PublishedChoices
) -> ProtonComparison | Notice | None:
    """The Dutch comparison of photons and protons, or what it lacks. None where none of its four models applies."""
    labels = [plan.label for plan in plans]
    if choices.proton_plan is not None and (choices.proton_plan not in labels or len(labels) < 2):
        raise bad_option(f"proton_plan: choose among the labels {', '.join(labels)}, beside a photon plan.")
    wanted = [next(k for k, label in enumerate(labels) if label != choices.proton_plan)]
    wanted += [labels.index(choices.proton_plan)] if choices.proton_plan else []
    by_id, models = {each.matched.row_id: each for each in applied}, dutch_models(choices.postoperative)
    if not choices.proton_plan and not any(model.id in by_id for _, model in models):
        return None
    risks = []
    for _, model in models:
        if model.id not in by_id:
            organs = listed(organ.name for organ in model.organs)
            return Notice("model_needed", f"It needs {model.name}, enabled and with structures for {organs}.")
        own = []
        for k in wanted:
            if isinstance(risk := plans[k].doubt_on_dose or by_id[model.id].risks[k], Notice):
                return risk.at(f"Plan {labels[k]}")
            own.append(risk)
        risks.append(own)
    return compare_risks(risks, choices.postoperative)
