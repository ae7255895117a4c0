"""A B-spline basis along one axis."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import BSpline

from isorisk.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class SplineBasis:
    """A B-spline basis over increasing `breaks`. At degree 1 a coefficient is the value at its break."""

    breaks: Floats
    degree: int = 1

    @property
    def size(self) -> int:
        return len(self.breaks) + self.degree - 1

    def nonzero(self, at: ArrayLike) -> tuple[Ints, Floats]:
        """Per point, the `degree + 1` basis functions that reach it and their values.

        A point outside the breaks is treated as the nearest end.
        """
        low, high = self.breaks[0], self.breaks[-1]
        points = np.clip(np.ravel(np.asarray(at, dtype=float)), low, high)
        if self.degree == 1:
            # Every drag comes here, and scipy's sparse matrix costs more than the sum itself.
            below = np.minimum(np.searchsorted(self.breaks, points, side="right") - 1, len(self.breaks) - 2)
            share = (points - self.breaks[below]) / (self.breaks[below + 1] - self.breaks[below])
            return below[:, None] + np.arange(2), np.column_stack([1 - share, share])
        knots = np.concatenate([[low] * self.degree, self.breaks, [high] * self.degree])
        matrix = BSpline.design_matrix(points, knots, self.degree)
        return matrix.indices.reshape(len(points), -1), matrix.data.reshape(len(points), -1)

    def design(self, at: ArrayLike) -> Floats:
        """Points x basis functions."""
        index, value = self.nonzero(at)
        matrix = np.zeros((len(index), self.size))
        np.put_along_axis(matrix, index, value, axis=1)
        return matrix
