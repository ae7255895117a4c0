"""The structures of an RT Structure Set, as stacks of slabs."""

from dataclasses import dataclass

import numpy as np

from isorisk.arrays import Bools, Floats
from isorisk.notices import InputError, Notice
from isorisk.readers.dicom.elements import Elements
from isorisk.readers.faults import bad_shape, damaged, over_limit

MAX_STRUCTURES = 1_000
MAX_POINTS = 20_000_000
MAX_COORDINATE_MM = 10_000

_SAME_PLANE_MM = 0.05
_JITTERS_MM = (0.4, 0.2, 0.1)
_FLAT_MM = 0.25
_THICKEST_SLICE_MM = 10.5
_CLOSED = ("CLOSED_PLANAR", "CLOSEDPLANAR_XOR")


@dataclass(frozen=True, eq=False)
class Structure:
    """An ROI's closed contours, each points × 3 in mm. `fault` says why they cannot be used.

    `slabs_mm` is each contour's stated thickness, if all state one. `exclusive` contours cancel where they overlap.
    """

    number: float | None
    name: str
    frame_of_reference: str
    contours: tuple[Floats, ...]
    fault: str | None = None
    slabs_mm: tuple[float, ...] = ()
    exclusive: bool = False


@dataclass(frozen=True, eq=False)
class StructureSet:
    """The structures of one RT Structure Set file. `slices_mm` are the axial planes on which any is drawn."""

    structures: tuple[Structure, ...]
    slices_mm: Floats


@dataclass(frozen=True, eq=False)
class Slab:
    """The region that one plane's outlines enclose. An outline's edges are rows of x0, y0, x1, y1."""

    outlines: tuple[Floats, ...]
    bottom_mm: float
    thickness_mm: float
    exclusive: bool


@dataclass(frozen=True, eq=False)
class Solid:
    """Slabs in the coordinates whose x, y and z directions are the rows of `axes`."""

    axes: Floats
    slabs: tuple[Slab, ...]
    warnings: tuple[str, ...]


def read_structure_set(file: Elements) -> StructureSet:
    rois = file.items("StructureSetROISequence")
    if len(rois) > MAX_STRUCTURES:
        raise over_limit(f"The structure set has more than {MAX_STRUCTURES:,} structures. Export fewer.")
    drawings = file.items("ROIContourSequence")
    if not drawings:
        raise damaged("The structure set holds no contours or is cut short. Export it again.")
    numbers = [roi.number("ROINumber") for roi in rois]
    if len(set(numbers)) < len(numbers):
        raise damaged("Two structures share one ROI number, so they cannot be told apart. Export again.")
    drawn: dict[float | None, list[Elements]] = {}
    for drawing in drawings:
        drawn.setdefault(drawing.number("ReferencedROINumber"), []).extend(drawing.items("ContourSequence"))
    if (
        sum(item.raw("ContourData").count(b"\\") for items in drawn.values() for item in items)
        > 3 * MAX_POINTS
    ):
        raise over_limit(f"The contours have more than {MAX_POINTS:,} points. Export fewer structures.")
    structures = tuple(_structure(roi, n, drawn.get(n, [])) for roi, n in zip(rois, numbers, strict=True))
    heights = [contour[0, 2] for each in structures for contour in each.contours if _is_axial(contour)]
    return StructureSet(structures, _distinct(np.array(heights)))


def _structure(roi: Elements, number: float | None, items: list[Elements]) -> Structure:
    name = roi.text("ROIName") or f"ROI {number or 0:g}"
    frame = roi.text("ReferencedFrameOfReferenceUID")
    try:
        # A contour written twice would cut itself out as a hole.
        closed = {p.tobytes(): (p, item) for item in items if len(p := _closed_contour(item)) > 2}.values()
        slabs = tuple(item.number("ContourSlabThickness") or 0.0 for _, item in closed)
        contours = tuple(
            _centred(*each) if mm > 0 else each[0] for each, mm in zip(closed, slabs, strict=True)
        )
    except InputError as fault:
        return Structure(number, name, frame, (), str(fault))
    exclusive = any(item.code("ContourGeometricType") == "CLOSEDPLANAR_XOR" for _, item in closed)
    stated = all(0 < mm < MAX_COORDINATE_MM for mm in slabs)
    return Structure(number, name, frame, contours, None, slabs if stated else (), exclusive)


def _centred(points: Floats, item: Elements) -> Floats:
    """A slab's central plane lies at an offset from its contour (DICOM PS3.3, C.8.8.6.2)."""
    offset = item.numbers("ContourOffsetVector")
    return points + offset if len(offset) == 3 and np.abs(offset).max() < MAX_COORDINATE_MM else points


def _closed_contour(item: Elements) -> Floats:
    """The contour's points; none for a marker or a needle."""
    kind = item.code("ContourGeometricType")
    if kind in ("POINT", "OPEN_PLANAR", "OPEN_NONPLANAR"):
        return np.empty((0, 3))
    values = item.numbers("ContourData")
    stated = item.number("NumberOfContourPoints")
    incomplete = len(values) % 3 or len(values) < 3 * (stated or 0)
    if incomplete or (len(values) and kind not in _CLOSED) or (np.abs(values) > MAX_COORDINATE_MM).any():
        raise damaged("A contour is damaged. Export the structure set again.")
    return values.reshape(-1, 3)


def _is_axial(contour: Floats) -> bool:
    return bool(np.ptp(contour[:, 2]) < _SAME_PLANE_MM)


def _distinct(heights: Floats) -> Floats:
    """The distinct planes of the contours.

    Rounding can put one slice's contours a little apart, though far less than slices are.
    """
    ordered = np.unique(heights)
    if len(ordered) < 2:
        return ordered
    gaps = np.diff(ordered)
    for jitter in (*_JITTERS_MM, _SAME_PLANE_MM):
        apart = gaps > jitter
        low, high = ordered[np.append(True, apart)], ordered[np.append(apart, True)]
        widest = (high - low).max()
        if widest <= jitter + 1e-6 and gaps[apart].min(initial=np.inf) >= 2 * widest:
            break
    return np.asarray((low + high) / 2)


def to_solid(structure: Structure, slices_mm: Floats, fallback_thickness_mm: float) -> Solid:
    """Each contoured plane as a slab: as thick as stated, else halfway to the next slice, at the ends too."""
    axes: Floats = np.eye(3)
    if not all(map(_is_axial, structure.contours)):
        axes, slices_mm = _tilted_axes(structure.contours), np.empty(0)
    contours = [contour @ axes.T for contour in structure.contours]
    if any(np.ptp(contour[:, 2]) > _FLAT_MM for contour in contours):
        raise bad_shape(
            "Its contours do not lie on parallel planes. Export its DVH from the planning system."
        )
    heights = np.array([contour[:, 2].mean() for contour in contours])
    planes = _distinct(heights)
    edges: list[list[Floats]] = [[] for _ in planes]
    homes = np.searchsorted((planes[:-1] + planes[1:]) / 2, heights)
    for contour, plane in zip(contours, homes, strict=True):
        edges[plane].append(np.hstack([contour[:, :2], np.roll(contour[:, :2], -1, axis=0)]))
    if structure.slabs_mm:
        thickness = np.zeros(len(planes))
        np.maximum.at(thickness, homes, structure.slabs_mm)
        below, above, warnings = _stated_reach(planes, thickness)
    else:
        below, above, warnings = _reach(planes, slices_mm, fallback_thickness_mm)
    slabs = tuple(
        Slab(tuple(edges[k]), float(planes[k] - below[k]), float(below[k] + above[k]), structure.exclusive)
        for k in range(len(planes))
    )
    return Solid(axes, slabs, warnings)


def _tilted_axes(contours: tuple[Floats, ...]) -> Floats:
    """The principal axes of the contours' points; the last, of least spread, is the planes' normal."""
    centred = np.vstack([contour - contour.mean(axis=0) for contour in contours])
    return np.asarray(np.linalg.eigh(centred.T @ centred).eigenvectors.T[::-1])


def _stated_reach(planes: Floats, thickness: Floats) -> tuple[Floats, Floats, tuple[str, ...]]:
    """How far each slab reaches down and up, by its stated thickness.

    Slabs that would overlap share the space between their planes.
    """
    below, above = thickness / 2, thickness / 2
    filled = (above[:-1] + below[1:]) / np.diff(planes)
    above[:-1] /= np.maximum(filled, 1)
    below[1:] /= np.maximum(filled, 1)
    text = "Its stated slab thickness leaves gaps between its slices, and those are left out."
    return below, above, (Notice("slices_skipped", text),) if (filled < 0.9).any() else ()


def _reach(planes: Floats, slices: Floats, fallback_mm: float) -> tuple[Floats, Floats, tuple[str, ...]]:
    """How far each plane's slab reaches down and up, and what the physicist should know of it."""
    gaps = np.diff(planes)
    usual, warnings = _usual_spacing(gaps, np.diff(slices), fallback_mm)
    joined = (gaps < 1.5 * usual) | _is_slice_step(planes, planes) | _is_slice_step(planes, slices)
    if not joined.all():
        text = (
            f"Its contours skip slices ({gaps[~joined].max():.3g} mm at the widest), and those are left out. "
            "If it is one piece, interpolate the contours and export again."
        )
        warnings.append(Notice("slices_skipped", text))
    steps = np.where(joined, gaps, np.nan)
    down, up = np.append(np.nan, steps), np.append(steps, np.nan)
    own = np.nan_to_num(np.fmin(down, up), nan=usual)
    below, above = np.where(np.isnan(down), own, down), np.where(np.isnan(up), own, up)
    below[1:], above[:-1] = np.minimum(below[1:], gaps), np.minimum(above[:-1], gaps)
    return below / 2, above / 2, tuple(warnings)


def _usual_spacing(gaps: Floats, slice_steps: Floats, fallback_mm: float) -> tuple[float, list[str]]:
    """The distance between a structure's planes where it is in one piece."""
    own, scan = (
        float(np.sort(each)[(len(each) - 1) // 2]) if len(each) else 0 for each in (gaps, slice_steps)
    )
    if not own and not scan:
        text = f"It is drawn on one slice of unknown thickness, taken as {fallback_mm:.3g} mm."
        return fallback_mm, [Notice("thickness_assumed", text)]
    # Very few or very distant planes show no spacing of their own: they are small parts, such as clips.
    if scan and (len(gaps) < 2 or own > _THICKEST_SLICE_MM):
        return scan, []
    if scan and own > 1.5 * scan:
        text = f"It is drawn every {own:.3g} mm on slices {scan:.3g} mm apart. The gaps are filled in."
        return own, [Notice("slices_filled", text)]
    return own, []


def _is_slice_step(planes: Floats, slices: Floats) -> Bools:
    """Which gaps between `planes` lie in an evenly spaced run of `slices`, as where a scan thickens."""
    if len(slices) < 3:
        return np.zeros(len(planes) - 1, dtype=bool)
    steps = np.diff(slices)
    repeats = np.abs(np.diff(steps)) < _SAME_PLANE_MM
    in_run = (np.append(repeats, False) | np.append(False, repeats)) & (steps < _THICKEST_SLICE_MM)
    # The step from one thickness to another is no longer than the thicker of the two.
    run_steps = np.pad(np.where(in_run, steps, 0), 1)
    regular = steps < np.maximum(run_steps[:-2], run_steps[2:]) + _SAME_PLANE_MM
    holder = np.clip(np.searchsorted(slices, (planes[:-1] + planes[1:]) / 2) - 1, 0, len(steps) - 1)
    return np.asarray(regular[holder] & (np.diff(planes) < steps[holder] + 2 * _SAME_PLANE_MM))
