"""The one rule for whether a curve met a limit, failed it, or cannot say."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from isorisk.arrays import Bools
from isorisk.dvh.curve import ROUNDING


@dataclass(frozen=True, eq=False)
class Compliance:
    """Which curves surely met a limit, and which surely failed it. A curve that only bounds the metric may do
    neither.
    """

    met: Bools
    failed: Bools

    @classmethod
    def of(cls, least: ArrayLike, most: ArrayLike, limit: ArrayLike) -> "Compliance":
        """Judge curves from the least and the most that the limited quantity can be. NaN is no bound."""
        allowed = np.asarray(limit) + ROUNDING
        return cls(np.asarray(most) <= allowed, np.asarray(least) > allowed)

    @classmethod
    def together(cls, each: Sequence["Compliance"]) -> "Compliance":
        """One failure settles that a curve failed the set, whatever else is unknown."""
        return cls(np.all([one.met for one in each], axis=0), np.any([one.failed for one in each], axis=0))

    @property
    def known(self) -> Bools:
        return self.met | self.failed
