"""Metrics of cumulative curves, for one curve or for a matrix of them on one dose grid."""

import math

import numpy as np

from isorisk.arrays import Floats


def differential(dose_gy: Floats, volume: Floats) -> tuple[Floats, Floats]:
    """The bin centres, and each curve's share in each bin. An unknown part counts at its least possible dose."""
    lowest = np.nan_to_num(np.fmax.accumulate(volume[..., ::-1], axis=-1)[..., ::-1])
    edges = np.concatenate([dose_gy[:1], dose_gy, dose_gy[-1:]])
    return (edges[:-1] + edges[1:]) / 2, -np.diff(lowest, prepend=1.0, append=0.0)


def geud(centre_gy: Floats, share: Floats, a: float) -> Floats:
    """Niemierko's generalised equivalent uniform dose, (Σ vᵢ Dᵢᵃ)^(1/a), for each row of `share`."""
    used = (np.atleast_2d(share) > 0).any(axis=0)
    # Dividing by the dose that dominates the sum keeps a large exponent from overflowing.
    scale = centre_gy[used].max() if a > 0 else centre_gy[used].min()
    if scale == 0:
        return np.zeros(share.shape[:-1])
    return np.asarray(scale * (share[..., used] @ (centre_gy[used] / scale) ** a) ** (1 / a))


JUST_ABOVE_GY = 1e-6
_WIDEST_BIN_GY = 0.1
_FEWEST_BINS, _MOST_BINS = 500, 20_000


def cumulative(dose_gy: Floats, shares: Floats) -> tuple[Floats, Floats]:
    """The curve of some voxels. Those at 0 Gy, and any share that they all lack, drop out just above zero."""
    dosed = dose_gy > JUST_ABOVE_GY
    doses, shares = dose_gy[dosed], shares[dosed]
    if not len(doses):
        return np.array([0.0, JUST_ABOVE_GY]), np.array([1.0, 0.0])
    lowest, spread = doses.min(), np.ptp(doses) + JUST_ABOVE_GY
    bins = min(max(math.ceil(spread / _WIDEST_BIN_GY), _FEWEST_BINS), _MOST_BINS)
    in_bin = np.bincount(
        np.minimum(((doses - lowest) * (bins / spread)).astype(np.int64), bins - 1), shares, bins
    )
    at_least = np.minimum(np.cumsum(in_bin[::-1])[::-1], 1.0)
    at_least[at_least > 1 - 1e-9] = 1.0
    edges = np.concatenate([[0.0, JUST_ABOVE_GY], np.linspace(lowest, lowest + spread, bins + 1)])
    return edges, np.concatenate([[1.0, at_least[0]], at_least, [0.0]])
