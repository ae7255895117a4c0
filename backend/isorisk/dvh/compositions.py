"""Curves that are not one physical dose in equal fractions: sums of phases, and doses that are EQD2 already.

By the linear-quadratic model, a voxel's EQD2 is (α/β S + Q) / (2 + α/β), where S sums the phases' doses D and Q
sums D²/n. So S and Q are all that a sum of grids has to keep, whatever α/β is asked for later.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from isorisk.arrays import Floats
from isorisk.dvh.course import SCALE_NAMES, Phase
from isorisk.dvh.curve import Dvh, OnScale
from isorisk.dvh.eqd2 import on_scale
from isorisk.dvh.metrics import cumulative
from isorisk.notices import InputError, Notice

_BOUND_STEPS = 800

_PHASE_FRACTIONS = Notice(
    "fractions_needed", "EQD2 is summed phase by phase. Give each phase's number of fractions."
)
_FROM_DVHS = Notice(
    "phases_bounded",
    "The phases' DVHs do not say where their doses overlap. Send each phase's RT Dose, or the sum's own DVH.",
)
_UNSPLIT = Notice(
    "phases_not_split",
    "This dose is the total of several phases, and its EQD2 depends on each one's part. Send each phase's RT Dose.",
)


def as_given(curve: Dvh, phase: Phase) -> Dvh:
    """One dose's curve, made to convert as that dose was given."""
    plain = replace(curve, composition=None)
    return plain if phase.is_plain else replace(plain, composition=OneDose(plain, phase))


def _check_scale(phase: Phase, alpha_beta_gy: float | None) -> None:
    """A dose that is converted already answers for its own α/β alone."""
    if phase.scale == "physical" or (alpha_beta_gy and alpha_beta_gy == phase.alpha_beta_gy):
        return
    said = f"This dose is {SCALE_NAMES[phase.scale]} already"
    if alpha_beta_gy is None:
        raise InputError(
            f"{said}, and physical dose is needed here. Export the physical dose.", "not_physical"
        )
    if phase.alpha_beta_gy is None:
        raise InputError(f"{said}, and the file does not say for which α/β. Give that.", "alpha_beta_needed")
    raise InputError(
        f"{said}, for an α/β of {phase.alpha_beta_gy:g} Gy and not {alpha_beta_gy:g} Gy. Export the physical dose.",
        "other_alpha_beta",
    )


def _eqd2_per_gy(phase: Phase) -> float:
    """What counts of each Gy of a dose that needs no count of fractions."""
    of_bed = (
        phase.alpha_beta_gy / (2 + phase.alpha_beta_gy) if phase.scale == "bed" and phase.alpha_beta_gy else 1
    )
    return (1 - phase.recovery) * of_bed


def _times(curve: Dvh, factor: float) -> Dvh:
    mean_gy, max_gy = (
        None if gy is None else gy * factor for gy in (curve.stated_mean_gy, curve.stated_max_gy)
    )
    return replace(curve, dose_gy=curve.dose_gy * factor, stated_mean_gy=mean_gy, stated_max_gy=max_gy)


@dataclass(frozen=True, eq=False)
class OneDose:
    """A single dose that is converted already, has partly worn off, or is the total of phases."""

    curve: Dvh
    phase: Phase

    def on_scale(self, alpha_beta_gy: float | None, fractions: float | None) -> OnScale:
        phase, factor = self.phase, _eqd2_per_gy(self.phase)
        _check_scale(phase, alpha_beta_gy)
        converts = alpha_beta_gy if phase.scale == "physical" else None
        low = on_scale(self.curve, phase.fractions or fractions, converts).low
        if converts is None or phase.fractions_summed is None:
            return OnScale(_times(low, factor), _times(low, factor))
        # An even spread over all fractions has the least effect, and all of it in the shortest phase the most.
        high = on_scale(self.curve, min(phase.fractions_summed, default=1), converts).low
        return OnScale(_times(low, factor), _times(high, factor), _UNSPLIT, near_low=True)


def voxel_terms(dose_gy: Floats, phase: Phase) -> tuple[Floats, Floats]:
    """One phase's part in S and in Q. EQD2 is the dose in fractions of 2 Gy."""
    counted = dose_gy * np.float32(_eqd2_per_gy(phase))
    return counted, counted * (dose_gy / (phase.fractions or 1) if phase.scale == "physical" else 2)


@dataclass(frozen=True, eq=False)
class VoxelSum:
    """Phases that were added up voxel by voxel.

    Attributes:
        curve: The curve of S.
        cells: Rows of S, Q and the share of the structure, for small groups of voxels that are alike in both.
    """

    curve: Dvh
    phases: tuple[Phase, ...]
    cells: Floats

    def on_scale(self, alpha_beta_gy: float | None, fractions: float | None) -> OnScale:
        for phase in self.phases:
            _check_scale(phase, alpha_beta_gy)
        if alpha_beta_gy is None:
            return OnScale(self.curve, self.curve)
        for phase in (each for each in self.phases if each.scale == "physical"):
            if phase.fractions_summed is not None or not phase.fractions:
                raise InputError(_PHASE_FRACTIONS if phase.fractions_summed is None else _UNSPLIT)
        total_gy, squared, shares = self.cells.T.astype(float)
        dose_gy, volume = cumulative((alpha_beta_gy * total_gy + squared) / (2 + alpha_beta_gy), shares)
        curve = replace(self.curve, dose_gy=dose_gy, volume=volume, stated_mean_gy=None, stated_max_gy=None)
        return OnScale(curve, curve)


def gathered(
    total_gy: Floats, squared: Floats, shares: Floats, bins: tuple[int, int] = (2000, 200)
) -> Floats:
    """The `cells` of some voxels, in so many `bins` of S and of Q/S, the mean dose of a fraction."""
    cell = np.zeros(len(shares), dtype=np.int64)
    for values, count in zip((total_gy, squared / np.maximum(total_gy, 1e-9)), bins, strict=True):
        place = (values - values.min()) * (count / (np.ptp(values) + 1e-6))
        cell = cell * count + np.minimum(place.astype(np.int64), count - 1)
    size = np.bincount(cell, shares)
    kept = size > 0
    means = [np.bincount(cell, shares * each)[kept] / size[kept] for each in (total_gy, squared)]
    return np.column_stack([*means, size[kept]])


@dataclass(frozen=True, eq=False)
class DvhSum:
    """Phases of which only the DVHs are known. Each curve has its own `fractions`."""

    curves: Sequence[Dvh]
    fractions: Sequence[int | None]

    def on_scale(self, alpha_beta_gy: float | None, fractions: float | None) -> OnScale:
        pairs = list(zip(self.curves, self.fractions, strict=True))
        if alpha_beta_gy and any(count is None and not curve.composition for curve, count in pairs):
            raise InputError(_PHASE_FRACTIONS)
        return reduce(_added, (on_scale(curve, count, alpha_beta_gy) for curve, count in pairs))


def summed_dvhs(curves: Sequence[Dvh], phases: Sequence[Phase]) -> Dvh:
    """One structure's curve over several phases. Its own points are the lowest that the phases allow."""
    counted = [_times(curve, 1 - phase.recovery) for curve, phase in zip(curves, phases, strict=True)]
    lowest = reduce(_added, (OnScale(each, each) for each in counted)).low
    text = "Its curve is drawn as the lowest that the phases' DVHs allow."
    return replace(
        lowest,
        warnings=(
            *dict.fromkeys(each for c in curves for each in c.warnings),
            Notice("phases_bounded", text),
        ),
        partial_course=any(curve.partial_course for curve in curves),
        share_without_dose=min(sum(curve.share_without_dose for curve in curves), 1.0),
        composition=DvhSum(list(map(as_given, curves, phases)), [phase.fractions for phase in phases]),
    )


def _added(first: OnScale, second: OnScale) -> OnScale:
    """Makarov's bounds on a sum: for any split x of a dose d, V(d) lies between V₁(x) + V₂(d − x) − 1 and
    V₁(x) + V₂(d − x). Mean doses add exactly.
    """
    step_gy = max(first.high.dose_gy[-1] + second.high.dose_gy[-1], 1e-3) / _BOUND_STEPS
    dose_gy = step_gy * np.arange(_BOUND_STEPS + 4)
    # Rows are d, and columns x.
    rest = np.arange(len(dose_gy))[:, None] - np.arange(len(dose_gy))

    def sums(one: Dvh, other: Dvh, side: int) -> Floats:
        own, more = (
            np.where(
                dose_gy <= each.dose_gy[0], 1.0 if side else each.volume[0], each.bounds_at(dose_gy)[side]
            )
            for each in (one, other)
        )
        own[0] = more[0] = 1.0
        return np.asarray(own + more[np.maximum(rest, 0)])

    def curve(one: Dvh, other: Dvh, volume: Floats) -> Dvh:
        means = [_known_mean_gy(one), _known_mean_gy(other)]
        mean_gy = None if None in means else sum(each or 0 for each in means)
        volume = np.minimum.accumulate(volume.clip(0, 1).round(12))
        return replace(
            one, dose_gy=dose_gy, volume=volume, stated_mean_gy=mean_gy, stated_max_gy=None, composition=None
        )

    return OnScale(
        curve(first.low, second.low, sums(first.low, second.low, 0).max(axis=1) - 1),
        curve(first.high, second.high, sums(first.high, second.high, 1).min(axis=1)),
        _FROM_DVHS,
    )


def _known_mean_gy(curve: Dvh) -> float | None:
    if curve.stated_mean_gy is not None:
        return curve.stated_mean_gy
    middles = (curve.dose_gy[1:] + curve.dose_gy[:-1]) / 2
    return None if curve.cut_short or not np.array_equal(*curve.bounds_at(middles)) else curve.mean_gy
