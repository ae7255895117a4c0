"""Several constraints side by side, across organs and models."""

from collections.abc import Iterator, Sequence
from functools import reduce

from pydantic import BaseModel, Field

from isorisk.effects.answers import INTERVALS, Effect, ProtocolEffect
from isorisk.inputs import StoredId
from isorisk.model import Model
from isorisk.notices import naming_place
from isorisk.protocols.formats.spreadsheet import Cell, write_csv
from isorisk.service.context import Service
from isorisk.service.models.populations import Among, model_for
from isorisk.version import __version__

_REPLANNED = (
    *(f"replanned_{name}{end}" for name in ("ntcp", "risk_ratio") for end in ("", "_lower", "_upper")),
    *(f"replanned_{name}" for name in ("verdict", "share_meeting", "basis", "at_most")),
)
_COLUMNS = (
    *("cohort", "synthetic", "organ", "outcome", "population"),
    *("constraint", "dose_unit", "verdict", "reason"),
    *(name + end for name in INTERVALS[:4] for end in ("", "_lower", "_upper")),
    *("e_value", "e_value_limit", "patients_meeting", "share_meeting", "warnings", "model_id", "version"),
    *_REPLANNED,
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


_SOURCE = ("organ", "endpoint", "synthetic", "dose_unit", "model_id", "version")
_FIELDS = (
    "constraint",
    "verdict",
    "reason",
    *(name + end for name in INTERVALS for end in ("", "_lower", "_upper")),
)
# Spreadsheets built on release 0.1.0 look for these headings.
_HEADINGS = {"ntcp_observed": "ntcp_before", "ntcp_constrained": "ntcp_after", "model_based": "g_computation"}


def surface_csv(model: Model) -> bytes:
    """A row per dose and volume. Where no past plan passes, the risk is left empty."""
    grid, source = model.surface(), _source(model)

    def rows() -> Iterator[list[Cell]]:
        for i, dose_gy in enumerate(grid.dose_gy):
            for j, volume in enumerate(grid.volume):
                supported = grid.supported[i][j]
                risks = [each[i][j] if supported else None for each in (grid.ntcp, grid.lower, grid.upper)]
                yield [dose_gy, volume, *risks, supported, grid.volume_unit, *source]

    columns = ("dose_gy", "volume", "ntcp", "ntcp_lower", "ntcp_upper", "supported", "volume_unit", *_SOURCE)
    return write_csv(columns, rows())


def protocol_csv(model: Model, protocol: ProtocolEffect) -> bytes:
    """The set, then each constraint alone and added to the others."""
    effects = [("whole set", protocol.effect)]
    for each in protocol.constraints if len(protocol.constraints) > 1 else ():
        effects += [("alone", each.alone), *([("added to the others", each.added)] if each.added else [])]
    fields, source = (*_FIELDS, "patients_meeting", "warnings"), _source(model)
    source.append(model.population or "whole cohort")
    headings = [reduce(lambda text, pair: text.replace(*pair), _HEADINGS.items(), field) for field in fields]
    flat = [(imposed, effect.flat()) for imposed, effect in effects]
    rows = ([imposed, *map(row.get, fields), *source, *map(row.get, _REPLANNED)] for imposed, row in flat)
    return write_csv(("imposed", *headings, *_SOURCE, "population", *_REPLANNED), rows)


def _source(model: Model) -> list[Cell]:
    spec, sample = model.spec, model.fitted.sample
    return [spec.organ, model.endpoint, sample.synthetic, sample.dose_label, model.id, __version__]
