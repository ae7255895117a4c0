"""Metrics of cumulative curves, for one curve or for a matrix of them on one dose grid."""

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
