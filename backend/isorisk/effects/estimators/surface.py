"""The marginal structural model at one dose, which answers every volume limit there."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from isorisk.arrays import Bools, Floats
from isorisk.effects.estimators.g_computation import RiskDraws, as_odds, plain_mean_risk
from isorisk.effects.weighting.adjustment import Adjustment, Weighting
from isorisk.limits.compliance import Compliance
from isorisk.numerics.once import once
from isorisk.surface.fitted import ESTIMATE, EVERY_FIT, Fitted

_MOST_DOSES_KEPT = 512


@dataclass(frozen=True, eq=False)
class DoseSlice:
    """`replicates` holds what the surface's replicates share at every dose: all but the plans' own odds.

    `observed` keeps the risks as treated of the doses last visited, since a drag comes back to them.
    """

    fitted: Fitted
    replicates: RiskDraws
    dose_gy: float
    observed: dict[tuple[float, bytes], Floats]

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
        return np.asarray(self.bounds[0] == self.bounds[1])

    @once
    def volume(self) -> Floats:
        """Midway between its bounds, where a curve does not reach this dose."""
        volume = self.fitted.sample.axis_volume_at(self.dose_gy)
        unknown = np.isnan(volume)
        return np.where(unknown, (self.bounds[0] + self.bounds[1]) / 2, volume) if unknown.any() else volume

    def judge(self, limits: Floats) -> Compliance:
        """Limits x patients."""
        return Compliance.of(*self.bounds, limits[:, None])

    def spanning_limits(self, count: int) -> list[float]:
        """Up to `count` limits, each met by an equal share more of the plans, rounded up to 0.1% or 0.1 cm³."""
        reached = ~np.isnan(self.fitted.sample.volume_at(self.dose_gy))
        if not reached.any():
            return []
        scale = 1000 if self.fitted.sample.axis_cc is None else 10
        quantiles = np.quantile(self.volume[reached], np.linspace(0, 1, count))
        return [float(limit) for limit in np.unique(np.ceil((scale * quantiles).round(6)) / scale)]

    def standardise(
        self, met: Floats, known: Bools, adjustment: Adjustment, fits: slice = EVERY_FIT
    ) -> tuple[Floats, Floats]:
        """By fit: the observed and the constrained NTCP. Inverse weights are refitted in every replicate."""
        if not adjustment.by_weighting and fits == ESTIMATE:
            risk = partial(plain_mean_risk, adjustment.pool, self._estimate_draws)
            return risk(known, known), risk(met, known)
        if not adjustment.by_weighting:
            risk, key = (
                partial(plain_mean_risk, adjustment.pool, self._draws),
                (self.dose_gy, known.tobytes()),
            )
            if (kept := self.observed.get(key)) is None:
                if len(self.observed) >= _MOST_DOSES_KEPT:
                    self.observed.clear()
                kept = self.observed[key] = risk(known, known)
            return kept, risk(met, known)
        observed, constrained = (
            adjustment.stratified_mean(each, np.ones((len(met), 1)), self._estimate_risks, known)
            for each in (1.0 * known, met)
        )
        if fits == ESTIMATE or not self.fitted.replicates:
            return observed, constrained
        counts = self.replicates.weight.round()
        before, after = (
            adjustment.stratified_mean(each, counts, self._risks, known) for each in (1.0 * known, met)
        )
        return np.append(observed, before[1:]), np.append(constrained, after[1:])

    def reweighted(self, met: Floats, known: Bools, adjustment: Adjustment) -> tuple[Floats, Floats]:
        """As `standardise`, by the paper's inverse weights even where the covariates are not strata."""
        counts, risks = self.fitted.counts * known, self.fitted.patient_risks(self.dose_gy, self.volume)
        weights = counts * met / adjustment.resampled_propensity(met, counts)
        with np.errstate(invalid="ignore"):
            observed, constrained = (np.nansum(w * risks, axis=1) / w.sum(axis=1) for w in (counts, weights))
        return observed, constrained

    def estimates(self, weighting: Weighting, adjustment: Adjustment, rows: list[int]) -> Floats:
        """These rows of `weighting` x (observed, constrained), without replicates."""
        return np.array(
            [self.standardise(weighting.met[k], weighting.present[k], adjustment, ESTIMATE) for k in rows]
        )[..., 0]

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
