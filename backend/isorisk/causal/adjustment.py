"""Weighting the plans that met a constraint so that they stand for the whole cohort."""

from dataclasses import dataclass

import numpy as np

from isorisk.arrays import Bools, Floats, Ints
from isorisk.causal.doubly_robust import DoublyRobust, Outcomes, doubly_robust, outcome_model
from isorisk.causal.exposure import Exposure, exposure_model, standardised_columns
from isorisk.causal.results import Support
from isorisk.causal.support import Coverage, Kinds, coverage, patient_kinds
from isorisk.cohort.sample import Sample

_LEAST_CHANCE = 1e-300


@dataclass(frozen=True, eq=False)
class Weighting:
    """Constraints x patients arrays, over the patients who are `present`. Weights average 1 over those.

    `met` is 0 or 1, or for a soft intervention the chance that it accepts the plan.
    """

    met: Floats
    present: Bools
    chance: Floats
    weights: Floats
    coverage: Coverage

    @property
    def soft(self) -> bool:
        return bool(((self.met > 0) & (self.met < 1)).any())

    def support(self, constraint: int = 0) -> Support:
        meeting, soft = self.met[constraint].sum(), self.soft
        return Support(
            patients_meeting=None if soft else int(meeting),
            share_meeting=None if soft else meeting / self.present.sum(),
            effective_sample_size=float(self.coverage.effective_size[constraint]),
            max_weight=float(self.weights[constraint].max()) if meeting else None,
        )


@dataclass(frozen=True, eq=False)
class Adjustment:
    """All that weighting needs from a sample, worked out once. `truncate` caps the weights at that quantile."""

    sample: Sample
    exposure: Exposure
    kinds: Kinds
    outcomes: Outcomes
    truncate: float | None = None

    @classmethod
    def of(cls, sample: Sample, truncate: float | None = None) -> "Adjustment":
        exposure = exposure_model(sample)
        outcomes = Outcomes(standardised_columns(sample), sample.outcome, sample.weight)
        return cls(sample, exposure, patient_kinds(sample, exposure), outcomes, truncate)

    def weigh(self, meeting: Bools | Floats, present: Bools) -> Weighting:
        """Weights for one constraint, or for a row of `meeting` per constraint."""
        met = np.atleast_2d(meeting * present).astype(float)
        chance = np.maximum(self.exposure.chance(met, present[None].astype(np.uint8)), _LEAST_CHANCE)
        # Support is judged before truncation, which would hide its lack, and on outcomes that are known.
        covered = coverage(self.kinds, met, met / chance * self.sample.weight, chance, present)
        chance = np.maximum(chance, self._floor(met, chance))
        weights = met / chance
        weights *= present.sum() / np.maximum(weights.sum(axis=1, keepdims=True), _LEAST_CHANCE)
        return Weighting(met, present, chance, weights, covered)

    def resampled_weights(self, met: Floats, counts: Ints) -> Floats:
        """Fits x patients: each fit's count times its own refitted inverse weight, not normalised."""
        weights = self.exposure.chance(met, counts)
        np.maximum(weights, self._floor(met[None], weights[:1]), out=weights)
        np.divide(met, weights, out=weights)
        weights *= counts
        return weights

    @property
    def baseline_risk(self) -> Floats:
        """By patient, the risk given the covariates alone."""
        return outcome_model(self.outcomes, np.ones(self.sample.size))[0]

    def doubly_robust(self, weighting: Weighting, constraint: int = 0) -> DoublyRobust:
        present, met, chance = weighting.present, weighting.met[constraint], weighting.chance[constraint]
        met_if_drawn: Floats | float = 1.0
        if weighting.soft:
            squared = self.exposure.chance(met**2, present[None].astype(np.uint8))[0]
            met_if_drawn = np.minimum(squared / chance, 1)[present]
        return doubly_robust(self.outcomes.among(present), met[present], chance[present], met_if_drawn)

    def _floor(self, met: Floats, chance: Floats) -> Floats | float:
        """The least chance for each patient that keeps their weight within the cap."""
        if self.truncate is None:
            return _LEAST_CHANCE
        weights = met / np.maximum(chance, _LEAST_CHANCE)
        caps = np.array([np.quantile(row[row > 0], self.truncate) if row.any() else 1.0 for row in weights])
        return np.asarray(np.maximum(met / caps[:, None], _LEAST_CHANCE))
