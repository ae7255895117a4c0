"""A course of treatment as phases: how each dose was given, and who says so."""

import re
from collections.abc import Sequence
from typing import Any, Literal, Self, TypeAlias

from pydantic import Field

from isorisk.results import Result

Origin: TypeAlias = Literal["rt_plan", "rt_dose", "export", "planner"]
Scale: TypeAlias = Literal["physical", "eqd2", "bed"]

SCALE_NAMES: dict[Scale, str] = {"physical": "physical dose", "eqd2": "EQD2", "bed": "BED"}

_EQD2 = re.compile(r"(?i)eq[ _]?d[ _]?[2₂]|(?<![a-z])(?:ntd2?|eud2gy|eq2gy)(?![a-z])|2 ?gy[ _-]?equiv")
# In capitals only, since a prostate bed is no dose scale.
_BED = re.compile(
    r"(?<![A-Za-z])BED(?:_?(?:10|[1-9])(?!\d)| ?\(| ?\[|[,;] ?(?:a|α))|^BED$|(?i:biologically effective)"
)
_ALPHA_BETA = re.compile(
    r"(?i)(?:alpha[ /_-]{0,3}beta|α ?/ ?β|(?<![a-z])a[/_]?b|gy[ _]?(?=\d)|eqd2[_/(](?=\d)|bed(?=\d))"
    r"(?: ratio)?[ =:_]{0,3}(\d{1,2}(?:[.,]\d{1,2})?)(?!\d)"
)


class Phase(Result):
    """One dose of a course: a phase, the whole of it, or an earlier course. What nothing states is null."""

    name: str = Field(default="", description="As the export calls it.")
    fractions: int | None = None
    prescription_gy: float | None = Field(default=None, description="The highest that any target has.")
    scale: Scale = "physical"
    alpha_beta_gy: float | None = Field(default=None, description="Of a dose that is EQD2 or BED already.")
    fractions_summed: list[int] | None = Field(
        default=None,
        description="For the total of several phases: the fractions of each, or none if they are not known.",
    )
    earlier: bool = Field(default=False, description="An earlier course, which is added to every plan.")
    recovery: float = Field(
        default=0, description="The share of an earlier course's effect that has worn off."
    )
    origins: dict[str, Origin] = Field(
        default={}, description="By the name of a field above, where it is from."
    )

    def told(self, origin: Origin, **facts: Any) -> Self:
        """The phase with those of these facts that are not None."""
        known = {name: value for name, value in facts.items() if value is not None}
        return self.model_copy(update=known | {"origins": self.origins | dict.fromkeys(known, origin)})

    def with_scale_in(self, text: str, origin: Origin) -> Self:
        """The phase with the dose scale that a label or a comment names, as `EQD2, alpha/beta 3` does."""
        text = text[:300].strip()
        scale = "eqd2" if _EQD2.search(text) else "bed" if _BED.search(text) else None
        if scale is None or self.alpha_beta_gy:
            return self
        # Several values mean that organs were converted differently, and no single one holds.
        stated = {float(each.replace(",", ".")) for each in _ALPHA_BETA.findall(text)} - {0.0}
        return self.told(origin, scale=scale, alpha_beta_gy=stated.pop() if len(stated) == 1 else None)

    @property
    def is_plain(self) -> bool:
        """Whether it is physical dose in equal fractions, which counts in full."""
        return self.scale == "physical" and self.fractions_summed is None and not self.recovery


def scale_words(text: str) -> str:
    """What a label says of the dose scale, and nothing else of it. Empty for physical dose."""
    phase = Phase().with_scale_in(text, "export")
    if phase.scale == "physical":
        return ""
    name = "EQD2" if phase.scale == "eqd2" else "BED"
    return f"{name}, a/b {phase.alpha_beta_gy:g}" if phase.alpha_beta_gy else name


def total_of(phases: Sequence[Phase]) -> Phase:
    """The whole course of some phases. It has a total only where each of them has the figure."""
    whole = Phase(name=" + ".join(phase.name for phase in phases if phase.name))
    for name in ("fractions", "prescription_gy"):
        if all(values := [getattr(phase, name) for phase in phases]):
            whole = whole.told(phases[0].origins[name], **{name: round(sum(values), 6)})
    return whole
