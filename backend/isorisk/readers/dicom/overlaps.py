"""The region that one plane's contours enclose where they overlap in part.

A contour inside another is a hole, and one inside that an island. Contours that merely overlap are joined:
only CLOSEDPLANAR_XOR asks for an overlap to cancel (DICOM PS3.3, C.8.8.6.3).
"""

from collections.abc import Sequence

import numpy as np

from isorisk.arrays import Floats
from isorisk.readers.faults import bad_shape

MAX_PAIRS = 5_000
"""Of one plane's contours whose bounding boxes meet."""

# A hole that is drawn by hand may cross its wall a little.
_NESTED = 0.95
_SAME = 0.999
_TOUCHING = 1e-6


def meeting_pairs(outlines: Sequence[Floats]) -> list[tuple[int, int]]:
    """The pairs of outlines, each rows of edges, whose bounding boxes overlap."""
    low = np.array([edges[:, :2].min(axis=0) for edges in outlines])
    high = np.array([edges[:, :2].max(axis=0) for edges in outlines])
    pairs: list[tuple[int, int]] = []
    for k in range(1, len(outlines)):
        pairs += [
            (int(j), k) for j in np.flatnonzero(((low[:k] < high[k]) & (low[k] < high[:k])).all(axis=1))
        ]
        if len(pairs) > MAX_PAIRS:
            raise bad_shape(
                "Its contours are too intricate to sample. Smooth them, or export its DVH as text."
            )
    return pairs


def joined_spans(spans: Sequence[Floats], pairs: Sequence[tuple[int, int]]) -> Floats | None:
    """Rows of x0, x1, y from each outline's own, on shared scan lines. None if no two overlap in part."""
    every = np.vstack(spans)
    if not len(every):
        return None
    # The scan lines are laid end to end, which makes each outline a set of intervals on one axis.
    lines, left = np.unique(every[:, 2]), every[:, 0].min()
    width = every[:, 1].max() - left + 1
    ends = [(own[:, :2] - left + width * np.searchsorted(lines, own[:, 2:])).ravel() for own in spans]
    areas = [float((own[1::2] - own[::2]).sum()) for own in ends]
    inside, partial = [], False
    for pair in pairs:
        small, large = sorted(pair, key=areas.__getitem__)
        shared = _shared(ends[small], ends[large]) if areas[small] else 0.0
        if _NESTED * areas[small] < shared < _SAME * areas[large]:
            inside.append((small, large))
        else:
            partial |= shared > _TOUCHING * areas[small]
    if not partial:
        return None
    depth = [1] * len(spans)
    for small, large in sorted(inside, key=lambda pair: -areas[pair[0]]):
        depth[small] = max(depth[small], depth[large] + 1)
    cuts = np.unique(np.concatenate(ends))
    deepest = np.zeros(len(cuts), dtype=int)
    for level in sorted(set(depth)):
        at = np.searchsorted(
            cuts, np.concatenate([own for own, d in zip(ends, depth, strict=True) if d == level])
        )
        opened = np.bincount(at[::2], minlength=len(cuts)) - np.bincount(at[1::2], minlength=len(cuts))
        deepest[np.cumsum(opened) > 0] = level
    kept = np.flatnonzero(deepest % 2)
    line = ((cuts[kept] + cuts[kept + 1]) / 2 // width).astype(int)
    shift = left - width * line
    return np.column_stack([cuts[kept] + shift, cuts[kept + 1] + shift, lines[line]])


def _shared(first: Floats, second: Floats) -> float:
    """The length that two sets of intervals have in common."""
    covered = np.cumsum(np.diff(second, prepend=second[0]) * (np.arange(len(second)) % 2))
    reached = np.interp(first, second, covered)
    return float((reached[1::2] - reached[::2]).sum())
