"""Which unit the volumes are in: by the options, else the label, else their size and the organ's volume."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from isorisk.arrays import Bools, Floats
from isorisk.notices import Notice
from isorisk.readers.curve_building import MOST_TABLE_POINTS, RawCurve
from isorisk.readers.interpretation.part import Part
from isorisk.readers.options import VolumeUnit

_FEWEST_TO_COMPARE = 3
_FEWEST_TO_CORRELATE = 8
_SHORTEST_PLATEAU_GY = 5
_RESCALED = Notice(
    "rescaled",
    "The curve never exceeds 1 while the others are in %, so it was read as a fraction and multiplied by 100.",
)
_OTHER_SCALE = Notice(
    "other_scale",
    "The curve never exceeds 1% but has the others' shape. Is it a fraction? It was taken as given.",
)
_IN_CC = Notice(
    "other_scale",
    "The curve starts level at the organ's volume in cm³, while the others are relative. Is it in cm³? "
    "It was taken as given.",
)
_LEVEL_BELOW = Notice(
    "other_scale",
    "The curve starts level below the whole organ, where most others start at it. Is it in cm³? It was taken as given.",
)


@dataclass(frozen=True, eq=False)
class _Starts:
    """How each curve starts, which is the evidence for its volume unit.

    `top` is its highest volume, `at_zero` whether it has a point at 0 Gy, `level` whether it starts with a
    plateau, and `size_cc` the organ's stated volume.
    """

    top: Floats
    at_zero: Bools
    level: Bools
    size_cc: Floats

    @classmethod
    def of(cls, curves: Sequence[RawCurve]) -> "_Starts":
        rows = np.array([_start(curve) for curve in curves], dtype=float).reshape(-1, 4)
        return cls(rows[:, 0], rows[:, 1] > 0, rows[:, 2] > 0, rows[:, 3])

    def nonempty(self) -> "_Starts":
        kept = self.top > 0
        return _Starts(self.top[kept], self.at_zero[kept], self.level[kept], self.size_cc[kept])

    def near_full_scale(self, slack: float) -> Bools:
        """Whether each curve's highest volume is about 1 or 100, as a relative curve's is."""
        return np.asarray((np.abs(self.top / 100 - 1) <= slack) | (np.abs(self.top - 1) <= slack))

    @property
    def is_size(self) -> Bools:
        """Whether each curve starts at the organ's stated cm³. For an organ of about 1 or 100 cm³ that proves
        nothing.
        """
        close = np.abs(self.top - self.size_cc) <= np.where(self.at_zero, 0.005, 0.03) * self.size_cc + 0.051
        return np.asarray(
            close & ~np.where(self.at_zero, self.near_full_scale(0.005), self.near_full_scale(0.1))
        )


def _start(curve: RawCurve) -> tuple[float, bool, bool, float]:
    given = ~np.isnan(curve.dose_gy + curve.volume)
    dose, volume = curve.dose_gy[given], curve.volume[given]
    size = np.nan if curve.share_without_dose else curve.volume_cc or np.nan
    if curve.differential or not len(dose):
        return float(volume.sum()), True, False, size
    top = float(volume.max())
    level_gy = dose[volume >= 0.98 * top]
    return (
        top,
        bool(dose.min() == 0),
        bool(len(level_gy) >= 3 and np.ptp(level_gy) >= _SHORTEST_PLATEAU_GY),
        size,
    )


def with_volume_unit(stated: VolumeUnit | None, curves: Sequence[RawCurve], part: Part) -> list[RawCurve]:
    """The curves in `%`, `fraction` or `cc`. The unit goes by most of them, so one slip does not decide."""
    starts = _Starts.of(curves)
    given = starts.nonempty()
    unit, why = part.settled("volume_unit", stated)
    if unit is None:
        unit, why = _by_values(given, part) if len(given.top) else ("fraction", "every volume is zero")
    elif len(given.top) and unit in ("%", "fraction") and "volume_unit" not in part.options.insisted:
        unit, why = _tested(unit, why, given, part)
    part.understand("volume_unit", unit, why)
    part.contents.note_unit("volume as a fraction" if unit == "fraction" else f"volume in {unit}")
    if unit == "mm3":
        return [replace(curve, volume=curve.volume / 1000, volume_unit="cc") for curve in curves]
    found = [replace(curve, volume_unit=unit) for curve in curves]
    if unit == "%" and len(found) > 1:
        for k in np.flatnonzero(_are_fractions(found, starts)):
            confirmed = "volume_unit" in part.options.insisted
            volume, notice = (
                (found[k].volume, _OTHER_SCALE) if confirmed else (100 * found[k].volume, _RESCALED)
            )
            found[k] = replace(found[k], volume=volume, warnings=(*found[k].warnings, notice))
    if unit != "cc" and len(found) > 1:
        in_cc = starts.is_size & starts.level
        for k in np.flatnonzero(in_cc | _start_level_below_the_rest(found, starts)):
            found[k] = replace(found[k], warnings=(*found[k].warnings, _IN_CC if in_cc[k] else _LEVEL_BELOW))
    if unit == "%" and (dose := _fractions_from(found)) is not None:
        part.assume(
            f"At {dose:g} Gy the volumes drop to about a hundredth of those before. If they are fractions among "
            "percentages, multiply them by 100. They were taken as given.",
            "other_scale",
        )
    return found


def _most(found: Bools) -> bool:
    return bool(len(found) and found.mean() > 0.5)


def _start_at_their_size(starts: _Starts) -> bool:
    several = len(starts.top) >= _FEWEST_TO_COMPARE
    return _most(starts.is_size & (starts.at_zero | starts.level | several))


def _why_like_cc(starts: _Starts) -> str | None:
    """Why volumes that could be relative look like cm³."""
    sized = ~np.isnan(starts.size_cc)
    top, size = starts.top[sized], starts.size_cc[sized]
    within = len(top) >= _FEWEST_TO_CORRELATE and (top <= 1.01 * size + 0.051).all()
    if within and np.ptp(top) and np.ptp(size) and np.corrcoef(np.log(top), np.log(size))[0, 1] > 0.7:
        return "grow with the organ's stated volume and never exceed it"
    if len(starts.top) >= _FEWEST_TO_COMPARE and _most(starts.level & ~starts.near_full_scale(0.1)):
        return "start level at values other than the whole organ"
    return None


def _by_values(starts: _Starts, part: Part) -> tuple[VolumeUnit, str]:
    unit: VolumeUnit
    tops, at_zero = starts.top, starts.top[starts.at_zero]
    strays = max(len(tops) // 10, 1 if len(tops) > 2 else 0)
    if _start_at_their_size(starts):
        unit, why = "cc", "the curves start at the organ's stated volume"
    elif _most(np.abs(tops / starts.size_cc / 1000 - 1) < 0.03):
        unit, why = "mm3", "the curves start at 1,000 times the organ's stated cm³"
    elif len(at_zero):
        fractions, percents = (at_zero > 0.9) & (at_zero < 1.01), (at_zero > 90) & (at_zero < 101)
        unit = "cc" if not _most(fractions | percents) else "fraction" if _most(fractions) else "%"
        why = f"the volume at 0 Gy is {'neither 1 nor 100' if unit == 'cc' else 'about the whole organ'}"
    elif np.count_nonzero(tops > 1.001) <= strays:
        unit, why = "fraction", "the volumes stay within 1"
    elif np.count_nonzero(tops > 100.1) > 1 and (tops <= 1.01 * starts.size_cc).all():
        unit, why = "cc", "several volumes exceed 100, and none the organ's stated volume"
    elif np.count_nonzero(tops > 100.1) <= strays:
        unit, why = "%", "the volumes stay within 100"
    else:
        unit, why = "cc", "the volumes exceed 100"
    if unit in ("cc", "mm3"):
        name = "cm³" if unit == "cc" else "mm³"
        part.assume(f"The volume has no unit and was read as {name}: {why}. If not, set `volume_unit`.")
    elif evidence := _why_like_cc(starts):
        raise part.ambiguity(
            "volume_unit",
            "reading_contradicted",
            f"The volume has no unit. The values could be relative, but they {evidence}, as cm³ would.",
            "Put the unit in the heading, or set `volume_unit`.",
        )
    elif unit == "%" and _most(at_zero < 99):
        part.assume(
            "The volume has no unit and was read as %, though it is under 100 at 0 Gy. If it is in cm³, set "
            "`volume_unit`."
        )
    elif unit == "%" and not len(at_zero) and not starts.near_full_scale(0.005).any():
        part.assume(
            "The volume has no unit and was read as %, though no curve reaches 100. If it is in cm³, set "
            "`volume_unit`."
        )
    return unit, why


def _tested(unit: VolumeUnit, why: str, starts: _Starts, part: Part) -> tuple[VolumeUnit, str]:
    """Checks a stated relative unit against the values. Returns the unit to use, and the reason."""
    if _start_at_their_size(starts):
        raise part.ambiguity(
            "volume_unit",
            "reading_contradicted",
            f"The volume should be relative, as {why}, but the curves start at the organ's stated volume in cm³.",
            "Set `volume_unit` for this file to say which it is.",
        )
    if part.options.volume_unit:
        return unit, why
    if unit == "%" and 0.9 <= starts.top.max() <= 1.001:
        part.assume(
            "The volume is labelled % but never exceeds 1, as happens with cells formatted as percent, so "
            "it was read as a fraction. If not, set `volume_unit`."
        )
        return "fraction", "it is labelled %, but the highest volume is about 1"
    if unit == "%" and starts.top.max() < 0.9:
        part.assume(
            "The volume is labelled % and was read so, but never exceeds 1. If it is a fraction, as cells "
            "formatted as percent are, set `volume_unit`."
        )
    elif evidence := _why_like_cc(starts):
        part.assume(
            f"The volume was read as relative, as labelled, but the values {evidence}. If they are cm³, set "
            "`volume_unit`."
        )
    return unit, why


def _are_fractions(curves: Sequence[RawCurve], starts: _Starts) -> Bools:
    """Which curves look like fractions among percentages, being about a hundredth of the others.

    A spared organ's curve is told apart by being short as well as low.
    """
    small, large = (starts.top > 0) & (starts.top <= 1.001), starts.top > 10
    if not (small.any() and large.any()):
        return np.zeros(len(curves), dtype=bool)
    certain = small & starts.at_zero & (starts.top > 0.99)
    between = np.count_nonzero((starts.top > 1.001) & ~large)
    area = np.array([np.nansum(curve.volume) for curve in curves])
    alike = small & ~starts.at_zero & (100 * area > np.median(area[large]) / 4)
    return np.asarray(certain | (alike & (between < np.count_nonzero(alike))))


def _start_level_below_the_rest(curves: Sequence[RawCurve], starts: _Starts) -> Bools:
    """Among relative curves, those that stay flat at another value. One that starts at 0 Gy has its own warning."""
    at_full_scale = starts.level & starts.near_full_scale(0.02)
    if len(curves) < _FEWEST_TO_CORRELATE or not _most(at_full_scale):
        return np.zeros(len(curves), dtype=bool)
    return np.asarray(starts.level & ~starts.at_zero & ~starts.near_full_scale(0.1) & (starts.top > 10))


def _fractions_from(curves: Sequence[RawCurve]) -> float | None:
    """In a table of shared doses, the first whose volumes would continue their curves if 100 times larger."""
    dose = curves[0].dose_gy
    if len(curves) < _FEWEST_TO_CORRELATE or len(dose) > MOST_TABLE_POINTS or curves[0].differential:
        return None
    if not all(np.array_equal(curve.dose_gy, dose) for curve in curves):
        return None
    order = np.argsort(dose)
    volume = np.nan_to_num([curve.volume[order] for curve in curves])
    for k in np.flatnonzero(volume.max(axis=0)[1:] <= 1.001) + 1:
        before, scaled = volume[:, k - 1], 100 * volume[:, k]
        if np.median(before) > 5 and (scaled <= before + 0.5).all() and np.mean(scaled > 0.4 * before) > 0.7:
            return float(dose[order[k]])
    return None
