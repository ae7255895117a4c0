"""Whole DVHs as the models read them: the share of the organ in each dose bin."""

from dataclasses import dataclass, replace

import numpy as np
from numba import njit

from isorisk.arrays import Floats, Ints
from isorisk.dvh.metrics import differential, geud


@dataclass(frozen=True, eq=False)
class Doses:
    """Many plans' DVHs on one dose grid, in cumulative and differential form.

    `volume` is plans x `dose_gy`, cumulative. `share` is the fraction of the organ in each bin, whose dose is
    `centre_gy`. `size` is the organ's cm³ for a model of absolute volumes, and otherwise 1.
    """

    dose_gy: Floats
    volume: Floats
    centre_gy: Floats
    share: Floats
    mean_gy: Floats
    size: Floats

    @classmethod
    def of(cls, dose_gy: Floats, volume: Floats, mean_gy: Floats, size: Floats | None = None) -> "Doses":
        """Build from cumulative curves.

        Volume in an unknown tail is given the lowest dose that it can have had. Volume below the grid's first dose
        is given half of that dose.
        """
        if dose_gy[0] > 0:
            dose_gy, volume = np.append(0.0, dose_gy), np.column_stack([np.ones(len(volume)), volume])
        centre, share = differential(dose_gy, volume)
        mean = np.where(np.isnan(mean_gy), share @ centre, mean_gy)
        lowest = share[:, ::-1].cumsum(axis=1)[:, -2::-1].round(12)
        return cls(dose_gy, lowest, centre, share, mean, np.ones(len(share)) if size is None else size)

    def subset(self, rows: Ints) -> "Doses":
        return replace(
            self, **{name: getattr(self, name)[rows] for name in ("volume", "share", "mean_gy", "size")}
        )

    def volume_at(self, dose_gy: float) -> Floats:
        position = np.interp(dose_gy, self.dose_gy, np.arange(len(self.dose_gy)))
        below = min(int(position), len(self.dose_gy) - 2)
        return np.asarray(self.volume[:, below : below + 2] @ [below + 1 - position, position - below])

    def dose_at(self, volume: float) -> Floats:
        """The highest dose that at least this much receives."""
        return np.asarray(
            doses_to_volumes(self.dose_gy, self.volume, np.ones(len(self.size)), np.array([volume]))[0]
        )

    def geud(self, n: Floats) -> Floats:
        """Volume exponents x plans: (Σ vᵢ Dᵢ^(1/n))^n."""
        return np.array([geud(self.centre_gy, self.share, 1 / each) for each in n])


@njit(cache=True, nogil=True, error_model="numpy")
def doses_to_volumes(dose_gy: Floats, volume: Floats, scale: Floats, wanted: Floats) -> Floats:
    """Volumes x plans: the highest dose that each of the `wanted` volumes gets, for curves `volume` × `scale`.

    `wanted` must fall, so that one pass along each curve finds them all.
    """
    found = np.empty((len(wanted), len(volume)))
    for i in range(len(volume)):
        k = 0
        for v in range(len(wanted)):
            while k < len(dose_gy) - 2 and volume[i, k + 1] * scale[i] >= wanted[v]:
                k += 1
            before, after = volume[i, k] * scale[i], volume[i, k + 1] * scale[i]
            share = min(max((before - wanted[v]) / max(before - after, 1e-300), 0.0), 1.0)
            found[v, i] = dose_gy[k] + share * (dose_gy[k + 1] - dose_gy[k])
    return found


def as_evidence(weights: Floats, counts: Floats) -> Floats:
    """Scale each row of censoring weights to sum to Kish's effective sample size.

    A weighted likelihood then carries no more information than its patients do.
    """
    squares = np.divide(weights**2, counts, out=np.zeros(weights.shape), where=counts > 0)
    return np.asarray(weights * (weights.sum(axis=1) / np.maximum(squares.sum(axis=1), 1e-300))[:, None])
