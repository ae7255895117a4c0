"""A goal on one structure, and a protocol of goals.

Unlike the rest of the package, a goal keeps its numbers as planners write them: in Gy, cc or percent.
"""

import re
import unicodedata
from typing import Annotated, Any, Literal, Self, TypeAlias, TypeVar

import numpy as np
from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator
from pydantic_core import PydanticCustomError

from isorisk.dvh.units import LOWEST_UNLABELLED_CGY
from isorisk.inputs import refusing_invalid

GoalMetric: TypeAlias = Literal["V", "D", "CV", "DC", "Dmean", "Dmax", "Dmin", "gEUD", "NTCP"]
GoalUnit: TypeAlias = Literal["Gy", "%", "cc"]

MOST_GOALS = 500
THOUSANDS = re.compile(r"[1-9]\d?[.,]\d{3}")
"""A number whose mark could part decimals or thousands."""

_Made = TypeVar("_Made", bound=BaseModel)


def _fault(text: str) -> PydanticCustomError:
    return PydanticCustomError("invalid_goal", "{text}", {"text": text})


def _one_line(text: str) -> str:
    if not text.strip() or not text.isprintable():
        raise _fault("a name must be one line of visible text")
    return unicodedata.normalize("NFC", text.strip())


Label = Annotated[str, Field(min_length=1, max_length=100), AfterValidator(_one_line)]
Amount = Annotated[float, Field(ge=0, le=1e6), AfterValidator(lambda value: round(value, 6) + 0.0)]
Exponent = Annotated[float, Field(ge=-100, le=100), AfterValidator(lambda value: round(value, 6))]
Fractions = Annotated[int, Field(ge=1, le=200)]
Prescription = Annotated[float, Field(ge=0.1, le=200), AfterValidator(lambda value: round(value, 6))]


class Goal(BaseModel):
    """A limit on one metric of one structure, as in TG-263. A dose in % is a share of the prescription.

    Attributes:
        structure: The structure's name. For NTCP, the complication or its organ.
        metric: V, D, CV, DC, Dmean, Dmax, Dmin, gEUD, or NTCP for a risk in percent.
        at: The dose of V and CV, or the volume of D and DC.
        at_unit: The unit of `at`.
        relation: `<=` for an upper limit, and `>=` for a lower one.
        limit: The value that the metric must not pass.
        unit: The unit of `limit` and `variation`.
        variation: A looser limit that is still acceptable.
        priority: The lower, the more important.
        aliases: The structure's other names.
        eqd2_alpha_beta: The α/β in Gy, when the goal's doses are EQD2.
        geud_a: The exponent a of a gEUD.

    Example:
        >>> goal = isorisk.Goal(structure="Rectum", metric="Dmean", relation="<=", limit=35, unit="Gy")
        >>> goal.label
        'Rectum: Dmean <= 35Gy'
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    structure: Label
    metric: GoalMetric = Field(
        description="CV is the volume below a dose, and DC the highest dose in the coldest part."
    )
    at: Amount | None = Field(default=None, description="The dose of V and CV, or the volume of D and DC.")
    at_unit: GoalUnit | None = None
    relation: Literal["<=", ">="]
    limit: Amount
    unit: GoalUnit = Field(description="Of `limit` and `variation`. A percentage runs to 100, not to 1.")
    variation: Amount | None = Field(default=None, description="A looser limit that is still acceptable.")
    priority: int | None = Field(default=None, ge=0, le=9999, description="The lower, the more important.")
    aliases: tuple[Label, ...] = Field(default=(), max_length=50, description="The structure's other names.")
    eqd2_alpha_beta: Annotated[Amount, Field(gt=0, le=100)] | None = Field(
        default=None, description="Set when the goal's doses are EQD2."
    )
    geud_a: Exponent | None = Field(default=None, description="The exponent a of a gEUD.")

    @model_validator(mode="after")
    def _coherent(self) -> Self:
        placed = self.metric in ("V", "D", "CV", "DC")
        if (self.at is not None, self.at_unit is not None) != (placed, placed):
            raise _fault("V, D, CV and DC need `at` and `at_unit`, and no other metric takes them")
        if (self.metric == "gEUD") != bool(self.geud_a) or self.geud_a == 0:
            raise _fault("a gEUD needs an exponent other than 0, and no other metric takes one")
        if self.limits_risk:
            _check_risk(self)
        for value in (self.limit, self.variation):
            _check_amount(value, self.unit, is_volume=self.limits_volume)
        _check_amount(self.at, self.at_unit, is_volume=not self.limits_volume)
        if self.variation is not None and self.sign * (self.variation - self.limit) < 0:
            raise _fault(
                "the variation is stricter than the limit. Give the looser limit itself, not a tolerance"
            )
        if self.eqd2_alpha_beta and self.dose_unit == "%":
            raise _fault("an EQD2 dose must be in Gy, not in % of the prescription")
        if any("|" in alias for alias in self.aliases):
            raise _fault("an alias cannot hold a |, which parts aliases")
        return self

    @property
    def limits_volume(self) -> bool:
        return self.metric in ("V", "CV")

    @property
    def limits_risk(self) -> bool:
        return self.metric == "NTCP"

    @property
    def averages_dose(self) -> bool:
        """Whether the metric is an average over the structure. The EQD2 of an average is not the average EQD2."""
        return self.metric in ("Dmean", "gEUD")

    @property
    def sign(self) -> int:
        """1 for an upper limit and -1 for a lower one."""
        return 1 if self.relation == "<=" else -1

    @property
    def dose_unit(self) -> GoalUnit | None:
        return self.at_unit if self.limits_volume or self.limits_risk else self.unit

    @property
    def volume_unit(self) -> GoalUnit | None:
        return self.unit if self.limits_volume else self.at_unit

    @property
    def quantity(self) -> str:
        """Such as `V40Gy`, `Dmean` or `gEUD(a=4)`."""
        if self.geud_a is not None:
            return geud_text(self.geud_a)
        return self.metric + (
            "" if self.at is None else f"{number_text(self.at, self.at_unit)}{self.at_unit}"
        )

    @property
    def objective(self) -> str:
        """Such as `V40Gy <= 30%`."""
        scale = " EQD2" if self.eqd2_alpha_beta else ""
        return f"{self.quantity}{scale} {self.relation} {number_text(self.limit, self.unit)}{self.unit}"

    @property
    def label(self) -> str:
        return f"{self.structure}: {self.objective}"

    def changed(self, **fields: Any) -> "Goal":
        return checked(Goal, **dict(self) | fields)

    def in_gy(self, prescription_gy: float) -> "Goal":
        """The same goal, with any dose in % of the prescription turned into Gy."""
        if self.dose_unit != "%":
            return self
        return self.with_doses([dose * prescription_gy / 100 for dose in self.doses])

    @property
    def doses(self) -> list[float]:
        """The doses that the goal names, in `dose_unit`."""
        given = [self.at] if self.limits_volume or self.limits_risk else [self.limit, self.variation]
        return [dose for dose in given if dose is not None]

    def with_doses(self, doses_gy: list[float]) -> "Goal":
        """The goal with these in place of `doses`."""
        if self.limits_volume:
            return self.changed(at=doses_gy[0], at_unit="Gy")
        return self.changed(**dict(zip(("limit", "variation"), doses_gy, strict=False)), unit="Gy")


class Protocol(BaseModel):
    """A clinical protocol: goals over several structures, targets included.

    Attributes:
        name: What the clinic calls it.
        prescription_gy: What a dose of 100% stands for.
        fractions: The number of fractions that the goals are written for.
        goals: The goals, in order.

    Example:
        >>> goal = isorisk.Goal(structure="Rectum", metric="Dmean", relation="<=", limit=35, unit="Gy")
        >>> isorisk.Protocol(goals=[goal], fractions=20).goals[0].objective
        'Dmean <= 35Gy'
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    name: Label | None = None
    prescription_gy: Prescription | None = Field(default=None, description="What a dose of 100% stands for.")
    fractions: Fractions | None = Field(
        default=None, description="The course that the goals are written for."
    )
    goals: tuple[Goal, ...] = Field(min_length=1, max_length=MOST_GOALS)

    def changed(self, **fields: Any) -> "Protocol":
        """A copy with those of these fields that are not None."""
        return checked(Protocol, **dict(self) | {name: x for name, x in fields.items() if x is not None})


def checked(kind: type[_Made], /, **fields: Any) -> _Made:
    """A goal or a protocol, with a fault in it raised as `InputError`."""
    with refusing_invalid(f"invalid_{kind.__name__.lower()}"):
        return kind(**fields)


def number_text(value: float, unit: GoalUnit | None = None) -> str:
    """1.234 cc is written 1.2340, so that nobody reads it as over a thousand."""
    text = np.format_float_positional(round(value, 6), trim="-")
    return text + "0" if unit == "cc" and THOUSANDS.fullmatch(text) else text


def geud_text(a: float) -> str:
    return f"gEUD(a={number_text(a)})"


def _check_risk(goal: Goal) -> None:
    if goal.unit != "%" or max(goal.limit, goal.variation or 0) > 100:
        raise _fault("a risk is given in percent, from 0 to 100. Write it like NTCP <= 20%")
    if goal.relation != "<=" or goal.eqd2_alpha_beta:
        raise _fault("a goal on a risk is an upper limit, with no dose scale. Write it like NTCP <= 20%")


def _check_amount(value: float | None, unit: GoalUnit | None, *, is_volume: bool) -> None:
    if value is None:
        return
    if unit == ("Gy" if is_volume else "cc"):
        raise _fault(f"a {'volume' if is_volume else 'dose'} cannot be in {unit}")
    if is_volume and unit == "%" and value > 100:
        raise _fault(f"a volume of {value:g}% is more than the whole structure. If it is in cm³, write cc")
    if not is_volume and value >= LOWEST_UNLABELLED_CGY:
        raise _fault(f"{value:g} {unit} is no clinical dose. Check the number and its unit: is it cGy?")
