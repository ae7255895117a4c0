"""Weighting the plans that met a constraint so that they stand for the whole cohort."""

from dataclasses import dataclass

import numpy as np

from isorisk.arrays import Bools, Floats, Ints
from isorisk.causal.doubly_robust import DoublyRobust, doubly_robust
from isorisk.causal.exposure import Exposure, exposure_model, inverse_weights, standardised_columns
from isorisk.causal.results import Support
from isorisk.causal.support import Coverage, Kinds, coverage, patient_kinds
from isorisk.cohort.sample import Sample


@dataclass(frozen=True, eq=False)
class Weighting:
    """Constraints x patients arrays, over the patients who are `present`. Weights average 1 over those."""

    met: Bools
    present: Bools
    chance: Floats
    weights: Floats
    coverage: Coverage

    def support(self, constraint: int = 0) -> Support:
        meeting = int(self.met[constraint].sum())
        return Support(
            patients_meeting=meeting,
            share_meeting=meeting / int(self.present.sum()),
            effective_sample_size=float(self.coverage.effective_size[constraint]),
            max_weight=float(self.weights[constraint].max()) if meeting else None,
        )


@dataclass(frozen=True, eq=False)
class Adjustment:
    """All that weighting needs from a sample, worked out once."""

    sample: Sample
    exposure: Exposure
    kinds: Kinds
    columns: Floats

    @classmethod
    def of(cls, sample: Sample) -> "Adjustment":
        exposure = exposure_model(sample)
        return cls(sample, exposure, patient_kinds(sample, exposure), standardised_columns(sample))

    def weigh(self, met: Bools, present: Bools) -> Weighting:
        """Weights for one constraint, or for a row of `met` per constraint."""
        met = np.atleast_2d(met & present)
        chance = self.exposure.chance(met, present[None].astype(np.uint8))
        weights = inverse_weights(met, chance)
        weights *= present.sum() / np.maximum(weights.sum(axis=1, keepdims=True), 1.0)
        return Weighting(met, present, chance, weights, coverage(self.kinds, weights, chance, present))

    def resampled_weights(self, met: Bools, counts: Ints) -> Floats:
        """Fits x patients: each fit's count times its own refitted inverse weight, not normalised."""
        weights = inverse_weights(met, self.exposure.chance(met, counts))
        weights *= counts
        return weights

    @property
    def outcome_deviation(self) -> Floats:
        """By patient, the outcome's standard deviation given the covariates alone."""
        everyone = np.ones(self.sample.size, dtype=bool)
        risk = self.doubly_robust(self.weigh(everyone, everyone)).evidence.risk
        return np.sqrt(risk * (1 - risk))

    def doubly_robust(self, weighting: Weighting, constraint: int = 0) -> DoublyRobust:
        present = weighting.present
        return doubly_robust(
            np.ascontiguousarray(self.columns[:, present]),
            self.sample.outcome[present],
            weighting.met[constraint, present],
            weighting.chance[constraint, present],
        )
