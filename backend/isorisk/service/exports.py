"""A model's surface and a constraint set's effects as CSV."""

from collections.abc import Iterator

from isorisk.causal.model import Model
from isorisk.causal.results import Effect
from isorisk.causal.whole_plan.results import ProtocolEffect
from isorisk.service.spreadsheet import Cell, write_csv

_SOURCE = ("organ", "endpoint", "synthetic", "dose_unit", "model_id", "version")
_INTERVALS = {
    "ntcp_before": "ntcp_observed",
    "ntcp_after": "ntcp_constrained",
    "risk_ratio": "risk_ratio",
    "risk_difference": "risk_difference",
    "g_computation": "model_based",
    "doubly_robust": "doubly_robust",
}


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
    numbers = [name + end for name in _INTERVALS for end in ("", "_lower", "_upper")]
    columns = (
        "imposed",
        "constraint",
        "verdict",
        "reason",
        *numbers,
        "patients_meeting",
        "warnings",
        *_SOURCE,
    )
    source = _source(model)
    return write_csv(columns, ([imposed, *_effect_cells(effect), *source] for imposed, effect in effects))


def _effect_cells(effect: Effect) -> list[Cell]:
    """An unsupported effect has no numbers that could be read as an answer."""
    cells: list[Cell] = [effect.constraint, effect.verdict, effect.reason]
    for name in _INTERVALS.values():
        withheld = effect.verdict == "unsupported" and name != "ntcp_observed"
        cells += [None if withheld else number for _, number in getattr(effect, name)]
    return [*cells, effect.support.patients_meeting, " ".join(effect.warnings)]


def _source(model: Model) -> list[Cell]:
    summary = model.summary()
    return [
        model.spec.organ,
        summary.endpoint,
        summary.synthetic,
        summary.dose_label,
        model.id,
        summary.version,
    ]
