"""The effects of volume limits at one dose, and why a stricter one can look worse than a looser one.

The plans that met a strict limit are not the plans that met a loose one, lowered. They are other patients' plans,
and they can give more dose elsewhere on the curve.
"""

import numpy as np

from isorisk.arrays import Floats
from isorisk.effects.answers import Effect, Profile, Reversal
from isorisk.effects.estimators.interface import Intervention
from isorisk.effects.interventions import Interventions

LEAST_REVERSAL = 0.01
"""A smaller rise in the risk ratio cannot be seen in two decimals."""
OTHER_PLANS = (
    "A stricter limit can look worse than a looser one here. Other past plans met it, and they gave more dose "
    "elsewhere on the curve. Re-planning to a stricter limit is never estimated to be worse."
)

_LIMITS = 21
_LEAST_EXCESS = 0.005


def profile(interventions: Interventions, dose_gy: float) -> Profile:
    """Both answers for limits across the range that past plans cover at one dose."""
    at = interventions.at(dose_gy)
    asked = [interventions.limit(at, limit) for limit in at.spanning_limits(_LIMITS)]
    effects = [interventions.answer(each, with_supported_part=False) for each in asked]
    ratios = np.array([effect.risk_ratio.estimate for effect in effects], dtype=float)
    reversals = []
    for k, ratio in enumerate(ratios):
        if (ratio - ratios[k:] > LEAST_REVERSAL).any():
            best = k + int(np.nanargmin(ratios[k:]))
            explanation = _explanation(interventions, asked[k], asked[best], effects[k], effects[best])
            reversals.append(
                Reversal(
                    stricter=effects[k].constraint, looser=effects[best].constraint, explanation=explanation
                )
            )
    return Profile(**interventions.labels, dose_gy=dose_gy, effects=effects, reversals=reversals)


def _explanation(
    interventions: Interventions, stricter: Intervention, looser: Intervention, worse: Effect, better: Effect
) -> str:
    sample = interventions.fitted.sample
    strict, loose = _mean_curve(stricter), _mean_curve(looser)
    text = (
        f"{worse.constraint} looks worse than the looser {better.constraint} because other past plans met it"
    )
    k = int(np.argmax(strict - loose))
    if strict[k] - loose[k] < _LEAST_EXCESS * sample.axis_top:
        return f"{text}, and a few of them were hotter elsewhere on the curve."
    volumes = (
        f"{each[k]:.1%}" if sample.axis_cc is None else f"{each[k]:.1f} cm³" for each in (strict, loose)
    )
    dose = f"{sample.dose_gy[k]:.0f} {sample.dose_label}"
    return f"{text}. They gave {dose} to more of the organ: {' against '.join(volumes)}."


def _mean_curve(intervention: Intervention) -> Floats:
    """The cohort's mean curve under an intervention, on the model's volume axis."""
    adjustment = intervention.adjustment
    weights = adjustment.weigh(intervention.met, intervention.known).weights[0]
    return np.asarray(weights @ np.nan_to_num(adjustment.sample.axis_volume) / weights.sum())
