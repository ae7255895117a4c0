"""Making the plans that met a constraint stand for the whole cohort.

In strata they are weighted by the inverse propensity score. Otherwise they are donors, and the inverse weights
serve the doubly robust check alone.
"""

from dataclasses import dataclass, replace

import numpy as np

from isorisk.arrays import Bools, Floats, Ints
from isorisk.effects.answers import Support
from isorisk.effects.estimators.donors import DonorPool, donor_pool, donor_weights
from isorisk.effects.estimators.doubly_robust import DoublyRobust, Outcomes, doubly_robust, outcome_model
from isorisk.effects.weighting.propensity import (
    PropensityModel,
    StratumShares,
    propensity_model,
    standardised_columns,
    unbent,
)
from isorisk.effects.weighting.support import Overlap, PatientGroups, overlap, patient_groups
from isorisk.sample.sample import Sample

_LEAST_PROPENSITY = 1e-300


@dataclass(frozen=True, eq=False)
class Weighting:
    """Constraints x patients arrays, over the patients who are `present`. Weights average 1 over those.

    `met` is 0 or 1, or for a soft intervention the chance that it accepts the plan.
    """

    met: Floats
    present: Bools
    weights: Floats
    overlap: Overlap

    @property
    def soft(self) -> bool:
        return bool(((self.met > 0) & (self.met < 1)).any())

    def support(self, constraint: int = 0) -> Support:
        meeting, soft = self.met[constraint].sum(), self.soft
        return Support(
            patients_meeting=None if soft else int(meeting),
            share_meeting=None if soft else meeting / self.present[constraint].sum(),
            effective_sample_size=float(self.overlap.effective_size[constraint]),
            max_weight=float(self.weights[constraint].max()) if meeting else None,
        )


@dataclass(frozen=True, eq=False)
class Adjustment:
    """All that weighting needs from a sample, worked out once. `truncate` caps the weights at that quantile."""

    sample: Sample
    exposure: PropensityModel
    pool: DonorPool
    groups: PatientGroups
    outcomes: Outcomes
    truncate: float | None = None

    @classmethod
    def of(cls, sample: Sample, truncate: float | None = None) -> "Adjustment":
        exposure = propensity_model(sample)
        outcomes = Outcomes(standardised_columns(sample), sample.endpoint.outcome, sample.endpoint.weight)
        pool = donor_pool(sample, isinstance(exposure, StratumShares))
        return cls(sample, exposure, pool, patient_groups(sample, pool), outcomes, truncate)

    @property
    def by_weighting(self) -> bool:
        return isinstance(self.exposure, StratumShares)

    def weigh(self, meeting: Bools | Floats, present: Bools) -> Weighting:
        """For one constraint, or for a row of `meeting` and of `present` per constraint."""
        present = np.atleast_2d(present)
        met = (meeting * present).astype(float)
        # Support is judged before truncation, which would hide its lack, and on outcomes that are known.
        if self.by_weighting:
            uncapped = replace(self, truncate=None).inverse_weights(met, present)
            weights = uncapped if self.truncate is None else self.inverse_weights(met, present)
        else:
            weights = uncapped = donor_weights(self.pool, met, present)
        return Weighting(
            met, present, weights, overlap(self.groups, met, uncapped, self.outcomes.weight, present)
        )

    def propensity(self, met: Floats, present: Bools) -> Floats:
        """Constraints x patients, raised where that keeps a weight within the cap."""
        propensity = self.exposure.propensity(met, present.astype(np.uint8))
        return np.maximum(propensity, self._floor(met, propensity))

    def resampled_propensity(self, met: Floats, counts: Ints) -> Floats:
        """Fits x patients, for one constraint: refitted in each, under the first fit's cap."""
        propensity = unbent(self.exposure, self.sample).propensity(met, counts)
        return np.maximum(propensity, self._floor(met[None], propensity[:1]))

    def inverse_weights(self, met: Floats, present: Bools) -> Floats:
        weights = met / self.propensity(met, present)
        total = np.maximum(weights.sum(axis=1, keepdims=True), _LEAST_PROPENSITY)
        return np.asarray(weights * present.sum(axis=1, keepdims=True) / total)

    def stratified_mean(self, met: Floats, counts: Floats, risks: Floats, present: Bools) -> Floats:
        """By fit: the inverse-weighted mean risk, with its own shares. `counts` and `risks` are patients x fits."""
        strata = (self.pool.profile == np.arange(len(self.pool.score))[:, None]) * present
        members, meeting = strata.astype(risks.dtype), (strata * met).astype(risks.dtype)
        share = meeting @ counts / np.maximum(members @ counts, 1)
        floor = np.max(self._floor(met[None] * present, share[self.pool.profile, :1].T))
        weight = 1 / np.maximum(share.astype(float), floor)
        with np.errstate(invalid="ignore"):
            return np.asarray(
                (weight * (meeting @ (counts * risks))).sum(axis=0)
                / (weight * (meeting @ counts)).sum(axis=0)
            )

    @property
    def baseline_risk(self) -> Floats:
        """By patient, the risk given the covariates alone."""
        return outcome_model(self.outcomes, np.ones(self.sample.size))[0]

    def doubly_robust(self, weighting: Weighting, constraint: int = 0) -> DoublyRobust:
        present, met = weighting.present[constraint], weighting.met[constraint]
        propensity = self.propensity(met[None], present[None])[0]
        met_if_drawn: Floats | float = 1.0
        if weighting.soft:
            squared = self.exposure.propensity(met**2, present[None].astype(np.uint8))[0]
            met_if_drawn = np.minimum(squared / propensity, 1)[present]
        return doubly_robust(self.outcomes.among(present), met[present], propensity[present], met_if_drawn)

    def _floor(self, met: Floats, propensity: Floats) -> Floats | float:
        """The least propensity for each patient that keeps their weight within the cap."""
        if self.truncate is None:
            return _LEAST_PROPENSITY
        weights = met / np.maximum(propensity, _LEAST_PROPENSITY)
        caps = np.array([np.quantile(row[row > 0], self.truncate) if row.any() else 1.0 for row in weights])
        return np.asarray(np.maximum(met / caps[:, None], _LEAST_PROPENSITY))
