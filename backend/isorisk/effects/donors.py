"""Donors: whose plans a patient would have had, had the constraint been imposed.

They are the patients who met it and are nearest on a dose score. Risks are then taken at the patient's own
covariates, so no weight can change the cohort's case mix. Within strata this equals inverse weighting.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from isorisk.arrays import Bools, Floats, Ints
from isorisk.ntcp.training import doses_of
from isorisk.numerics.logistic import SIMD, exp_of_negative
from isorisk.sample.flexible import FlexibleDesign
from isorisk.sample.sample import Sample

# Of m who met it, each patient takes the nearest m^0.6, within these. The cap keeps the work linear in patients.
_FEWEST_DONORS, _MOST_DONORS = 8, 32
# Under a soft intervention donors count by their chance of acceptance, and the search ends at this many.
_MOST_SOFT_DONORS = 256
_LARGEST_LOG_ODDS = 30.0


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


class RiskDraws(NamedTuple):
    """A model's draws or replicates. They are the last axis, in single precision, so that the sums vectorise.

    A profile's odds under a plan are `offset_odds` times `plan_odds`. Under a modifier they are also raised by
    the profile's `loadings` on the plan's log-odds in the further `layers`. `weight` is each patient's in a draw.
    """

    offset_odds: Floats
    plan_odds: Floats
    weight: Floats
    loadings: Floats = np.empty((0, 0), dtype=np.float32)
    layers: Floats = np.empty((0, 0, 0), dtype=np.float32)


def as_odds(log_odds: Floats) -> Floats:
    """Patients x draws, ready for `RiskDraws`. An array that is in single precision already is overwritten."""
    odds = np.ascontiguousarray(log_odds, dtype=np.float32)
    return np.exp(np.clip(odds, -_LARGEST_LOG_ODDS, _LARGEST_LOG_ODDS, out=odds), out=odds)


def donor_pool(sample: Sample, stratified: bool) -> DonorPool:
    """The dose score is the ridge regression of the organ's mean volume, which is its mean dose, on the covariates."""
    doses, design = doses_of(sample), FlexibleDesign.of(sample)
    columns, mean = design.columns(sample.values), doses.mean_gy * doses.size
    ridge = np.diag(np.append(0.0, 0.5 / design.deviation**2 + 1))
    score = np.linalg.solve(columns @ columns.T + ridge, columns @ mean) @ columns
    _, first, profile = np.unique(sample.values, axis=0, return_index=True, return_inverse=True)
    ranked = np.argsort(score[first], kind="stable")
    profile = np.argsort(ranked)[profile.ravel()]
    scaled = (score[first][ranked] - score.mean()) / max(score.std(), 1e-6 * abs(score.mean()), 1e-12)
    starts = np.append(0, np.cumsum(np.bincount(profile)))
    return DonorPool(np.argsort(profile, kind="stable"), starts, profile, scaled, stratified)


@njit(cache=True, nogil=True, error_model="numpy")
def _windows(pool: DonorPool, met: Floats) -> tuple[Ints, Ints, Ints]:
    """The donors by rising score, and each profile's range among them. A profile is taken whole or not at all."""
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
        donors, low, high = _windows(pool, met[c])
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


@njit(cache=True, nogil=True, fastmath=SIMD, error_model="numpy")
def _step_odds(offset_odds: Floats, step: Floats, lift: np.float32, odds: Floats) -> None:
    """offset_odds × exp(step × lift), by a series that vectorises. Steps are far below 2, where it is good to 1e-4."""
    for b in range(len(odds)):
        t = step[b] * lift * np.float32(0.25)
        y = np.float32(1 / 6) + t * (np.float32(1 / 24) + t * np.float32(1 / 120))
        y = np.float32(1) + t * (np.float32(1) + t * (np.float32(0.5) + t * y))
        odds[b] = offset_odds[b] * (y * y) * (y * y)


@njit(cache=True, nogil=True, fastmath=SIMD, error_model="numpy")
def _modify(draws: RiskDraws, p: int, i: int, odds: Floats, modified: Floats) -> None:
    modified[:] = 0
    for layer in range(len(draws.layers)):
        for b in range(len(odds)):
            modified[b] += draws.loadings[p, layer] * draws.layers[layer, i, b]
    for b in range(len(odds)):
        modified[b] = odds[b] * np.exp(20.0) * exp_of_negative(max(20.0 - modified[b], 0.0))


@njit(cache=True, nogil=True, fastmath=SIMD, error_model="numpy", inline="always")
def _add_plan(draws: RiskDraws, i: int, share: np.float32, odds: Floats, risk: Floats, mass: Floats) -> None:
    plan_odds, weight = draws.plan_odds, draws.weight
    for b in range(len(odds)):
        product, counted = odds[b] * plan_odds[i, b], share * weight[i, b]
        risk[b] += counted * product / (np.float32(1) + product)
        mass[b] += counted


@njit(cache=True, nogil=True, fastmath=SIMD, error_model="numpy")
def mean_risk(
    pool: DonorPool, draws: RiskDraws, met: Floats, present: Bools, step: Floats, lift: Floats
) -> Floats:
    """By draw: the mean risk when each patient keeps their plan with chance `met`, and else takes their donors'.

    A profile's log-odds are raised by its `lift` times the draw's `step`.
    """
    donors, low, high = _windows(pool, met)
    odds, modified, moved, risk, mass, borrowed, lent = np.zeros((7, len(step)), dtype=np.float32)
    used = modified if len(draws.layers) else odds
    for p in range(len(low)):
        _step_odds(draws.offset_odds[p], step, np.float32(lift[p]), odds)
        moved[:], borrowed[:], lent[:], anyone = 0, 0, 0, False
        for i in pool.order[pool.starts[p] : pool.starts[p + 1]]:
            if met[i] > 0:
                if len(draws.layers):
                    _modify(draws, p, i, odds, modified)
                _add_plan(draws, i, np.float32(met[i]), used, risk, mass)
            if present[i] and met[i] < 1:
                share, anyone = np.float32(1 - met[i]), True
                for b in range(len(odds)):
                    moved[b] += share * draws.weight[i, b]
        if anyone:
            for k in range(low[p], high[p]):
                if len(draws.layers):
                    _modify(draws, p, donors[k], odds, modified)
                _add_plan(draws, donors[k], np.float32(met[donors[k]]), used, borrowed, lent)
            for b in range(len(odds)):
                risk[b] += moved[b] * borrowed[b] / lent[b]
                mass[b] += moved[b]
    return (risk / mass).astype(np.float64)


def plain_mean_risk(pool: DonorPool, draws: RiskDraws, met: Floats | Bools, present: Bools) -> Floats:
    """`mean_risk` with no step."""
    no_step = np.zeros(draws.weight.shape[1], dtype=np.float32)
    return np.asarray(mean_risk(pool, draws, met.astype(float), present, no_step, np.zeros(len(pool.score))))


def replicate_weights(counts: Ints) -> Floats:
    """Patients x replicates. A replicate that drew none of a patient's donors falls back on them all."""
    return np.ascontiguousarray(counts.T, dtype=np.float32) + np.float32(1e-7)
