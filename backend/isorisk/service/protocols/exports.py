"""A model's surface and a constraint set's effects as CSV."""

from collections.abc import Iterator
from functools import reduce

from isorisk.effects.results import INTERVALS, ProtocolEffect
from isorisk.model import Model
from isorisk.protocols.formats.spreadsheet import Cell, write_csv
from isorisk.version import __version__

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
    rows = ([imposed, *map(effect.flat().get, fields), *source] for imposed, effect in effects)
    return write_csv(("imposed", *headings, *_SOURCE, "population"), rows)


def _source(model: Model) -> list[Cell]:
    spec, sample = model.spec, model.fitted.sample
    return [spec.organ, model.endpoint, sample.synthetic, sample.dose_label, model.id, __version__]
