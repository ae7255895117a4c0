"""A DVH computed from a structure's slabs and a dose grid."""

import math
from dataclasses import dataclass

import numpy as np

from isorisk.arrays import Floats, Ints
from isorisk.dvh.compositions import gathered, voxel_terms
from isorisk.dvh.metrics import JUST_ABOVE_GY, cumulative
from isorisk.readers.dicom.dose_grid import DoseGrid
from isorisk.readers.dicom.kernels import OUTSIDE, inside_spans, sample_bars
from isorisk.readers.dicom.overlaps import joined_spans, meeting_pairs
from isorisk.readers.dicom.structures import Slab, Solid
from isorisk.readers.faults import bad_shape

FEWEST_SAMPLES = 200_000
MOST_SAMPLES = 2_000_000
SAMPLES_PER_VOXEL = 27
MAX_CROSSINGS = 4_000_000
"""Of scan lines and outlines in one structure. A body on 300 slices has about 300,000."""

_LINE_SPACING_MM = 0.5
_FEWEST_LINES, _MOST_LINES = 128, 512


@dataclass(frozen=True, eq=False)
class Bars:
    """A solid cut into thin boxes along its x axis: rows of lowest x, y, z and the three sizes, in mm."""

    axes: Floats
    boxes: Floats
    volumes_mm3: Floats
    overlapping: bool = False

    @property
    def volume_cc(self) -> float:
        return float(self.volumes_mm3.sum()) / 1000


@dataclass(frozen=True, eq=False)
class Sampled:
    """A cumulative curve in which the share `outside` the grid counts as 0 Gy."""

    dose_gy: Floats
    volume: Floats
    outside: float
    max_gy: float
    samples: int
    cells: Floats | None = None
    """For a sum of phases, what `VoxelSum` converts."""


def cut_into_bars(solid: Solid) -> Bars:
    pieces = []
    allowed, overlapping = MAX_CROSSINGS, False
    for slab in solid.slabs:
        own, joined = _slab_boxes(slab, allowed)
        pieces.append(own)
        overlapping |= joined
        allowed -= 2 * len(pieces[-1])
    boxes = np.vstack(pieces)
    return Bars(solid.axes, boxes, boxes[:, 3] * boxes[:, 4] * boxes[:, 5], overlapping)


def _slab_boxes(slab: Slab, allowed_crossings: int) -> tuple[Floats, bool]:
    """The boxes, and whether contours were joined that overlap by enough to matter."""
    edges = np.vstack(slab.outlines)
    ends = edges[:, 1::2]
    bottom, extent = float(ends.min()), float(np.ptp(ends))
    if extent < 1e-6:
        return np.empty((0, 6)), False
    step = extent / min(max(math.ceil(extent / _LINE_SPACING_MM), _FEWEST_LINES), _MOST_LINES)
    # Two edges get the same line number from the corner they share, so every line is crossed evenly often.
    lines = np.ceil((ends - bottom) / step - 0.5).astype(np.int64)
    first, end = np.minimum(lines[:, 0], lines[:, 1]), np.maximum(lines[:, 0], lines[:, 1])
    if (end - first).sum() > allowed_crossings:
        raise bad_shape("Its contours are too intricate to sample. Smooth them, or export its DVH as text.")
    spans, overlapping = inside_spans(edges, first, end, bottom, step), False
    if len(slab.outlines) > 1 and not slab.exclusive and (pairs := meeting_pairs(slab.outlines)):
        cuts = np.cumsum([len(outline) for outline in slab.outlines])[:-1]
        own = zip(slab.outlines, np.split(first, cuts), np.split(end, cuts), strict=True)
        joined = joined_spans([inside_spans(*each, bottom, step) for each in own], pairs)
        if joined is not None:
            before, after = (float((each[:, 1] - each[:, 0]).sum()) for each in (spans, joined))
            spans, overlapping = joined, abs(after - before) > 0.01 * after
    left, right, middle = spans.T
    boxes = np.empty((len(left), 6))
    boxes[:] = (0, 0, slab.bottom_mm, 0, step, slab.thickness_mm)
    boxes[:, 0], boxes[:, 1], boxes[:, 3] = left, middle - step / 2, right - left
    return boxes, overlapping


def sample_dose(bars: Bars, grid: DoseGrid, samples: int | None = None) -> Sampled:
    """The DVH of a solid that has some volume. A rough one needs few `samples`."""
    total_mm3 = bars.volumes_mm3.sum()
    wanted = samples or np.clip(SAMPLES_PER_VOXEL * total_mm3 / grid.voxel_mm3, FEWEST_SAMPLES, MOST_SAMPLES)
    shares = bars.volumes_mm3 / total_mm3
    counts = np.ceil(shares * wanted).astype(np.int64)
    weights = np.repeat(shares / np.maximum(counts, 1), counts)
    if not grid.phases:
        doses = _added_doses(bars, counts, grid)
        outside, cells = doses == OUTSIDE, None
    else:
        # Where one phase's grid ends, the others' doses still count toward the lower bound.
        doses, squared, outside = (
            np.zeros(len(weights)),
            np.zeros(len(weights)),
            np.zeros(len(weights), dtype=bool),
        )
        for own, phase in grid.phases:
            more = _added_doses(bars, counts, own)
            outside |= more == OUTSIDE
            for total, term in zip((doses, squared), voxel_terms(np.maximum(more, 0), phase), strict=True):
                total += term
        cells = gathered(doses, squared, weights)
    highest = float(doses.max()) if doses.max() > JUST_ABOVE_GY else 0.0
    work = len(doses) * (len(grid.phases) or 1 + len(grid.others))
    return Sampled(*cumulative(doses, weights), float(weights[outside].sum()), highest, work, cells)


def _added_doses(bars: Bars, counts: Ints, grid: DoseGrid) -> Floats:
    doses = _doses_at(bars, counts, grid)
    for other in grid.others:
        more = _doses_at(bars, counts, other)
        doses = np.where((doses == OUTSIDE) | (more == OUTSIDE), OUTSIDE, doses + more)
    return doses


def _doses_at(bars: Bars, counts: Ints, grid: DoseGrid) -> Floats:
    """The dose at the sample points of the bars. The same `counts` give the same points, whatever the grid."""
    to_grid = np.column_stack([grid.to_grid @ bars.axes.T, -grid.to_grid @ grid.origin_mm])
    return np.asarray(sample_bars(bars.boxes, counts, to_grid, grid.dose_gy, grid.frames_mm))
