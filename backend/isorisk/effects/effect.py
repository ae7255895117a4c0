"""The effect of an intervention: its headline, the checks on it, and the verdict."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from isorisk.arrays import Bools, Floats
from isorisk.effects import verdict
from isorisk.effects.answers import INTERVALS, Counts, Effect, Support
from isorisk.effects.estimators.doubly_robust import DoublyRobust
from isorisk.effects.weighting.adjustment import Adjustment, Weighting
from isorisk.notices import Notice
from isorisk.numerics.resampling import enclose, percentile_interval
from isorisk.results import Interval
from isorisk.sample.sample import answerable

_NO_SUPPORT = Support(patients_meeting=None, share_meeting=None, effective_sample_size=None, max_weight=None)

Standardise: TypeAlias = Callable[[Floats, Bools, Adjustment], tuple[Floats, Floats]]
"""From who met a constraint, among whom, to the observed and constrained NTCP: the estimate, then each replicate."""

Headline: TypeAlias = Callable[[bool], dict[str, Interval]]
"""The ensemble's intervals: all of them, or if the effect is not estimable the observed NTCP's alone."""


@dataclass(frozen=True, eq=False)
class Intervention:
    """Who met a constraint, among the patients whose curves say. `labels` are the effect's naming fields.

    For a soft intervention `met` is the chance that it accepts each plan. `standardise` is None where the surface
    has no answer, and `headline` where there is no ensemble. `remedy` goes with any patients who are not `known`.
    """

    met: Bools | Floats
    known: Bools
    adjustment: Adjustment
    standardise: Standardise | None
    headline: Headline | None
    labels: dict[str, Any]
    warnings: tuple[str, ...] = ()
    remedy: str = ""
    reweighted: Standardise | None = None
    """Gives `model_based` in place of `standardise`, for a fit that keeps the ratio that it was stored with."""


def estimate_effect(asked: Intervention) -> Effect:
    """Without an ensemble the headline is the model's estimate, in an interval that holds the check's too."""
    adjustment, unknown, patients = asked.adjustment, int((~asked.known).sum()), len(asked.known)
    if not answerable(asked.known):
        reason = f"The curves of {unknown} of {patients} patients do not say whether their plans met this."
        numbers = asked.headline(False) if asked.headline else {}
        return _effect(
            asked,
            None,
            ("unsupported", Notice("curves_undecided", f"{reason} {asked.remedy}".strip())),
            [],
            numbers,
        )

    weighting, warnings = adjustment.weigh(asked.met, asked.known), list[str]()
    if unknown:
        text = f"Left out: {unknown} of {patients} patients, whose curves do not say whether they met this."
        warnings.append(Notice("left_out", f"{text} {asked.remedy}".strip(), count=unknown))
    if not weighting.overlap.estimable[0]:
        everyone = adjustment.weigh(asked.known, asked.known)
        numbers = (
            asked.headline(False)
            if asked.headline
            else _numbers(asked, everyone, adjustment.doubly_robust(everyone))
        )
        return _effect(
            asked,
            weighting,
            verdict.unsupported(weighting),
            warnings,
            {"ntcp_observed": numbers["ntcp_observed"]},
        )

    robust = adjustment.doubly_robust(weighting)
    numbers = _numbers(asked, weighting, robust)
    if _everyone_met(weighting):
        return _effect(
            asked,
            weighting,
            ("inconclusive", verdict.EVERYONE_MET),
            [*warnings, verdict.EVERYONE_MET],
            numbers,
        )
    outcome = adjustment.sample.endpoint.outcome
    warnings += verdict.cautions(
        weighting, outcome, numbers["risk_ratio"], numbers["doubly_robust"], bool(asked.headline)
    )
    return _effect(
        asked, weighting, verdict.decide(weighting, numbers["risk_ratio"], robust.observed), warnings, numbers
    )


def _everyone_met(weighting: Weighting) -> bool:
    return bool(weighting.met.sum() == weighting.present.sum())


def _numbers(asked: Intervention, weighting: Weighting, robust: DoublyRobust) -> dict[str, Interval]:
    numbers, unchanged = {}, _everyone_met(weighting)
    if asked.standardise:
        observed, constrained = asked.standardise(weighting.met[0], asked.known, asked.adjustment)
        constrained = observed if unchanged else constrained
        numbers["model_based"] = percentile_interval(constrained / observed)
    if asked.headline:
        numbers |= asked.headline(True)
    elif unchanged:
        numbers |= dict.fromkeys(
            ("ntcp_observed", "ntcp_constrained"),
            enclose(percentile_interval(observed), robust.ntcp_observed()),
        )
        numbers |= {
            "risk_ratio": numbers["model_based"],
            "risk_difference": percentile_interval(0 * observed),
        }
    else:
        numbers |= {
            "ntcp_observed": enclose(percentile_interval(observed), robust.ntcp_observed()),
            "ntcp_constrained": enclose(percentile_interval(constrained), robust.ntcp_constrained()),
            "risk_difference": enclose(percentile_interval(constrained - observed), robust.risk_difference()),
        }
    check = numbers["risk_ratio"] if unchanged else robust.risk_ratio()
    if "risk_ratio" not in numbers:
        numbers["risk_ratio"] = enclose(numbers["model_based"], check)
    if asked.reweighted and not unchanged:
        before, after = asked.reweighted(weighting.met[0], asked.known, asked.adjustment)
        numbers["model_based"] = percentile_interval(after / before)
    resampled = numbers["risk_ratio"].lower is not None if asked.headline else len(observed) > 1
    return numbers | {"doubly_robust": check if resampled else Interval(estimate=check.estimate)}


def _effect(
    asked: Intervention,
    weighting: Weighting | None,
    decided: verdict.Decision,
    warnings: list[str],
    numbers: dict[str, Interval],
) -> Effect:
    intervals: dict[str, Any] = {name: numbers.get(name, Interval()) for name in INTERVALS}
    return Effect(
        **asked.labels,
        **intervals,
        e_value=verdict.e_values(Interval() if decided[0] == "unsupported" else numbers["risk_ratio"]),
        verdict=decided[0],
        reason=decided[1],
        mean_change=None if decided[0] == "unsupported" else numbers.get("mean_change"),
        reason_code=decided[1].code,
        support=weighting.support() if weighting else _NO_SUPPORT,
        counts=_counts(asked) if weighting and asked.met.dtype == bool else None,
        warnings=[*asked.warnings, *warnings],
    )


def _counts(asked: Intervention) -> Counts:
    had = asked.adjustment.sample.endpoint.outcome > 0
    met, failed = (asked.met > 0) & asked.known, (asked.met == 0) & asked.known
    return Counts(
        met_patients=int(np.sum(met)),
        met_events=int(np.sum(met & had)),
        failed_patients=int(np.sum(failed)),
        failed_events=int(np.sum(failed & had)),
    )
