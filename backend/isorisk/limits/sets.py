"""Sets of limits: splitting one that was typed, and describing each of its limits as data."""

import re
from collections.abc import Iterator, Sequence
from functools import partial

from pydantic import Field

from isorisk.limits.constraint import GeudLimit, Limit, LimitKind, VolumeUnit
from isorisk.notices import InputError
from isorisk.results import Result

_MARK = "\x1f"
_SEPARATOR = re.compile(r";|\band\b", re.IGNORECASE)
_LIST_MARK = re.compile(r"^\s*(?:[-*•–·]|\d{1,2}[.)](?=\s))")


class LimitData(Result):
    """One limit of a set, as data, so that no client has to read its text."""

    text: str = Field(description="The canonical text, with its organ unless that is the model's own.")
    organ: str | None = Field(description="Null for the model's own organ.")
    objective: str = Field(description="The canonical text without the organ.")
    metric: LimitKind = Field(
        description="V limits the volume at or above the dose, and CV the volume below it."
    )
    dose_gy: float
    volume: float | None = Field(description="In `volume_unit`. Null for a mean, a maximum or a gEUD.")
    volume_unit: VolumeUnit | None
    eqd2: bool = Field(description="Whether the dose is EQD2.")
    geud_a: float | None = Field(default=None, description="The exponent of a gEUD.")

    @classmethod
    def of(cls, limit: Limit, organ: str | None = None) -> "LimitData":
        volume, volume_unit = limit.volume_and_unit
        return cls(
            text=f"{organ}: {limit.text}" if organ else limit.text,
            organ=organ,
            objective=limit.text,
            metric=limit.kind,
            dose_gy=limit.dose_gy,
            volume=volume,
            volume_unit=volume_unit,
            eqd2=limit.eqd2,
            geud_a=limit.a if isinstance(limit, GeudLimit) else None,
        )


def split_set(line: str, organs: Sequence[str]) -> Iterator[tuple[int, str]]:
    """Each limit on a line, as its organ's index in `organs` and its text. One that names no organ is on the first.

    Limits are separated by `;` or `and`. A `#` comment and a list mark are ignored.
    """
    names = list(organs)
    # An organ's name may hold the word "and", so each name is replaced by its index before the split.
    any_name = "|".join(
        "[ _]".join(map(re.escape, re.split("[ _]", name))) for name in sorted(names, key=len)[::-1]
    )
    marked = re.sub(
        rf"(?i)(?<!\w)(?:{any_name})(?!\w)\s*[:,]?",
        partial(_index_mark, names),
        _LIST_MARK.sub("", line.partition("#")[0]),
    )
    for part in _SEPARATOR.split(marked):
        index, _, text = part.lstrip(" \t").rpartition(_MARK)
        if not (text := text.strip().rstrip(",")):
            continue
        before, colon, rest = text.partition(":")
        if index not in ("", *map(str, range(len(names)))) or (colon and re.search("[<>≤≥]", rest)):
            organ = repr(before.strip()) if colon else "one that is named here"
            raise InputError(
                f"This model has no organ {organ}. Give each constraint one of: {', '.join(names)}.",
                "unknown_organ",
            )
        yield int(index or 0), text


def _index_mark(names: list[str], found: re.Match[str]) -> str:
    """The exact spelling wins, since two organs' names may differ in case alone."""
    written = found[0].rstrip(":,").strip()
    alike = [name for name in names if name == written] or [
        name for name in names if _plain(name) == _plain(written)
    ]
    return f"{names.index(alike[0])}{_MARK}" if len(alike) == 1 else found[0]


def _plain(name: str) -> str:
    return name.replace("_", " ").casefold()
