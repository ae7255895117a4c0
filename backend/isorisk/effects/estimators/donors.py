"""Donors: whose plans a patient would have had, had the constraint been imposed.

They are the patients who met it and are nearest on a dose score. Risks are then taken at the patient's own
covariates, so no weight can change the cohort's case mix. Within strata this equals inverse weighting.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from isorisk.arrays import Bools, Floats, Ints
from isorisk.ntcp.training import doses_of
from isorisk.sample.flexible import FlexibleDesign
from isorisk.sample.sample import Sample

# Of m who met it, each patient takes the nearest m^0.6, within these. The cap keeps the work linear in patients.
_FEWEST_DONORS, _MOST_DONORS = 8, 32
# Under a soft intervention donors count by their chance of acceptance, and the search ends at this many.
_MOST_SOFT_DONORS = 256
_ALIKE_SHARE, _FEWEST_ALIKE = 0.1, 60


class DonorPool(NamedTuple):
    """Patients with the same covariates are a profile. Profiles are numbered by rising `score`.

    Profile p holds the patients `order[starts[p]:starts[p + 1]]`. If `stratified`, it is its own donors' only source.
    """

    order: Ints
    starts: Ints
    profile: Ints
    score: Floats
    stratified: bool

    @property
    def examples(self) -> Ints:
        """A patient of each profile."""
        return self.order[self.starts[:-1]]


def dose_scores(sample: Sample, values: Floats) -> Floats:
    """For each row of covariates, the ridge regression of the organ's mean dose on them."""
    doses, design = doses_of(sample), FlexibleDesign.of(sample)
    columns, mean = design.columns(sample.values), doses.mean_gy * doses.size
    ridge = np.diag(np.append(0.0, 0.5 / design.deviation**2 + 1))
    return np.asarray(np.linalg.solve(columns @ columns.T + ridge, columns @ mean) @ design.columns(values))


def like_patients(sample: Sample, values: Floats) -> Ints:
    """The past patients whose dose scores are nearest that of one row of covariates, with any ties."""
    scores = dose_scores(sample, np.vstack([values, sample.values]))
    gaps = np.abs(scores[1:] - scores[0])
    wanted = min(max(round(_ALIKE_SHARE * sample.size), _FEWEST_ALIKE), sample.size)
    return np.flatnonzero(gaps <= np.sort(gaps)[wanted - 1] + 1e-9)


def donor_pool(sample: Sample, stratified: bool) -> DonorPool:
    """Group a sample's patients by their covariates, and rank the groups by dose score."""
    score = dose_scores(sample, sample.values)
    _, first, profile = np.unique(sample.values, axis=0, return_index=True, return_inverse=True)
    ranked = np.argsort(score[first], kind="stable")
    profile = np.argsort(ranked)[profile.ravel()]
    scaled = (score[first][ranked] - score.mean()) / max(score.std(), 1e-6 * abs(score.mean()), 1e-12)
    starts = np.append(0, np.cumsum(np.bincount(profile)))
    return DonorPool(np.argsort(profile, kind="stable"), starts, profile, scaled, stratified)


@njit(cache=True, nogil=True, error_model="numpy")
def windows(pool: DonorPool, met: Floats) -> tuple[Ints, Ints, Ints]:
    """The patients who met a constraint, by rising score, and each profile's range of donors among them.

    Patients with the same covariates are equally near, so either all of them are donors or none is.
    """
    donors, count = np.empty(len(met), dtype=np.int64), 0
    own = np.zeros(len(pool.starts), dtype=np.int64)
    mass = np.zeros(len(met) + 1)
    for i in pool.order:
        if met[i] > 0:
            donors[count], mass[count + 1] = i, mass[count] + met[i]
            count += 1
        own[pool.profile[i] + 1] = count
    wanted = 1e-300 if pool.stratified else min(max(mass[count] ** 0.6, _FEWEST_DONORS), _MOST_DONORS)
    low, high = own[:-1].copy(), own[1:].copy()
    for p in range(len(low)):
        while mass[high[p]] - mass[low[p]] < wanted and high[p] - low[p] < min(count, _MOST_SOFT_DONORS):
            below, above = (
                pool.profile[donors[max(low[p] - 1, 0)]],
                pool.profile[donors[min(high[p], count - 1)]],
            )
            nearer_below = pool.score[p] - pool.score[below] <= pool.score[above] - pool.score[p]
            if high[p] == count or (low[p] > 0 and nearer_below):
                low[p] = own[below]
            else:
                high[p] = own[above + 1]
    return donors, low, high


@njit(cache=True, nogil=True, error_model="numpy")
def donor_weights(pool: DonorPool, met: Floats, present: Bools) -> Floats:
    """Constraints x patients: how many patients each plan stands for, its own patient included."""
    weights = met.copy()
    for c in range(len(met)):
        donors, low, high = windows(pool, met[c])
        for p in range(len(low)):
            moved = mass = 0.0
            for i in pool.order[pool.starts[p] : pool.starts[p + 1]]:
                moved += present[c, i] - met[c, i]
            if moved > 0:
                for k in range(low[p], high[p]):
                    mass += met[c, donors[k]]
                for k in range(low[p], high[p]):
                    weights[c, donors[k]] += moved * met[c, donors[k]] / mass
    return weights
