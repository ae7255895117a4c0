"""Minimises a quadratic under order constraints, by Mehrotra's interior-point method.

Each constraint joins two neighbouring coefficients, so it leaves the Hessian's band as it is, and one
iteration costs one banded Cholesky factorisation. Unlike an active-set method it cannot cycle on ties,
which a flat surface is full of.
"""

from functools import reduce

import numpy as np
from numba import njit, uint64

from isorisk.arrays import Floats, Ints
from isorisk.numerics.logistic import SIMD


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


_MOST_ITERATIONS = 60


@njit(cache=True, nogil=True, error_model="numpy")
def _envelope(hessian: Floats, pairs: Ints) -> Ints:
    """Per row, the first column that a factorisation can fill."""
    first = np.empty(len(hessian), dtype=np.uint64)
    for j in range(len(hessian)):
        k = 0
        while k < j and hessian[j, k] == 0:
            k += 1
        first[j] = k
    for low, high in pairs:
        first[high] = min(first[high], uint64(low))
    return first


@njit(cache=True, nogil=True, error_model="numpy", fastmath={"contract"})
def _factorise(hessian: Floats, pairs: Ints, stiffness: Floats, first: Ints, lower: Floats) -> None:
    """Cholesky of H + A' diag(stiffness) A into `lower`, whose diagonal holds reciprocals."""
    size = uint64(len(hessian))
    for j in range(size):
        for k in range(first[j], j + uint64(1)):
            lower[j, k] = hessian[j, k]
    for c in range(len(pairs)):
        low, high = pairs[c, 0], pairs[c, 1]
        lower[low, low] += stiffness[c]
        lower[high, high] += stiffness[c]
        lower[high, low] -= stiffness[c]
    for j in range(size):
        diagonal = lower[j, j]
        for k in range(first[j], j):
            total = lower[j, k]
            for m in range(max(first[j], first[k]), k):
                total -= lower[j, m] * lower[k, m]
            total *= lower[k, k]
            lower[j, k] = total
            diagonal -= total * total
        lower[j, j] = 1 / np.sqrt(max(diagonal, 1e-14 * lower[j, j]))


@njit(cache=True, nogil=True, error_model="numpy", fastmath={"contract"})
def _solve(lower: Floats, first: Ints, vector: Floats) -> None:
    size = uint64(len(vector))
    for j in range(size):
        total = vector[j]
        for k in range(first[j], j):
            total -= lower[j, k] * vector[k]
        vector[j] = total * lower[j, j]
    for back in range(size):
        j = size - uint64(1) - back
        total = vector[j] * lower[j, j]
        vector[j] = total
        for k in range(first[j], j):
            vector[k] -= lower[j, k] * total


@njit(cache=True, nogil=True, error_model="numpy", fastmath=SIMD)
def _longest_step(slack: Floats, force: Floats, slack_change: Floats, force_change: Floats) -> float:
    steepest = 1.0
    for c in range(len(slack)):
        steepest = max(steepest, -slack_change[c] / slack[c], -force_change[c] / force[c])
    return 1 / steepest


@njit(cache=True, nogil=True, error_model="numpy", fastmath=SIMD)
def _direction(
    factor: tuple[Floats, Ints], pairs: Ints, state: tuple[Floats, Floats, Floats, Floats], target: Floats
) -> tuple[Floats, Floats, Floats]:
    """The Newton direction that aims slack × force at `target` and removes both residuals."""
    slack, force, dual_residual, primal_residual = state
    change = -dual_residual
    for c in range(len(pairs)):
        push = (target[c] - force[c] * primal_residual[c]) / slack[c] - force[c]
        change[pairs[c, 1]] += push
        change[pairs[c, 0]] -= push
    _solve(factor[0], factor[1], change)
    slack_change, force_change = np.empty(len(pairs)), np.empty(len(pairs))
    for c in range(len(pairs)):
        slack_change[c] = change[pairs[c, 1]] - change[pairs[c, 0]] + primal_residual[c]
        force_change[c] = (target[c] - force[c] * slack_change[c]) / slack[c] - force[c]
    return change, slack_change, force_change


@njit(cache=True, nogil=True, error_model="numpy", fastmath=SIMD)
def solve_ordered(
    hessian: Floats, gradient: Floats, start: Floats, pairs: Ints, tolerance: float
) -> tuple[Floats, Floats]:
    """The x with x[low] <= x[high] for each pair that minimises g's + s'Hs / 2, where s = x - start.

    Pairs have low < high and are sorted by high. The objective ends within `tolerance` of its minimum.
    Also returns each constraint's stiffness: huge where it binds and near zero where it does not.
    """
    count = len(pairs)
    first, lower = _envelope(hessian, pairs), np.empty_like(hessian)
    x, dual_residual = start.copy(), gradient.copy()
    slack, force, primal_residual = np.empty(count), np.full(count, 0.1), np.empty(count)
    for c in range(count):
        gap = x[pairs[c, 1]] - x[pairs[c, 0]]
        slack[c] = max(gap, 0.0) + 0.1
        primal_residual[c] = gap - slack[c]
        dual_residual[pairs[c, 1]] -= force[c]
        dual_residual[pairs[c, 0]] += force[c]
    state = (slack, force, dual_residual, primal_residual)
    infeasible = 1.0
    for _ in range(_MOST_ITERATIONS):
        gap = (slack * force).sum()
        if gap < tolerance and infeasible < tolerance:
            break
        _factorise(hessian, pairs, force / slack, first, lower)
        _, slack_change, force_change = _direction((lower, first), pairs, state, np.zeros(count))
        length = _longest_step(slack, force, slack_change, force_change)
        reachable = ((slack + length * slack_change) * (force + length * force_change)).sum()
        target = (reachable / gap) ** 3 * gap / count - length * slack_change * force_change
        change, slack_change, force_change = _direction((lower, first), pairs, state, target)
        length = 0.995 * _longest_step(slack, force, slack_change, force_change)
        x += length * change
        slack += length * slack_change
        force += length * force_change
        dual_residual *= 1 - length
        primal_residual *= 1 - length
        infeasible *= 1 - length
    for low, high in pairs:
        x[high] = max(x[high], x[low])
    return x, force / slack
