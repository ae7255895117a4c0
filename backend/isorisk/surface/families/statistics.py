"""Fit statistics over the patient-dose rows."""

import numpy as np
from scipy.special import expit

from isorisk.arrays import Floats
from isorisk.surface.families.family import FitStatistics
from isorisk.surface.families.rows import PatientDoseRows, fold_row_weights, row_logits


def fit_statistics(
    rows: PatientDoseRows, weight: Floats, parameters: Floats, effective_parameters: float
) -> FitStatistics:
    """Near the optimum the mean deviance is the deviance plus k, so DIC is the deviance plus 2k."""
    rows, weight = fold_row_weights(rows, weight)
    logit = row_logits(rows, parameters)
    outcome, row_weight = rows.outcome[:, None], rows.known * weight[:, None]
    deviance = 2 * float((row_weight * (np.logaddexp(0, logit) - outcome * logit)).sum())
    return FitStatistics(
        brier=float(np.average((expit(logit) - outcome) ** 2, weights=row_weight)),
        deviance=deviance,
        effective_parameters=effective_parameters,
        dic=deviance + 2 * effective_parameters,
    )
