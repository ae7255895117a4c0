"""One structure's curve: the stored DVH where there is a sound one, else computed from its contours."""

import contextlib
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np

from isorisk.dvh.compositions import VoxelSum
from isorisk.dvh.curve import Dvh
from isorisk.notices import InputError, Notice
from isorisk.readers.dicom.dose_grid import DoseGrid
from isorisk.readers.dicom.elements import Elements
from isorisk.readers.dicom.sampling import Bars, Sampled, cut_into_bars, sample_dose
from isorisk.readers.dicom.stored_dvhs import RELATIVE, read_stored, relative_scale
from isorisk.readers.dicom.structures import Structure, StructureSet, to_solid
from isorisk.readers.faults import bad_dose, bad_dvh, bad_shape, over_limit

MOST_OUTSIDE = 0.5
"""The largest share of a structure that may lie outside the grid and still give a curve."""

MAX_WORK = 300_000_000
"""In dose samples, for one dose and structure set: about 100 structures the size of a body."""

_WORK_PER_BAR = 10
_WORK_PER_CONTOUR = 2_000
_NEGLIGIBLE_OUTSIDE = 0.0005
_VOLUMES_DISAGREE = 0.2
_END_SLICES_CC = 1.0
_CHECK_SAMPLES = 100_000
# A stored DVH may lie this far from the grid's: a share of the structure's highest dose, and of its volume.
_DOSE_SLACK, _VOLUME_SLACK = 0.02, 0.01
_OVERLAP = Notice("contours_overlap", "Some of its contours overlap on a slice. The overlap is counted once.")

Fate: TypeAlias = Literal["stored", "computed", "zero_dose", "empty", "outside_dose_grid", "unreadable"]
"""What became of one structure. The first three come with a curve."""


@dataclass(frozen=True)
class Attempt:
    """A curve, or the `reason` why there is none."""

    outcome: Fate
    curve: Dvh | None = None
    reason: str = ""


class CurveMaker:
    """Makes the curves of one dose on one structure set, within one allowance of work."""

    def __init__(
        self,
        structure_set: StructureSet,
        dose: Elements,
        grid: DoseGrid | None,
        frames_of_reference: frozenset[str],
    ) -> None:
        self._dose_type = dose.code("DoseType")
        self._relative_gy = relative_scale(dose)
        self._grid_cautions = grid_cautions(dose)
        self._slices_mm = structure_set.slices_mm
        self._grid = grid
        self._frames_of_reference = frames_of_reference
        self._work = 0

    def result(self, structure: Structure, items: list[Elements]) -> Attempt:
        """One structure's curve, or the reason for none. `items` are the stored DVHs that refer to it."""
        stored, kind, fault = self._first_sound(structure, items)
        # A curve that is cut short, or all in its first bin, says less than the grid does.
        if stored and stored.volume[-1] == 0 and len(stored.volume) > 2:
            if self._grid and self._dose_type == "PHYSICAL" != kind:
                fault = f"Its stored DVH is {_named(kind)}, not physical dose."
            else:
                try:
                    return Attempt("stored", self._checked(stored, structure, kind == self._dose_type))
                except InputError as error:
                    stored, fault = None, str(error)
        try:
            result = self._computed(structure)
        except InputError as error:
            result = Attempt("unreadable", reason=f"{fault} {error}".strip())
        if result.curve and fault:
            text = f"{fault} The curve is computed from the dose grid."
            return replace(result, curve=_warned(result.curve, "unusable_stored_dvh", text))
        if stored and (result.outcome in ("empty", "unreadable") or (fault and not result.curve)):
            if stored.volume[-1] == 0 and len(stored.volume) == 2:
                stored = _warned(stored, "one_bin", "Its whole volume lies in the lowest dose bin.")
            return Attempt("stored", stored)
        return result

    def _first_sound(self, structure: Structure, items: list[Elements]) -> tuple[Dvh | None, str, str]:
        """The first usable stored DVH, physical ones first, and its dose type; or else what is wrong."""
        fault = ""
        typed = [(item.code("DoseType") or self._dose_type, item) for item in items]
        for kind, item in sorted(typed, key=lambda each: each[0] != "PHYSICAL"):
            try:
                curve = read_stored(item, structure.name, self._relative_gy)
                return replace(curve, warnings=(*_type_cautions(kind), *curve.warnings)), kind, ""
            except InputError as error:
                fault = str(error)
        return None, "", fault

    def _bars(self, structure: Structure) -> tuple[Bars, tuple[str, ...]]:
        if self._work > MAX_WORK:
            raise over_limit("The structures before it used up the work allowed for one dose. Export fewer.")
        self._work += _WORK_PER_CONTOUR * len(structure.contours)
        fallback_mm = float(np.diff(self._grid.frames_mm).min()) if self._grid else 1.0
        solid = to_solid(structure, self._slices_mm, fallback_mm)
        try:
            bars = cut_into_bars(solid)
        except InputError:
            self._work += MAX_WORK // 10
            raise
        self._work += _WORK_PER_BAR * len(bars.boxes)
        return bars, (*solid.warnings, _OVERLAP) if bars.overlapping else solid.warnings

    def _computed(self, structure: Structure) -> Attempt:
        if structure.fault:
            raise bad_shape(structure.fault)
        if not structure.contours:
            return Attempt("empty", reason="It is empty: a point, a line or never drawn.")
        if self._grid is None:
            raise bad_dose("There is no usable dose grid to compute its DVH from.")
        if structure.frame_of_reference not in self._frames_of_reference | {""}:
            raise bad_shape(
                "It is drawn in another frame of reference than the dose. Copy it to the planning scan."
            )
        bars, warnings = self._bars(structure)
        if bars.volume_cc < 1e-9:
            return Attempt("empty", reason="It is empty: its contours enclose no volume.")
        sampled = sample_dose(bars, self._grid)
        self._work += sampled.samples
        if sampled.outside > MOST_OUTSIDE:
            share = "It" if sampled.outside > 1 - 1e-9 else f"{min(sampled.outside, 0.999):.1%} of it"
            reason = (
                f"{share} lies outside the dose grid, so its dose is unknown. Enlarge the grid to include it."
            )
            return Attempt("outside_dose_grid", reason=reason)
        curve = Dvh(
            "",
            structure.name,
            sampled.dose_gy,
            sampled.volume,
            bars.volume_cc,
            warnings=(*self._grid_cautions, *warnings),
        )
        if sampled.outside > _NEGLIGIBLE_OUTSIDE:
            curve = _warned(
                replace(curve, share_without_dose=sampled.outside),
                "partly_outside_grid",
                f"{sampled.outside:.1%} of it lies outside the dose grid and is counted as 0 Gy, so the "
                "curve may be too low by up to that share. Enlarge the grid to include it.",
            )
        if sampled.cells is not None:
            phases = tuple(phase for _, phase in self._grid.phases)
            curve = replace(curve, composition=VoxelSum(curve, phases, sampled.cells))
        if sampled.max_gy == 0:
            return Attempt(
                "zero_dose", _warned(curve, "zero_dose", "The dose grid holds 0 Gy throughout it.")
            )
        return Attempt("computed", curve)

    def _checked(self, stored: Dvh, structure: Structure, same_type: bool) -> Dvh:
        """The stored DVH beside the contours and the grid. Raises InputError if the grid rules it out."""
        bars = None
        if len({contour[0, 2] for contour in structure.contours}) > 1:
            with contextlib.suppress(InputError):
                bars = self._bars(structure)[0]
        if bars is not None and bars.volume_cc:
            stored = _compared_with_contours(stored, bars.volume_cc)
        if self._grid is None or not same_type:
            return stored
        sampled = None
        if bars is not None and bars.volume_cc and structure.frame_of_reference in self._frames_of_reference:
            sampled = sample_dose(bars, self._grid, _CHECK_SAMPLES)
            self._work += sampled.samples
        covered = sampled is not None and sampled.outside < 0.01
        bin_gy = float(np.median(np.diff(stored.dose_gy)))
        # D5%, since a planning system samples more finely than its grid beside a brachytherapy source.
        if (hot_gy := stored.dose_at(0.05)) > 1.1 * self._grid.max_gy + bin_gy:
            text = (
                f"Its stored DVH reaches {hot_gy:.4g} Gy, but the dose grid only {self._grid.max_gy:.4g} Gy."
            )
            # The grid may have been exported for one target only.
            if covered:
                raise bad_dvh(text)
            return _warned(stored, "stored_dvh_beyond_grid", f"{text} Check the export.")
        if sampled is not None and sampled.outside <= MOST_OUTSIDE:
            planes = len({contour[0, 2] for contour in structure.contours})
            if difference := _difference(stored, sampled, bin_gy, planes):
                raise bad_dvh(
                    f"Its stored DVH does not fit the dose grid: {difference}. Was the plan changed?"
                )
        return stored


def _difference(stored: Dvh, sampled: Sampled, bin_gy: float, planes: int) -> str:
    """Where a stored curve is further from the grid's than two ways of sampling would put it. Empty if nowhere.

    Planning systems cap a structure's two ends differently, so one of its `planes` may be lacking.
    """
    computed = Dvh("", "", sampled.dose_gy, sampled.volume)
    slack_gy, slack = _DOSE_SLACK * sampled.max_gy + bin_gy, max(_VOLUME_SLACK, 1 / planes)
    dose_gy = np.linspace(0, max(sampled.max_gy, stored.max_gy), 500)
    too_low = computed.volumes_at(dose_gy + slack_gy) - stored.volumes_at(dose_gy)
    too_high = stored.volumes_at(dose_gy + slack_gy) - computed.volumes_at(dose_gy) - sampled.outside
    if sampled.max_gy > stored.max_gy + 2 * slack_gy:
        return f"it ends at {stored.max_gy:.4g} Gy, and the grid gives up to {sampled.max_gy:.4g} Gy"
    if (apart := np.maximum(too_low, too_high)).max() <= slack:
        return ""
    at_gy = float(dose_gy[apart.argmax()] + slack_gy / 2)
    own, other = stored.volume_at(at_gy), computed.volume_at(at_gy)
    return f"at {at_gy:.3g} Gy it has {own:.0%} of the volume, and the grid {other:.0%}"


def grid_cautions(dose: Elements) -> list[Notice]:
    """The warnings that apply to every curve computed from this file's grid."""
    cautions = _type_cautions(dose.code("DoseType"))
    return [*cautions, RELATIVE] if dose.code("DoseUnits") == "RELATIVE" else [*cautions]


def _named(dose_type: str) -> str:
    return (
        "effective dose (weighted by RBE or fractionation)"
        if dose_type == "EFFECTIVE"
        else "another type of dose"
    )


def _type_cautions(dose_type: str) -> list[Notice]:
    if dose_type in ("PHYSICAL", ""):
        return []
    return [Notice("effective_dose", f"This is {_named(dose_type)}, not physical dose.")]


def _compared_with_contours(stored: Dvh, drawn_cc: float) -> Dvh:
    """Checks a stored DVH against the structure's contours.

    It may cover only the part that has a dose, or predate a change to the contours.
    """
    if stored.volume_cc is None:
        return replace(stored, volume_cc=drawn_cc)
    if abs(stored.volume_cc - drawn_cc) < _VOLUMES_DISAGREE * drawn_cc + _END_SLICES_CC:
        return stored
    return _warned(
        replace(stored, share_without_dose=max(1 - stored.volume_cc / drawn_cc, 0.0)),
        "volumes_disagree",
        f"Its stored DVH covers {stored.volume_cc:.4g} cm³ but its contours enclose {drawn_cc:.4g} cm³. "
        "Is part of it outside the dose grid, or was it redrawn?",
    )


def _warned(curve: Dvh, code: str, text: str) -> Dvh:
    return replace(curve, warnings=(*curve.warnings, Notice(code, text)))
