"""What an optimiser is asked for one organ of one patient. Doses are physical, and for the whole course."""

import math
from dataclasses import replace
from typing import Any, Literal, TypeAlias

import numpy as np
from pydantic import Field, computed_field

from isorisk.dvh.curve import Dvh
from isorisk.limits.constraint import Constraint, DoseLimit, GeudLimit
from isorisk.results import Result, Warned

LARGEST_EXPONENT = 40.0
"""Eclipse takes no larger one for an upper gEUD."""

ReachSource: TypeAlias = Literal["anatomy", "cohort", "this_plan"]

LEVELS = {
    "anatomy": "The levels are those of the department's best plans for this anatomy.",
    "cohort": "The levels are what re-planning could reach, judged from past plans and this DVH's shape.",
    "this_plan": "The level is this plan's own: lower it for as long as the target holds.",
}


class VolumePoint(Result):
    """At most `volume` of the organ is to receive `dose_gy`."""

    dose_gy: float
    volume: float = Field(description="A fraction.")
    volume_now: float
    weight: float = Field(description="The risk's slope in this volume, as a share of the steepest point's.")


class Objectives(Result, Warned):
    """A model as a gEUD objective, and as a few volume points. `use` says which stands for it better.

    Example:
        >>> curves = cohort.organs["Bladder"]
        >>> plan = isorisk.Dvh("", "Bladder", curves.dose_gy, curves.volume[0])
        >>> found = model.objectives(plan, {"Age": 70})
        >>> found.use, found.geud_gy < found.geud_now_gy
        ('geud', True)
    """

    model_id: str
    synthetic: bool = False
    endpoint: str
    structure: str = Field(description="As the plan names it.")
    use: Literal["geud", "points"] = "geud"
    geud_a: float = Field(description="The exponent, from 1, the mean dose, to 40.")
    geud_gy: float = Field(description="The gEUD to aim at.")
    geud_now_gy: float
    mean_gy: float = Field(description="The mean dose of the curve that is aimed at.")
    mean_now_gy: float
    mean_weight: float = Field(default=0, description="Above 0 where that mean dose goes beside the gEUD.")
    geud_fit: float | None = Field(
        default=None,
        description="The share of the variance of the model's dose term, over its cohort's plans, that a rising "
        "function of this gEUD explains. Null for a published model, whose own metric it is.",
    )
    points: list[VolumePoint] = Field(default=[], description="Up to three, whether or not they are used.")
    points_fit: float | None = Field(
        default=None, description="The same, for the weighted sum of the points' volumes."
    )
    reach: ReachSource = Field(
        description="Where the levels come from: a DVH model, the cohort's curves, or neither."
    )
    text: str = Field(
        description="How well the objectives stand for the model, and where their levels come from."
    )

    @property
    def limits(self) -> list[tuple[Constraint | DoseLimit | GeudLimit, float]]:
        """The objectives to use, each with its weight."""
        if self.use == "points":
            return [(Constraint(each.dose_gy, each.volume), each.weight) for each in self.points]
        if self.geud_a == 1:
            return [(DoseLimit("mean", self.geud_gy), 1.0)]
        beside = [(DoseLimit("mean", self.mean_gy), self.mean_weight)] if self.mean_weight else []
        return [(GeudLimit(self.geud_a, self.geud_gy), 1.0), *beside]

    @computed_field(description="The objectives to use, as text.")  # type: ignore[prop-decorator]
    @property
    def shown(self) -> list[str]:
        several = len(self.limits) > 1
        return [
            f"{limit.text} (weight {weight:g})" if several else limit.text for limit, weight in self.limits
        ]


def geud_levels(a: float, curve: Dvh, within_reach: Dvh) -> dict[str, Any]:
    """The fields of a gEUD objective and of the mean dose, rounded as a planning system shows them."""
    (now_gy, aim_gy), means_gy = np.round(
        [[each.geud(x) for each in (curve, within_reach)] for x in (a, 1)], 1
    )
    levels = {"geud_a": a, "geud_gy": min(aim_gy, now_gy), "geud_now_gy": now_gy}
    return levels | {"mean_gy": means_gy.min(), "mean_now_gy": means_gy[0]}


def lower_of(curve: Dvh, other: Dvh) -> Dvh:
    """At each dose the lower of two curves, so that no objective lets a plan get worse."""
    dose_gy = np.union1d(
        np.linspace(0, curve.dose_gy[-1], math.ceil(4 * curve.dose_gy[-1]) + 2), curve.dose_gy
    )
    volume = np.fmin(curve.volumes_at(dose_gy), other.volumes_at(dose_gy))
    volume[-1] = min(volume[-1], curve.volume[-1])
    return replace(curve, dose_gy=dose_gy, volume=volume, stated_mean_gy=None, stated_max_gy=None)
