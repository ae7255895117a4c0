"""An ordered endpoint: grades as they are, or a measurement in a few bins.

Binning leaves a measurement's own distribution free, so skew and a floor at zero, as salivary flow has, cannot
bias the risk. Six bins keep over nine tenths of a normal measurement's information.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import ndtri
from scipy.stats import rankdata

from isorisk.arrays import Floats
from isorisk.notices import InputError
from isorisk.sample.endpoints.binary import Endpoint

MOST_GRADES = 12
_BINS = 6


@dataclass(frozen=True, eq=False)
class GradedEndpoint(Endpoint):
    """An ordinal endpoint: grades, or a continuous measurement cut into bins.

    `level` numbers each patient's grade or bin, from 0 for the mildest. The binary `outcome` is a level of `cut` or
    more. `mildest` and `means` give each level's mildest and mean value.

    `stretch`, for a measurement only, converts a change in the binned mean to one in the true mean. By Stein's
    lemma it is the ratio of their covariances with the normal scores.
    """

    level: Floats
    cut: int
    mildest: tuple[float, ...]
    means: tuple[float, ...]
    stretch: float | None = None

    @classmethod
    def of(cls, name: str, values: Floats, outcome: Floats, continuous: bool) -> "GradedEndpoint":
        """Order the `values` into levels, taking as the severe end the one at which `outcome` is 1."""
        severity = values if values[outcome == 1].mean() > values.mean() else -values
        if severity[outcome == 1].min() <= severity[outcome == 0].max():
            raise InputError(
                f"A graded or continuous fit needs an outcome that is one end of {name!r}, such as '{name} >= 2'. "
                "Compare with >= or <=, or fit it as yes/no.",
                "outcome_unordered",
                column=name,
            )
        if continuous:
            bins = np.searchsorted(np.quantile(severity, np.arange(1, _BINS) / _BINS), severity)
            # A value that many share, such as no flow at all, is a bin of its own.
            bins += (severity == severity.max()) & ((severity == severity.max()).mean() > 0.5 / _BINS)
        level = np.unique(bins + outcome if continuous else severity, return_inverse=True)[1]
        if not 2 <= level.max() < MOST_GRADES:
            remedy = "Fit it as yes/no." if level.max() < 2 else "Use the scale `continuous`."
            raise InputError(
                f"{name!r} has {level.max() + 1} different values. {remedy}", "invalid_scale", column=name
            )
        means = np.bincount(level, values) / np.bincount(level)
        mildest = tuple(float(values[level == k][severity[level == k].argmin()]) for k in range(len(means)))
        scores = ndtri(rankdata(values) / (len(values) + 1))
        stretch = (
            float(np.cov(values, scores)[0, 1] / np.cov(means[level], scores)[0, 1]) if continuous else None
        )
        return cls(
            outcome, 1.0 * level, int(level[outcome == 1].min()), mildest, tuple(means.tolist()), stretch
        )

    def at(self, cut: int) -> Self:
        """The same patients, with the event at this level or worse."""
        return replace(self, outcome=1.0 * (self.level >= cut), cut=cut)
