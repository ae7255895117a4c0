"""The one grammar of limits, in TG-263's syntax or as planners type them: `D95%[Gy] >= 57`, `Mean ≤ 26 Gy`.

`parse_objective` reads the text. A protocol's goals and a model's constraints are both built from its result.
"""

import re
import unicodedata
from typing import Any, Literal, NamedTuple, cast

from isorisk.dvh.units import unit_by_size
from isorisk.limits.goal import THOUSANDS, Goal, GoalMetric, GoalUnit, checked, number_text
from isorisk.notices import InputError, Notice, refusal

_invalid = refusal("invalid_goal")
_ambiguous = refusal("ambiguous_goal")

CONSTRAINT_EXAMPLE = "Write it like V40Gy <= 30% or D30% <= 40Gy."
_GOAL_EXAMPLE = "Write it like V40Gy <= 30%, D95% >= 57Gy or Dmean <= 26Gy."
_BLANKS = ("", "-", "n/a", "na", "none")
_NUMBER = r"\d+(?:[.,]\d+)?|[.,]\d+"
_UNIT = r"cgy|gy|%|cc|cm3|ml"
_OBJECTIVE = re.compile(
    rf"(?:d?_?(?P<statistic>mean|max|min)(?:imum)?(?:dose)?|(?P<letter>cv|dc|[vd])_?(?P<at>{_NUMBER})(?P<at_unit>{_UNIT})?"
    rf"|(?P<geud>g?eud)(?:_?[\[(]?(?:a=)?(?P<exponent>[-−]?(?:{_NUMBER}))[\])]?)?|(?P<risk>ntcp))"
    rf"(?:[\[(](?P<bracket_unit>{_UNIT})[\])])?"
    rf"(?P<relation><=|=<|<|>=|=>|>|==?|:)(?P<limit>{_NUMBER})(?P<unit>{_UNIT})?"
)
_AMOUNT = re.compile(rf"(?P<relation><=|<|>=|>)?(?P<limit>{_NUMBER})(?P<unit>{_UNIT})?")
# `Dmax(0.1 cm3)` is the dose to that volume.
_NEAR_MAXIMUM = re.compile(rf"^d?_?max(?:imum)?(?:dose)?[\[(]((?:{_NUMBER})(?:cc|cm3|ml|%))[\])]")
_REMARK = re.compile(r"[\[(]([^\W\d][^\])]{3,40})[\])]\s*$")
_EQD2 = re.compile(r"[\[(]?_?eqd2[\])]?")
# Proton plans state their dose in these, and so do their exports.
_PROTON_GY = re.compile(r"gy(?:_?rbe|\(rbe\)|e(?!qd2))|cge")
_RELATIONS = str.maketrans({"≤": "<=", "≦": "<=", "⩽": "<=", "≥": ">=", "≧": ">=", "⩾": ">="})


class Objective(NamedTuple):
    """A limit as it was written, on no particular structure. Its numbers are in Gy, cc or percent, as in `Goal`."""

    metric: GoalMetric
    at: float | None
    at_unit: GoalUnit | None
    relation: Literal["<=", ">="]
    limit: float
    unit: GoalUnit
    eqd2: bool
    written_unit: str = ""
    """The limit's unit before cGy became Gy. A variation with no unit of its own is in this one."""
    volume_unit_assumed: bool = False
    geud_a: float | None = None


def spares_organ(metric: str, relation: str) -> bool:
    """Whether less dose helps to meet the limit. CV is the volume spared, so its limit is a lower one."""
    return relation == (">=" if metric == "CV" else "<=")


def parse_objective(text: str, *, sparing_only: bool = False) -> Objective:
    """Read one limit. `<` counts as `<=`, and `>` as `>=`. `sparing_only` refuses a limit that asks for dose."""
    example = CONSTRAINT_EXAMPLE if sparing_only else _GOAL_EXAMPLE
    plain, eqd2_marks = _EQD2.subn("", _NEAR_MAXIMUM.sub(r"d\1", _compact(text)))
    match = _OBJECTIVE.fullmatch(plain)
    if match is None:
        expected = "dose-volume constraint" if sparing_only else "goal with an upper or a lower limit"
        if remark := _REMARK.search(text[-60:]):
            raise _invalid(f"the words in brackets, {remark[1]}, are not understood. Put a remark after a #.")
        raise _invalid(f"this is not one {expected}. {example}")
    metric, exponent = _metric(match)
    relation = _relation(match["relation"], metric, sparing_only)
    units = {match["bracket_unit"], match["unit"]} - {None}
    if len(units) > 1:
        raise _invalid("the limit has two different units. Keep one.")
    limit_unit = units.pop() if units else None
    if metric == "NTCP" and limit_unit != "%":
        raise _invalid("a risk is given in percent, with its sign. Write it like NTCP <= 20%.")
    on_volume = metric in ("V", "CV")
    # A target's bare dose, as in V90 > 99, is as often a percentage as Gy.
    sparing = spares_organ(metric, relation)
    written = limit_unit or _unit_of(match["limit"], on_volume, sparing)
    limit, unit = _amount(match["limit"], written)
    at, at_unit, assumed = None, None, False
    if match["at"]:
        at, at_unit = _amount(match["at"], match["at_unit"] or _unit_of(match["at"], not on_volume, sparing))
        assumed = not (limit_unit if on_volume else match["at_unit"])
    return Objective(metric, at, at_unit, relation, limit, unit, eqd2_marks > 0, written, assumed, exponent)


def _metric(match: re.Match[str]) -> tuple[GoalMetric, float | None]:
    """The metric, and its exponent if it is a gEUD. With an exponent of 1 that is the mean dose."""
    if match["risk"]:
        return "NTCP", None
    if not match["geud"]:
        return cast(
            GoalMetric, f"D{match['statistic']}" if match["statistic"] else match["letter"].upper()
        ), None
    if not match["exponent"]:
        raise _invalid("a gEUD needs its exponent. Write it like gEUD(a=4) <= 45Gy.")
    exponent = float(match["exponent"].replace(",", ".").replace("−", "-"))
    if not 0.01 <= abs(exponent) <= 100:
        raise _invalid(f"the exponent of a gEUD is {exponent:g}. Give one from -100 to 100, and not 0.")
    return ("Dmean", None) if exponent == 1 else ("gEUD", round(exponent, 6))


def _relation(written: str, metric: GoalMetric, sparing_only: bool) -> Literal["<=", ">="]:
    relation: Literal["<=", ">="] | None = "<=" if "<" in written else ">=" if ">" in written else None
    if sparing_only and not spares_organ(metric, relation or ""):
        if metric == "CV":
            raise _invalid("CV is the volume that is spared, so it needs >=. Write it like CV15Gy >= 700cc.")
        raise _invalid(f"an organ's constraint is an upper limit, so it needs <=. {CONSTRAINT_EXAMPLE}")
    if relation is None:
        raise _invalid(f"this is not one goal with an upper or a lower limit. {_GOAL_EXAMPLE}")
    return relation


def parse_goal(
    warnings: list[Notice],
    structure: str,
    objective: str,
    variation: str = "",
    alpha_beta: str = "",
    priority: str = "",
    **others: Any,
) -> Goal:
    """A goal from the texts of its parts. A variation with no unit is in the limit's. Adds to `warnings`."""
    if not structure.strip():
        raise _invalid("it names no structure. Give every goal its own.")
    parsed = parse_objective(objective)
    if parsed.eqd2 and not alpha_beta:
        raise _invalid("an EQD2 goal needs its α/β. On a line of text, add it like `, alpha/beta 3`.")
    if alpha_beta and not parsed.eqd2:
        raise _invalid(
            "it has an α/β and does not say EQD2. Write it like V40Gy EQD2 <= 30%, or leave α/β out."
        )
    if variation.lower() not in _BLANKS:
        others["variation"] = _variation(variation, parsed.relation, parsed.written_unit)
    if alpha_beta:
        others["eqd2_alpha_beta"] = _variation(alpha_beta, "", "gy", "α/β")
    if priority.lower() not in _BLANKS:
        others["priority"] = whole_number(priority, "priority")
    goal = checked(
        Goal,
        structure=structure,
        metric=parsed.metric,
        at=parsed.at,
        at_unit=parsed.at_unit,
        relation=parsed.relation,
        limit=parsed.limit,
        unit=parsed.unit,
        geud_a=parsed.geud_a,
        **others,
    )
    if parsed.volume_unit_assumed:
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
        raise _invalid(f"it has a space inside a number. {CONSTRAINT_EXAMPLE}")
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
            raise _ambiguous(
                f"{digits} could be a fraction, a percentage or cm³. Add % or cc: "
                f"{number_text(100 * value)}%, {number_text(value)}% or {number_text(value)}cc."
            )
        return "%"
    if THOUSANDS.fullmatch(digits):
        raise _ambiguous_separator(digits)
    unit = unit_by_size(value)
    if unit is None or (unit == "Gy" and not may_guess_dose):
        raise _ambiguous(
            f"{digits} could be Gy or cGy, or in a protocol % of the prescription. Add the unit."
        )
    return unit.lower()


def _amount(digits: str, unit: str) -> tuple[float, GoalUnit]:
    if unit not in ("gy", "%") and THOUSANDS.fullmatch(digits):
        raise _ambiguous_separator(digits)
    value = float(digits.replace(",", ".")) / (100 if unit == "cgy" else 1)
    return value, cast(GoalUnit, {"gy": "Gy", "cgy": "Gy", "%": "%"}.get(unit, "cc"))


def _ambiguous_separator(digits: str) -> InputError:
    return _ambiguous(
        f"{digits} could have a decimal mark or a thousands separator. Leave a separator out, or give "
        "fewer decimals."
    )
