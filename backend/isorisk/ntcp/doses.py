"""Whole DVHs as the models read them: the share of the organ in each dose bin."""

from dataclasses import dataclass

import numpy as np

from isorisk.arrays import Floats
from isorisk.dvh.metrics import differential, geud


@dataclass(frozen=True, eq=False)
class Doses:
    """`share` is plans x bins, and each row sums to 1. `size` is 1, or the organ's cm³ where that matters."""

    centre_gy: Floats
    share: Floats
    mean_gy: Floats
    size: Floats

    @classmethod
    def of(cls, dose_gy: Floats, volume: Floats, mean_gy: Floats, size: Floats | None = None) -> "Doses":
        """From cumulative curves. An unknown part counts at the least dose that it can have had."""
        centre, share = differential(dose_gy, volume)
        mean = np.where(np.isnan(mean_gy), share @ centre, mean_gy)
        return cls(centre, share, mean, np.ones(len(share)) if size is None else size)

    def geud(self, n: Floats) -> Floats:
        """Volume exponents x plans: (Σ vᵢ Dᵢ^(1/n))^n."""
        return np.array([geud(self.centre_gy, self.share, 1 / each) for each in n])


def as_evidence(weights: Floats, counts: Floats) -> Floats:
    """Scale each fit's censoring weights to sum to Kish's effective size, so that a likelihood counts patients."""
    squares = np.divide(weights**2, counts, out=np.zeros(weights.shape), where=counts > 0)
    return np.asarray(weights * (weights.sum(axis=1) / np.maximum(squares.sum(axis=1), 1e-300))[:, None])
