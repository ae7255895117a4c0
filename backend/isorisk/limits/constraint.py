"""The constraint grammar: what planners type, read into one canonical form."""

import re
import unicodedata
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias, TypeVar

import numpy as np

from isorisk.dvh.units import LOWEST_UNLABELLED_CGY, unit_by_size
from isorisk.notices import InputError, Notice, refusal

_invalid = refusal("invalid_constraint")
_ambiguous = refusal("ambiguous_constraint")

_LONGEST_TEXT = 200
# D100% limits the least dose, so some of the organ must be spared. Every plan would meet V <= 100%.
_NEARLY_ALL = 0.999
_EXAMPLE = "Write it like V40Gy <= 30% or D30% <= 40Gy."

_NUMBER = r"\d+(?:[.,]\d+)?|[.,]\d+"
_UNIT = r"cgy|gy|%|cc|cm3|ml"
_GRAMMAR = re.compile(
    rf"(?:(?P<metric>d?mean|d?max)(?:dose)?|(?P<letter>cv|dc|[vd])_?(?P<at>{_NUMBER})(?P<at_unit>{_UNIT})?)"
    rf"(?:[\[(](?P<bracket_unit>{_UNIT})[\])])?"
    r"(?P<relation><=|=<|<|>=|=>|>|==?|:)"
    rf"(?P<limit>{_NUMBER})(?P<limit_unit>{_UNIT})?"
)
_EQD2 = re.compile(r"[\[(]?_?eqd2[\])]?")
_RELATIONS = str.maketrans({"≤": "<=", "≦": "<=", "⩽": "<=", "≥": ">=", "≧": ">=", "⩾": ">="})


@dataclass(frozen=True)
class Constraint:
    """At most `volume` receives `dose_gy` or more. The volume is a fraction, or cm³ when `absolute`."""

    dose_gy: float
    volume: float
    absolute: bool = False
    eqd2: bool = False

    @property
    def text(self) -> str:
        limit = f"{_plain(self.volume)}cc" if self.absolute else f"{_plain(100 * self.volume)}%"
        return f"V{_dose_text(self.dose_gy, self.eqd2)} <= {limit}"


@dataclass(frozen=True)
class DoseLimit:
    """The organ's mean or maximum dose is at most `dose_gy`."""

    metric: Literal["mean", "max"]
    dose_gy: float
    eqd2: bool = False

    @property
    def text(self) -> str:
        return f"D{self.metric} <= {_dose_text(self.dose_gy, self.eqd2)}"


@dataclass(frozen=True)
class SparedVolume:
    """At least `volume_cc` receives less than `dose_gy`: TG-263's CV and DC. In percent those are a `Constraint`."""

    dose_gy: float
    volume_cc: float
    eqd2: bool = False

    @property
    def text(self) -> str:
        return f"CV{_dose_text(self.dose_gy, self.eqd2)} >= {_plain(self.volume_cc)}cc"


Limit: TypeAlias = Constraint | DoseLimit | SparedVolume
AnyLimit = TypeVar("AnyLimit", bound=Limit)


def parse_constraint(text: str) -> Constraint:
    """Read a dose-volume constraint, such as `V40Gy <= 30%`, `v40<30` or `D30% < 40 Gy`."""
    limit = parse_limit(text)
    if not isinstance(limit, Constraint):
        kind = f"{limit.metric} dose" if isinstance(limit, DoseLimit) else "spared volume"
        raise _invalid(
            f"Constraint {text!r}: a {kind} limit is not a point on the dose-volume plane. " + _EXAMPLE
        )
    return limit


def parse_limit(text: str) -> Limit:
    """Read a dose-volume constraint, or one such as `Dmean <= 26Gy`, `Dmax <= 54Gy` or `CV15Gy >= 700cc`."""
    if len(text) > _LONGEST_TEXT:
        raise _invalid(f"The constraint is longer than {_LONGEST_TEXT} characters. {_EXAMPLE}")
    try:
        return _parse(text)
    except InputError as fault:
        raise fault.at(f"Constraint {text!r}") from None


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


def _parse(text: str) -> Limit:
    plain, eqd2 = _EQD2.subn("", unicodedata.normalize("NFKC", text.translate(_RELATIONS)).lower())
    if re.search(r"[\d.,]\s+[\d.,]", plain):
        raise _invalid(f"it has a space inside a number. {_EXAMPLE}")
    match = _GRAMMAR.fullmatch("".join(plain.split()))
    if match is None:
        raise _invalid(f"this is not one dose-volume constraint. {_EXAMPLE}")
    if match["letter"] == "cv" and ">" not in match["relation"]:
        raise _invalid("CV is the volume that is spared, so it needs >=. Write it like CV15Gy >= 700cc.")
    if match["letter"] != "cv" and "<" not in match["relation"]:
        raise _invalid(f"an organ's constraint is an upper limit, so it needs <=. {_EXAMPLE}")
    units = {match["bracket_unit"], match["limit_unit"]} - {None}
    if len(units) > 1:
        raise _invalid("the limit has two different units. Keep one.")
    limit = (match["limit"], units.pop() if units else None)
    if match["metric"]:
        return DoseLimit("mean" if "mean" in match["metric"] else "max", _dose_gy(*limit), eqd2 > 0)
    at = (match["at"], match["at_unit"])
    dose, volume = (at, limit) if match["letter"] in ("v", "cv") else (limit, at)
    dose_gy, (size, absolute) = _dose_gy(*dose), _volume(*volume)
    if match["letter"] == "d" and size == 1 and not absolute:
        return Constraint(dose_gy, _NEARLY_ALL, eqd2=eqd2 > 0)
    if match["letter"] in ("v", "d"):
        return Constraint(dose_gy, size, absolute, eqd2 > 0)
    return (
        SparedVolume(dose_gy, size, eqd2 > 0)
        if absolute
        else Constraint(dose_gy, round(1 - size, 8), eqd2=eqd2 > 0)
    )


def _dose_gy(digits: str, unit: str | None) -> float:
    if unit not in (None, "gy", "cgy"):
        raise _invalid(f"the dose is given in {unit}. Give it in Gy or cGy.")
    value = _number(digits, may_be_thousands=unit != "gy")
    read_as = unit or unit_by_size(value)
    if read_as is None:
        raise _ambiguous(f"{digits} could be Gy or cGy. Add the unit.")
    if read_as.lower() == "cgy":
        value /= 100
    if value >= LOWEST_UNLABELLED_CGY:
        raise _invalid(f"{value:,.0f} Gy is no organ dose. Check the number and its unit: is it cGy?")
    return round(value, 6)


def _volume(digits: str, unit: str | None) -> tuple[float, bool]:
    if unit in ("gy", "cgy"):
        raise _invalid(f"it has a dose where the volume belongs. {_EXAMPLE}")
    absolute = unit in ("cc", "cm3", "ml")
    value = _number(digits, may_be_thousands=absolute)
    if absolute:
        return round(value, 6), True
    if unit is None and 0 < value < 1:
        raise _ambiguous(
            f"{digits} could be a fraction, a percentage or cm³. "
            f"Write {_plain(100 * value)}%, {_plain(value)}% or {_plain(value)}cc."
        )
    if value > 100:
        raise _invalid(f"a volume cannot exceed 100%. If {digits} is in cm³, write {digits}cc.")
    return round(value / 100, 8), False


def _number(digits: str, *, may_be_thousands: bool) -> float:
    if may_be_thousands and re.fullmatch(r"[1-9]\d?[.,]\d{3}", digits):
        raise _ambiguous(
            f"{digits} could have a decimal mark or a thousands separator. "
            "Leave a separator out, or give fewer decimals."
        )
    return float(digits.replace(",", "."))


def _dose_text(dose_gy: float, eqd2: bool) -> str:
    return f"{_plain(dose_gy)}Gy" + (" EQD2" if eqd2 else "")


def _plain(value: float) -> str:
    return np.format_float_positional(round(value, 6), trim="-")
