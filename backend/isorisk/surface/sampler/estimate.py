"""From draws to the surface that is stored."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy.special import expit, logit

from isorisk.arrays import Floats, Ints
from isorisk.numerics.logistic import mean_risks
from isorisk.surface.basis import Coefficients
from isorisk.surface.families.family import FitData
from isorisk.surface.sampler.draws import Draws, Grid
from isorisk.surface.sampler.table import distinct_profiles, row_weights

_VOLUME_BREAKS = 128
_EVEN_BREAKS = 33
_EVEN_CANDIDATES = 129
_OBSERVED_CANDIDATES = 1024
# Moves between ever nearer neighbours do find a step between volumes such as 1 - 1e-8 and 1. This rounding
# only keeps breaks apart when they are scaled.
_VOLUME_DECIMALS = 12
_PROBED_DOSES = 10
_PROBED_QUANTILES = (0.1, 0.5, 0.9)
_SMALLEST_RISK = 1e-12
_INVERSION_STEP = 0.025


def candidate_volumes(data: FitData) -> Floats:
    """A fine grid for the estimate: even steps, and quantiles of the distinct volumes observed."""
    observed = np.unique(data.volume[row_weights(data) > 0].round(_VOLUME_DECIMALS))
    quantiles = np.quantile(observed, np.linspace(0, 1, _OBSERVED_CANDIDATES), method="nearest")
    return np.union1d(np.linspace(0, 1, _EVEN_CANDIDATES), quantiles)


def build_grid(data: FitData, volume: Floats) -> Grid:
    """The probes lie among the patients' curves, where the surface is read."""
    weights = row_weights(data)
    used = np.flatnonzero(weights.any(axis=0))
    probes = [
        dose * len(volume) + np.abs(volume - quantile).argmin()
        for dose in used[(np.arange(_PROBED_DOSES) * 2 + 1) * len(used) // (2 * _PROBED_DOSES)]
        for quantile in np.quantile(data.volume[weights[:, dose] > 0, dose], _PROBED_QUANTILES)
    ]
    return Grid(volume, profile_shares(data), np.unique(probes))


def profile_shares(data: FitData) -> Floats:
    """Each distinct row of covariates' share of the patients, by weight."""
    totals = np.bincount(distinct_profiles(data)[1], data.weight.reshape(len(data.volume), -1).sum(axis=1))
    return totals / totals.sum() if totals.any() else np.full(len(totals), 1 / len(totals))


def mean_risk_fit(data: FitData, grid: Grid, chains: Sequence[Draws]) -> Coefficients:
    """The mean β, and the λ that with it gives the draws' mean NTCP at each place.

    The mean of λ would not: the logistic curve bends. Each draw's NTCP is monotone, and so is the map back to λ.
    """
    betas = np.vstack([chain.beta for chain in chains])
    beta = betas.mean(axis=0)
    ntcp = np.sum([chain.ntcp_sum for chain in chains], axis=0) / len(betas)
    target = logit(np.clip(ntcp, _SMALLEST_RISK, 1 - _SMALLEST_RISK))
    offsets = distinct_profiles(data)[0] @ beta
    low, high = target.min() - offsets.max(), target.max() - offsets.min()
    levels = np.arange(low - _INVERSION_STEP, high + 2 * _INVERSION_STEP, _INVERSION_STEP)
    reached = np.clip(mean_risks(levels, offsets, grid.share), _SMALLEST_RISK / 2, 1 - _SMALLEST_RISK / 2)
    surface = np.interp(target, np.maximum.accumulate(logit(reached)), levels)
    # Rounding in the sums may leave a neighbour lower in the last digit.
    surface = np.maximum.accumulate(np.maximum.accumulate(surface, axis=0), axis=1)
    return Coefficients(beta, surface.astype(np.float32))


def choose_breaks(data: FitData, volume: Floats, surface: Floats) -> Ints:
    """The few of the candidate volumes to keep, so that a thousand replicates make a moderate file.

    From even steps, the interval whose rows are drawn worst is split where its error is largest, and so on.
    """
    weights, surface = row_weights(data), surface.astype(float)
    patient, dose = np.nonzero(weights)
    nearest = np.searchsorted((volume[1:] + volume[:-1]) / 2, data.volume[patient, dose])
    rows = np.bincount(dose * len(volume) + nearest, weights[patient, dose], surface.size).reshape(
        surface.shape
    )
    # A tenth of the attention goes to places with no row, which contours cross too.
    attention, risk = rows + 0.1 * rows.mean(), expit(surface)

    def misfit(low: int, high: int) -> Floats:
        share = (volume[low:high] - volume[low]) / (volume[high] - volume[low])
        line = surface[:, low, None] + share * (surface[:, high, None] - surface[:, low, None])
        return np.asarray((attention[:, low:high] * (expit(line) - risk[:, low:high]) ** 2).sum(axis=0))

    breaks = np.searchsorted(volume, np.linspace(0, 1, _EVEN_BREAKS))
    error = np.concatenate([misfit(low, high) for low, high in pairwise(breaks)])
    while len(breaks) < _VOLUME_BREAKS and error.any():
        worst = int(np.add.reduceat(error, breaks[:-1]).argmax())
        low, high = breaks[worst : worst + 2]
        split = low + int(error[low:high].argmax())
        error[low:high] = np.concatenate([misfit(low, split), misfit(split, high)])
        breaks = np.insert(breaks, worst + 1, split)
    return breaks
