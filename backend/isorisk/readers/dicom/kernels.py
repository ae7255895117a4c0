"""The inner loops of sampling a dose grid inside contours."""

import math

import numpy as np
from numba import njit

from isorisk.arrays import Floats, Ints

OUTSIDE = -1.0
"""The dose of a sample that falls outside the grid."""

# Powers of 1/g, where g⁴ = g + 1: their multiples fill the unit cube evenly and line up with no grid.
_STRIDE_X, _STRIDE_Y, _STRIDE_Z = 0.8191725133961645, 0.6710436067037893, 0.5497004779019703


@njit(cache=True, nogil=True)
def inside_spans(edges: Floats, first_row: Ints, end_row: Ints, bottom: float, step: float) -> Floats:
    """Rows of x0, x1, y where the line y = bottom + (row + ½) step is inside an odd number of outlines.

    Edge `e` crosses the lines from `first_row[e]` up to, but not including, `end_row[e]`.
    """
    starts = np.zeros(end_row.max() + 1, np.int64)
    for e in range(len(edges)):
        for row in range(first_row[e], end_row[e]):
            starts[row + 1] += 1
    for row in range(1, len(starts)):
        starts[row] += starts[row - 1]
    crossings = np.empty(starts[-1])
    filled = starts.copy()
    for e in range(len(edges)):
        x0, y0, x1, y1 = edges[e, 0], edges[e, 1], edges[e, 2], edges[e, 3]
        for row in range(first_row[e], end_row[e]):
            along = (bottom + (row + 0.5) * step - y0) / (y1 - y0)
            crossings[filled[row]] = x0 + (x1 - x0) * min(max(along, 0.0), 1.0)
            filled[row] += 1
    spans = np.empty((len(crossings) // 2, 3))
    for row in range(len(starts) - 1):
        _sort(crossings[starts[row] : starts[row + 1]])
        for k in range(starts[row] // 2, starts[row + 1] // 2):
            spans[k, 0], spans[k, 1] = crossings[2 * k], crossings[2 * k + 1]
            spans[k, 2] = bottom + (row + 0.5) * step
    return spans


@njit(cache=True, nogil=True)
def _sort(values: Floats) -> None:
    """Shell sort, in place. Most lines cross two edges, and numba's own sort takes seconds to compile."""
    gap = 1
    while 3 * gap < len(values):
        gap = 3 * gap + 1
    while gap:
        for k in range(gap, len(values)):
            value, place = values[k], k
            while place >= gap and values[place - gap] > value:
                values[place] = values[place - gap]
                place -= gap
            values[place] = value
        gap //= 3


@njit(cache=True, nogil=True)
def sample_bars(bars: Floats, counts: Ints, to_grid: Floats, dose_gy: Floats, frames_mm: Floats) -> Floats:
    """The dose at `counts[b]` points in each bar: one in each equal cell along it, scattered within the cell.

    A bar is a box, given as its lowest x, y, z and its three sizes. `to_grid` is a 3 × 4 affine map.
    """
    doses = np.empty(counts.sum())
    sample = frame = 0
    for b in range(len(bars)):
        for cell in range(counts[b]):
            x = bars[b, 0] + bars[b, 3] * (cell + _scatter(sample, _STRIDE_X)) / counts[b]
            y = bars[b, 1] + bars[b, 4] * _scatter(sample, _STRIDE_Y)
            z = bars[b, 2] + bars[b, 5] * _scatter(sample, _STRIDE_Z)
            column = to_grid[0, 0] * x + to_grid[0, 1] * y + to_grid[0, 2] * z + to_grid[0, 3]
            row = to_grid[1, 0] * x + to_grid[1, 1] * y + to_grid[1, 2] * z + to_grid[1, 3]
            height = to_grid[2, 0] * x + to_grid[2, 1] * y + to_grid[2, 2] * z + to_grid[2, 3]
            if not frames_mm[frame] <= height <= frames_mm[frame + 1]:
                frame = _frame_below(frames_mm, height)
            up = (height - frames_mm[frame]) / (frames_mm[frame + 1] - frames_mm[frame])
            doses[sample] = _trilinear(dose_gy, frame, up, row, column)
            sample += 1
    return doses


@njit(cache=True, nogil=True, inline="always")
def _scatter(sample: int, stride: float) -> float:
    position = 0.5 + sample * stride
    return position - math.floor(position)


@njit(cache=True, nogil=True, inline="always")
def _frame_below(frames_mm: Floats, height: float) -> int:
    low, high = 0, len(frames_mm) - 1
    while high - low > 1:
        middle = (low + high) // 2
        if frames_mm[middle] <= height:
            low = middle
        else:
            high = middle
    return low


@njit(cache=True, nogil=True, inline="always")
def _trilinear(dose_gy: Floats, frame: int, up: float, row: float, column: float) -> float:
    """The dose at one point, by trilinear interpolation.

    The outermost voxels hold their value to their faces, half a voxel past their centres.
    """
    rows, columns = dose_gy.shape[1], dose_gy.shape[2]
    if not (-0.5 <= up <= 1.5 and -0.5 <= row <= rows - 0.5 and -0.5 <= column <= columns - 0.5):
        return OUTSIDE
    j, i = min(int(row), rows - 2), min(int(column), columns - 2)
    up, down, across = min(max(up, 0.0), 1.0), min(max(row - j, 0.0), 1.0), min(max(column - i, 0.0), 1.0)
    dose = 0.0
    for k in range(2):
        near = dose_gy[frame + k, j, i] * (1 - across) + dose_gy[frame + k, j, i + 1] * across
        far = dose_gy[frame + k, j + 1, i] * (1 - across) + dose_gy[frame + k, j + 1, i + 1] * across
        dose += (near * (1 - down) + far * down) * (up if k else 1 - up)
    return dose
