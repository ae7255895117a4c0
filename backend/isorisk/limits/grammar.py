"""One goal's objective in TG-263's syntax or as planners type it: `D95%[Gy] >= 57`, `V40 < 30`, `Mean ≤ 26 Gy`."""

import re
import unicodedata
from typing import Any, cast

from isorisk.dvh.units import unit_by_size
from isorisk.limits.goal import THOUSANDS, Goal, GoalUnit, checked
from isorisk.notices import Notice, refusal

_invalid = refusal("invalid_goal")
_ambiguous = refusal("ambiguous_goal")

_EXAMPLE = "Write it like V40Gy <= 30%, D95% >= 57Gy or Dmean <= 26Gy."
_BLANKS = ("", "-", "n/a", "na", "none")
_NUMBER = r"[0-9]+(?:[.,][0-9]+)?|[.,][0-9]+"
_UNIT = r"cgy|gy|%|cc|cm3|ml"
_OBJECTIVE = re.compile(
    rf"(?:d?_?(?P<whole>mean|max|min)(?:imum)?(?:dose)?|(?P<letter>cv|dc|[vd])_?(?P<at>{_NUMBER})(?P<at_unit>{_UNIT})?)"
    rf"(?:[\[(](?P<bracket_unit>{_UNIT})[\])])?"
    rf"(?P<relation><=|=<|<|>=|=>|>)(?P<limit>{_NUMBER})(?P<unit>{_UNIT})?"
)
_AMOUNT = re.compile(rf"(?P<relation><=|<|>=|>)?(?P<limit>{_NUMBER})(?P<unit>{_UNIT})?")
_EQD2 = re.compile(r"[\[(]?_?eqd2[\])]?")
# Proton plans state their dose in these, and so do their exports.
_PROTON_GY = re.compile(r"gy(?:_?rbe|\(rbe\)|e(?!qd2))|cge")
_RELATIONS = str.maketrans({"≤": "<=", "≦": "<=", "⩽": "<=", "≥": ">=", "≧": ">=", "⩾": ">="})


def parse_goal(
    warnings: list[Notice],
    structure: str,
    objective: str,
    variation: str = "",
    alpha_beta: str = "",
    priority: str = "",
    **others: Any,
) -> Goal:
    """`<` counts as `<=`, and `>` as `>=`. A variation with no unit is in the limit's. Adds to `warnings`."""
    if not structure.strip():
        raise _invalid("it names no structure. Give every goal its own.")
    plain, in_eqd2 = _EQD2.subn("", _compact(objective))
    match = _OBJECTIVE.fullmatch(plain)
    if match is None:
        raise _invalid(f"this is not one goal with an upper or a lower limit. {_EXAMPLE}")
    if in_eqd2 and not alpha_beta:
        raise _invalid("an EQD2 goal needs its α/β. On a line of text, add it like `, alpha/beta 3`.")
    if alpha_beta and not in_eqd2:
        raise _invalid(
            "it has an α/β and does not say EQD2. Write it like V40Gy EQD2 <= 30%, or leave α/β out."
        )
    units = {match["bracket_unit"], match["unit"]} - {None}
    if len(units) > 1:
        raise _invalid("the limit has two different units. Keep one.")
    metric = f"D{match['whole']}" if match["whole"] else match["letter"].upper()
    relation = "<=" if "<" in match["relation"] else ">="
    on_volume = metric in ("V", "CV")
    # A target's bare dose, as in V90 > 99, is as often a percentage as Gy.
    sure = (relation == "<=") != (metric == "CV")
    written = units.pop() if units else _unit_of(match["limit"], on_volume, sure)
    limit, unit = _amount(match["limit"], written)
    if match["at"]:
        at_unit = match["at_unit"] or _unit_of(match["at"], not on_volume, sure)
        others["at"], others["at_unit"] = _amount(match["at"], at_unit)
    if variation.lower() not in _BLANKS:
        others["variation"] = _variation(variation, relation, written)
    if alpha_beta:
        others["eqd2_alpha_beta"] = _variation(alpha_beta, "", "gy", "α/β")
    if priority.lower() not in _BLANKS:
        others["priority"] = whole_number(priority, "priority")
    goal = checked(
        Goal, structure=structure, metric=metric, relation=relation, limit=limit, unit=unit, **others
    )
    if match["at"] and not (match["bracket_unit"] or match["unit"] if on_volume else match["at_unit"]):
        text = f"A volume with no unit was read as a percentage, in {goal.label}. If it is in cm³, write cc."
        warnings.append(Notice("volume_unit_assumed", text))
    return goal


def whole_number(text: str, what: str) -> int:
    if not (match := re.fullmatch(r"([0-9]{1,9})(?:[.,]0{1,2})?", text.strip())):
        raise _invalid(f"the {what} is {text[:20]!r}. Give a whole number.")
    return int(match[1])


def parse_dose_gy(text: str) -> float:
    match = _AMOUNT.fullmatch(_compact(text))
    if match is None or match["relation"] or match["unit"] not in ("gy", "cgy"):
        raise _invalid(f"{text[:20]!r} is not a dose. Write it like 60 Gy.")
    return _amount(match["limit"], match["unit"])[0]


def _compact(text: str) -> str:
    plain = unicodedata.normalize("NFKC", text.translate(_RELATIONS)).lower()
    if re.search(r"(?<!eqd)[\d.,]\s+[\d.,]", plain):
        raise _invalid(f"it has a space inside a number. {_EXAMPLE}")
    return _PROTON_GY.sub("gy", "".join(plain.split()))


def _variation(text: str, relation: str, written: str, what: str = "variation") -> float:
    match = _AMOUNT.fullmatch(_compact(text))
    if match is None or (match["relation"] or relation)[:1] != relation[:1]:
        raise _invalid(f"the {what} is {text[:20]!r}. Give one number.")
    value, unit = _amount(match["limit"], match["unit"] or written)
    if unit != _amount("0", written)[1]:
        raise _invalid(f"the {what} is in {unit}. Give it in {_amount('0', written)[1]}.")
    return value


def _unit_of(digits: str, is_volume: bool, may_guess_dose: bool) -> str:
    """The unit of a number that has none."""
    value = float(digits.replace(",", "."))
    if is_volume:
        if 0 < value < 1:
            raise _ambiguous(f"{digits} could be a fraction, a percentage or cm³. Add % or cc.")
        return "%"
    unit = unit_by_size(value)
    if unit is None or (unit == "Gy" and not may_guess_dose):
        raise _ambiguous(f"{digits} could be Gy, cGy or % of the prescription. Add the unit.")
    return unit.lower()


def _amount(digits: str, unit: str) -> tuple[float, GoalUnit]:
    if unit not in ("gy", "%") and THOUSANDS.fullmatch(digits):
        raise _ambiguous(
            f"{digits} could have a decimal mark or a thousands separator. Leave a separator out, or give "
            "fewer decimals."
        )
    value = float(digits.replace(",", ".")) / (100 if unit == "cgy" else 1)
    return value, cast(GoalUnit, {"gy": "Gy", "cgy": "Gy", "%": "%"}.get(unit, "cc"))
