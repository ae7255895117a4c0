"""The estimator of a model with no ensemble, for what its surface cannot answer: sets, and mean or maximum doses.

It is g-computation over the functional model, plus a shrunken step for having met the set. Log-odds that are linear
in the DVH cannot follow a threshold or a hot spot, and without the step that bias would stay in any size of cohort.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from isorisk.arrays import Bools, Floats
from isorisk.effects.estimators.g_computation import RiskDraws, as_odds, plain_mean_risk, replicate_weights
from isorisk.effects.estimators.resampled import ResampledEstimator
from isorisk.effects.weighting.adjustment import Adjustment
from isorisk.ntcp.dose_bins import as_evidence
from isorisk.ntcp.plan_models import PlanModels
from isorisk.ntcp.training import doses_of, resampled_weights, standardised
from isorisk.numerics.once import once
from isorisk.surface.fitted import Fitted

# The step's prior deviation is 0.3 in log-odds, which about ten events among the plans that met the set outweigh.
_STEP_RIDGE = 1 / 0.3**2
_NEWTON_STEPS = 3


@dataclass(frozen=True, eq=False)
class FunctionalEstimator(ResampledEstimator):
    """The functional model of the whole cohort, in `models`, averaged over the patients of `fitted`."""

    models: PlanModels
    fitted: Fitted

    name = "functional"

    def mean_risk(self, met: Floats | Bools, known: Bools, adjustment: Adjustment, fits: slice) -> Floats:
        met, counts = (met > 0) & known, self.fitted.counts[fits]
        own, offsets, plans, weights = (each[fits] for each in self._terms)
        step = _step(
            expit(own[:, met] + plans[:, met]), self.fitted.sample.endpoint.outcome[met], weights[:, met]
        )
        if adjustment.by_weighting:
            return adjustment.stratified_mean(
                1.0 * met, 1.0 * counts.T, expit(offsets + plans + step[:, None]).T, known
            )
        pool = adjustment.pool
        draws = RiskDraws(
            as_odds(offsets[:, pool.examples].T + step), as_odds(plans.T), replicate_weights(counts)
        )
        return plain_mean_risk(pool, draws, met, known)

    def warnings(self, of_model: tuple[str, ...]) -> tuple[str, ...]:
        """The whole-DVH models' warnings cover the model's, and add how they treat tails and modifiers."""
        return tuple(self.models.warnings)

    @once
    def _terms(self) -> tuple[Floats, Floats, Floats, Floats]:
        """Fits x patients: x'β at their own covariates and at the view's, their plans' log-odds, and their weights."""
        models, sample, counts = self.models, self.fitted.sample, self.fitted.counts
        own, offsets = (
            models.functional.beta @ standardised(models.sample, each).T
            for each in (sample.values, self.fitted.values)
        )
        weights = as_evidence(resampled_weights(sample, counts), counts.astype(float))
        return own, offsets, models.functional.plan_log_odds(doses_of(sample)), weights


def _step(risks: Floats, outcome: Floats, weights: Floats) -> Floats:
    """One step in log-odds per fit, from a ridge regression that takes the risks as its offset."""
    step = np.zeros(len(risks))
    for _ in range(_NEWTON_STEPS):
        raised = risks * np.exp(step)[:, None]
        stepped = raised / (1 - risks + raised)
        expected = weights * stepped
        score = weights @ outcome - expected.sum(axis=1) - _STEP_RIDGE * step
        step += score / (np.einsum("bi,bi->b", expected, 1 - stepped) + _STEP_RIDGE)
    return step
