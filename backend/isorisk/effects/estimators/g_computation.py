"""G-computation: the mean risk of a population whose plans are redrawn from their donors', in every draw at once."""

from typing import NamedTuple

import numpy as np
from numba import njit

from isorisk.arrays import Bools, Floats, Ints
from isorisk.effects.estimators.donors import (
    DonorPool,
    windows,
)
from isorisk.ntcp.ensemble.link import Link
from isorisk.numerics.logistic import SIMD, exp_of_negative

_LARGEST_LOG_ODDS = 30.0


class RiskDraws(NamedTuple):
    """A model's draws or replicates. They are the last axis, in single precision, so that the sums vectorise.

    A profile's odds under a plan are `offset_odds` times `plan_odds`. Under a modifier they are also raised by
    the profile's `loadings` on the plan's log-odds in the further `layers`. `weight` is each patient's in a draw.
    `link` is by profile, and by default takes odds to risks.
    """

    offset_odds: Floats
    plan_odds: Floats
    weight: Floats
    loadings: Floats = np.empty((0, 0), dtype=np.float32)
    layers: Floats = np.empty((0, 0, 0), dtype=np.float32)
    link: Link = Link(np.empty(0, dtype=np.float32))


def as_odds(log_odds: Floats) -> Floats:
    """Patients x draws, ready for `RiskDraws`. An array that is in single precision already is overwritten."""
    odds = np.ascontiguousarray(log_odds, dtype=np.float32)
    return np.exp(np.clip(odds, -_LARGEST_LOG_ODDS, _LARGEST_LOG_ODDS, out=odds), out=odds)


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
def _incidence(scaled: np.float32, either: np.float32) -> np.float32:
    """θ (1 - exp(-x)) / x, for x = `either`. With exp(x) - 1 = x s, that is θ s / (1 + x s), good to 2e-4."""
    x = min(either, np.float32(30))
    series = np.float32(1 / 720) + x * (
        np.float32(1 / 5040) + x * (np.float32(1 / 40320) + x * np.float32(1 / 200000))
    )
    series = np.float32(1 / 6) + x * (np.float32(1 / 24) + x * (np.float32(1 / 120) + x * series))
    series = np.float32(1) + x * (np.float32(0.5) + x * series)
    return scaled * series / (np.float32(1) + either * series)


@njit(cache=True, nogil=True, fastmath=SIMD, error_model="numpy", inline="always")
def _add_plan(
    draws: RiskDraws, p: int, i: int, share: np.float32, odds: Floats, risk: Floats, mass: Floats
) -> None:
    plan_odds, weight, surviving, competing = (
        draws.plan_odds,
        draws.weight,
        draws.link.surviving,
        draws.link.competing,
    )
    if not draws.link.hazard:
        for b in range(len(odds)):
            product, counted = odds[b] * plan_odds[i, b], share * weight[i, b]
            risk[b] += counted * product / (np.float32(1) + product)
            mass[b] += counted
    elif len(surviving):
        for b in range(len(odds)):
            product, counted = min(odds[b] * plan_odds[i, b], np.float32(1e6)), share * weight[i, b]
            risk[b] += counted * surviving[p, b] * _incidence(product, product + competing[p, b])
            mass[b] += counted
    else:
        for b in range(len(odds)):
            product, counted = min(odds[b] * plan_odds[i, b], np.float32(1e6)), share * weight[i, b]
            risk[b] += counted * _incidence(product, product)
            mass[b] += counted


@njit(cache=True, nogil=True, fastmath=SIMD, error_model="numpy")
def mean_risk(
    pool: DonorPool, draws: RiskDraws, met: Floats, present: Bools, step: Floats, lift: Floats
) -> Floats:
    """By draw: the mean risk when each patient keeps their plan with chance `met`, and else takes their donors'.

    A profile's log-odds are raised by its `lift` times the draw's `step`.
    """
    donors, low, high = windows(pool, met)
    odds, modified, moved, risk, mass, borrowed, lent = np.zeros((7, len(step)), dtype=np.float32)
    used = modified if len(draws.layers) else odds
    for p in range(len(low)):
        _step_odds(draws.offset_odds[p], step, np.float32(lift[p]), odds)
        for b in range(len(draws.link.factor)):
            odds[b] *= draws.link.factor[b]
        moved[:], borrowed[:], lent[:], anyone = 0, 0, 0, False
        for i in pool.order[pool.starts[p] : pool.starts[p + 1]]:
            if met[i] > 0:
                if len(draws.layers):
                    _modify(draws, p, i, odds, modified)
                _add_plan(draws, p, i, np.float32(met[i]), used, risk, mass)
            if present[i] and met[i] < 1:
                share, anyone = np.float32(1 - met[i]), True
                for b in range(len(odds)):
                    moved[b] += share * draws.weight[i, b]
        if anyone:
            for k in range(low[p], high[p]):
                if len(draws.layers):
                    _modify(draws, p, donors[k], odds, modified)
                _add_plan(draws, p, donors[k], np.float32(met[donors[k]]), used, borrowed, lent)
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
