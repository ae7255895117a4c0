"""Minimises a quadratic under order constraints, by Mehrotra's interior-point method.

Each constraint joins two neighbouring coefficients, so it leaves the Hessian's band as it is, and one
iteration costs one banded Cholesky factorisation. Unlike an active-set method it cannot cycle on ties,
which a flat surface is full of.
"""

import math
from functools import reduce
from typing import NamedTuple

import numpy as np
from numba import uint64

from isorisk.arrays import Floats, Ints
from isorisk.numerics.compiling import kernel, subroutine


def order_pairs(shape: tuple[int, ...]) -> Ints:
    """The order constraints that make an array of this shape rise along every axis.

    Each row holds the flat indices of two neighbours, the lower first. Rows are sorted by the higher.
    """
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


_PADDING = 64
_MOST_ITERATIONS = 60
_FIRST_SLACK = _FIRST_MULTIPLIER = 0.1
_SHARE_OF_LONGEST_STEP = 0.995


class _Iterate(NamedTuple):
    """A point of the primal-dual method, or a direction from one.

    Attributes:
        x: The coefficients.
        slack: By constraint, a positive number that tends to x[high] - x[low].
        multiplier: By constraint, its positive Lagrange multiplier.
    """

    x: Floats
    slack: Floats
    multiplier: Floats


class _Residuals(NamedTuple):
    """What one Newton step should remove, and where it should take slack × multiplier.

    Attributes:
        dual: By coefficient, the gradient of the Lagrangian.
        primal: By constraint, x[high] - x[low] - slack.
        target: By constraint, the aim for slack × multiplier.
    """

    dual: Floats
    primal: Floats
    target: Floats


def solve_ordered(
    hessian: Floats, gradient: Floats, start: Floats, pairs: Ints, tolerance: float
) -> tuple[Floats, Floats]:
    """The x with x[low] <= x[high] for each pair that minimises g's + s'Hs / 2, where s = x - start.

    Pairs have low < high and are sorted by high. The objective ends within `tolerance` of its minimum.
    Also returns each constraint's stiffness, its multiplier over its slack: huge where it binds, and else near zero.
    """
    size, count = len(start), len(pairs)
    # Compiled loops take another path, which rounds differently, for arrays that happen to lie close together.
    # Rows of one block always lie the same way, so a fit repeats to the last digit.
    rows = np.empty((9, max(size, count) + _PADDING))
    parts = [(rows[k, :size], rows[k + 1, :count], rows[k + 2, :count]) for k in (0, 3, 6)]
    here, step, residuals = _Iterate(*parts[0]), _Iterate(*parts[1]), _Residuals(*parts[2])
    here.x[:], residuals.dual[:] = start, gradient
    first, lower = np.empty(size, dtype=np.uint64), np.zeros((size, size))
    _interior_point(hessian, pairs.astype(np.uint64), tolerance, here, step, residuals, first, lower)
    return here.x.copy(), here.multiplier / here.slack


@kernel
def _interior_point(
    hessian: Floats,
    pairs: Ints,
    tolerance: float,
    here: _Iterate,
    step: _Iterate,
    residuals: _Residuals,
    first: Ints,
    lower: Floats,
) -> None:
    """Move `here.x` from the start to the solution. `residuals.dual` begins as the gradient there."""
    (x, slack, multiplier), (dual, primal, target), count = here, residuals, len(pairs)
    _find_envelope(hessian, pairs, first)
    for c in range(count):
        low, high = pairs[c, 0], pairs[c, 1]
        rise = x[high] - x[low]
        slack[c], multiplier[c] = max(rise, 0.0) + _FIRST_SLACK, _FIRST_MULTIPLIER
        primal[c] = rise - slack[c]
        dual[high] -= multiplier[c]
        dual[low] += multiplier[c]
    residual_share = 1.0
    for _ in range(_MOST_ITERATIONS):
        duality_gap = 0.0
        for c in range(count):
            duality_gap += slack[c] * multiplier[c]
            target[c] = 0.0
        if duality_gap < tolerance and residual_share < tolerance:
            break
        _factorise(hessian, pairs, slack, multiplier, first, lower)

        # The predictor aims at a gap of zero. How far it gets sets the corrector's aim.
        length, reachable = _newton_direction(lower, first, pairs, here, residuals, step), 0.0
        for c in range(count):
            reachable += (slack[c] + length * step.slack[c]) * (multiplier[c] + length * step.multiplier[c])
        centring = (reachable / duality_gap) ** 3
        for c in range(count):
            target[c] = centring * duality_gap / count - length * step.slack[c] * step.multiplier[c]

        length = _SHARE_OF_LONGEST_STEP * _newton_direction(lower, first, pairs, here, residuals, step)
        for j in range(len(x)):
            x[j] += length * step.x[j]
            dual[j] *= 1 - length
        for c in range(count):
            slack[c] += length * step.slack[c]
            multiplier[c] += length * step.multiplier[c]
            primal[c] *= 1 - length
        residual_share *= 1 - length
    for c in range(count):
        x[pairs[c, 1]] = max(x[pairs[c, 1]], x[pairs[c, 0]])


@subroutine
def _find_envelope(hessian: Floats, pairs: Ints, first: Ints) -> None:
    """Set `first`: by row, the first column that the Cholesky factor can fill."""
    for j in range(len(hessian)):
        k = 0
        while k < j and hessian[j, k] == 0:
            k += 1
        first[j] = k
    for c in range(len(pairs)):
        low, high = pairs[c, 0], pairs[c, 1]
        if low < first[high]:
            first[high] = low


@subroutine
def _factorise(
    hessian: Floats, pairs: Ints, slack: Floats, multiplier: Floats, first: Ints, lower: Floats
) -> None:
    """Cholesky of H + A' diag(multiplier / slack) A into `lower`, whose diagonal holds reciprocals.

    It goes column by column, since a column's entries do not wait for one another as a row's do. `lower` must be
    zero outside the envelope.
    """
    size = uint64(len(hessian))
    for j in range(size):
        for k in range(first[j], j + uint64(1)):
            lower[j, k] = hessian[j, k]
    for c in range(len(pairs)):
        low, high, stiffness = pairs[c, 0], pairs[c, 1], multiplier[c] / slack[c]
        lower[low, low] += stiffness
        lower[high, high] += stiffness
        lower[high, low] -= stiffness
    for k in range(size):
        diagonal = lower[k, k]
        for m in range(first[k], k):
            diagonal -= lower[k, m] * lower[k, m]
        reciprocal = lower[k, k] = 1 / math.sqrt(max(diagonal, 1e-14 * lower[k, k]))
        for j in range(k + uint64(1), size):
            if first[j] <= k:
                total = 0.0
                for m in range(first[k], k):
                    total += lower[j, m] * lower[k, m]
                lower[j, k] = (lower[j, k] - total) * reciprocal


@subroutine
def _newton_direction(
    lower: Floats, first: Ints, pairs: Ints, here: _Iterate, residuals: _Residuals, step: _Iterate
) -> float:
    """Fill `step`. Returns the longest share of it, up to 1, that keeps the slacks and multipliers positive."""
    (_, slack, multiplier), (dual, primal, target), change = here, residuals, step.x
    size = uint64(len(change))
    for j in range(size):
        change[j] = -dual[j]
    for c in range(len(pairs)):
        push = (target[c] - multiplier[c] * primal[c]) / slack[c] - multiplier[c]
        change[pairs[c, 1]] += push
        change[pairs[c, 0]] -= push

    # Forward substitution with the Cholesky factor, then back substitution with its transpose.
    for j in range(size):
        total = change[j]
        for k in range(first[j], j):
            total -= lower[j, k] * change[k]
        change[j] = total * lower[j, j]
    for back in range(size):
        j = size - uint64(1) - back
        total = change[j] = change[j] * lower[j, j]
        for k in range(first[j], j):
            change[k] -= lower[j, k] * total

    steepest = 1.0
    for c in range(len(pairs)):
        step.slack[c] = change[pairs[c, 1]] - change[pairs[c, 0]] + primal[c]
        step.multiplier[c] = (target[c] - multiplier[c] * step.slack[c]) / slack[c] - multiplier[c]
        steepest = max(steepest, max(-step.slack[c] / slack[c], -step.multiplier[c] / multiplier[c]))
    return 1 / steepest
