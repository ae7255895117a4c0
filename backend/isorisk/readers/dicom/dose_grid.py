"""The dose grid of an RT Dose file, placed in patient coordinates."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pydicom import uid
from pydicom.pixels.decoders.base import get_decoder

from isorisk.arrays import Floats, Ints
from isorisk.dvh.course import Phase
from isorisk.dvh.units import HIGHEST_DOSE_GY
from isorisk.notices import InputError
from isorisk.readers.dicom.elements import Elements, parse, quiet_pydicom
from isorisk.readers.faults import bad_dose, damaged, over_limit

GY_PER_UNIT = {"GY": 1.0, "CGY": 0.01}
_SAME_POSITION_MM = 0.05
_UNCOMPRESSED = uid.UncompressedTransferSyntaxes


@dataclass(frozen=True, eq=False)
class DoseGrid:
    """A three-dimensional dose distribution, and where it lies in the patient.

    `to_grid @ (point - origin_mm)` is a point's column, row, and height in mm among `frames_mm`. `others` are
    doses on other grids that add to this one. With them, `max_gy` is an upper bound. A sum of `phases` has
    its dose in their grids alone.
    """

    dose_gy: Floats
    origin_mm: Floats
    to_grid: Floats
    frames_mm: Floats
    voxel_mm3: float
    max_gy: float
    others: tuple["DoseGrid", ...] = ()
    phases: tuple[tuple["DoseGrid", Phase], ...] = ()


def parse_dose(data: bytes, max_voxels: int) -> Elements:
    """An RT Dose file. The pixels of a grid that is past the limit are left unread."""
    head = parse(data, through="Columns")
    voxels = math.prod(head.number(keyword) or 1 for keyword in ("Rows", "Columns", "NumberOfFrames"))
    return parse(data, through="PixelData" if voxels <= max_voxels else "ReferencedStructureSetSequence")


def read_grid(dose: Elements, max_voxels: int) -> DoseGrid:
    """The grid, with frames in ascending order. Its size is checked before any pixel is decoded."""
    shape = _shape(dose, max_voxels)
    origin = _required(dose, "ImagePositionPatient", 3)
    axes = _axes(dose)
    between_rows, between_columns = _required(dose, "PixelSpacing", 2)
    if min(between_rows, between_columns) < 1e-3:
        raise bad_dose("The dose grid's Pixel Spacing is not positive. Export the dose again.")
    frames = _frame_heights(dose, shape[0], origin, axes[2])
    counts = _pixels(dose, shape)
    gy_per_count = _gy_per_count(dose, float(counts.max()))
    lowest, highest = float(counts.min()) * gy_per_count, float(counts.max()) * gy_per_count
    if lowest < -0.001 * highest:
        raise bad_dose("The grid holds negative doses. Is it a dose difference? Export the plan's dose.")
    if highest > HIGHEST_DOSE_GY:
        raise bad_dose(f"The highest dose is {highest:.3g} Gy: Dose Grid Scaling is wrong. Export again.")
    if frames[0] > frames[-1]:
        frames, counts = frames[::-1].copy(), counts[::-1]
    dose_gy = counts.astype(np.float32, order="C")
    dose_gy *= np.float32(gy_per_count if highest else 0)
    return DoseGrid(
        dose_gy=np.maximum(dose_gy, 0, out=dose_gy),
        origin_mm=origin,
        to_grid=axes / np.array([[between_columns], [between_rows], [1.0]]),
        frames_mm=frames,
        voxel_mm3=float(between_rows * between_columns * np.median(np.diff(frames))),
        max_gy=highest,
    )


def added(total: DoseGrid, part: DoseGrid) -> DoseGrid:
    """The sum of two doses. Grids that differ stay apart, so that each is interpolated once, where it is sampled."""
    grids = [replace(total, others=(), max_gy=float(total.dose_gy.max())), *total.others]
    if (same := next((grid for grid in grids if _coincide(grid, part)), None)) is not None:
        grids.remove(same)
        dose_gy = same.dose_gy + part.dose_gy
        part = replace(same, dose_gy=dose_gy, max_gy=float(dose_gy.max()))
    # The finest grid sets how densely a structure is sampled.
    first, *others = sorted([*grids, part], key=lambda grid: grid.voxel_mm3)
    return replace(first, max_gy=sum(grid.max_gy for grid in (first, *others)), others=tuple(others))


def over_phases(phases: Sequence[tuple[DoseGrid, Phase]]) -> DoseGrid:
    """The sum of some phases. They stay apart, since each converts to EQD2 by its own fractions."""
    finest = min((grid for grid, _ in phases), key=lambda grid: grid.voxel_mm3)
    return replace(finest, max_gy=sum(grid.max_gy for grid, _ in phases), phases=tuple(phases))


def _coincide(first: DoseGrid, second: DoseGrid) -> bool:
    return first.dose_gy.shape == second.dose_gy.shape and bool(
        np.allclose(first.origin_mm, second.origin_mm, rtol=0, atol=_SAME_POSITION_MM)
        and np.allclose(first.frames_mm, second.frames_mm, rtol=0, atol=_SAME_POSITION_MM)
        and np.allclose(first.to_grid, second.to_grid, rtol=1e-4, atol=1e-5)
    )


def gy_per_relative(dose: Elements, highest: float) -> float | None:
    """The Gy in one unit of a relative dose. Systems write the normalisation dose as 1 or as 100."""
    reference_gy = dose.number("DVHNormalizationDoseValue")
    unit = 1 if 0.5 <= highest <= 3 else 100 if 50 <= highest <= 300 else None
    return reference_gy / unit if reference_gy and reference_gy > 0 and unit else None


def _required(dose: Elements, keyword: str, count: int) -> Floats:
    numbers = dose.numbers(keyword)
    if len(numbers) != count:
        raise damaged(
            f"The dose grid's {keyword} holds {len(numbers)} values, not {count}. Export the dose again."
        )
    return numbers


def _shape(dose: Elements, max_voxels: int) -> tuple[int, int, int]:
    rows, columns = int(dose.number("Rows") or 0), int(dose.number("Columns") or 0)
    frames = int(dose.number("NumberOfFrames") or 1)
    if frames * rows * columns > max_voxels:
        raise over_limit(
            f"The dose grid has {columns} × {rows} × {frames} voxels, past the limit of {max_voxels:,}. "
            "Export a coarser or smaller grid, or the DVH as text."
        )
    if not dose.raw("PixelData"):
        raise bad_dose("The file holds no dose grid. Export the RT Dose with its 3D dose.")
    if min(frames, rows, columns) < 2:
        raise bad_dose("The file holds a single dose plane, not a volume. Export the 3D dose as one file.")
    return frames, rows, columns


def _gy_per_count(dose: Elements, highest_count: float) -> float:
    units, scaling = dose.code("DoseUnits"), dose.number("DoseGridScaling")
    if scaling is None or scaling <= 0:
        raise bad_dose("Dose Grid Scaling is missing or not positive. Export the dose again.")
    per_unit = (
        gy_per_relative(dose, scaling * highest_count) if units == "RELATIVE" else GY_PER_UNIT.get(units)
    )
    if per_unit is None:
        kind = "relative, with no reference dose that fits it" if units == "RELATIVE" else "in no known unit"
        raise bad_dose(f"The dose is {kind}. Export absolute dose in Gy.")
    return scaling * per_unit


def _axes(dose: Elements) -> Floats:
    """Unit vectors along a row, down a column and through the frames."""
    in_plane = _required(dose, "ImageOrientationPatient", 6).reshape(2, 3)
    if not np.allclose(in_plane @ in_plane.T, np.eye(2), atol=0.01):
        raise bad_dose("The dose grid's orientation is not two perpendicular directions. Export it again.")
    axes = np.vstack([in_plane, np.cross(*in_plane)])
    return np.asarray(axes / np.linalg.norm(axes, axis=1, keepdims=True))


def _frame_heights(dose: Elements, frames: int, origin: Floats, normal: Floats) -> Floats:
    """Each frame's distance from the first along the normal (DICOM PS3.3, C.8.8.3.2)."""
    offsets = _required(dose, "GridFrameOffsetVector", frames)
    heights = offsets - offsets[0]
    steps = np.diff(heights)
    if not ((steps > 1e-3).all() or (steps < -1e-3).all()):
        raise bad_dose("The dose grid's frame offsets repeat or change direction. Export the dose again.")
    if abs(offsets[0]) < _SAME_POSITION_MM:
        return np.asarray(heights)
    if abs(offsets[0] - origin[2]) < _SAME_POSITION_MM and abs(normal[2]) > 0.9999:
        # Absolute z, which runs against the normal of a feet-first grid.
        return np.asarray(heights * np.sign(normal[2]))
    if abs(offsets[0] - origin @ normal) < _SAME_POSITION_MM:
        return np.asarray(heights)
    raise bad_dose(
        "The dose grid's frame offsets start neither at zero nor at its own position, so it cannot be "
        "placed. Export the dose again, or the DVH as text."
    )


def _pixels(dose: Elements, shape: tuple[int, int, int]) -> Ints:
    bits = int(dose.number("BitsAllocated") or 0)
    if bits not in (16, 32):
        raise bad_dose("The dose grid is neither 16 nor 32 bit. Export the dose again.")
    signed = dose.number("PixelRepresentation") == 1
    if dose.transfer_syntax not in _UNCOMPRESSED:
        return _decompress(dose, shape, bits, signed)
    data = dose.raw("PixelData")
    if len(data) != math.prod(shape) * bits // 8:
        raise damaged("The pixel data does not match the dose grid's size. Copy or export the file again.")
    kind = f"{'<' if dose.little_endian else '>'}{'i' if signed else 'u'}{bits // 8}"
    return np.frombuffer(data, kind).reshape(shape)


def _decompress(dose: Elements, shape: tuple[int, int, int], bits: int, signed: bool) -> Ints:
    layout: dict[str, Any] = {
        "number_of_frames": shape[0],
        "rows": shape[1],
        "columns": shape[2],
        "samples_per_pixel": 1,
        "bits_allocated": bits,
        "bits_stored": bits,
        "pixel_representation": int(signed),
        "photometric_interpretation": "MONOCHROME2",
        "allow_excess_frames": False,
    }
    try:
        with quiet_pydicom():
            counts, _ = get_decoder(dose.transfer_syntax).as_array(dose.raw("PixelData"), **layout)
            return counts.reshape(shape)
    except InputError:
        raise bad_dose("The compressed dose grid cannot be decoded. Export it uncompressed.") from None
