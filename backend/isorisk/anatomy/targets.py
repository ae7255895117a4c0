"""Which structures are targets, and the doses that their names state."""

import re
from collections.abc import Sequence
from typing import Annotated, Literal, TypeAlias

from pydantic import Field

from isorisk.dvh.structure_names import words
from isorisk.results import Result

DoseSource: TypeAlias = Literal["plan", "name", "dose", "chosen"]
TargetDose = Annotated[float, Field(gt=0, le=250)]

# The outermost kind of target that is drawn is the one that the plan covers.
_KINDS = ("ptv", "itv", "ctv", "gtv")
_HELPER_WORDS = frozenset(
    {"ring", "rings", "shell", "rind", "avoid", "avoidance", "exp", "expanded", "margin", "prv"}
    | {
        "minus",
        "sub",
        "excl",
        "outside",
        "out",
        "in",
        "not",
        "and",
        "overlap",
        "ovl",
        "body",
        "external",
        "normal",
    }
)
_NUMBER = re.compile(
    r"(?<![\d.,])([1-9]\d*(?:[.,p]\d\d?|(?<=\d\d)_\d(?![\da-z]))?) ?(c?gy|[mc]m|f[xr]|[#%])?"
)
_USUAL_GY = (15, 100)


class Target(Result):
    """A structure to which dose is prescribed."""

    name: str
    dose_gy: float | None = Field(
        description="Null if it is not known, or if it was chosen not to be a target."
    )
    source: DoseSource | None = Field(
        description="Where the dose is from: the RT Plan, the structure's name, its own D95%, or a user's choice."
    )


def target_names(names: Sequence[str]) -> list[str]:
    """The planning target volumes among these structures, or if there are none, the next kind of target inward."""
    for kind in _KINDS:
        if found := [name for name in names if _is_target(name, kind)]:
            return found
    return []


def _is_target(name: str, kind: str) -> bool:
    """`Rectum-PTV` is an organ less the target, `PTV+5` a margin around it, and `zPTV` an aid to the optimiser."""
    before, found, after = name[:200].casefold().partition(kind)
    is_aid = before.startswith(("z", "_")) or not _HELPER_WORDS.isdisjoint(words(name))
    is_derived = re.search(r"[^\W\d].*[-!&∩−–] *$", before) or re.search(r"\+ *\d", after)
    return bool(found) and not (is_aid or is_derived)


def dose_in_name(name: str) -> float | None:
    """The dose in Gy that a name such as `PTV70`, `PTV_5940` or `PTV 59.4Gy` states. `PTV2` and `PTV_05` state none."""
    for digits, unit in _NUMBER.findall(name.casefold()):
        value = float(re.sub("[,p_]", ".", digits))
        dose_gy = value / 100 if unit == "cgy" or (not unit and value >= 100 * _USUAL_GY[0]) else value
        lowest_gy = _USUAL_GY[0] if not unit else 0
        if unit in ("", "gy", "cgy") and lowest_gy <= dose_gy <= _USUAL_GY[1]:
            return dose_gy
    return None
