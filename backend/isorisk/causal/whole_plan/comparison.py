"""One patient's NTCP under each of several plans, and the differences between them."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations
from string import ascii_uppercase

import numpy as np

from isorisk.arrays import Floats
from isorisk.causal.bootstrap import enclose, percentile_interval
from isorisk.causal.population import PatientValues, patient_values
from isorisk.causal.results import Interval
from isorisk.causal.whole_plan import new_plan
from isorisk.causal.whole_plan.fits import RiskModel, standardised
from isorisk.causal.whole_plan.new_plan import MetricChoice
from isorisk.causal.whole_plan.results import ByMethod, Method, PlanDifference, PlanRisk, PlanVerdict
from isorisk.cohort.sample import Sample
from isorisk.dvh.curve import Dvh
from isorisk.dvh.thinning import thin
from isorisk.errors import InputError

MOST_PLANS = 12
_NO_CHANGE = Interval(estimate=0.0, lower=0.0, upper=0.0)
# Resamples in which α is flat where two plans differ give a difference of zero but for rounding.
_ROUNDING = 1e-5


@dataclass(frozen=True, eq=False)
class Assessed:
    """A plan's result, with each model's risk in every fit."""

    result: PlanRisk
    risks: dict[Method, Floats]


def patient_columns(sample: Sample, patient: PatientValues) -> Floats:
    """One row of regression columns. A risk is the patient's own only if every covariate is given."""
    given = patient_values(sample, patient)
    if lacking := [covariate.name for j, covariate in enumerate(sample.covariates) if j not in given]:
        raise InputError(f"This model needs the patient's {', '.join(lacking)}. Give each of its covariates.")
    return standardised(sample, np.array([[given[j] for j in range(len(given))]], dtype=float))


def assess(
    sample: Sample,
    models: Mapping[Method, RiskModel],
    columns: Floats,
    choice: MetricChoice,
    number: int,
    curve: Dvh,
) -> Assessed:
    named = PlanRisk(
        label=ascii_uppercase[number],
        plan=curve.plan,
        structure=curve.structure,
        ntcp=ByMethod(),
        refusal=new_plan.refusal(sample, curve),
        warnings=list(curve.warnings),
    )
    if named.refusal:
        return Assessed(named, {})
    doses, drawn = new_plan.plan_doses(sample, curve), thin(curve)
    risks = {method: model.risks(doses, columns)[:, 0] for method, model in models.items()}
    outside = new_plan.range_flags(sample, curve)
    found = {
        "ntcp": ByMethod(**{method: percentile_interval(each) for method, each in risks.items()}),
        "flags": outside + new_plan.gap_flags(sample, curve),
        "in_range": not outside,
        "metrics": new_plan.metrics(sample, curve, choice),
        "dose_gy": drawn.dose_gy.tolist(),
        "volume": (drawn.volume * doses.size[0]).tolist(),
    }
    return Assessed(named.model_copy(update=found), risks)


def differences(plans: list[Assessed], dose_response: bool) -> list[PlanDifference]:
    """Every later plan against every earlier one."""
    found = []
    for reference, plan in combinations([plan for plan in plans if plan.risks], 2):
        by_method = {
            method: percentile_interval(risks - reference.risks[method])
            for method, risks in plan.risks.items()
        }
        if not dose_response:
            # A monotone fit finds some slope even in noise. No effect of dose was not ruled out, so it belongs inside.
            by_method["functional"] = enclose(by_method["functional"], _NO_CHANGE)
        flagged = [each.result.label for each in (reference, plan) if each.result.flags]
        difference = ByMethod(**by_method)
        verdict, reason = _verdict(difference, flagged, dose_response)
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


def _verdict(by_method: ByMethod, flagged: list[str], dose_response: bool) -> tuple[PlanVerdict, str]:
    difference = by_method.functional
    if not dose_response:
        return "inconclusive", "This cohort shows no dose-response, so it cannot rank plans."
    if flagged:
        which = f"Plans {' and '.join(flagged)} are" if len(flagged) > 1 else f"Plan {flagged[0]} is"
        return "extrapolated", f"{which} flagged, so the interval does not hold all the uncertainty."
    if difference.lower is None or difference.upper is None:
        return "inconclusive", "There is no interval. Fit the model with bootstrap resamples."
    if (difference.estimate or 0) * (by_method.lkb.estimate or 0) < 0:
        return "inconclusive", "The functional and the LKB model disagree on which plan is safer."
    if difference.upper >= -_ROUNDING and difference.lower <= _ROUNDING:
        return "inconclusive", "The 95% interval of the difference reaches zero."
    lower = difference.upper < 0
    reason = "The 95% interval of the difference excludes zero."
    if (
        by_method.lkb.estimate is not None
        and not difference.lower <= by_method.lkb.estimate <= difference.upper
    ):
        reason += " LKB's figure lies outside it, so the size is less sure than the ranking."
    return "lower" if lower else "higher", reason
