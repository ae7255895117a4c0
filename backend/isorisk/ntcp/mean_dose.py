"""The mean-dose logistic model: logit P = b₀ + b₁ mean dose + x'β."""

from dataclasses import dataclass

import numpy as np

from isorisk.arrays import Floats
from isorisk.ntcp.dose_bins import Doses
from isorisk.ntcp.plan_predictions import NO_RESPONSE, PROFILE_DROP, MeanDoseFit
from isorisk.numerics.regression import fit_plain, plain_loss, predict_plain
from isorisk.numerics.resampling import percentile_interval
from isorisk.results import Interval

_LARGEST_LOG_ODDS = 50.0


@dataclass(frozen=True, eq=False)
class MeanDose:
    """Fits of the mean-dose model. Each row of `coefficients` is b₀, b₁ per Gy and β.

    `likelihood_ratio` is the statistic for dose in the first fit, which is that of the original sample.
    """

    coefficients: Floats
    likelihood_ratio: float

    def risks(self, doses: Doses, covariates: Floats) -> Floats:
        """Fits x plans."""
        return predict_plain(self.coefficients, np.column_stack([doses.mean_gy, covariates]))


def fit_mean_dose(doses: Doses, covariates: Floats, outcome: Floats, weights: Floats) -> MeanDose:
    """A fit per row of `weights`. The slope is free, so that its interval can reach below zero."""
    centre, spread = doses.mean_gy.mean(), max(doses.mean_gy.std(), 1e-9)
    columns = np.column_stack([(doses.mean_gy - centre) / spread, covariates])
    coefficients, no_dose = fit_plain(columns, outcome, weights), fit_plain(covariates, outcome, weights[:1])
    gain = plain_loss(no_dose[0], covariates, outcome, weights[0]) - plain_loss(
        coefficients[0], columns, outcome, weights[0]
    )
    coefficients[:, 1] /= spread
    coefficients[:, 0] -= centre * coefficients[:, 1]
    return MeanDose(coefficients, 2 * gain)


def describe_mean_dose(fit: MeanDose, dose_response: bool) -> MeanDoseFit:
    """The odds ratio per Gy and D50 with their intervals, or why they are not identifiable."""
    intercept, slope = fit.coefficients[:, :2].T
    if not dose_response or slope[0] <= 0 or fit.likelihood_ratio < 2 * PROFILE_DROP:
        return MeanDoseFit(identifiable=False, message=NO_RESPONSE.format("mean dose"))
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
