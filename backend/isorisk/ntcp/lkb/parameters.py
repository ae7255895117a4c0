"""LKB's parameters, or the reason why the cohort cannot give them."""

import numpy as np

from isorisk.dvh.compliance import WIDEST_BIN_GY
from isorisk.ntcp.lkb.model import LEAST_N, MOST_N, Likelihood, ProfileLimits
from isorisk.ntcp.results import NO_RESPONSE, PROFILE_DROP, LkbFit
from isorisk.results import Interval

# χ² with two degrees of freedom at 5%, since a free n is a second chance to find a slope.
_WITH_FREE_N = 5.991
# A mean log-likelihood this close to zero means that one dose parts the outcomes completely.
_SEPARATED = 1e-3
_LARGEST_M = 5.0


def describe_lkb(likelihood: Likelihood, dose_response: bool) -> LkbFit:
    free = likelihood.fixed_n is None
    intercept, _, log_likelihood = likelihood.best
    if not dose_response or likelihood.likelihood_ratio < (_WITH_FREE_N if free else 2 * PROFILE_DROP):
        return LkbFit(identifiable=False, message=NO_RESPONSE.format("gEUD"))
    if -log_likelihood < _SEPARATED * likelihood.weight.sum():
        message = (
            "Not identifiable: one gEUD parts the patients with the complication from the rest, so m is 0."
        )
        return LkbFit(identifiable=False, separated=True, message=message)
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
    first_gy, below = likelihood.doses.dose_gy[1], likelihood.doses.share[:, 1].mean()
    if first_gy > WIDEST_BIN_GY and below > 0.05:
        notes.append(
            f"{below:.0%} of the organ lies below {first_gy:g} Gy, where no dose is given, and counts at half that."
        )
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


def _interval(estimate: float, limits: ProfileLimits) -> Interval:
    return Interval(estimate=estimate, lower=limits[0], upper=limits[1])
