"""The mean-dose logistic model: logit P = b₀ + b₁ mean dose + x'β."""

from dataclasses import dataclass

import numpy as np

from isorisk.arrays import Floats
from isorisk.models.whole_plan.doses import Doses
from isorisk.models.whole_plan.regression import fit_plain, predict_plain


@dataclass(frozen=True, eq=False)
class MeanDose:
    """By fit: b₀, b₁ per Gy and β, and twice the log-likelihood gained over the model with no dose."""

    coefficients: Floats
    likelihood_ratio: Floats

    def risks(self, doses: Doses, covariates: Floats) -> Floats:
        """Fits x plans."""
        return predict_plain(self.coefficients, np.column_stack([doses.mean_gy, covariates]))


def fit_mean_dose(doses: Doses, covariates: Floats, outcome: Floats, weights: Floats) -> MeanDose:
    """A fit per row of `weights`. The slope is free, so that its interval can reach below zero."""
    centre, spread = doses.mean_gy.mean(), max(doses.mean_gy.std(), 1e-9)
    fit = fit_plain(np.column_stack([(doses.mean_gy - centre) / spread, covariates]), outcome, weights)
    coefficients = fit.coefficients
    coefficients[:, 1] /= spread
    coefficients[:, 0] -= centre * coefficients[:, 1]
    return MeanDose(coefficients, 2 * (fit_plain(covariates, outcome, weights).loss - fit.loss))
