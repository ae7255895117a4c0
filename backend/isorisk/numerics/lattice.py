"""Order constraints and roughness penalties on a lattice of coefficients, stored in C order."""

from functools import reduce

import numpy as np

from isorisk.arrays import Floats, Ints


def order_pairs(shape: tuple[int, ...]) -> Ints:
    """Each (lower, higher) pair of neighbours along any axis, sorted by the higher."""
    index = np.arange(np.prod(shape)).reshape(shape)
    pairs = np.concatenate(
        [
            np.column_stack([np.delete(index, -1, axis).ravel(), np.delete(index, 0, axis).ravel()])
            for axis in range(len(shape))
        ]
    )
    return np.ascontiguousarray(pairs[np.argsort(pairs[:, 1], kind="stable")])


def difference_penalty(shape: tuple[int, ...], orders: tuple[int, ...]) -> Floats:
    """P such that θ'Pθ sums the squared differences of these orders, and averages over axes of order 0."""
    factors = []
    for size, order in zip(shape, orders, strict=True):
        differences = np.diff(np.eye(size), order, axis=0)
        factors.append(differences.T @ differences / (1 if order else size))
    return reduce(np.kron, factors)
