"""The doubly robust effect of meeting a constraint: weighted outcomes, corrected by an outcome model.

It is right when either the exposure model or the outcome model is, and it uses no surface, so it does not
lean on monotonicity.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from isorisk.arrays import Bools, Floats
from isorisk.effects.estimators.score_test import Evidence, excess
from isorisk.numerics.logistic import fit_logistic, predict_each
from isorisk.numerics.resampling import Z_95
from isorisk.results import Interval

# Prior precisions of the outcome model, per deviation of a covariate. Interactions shrink most.
_ON_COVARIATES, _ON_MEETING, _ON_INTERACTIONS = 1 / 2.5**2, 1 / 5**2, 1 / 0.5**2


@dataclass(frozen=True, eq=False)
class DoublyRobust:
    """The estimated risks. Each interval inverts a score test with critical value `z`."""

    observed: float
    constrained: float
    evidence: Evidence

    def ntcp_observed(self, z: float = Z_95) -> Interval:
        return self._invert(self.observed, lambda risk: (0.0, 1.0, risk), (0.0, 1.0), z)

    def ntcp_constrained(self, z: float = Z_95) -> Interval:
        return self._invert(self.constrained, lambda risk: (1.0, 0.0, risk), (0.0, 1.0), z)

    def risk_difference(self, z: float = Z_95) -> Interval:
        return self._invert(
            self.constrained - self.observed, lambda change: (1.0, -1.0, change), (-1.0, 1.0), z
        )

    def risk_ratio(self, z: float = Z_95) -> Interval:
        if self.observed == 0:
            return Interval()
        ceiling = 1 / self.observed
        return self._invert(self.constrained * ceiling, lambda ratio: (1.0, -ratio, 0.0), (0.0, ceiling), z)

    def shows_benefit(self, z: float) -> bool:
        distance = self.constrained - self.observed
        return bool(distance < 0 < excess(self.evidence, (1.0, -1.0, 0.0), distance, z))

    def _invert(
        self,
        estimate: float,
        hypothesis: Callable[[float], tuple[float, float, float]],
        bounds: tuple[float, float],
        z: float,
    ) -> Interval:
        def rejection(value: float) -> float:
            a, b, k = hypothesis(value)
            return float(excess(self.evidence, (a, b, k), a * self.constrained + b * self.observed - k, z))

        lower, upper = (_first_rejected(rejection, estimate, bound) for bound in bounds)
        return Interval(estimate=estimate, lower=lower, upper=upper)


@dataclass(frozen=True, eq=False)
class Outcomes:
    """What the doubly robust estimate needs of each patient: an intercept and the standardised covariates, the
    outcome, and its censoring weight.
    """

    columns: Floats
    outcome: Floats
    weight: Floats

    def among(self, chosen: Bools) -> "Outcomes":
        return Outcomes(
            np.ascontiguousarray(self.columns[:, chosen]), self.outcome[chosen], self.weight[chosen]
        )


def doubly_robust(
    outcomes: Outcomes, met: Floats, propensity: Floats, met_if_drawn: Floats | float = 1.0
) -> DoublyRobust:
    """Augmented inverse-probability weighting, with normalised weights. `propensity` is the mean of `met` given x.

    A soft intervention accepts each plan with probability `met`; `met_if_drawn` is then that probability's
    mean among the plans that it would draw for the patient.
    """
    outcome, followed = outcomes.outcome, outcomes.weight
    # A patient who did not meet it is given no more weight than the heaviest who did.
    inverse = 1 / np.maximum(propensity, propensity[met > 0].min())
    share = followed / followed.sum()
    inverse /= share @ (inverse * met)
    risk, risk_if_met = outcome_model(outcomes, met, met_if_drawn)
    correction = share @ (inverse * met * (outcome - risk_if_met))
    spread = followed * (outcome - risk) ** 2
    inflation = float(followed @ spread / spread.sum())
    # Under censoring both risks must be augmented alike, or their contrast holds noise that the test leaves out.
    observed = risk.mean() + share @ (outcome - risk) if outcome.any() else 0.0
    return DoublyRobust(
        observed=min(max(round(float(observed), 12), 0.0), 1.0),
        constrained=min(max(round(float(risk_if_met.mean() + correction), 12), 0.0), 1.0),
        evidence=Evidence(inverse * met, inverse * met_if_drawn, risk, risk_if_met, inflation),
    )


def outcome_model(
    outcomes: Outcomes, met: Floats, met_if_drawn: Floats | float = 1.0
) -> tuple[Floats, Floats]:
    """Risks as they were and under the intervention, from a logistic model on covariates, `met` and their products."""
    columns, share = outcomes.columns, met.mean()
    covariates = len(columns) - 1
    ridge = np.array([1e-3, *[_ON_COVARIATES] * covariates, _ON_MEETING, *[_ON_INTERACTIONS] * covariates])
    actual = np.vstack([columns, columns * (met - share)])
    coefficients = fit_logistic(actual, outcomes.outcome, outcomes.weight, ridge, np.zeros(len(ridge)))[None]
    if_met = np.vstack([columns, columns * (met_if_drawn - share)])
    risk, risk_if_met = (np.clip(predict_each(x, coefficients)[0], 1e-6, 1 - 1e-6) for x in (actual, if_met))
    return risk, risk_if_met


def _first_rejected(rejection: Callable[[float], float], estimate: float, bound: float) -> float:
    """Walk out from the estimate, since the test need not keep rejecting all the way to the bound."""
    inside = estimate
    for share in (0.02, 0.06, 0.15, 0.3, 0.5, 0.75, 0.95, 0.9999):
        value = estimate + share * (bound - estimate)
        if rejection(value) > 0:
            start = inside + 1e-6 * (value - inside)
            return start if rejection(start) >= 0 else float(brentq(rejection, start, value, xtol=1e-7))
        inside = value
    return bound
