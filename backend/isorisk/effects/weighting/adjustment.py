"""Weighting the plans that met a constraint so that they stand for the whole cohort."""

from dataclasses import dataclass

import numpy as np

from isorisk.arrays import Bools, Floats, Ints
from isorisk.effects.doubly_robust import DoublyRobust, Outcomes, doubly_robust, outcome_model
from isorisk.effects.results import Support
from isorisk.effects.weighting.propensity import PropensityModel, propensity_model, standardised_columns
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
    propensity: Floats
    weights: Floats
    overlap: Overlap

    @property
    def soft(self) -> bool:
        return bool(((self.met > 0) & (self.met < 1)).any())

    def support(self, constraint: int = 0) -> Support:
        meeting, soft = self.met[constraint].sum(), self.soft
        return Support(
            patients_meeting=None if soft else int(meeting),
            share_meeting=None if soft else meeting / self.present.sum(),
            effective_sample_size=float(self.overlap.effective_size[constraint]),
            max_weight=float(self.weights[constraint].max()) if meeting else None,
        )


@dataclass(frozen=True, eq=False)
class Adjustment:
    """All that weighting needs from a sample, worked out once. `truncate` caps the weights at that quantile."""

    sample: Sample
    exposure: PropensityModel
    groups: PatientGroups
    outcomes: Outcomes
    truncate: float | None = None

    @classmethod
    def of(cls, sample: Sample, truncate: float | None = None) -> "Adjustment":
        exposure = propensity_model(sample)
        outcomes = Outcomes(standardised_columns(sample), sample.endpoint.outcome, sample.endpoint.weight)
        return cls(sample, exposure, patient_groups(sample, exposure), outcomes, truncate)

    def weigh(self, meeting: Bools | Floats, present: Bools) -> Weighting:
        """Weights for one constraint, or for a row of `meeting` per constraint."""
        met = np.atleast_2d(meeting * present).astype(float)
        propensity = np.maximum(
            self.exposure.propensity(met, present[None].astype(np.uint8)), _LEAST_PROPENSITY
        )
        # Support is judged before truncation, which would hide its lack, and on outcomes that are known.
        positivity = overlap(
            self.groups, met, met / propensity * self.sample.endpoint.weight, propensity, present
        )
        propensity = np.maximum(propensity, self._floor(met, propensity))
        weights = met / propensity
        weights *= present.sum() / np.maximum(weights.sum(axis=1, keepdims=True), _LEAST_PROPENSITY)
        return Weighting(met, present, propensity, weights, positivity)

    def resampled_weights(self, met: Floats, counts: Ints) -> Floats:
        """Fits x patients: each fit's count times its own refitted inverse weight, not normalised."""
        weights = self.exposure.propensity(met, counts)
        np.maximum(weights, self._floor(met[None], weights[:1]), out=weights)
        np.divide(met, weights, out=weights)
        weights *= counts
        return weights

    @property
    def baseline_risk(self) -> Floats:
        """By patient, the risk given the covariates alone."""
        return outcome_model(self.outcomes, np.ones(self.sample.size))[0]

    def doubly_robust(self, weighting: Weighting, constraint: int = 0) -> DoublyRobust:
        present, met, propensity = (
            weighting.present,
            weighting.met[constraint],
            weighting.propensity[constraint],
        )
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
