"""Scores of predicted risks against outcomes. `weights` is resamples x patients, and each row gives one score."""

import numpy as np
from scipy.special import logit

from isorisk.arrays import Floats
from isorisk.numerics.regression import fit_plain

_SMALLEST_PROBABILITY = 1e-6


def auc(risk: Floats, outcome: Floats, weights: Floats) -> Floats:
    """The chance that a patient with the event has the higher risk than one without. A tie counts half."""
    order = np.argsort(risk, kind="stable")
    firsts = np.flatnonzero(np.diff(risk[order], prepend=-1.0))
    had, free = (np.add.reduceat((weights * y)[:, order], firsts, axis=1) for y in (outcome, 1 - outcome))
    with np.errstate(invalid="ignore"):
        return np.asarray(
            (had * (free.cumsum(axis=1) - free / 2)).sum(axis=1) / had.sum(axis=1) / free.sum(axis=1)
        )


def brier(risk: Floats, outcome: Floats, weights: Floats) -> Floats:
    """The Brier score: the mean squared difference between risk and outcome."""
    return np.asarray(weights @ (risk - outcome) ** 2 / weights.sum(axis=1))


def calibration_slope(risk: Floats, outcome: Floats, weights: Floats) -> Floats:
    """The slope of a logistic regression of the outcome on the predicted log-odds; NaN if those are all equal."""
    log_odds = logit(np.clip(risk, _SMALLEST_PROBABILITY, 1 - _SMALLEST_PROBABILITY))
    if (spread := log_odds.std()) < 1e-6:
        return np.full(len(weights), np.nan)
    scaled = ((log_odds - log_odds.mean()) / spread)[:, None]
    return np.asarray(fit_plain(scaled, outcome, weights, ridge=1e-3)[:, 1] / spread)


def observed_to_expected(risk: Floats, outcome: Floats, weights: Floats) -> Floats:
    """The number of events over the number predicted."""
    return np.asarray(weights @ outcome / np.maximum(weights @ risk, _SMALLEST_PROBABILITY))


def deviance(risk: Floats, outcome: Floats) -> Floats:
    """Minus twice the log-likelihood of each outcome."""
    return np.asarray(-2 * np.log(np.maximum(np.abs(1 - outcome - risk), _SMALLEST_PROBABILITY)))
