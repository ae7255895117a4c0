"""Several constraints side by side, across organs and models."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from pydantic import BaseModel, Field

from isorisk.effects.results import INTERVALS, Effect
from isorisk.notices import InputError
from isorisk.protocols.formats.spreadsheet import Cell, write_csv
from isorisk.service.context import Service
from isorisk.service.models.catalogue import StoredId
from isorisk.service.models.populations import Among, model_for

_COLUMNS = (
    *("cohort", "synthetic", "organ", "outcome", "population"),
    *("constraint", "dose_unit", "verdict", "reason"),
    *(name + end for name in INTERVALS[:4] for end in ("", "_lower", "_upper")),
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
        raise error.at(f"{kind} {number}") from error


def compare(service: Service, pins: Sequence[PinnedConstraint]) -> Comparison:
    rows = []
    for number, pin in enumerate(pins, start=1):
        with naming_place("Row", number):
            model = model_for(service, pin.model_id, pin)
            effect = model.effect(pin.constraint)
        rows.append(
            ComparisonRow(
                organ=model.spec.organ,
                outcome=model.endpoint,
                cohort_name=service.store.models.get(pin.model_id).owners[0].name,
                dose_label=model.fitted.sample.dose_label,
                effect=effect,
            )
        )
    return Comparison(rows=rows)


def comparison_csv(comparison: Comparison) -> bytes:
    return write_csv(_COLUMNS, map(_cells, comparison.rows))


def _cells(row: ComparisonRow) -> list[Cell]:
    cells = row.effect.flat() | row.model_dump(exclude={"effect"}) | {"cohort": row.cohort_name}
    cells |= {"dose_unit": row.dose_label, "population": row.effect.population or "whole cohort"}
    return [cells[column] for column in _COLUMNS]
