"""What the surface and the functional model share: an estimate with bootstrap replicates.

A monotone fit can only say that less dose helps, so its percentile interval finds a benefit in noise. Each interval
is therefore widened to hold the doubly robust one, which does not lean on monotonicity.
"""

from abc import ABC, abstractmethod

import numpy as np

from isorisk.arrays import Bools, Floats, Ints
from isorisk.effects.estimators.doubly_robust import DoublyRobust
from isorisk.effects.estimators.interface import Estimates, EstimatorName, Intervention, Scan
from isorisk.effects.weighting.adjustment import Adjustment, Weighting
from isorisk.numerics.resampling import enclose, percentile_interval
from isorisk.results import Interval
from isorisk.sample.sample import answerable
from isorisk.surface.fitted import ESTIMATE, EVERY_FIT


class ResampledEstimator(ABC):
    """An `Estimator` built from one hook, `mean_risk`."""

    name: EstimatorName

    @abstractmethod
    def mean_risk(self, met: Floats | Bools, known: Bools, adjustment: Adjustment, fits: slice) -> Floats:
        """By fit, the estimate first: the mean risk when every plan is redrawn from those that `met` a limit."""

    def risks(self, intervention: Intervention, weighting: Weighting) -> tuple[Floats, Floats]:
        """By fit: the mean risk before the intervention, and after it."""
        known, adjustment = intervention.known, intervention.adjustment
        before, after = known, weighting.met[0]
        if addition := intervention.addition:
            known, adjustment = addition.known, addition.adjustment
            before, after = addition.before.plans.met, addition.after.plans.met
        observed = self.mean_risk(before, known, adjustment, EVERY_FIT)
        if weighting.everyone_met:
            return observed, observed
        return observed, self.mean_risk(after, known, adjustment, EVERY_FIT)

    def observed_ntcp(self, intervention: Intervention) -> Interval:
        if not answerable(intervention.known):
            return Interval()
        adjustment = intervention.adjustment
        as_treated = adjustment.weigh(intervention.known, intervention.known)
        return self.estimate(intervention, as_treated, adjustment.doubly_robust(as_treated)).ntcp_observed

    def estimate(self, intervention: Intervention, weighting: Weighting, robust: DoublyRobust) -> Estimates:
        observed, constrained = self.risks(intervention, weighting)
        ntcp_observed = enclose(percentile_interval(observed), robust.ntcp_observed())
        ratio, difference = map(percentile_interval, (constrained / observed, constrained - observed))
        if weighting.everyone_met:
            return Estimates(ntcp_observed, ntcp_observed, ratio, difference, ratio, ratio)
        check = robust.risk_ratio()
        return Estimates(
            ntcp_observed,
            ntcp_constrained=enclose(percentile_interval(constrained), robust.ntcp_constrained()),
            risk_ratio=enclose(ratio, check),
            risk_difference=enclose(difference, robust.risk_difference()),
            model_based=ratio,
            doubly_robust=check if len(observed) > 1 else Interval(estimate=check.estimate),
        )

    def scan(self, weighting: Weighting, rows: Ints, adjustment: Adjustment) -> Scan:
        observed, constrained = (
            np.array([self.mean_risk(met[k], weighting.present[k], adjustment, ESTIMATE)[0] for k in rows])
            for met in (weighting.present, weighting.met)
        )
        return Scan(constrained / observed, constrained, None)

    def for_search(self, intervention: Intervention, weighting: Weighting) -> tuple[float, Floats]:
        observed, constrained = self.risks(intervention, weighting)
        return float(constrained[0]), np.nan_to_num(constrained / observed, nan=1.0)

    def simultaneous(
        self, intervention: Intervention, robust: DoublyRobust, critical_value: float
    ) -> tuple[Interval, Interval]:
        return robust.risk_ratio(critical_value), robust.ntcp_constrained(critical_value)

    def warnings(self, of_model: tuple[str, ...]) -> tuple[str, ...]:
        return of_model

    def advice(self, check: Interval) -> str:
        return "Go by the interval, which holds both."
