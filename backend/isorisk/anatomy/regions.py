"""Signed distances from points to a region of voxels."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from isorisk.arrays import Bools, Floats

POINTS_PER_STRUCTURE = 1500
"""How many evenly spread points stand for a structure."""

# A far point's nearest surface point may be this much further than the true one, which makes the search far quicker.
_TOLERANCE = 0.02
# Powers of 1/g, where g⁴ = g + 1: their multiples fill the unit cube evenly and line up with no grid.
_STRIDES = np.array([0.8191725133961645, 0.6710436067037893, 0.5497004779019703])
_FINEST_MM, _MOST_VOXELS = 1.0, 1_000_000


def scattered(count: int) -> Floats:
    """Points x 3: a fixed sequence that fills the unit cube evenly."""
    return np.asarray((0.5 + np.arange(count)[:, None] * _STRIDES) % 1)


@dataclass(frozen=True, eq=False)
class Region:
    """A target as voxels.

    Attributes:
        mask: Which voxels belong to it. The last axis runs along the patient.
        spacing_mm: A voxel's size along each axis.
        origin_mm: The centre of the first voxel, along the same axes.
        axes: The directions of those axes in the patient's coordinates, as rows.
    """

    mask: Bools
    spacing_mm: Floats
    origin_mm: Floats = field(default_factory=lambda: np.zeros(3))
    axes: Floats = field(default_factory=lambda: np.eye(3))

    @classmethod
    def of_mask(cls, mask: Bools, spacing_mm: Floats) -> "Region":
        """A mask that is not empty, cropped to the voxels that are set."""
        used = [np.flatnonzero(mask.any(axis=others)) for others in ((1, 2), (0, 2), (0, 1))]
        crop = tuple(slice(each[0], each[-1] + 1) for each in used)
        return cls(mask[crop], spacing_mm, np.array([each[0] for each in used]) * spacing_mm)

    @classmethod
    def of_boxes(cls, boxes: Floats, axes: Floats) -> "Region":
        """The voxels whose centres lie in any box. A box is a row of its lowest x, y and z, and its three sizes."""
        low, high = boxes[:, :3], boxes[:, :3] + boxes[:, 3:]
        corner, extent = low.min(axis=0), high.max(axis=0) - low.min(axis=0)
        wanted_mm = max(min(_FINEST_MM, extent.min() / 20), (extent.prod() / _MOST_VOXELS) ** (1 / 3))
        shape = np.ceil(extent / wanted_mm).astype(int).clip(1, math.isqrt(_MOST_VOXELS))
        spacing_mm = extent / shape
        # Unrounded, a voxel's centre on the face between two boxes could fall in neither, and leave a false surface.
        first, end = (
            np.ceil(((each - corner) / spacing_mm - 0.5).round(6)).astype(int) for each in (low, high)
        )
        # Each box marks its eight corners with alternating signs, and summing along the axes fills it.
        marks = np.zeros(shape + 1, dtype=np.int32)
        for at_end in np.ndindex(2, 2, 2):
            np.add.at(marks, tuple(np.where(at_end, end, first).T), (-1) ** sum(at_end))
        for axis in range(3):
            np.cumsum(marks, axis=axis, out=marks)
        return cls(marks[:-1, :-1, :-1] > 0, spacing_mm, corner + spacing_mm / 2, axes)

    def distances_mm(self, points_mm: Floats) -> tuple[Floats, Floats]:
        """Each point's distance to the surface, and its distance beyond the last slice. Both are negative inside."""
        own = points_mm @ self.axes.T - self.origin_mm
        voxels = np.rint(own / self.spacing_mm).astype(int)
        inside = np.asarray(((voxels >= 0) & (voxels < self.mask.shape)).all(axis=1))
        inside[inside] = self.mask[tuple(voxels[inside].T)]
        distance = self._surface.query(own, eps=_TOLERANCE)[0]
        beyond = np.maximum(self._surface.mins[2] - own[:, 2], own[:, 2] - self._surface.maxes[2])
        return np.where(inside, -distance, distance), beyond

    @cached_property
    def _surface(self) -> KDTree:
        """The centres of the faces between the voxels inside and those outside."""
        faces = []
        for axis, step in enumerate(np.eye(3, dtype=int)):
            padded = np.pad(self.mask, np.column_stack([step, step]))
            faces.append(np.argwhere(np.diff(padded, axis=axis)) - step / 2)
        return KDTree(np.vstack(faces) * self.spacing_mm, leafsize=32, balanced_tree=False)


def points_in_mask(mask: Bools, spacing_mm: Floats) -> Floats:
    """Points x 3: the centres of voxels that are spread evenly through a mask that is not empty."""
    voxels = np.flatnonzero(mask)
    if len(voxels) > POINTS_PER_STRUCTURE:
        places = np.arange(POINTS_PER_STRUCTURE) + scattered(POINTS_PER_STRUCTURE)[:, 0]
        voxels = voxels[(places * len(voxels) / POINTS_PER_STRUCTURE).astype(int)]
    return np.asarray(np.column_stack(np.unravel_index(voxels, mask.shape)) * spacing_mm)


def points_in_boxes(boxes: Floats) -> Floats:
    """Points x 3, spread evenly through the boxes' joint volume."""
    filled = np.cumsum(boxes[:, 3:].prod(axis=1))
    places = (np.arange(POINTS_PER_STRUCTURE) + 0.5) / POINTS_PER_STRUCTURE
    homes = boxes[np.searchsorted(filled, places * filled[-1])]
    return np.asarray(homes[:, :3] + homes[:, 3:] * scattered(POINTS_PER_STRUCTURE))
