"""The effect of an intervention: a model's estimate, the doubly robust check on it, and the verdict."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from isorisk.arrays import Bools, Floats
from isorisk.effects.results import INTERVALS, Effect, EValue, Support, Verdict
from isorisk.effects.weighting.adjustment import Adjustment, Weighting
from isorisk.effects.weighting.support import LEAST_EFFECTIVE_SIZE
from isorisk.notices import Notice
from isorisk.numerics.resampling import enclose, percentile_interval
from isorisk.results import Interval
from isorisk.sample.sample import answerable

_NO_SUPPORT = Support(patients_meeting=None, share_meeting=None, effective_sample_size=None, max_weight=None)
_FEW_EVENTS = 3

Standardise: TypeAlias = Callable[[Floats, Adjustment], tuple[Floats, Floats]]
"""From who met a constraint to the observed and the constrained NTCP: the estimate, then each replicate."""


@dataclass(frozen=True, eq=False)
class Intervention:
    """Who met a constraint, among the patients whose curves say. `labels` are the effect's naming fields.

    For a soft intervention `met` is the chance that it accepts each plan.
    """

    met: Bools | Floats
    known: Bools
    labels: dict[str, Any]
    warnings: tuple[str, ...] = ()


def e_value(ratio: float) -> float | None:
    """VanderWeele and Ding's r + sqrt(r (r - 1)), with r the ratio or its inverse, whichever exceeds 1."""
    if ratio <= 0:
        return None
    strength = max(ratio, 1 / ratio)
    return float(strength + np.sqrt(strength * (strength - 1)))


def estimate_effect(intervention: Intervention, adjustment: Adjustment, standardise: Standardise) -> Effect:
    """The headline keeps the model's estimate, in the smallest interval that holds both methods'."""
    unknown, patients = int((~intervention.known).sum()), len(intervention.known)
    if not answerable(intervention.known):
        reason = f"The curves of {unknown} of {patients} patients do not say whether their plans met this."
        return _effect(intervention, ("unsupported", reason), _NO_SUPPORT, [])

    weighting = adjustment.weigh(intervention.met, intervention.known)
    support, met = weighting.support(), weighting.met[0]
    warnings: list[str] = (
        [
            Notice(
                "left_out",
                f"Left out: {unknown} of {patients} patients, whose curves do not reach this far.",
                count=unknown,
            )
        ]
        if unknown
        else []
    )
    observed, constrained = standardise(met, adjustment)
    model_observed = percentile_interval(observed)
    if not weighting.overlap.estimable[0]:
        everyone = adjustment.doubly_robust(adjustment.weigh(intervention.known, intervention.known))
        ntcp = enclose(model_observed, everyone.ntcp_observed())
        return _effect(intervention, _unsupported(weighting), support, warnings, ntcp_observed=ntcp)

    robust = adjustment.doubly_robust(weighting)
    numbers = {"ntcp_observed": enclose(model_observed, robust.ntcp_observed())}
    if met.sum() == intervention.known.sum():
        same, no_change = (percentile_interval(np.full(len(observed), value)) for value in (1.0, 0.0))
        numbers |= dict.fromkeys(("risk_ratio", "model_based", "doubly_robust"), same)
        numbers |= {"ntcp_constrained": numbers["ntcp_observed"], "risk_difference": no_change}
        reason = Notice(
            "everyone_met", "Every past plan already met this constraint, so imposing it changes nothing."
        )
        return _effect(intervention, ("inconclusive", reason), support, [*warnings, reason], **numbers)

    model_ratio, robust_ratio = percentile_interval(constrained / observed), robust.risk_ratio()
    numbers |= {
        "ntcp_constrained": enclose(percentile_interval(constrained), robust.ntcp_constrained()),
        "risk_ratio": enclose(model_ratio, robust_ratio),
        "risk_difference": enclose(percentile_interval(constrained - observed), robust.risk_difference()),
        "model_based": model_ratio,
        "doubly_robust": robust_ratio if len(observed) > 1 else Interval(estimate=robust_ratio.estimate),
    }
    warnings += _cautions(weighting, adjustment.sample.endpoint.outcome, model_ratio, robust_ratio)
    if not weighting.overlap.supported[0]:
        verdict = _unsupported(weighting)
    elif robust.observed == 0:
        verdict = "inconclusive", "None of these patients had the complication, so no change can be seen."
    else:
        verdict = _verdict(numbers["risk_ratio"])
    return _effect(intervention, verdict, support, warnings, **numbers)


def _effect(
    intervention: Intervention,
    verdict: tuple[Verdict, str],
    support: Support,
    warnings: list[str],
    **numbers: Interval,
) -> Effect:
    intervals: dict[str, Any] = {name: numbers.get(name, Interval()) for name in INTERVALS}
    return Effect(
        **intervention.labels,
        **intervals,
        e_value=_e_values(Interval() if verdict[0] == "unsupported" else numbers["risk_ratio"]),
        verdict=verdict[0],
        reason=verdict[1],
        support=support,
        warnings=[*intervention.warnings, *warnings],
    )


def _e_values(ratio: Interval) -> EValue:
    nearest = None if ratio.lower is None or ratio.upper is None else min(max(1.0, ratio.lower), ratio.upper)
    return EValue(
        estimate=None if ratio.estimate is None else e_value(ratio.estimate),
        limit=None if nearest is None else e_value(nearest),
    )


def _verdict(ratio: Interval) -> tuple[Verdict, str]:
    if ratio.upper is None or ratio.lower is None:
        return (
            "inconclusive",
            "There is no interval, so chance cannot be ruled out. Fit with bootstrap resamples.",
        )
    if ratio.upper < 1:
        return "benefit", "The whole 95% interval lies below no change."
    if ratio.lower > 1:
        return "inconclusive", "Plans that met this had more toxicity, not less, which points to confounding."
    return (
        "inconclusive",
        "The 95% interval includes no change, so this cohort cannot tell a benefit from chance.",
    )


def _unsupported(weighting: Weighting) -> tuple[Verdict, str]:
    meeting, size = int(weighting.met[0].sum()), weighting.overlap.effective_size[0]
    worth, needed = f"{np.floor(10 * size) / 10:g}", f"an answer needs {LEAST_EFFECTIVE_SIZE}"
    too_few = size < LEAST_EFFECTIVE_SIZE - 1e-9
    if weighting.soft and too_few:
        reason = f"The past plans that come near this are worth {worth} after weighting; {needed}."
    elif not weighting.met[0].any():
        reason = "No past plan met this constraint."
    elif meeting < LEAST_EFFECTIVE_SIZE and not weighting.soft:
        reason = f"Only {meeting} past {'plan' if meeting == 1 else 'plans'} met this; {needed}."
    elif too_few and weighting.overlap.estimable[0]:
        reason = f"Only {meeting} past plans met this, worth {worth} after weighting; {needed}."
    else:
        reason = f"Too few past plans met this among some patients: {weighting.overlap.thin_groups()}."
    return "unsupported", reason


def _cautions(weighting: Weighting, outcome: Floats, model: Interval, robust: Interval) -> list[str]:
    cautions: list[str] = []
    if weighting.overlap.supported[0] and weighting.overlap.thin[0].any():
        cautions.append(
            Notice(
                "thin_groups",
                f"The answer does not speak for a few patients: {weighting.overlap.thin_groups()}.",
            )
        )
    met = weighting.met[0] > 0
    if (events := int(outcome[met].sum())) < _FEW_EVENTS:
        cautions.append(
            Notice(
                "few_events",
                f"{events} of the {met.sum()} patients who met this had the complication, so the constrained NTCP "
                "leans on the model. Go by its interval.",
                count=events,
            )
        )
    if model.estimate is None or robust.lower is None or robust.upper is None:
        return cautions
    if not robust.lower <= model.estimate <= robust.upper:
        cautions.append(
            Notice(
                "check_disagrees",
                "The model's estimate lies outside the interval from the outcomes alone, so the model may not fit "
                "here. Go by the interval, which holds both.",
            )
        )
    return cautions
