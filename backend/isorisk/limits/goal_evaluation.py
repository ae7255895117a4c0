"""How one curve stands to one goal. Nothing passes unless the curve shows that it does."""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from isorisk.dvh.curve import ROUNDING, WIDEST_BIN_GY, Dvh
from isorisk.dvh.eqd2 import on_scale
from isorisk.dvh.metrics import differential, geud
from isorisk.limits.compliance import Compliance
from isorisk.limits.goal import Goal
from isorisk.notices import InputError, Notice

GoalOutcome: TypeAlias = Literal["pass", "variation", "fail", "cannot_tell"]

_GEUD_STEPS = 1000

PARTIAL_COURSE = Notice(
    "partial_course", "This curve is one beam or one fraction, not the course. Export the whole plan's dose."
)
NO_VOLUME = Notice(
    "no_organ_volume", "The export does not give the structure's volume, which volumes in cc need."
)
_NO_PRESCRIPTION = Notice(
    "prescription_needed", "This goal is in % of the prescription. Give the prescribed dose."
)
_NO_MODEL = Notice("model_needed", "A goal on a risk is judged by a model, on a scorecard.")
_NO_FRACTIONS = Notice("fractions_needed", "This goal is in EQD2. Give the plan's number of fractions.")


@dataclass(frozen=True)
class Evaluation:
    """How one curve stands to one goal.

    `value` and `margin` are in the goal's unit, and None where the curve only bounds them.

    A positive margin is room to spare. `reason` says why there is no result or no value.
    """

    result: GoalOutcome
    value: float | None = None
    margin: float | None = None
    reason: Notice | None = None


class _Span(NamedTuple):
    """The least and the most that a metric can be."""

    least: float
    most: float


def evaluate_goal(
    goal: Goal, curve: Dvh, *, prescription_gy: float | None = None, fractions: float | None = None
) -> Evaluation:
    """Whether a DVH meets a goal, with the value that it achieves and its margin.

    Args:
        goal: The goal to check.
        curve: The structure's DVH, in physical dose.
        prescription_gy: What 100% stands for. Needed for a goal whose dose is in %.
        fractions: The number of fractions. Needed for a goal in EQD2.

    Example:
        >>> import numpy as np
        >>> curve = isorisk.Dvh("P1", "Rectum", np.linspace(0, 60, 61), np.linspace(1, 0, 61))
        >>> goal = isorisk.Goal(structure="Rectum", metric="Dmean", relation="<=", limit=35, unit="Gy")
        >>> round(float(isorisk.evaluate_goal(goal, curve).margin), 1)
        5.0
    """
    if obstacle := _obstacle(goal, curve, prescription_gy, fractions):
        return Evaluation("cannot_tell", reason=obstacle)
    try:
        scaled = on_scale(curve, fractions, goal.eqd2_alpha_beta)
    except InputError as error:
        return Evaluation("cannot_tell", reason=error.notice)
    found = _evaluate(goal, scaled.low, prescription_gy)
    if scaled.doubt is None:
        return found
    return _between(goal, found, _evaluate(goal, scaled.high, prescription_gy), scaled.doubt)


def _between(goal: Goal, low: Evaluation, high: Evaluation, why: Notice) -> Evaluation:
    """The result of a curve that lies between two others. Every metric is monotone in the curve."""
    result = low.result if low.result == high.result else "cannot_tell"
    if low.value is None or high.value is None:
        return Evaluation(result, reason=why if result == "cannot_tell" else low.reason or high.reason)
    if math.isclose(low.value, high.value, abs_tol=1e-6):
        return low
    least, most = (f"{end:.1f} {goal.unit}".replace(" %", "%") for end in sorted([low.value, high.value]))
    return Evaluation(result, reason=why.reworded(f"{goal.quantity} is between {least} and {most}. {why}"))


def _evaluate(goal: Goal, curve: Dvh, prescription_gy: float | None) -> Evaluation:
    gy_per_unit, size = _units(goal, curve, prescription_gy)
    if goal.at_unit == "cc" and (goal.at or 0) > size:
        text = f"The structure is only {size:.4g} cc, so it has no {goal.quantity}."
        unspared = goal.metric == "DC" and goal.relation == "<="
        return Evaluation("fail" if unspared else "cannot_tell", reason=Notice("structure_too_small", text))
    shown, possible = (
        _measure(goal, curve, gy_per_unit, size, unseen) for unseen in (0.0, curve.share_without_dose)
    )
    result = outcome_between(goal, *possible)
    if shown.least != shown.most and outcome_between(goal, *shown) == result:
        return Evaluation(result, reason=_only_bounded(goal, curve, shown))
    value = shown.least if shown.least == shown.most else None
    margin = None if value is None else round(goal.sign * (goal.limit - value), 9) + 0.0
    text = (
        f"{curve.share_without_dose:.1%} of the structure has no calculated dose, which could change the result. "
        "Enlarge the dose grid."
    )
    return Evaluation(
        result, value, margin, Notice("partly_outside_grid", text) if result == "cannot_tell" else None
    )


def limit_point(
    goal: Goal, curve: Dvh, prescription_gy: float | None = None
) -> tuple[float, float | None] | None:
    """Where the limit lies on the physical DVH, as Gy and a fraction. A mean or a gEUD has a dose alone."""
    if goal.eqd2_alpha_beta or _obstacle(goal, curve, prescription_gy, None):
        return None
    gy_per_unit, size = _units(goal, curve, prescription_gy)
    dose_gy = goal.doses[0] * gy_per_unit
    if goal.at is None:
        return dose_gy, {"Dmax": 0.0, "Dmin": 1.0}.get(goal.metric)
    share = (goal.limit if goal.limits_volume else goal.at) / size
    return (dose_gy, 1 - share if goal.metric in ("CV", "DC") else share) if share <= 1 else None


def _obstacle(
    goal: Goal, curve: Dvh, prescription_gy: float | None, fractions: float | None
) -> Notice | None:
    if goal.limits_risk:
        return _NO_MODEL
    if curve.partial_course:
        return PARTIAL_COURSE
    if goal.volume_unit == "cc" and not curve.volume_cc:
        return NO_VOLUME
    if goal.dose_unit == "%" and not prescription_gy:
        return _NO_PRESCRIPTION
    return _NO_FRACTIONS if goal.eqd2_alpha_beta and not (fractions or curve.composition) else None


def _units(goal: Goal, curve: Dvh, prescription_gy: float | None) -> tuple[float, float]:
    """The Gy in one of the goal's dose units, and the whole structure in its volume unit."""
    gy_per_unit = prescription_gy / 100 if goal.dose_unit == "%" and prescription_gy else 1.0
    return gy_per_unit, curve.volume_cc if goal.volume_unit == "cc" and curve.volume_cc else 100.0


def outcome_between(goal: Goal, low: float, high: float) -> GoalOutcome:
    """A goal's result when its metric is known to lie between two values, in its unit."""
    # A lower limit is an upper limit on the metric's negative.
    least, most = sorted([goal.sign * low, goal.sign * high])
    loosest = goal.limit if goal.variation is None else goal.variation
    strict, loose = (Compliance.of(least, most, goal.sign * limit) for limit in (goal.limit, loosest))
    if strict.met:
        return "pass"
    if loose.failed:
        return "fail"
    return "variation" if strict.failed and loose.met else "cannot_tell"


def _measure(goal: Goal, curve: Dvh, gy_per_unit: float, size: float, unseen: float) -> _Span:
    """The range of the goal's metric, in its unit, if the share `unseen` of the structure may have any dose."""
    # Some systems scale a curve to the part that has a dose, which overstates coverage. Only a pass rests on that.
    wants_dose = (goal.relation == ">=") != (goal.metric == "CV")
    seen, at = 1 - unseen * wants_dose, goal.at or 0.0
    if goal.limits_volume:
        low, high = (float(end[0]) for end in curve.bounds_at(np.array([at * gy_per_unit])))
        low, high = low * seen, min(high + unseen, 1.0)
        return (
            _Span(size * low, size * high)
            if goal.metric == "V"
            else _Span(size * (1 - high), size * (1 - low))
        )
    if goal.metric == "Dmean":
        low, high = _mean(curve)
        low, high = low * seen, math.inf if unseen else high
    elif goal.geud_a is not None:
        low, high = _geud(curve, goal.geud_a, seen)
        high = math.inf if unseen else high
    else:
        share = {"Dmax": 0.0, "Dmin": 1.0, "D": at / size, "DC": 1 - at / size}[goal.metric]
        low = _dose_at(curve, share / seen).least if share <= seen and seen else 0.0
        high = _dose_at(curve, share - unseen).most if share >= unseen else math.inf
    return _Span(low / gy_per_unit, high / gy_per_unit)


def _mean(curve: Dvh) -> _Span:
    if curve.stated_mean_gy is not None:
        return _Span(curve.stated_mean_gy, curve.stated_mean_gy)
    widths = np.diff(curve.dose_gy)
    least, most = curve.bounds_at(curve.dose_gy[:-1] + widths / 2)
    low, high = (float(curve.dose_gy[0] + volume @ widths) for volume in (least, most))
    return _Span(low, math.inf if curve.cut_short else high)


def _geud(curve: Dvh, a: float, seen: float) -> _Span:
    """The gEUD of the lowest and of the highest curve that the points allow. Only the share `seen` surely has dose."""
    steps = np.linspace(0, curve.dose_gy[-1], _GEUD_STEPS + 1)
    # A vertical drop has a point on either side, so that a uniform dose keeps its own value.
    dose_gy = np.union1d(steps, np.concatenate([curve.dose_gy, curve.dose_gy + 4 * ROUNDING]))
    least, most = curve.bounds_at(dose_gy)
    low, high = (float(geud(*differential(dose_gy, volume), a)) for volume in (least * seen, most))
    return _Span(low, math.inf if curve.cut_short else high)


def _dose_at(curve: Dvh, share: float) -> _Span:
    """The dose to the hottest `share`. Between a table's far points it is only known to lie between them."""
    if share == 0 and curve.stated_max_gy is not None:
        return _Span(curve.stated_max_gy, curve.stated_max_gy)
    dose_gy, doses = curve.dose_at(share), curve.dose_gy
    if math.isnan(dose_gy):
        return _Span(float(doses[-1]), math.inf)
    before = float(doses[max(int(np.searchsorted(doses, dose_gy)) - 1, 0)])
    beyond = doses[doses > dose_gy]
    after = float(beyond[0]) if len(beyond) else math.inf if curve.cut_short else dose_gy
    # The curve leaves 100% somewhere after its last point there, and reaches 0% somewhere before its first.
    if share in (0, 1):
        ends = _Span(before, dose_gy) if share == 0 else _Span(dose_gy, after)
        drops_here = np.count_nonzero(doses == dose_gy) > 1
        return _Span(dose_gy, dose_gy) if drops_here or ends.most - ends.least <= WIDEST_BIN_GY else ends
    least, most = curve.bounds_at(np.array([dose_gy]))
    return _Span(dose_gy, dose_gy) if least[0] == most[0] else _Span(before, after)


def _only_bounded(goal: Goal, curve: Dvh, span: _Span) -> Notice:
    least, most = (f"{end:.1f} {goal.unit}".replace(" %", "%") for end in span)
    where = f"{goal.quantity} is " + (
        f"at least {least}" if math.isinf(span.most) else f"between {least} and {most}"
    )
    past_the_end = math.isinf(span.most) or (goal.limits_volume and _reaches_an_end(goal, span, curve))
    if curve.cut_short and past_the_end:
        return Notice(
            "cut_short", f"The curve stops at {curve.dose_gy[-1]:g} Gy, so {where}. Export the whole curve."
        )
    return Notice("between_points", f"The curve's points lie far apart, so {where}. Export it in finer bins.")


def _reaches_an_end(goal: Goal, span: _Span, curve: Dvh) -> bool:
    """Past the end of a cut curve, as little as nothing may receive the dose."""
    return span.least == 0 if goal.metric == "V" else span.most == _units(goal, curve, None)[1]
