"""Several constraints side by side, across organs and models."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from pydantic import BaseModel, Field

from isorisk.causal.results import Effect
from isorisk.errors import InputError
from isorisk.service.context import Service
from isorisk.service.models import StoredId
from isorisk.service.populations import Among, model_for
from isorisk.service.spreadsheet import Cell, write_csv

_INTERVALS = ("ntcp_observed", "ntcp_constrained", "risk_ratio", "risk_difference")
_COLUMNS = (
    *(
        "cohort",
        "synthetic",
        "organ",
        "outcome",
        "population",
        "constraint",
        "dose_unit",
        "verdict",
        "reason",
    ),
    *(name + end for name in _INTERVALS for end in ("", "_lower", "_upper")),
    *("e_value", "e_value_limit", "patients_meeting", "share_meeting", "warnings", "model_id", "version"),
)


class PinnedConstraint(Among):
    model_id: StoredId
    constraint: str


class ComparisonRow(BaseModel):
    organ: str
    outcome: str = Field(description="The endpoint, with its horizon if it has one.")
    cohort_name: str
    dose_label: str = Field(description="The unit of the constraint's dose: `Gy` or `Gy EQD2`.")
    effect: Effect


class Comparison(BaseModel):
    rows: list[ComparisonRow]


@contextmanager
def naming_place(kind: str, number: int) -> Iterator[None]:
    """Say which of several inputs an InputError is about."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{kind} {number}: {error}") from error


def compare(service: Service, pins: Sequence[PinnedConstraint]) -> Comparison:
    rows = []
    for number, pin in enumerate(pins, start=1):
        with naming_place("Row", number):
            model = model_for(service, pin.model_id, pin)
            effect = model.effect(pin.constraint)
        rows.append(
            ComparisonRow(
                organ=model.spec.organ,
                outcome=model.spec.endpoint,
                cohort_name=service.store.models.get(pin.model_id).owners[0].name,
                dose_label=model.fitted.sample.dose_label,
                effect=effect,
            )
        )
    return Comparison(rows=rows)


def comparison_csv(comparison: Comparison) -> bytes:
    return write_csv(_COLUMNS, map(_cells, comparison.rows))


def _cells(row: ComparisonRow) -> list[Cell]:
    effect = row.effect
    intervals = [getattr(effect, name) for name in _INTERVALS]
    return [
        *(row.cohort_name, effect.synthetic, row.organ, row.outcome, effect.population or "whole cohort"),
        *(effect.constraint, row.dose_label, effect.verdict, effect.reason),
        *(number for each in intervals for number in (each.estimate, each.lower, each.upper)),
        *(effect.e_value.estimate, effect.e_value.limit),
        *(effect.support.patients_meeting, effect.support.share_meeting),
        *(" ".join(effect.warnings), effect.model_id, effect.version),
    ]
