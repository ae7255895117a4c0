"""The whole-plan models' parameters, or the reason why the cohort cannot give them."""

import numpy as np

from isorisk.causal.bootstrap import percentile_interval
from isorisk.causal.results import Interval
from isorisk.causal.whole_plan.results import FunctionalFit, LkbFit, MeanDoseFit
from isorisk.models.whole_plan.functional import Functional
from isorisk.models.whole_plan.lkb import LEAST_N, MOST_N, PROFILE_DROP, Likelihood, Limits
from isorisk.models.whole_plan.mean_dose import MeanDose

SEPARATION = "Not identifiable: one gEUD parts the patients with the complication from the rest, so m is 0."

# χ² with two degrees of freedom at 5%, since a free n is a second chance to find a slope.
_WITH_FREE_N = 5.991
# A mean log-likelihood this close to zero means that one dose parts the outcomes completely.
_SEPARATED = 1e-3
_LARGEST_M = 5.0
_LARGEST_LOG_ODDS = 50.0
_NO_RESPONSE = "Not identifiable: this cohort shows no rise in risk with {}."


def describe_functional(fit: Functional) -> FunctionalFit:
    alpha = fit.alpha - fit.alpha[:, :1]
    return FunctionalFit(dose_gy=fit.knots_gy.tolist(), alpha=[percentile_interval(at) for at in alpha.T])


def describe_lkb(likelihood: Likelihood, dose_response: bool) -> LkbFit:
    free = likelihood.fixed_n is None
    intercept, _, log_likelihood = likelihood.best
    if not dose_response or likelihood.likelihood_ratio < (_WITH_FREE_N if free else 2 * PROFILE_DROP):
        return LkbFit(identifiable=False, message=_NO_RESPONSE.format("gEUD"))
    if -log_likelihood < _SEPARATED * likelihood.weight.sum():
        return LkbFit(identifiable=False, message=SEPARATION)
    if intercept > -1 / _LARGEST_M:
        message = (
            "Not identifiable: the risk is near 50% or more even at no dose, which the model cannot express."
        )
        return LkbFit(identifiable=False, message=message)
    notes = ["Limits are 95% profile-likelihood limits. The model takes no covariates."]
    if free and likelihood.n_limits == (LEAST_N, MOST_N):
        notes.append(f"The cohort does not settle n: its whole range, {LEAST_N:g} to {MOST_N:g}, fits.")
    elif free and likelihood.n in (LEAST_N, MOST_N):
        notes.append(f"n lies at the end of its range, {LEAST_N:g} to {MOST_N:g}.")
    if likelihood.td50_gy > likelihood.doses.geud(np.array([likelihood.n])).max():
        notes.append("TD50 lies above every past plan's gEUD, so it is an extrapolation.")
    return LkbFit(
        identifiable=True,
        td50_gy=_interval(likelihood.td50_gy, likelihood.td50_limits()),
        m=_interval(likelihood.m, likelihood.m_limits()),
        n=_interval(likelihood.n, likelihood.n_limits if free else (None, None)),
        log_likelihood=log_likelihood,
        message=" ".join(notes),
    )


def describe_mean_dose(fit: MeanDose, dose_response: bool) -> MeanDoseFit:
    intercept, slope = fit.coefficients[:, :2].T
    if not dose_response or slope[0] <= 0 or fit.likelihood_ratio[0] < 2 * PROFILE_DROP:
        return MeanDoseFit(identifiable=False, message=_NO_RESPONSE.format("mean dose"))
    d50 = percentile_interval(-intercept / np.maximum(slope, 1e-12))
    odds = percentile_interval(np.exp(np.minimum(slope, _LARGEST_LOG_ODDS)))
    # A slope that may be zero leaves D50 without limits.
    if odds.lower is not None and odds.lower <= 1:
        d50 = Interval(estimate=d50.estimate)
    return MeanDoseFit(
        identifiable=True,
        odds_ratio_per_gy=odds,
        d50_gy=d50 if intercept[0] < 0 else Interval(),
        message="Intervals are 95% bootstrap intervals. D50 is for average covariates.",
    )


def _interval(estimate: float, limits: Limits) -> Interval:
    return Interval(estimate=estimate, lower=limits[0], upper=limits[1])
