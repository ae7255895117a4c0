"""Positivity: whether enough past plans met a constraint, overall and among every kind of patient."""

from dataclasses import dataclass

import numpy as np

from isorisk.arrays import Bools, Floats
from isorisk.effects.weighting.propensity import PropensityModel, StratumShares
from isorisk.sample.sample import LARGEST_NEGLIGIBLE_SHARE, Sample, is_discrete

LEAST_EFFECTIVE_SIZE = 10
LEAST_PER_GROUP = 3
_UNLIKELY_SHARE = 0.2
_UNLIKELY = "the fifth of patients least likely to meet it"


@dataclass(frozen=True, eq=False)
class PatientGroups:
    """Named groups of patients, as groups x patients. `by_propensity` adds those least likely to meet a constraint."""

    names: tuple[str, ...]
    members: Bools
    by_propensity: bool


@dataclass(frozen=True, eq=False)
class Overlap:
    """How well the plans that met each of several constraints stand for the cohort.

    The `group_` arrays and `thin` are constraints x groups. `thin_share` counts the patients in any group of which
    too few met it, and `absent_share` those in any group of which none did.
    """

    names: tuple[str, ...]
    effective_size: Floats
    group_patients: Floats
    group_meeting: Floats
    group_size: Floats
    thin: Bools
    thin_share: Floats
    absent_share: Floats

    @property
    def supported(self) -> Bools:
        enough = self.effective_size >= LEAST_EFFECTIVE_SIZE - 1e-9
        return np.asarray(enough & (self.thin_share <= LARGEST_NEGLIGIBLE_SHARE))

    @property
    def estimable(self) -> Bools:
        return np.asarray((self.effective_size > 0) & (self.absent_share <= LARGEST_NEGLIGIBLE_SHARE))

    def thin_groups(self, constraint: int = 0) -> str:
        """The groups that too rarely met the constraint, in words."""
        parts = [
            f"{self.names[k]} ({_count(self.group_size[constraint, k])})"
            for k in np.flatnonzero(self.thin[constraint])
        ]
        return "; ".join(parts[:3]) + (f"; and {len(parts) - 3} more kinds" if len(parts) > 3 else "")


def patient_groups(sample: Sample, exposure: PropensityModel) -> PatientGroups:
    """The strata; or each level of a discrete covariate and the outer thirds of a continuous one."""
    groups: dict[str, Bools] = {}
    if isinstance(exposure, StratumShares):
        for profile in np.unique(sample.values, axis=0) if sample.covariates else ():
            labels = (
                covariate.label(value) for covariate, value in zip(sample.covariates, profile, strict=True)
            )
            groups[" and ".join(labels)] = (sample.values == profile).all(axis=1)
    else:
        for j, covariate in enumerate(sample.covariates):
            values = sample.values[:, j]
            if is_discrete(sample, j):
                groups |= {covariate.label(value): values == value for value in np.unique(values)}
            else:
                low, high = np.quantile(values, [1 / 3, 2 / 3], method="nearest")
                groups[f"{covariate.name} up to {low:.4g}"] = values <= low
                groups[f"{covariate.name} from {high:.4g}"] = values >= high
    members = np.array(list(groups.values()), dtype=bool).reshape(len(groups), sample.size)
    return PatientGroups(tuple(groups), members, by_propensity=not isinstance(exposure, StratumShares))


def overlap(
    groups: PatientGroups, met: Floats, weights: Floats, propensity: Floats, present: Bools
) -> Overlap:
    """From constraints x patients arrays, over the patients who are `present`."""
    members = (groups.members & present).astype(float)
    sums, squares = weights @ members.T, weights**2 @ members.T
    meeting, sizes = met @ members.T, np.tile(members.sum(axis=1), (len(weights), 1))
    unlikely = np.zeros(weights.shape, dtype=bool)
    if groups.by_propensity:
        # No weight shows patients who could never meet it, since none of them has one.
        unlikely = present & (
            propensity <= np.quantile(propensity[:, present], _UNLIKELY_SHARE, axis=1, keepdims=True)
        )
    own = weights * unlikely
    group_size = _effective_size(np.c_[sums, own.sum(axis=1)], np.c_[squares, (own**2).sum(axis=1)])
    patients, meeting = np.c_[sizes, unlikely.sum(axis=1)], np.c_[meeting, (met * unlikely).sum(axis=1)]
    some_failed = meeting < patients

    def share(flagged: Bools) -> Floats:
        shares = np.zeros(len(flagged))
        some = flagged.any(axis=1)
        affected = (flagged[some, :-1] @ members > 0) | (flagged[some, -1:] & unlikely[some])
        shares[some] = affected.sum(axis=1) / present.sum()
        return shares

    thin = some_failed & (group_size < LEAST_PER_GROUP - 1e-9)
    return Overlap(
        names=(*groups.names, _UNLIKELY),
        effective_size=_effective_size(weights.sum(axis=1), (weights**2).sum(axis=1)),
        group_patients=patients,
        group_meeting=meeting,
        group_size=group_size,
        thin=thin,
        thin_share=share(thin),
        absent_share=share(some_failed & (group_size == 0)),
    )


def _effective_size(sums: Floats, squares: Floats) -> Floats:
    """Kish's (Σw)² / Σw²."""
    return np.divide(sums**2, squares, out=np.zeros(sums.shape), where=squares > 0)


def _count(effective_size: float) -> str:
    return (
        "none met it"
        if effective_size == 0
        else f"in effect {np.floor(10 * effective_size + 1e-6) / 10:g} met it"
    )
