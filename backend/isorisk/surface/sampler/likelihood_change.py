"""The change in the log-likelihood Σ w (y log(odds) - log(1 + odds)) that some runs of rows would make."""

import math

import numpy as np

from isorisk.arrays import Floats
from isorisk.surface.sampler.kernel import small_step, step
from isorisk.surface.sampler.state import State
from isorisk.surface.sampler.table import SortedRows

_LONGEST_PRODUCT = 512
_LARGEST_PRODUCT = 1e280
_LARGEST_RATIO = 1e20
_ROOT_HALF_BITS = int(np.float64(0.5**0.5).view(np.int64))


@small_step
def _products(rest: Floats, new_odds: float, old_odds: float) -> tuple[float, float]:
    new = old = 1.0
    for row in range(len(rest)):
        new *= 1 + new_odds * rest[row]
        old *= 1 + old_odds * rest[row]
    return new, old


@small_step
def _multiply(rest: Floats, new_odds: float, old_odds: float, ratio: float) -> tuple[float, float]:
    """`ratio` times Π (1 + new_odds · rest) / (1 + old_odds · rest), as a logarithm and a factor left over.

    One logarithm serves as many rows as a float can hold the product of.
    """
    start, length, logarithm = 0, _LONGEST_PRODUCT, 0.0
    while start < len(rest):
        new, old = _products(rest[start : start + length], new_odds, old_odds)
        if max(new, old) > _LARGEST_PRODUCT and length > 1:
            length >>= 1
            continue
        start += length
        ratio *= new / old
        if not 1 / _LARGEST_RATIO < ratio < _LARGEST_RATIO:
            logarithm, ratio = logarithm + math.log(ratio), 1.0
    return logarithm, ratio


@small_step
def _log(x: float) -> float:
    """log(2^e m) = e log 2 + 2 atanh((m - 1) / (m + 1)), with m near 1. Good to 1e-13, and it vectorises."""
    bits = np.float64(x).view(np.int64)
    exponent = (bits - _ROOT_HALF_BITS) >> 52
    mantissa = np.int64(bits - (exponent << 52)).view(np.float64)
    z, series = (mantissa - 1) / (mantissa + 1), 0.0
    for power in range(15, 0, -2):
        series = series * (z * z) + 1.0 / power
    return float(exponent * math.log(2.0) + 2 * z * series)


@small_step
def _weighted_logs(rest: Floats, weight: Floats, new_odds: float, old_odds: float) -> float:
    total = 0.0
    for row in range(len(rest)):
        total += weight[row] * _log((1 + new_odds * rest[row]) / (1 + old_odds * rest[row]))
    return total


@step
def change(table: SortedRows, state: State, runs: int) -> float:
    """The change from the first `runs` of `state.runs`."""
    total, ratio = 0.0, 1.0
    for k in range(runs):
        run = state.runs[k]
        rest = state.rest[run.start : run.end]
        if len(table.weight):
            logarithm = _weighted_logs(rest, table.weight[run.start : run.end], run.new_odds, run.old_odds)
        else:
            logarithm, ratio = _multiply(rest, run.new_odds, run.old_odds, ratio)
        total += (table.events[run.end] - table.events[run.start]) * (
            run.new_level - run.old_level
        ) - logarithm
    return total - math.log(ratio) if runs else 0.0


@step
def commit(table: SortedRows, state: State, runs: int, gain: float) -> None:
    """Book an accepted change. The other component, if there is one, holds these rows' odds in its `rest`."""
    state.log_likelihood[0] += gain
    if table.components == 2:
        for k in range(runs):
            run = state.runs[k]
            factor = run.new_odds / run.old_odds
            for twin in table.twin[run.start : run.end]:
                state.rest[twin] *= factor


@step
def normaliser(table: SortedRows, odds: Floats) -> float:
    """Σ w log(1 + odds) over the first component's rows."""
    logarithm: float
    if len(table.weight):
        logarithm = _weighted_logs(odds, table.weight, 1.0, 0.0)
        return logarithm
    logarithm, ratio = _multiply(odds, 1.0, 0.0, 1.0)
    return logarithm + math.log(ratio)
