"""How well Markov chains have mixed: split R-hat and the effective sample size."""

from dataclasses import dataclass

import numpy as np

from isorisk.arrays import Floats

_HIGHEST_R_HAT = 1.1
_FEWEST_EFFECTIVE_DRAWS = 40


@dataclass(frozen=True)
class Mixing:
    """The convergence diagnostics of one quantity's draws (Gelman et al., Bayesian Data Analysis, 11.4 and 11.5)."""

    r_hat: float
    effective_sample_size: float

    @property
    def poor(self) -> bool:
        return self.r_hat > _HIGHEST_R_HAT or self.effective_sample_size < _FEWEST_EFFECTIVE_DRAWS


def mixing(draws: Floats) -> Mixing:
    """Split R-hat and the effective sample size of chains x draws. Splitting each chain in two exposes a drift."""
    length = draws.shape[1] // 2
    halves = np.vstack([draws[:, :length], draws[:, -length:]])
    if np.ptp(halves) == 0:
        return Mixing(1.0, float(halves.size))
    within = halves.var(axis=1, ddof=1).mean()
    pooled = within * (length - 1) / length + halves.mean(axis=1).var(ddof=1)
    spectrum = np.fft.rfft(halves - halves.mean(axis=1, keepdims=True), 2 * length)
    covariance = np.fft.irfft(np.abs(spectrum) ** 2).mean(axis=0)[:length] / (length - 1)
    correlation = 1 - (within - covariance) / pooled
    # Geyer's rule: sums of neighbouring correlations are positive and falling until noise takes over.
    pairs = correlation[: length - length % 2].reshape(-1, 2).sum(axis=1)
    time = 2 * np.minimum.accumulate(pairs).clip(min=0).sum() - 1
    # The floor keeps R-hat finite, as JSON needs, for chains that stand still.
    return Mixing(float(np.sqrt(pooled / max(within, 1e-12 * pooled))), float(halves.size / max(time, 1)))
