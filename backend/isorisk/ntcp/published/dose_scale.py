"""A model's dose scale, the conversion to it, and whether a plan's fractionation is one that it knows."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal, Self, TypeAlias

from pydantic import Field, model_validator

from isorisk.dvh.curve import Dvh
from isorisk.dvh.eqd2 import known_curve, physical_gy
from isorisk.notices import InputError, Notice
from isorisk.ntcp.new_plan import CONVENTIONAL_GY
from isorisk.ntcp.published.parts import Part
from isorisk.results import Result

Fractionation: TypeAlias = Literal["conventional", "hypofractionated", "any"]

STEREOTACTIC_GY = 5.0
_MOST_FRACTIONS = 200
_CONVERTED = re.compile(r"(?i)eqd[ _]?2")


class DoseScale(Part):
    """The dose that a model takes.

    With no `alpha_beta_gy` it is physical dose. Otherwise it is the linear-quadratic equivalent, given either at
    `fraction_gy` per fraction or in a set number of `fractions`.
    """

    alpha_beta_gy: float | None = Field(default=None, ge=0.1, le=100, description="Null for physical dose.")
    fraction_gy: float | None = Field(default=None, ge=0.5, le=30, description="2 for EQD2.")
    fractions: int | None = Field(default=None, ge=1, le=_MOST_FRACTIONS)

    @model_validator(mode="after")
    def _one_reference(self) -> Self:
        if (self.fraction_gy is not None) + (self.fractions is not None) != self.converts:
            raise ValueError("give alpha_beta_gy with one of fraction_gy and fractions, or none of the three")
        return self

    @property
    def converts(self) -> bool:
        return self.alpha_beta_gy is not None

    @property
    def label(self) -> str:
        if not self.converts:
            return "physical dose"
        reference = (
            f"in {self.fractions} fractions" if self.fractions else f"at {self.fraction_gy:g} Gy a fraction"
        )
        name = "EQD2" if self.fraction_gy == 2 else f"the equivalent dose {reference}"
        return f"{name}, with α/β = {self.alpha_beta_gy:g} Gy"

    def convert(self, curve: Dvh, fractions: float | None) -> Dvh:
        """Convert each dose bin of a plan of equal `fractions` to this scale. With None, the curve is unchanged."""
        if (ratio := self.alpha_beta_gy) is None or (fractions is None and not curve.composition):
            return known_curve(curve, None, None)
        eqd2 = known_curve(curve, fractions, ratio)
        if self.fractions:
            return replace(eqd2, dose_gy=physical_gy(eqd2.dose_gy, self.fractions, ratio))
        return replace(eqd2, dose_gy=eqd2.dose_gy * (2 + ratio) / ((self.fraction_gy or 2) + ratio))


class DoseConversion(Result):
    """What was done to the plan's doses."""

    applied: bool
    plan_fractions: float | None
    scale: DoseScale
    text: str

    @classmethod
    def of(cls, scale: DoseScale, fractions: float | None, *, by_phase: bool = False) -> "DoseConversion":
        applied = scale.converts and (fractions is not None or by_phase)
        if applied and by_phase:
            text = f"Each dose of the course was taken to {scale.label}, as it was given."
        elif applied:
            text = f"Each dose, given in {fractions:g} fractions, was converted to {scale.label}."
        elif scale.converts:
            text = f"No conversion: the doses were taken to be {scale.label}, already."
        else:
            text = "No conversion: this model takes physical dose."
        return cls(applied=applied, plan_fractions=fractions, scale=scale, text=text)


def check_fractions(fractions: float | None) -> None:
    if fractions is not None and not 1 <= fractions <= _MOST_FRACTIONS:
        raise InputError(
            f"The number of fractions is {fractions:g}. Give one from 1 to {_MOST_FRACTIONS}.",
            "invalid_fractions",
        )


def converted_before(scale: DoseScale, fractions: float | None, curves: Sequence[Dvh]) -> list[Notice]:
    """Warn if a plan's export or name suggests that its doses are already EQD2 or BED, and not physical."""
    doubtful = any(
        _CONVERTED.search(curve.plan)
        or any(Notice.of(each).code == "effective_dose" for each in curve.warnings)
        for curve in curves
        if not curve.composition
    )
    if not doubtful or (scale.converts and fractions is None):
        return []
    so = "they were converted twice" if scale.converts else "they are not on this model's scale"
    text = (
        f"This plan's doses may not be physical. If they are EQD2 or BED, {so} and the risk is wrong: export the "
        "physical dose. Dose weighted by RBE alone is right as it is."
    )
    return [Notice("converted_before", text)]


def fractionation_warnings(
    known: Fractionation, scale: DoseScale, fractions: float | None, organ_gy: float, target_gy: float | None
) -> list[Notice]:
    """Warn if a plan's dose per fraction is unlike the `known` fractionation that the model was fitted to.

    `organ_gy` and `target_gy` are the highest total doses in the model's organs and in any target. Stereotactic
    doses are refused for a conventional model with no dose conversion.
    """
    if fractions is None:
        if known == "any" and not scale.converts:
            return []
        text = (
            "The number of fractions was not given, so no dose was converted and the fractionation was not "
            f"checked. This risk holds for {scale.label if scale.converts else f'{known} plans'}. Give the number."
        )
        return [Notice("fractions_unknown", text)]
    highest, (low, high) = max(organ_gy, target_gy or 0) / fractions, CONVENTIONAL_GY
    gives = f"This plan gives up to {highest:.1f} Gy a fraction, and the model comes from {known} plans."
    if known == "conventional" and not scale.converts and organ_gy / fractions > STEREOTACTIC_GY:
        raise InputError(
            f"{gives} It has no dose conversion, so it would understate the risk. Use a model for such plans.",
            "outside_fractionation",
            fraction_gy=round(highest, 2),
        )
    # An organ far from the target has small fractions in any plan, so only a target shows them to be small.
    outside = {
        "conventional": highest > high or (target_gy is not None and highest < low),
        "hypofractionated": highest <= high,
        "any": False,
    }
    if not outside[known]:
        return []
    so = (
        "The risk leans on the linear-quadratic conversion."
        if scale.converts
        else f"It has no dose conversion, so the risk may be too {'low' if highest > high else 'high'}."
    )
    return [Notice("outside_fractionation", f"{gives} {so}", fraction_gy=round(highest, 2))]
