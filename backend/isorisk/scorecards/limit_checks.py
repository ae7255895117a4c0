"""How one plan stands to one of a model's limits, by the scorecard's own matching and goal evaluation."""

import math
from dataclasses import replace
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

from isorisk.dvh.curve import ROUNDING, Dvh
from isorisk.dvh.eqd2 import known_curve, why_not_on_scale
from isorisk.limits.constraint import Constraint, DoseLimit, GeudLimit, Limit, goal_of_limit, parse_limit
from isorisk.limits.goal import Goal
from isorisk.limits.goal_evaluation import NO_VOLUME, PARTIAL_COURSE, Evaluation, evaluate_goal
from isorisk.limits.sets import LimitData, split_set
from isorisk.notices import InputError, Notice
from isorisk.readers.faults import bad_option
from isorisk.sample.spec import FitSpec
from isorisk.scorecards.matching import organ_in_plans
from isorisk.scorecards.patient_plans import PatientPlan

_OTHER_SCALE = Notice(
    "dose_scales_differ",
    "The constraint is in EQD2 and the plan is in physical dose. Comparing them takes a model in EQD2, and the "
    "plan's number of fractions.",
)
_NO_CONSTRAINT = Notice("no_constraint", "There is no constraint to check.")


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
    margin: float | None = Field(default=None, description="The room between `volume` and the limit.")
    dose_gy: float | None = Field(
        default=None, description="The plan's mean, maximum or gEUD, for a limit on that."
    )
    dose_margin_gy: float | None = Field(
        default=None,
        description="The constraint's dose minus the plan's dose at the volume limit, or `dose_gy`.",
    )
    meets: bool | None = Field(default=None, description="Null when it cannot be told; `message` says why.")
    message: str
    code: str | None = Field(default=None, description="Why it cannot be told, for a program.")

    def undecided(self, why: Notice) -> "PlanAnswer":
        return self.model_copy(update={"meets": None, "code": why.code, "message": str(why)})


def check_limit(
    plan: PatientPlan,
    constraint: str | None,
    model_id: str,
    spec: FitSpec,
    eqd2_alpha_beta: float | None,
    structure: int | Literal["by_name", "left_out"] = "by_name",
) -> PlanAnswer:
    """Check a plan against one limit. With no constraint, only find the curve of the model's organ.

    Args:
        plan: The plan, in physical dose.
        constraint: A limit on one of the model's organs, which is its own unless the text names another.
        model_id: The model that the limit was set on.
        spec: That model's specification.
        eqd2_alpha_beta: That model's α/β in Gy if its doses are EQD2.
        structure: The position of the organ's curve in the plan, to override the match by name.
    """
    organs = (spec.organ, *spec.other_organs)
    index, limit = (0, None) if constraint is None else _one_limit(constraint, organs)
    in_cc = spec.volume_axis == "absolute" if limit is None else limit.volume_and_unit[1] == "cc"
    row = PlanAnswer(
        model_id=model_id,
        organ=organs[index],
        outcome=spec.endpoint,
        volume_unit="cc" if in_cc else "fraction",
        constraint=None if limit is None else LimitData.of(limit, organs[index] if index else None).text,
        message="",
    )
    position = _position(plan, row.organ, structure)
    if isinstance(position, Notice):
        return row.undecided(position)
    row.curve, curve = position, plan.curves[position]
    in_eqd2 = eqd2_alpha_beta is not None or bool(limit and limit.eqd2)
    if curve.partial_course:
        return row.undecided(PARTIAL_COURSE)
    if in_eqd2 and not (eqd2_alpha_beta and (plan.fractions or curve.composition)):
        return row.undecided(_OTHER_SCALE)
    if why := why_not_on_scale(curve, plan.fractions, eqd2_alpha_beta):
        return row.undecided(why)
    if in_cc and not curve.volume_cc:
        return row.undecided(NO_VOLUME)
    row.comparable = not in_eqd2
    if limit is None:
        return row.undecided(_NO_CONSTRAINT)
    goal = goal_of_limit(limit, row.organ, eqd2_alpha_beta)
    found = evaluate_goal(goal, curve, fractions=plan.fractions)
    return _answered(
        row, limit, goal, held_back(found, plan), known_curve(curve, plan.fractions, eqd2_alpha_beta)
    )


def held_back(found: Evaluation, plan: PatientPlan) -> Evaluation:
    """Nothing passes while the plan's course is in doubt."""
    if plan.doubt and found.result in ("pass", "variation"):
        return replace(found, result="cannot_tell", reason=plan.doubt)
    return found


def _one_limit(constraint: str, organs: tuple[str, ...]) -> tuple[int, Limit]:
    parts = list(split_set(constraint, organs)) or [(0, constraint)]
    if len(parts) > 1:
        raise InputError(
            "A row checks one limit. Give each limit of a set its own row.", "invalid_constraint"
        )
    return parts[0][0], parse_limit(parts[0][1])


def _position(plan: PatientPlan, organ: str, structure: int | Literal["by_name", "left_out"]) -> int | Notice:
    if isinstance(structure, int):
        if structure >= len(plan.curves):
            raise bad_option(
                f"There is no structure {structure}. Choose one from 0 to {len(plan.curves) - 1}."
            )
        return structure
    if structure == "left_out":
        return Notice("structure_unmatched", f"{organ} was left out by your choice.")
    matched = organ_in_plans([organ], [plan])
    found = matched.matches[0].structure
    return matched.why_not(0) if found is None else found


def _answered(row: PlanAnswer, limit: Limit, goal: Goal, found: Evaluation, curve: Dvh) -> PlanAnswer:
    """Fill in the figures of an evaluation. `curve` is on the limit's dose scale."""
    row.meets = found.result == "pass"
    lead = "Meets it" if row.meets else "Does not meet it"
    if found.value is None or found.margin is None:
        row.message = f"{lead}. {found.reason}"
    elif isinstance(limit, DoseLimit | GeudLimit):
        row.dose_gy, row.dose_margin_gy = found.value, found.margin
        row.message = f"{lead}: {goal.quantity} is {found.value:.1f} Gy."
    else:
        per_unit, unit, gap_unit = (1.0, " cc", "cc") if goal.unit == "cc" else (0.01, "%", "points")
        row.volume, row.margin = found.value * per_unit, found.margin * per_unit
        if isinstance(limit, Constraint):
            row.dose_margin_gy = _dose_margin_gy(limit, curve)
        side = "under" if goal.sign * found.margin > 0 or (row.meets and not found.margin) else "over"
        gap = abs(found.margin)
        size = "less than 0.1" if 100 * ROUNDING < gap < 0.05 else f"{gap:.1f}"
        quantity = f"{goal.metric}{limit.dose_gy:g}Gy"
        row.message = f"{lead}: {quantity} is {found.value:.1f}{unit}, {size} {gap_unit} {side} the limit."
    if found.result == "cannot_tell" and found.reason:
        return row.undecided(found.reason.reworded(f"Whether it meets it is not known. {found.reason}"))
    return row


def _dose_margin_gy(limit: Constraint, curve: Dvh) -> float | None:
    share = limit.volume / (curve.volume_cc or 1.0) if limit.absolute else limit.volume
    margin = limit.dose_gy - curve.dose_at(share) if share < 1 else math.nan
    return margin if math.isfinite(margin) else None
