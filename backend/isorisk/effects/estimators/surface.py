"""The paper's estimator: the marginal structural model at one dose, which answers every volume limit there."""

from dataclasses import dataclass

import numpy as np

from isorisk.arrays import Bools, Floats
from isorisk.effects.estimators.doubly_robust import DoublyRobust
from isorisk.effects.estimators.g_computation import RiskDraws, as_odds, plain_mean_risk
from isorisk.effects.estimators.interface import Estimates, Intervention
from isorisk.effects.estimators.resampled import ResampledEstimator
from isorisk.effects.weighting.adjustment import Adjustment, Weighting
from isorisk.limits.compliance import Compliance
from isorisk.numerics.once import once
from isorisk.numerics.resampling import percentile_interval
from isorisk.results import Interval
from isorisk.surface.fitted import ESTIMATE, EVERY_FIT, Fitted

_MOST_DOSES_KEPT = 512


@dataclass(frozen=True, eq=False)
class SurfaceEstimator(ResampledEstimator):
    """The surface at one dose, with the cohort's volumes there.

    Attributes:
        fitted: The surface and its bootstrap replicates.
        replicates: What the replicates share at every dose, which is all but the plans' own odds.
        dose_gy: The dose.
        observed: The risks as treated at the doses last visited, kept because a drag comes back to them.
    """

    fitted: Fitted
    replicates: RiskDraws
    dose_gy: float
    observed: dict[tuple[float, bytes], Floats]

    name = "surface"

    @once
    def bounds(self) -> tuple[Floats, Floats]:
        """The least and the most volume by patient, on the model's axis."""
        sample = self.fitted.sample
        least, most = (
            each * (1.0 if sample.axis_cc is None else sample.volume_cc)
            for each in sample.bounds_at(self.dose_gy)
        )
        return least, most

    @once
    def measured(self) -> Bools:
        """By patient, whether the curve gives the volume at this dose and does not merely bound it."""
        return np.asarray(self.bounds[0] == self.bounds[1])

    @once
    def volume(self) -> Floats:
        """Each patient's volume at this dose. Where a curve stops short of it, the middle of its bounds."""
        volume = self.fitted.sample.axis_volume_at(self.dose_gy)
        unknown = np.isnan(volume)
        return np.where(unknown, (self.bounds[0] + self.bounds[1]) / 2, volume) if unknown.any() else volume

    def compliance(self, limits: Floats) -> Compliance:
        """Which plans met each of these volume limits, as limits x patients."""
        return Compliance.of(*self.bounds, limits[:, None])

    def spanning_limits(self, count: int) -> list[float]:
        """Up to `count` limits, each met by an equal share more of the plans, rounded up to 0.1% or 0.1 cm³."""
        reached = ~np.isnan(self.fitted.sample.volume_at(self.dose_gy))
        if not reached.any():
            return []
        scale = 1000 if self.fitted.sample.axis_cc is None else 10
        quantiles = np.quantile(self.volume[reached], np.linspace(0, 1, count))
        return [float(limit) for limit in np.unique(np.ceil((scale * quantiles).round(6)) / scale)]

    def mean_risk(self, met: Floats | Bools, known: Bools, adjustment: Adjustment, fits: slice) -> Floats:
        if adjustment.by_weighting:
            return self._weighted_risk(1.0 * met, known, adjustment, fits)
        if fits == ESTIMATE:
            return plain_mean_risk(adjustment.pool, self._estimate_draws, met, known)
        if not np.array_equal(met, known):
            return plain_mean_risk(adjustment.pool, self._draws, met, known)
        key = (self.dose_gy, known.tobytes())
        if (kept := self.observed.get(key)) is None:
            if len(self.observed) >= _MOST_DOSES_KEPT:
                self.observed.clear()
            kept = self.observed[key] = plain_mean_risk(adjustment.pool, self._draws, known, known)
        return kept

    def estimate(self, intervention: Intervention, weighting: Weighting, robust: DoublyRobust) -> Estimates:
        estimates = super().estimate(intervention, weighting, robust)
        if self.fitted.reweighted and not weighting.everyone_met:
            return estimates._replace(model_based=self._inverse_weighted_ratio(intervention, weighting))
        return estimates

    def _weighted_risk(self, met: Floats, known: Bools, adjustment: Adjustment, fits: slice) -> Floats:
        """`mean_risk` within strata. The inverse weights are estimated again in every replicate."""
        estimate = adjustment.stratified_mean(met, np.ones((len(met), 1)), self._estimate_risks, known)
        if fits == ESTIMATE or not self.fitted.replicates:
            return estimate
        replicates = adjustment.stratified_mean(met, self.replicates.weight.round(), self._risks, known)
        return np.append(estimate, replicates[1:])

    def _inverse_weighted_ratio(self, intervention: Intervention, weighting: Weighting) -> Interval:
        """The ratio by the paper's inverse weights, which a model stored in format 1 was approved with."""
        met, counts = weighting.met[0], self.fitted.counts * intervention.known
        risks = self.fitted.patient_risks(self.dose_gy, self.volume)
        weights = counts * met / intervention.adjustment.resampled_propensity(met, counts)
        with np.errstate(invalid="ignore"):
            observed, constrained = (np.nansum(w * risks, axis=1) / w.sum(axis=1) for w in (counts, weights))
        return percentile_interval(constrained / observed)

    @once
    def _risks(self) -> Floats:
        """Patients x fits. Single precision is ample for replicates, and several times as fast."""
        columns, coefficients = (
            each.astype(np.float32) for each in self.fitted.terms_at(self.dose_gy, self.volume)
        )
        odds = as_odds(columns.T @ coefficients.T)
        return np.divide(odds, odds + 1, out=odds)

    @once
    def _estimate_risks(self) -> Floats:
        return self.fitted.patient_risks(self.dose_gy, self.volume, ESTIMATE).T

    @once
    def _draws(self) -> RiskDraws:
        return self._with_plans(self.replicates, EVERY_FIT)

    @once
    def _estimate_draws(self) -> RiskDraws:
        first = {name: getattr(self.replicates, name)[:, :1].copy() for name in ("offset_odds", "weight")}
        return self._with_plans(self.replicates._replace(**first), ESTIMATE)

    def _with_plans(self, draws: RiskDraws, fits: slice) -> RiskDraws:
        first, *others = (
            layer.basis.volume.design(self.volume).astype(np.float32)
            @ layer.at_dose(self.dose_gy, fits).T.astype(np.float32)
            for layer in self.fitted.layers
        )
        layers = np.array([other - first for other in others]) if others else draws.layers
        return draws._replace(plan_odds=as_odds(first), layers=layers)
