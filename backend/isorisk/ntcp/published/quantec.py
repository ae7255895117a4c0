"""QUANTEC's dose-volume constraints for conventional fractions, with the rates that it expects under them."""

import json
from functools import cache
from importlib.resources import files

from pydantic import Field

from isorisk.limits.constraint import Constraint, parse_limit
from isorisk.notices import Notice
from isorisk.ntcp.published.organ_matching import ModelOrgan
from isorisk.results import Result


class QuantecConstraint(Result):
    organ: str
    constraint: str = Field(description="As `effects` takes it, in physical dose.")
    dose_gy: float
    volume: float | None = Field(
        description="A fraction, or cm³ if `absolute`; null for a mean or a maximum."
    )
    absolute: bool
    endpoint: str
    rate: str | None = Field(description="The published rate, in words.")
    rate_low: float | None = Field(description="Null where the rate is only an upper limit.")
    rate_high: float | None
    note: str


@cache
def _by_organ() -> list[tuple[ModelOrgan, list[QuantecConstraint]]]:
    found = []
    for group in json.loads(files(__package__).joinpath("quantec.json").read_bytes()):
        organ = ModelOrgan(**group["organ"])
        found.append((organ, [_constraint(organ.name, **row) for row in group["constraints"]]))
    return found


def _constraint(
    organ: str, limit: str, endpoint: str, percent: tuple[float | None, float | None], note: str = ""
) -> QuantecConstraint:
    parsed, (low, high) = parse_limit(limit), percent
    words = f"under {high}%" if low is None else f"{high}%" if low == high else f"{low} to {high}%"
    return QuantecConstraint(
        organ=organ,
        constraint=parsed.text,
        dose_gy=parsed.dose_gy,
        volume=parsed.volume if isinstance(parsed, Constraint) else None,
        absolute=isinstance(parsed, Constraint) and parsed.absolute,
        endpoint=endpoint,
        rate=None if high is None else words,
        rate_low=None if low is None else low / 100,
        rate_high=None if high is None else high / 100,
        note=note,
    )


def quantec_constraints(organ: str | None = None) -> list[QuantecConstraint]:
    """List QUANTEC's dose-volume constraints for conventional fractionation, with their expected complication
    rates.

    Args:
        organ: A structure, by any of its usual names. By default, every organ. An organ's wall does not get the
            constraints of the solid organ.

    Example:
        >>> first = isorisk.quantec_constraints("Rectum")[0]
        >>> first.dose_gy, first.volume
        (50.0, 0.5)
    """
    return [row for known, rows in _by_organ() if organ is None or known.is_one_of([organ]) for row in rows]


def stand_in_warnings(row: QuantecConstraint, structure: str) -> tuple[Notice, ...]:
    """A warning if `structure` only approximates the organ that the constraint was published for."""
    return next(known for known, rows in _by_organ() if row in rows).matches([structure])[0].warnings
