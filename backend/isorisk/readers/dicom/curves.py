"""One structure's curve: the stored DVH where there is a sound one, else computed from its contours."""

import contextlib
from dataclasses import dataclass, replace

import numpy as np

from isorisk.dvh.curve import Dvh
from isorisk.notices import InputError
from isorisk.readers.dicom.elements import Elements
from isorisk.readers.dicom.grid import DoseGrid
from isorisk.readers.dicom.report import Outcome
from isorisk.readers.dicom.sampling import Bars, cut_into_bars, sample_dose
from isorisk.readers.dicom.stored import read_stored
from isorisk.readers.dicom.structures import Structure, StructureSet, to_solid

MOST_OUTSIDE = 0.5
"""The largest share of a structure that may lie outside the grid and still give a curve."""

MAX_WORK = 300_000_000
"""In dose samples, for one dose and structure set: about 100 structures the size of a body."""

_WORK_PER_BAR = 10
_WORK_PER_CONTOUR = 2_000
_NEGLIGIBLE_OUTSIDE = 0.0005
_VOLUMES_DISAGREE = 0.2
_END_SLICES_CC = 1.0


@dataclass(frozen=True)
class Result:
    """A curve, or the `reason` why there is none."""

    outcome: Outcome
    curve: Dvh | None = None
    reason: str = ""


class CurveMaker:
    """Makes the curves of one dose on one structure set, within one allowance of work."""

    def __init__(
        self, structure_set: StructureSet, grid: DoseGrid | None, frames_of_reference: frozenset[str]
    ) -> None:
        self._slices_mm = structure_set.slices_mm
        self._grid = grid
        self._frames_of_reference = frames_of_reference
        self._work = 0

    def result(self, structure: Structure, items: list[Elements]) -> Result:
        """`items` are the stored DVHs that refer to this structure."""
        stored, fault = _first_sound(structure, items)
        # A curve that is cut short, or all in its first bin, says less than the grid does.
        if stored and stored.volume[-1] == 0 and len(stored.volume) > 2:
            return Result("stored", self._compared_with_contours(stored, structure))
        try:
            result = self._computed(structure)
        except InputError as error:
            result = Result("unreadable", reason=f"{fault} {error}".strip())
        if result.curve and fault:
            return replace(
                result, curve=_warned(result.curve, f"{fault} The curve is computed from the dose grid.")
            )
        if stored and result.outcome in ("empty", "unreadable"):
            note = ["Its whole volume lies in the lowest dose bin."] if stored.volume[-1] == 0 else []
            return Result("stored", _warned(stored, *note))
        return result

    def _bars(self, structure: Structure) -> tuple[Bars, tuple[str, ...]]:
        if self._work > MAX_WORK:
            raise InputError("The structures before it used up the work allowed for one dose. Export fewer.")
        self._work += _WORK_PER_CONTOUR * len(structure.contours)
        fallback_mm = float(np.diff(self._grid.frames_mm).min()) if self._grid else 1.0
        solid = to_solid(structure, self._slices_mm, fallback_mm)
        try:
            bars = cut_into_bars(solid)
        except InputError:
            self._work += MAX_WORK // 10
            raise
        self._work += _WORK_PER_BAR * len(bars.boxes)
        return bars, solid.warnings

    def _computed(self, structure: Structure) -> Result:
        if structure.fault:
            raise InputError(structure.fault)
        if not structure.contours:
            return Result("empty", reason="It is empty: a point, a line or never drawn.")
        if self._grid is None:
            raise InputError("There is no usable dose grid to compute its DVH from.")
        if structure.frame_of_reference not in self._frames_of_reference | {""}:
            raise InputError(
                "It is drawn in another frame of reference than the dose. Copy it to the planning scan."
            )
        bars, warnings = self._bars(structure)
        if bars.volume_cc < 1e-9:
            return Result("empty", reason="It is empty: its contours enclose no volume.")
        sampled = sample_dose(bars, self._grid)
        self._work += sampled.samples
        if sampled.outside > MOST_OUTSIDE:
            share = "It" if sampled.outside > 1 - 1e-9 else f"{min(sampled.outside, 0.999):.1%} of it"
            reason = (
                f"{share} lies outside the dose grid, so its dose is unknown. Enlarge the grid to include it."
            )
            return Result("outside_dose_grid", reason=reason)
        curve = Dvh("", structure.name, sampled.dose_gy, sampled.volume, bars.volume_cc, warnings=warnings)
        if sampled.outside > _NEGLIGIBLE_OUTSIDE:
            curve = _warned(
                replace(curve, share_without_dose=sampled.outside),
                f"{sampled.outside:.1%} of it lies outside the dose grid and is counted as 0 Gy, so the "
                "curve may be too low by up to that share. Enlarge the grid to include it.",
            )
        if sampled.max_gy == 0:
            return Result("zero_dose", _warned(curve, "The dose grid holds 0 Gy throughout it."))
        return Result("computed", curve)

    def _compared_with_contours(self, stored: Dvh, structure: Structure) -> Dvh:
        """A stored DVH may cover only the part that has a dose, or predate a change to the contours."""
        drawn_cc = 0.0
        if len({contour[0, 2] for contour in structure.contours}) > 1:
            with contextlib.suppress(InputError):
                drawn_cc = self._bars(structure)[0].volume_cc
        if not drawn_cc:
            return stored
        if stored.volume_cc is None:
            return replace(stored, volume_cc=drawn_cc)
        if abs(stored.volume_cc - drawn_cc) < _VOLUMES_DISAGREE * drawn_cc + _END_SLICES_CC:
            return stored
        return _warned(
            replace(stored, share_without_dose=max(1 - stored.volume_cc / drawn_cc, 0.0)),
            f"Its stored DVH covers {stored.volume_cc:.4g} cm³ but its contours enclose {drawn_cc:.4g} cm³. "
            "Is part of it outside the dose grid, or was it redrawn?",
        )


def _first_sound(structure: Structure, items: list[Elements]) -> tuple[Dvh | None, str]:
    """The first stored DVH that can be used, or else what is wrong with them."""
    fault = ""
    for item in items:
        try:
            stored = read_stored(item)
        except InputError as error:
            fault = str(error)
        else:
            return Dvh(
                "", structure.name, stored.dose_gy, stored.volume, stored.volume_cc, warnings=stored.warnings
            ), ""
    return None, fault


def _warned(curve: Dvh, *warnings: str) -> Dvh:
    return replace(curve, warnings=(*curve.warnings, *warnings))
