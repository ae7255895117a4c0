"""Checks a new patient's plan against constraints. Nothing is stored, and no patient ID is returned."""

import math
from collections.abc import Sequence

from pydantic import BaseModel, ConfigDict, Field

from isorisk.cohort.organs import match_structure
from isorisk.dvh.constraint import Constraint, parse_constraint
from isorisk.dvh.curve import Dvh
from isorisk.dvh.thinning import thin
from isorisk.errors import InputError
from isorisk.readers.sources import NamedFile
from isorisk.service.comparisons import naming_place
from isorisk.service.context import Service
from isorisk.service.models import StoredId
from isorisk.service.plan_reading import read_plan

# Only rounding error: a plan exactly on the limit meets it.
_ROUNDING = 1e-9


class PlanQuestion(BaseModel):
    model_config = ConfigDict(extra="forbid", protected_namespaces=())

    model_id: StoredId
    constraint: str | None = None
    structure: int | None = Field(default=None, ge=0)


class PlanStructure(BaseModel):
    """One curve of the export, thinned for drawing. Every number is taken from the full curve."""

    structure: str
    plan: str
    dose_gy: list[float]
    volume: list[float]
    volume_cc: float | None
    mean_gy: float | None = Field(description="Null when the curve stops above zero volume.")
    max_gy: float | None = Field(description="Null when the curve stops above zero volume.")
    partial_course: bool = Field(description="True for one beam or one fraction.")
    warnings: list[str]


class PlanAnswer(BaseModel):
    """How the plan stands to one constraint. A positive margin is room to spare."""

    model_config = ConfigDict(protected_namespaces=())

    model_id: str
    organ: str
    constraint: str | None = Field(description="The canonical text.")
    curve: int | None = Field(default=None, description="The index in `structures` of the organ's curve.")
    comparable: bool = Field(
        default=False, description="Whether that curve may be drawn on the model's axes."
    )
    volume: float | None = Field(default=None, description="The plan's volume at the constraint's dose.")
    margin: float | None = Field(default=None, description="The volume limit minus `volume`.")
    dose_margin_gy: float | None = Field(
        default=None, description="The constraint's dose minus the plan's dose at the volume limit."
    )
    meets: bool | None = Field(default=None, description="Null when it cannot be told; `message` says why.")
    message: str


class PlanCheck(BaseModel):
    structures: list[PlanStructure]
    rows: list[PlanAnswer]
    warnings: list[str]


def check_plan(service: Service, files: Sequence[NamedFile], questions: Sequence[PlanQuestion]) -> PlanCheck:
    curves, warnings = read_plan(files, service.settings.limits)
    rows = []
    for number, question in enumerate(questions, start=1):
        model = service.cache.get(question.model_id)
        with naming_place("Row", number):
            rows.append(answer(question, model.spec.organ, model.summary().dose_label, curves))
    return PlanCheck(structures=[_structure(curve) for curve in curves], rows=rows, warnings=warnings)


def answer(question: PlanQuestion, organ: str, dose_label: str, curves: Sequence[Dvh]) -> PlanAnswer:
    """Judge one constraint of a model of this organ, whose doses are in `dose_label`."""
    constraint = None if question.constraint is None else parse_constraint(question.constraint)
    row = PlanAnswer(
        model_id=question.model_id,
        organ=organ,
        constraint=constraint.text if constraint else None,
        message="",
    )
    matches = _candidates(question.structure, organ, curves)
    if len(matches) != 1:
        found = (
            f"{len(matches)} curves in the export match" if matches else "No structure in the export matches"
        )
        row.message = f"{found} {organ}. Choose the one to check."
        return row
    row.curve = matches[0]
    curve = curves[row.curve]
    if obstacle := _obstacle(curve, dose_label, constraint):
        row.message = obstacle
        return row
    row.comparable = True
    if constraint is None:
        row.message = "There is no constraint to check."
        return row
    return _judged(row, curve, constraint)


def _candidates(chosen: int | None, organ: str, curves: Sequence[Dvh]) -> list[int]:
    if chosen is None:
        return match_structure(organ, [curve.structure for curve in curves])
    if chosen >= len(curves):
        raise InputError(f"There is no structure {chosen}. Choose one from 0 to {len(curves) - 1}.")
    return [chosen]


def _obstacle(curve: Dvh, dose_label: str, constraint: Constraint | None) -> str | None:
    """Why the curve's doses are not on the model's scale, if they are not."""
    if curve.partial_course:
        return "This curve is one beam or one fraction, not the course. Export the whole plan's dose."
    if dose_label != "Gy" or (constraint and constraint.eqd2):
        return "The constraint is in EQD2 and the plan is in physical dose, so they cannot be compared."
    return None


def _judged(row: PlanAnswer, curve: Dvh, constraint: Constraint) -> PlanAnswer:
    volume = curve.volume_at(constraint.dose_gy)
    if math.isnan(volume):
        row.message = (
            f"The curve stops at {curve.dose_gy[-1]:g} Gy, so its volume at "
            f"{constraint.dose_gy:g} Gy is not known. Export the whole curve."
        )
        return row
    limit = constraint.volume
    if constraint.absolute:
        if not curve.volume_cc:
            row.message = "The export does not give the structure's volume, which a limit in cc needs."
            return row
        limit /= curve.volume_cc
    row.volume, row.margin, row.meets = volume, limit - volume, volume <= limit + _ROUNDING
    row.dose_margin_gy = _known(constraint.dose_gy - curve.dose_at(limit)) if limit < 1 else None
    row.message = (
        f"{'Meets' if row.meets else 'Does not meet'} it: V{constraint.dose_gy:g}Gy is {volume:.1%}, "
        f"{_points(abs(row.margin))} points {'under' if row.meets else 'over'} the limit."
    )
    return row


def _points(fraction: float) -> str:
    return "less than 0.1" if _ROUNDING < fraction < 0.0005 else f"{100 * fraction:.1f}"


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
