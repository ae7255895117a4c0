"""Whether enough past plans met a constraint, overall and among every kind of patient."""

from dataclasses import dataclass

import numpy as np

from isorisk.arrays import Bools, Floats
from isorisk.causal.exposure import Exposure, Strata, is_discrete
from isorisk.cohort.sample import Sample

LEAST_EFFECTIVE_SIZE = 10
LEAST_PER_KIND = 3
LARGEST_NEGLIGIBLE_SHARE = 0.05
_UNLIKELY_SHARE = 0.2
_UNLIKELY = "the fifth of patients least likely to meet it"


@dataclass(frozen=True, eq=False)
class Kinds:
    """Named groups of patients, as kinds x patients. `by_chance` adds those least likely to meet a constraint."""

    names: tuple[str, ...]
    members: Bools
    by_chance: bool


@dataclass(frozen=True, eq=False)
class Coverage:
    """How well the plans that met each of several constraints stand for the cohort.

    The `kind_` arrays and `thin` are constraints x kinds. `thin_share` counts the patients in any kind of which
    too few met it, and `absent_share` those in any kind of which none did.
    """

    names: tuple[str, ...]
    effective_size: Floats
    kind_patients: Floats
    kind_meeting: Floats
    kind_size: Floats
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

    def thin_kinds(self, constraint: int = 0) -> str:
        """The kinds of patient who too rarely met the constraint, in words."""
        parts = [
            f"{self.names[k]} ({_count(self.kind_size[constraint, k])})"
            for k in np.flatnonzero(self.thin[constraint])
        ]
        return "; ".join(parts[:3]) + (f"; and {len(parts) - 3} more kinds" if len(parts) > 3 else "")


def patient_kinds(sample: Sample, exposure: Exposure) -> Kinds:
    """The strata; or each level of a discrete covariate and the outer thirds of a continuous one."""
    kinds: dict[str, Bools] = {}
    if isinstance(exposure, Strata):
        for profile in np.unique(sample.values, axis=0) if sample.covariates else ():
            labels = (
                covariate.label(value) for covariate, value in zip(sample.covariates, profile, strict=True)
            )
            kinds[" and ".join(labels)] = (sample.values == profile).all(axis=1)
    else:
        for j, covariate in enumerate(sample.covariates):
            values = sample.values[:, j]
            if is_discrete(sample, j):
                kinds |= {covariate.label(value): values == value for value in np.unique(values)}
            else:
                low, high = np.quantile(values, [1 / 3, 2 / 3], method="nearest")
                kinds[f"{covariate.name} up to {low:.4g}"] = values <= low
                kinds[f"{covariate.name} from {high:.4g}"] = values >= high
    members = np.array(list(kinds.values()), dtype=bool).reshape(len(kinds), sample.size)
    return Kinds(tuple(kinds), members, by_chance=not isinstance(exposure, Strata))


def coverage(kinds: Kinds, met: Floats, weights: Floats, chance: Floats, present: Bools) -> Coverage:
    """From constraints x patients arrays, over the patients who are `present`."""
    members = (kinds.members & present).astype(float)
    sums, squares = weights @ members.T, weights**2 @ members.T
    meeting, sizes = met @ members.T, np.tile(members.sum(axis=1), (len(weights), 1))
    unlikely = np.zeros(weights.shape, dtype=bool)
    if kinds.by_chance:
        # No weight shows patients who could never meet it, since none of them has one.
        unlikely = present & (
            chance <= np.quantile(chance[:, present], _UNLIKELY_SHARE, axis=1, keepdims=True)
        )
    own = weights * unlikely
    kind_size = _effective_size(np.c_[sums, own.sum(axis=1)], np.c_[squares, (own**2).sum(axis=1)])
    patients, meeting = np.c_[sizes, unlikely.sum(axis=1)], np.c_[meeting, (met * unlikely).sum(axis=1)]
    some_failed = meeting < patients

    def share(flagged: Bools) -> Floats:
        shares = np.zeros(len(flagged))
        some = flagged.any(axis=1)
        affected = (flagged[some, :-1] @ members > 0) | (flagged[some, -1:] & unlikely[some])
        shares[some] = affected.sum(axis=1) / present.sum()
        return shares

    thin = some_failed & (kind_size < LEAST_PER_KIND - 1e-9)
    return Coverage(
        names=(*kinds.names, _UNLIKELY),
        effective_size=_effective_size(weights.sum(axis=1), (weights**2).sum(axis=1)),
        kind_patients=patients,
        kind_meeting=meeting,
        kind_size=kind_size,
        thin=thin,
        thin_share=share(thin),
        absent_share=share(some_failed & (kind_size == 0)),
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
