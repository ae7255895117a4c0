"""Checks a new patient's plan against constraints. Nothing is stored, and no patient ID is returned."""

import math
from collections.abc import Sequence
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

from isorisk.dvh.curve import ROUNDING, Dvh
from isorisk.dvh.structure_names import match_structure
from isorisk.limits.constraint import Constraint, DoseLimit, parse_constraint, parse_limit
from isorisk.limits.goal import Goal
from isorisk.limits.goal_evaluation import NO_VOLUME, PARTIAL_COURSE, evaluate_goal
from isorisk.readers.faults import bad_option
from isorisk.readers.sources import NamedFile
from isorisk.results import Warned
from isorisk.sample.spec import FitSpec
from isorisk.scorecards.matching import match_in
from isorisk.scorecards.patient_plans import PatientPlan, sort_into_plans
from isorisk.scorecards.plan_reading import PlanStructure, read_curves
from isorisk.scorecards.request import PatientQuestion
from isorisk.service.context import Service
from isorisk.service.models.model_catalogue import StoredId
from isorisk.service.protocols.pinned_constraints import naming_place
from isorisk.service.requests import Strict

_OBSTACLES = {
    "partial_course": PARTIAL_COURSE,
    "dose_scales_differ": "The constraint is in EQD2 and the plan is in physical dose, so they cannot be compared.",
    "no_organ_volume": NO_VOLUME,
}


class PlanQuestion(Strict):
    model_id: StoredId
    constraint: str | None = None
    structure: int | None = Field(default=None, ge=0)
    left_out: bool = Field(default=False, description="No structure stands for the organ, whatever its name.")


class PlanAnswer(BaseModel):
    """How the plan stands to one constraint. A positive margin is room to spare."""

    model_config = ConfigDict(protected_namespaces=())

    model_id: str
    organ: str
    outcome: str = Field(description="The model's endpoint, with its horizon if it has one.")
    constraint: str | None = Field(description="The canonical text.")
    curve: int | None = Field(default=None, description="The index in `structures` of the organ's curve.")
    comparable: bool = Field(
        default=False, description="Whether that curve may be drawn on the model's axes."
    )
    volume_unit: Literal["fraction", "cc"] = Field(
        description="The unit of `volume` and `margin`: the constraint's, or the model's when there is none."
    )
    volume: float | None = Field(default=None, description="The plan's volume at the constraint's dose.")
    margin: float | None = Field(default=None, description="The volume limit minus `volume`.")
    dose_gy: float | None = Field(
        default=None, description="The plan's mean or maximum, for a limit on that."
    )
    dose_margin_gy: float | None = Field(
        default=None,
        description="The constraint's dose minus the plan's dose at the volume limit, or `dose_gy`.",
    )
    meets: bool | None = Field(default=None, description="Null when it cannot be told; `message` says why.")
    message: str
    code: str | None = Field(default=None, description="Why it cannot be told, for a program.")

    def untold(self, code: str, message: str) -> "PlanAnswer":
        return self.model_copy(update={"meets": None, "code": code, "message": message})


class PlanCheck(Warned):
    structures: list[PlanStructure]
    rows: list[PlanAnswer]
    plans: dict[str, str] = Field(
        default={}, description="If a `plan` was asked for: each one's name, by label."
    )


def check_plan(
    service: Service, files: Sequence[NamedFile], questions: Sequence[PlanQuestion], label: str | None = None
) -> PlanCheck:
    """With a `label`, the files are sorted into plans as a scorecard's are, and that plan alone is checked."""
    read, warnings = read_curves(files, service.settings.limits)
    plans, on_plans = ([], []) if label is None else sort_into_plans(read, PatientQuestion(), None)
    plan = next((each for each in plans if each.label == label), None)
    if plans and plan is None:
        raise bad_option(f"plan: choose among the labels {', '.join(each.label for each in plans)}.")
    curves, rows = plan.curves if plan else [each.curve for each in read], []
    for number, question in enumerate(questions, start=1):
        model = service.cache.get(question.model_id)
        asked = _as_matched(question, model.spec.organ, plan) if plan else question
        with naming_place("Row", number):
            rows.append(answer(asked, model.spec, model.fitted.sample.dose_label, curves))
    for model_id in dict.fromkeys(row.model_id for row in rows):
        checked = [row.constraint for row in rows if row.model_id == model_id and row.constraint]
        service.audit("plan evaluated", model_id, constraints=checked)
    return PlanCheck(
        structures=[PlanStructure.of(curve) for curve in curves],
        rows=rows,
        plans={each.label: each.curves[0].plan for each in plans},
        warnings=[*warnings, *on_plans],
    )


def _as_matched(question: PlanQuestion, organ: str, plan: PatientPlan) -> PlanQuestion:
    if question.structure is not None:
        return question
    return question.model_copy(update={"structure": match_in([organ], plan).structure})


def _limit(text: str) -> Constraint | DoseLimit:
    limit = parse_limit(text)
    return limit if isinstance(limit, DoseLimit) else parse_constraint(text)


def answer(question: PlanQuestion, spec: FitSpec, dose_label: str, curves: Sequence[Dvh]) -> PlanAnswer:
    """Judge one constraint of a model, whose doses are in `dose_label`."""
    constraint = None if question.constraint is None else _limit(question.constraint)
    organ, absolute = spec.organ, spec.volume_axis == "absolute" and constraint is None
    absolute |= isinstance(constraint, Constraint) and constraint.absolute
    row = PlanAnswer(
        model_id=question.model_id,
        organ=organ,
        outcome=spec.endpoint,
        volume_unit="cc" if absolute else "fraction",
        constraint=constraint.text if constraint else None,
        message="",
    )
    if question.left_out:
        return row.untold("structure_unmatched", f"{organ} was left out by your choice.")
    matches = _candidates(question.structure, organ, curves)
    if len(matches) != 1:
        found = (
            f"{len(matches)} curves in the export match" if matches else "No structure in the export matches"
        )
        return row.untold("structure_unmatched", f"{found} {organ}. Choose the one to check.")
    row.curve = matches[0]
    curve = curves[row.curve]
    if obstacle := _obstacle(curve, dose_label, constraint, absolute):
        return row.untold(obstacle, _OBSTACLES[obstacle])
    row.comparable = True
    if constraint is None:
        return row.untold("no_constraint", "There is no constraint to check.")
    return (
        _on_dose(row, curve, constraint)
        if isinstance(constraint, DoseLimit)
        else _judged(row, curve, constraint)
    )


def _candidates(chosen: int | None, organ: str, curves: Sequence[Dvh]) -> list[int]:
    if chosen is None:
        return match_structure(organ, [curve.structure for curve in curves])
    if chosen >= len(curves):
        raise bad_option(f"There is no structure {chosen}. Choose one from 0 to {len(curves) - 1}.")
    return [chosen]


def _obstacle(
    curve: Dvh, dose_label: str, constraint: Constraint | DoseLimit | None, absolute: bool
) -> str | None:
    """Why the curve cannot be put on the model's axes, if it cannot."""
    if curve.partial_course:
        return "partial_course"
    if dose_label != "Gy" or (constraint and constraint.eqd2):
        return "dose_scales_differ"
    if absolute and not curve.volume_cc:
        return "no_organ_volume"
    return None


def _on_dose(row: PlanAnswer, curve: Dvh, limit: DoseLimit) -> PlanAnswer:
    metric: Literal["Dmean", "Dmax"] = "Dmean" if limit.metric == "mean" else "Dmax"
    goal = Goal.model_construct(
        structure=row.organ, metric=metric, relation="<=", limit=limit.dose_gy, unit="Gy"
    )
    found = evaluate_goal(goal, curve)
    if found.reason and found.result == "cannot_tell":
        return row.untold(found.reason.code, f"Whether it meets it is not known. {found.reason}")
    row.meets, row.dose_gy, row.dose_margin_gy = found.result == "pass", found.value, found.margin
    lead = "Meets it" if row.meets else "Does not meet it"
    row.message = (
        f"{lead}. {found.reason}" if found.value is None else f"{lead}: {metric} is {found.value:.1f} Gy."
    )
    return row


def _judged(row: PlanAnswer, curve: Dvh, constraint: Constraint) -> PlanAnswer:
    per_unit, dose_gy = 1.0 if constraint.absolute else 0.01, constraint.dose_gy
    # The constraint was checked when it was read.
    goal = Goal.model_construct(
        structure=row.organ,
        metric="V",
        at=dose_gy,
        at_unit="Gy",
        relation="<=",
        limit=constraint.volume / per_unit,
        unit="cc" if constraint.absolute else "%",
    )
    found = evaluate_goal(goal, curve)
    doubt = found.reason if found.result == "cannot_tell" else None
    row.meets, volume = found.result == "pass", curve.volume_at(dose_gy)
    lead = "Meets it" if row.meets else "Does not meet it"
    if math.isnan(volume) or (doubt and found.value is None):
        row.message = f"{lead}. {found.reason}"
    else:
        whole = curve.volume_cc if constraint.absolute and curve.volume_cc else 1.0
        limit = constraint.volume / whole
        row.volume, row.margin = whole * volume, whole * (limit - volume)
        row.dose_margin_gy = _known(dose_gy - curve.dose_at(limit)) if limit < 1 else None
        unit, gap = (" cc", "cc") if constraint.absolute else ("%", "points")
        row.message = (
            f"{lead}: V{dose_gy:g}Gy is {row.volume / per_unit:.1f}{unit}, {_tenths(abs(row.margin) / per_unit)} "
            f"{gap} {'under' if row.meets else 'over'} the limit."
        )
    return row.untold(doubt.code, f"Whether it meets it is not known. {doubt}") if doubt else row


def _tenths(size: float) -> str:
    return "less than 0.1" if 100 * ROUNDING < size < 0.05 else f"{size:.1f}"


def _known(number: float) -> float | None:
    return number if math.isfinite(number) else None
