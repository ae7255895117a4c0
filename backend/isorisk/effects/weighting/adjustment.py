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
    linear_propensity,
    propensity_model,
    standardised_columns,
)
from isorisk.effects.weighting.support import Overlap, PatientGroups, overlap, patient_groups
from isorisk.sample.sample import Sample

_LEAST_PROPENSITY = 1e-300


@dataclass(frozen=True, eq=False)
class Weighting:
    """How many patients each plan stands for under one or several constraints. Arrays are constraints x patients.

    Attributes:
        met: 1 where the plan met the constraint and 0 elsewhere. For a tilt, the chance that it is accepted.
        present: The patients whose curves say whether they met it.
        weights: These average 1 over the patients who are present.
        overlap: Whether the plans that met it are enough to stand for the rest.
    """

    met: Floats
    present: Bools
    weights: Floats
    overlap: Overlap

    @property
    def everyone_met(self) -> bool:
        """Whether the intervention would change no plan."""
        return bool(self.met.sum() == self.present.sum())

    @property
    def soft(self) -> bool:
        """Whether this is a tilt, which accepts plans by chance, and not a hard limit."""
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
    """A sample's adjustment for its covariates, worked out once and used for every constraint.

    Attributes:
        sample: The patients.
        exposure: The propensity model, which gives each patient's chance of meeting a constraint.
        pool: Where patients who failed a constraint find their donors.
        groups: The groups of patients in each of which enough plans must have met it.
        outcomes: What the doubly robust check regresses on.
        truncate: Inverse weights are capped at this quantile of them.
    """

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
        """Whether the covariates form strata, within which inverse weighting replaces donors."""
        return isinstance(self.exposure, StratumShares)

    def weigh(self, meeting: Bools | Floats, present: Bools) -> Weighting:
        """The weights and support of one constraint, or of several with a row of `meeting` and `present` each."""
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
        """The propensity scores, as constraints x patients, raised where that keeps a weight within the cap."""
        propensity = self.exposure.propensity(met, present.astype(np.uint8))
        return np.maximum(propensity, self._floor(met, propensity))

    def resampled_propensity(self, met: Floats, counts: Ints) -> Floats:
        """One constraint's propensity scores in each bootstrap resample, under the cap of the original sample."""
        propensity = linear_propensity(self.exposure, self.sample).propensity(met, counts)
        return np.maximum(propensity, self._floor(met[None], propensity[:1]))

    def inverse_weights(self, met: Floats, present: Bools) -> Floats:
        """Inverse-propensity weights, as constraints x patients, normalised to average 1."""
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
        """The doubly robust estimate for one of the constraints of `weighting`."""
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
