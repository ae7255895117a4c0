"""Vergouwe's closed test (Stat Med 2017;36:4529): keep a model, give it a new intercept or slope, or refit it."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc, log_expit, log_ndtr

from isorisk.arrays import Floats
from isorisk.ntcp.published.entry import UpdateMethod
from isorisk.ntcp.published.forms import Link
from isorisk.numerics.newton import Derivatives, minimise

LEVEL = 0.05
# A prior deviation of 30 on scaled columns changes no test, and keeps a separated fit finite.
_RIDGE = 1e-3
_SEPARATED = 5.0


@dataclass(frozen=True, eq=False)
class Step:
    """One update method's fit. `p_value` and `freedom` are of its likelihood-ratio test against the full refit.

    `p_value` is None for a method that equals the refit.
    """

    method: UpdateMethod
    coefficients: Floats
    log_likelihood: float
    freedom: int
    p_value: float | None
    separated: bool


def closed_test(
    design: Floats, coefficients: Floats, link: Link, outcome: Floats, weights: Floats
) -> tuple[UpdateMethod, list[Step]]:
    """The first method that is not rejected against the refit, and all four.

    `design` is patients x columns, with the intercept's first. `weights` has the patients' own in its first row.
    Censoring weights make the likelihood a pseudo-likelihood: further rows then hold bootstrap resamples, whose
    scores give Rao and Scott's second-order correction.
    """
    offset, weight, unit = design @ coefficients, weights[0], np.eye(len(coefficients))
    followed = design[weight > 0]
    # Each method moves the coefficients along more directions than the one before.
    directions: dict[UpdateMethod, Floats] = {
        "keep": unit[:, :0],
        "intercept": unit[:, :1],
        "recalibrate": _independent(followed, np.column_stack([unit[0], coefficients])),
        "refit": _independent(followed, unit),
    }
    fits = {name: _fit(design @ moves, offset, link, outcome, weight) for name, moves in directions.items()}
    full, (best, most) = design @ directions["refit"], fits["refit"]
    _, score, curvature = _terms(offset + full @ best, link, outcome)
    steps = []
    for name, (change, log_likelihood) in fits.items():
        freedom = size = float(len(best) - len(change))
        statistic = max(2 * (most - log_likelihood), 0.0)
        if freedom and len(weights) > 1:
            mean, size = _design_effect(full, design @ directions[name], score, curvature, weights)
            statistic *= size / (mean * freedom)
        moved = coefficients + directions[name] @ change
        p_value = float(chdtrc(size, statistic)) if freedom else None
        separated = bool(name != "keep" and _is_separated(followed, moved - coefficients, moved))
        steps.append(Step(name, moved, log_likelihood, int(freedom), p_value, separated))
    return next(step.method for step in steps if step.p_value is None or step.p_value >= LEVEL), steps


def _is_separated(design: Floats, change: Floats, moved: Floats) -> bool:
    """Whether the fit drove some patients to a risk of 0 or 1, as when a rare level has no events."""
    return bool(((np.abs(design @ change) > _SEPARATED) & (np.abs(design @ moved) > 1.5 * _SEPARATED)).any())


def _independent(design: Floats, directions: Floats) -> Floats:
    """The directions in coefficient space that these patients can identify: the intercept's, then others scaled.

    A level that nobody has, or a factor that everybody has, is dropped and so keeps its published coefficient.
    """
    kept = [directions[:, 0]]
    for direction in directions.T[1:]:
        column = design @ direction
        if (spread := column.std()) > 1e-9:
            scaled = (direction - column.mean() * kept[0]) / spread
            together = design @ np.column_stack([*kept, scaled])
            if np.linalg.matrix_rank(together, tol=1e-6 * np.sqrt(len(design))) > len(kept):
                kept.append(scaled)
    return np.column_stack(kept)


def _terms(predictor: Floats, link: Link, outcome: Floats) -> tuple[Floats, Floats, Floats]:
    """By patient: the log-likelihood, its slope in the predictor, and minus its curvature."""
    sign = 2 * outcome - 1
    z = sign * predictor
    if link == "logit":
        other = np.exp(log_expit(-z))
        return log_expit(z), sign * other, other * (1 - other)
    mills = np.exp(-(z**2) / 2 - log_ndtr(z)) / np.sqrt(2 * np.pi)
    return log_ndtr(z), sign * mills, mills * (mills + z)


def _fit(
    columns: Floats, offset: Floats, link: Link, outcome: Floats, weight: Floats
) -> tuple[Floats, float]:
    """Maximum likelihood with the published predictor as offset: the coefficients and the log-likelihood."""

    def objective(change: Floats) -> Derivatives:
        value, score, curvature = _terms(offset + columns @ change, link, outcome)
        return Derivatives(
            float(_RIDGE * change @ change / 2 - weight @ value),
            _RIDGE * change - columns.T @ (weight * score),
            (columns.T * weight * curvature) @ columns + _RIDGE * np.eye(len(change)),
        )

    def newton(at: Derivatives, change: Floats) -> Floats:
        return np.asarray(change - np.linalg.solve(at.hessian, at.gradient))

    change = minimise(objective, newton, np.zeros(columns.shape[1]), 1e-8)
    return change, float(weight @ _terms(offset + columns @ change, link, outcome)[0])


def _design_effect(
    full: Floats, simpler: Floats, score: Floats, curvature: Floats, weights: Floats
) -> tuple[float, float]:
    """The Rao-Scott correction for a weighted likelihood-ratio statistic, which is distributed as Σ λ χ²₁.

    Returns the mean λ, and Satterthwaite's (Σ λ)² / Σ λ² degrees of freedom.
    """
    information = (full.T * weights[0] * curvature) @ full + _RIDGE * np.eye(full.shape[1])
    spread = np.atleast_2d(np.cov(((weights[1:] * score) @ full).T))
    within = np.linalg.lstsq(full, simpler, rcond=None)[0]
    tested = np.linalg.inv(information) - within @ np.linalg.solve(within.T @ information @ within, within.T)
    effects = spread @ tested
    total = float(effects.trace())
    return total / (full.shape[1] - simpler.shape[1]), total**2 / float((effects @ effects).trace())
