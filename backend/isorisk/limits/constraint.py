"""The limits that a model can be asked about, each in one canonical form.

A kind of limit is a class here, with its `kind`, `text` and `volume_and_unit`, which `_limit_of` builds.
"""

from dataclasses import dataclass, replace
from typing import Any, Literal, TypeAlias, TypeVar

from isorisk.dvh.units import LOWEST_UNLABELLED_CGY
from isorisk.limits.goal import Goal, GoalUnit, geud_text, number_text
from isorisk.limits.grammar import CONSTRAINT_EXAMPLE, Objective, parse_objective, spares_organ
from isorisk.notices import InputError, Notice, refusal

LimitKind: TypeAlias = Literal["V", "CV", "Dmean", "Dmax", "gEUD"]
VolumeUnit: TypeAlias = Literal["fraction", "cc"]

_invalid = refusal("invalid_constraint")

_LONGEST_TEXT = 200
# D100% limits the least dose, so some of the organ must be spared. Every plan would meet V <= 100%.
_NEARLY_ALL = 0.999


@dataclass(frozen=True)
class Constraint:
    """A dose-volume constraint.

    At most `volume` receives `dose_gy` or more. The volume is a fraction, or cm³ when `absolute`.
    """

    dose_gy: float
    volume: float
    absolute: bool = False
    eqd2: bool = False

    @property
    def kind(self) -> LimitKind:
        return "V"

    @property
    def volume_and_unit(self) -> tuple[float | None, VolumeUnit | None]:
        return self.volume, "cc" if self.absolute else "fraction"

    @property
    def text(self) -> str:
        limit = (
            f"{number_text(self.volume, 'cc')}cc" if self.absolute else f"{number_text(100 * self.volume)}%"
        )
        return f"V{_dose_text(self.dose_gy, self.eqd2)} <= {limit}"


@dataclass(frozen=True)
class DoseLimit:
    """The organ's mean or maximum dose is at most `dose_gy`."""

    metric: Literal["mean", "max"]
    dose_gy: float
    eqd2: bool = False

    @property
    def kind(self) -> LimitKind:
        return "Dmean" if self.metric == "mean" else "Dmax"

    @property
    def volume_and_unit(self) -> tuple[float | None, VolumeUnit | None]:
        return None, None

    @property
    def text(self) -> str:
        return f"D{self.metric} <= {_dose_text(self.dose_gy, self.eqd2)}"


@dataclass(frozen=True)
class GeudLimit:
    """The organ's generalised equivalent uniform dose, with the exponent `a`, is at most `dose_gy`."""

    a: float
    dose_gy: float
    eqd2: bool = False

    @property
    def kind(self) -> LimitKind:
        return "gEUD"

    @property
    def volume_and_unit(self) -> tuple[float | None, VolumeUnit | None]:
        return None, None

    @property
    def text(self) -> str:
        return f"{geud_text(self.a)} <= {_dose_text(self.dose_gy, self.eqd2)}"


@dataclass(frozen=True)
class SparedVolume:
    """A limit on the volume that is spared.

    At least `volume_cc` receives less than `dose_gy`: TG-263's CV and DC. In percent those are a `Constraint`.
    """

    dose_gy: float
    volume_cc: float
    eqd2: bool = False

    @property
    def kind(self) -> LimitKind:
        return "CV"

    @property
    def volume_and_unit(self) -> tuple[float | None, VolumeUnit | None]:
        return self.volume_cc, "cc"

    @property
    def text(self) -> str:
        return f"CV{_dose_text(self.dose_gy, self.eqd2)} >= {number_text(self.volume_cc, 'cc')}cc"


Limit: TypeAlias = Constraint | DoseLimit | GeudLimit | SparedVolume
AnyLimit = TypeVar("AnyLimit", bound=Limit)


def parse_constraint(text: str) -> Constraint:
    """Read a dose-volume constraint, such as `V40Gy <= 30%`, `v40<30` or `D30% < 40 Gy`.

    Args:
        text: One upper limit on a volume, spelt as in a protocol. Ambiguous units raise InputError.

    Example:
        >>> isorisk.parse_constraint("D30% < 4000 cGy").text
        'V40Gy <= 30%'
    """
    limit = parse_limit(text)
    if not isinstance(limit, Constraint):
        raise _invalid(
            f"Constraint {text!r}: a limit on {limit.kind} is not a point on the dose-volume plane. "
            + CONSTRAINT_EXAMPLE
        )
    return limit


def parse_limit(text: str) -> Limit:
    """Read a dose-volume constraint, or one such as `Dmean <= 26Gy`, `gEUD(a=4) <= 45Gy` or `CV15Gy >= 700cc`."""
    if len(text) > _LONGEST_TEXT:
        raise _invalid(f"The constraint is longer than {_LONGEST_TEXT} characters. {CONSTRAINT_EXAMPLE}")
    try:
        return _limit_of(parse_objective(text, sparing_only=True))
    except InputError as fault:
        code = "ambiguous_constraint" if fault.notice.code == "ambiguous_goal" else "invalid_constraint"
        raise InputError(str(fault), code).at(f"Constraint {text!r}") from None


def on_dose_scale(limit: AnyLimit, eqd2: bool) -> tuple[AnyLimit, tuple[str, ...]]:
    """The limit for a model in EQD2 or in physical dose, with a warning where its text did not say."""
    if limit.eqd2 and not eqd2:
        raise InputError(
            f"Constraint {limit.text!r} is in EQD2 and this model is in physical dose. "
            "Give a physical dose, or use a cohort converted to EQD2.",
            "dose_scales_differ",
        )
    if eqd2 and not limit.eqd2:
        text = "This model's doses are EQD2, so the constraint's dose is read as EQD2."
        return replace(limit, eqd2=True), (Notice("read_as_eqd2", text),)
    return limit, ()


def limit_of_goal(goal: Goal) -> Limit:
    """The limit that a goal sets on its structure. Raises InputError unless it spares an organ, with doses in Gy."""
    eqd2 = goal.eqd2_alpha_beta is not None
    return _limit_of(
        Objective(
            goal.metric, goal.at, goal.at_unit, goal.relation, goal.limit, goal.unit, eqd2, geud_a=goal.geud_a
        )
    )


def goal_of_limit(limit: Limit, structure: str, eqd2_alpha_beta: float | None = None) -> Goal:
    """The same limit as a goal on a structure, so that a plan is checked against either in one way."""
    volume, volume_unit = limit.volume_and_unit
    fields: dict[str, Any] = {"limit": limit.dose_gy, "unit": "Gy"}
    if volume is not None:
        in_cc = volume_unit == "cc"
        fields = {"at": limit.dose_gy, "at_unit": "Gy"}
        fields |= {"limit": volume if in_cc else round(100 * volume, 9), "unit": "cc" if in_cc else "%"}
    # A limit was checked when it was read, and may be one that no protocol would hold, such as V0Gy <= 100%.
    return Goal.model_construct(
        structure=structure,
        metric=limit.kind,
        relation=">=" if limit.kind == "CV" else "<=",
        eqd2_alpha_beta=eqd2_alpha_beta,
        geud_a=limit.a if isinstance(limit, GeudLimit) else None,
        **fields,
    )


def _limit_of(objective: Objective) -> Limit:
    metric, eqd2 = objective.metric, objective.eqd2
    if metric == "NTCP":
        raise _invalid(
            "a risk is what a model answers, not what it is asked. Give it to the finder as a target."
        )
    if metric == "Dmin" or (objective.geud_a or 0) < 0 or not spares_organ(metric, objective.relation):
        raise _invalid(
            f"a model answers for limits that spare an organ, and not for this kind. {CONSTRAINT_EXAMPLE}"
        )
    bound = (objective.limit, objective.unit)
    if objective.geud_a is not None:
        return GeudLimit(objective.geud_a, _dose_gy(*bound), eqd2)
    if objective.at is None or objective.at_unit is None:
        return DoseLimit("mean" if metric == "Dmean" else "max", _dose_gy(*bound), eqd2)
    at = (objective.at, objective.at_unit)
    dose, volume = (at, bound) if metric in ("V", "CV") else (bound, at)
    dose_gy, (size, absolute) = _dose_gy(*dose), _volume(*volume)
    if metric == "D" and size == 1 and not absolute:
        return Constraint(dose_gy, _NEARLY_ALL, eqd2=eqd2)
    if metric in ("V", "D"):
        return Constraint(dose_gy, size, absolute, eqd2)
    if absolute:
        return SparedVolume(dose_gy, size, eqd2)
    return Constraint(dose_gy, round(1 - size, 8), eqd2=eqd2)


def _dose_gy(value: float, unit: GoalUnit) -> float:
    if unit != "Gy":
        raise _invalid(f"the dose is given in {unit}. Give it in Gy or cGy.")
    if value >= LOWEST_UNLABELLED_CGY:
        raise _invalid(f"{value:,.0f} Gy is no organ dose. Check the number and its unit: is it cGy?")
    return round(value, 6)


def _volume(value: float, unit: GoalUnit) -> tuple[float, bool]:
    """The volume as a fraction or in cm³, and whether it is in cm³."""
    if unit == "Gy":
        raise _invalid(f"it has a dose where the volume belongs. {CONSTRAINT_EXAMPLE}")
    if unit == "cc":
        return round(value, 6), True
    if value > 100:
        raise _invalid(f"a volume cannot exceed 100%. If {value:g} is in cm³, write {value:g}cc.")
    return round(value / 100, 8), False


def _dose_text(dose_gy: float, eqd2: bool) -> str:
    return f"{number_text(dose_gy)}Gy" + (" EQD2" if eqd2 else "")
