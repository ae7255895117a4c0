"""One patient's NTCP under each of several plans, and the differences between them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from string import ascii_uppercase
from typing import Any

import numpy as np

from isorisk.arrays import Floats
from isorisk.dvh.curve import Dvh
from isorisk.dvh.thinning import thin
from isorisk.notices import InputError, Notice
from isorisk.ntcp import new_plan
from isorisk.ntcp.new_plan import MetricChoice, fraction_count_warnings, large_fractions
from isorisk.ntcp.plan_models import PlanModels
from isorisk.ntcp.plan_predictions import (
    ByMethod,
    Method,
    PlanComparison,
    PlanDifference,
    PlanRisk,
    PlanVerdict,
)
from isorisk.numerics.resampling import enclose, percentile_interval
from isorisk.results import Interval, ModelLabels
from isorisk.sample.population import PatientValues, possible_values
from isorisk.sample.sample import Sample

MOST_PLANS = 12
_NO_CHANGE = Interval(estimate=0.0, lower=0.0, upper=0.0)
# Resamples in which α is flat where two plans differ give a difference of zero but for rounding.
_ROUNDING = 1e-5
_SEPARATED = Notice(
    "dose_separates",
    "Dose alone parts this cohort's outcomes, so risks near 0% or 100% look surer than they are.",
)
_NAMES_DIFFER = Notice(
    "structures_differ", "These curves' structures have different names. Check that each is the same organ."
)
_FORM_ASSUMED = Notice(
    "form_assumed",
    "These intervals assume the model's form. If risk follows a volume threshold or a hot spot, they often "
    "miss the true size, so trust the ranking of plans more than the figures.",
)


@dataclass(frozen=True, eq=False)
class ScoredPlan:
    """One plan's result, and by model its risk: the estimate, and then the replicates or draws."""

    result: PlanRisk
    risks: dict[Method, Floats]


def compare(
    models: PlanModels,
    plans: Sequence[Mapping[str, Dvh]],
    patient: PatientValues,
    fractions: float | Sequence[float | None] | None,
    choice: MetricChoice,
    labels: ModelLabels,
    checks: bool,
    any_structure: bool = False,
) -> PlanComparison:
    """Score one patient's plans and compare every pair. A plan holds its curves by organ, the model's own first.

    A curve that is named as another organ is refused, or with `any_structure` scored under a warning.
    """
    curves = [next(iter(plan.values())) for plan in plans]
    if not 1 <= len(curves) <= MOST_PLANS:
        raise InputError(f"There are {len(curves)} plans. Give from 1 to {MOST_PLANS}.", "plan_count")
    counts = list(fractions) if isinstance(fractions, Sequence) else [fractions] * len(curves)
    if len(counts) != len(curves):
        raise InputError(
            f"There are {len(counts)} fraction counts for {len(curves)} plans. Give one per plan.",
            "fractions_needed",
        )
    sample, warnings = models.sample, models.warnings
    values, about_patient = possible_values(sample, patient)
    warnings += about_patient
    organs = (sample, *sample.others.values())
    scaled = [
        {
            name: new_plan.on_model_scale(own, curve, count)
            for own, (name, curve) in zip(organs, plan.items(), strict=True)
        }
        for plan, count in zip(plans, counts, strict=True)
    ]
    methods = models.methods(checks)
    with_regressions = "functional" in methods
    if choice.geud_a is None and with_regressions:
        choice = replace(choice, geud_a=1 / (models.lkb().n.estimate or 1))
    wrong_organs = [
        next(filter(None, (new_plan.other_organ(*each) for each in plan.items())), None) for plan in plans
    ]
    unconverted = counts if sample.eqd2_alpha_beta is None else [None] * len(counts)
    courses = fraction_count_warnings(unconverted)
    if schedules := models.fractionation:
        courses = [
            schedules.flag(curve, count) or other
            for curve, count, other in zip(curves, counts, courses, strict=True)
        ]
    else:
        warnings += large_fractions(curves, unconverted)
    scored = [
        _score(
            models, methods, values, choice, k, plan, None if any_structure else wrong_organs[k], courses[k]
        )
        for k, plan in enumerate(scaled)
    ]
    if any_structure:
        warnings += [
            n.reworded(f"{n} It was scored by your choice.") for n in dict.fromkeys(wrong_organs) if n
        ]
    if with_regressions and models.lkb().separated:
        warnings.append(_SEPARATED)
    if len({curve.structure.casefold() for curve in curves}) > 1:
        warnings.append(_NAMES_DIFFER)
    if models.headline == "functional":
        warnings.append(_FORM_ASSUMED)
    return PlanComparison(
        **labels,
        dose_label=sample.dose_label,
        plans=[each.result for each in scored],
        differences=differences(scored, models.responds, models.headline),
        warnings=warnings,
        estimator=models.headline,
    )


def _score(
    models: PlanModels,
    methods: Sequence[Method],
    values: Floats,
    choice: MetricChoice,
    number: int,
    plan: Mapping[str, Dvh],
    other_organ: Notice | None = None,
    other_course: Notice | None = None,
) -> ScoredPlan:
    sample, (curve, *_) = models.sample, plan.values()
    organs = list(zip((sample, *sample.others.values()), plan.values(), strict=True))
    named: dict[str, Any] = {
        "label": ascii_uppercase[number],
        "plan": curve.plan,
        "structure": curve.structure,
    }
    named["warnings"] = list(curve.warnings)

    def of_each(check: Callable[[Sample, Dvh], list[str]]) -> list[Notice]:
        found = [
            (name, Notice.of(text)) for name, pair in zip(plan, organs, strict=True) for text in check(*pair)
        ]
        return [text.at(name) if len(plan) > 1 else text for name, text in found]

    if other_organ:
        other_organ = other_organ.reworded(f"{other_organ} Give that organ's curve, or set any_structure.")
    refusals = of_each(lambda *pair: list(filter(None, [new_plan.refusal(*pair)])))
    if refusal := other_organ or next(iter(refusals), None):
        return ScoredPlan(PlanRisk(**named, ntcp=ByMethod(), refusal=refusal, flag_codes=[refusal.code]), {})
    doses, drawn = [new_plan.plan_doses(*pair) for pair in organs], thin(curve)
    repeated = [each.subset(np.zeros(len(values), dtype=int)) for each in doses]
    risks = {method: models.predictor(method).risks(repeated, values).mean(axis=1) for method in methods}
    outside = of_each(new_plan.range_flags)
    flags = outside + of_each(new_plan.gap_flags) + ([other_course] if other_course else [])
    result = PlanRisk(
        **named,
        ntcp=ByMethod(**{method: percentile_interval(each) for method, each in risks.items()}),
        flags=list(flags),
        flag_codes=[flag.code for flag in flags],
        in_range=not outside,
        metrics=new_plan.metrics(sample, curve, choice),
        dose_gy=drawn.dose_gy.tolist(),
        volume=(drawn.volume * doses[0].size[0]).tolist(),
    )
    return ScoredPlan(result, risks)


def differences(plans: list[ScoredPlan], dose_response: bool, headline: Method) -> list[PlanDifference]:
    """The paired difference in risk of every later plan from every earlier one, judged by the `headline` model."""
    found = []
    for reference, plan in combinations([plan for plan in plans if plan.risks], 2):
        by_method = {
            method: percentile_interval(risks - reference.risks[method])
            for method, risks in plan.risks.items()
        }
        if not dose_response:
            # A monotone fit finds some slope even in noise. No effect of dose was not ruled out, so it belongs inside.
            by_method |= {
                name: enclose(by_method[name], _NO_CHANGE)
                for name in by_method.keys() & {headline, "functional"}
            }
        flagged = [each.result.label for each in (reference, plan) if each.result.flags]
        difference = ByMethod(**by_method)
        verdict, reason = _verdict(
            by_method[headline],
            Interval() if headline == "ensemble" else difference.lkb,
            flagged,
            dose_response,
        )
        found.append(
            PlanDifference(
                plan=plan.result.label,
                reference=reference.result.label,
                difference=difference,
                verdict=verdict,
                reason=reason,
            )
        )
    return found


def _verdict(
    difference: Interval, lkb: Interval, flagged: list[str], dose_response: bool
) -> tuple[PlanVerdict, str]:
    """The verdict on one difference. `lkb` is a second opinion, given when the functional model is the headline."""
    if not dose_response:
        return "inconclusive", "This cohort shows no dose-response, so it cannot rank plans."
    if flagged:
        which = f"Plans {' and '.join(flagged)} are" if len(flagged) > 1 else f"Plan {flagged[0]} is"
        return "extrapolated", f"{which} flagged, so the interval does not hold all the uncertainty."
    if difference.lower is None or difference.upper is None:
        return "inconclusive", "There is no interval. Fit the model with bootstrap resamples."
    if (difference.estimate or 0) * (lkb.estimate or 0) < 0:
        return "inconclusive", "The functional and the LKB model disagree on which plan is safer."
    if difference.upper >= -_ROUNDING and difference.lower <= _ROUNDING:
        return "inconclusive", "The 95% interval of the difference reaches zero."
    lower = difference.upper < 0
    reason = "The 95% interval of the difference excludes zero."
    if lkb.estimate is not None and not difference.lower <= lkb.estimate <= difference.upper:
        reason += " LKB's figure lies outside it, so the size is less sure than the ranking."
    return "lower" if lower else "higher", reason
