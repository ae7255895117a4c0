"""Which of a plan's structures are a model's organs, and paired ones combined by volume."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
from pydantic import Field

from isorisk.dvh.curve import Dvh, OnScale
from isorisk.dvh.eqd2 import on_scale
from isorisk.dvh.structure_names import are_different_organs, less_target, match_structure, suggested_name
from isorisk.dvh.tg263 import PART_OF
from isorisk.notices import InputError, Notice, listed
from isorisk.ntcp.published.forms import mean_dose
from isorisk.ntcp.published.parts import Name, Part

ChosenStructures: TypeAlias = Mapping[str, Sequence[str]]
"""By a model's organ, the structures that make it up. None at all says that it was removed."""

_WALL = re.compile(r"[ _-]{0,9}(wall|wand)[ _-]*", re.IGNORECASE)
_FINEST_GY, _MOST_STEPS = 0.25, 1000


@dataclass(frozen=True)
class Match:
    """The structures that together are an organ."""

    names: tuple[str, ...]
    warnings: tuple[Notice, ...] = ()


class ModelOrgan(Part):
    """An organ as a model's authors drew it. Case, separators and known synonyms of its names do not count."""

    name: Name
    also: tuple[Name, ...] = Field(
        default=(), max_length=20, description="Other names for the same structure."
    )
    parts: tuple[Name, ...] = Field(
        default=(), max_length=8, description="Combined by volume, as two lungs are."
    )
    stand_ins: tuple[Name, ...] = Field(
        default=(),
        max_length=20,
        description="Near enough to be used, with a warning, where it is not drawn.",
    )
    parts_stand_in: bool = Field(default=False, description="The parts together are only a stand-in.")
    each_side: bool = Field(default=False, description="The left and the right have a risk each.")

    def matches(self, names: Sequence[str], chosen: Sequence[str] | None = None) -> list[Match]:
        """Find the organ among structure `names`: one match, or one for each side. Raises `InputError` for none.

        The user's `chosen` structures come first, then the organ's own names, then its parts, then stand-ins.
        """
        if chosen is not None:
            return [self._chosen(names, chosen)]
        spellings = (self.name, *self.also)
        sides = [[f"{name}_{side}" for name in spellings] for side in "LR" if self.each_side]
        if found := [name for each in (*sides, spellings) if (name := _first(each, names))]:
            return [Match((name,)) for name in found]
        parts = [name for part in self.parts if (name := _first([part], names))]
        has_all_parts = bool(parts) and len(parts) == len(self.parts)
        stand_in = _first(self.stand_ins, names) or _less_target((*spellings, *self.stand_ins), names)
        if has_all_parts and not self.parts_stand_in:
            return [Match(tuple(parts))]
        if used := (tuple(parts) if has_all_parts and not stand_in else (stand_in,) if stand_in else ()):
            text = f"{' + '.join(used)} was used for {self.name}, which is not drawn. Check that it is near enough."
            return [Match(used, (Notice("stand_in_structure", text, organ=self.name),))]
        for name in names:
            if _first(list(map(_solid, (*spellings, *self.stand_ins))), [_solid(name)]):
                self.check_drawn_alike(name)
        lacking = f" Only {listed(parts)} of its parts is there." if parts else ""
        raise InputError(
            f"No structure is {self.name}.{lacking} Include it, or say which structures make it up.",
            "missing_structure",
            organ=self.name,
        )

    def is_one_of(self, names: Sequence[str]) -> bool:
        try:
            return bool(self.matches(names))
        except InputError:
            return False

    def check_drawn_alike(self, structure: str) -> None:
        """Refuse a wall for a model of the solid organ, or the reverse: their curves and parameters differ."""
        wall, given_wall = (bool(_WALL.search(name)) for name in (self.name, structure))
        if wall != given_wall and not match_structure(structure, (*self.also, *self.stand_ins)):
            drawn = ("the solid organ", "a wall")
            raise InputError(
                f"{structure} is {drawn[given_wall]}, and this model is for {drawn[wall]}: {self.name}. "
                "Give that structure, or use a model for this one.",
                "wall_for_solid" if given_wall else "solid_for_wall",
                structure=structure,
                organ=self.name,
            )

    def _chosen(self, names: Sequence[str], chosen: Sequence[str]) -> Match:
        """Check the structures that the user chose for this organ. An empty choice means that it was removed."""
        if not chosen:
            text = f"{self.name} is taken as removed, and counts as 0 Gy."
            return Match((), (Notice("organ_removed", text, organ=self.name),))
        for name in chosen:
            if name not in names:
                text = f"There is no structure {name!r} for {self.name}. Choose from: {listed(names, 30)}."
                raise InputError(text, "missing_structure", organ=self.name)
            self.check_drawn_alike(name)
            if all(are_different_organs(own, name) for own in (self.name, *self.stand_ins)):
                text = f"{name} is another organ than {self.name}. Choose that organ's structure."
                raise InputError(text, "different_organ", organ=self.name)
        lacking = [part for part in self.parts if not match_structure(part, chosen)]
        if not 0 < len(lacking) < len(self.parts):
            return Match(tuple(dict.fromkeys(chosen)))
        text = f"{self.name} was taken without {listed(lacking)}. Unless that was removed, the risk is wrong."
        return Match(tuple(dict.fromkeys(chosen)), (Notice("part_of_organ", text, organ=self.name),))


def _less_target(spellings: Sequence[str], names: Sequence[str]) -> str | None:
    """The organ with a target taken away. The smallest target leaves most of it."""
    organs = [less_target(each) or each for each in spellings]
    found = [name for name in names if (organ := less_target(name)) and match_structure(organ, organs)]
    order = ("gtv", "ctv", "itv", "ptv")
    return min(found, key=lambda name: [kind not in name.casefold() for kind in order], default=None)


def _solid(name: str) -> str:
    standard = suggested_name(name) or name
    return PART_OF[standard] if _WALL.search(standard) and standard in PART_OF else _WALL.sub("", standard)


def _first(spellings: Sequence[str], names: Sequence[str]) -> str | None:
    """The structure that matches the earliest of `spellings`, or None. An ambiguous match is refused."""
    for spelling in spellings:
        found = list(dict.fromkeys(names[k] for k in match_structure(spelling, names)))
        if len(found) > 1 and found[0].casefold() != spelling.casefold():
            raise InputError(f"{listed(found)} could each be {spelling}. Say which.", "several_structures")
        if found:
            return found[0]
    return None


def organ_curve(organ: str, parts: Sequence[Dvh]) -> Dvh:
    """Combine an organ's parts into one curve, weighted by volume.

    Its bins are fine enough that a nonlinear dose conversion can be applied to their edges alone.
    """
    if not parts:
        return Dvh("", organ, np.zeros(2), np.array([1.0, 0.0]))
    sizes = [part.volume_cc or 0.0 for part in parts]
    if len(parts) > 1 and not all(sizes):
        raise InputError(
            f"{listed(part.structure for part in parts)} combine by volume into {organ}, and the export gives no "
            "volumes. Export them in cm³ too, or draw the two as one structure.",
            "volumes_needed",
            organ=organ,
        )
    shares = np.array(sizes) / sum(sizes) if len(parts) > 1 else np.ones(1)
    top = min((p.dose_gy[-1] for p in parts if p.cut_short), default=max(p.dose_gy[-1] for p in parts))
    even = np.arange(0, top, max(_FINEST_GY, top / _MOST_STEPS))
    dose = np.unique(np.concatenate([[0.0], even, *(part.dose_gy for part in parts)]))
    dose = dose[dose <= top]
    # Each dose is there twice, with the top and the bottom of any vertical drop.
    above = shares @ [np.where(dose < p.dose_gy[0], 1.0, p.volumes_at(dose)) for p in parts]
    below = shares @ [np.interp(dose, p.dose_gy, p.volume, left=1.0) for p in parts]
    above[dose == 0] = 1.0
    for share, part in zip(shares, parts, strict=True):
        above[(dose == part.dose_gy[0]) & (dose > 0)] += share * (1 - part.volume[0])
    stated = all(part.stated_mean_gy is not None or not part.cut_short for part in parts)
    return replace(
        parts[0],
        dose_gy=np.repeat(dose, 2),
        volume=np.column_stack([above, below]).ravel(),
        volume_cc=sum(sizes) or None,
        stated_mean_gy=float(shares @ [mean_dose(part) for part in parts]) if stated else None,
        stated_max_gy=parts[0].stated_max_gy if len(parts) == 1 else None,
        composition=_Parts(organ, parts) if any(part.composition for part in parts) else None,
    )


@dataclass(frozen=True, eq=False)
class _Parts:
    """An organ whose parts are put on a dose scale one by one, and then combined."""

    organ: str
    parts: Sequence[Dvh]

    def on_scale(self, alpha_beta_gy: float | None, fractions: float | None) -> OnScale:
        found = [on_scale(part, fractions, alpha_beta_gy) for part in self.parts]
        low = organ_curve(self.organ, [each.low for each in found])
        if not (doubted := [each for each in found if each.doubt]):
            return OnScale(low, low)
        return doubted[0]._replace(low=low, high=organ_curve(self.organ, [each.high for each in found]))


def highest_dose(curve: Dvh) -> float:
    return float(curve.dose_gy[-1]) if curve.cut_short else curve.max_gy
