"""Checks a new patient's plan against constraints. Nothing is stored, and no patient ID is returned."""

import math
from collections.abc import Sequence
from typing import Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from isorisk.dvh.compliance import ROUNDING, Compliance
from isorisk.dvh.constraint import Constraint, parse_constraint
from isorisk.dvh.curve import Dvh
from isorisk.dvh.structure_names import match_structure
from isorisk.dvh.thinning import thin
from isorisk.readers.faults import bad_option
from isorisk.readers.sources import NamedFile
from isorisk.results import Warned
from isorisk.sample.spec import FitSpec
from isorisk.service.context import Service
from isorisk.service.models.catalogue import StoredId
from isorisk.service.patients.plan_reading import read_plan
from isorisk.service.protocols.comparisons import naming_place
from isorisk.service.requests import Strict

_OBSTACLES = {
    "partial_course": "This curve is one beam or one fraction, not the course. Export the whole plan's dose.",
    "dose_scales_differ": "The constraint is in EQD2 and the plan is in physical dose, so they cannot be compared.",
    "no_organ_volume": "The export does not give the structure's volume, which volumes in cc need.",
}


class PlanQuestion(Strict):
    model_id: StoredId
    constraint: str | None = None
    structure: int | None = Field(default=None, ge=0)


class PlanStructure(Warned):
    """One curve of the export, thinned for drawing. Every number is taken from the full curve."""

    structure: str
    plan: str
    dose_gy: list[float]
    volume: list[float]
    volume_cc: float | None
    mean_gy: float | None = Field(description="Null when the curve stops above zero volume.")
    max_gy: float | None = Field(description="Null when the curve stops above zero volume.")
    partial_course: bool = Field(description="True for one beam or one fraction.")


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
    dose_margin_gy: float | None = Field(
        default=None, description="The constraint's dose minus the plan's dose at the volume limit."
    )
    meets: bool | None = Field(default=None, description="Null when it cannot be told; `message` says why.")
    message: str
    code: str | None = Field(default=None, description="Why it cannot be told, for a program.")

    def untold(self, code: str, message: str) -> "PlanAnswer":
        return self.model_copy(update={"meets": None, "code": code, "message": message})


class PlanCheck(Warned):
    structures: list[PlanStructure]
    rows: list[PlanAnswer]


def check_plan(service: Service, files: Sequence[NamedFile], questions: Sequence[PlanQuestion]) -> PlanCheck:
    curves, warnings = read_plan(files, service.settings.limits)
    rows = []
    for number, question in enumerate(questions, start=1):
        model = service.cache.get(question.model_id)
        with naming_place("Row", number):
            rows.append(answer(question, model.spec, model.fitted.sample.dose_label, curves))
    for model_id in dict.fromkeys(row.model_id for row in rows):
        checked = [row.constraint for row in rows if row.model_id == model_id and row.constraint]
        service.audit("plan evaluated", model_id, constraints=checked)
    return PlanCheck(structures=[_structure(curve) for curve in curves], rows=rows, warnings=warnings)


def answer(question: PlanQuestion, spec: FitSpec, dose_label: str, curves: Sequence[Dvh]) -> PlanAnswer:
    """Judge one constraint of a model, whose doses are in `dose_label`."""
    constraint = None if question.constraint is None else parse_constraint(question.constraint)
    organ, absolute = spec.organ, constraint.absolute if constraint else spec.volume_axis == "absolute"
    row = PlanAnswer(
        model_id=question.model_id,
        organ=organ,
        outcome=spec.endpoint,
        volume_unit="cc" if absolute else "fraction",
        constraint=constraint.text if constraint else None,
        message="",
    )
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
    return _judged(row, curve, constraint)


def _candidates(chosen: int | None, organ: str, curves: Sequence[Dvh]) -> list[int]:
    if chosen is None:
        return match_structure(organ, [curve.structure for curve in curves])
    if chosen >= len(curves):
        raise bad_option(f"There is no structure {chosen}. Choose one from 0 to {len(curves) - 1}.")
    return [chosen]


def _obstacle(curve: Dvh, dose_label: str, constraint: Constraint | None, absolute: bool) -> str | None:
    """Why the curve cannot be put on the model's axes, if it cannot."""
    if curve.partial_course:
        return "partial_course"
    if dose_label != "Gy" or (constraint and constraint.eqd2):
        return "dose_scales_differ"
    if absolute and not curve.volume_cc:
        return "no_organ_volume"
    return None


def _judged(row: PlanAnswer, curve: Dvh, constraint: Constraint) -> PlanAnswer:
    volume = curve.volume_at(constraint.dose_gy)
    whole = curve.volume_cc if constraint.absolute and curve.volume_cc else 1.0
    limit, (least, most) = constraint.volume / whole, curve.bounds_at(np.array([constraint.dose_gy]))
    compliance = Compliance.of(least[0], most[0] + curve.share_without_dose, limit)
    if math.isnan(volume):
        stops = f"The curve stops at {curve.dose_gy[-1]:g} Gy"
        if not compliance.met:
            return row.untold(
                "cut_short",
                f"{stops}, so its volume at {constraint.dose_gy:g} Gy is not known. Export the whole curve.",
            )
        row.meets, row.message = True, f"Meets it. {stops}, and is under the limit there already."
        return row
    if not Compliance.of(least[0], most[0], limit).known:
        return row.untold(
            "between_points",
            f"Cannot tell: the curve's points lie far apart at {constraint.dose_gy:g} Gy, and put its volume "
            f"between {least[0]:.1%} and {most[0]:.1%}. Export it in finer bins.",
        )
    row.volume, row.margin, row.meets = whole * volume, whole * (limit - volume), bool(compliance.met)
    reached, gap = (
        (f"{row.volume:.1f} cc", f"{_tenths(abs(row.margin))} cc")
        if constraint.absolute
        else (f"{volume:.1%}", f"{_tenths(100 * abs(row.margin))} points")
    )
    row.dose_margin_gy = _known(constraint.dose_gy - curve.dose_at(limit)) if limit < 1 else None
    row.message = (
        f"{'Meets' if row.meets else 'Does not meet'} it: V{constraint.dose_gy:g}Gy is {reached}, "
        f"{gap} {'under' if row.meets else 'over'} the limit."
    )
    if not compliance.known:
        return row.untold(
            "partly_outside_grid",
            f"Cannot tell: V{constraint.dose_gy:g}Gy is {reached}, but {curve.share_without_dose:.1%} of the organ "
            "has no calculated dose, which could put it over the limit. Enlarge the dose grid.",
        )
    return row


def _tenths(size: float) -> str:
    return "less than 0.1" if 100 * ROUNDING < size < 0.05 else f"{size:.1f}"


def _known(number: float) -> float | None:
    return number if math.isfinite(number) else None


def _structure(curve: Dvh) -> PlanStructure:
    drawn = thin(curve)
    return PlanStructure(
        structure=curve.structure,
        plan=curve.plan,
        dose_gy=drawn.dose_gy.tolist(),
        volume=drawn.volume.tolist(),
        volume_cc=curve.volume_cc,
        mean_gy=None if curve.cut_short else curve.mean_gy,
        max_gy=_known(curve.max_gy),
        partial_course=curve.partial_course,
        warnings=list(curve.warnings),
    )
