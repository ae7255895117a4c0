"""Turns the columns that a reader found into a valid curve, or says why they are not one."""

from dataclasses import dataclass, replace

import numpy as np

from isorisk.arrays import Floats
from isorisk.dvh.curve import Dvh
from isorisk.dvh.units import HIGHEST_DOSE_GY, LOWEST_UNLABELLED_CGY
from isorisk.notices import InputError, Notice
from isorisk.readers.contents import Contents
from isorisk.readers.faults import bad_curve, damaged
from isorisk.readers.options import VolumeUnit
from isorisk.readers.written import WrittenCurve

ROUNDING = 1e-4
"""A difference in volume fraction this small is put down to rounding."""
LARGEST_REPAIRED_RISE = 0.10

MOST_TABLE_POINTS = 101
"""A table with more doses than this lists a planning system's bins, not a few chosen points."""
_GAPS = Notice("gaps_filled", "The curve has blank cells, which were filled in along a straight line.")

_HIGHEST_USUAL_GY = 120
_NOISE = 1e-9
_LARGEST_CLOSED_TAIL = 1e-3
_AS_WRITTEN = (
    *("patient", "structure", "plan", "source", "volume", "volume_cc"),
    *("warnings", "share_without_dose", "scenario", "partial_course"),
)


@dataclass(frozen=True, eq=False)
class RawCurve:
    """A curve between reading and validation: doses in Gy, and volumes as the file gives them.

    NaN is a blank cell. `every_bin` says that the format lists every bin, where a table may list a few
    points. A differential curve gives the volume in each bin: at the bin's lower edge if `lower_edges` or if
    even bins start at 0 Gy, else at its centre. `interpret` settles `volume_unit` and `differential`.
    """

    patient: str
    structure: str
    dose_gy: Floats
    volume: Floats
    volume_unit: VolumeUnit | None = None
    plan: str = ""
    differential: bool = False
    every_bin: bool = True
    volume_cc: float | None = None
    mean_gy: float | None = None
    max_gy: float | None = None
    warnings: tuple[str, ...] = ()
    share_without_dose: float = 0.0
    scenario: bool = False
    partial_course: bool = False
    lower_edges: bool = False
    source: str = ""

    @classmethod
    def of(cls, written: WrittenCurve, units_per_gy: float | Floats) -> "RawCurve":
        scale = 1.0 if written.labels.statistics_in_gy or np.ndim(units_per_gy) else float(units_per_gy)
        return cls(
            dose_gy=written.dose / units_per_gy,
            mean_gy=written.stated_mean and written.stated_mean / scale,
            max_gy=written.stated_max and written.stated_max / scale,
            every_bin=written.whole,
            lower_edges=written.labels.lower_edges,
            **{name: getattr(written, name) for name in _AS_WRITTEN},
        )


def add_curve(contents: Contents, raw: RawCurve) -> None:
    """Add the curve to `contents`, or the reason that there is none."""
    structure = raw.structure
    given = ~(np.isnan(raw.dose_gy) | np.isnan(raw.volume))
    dose, volume = raw.dose_gy[given], raw.volume[given]
    if not len(dose) or (not volume.any() and (raw.every_bin or dose.min() == 0)):
        contents.skip(raw.patient, structure, "empty", "The structure is empty: it has no volume.")
        return

    try:
        contents.curves.append(_build(raw, dose, volume))
    except InputError as error:
        # Where rows are missing from an export, none of it can be trusted.
        if error.code == "damaged_file":
            whose = f"Patient {raw.patient}, structure" if raw.patient else "Structure"
            raise error.at(f"{whose} '{structure}'") from None
        contents.skip(raw.patient, structure, "invalid", error.notice)


def gaps_in(dose: Floats, volume: Floats) -> tuple[Notice, ...]:
    """A warning, if a dose or a volume is blank anywhere but at the end of the curve."""
    blank = np.isnan(volume)
    no_dose = (np.isnan(dose) & ~blank & (volume != 0)).any()
    no_volume = blank.any() and (dose[blank] < np.nanmax(dose[~blank], initial=0)).any()
    return (_GAPS,) if no_dose or no_volume else ()


def _build(raw: RawCurve, dose: Floats, volume: Floats) -> Dvh:
    warnings = [*raw.warnings, *gaps_in(raw.dose_gy, raw.volume)]
    dose, volume = _in_dose_order(dose, volume)
    step = float(np.median(np.diff(dose))) if len(dose) > 1 else 0.0
    _check_last_dose(dose, volume, raw.every_bin)
    if raw.differential and _GAPS in warnings:
        raise bad_curve(
            "A bin of this differential curve has a blank cell. Fill it in, with 0 if it is empty."
        )
    if raw.differential:
        dose, volume = _accumulate(dose, volume, raw.lower_edges)
    elif volume[0] < (1 - LARGEST_REPAIRED_RISE) * volume.max() and raw.volume_unit == "cc":
        # Dividing by a first volume that is not the whole structure would hide how the curve rises.
        never_rising(dose, volume / volume.max(), warnings)
    elif not volume.any() and not (raw.mean_gy and raw.mean_gy < dose[0]):
        text = f"Every volume is 0, so no dose reaches {dose[0]:g} Gy. Is the curve missing?"
        warnings.append(Notice("zero_dose", text, figures=[f"under {dose[0]:g} Gy"]))
    fraction, volume_cc = _as_fraction(raw, dose, volume, step)
    _check_start(raw, dose, fraction, step)
    warnings += _total_warnings(raw, float(volume[0]), volume_cc)
    fraction = never_rising(dose, fraction, warnings)
    fraction[fraction < (_NOISE if raw.every_bin else 0)] = 0
    if dose[0] > 0:
        dose, fraction = np.insert(dose, 0, 0.0), np.insert(fraction, 0, 1.0)
    if fraction[-1] > 0:
        dose, fraction = _close_tail(raw, dose, fraction, step, warnings)
    curve = Dvh(raw.patient, raw.structure, dose, fraction, volume_cc, raw.plan, raw.source)
    warnings += _plausibility_warnings(
        curve, raw, step if raw.every_bin else float(np.diff(dose).max(initial=0))
    )
    if not raw.every_bin:
        curve = replace(curve, stated_mean_gy=raw.mean_gy, stated_max_gy=raw.max_gy)
    return replace(
        curve,
        warnings=tuple(warnings),
        share_without_dose=raw.share_without_dose,
        scenario=raw.scenario,
        partial_course=raw.partial_course,
    )


def _in_dose_order(dose: Floats, volume: Floats) -> tuple[Floats, Floats]:
    if dose.min() < 0 or dose.max() > HIGHEST_DOSE_GY:
        worst = dose.min() if dose.min() < 0 else dose.max()
        raise bad_curve(f"The curve has an impossible dose, {worst:g} Gy. Correct it.")
    if volume.min() < -ROUNDING * volume.max() or volume.max() > 1e12:
        worst = volume.min() if volume.min() < 0 else volume.max()
        raise bad_curve(f"The curve has an impossible volume, {worst:g}. Leave an unknown value blank.")
    # Rounding makes 5000 cGy and 50 Gy the same dose, whatever division led there.
    dose = np.round(dose, 9)
    if (np.diff(dose) <= 0).any():
        order = np.lexsort((-volume, dose))
        dose, volume = dose[order], volume[order]
    return dose, np.maximum(volume, 0)


def _check_last_dose(dose: Floats, volume: Floats, every_bin: bool) -> None:
    """Refuses a last dose far past the rest, as a slipped decimal point gives.

    Even a little volume out there would move the mean dose.
    """
    negligible = 1e-3 * volume.max() if every_bin else 0
    if len(dose) < 5 or dose[-1] < 3 * dose[-2] or volume[-2:].max() <= negligible:
        return
    steps = np.diff(dose)
    usual = float(np.median(steps))
    even = steps[:-1].max() <= 2.01 * usual
    if steps[-1] > 10 * usual and dose[-2] > 0 and (dose[-1] > _HIGHEST_USUAL_GY or (even and len(dose) > 8)):
        raise bad_curve(
            f"One dose, {dose[-1]:g} Gy, lies far beyond the others, which end at {dose[-2]:g} Gy. "
            "Is it mistyped, or in another unit? Correct it."
        )


def bin_edges(centres: Floats) -> Floats:
    if len(centres) == 1:
        return np.array([centres[0], centres[0]])
    middles = (centres[:-1] + centres[1:]) / 2
    return np.concatenate(([2 * centres[0] - middles[0]], middles, [2 * centres[-1] - middles[-1]]))


def _accumulate(dose: Floats, volume: Floats, lower_edges: bool) -> tuple[Floats, Floats]:
    """Turns a differential curve into a cumulative one. Each sum from the top belongs at its bin's lower edge."""
    total = np.append(np.cumsum(volume[::-1])[::-1], 0.0)
    if len(dose) > 1 and (
        lower_edges or (len(dose) > 2 and dose[0] == 0 and np.isclose(dose[2], 2 * dose[1]))
    ):
        return np.append(dose, 2 * dose[-1] - dose[-2]), total
    return np.round(np.maximum(bin_edges(dose), 0), 9), total


def _total_warnings(raw: RawCurve, first: float, volume_cc: float | None) -> list[Notice]:
    """Warns if the total that the curve was divided by is not the structure's full volume."""
    if raw.share_without_dose:
        return []
    if raw.differential and raw.volume_unit != "cc":
        share = first / 100 if raw.volume_unit == "%" else first
        text = f"The bins add up to {share:.1%} of the structure, and were scaled to 100%. Are some missing?"
        return [Notice("bins_incomplete", text)] if abs(share - 1) > 0.03 else []
    if raw.volume_cc and volume_cc and abs(volume_cc - raw.volume_cc) > 0.1 * raw.volume_cc + 0.1:
        text = f"The curve covers {volume_cc:.4g} cm³, but the stated volume is {raw.volume_cc:.4g} cm³."
        return [Notice("volumes_disagree", f"{text} Is the curve in another unit?")]
    return []


def _as_fraction(raw: RawCurve, dose: Floats, volume: Floats, step: float) -> tuple[Floats, float | None]:
    stated_cc = raw.volume_cc if raw.volume_cc and raw.volume_cc > 0 else None
    first = float(volume[0])
    if raw.volume_unit != "cc" and not raw.differential:
        fraction = volume / 100 if raw.volume_unit == "%" else volume
        if fraction.max() > 1.01:
            raise bad_curve(
                f"The volume reaches {fraction.max():.1%} of the structure. Is it in another unit? "
                "Correct the value, or set `volume_unit`."
            )
        return np.minimum(fraction, 1.0), stated_cc
    if raw.volume_unit != "cc":
        return volume / first, stated_cc
    # A header's volume is rounded, so the first row is the better total wherever it is the whole structure.
    from_start = dose[0] <= (1.5 * step if raw.every_bin else 0)
    agrees = stated_cc is not None and abs(first - stated_cc) <= 0.051 + 0.005 * stated_cc
    if raw.differential and stated_cc and first < 0.9 * stated_cc - 0.051:
        raise bad_curve(
            f"The bins add up to {first:.4g} cm³ of the structure's {stated_cc:g} cm³, so some are missing. "
            "Export the file again."
        )
    if first > 0 and (from_start or raw.differential or (agrees and raw.every_bin)):
        return volume / first, first
    if stated_cc is None and raw.every_bin and len(volume) > 1 and volume[1] == first:
        return volume / first, first
    if stated_cc is None or volume.max() > 1.01 * stated_cc + 0.051:
        raise bad_curve(
            "The volume is in cm³, and the structure's total volume is missing or smaller than the curve. "
            "Give the volume at 0 Gy or a 'Volume (cc)' column, or set `volume_unit`."
        )
    return np.minimum(volume / stated_cc, 1.0), stated_cc


def _check_start(raw: RawCurve, dose: Floats, fraction: Floats, step: float) -> None:
    if raw.every_bin and dose[0] > 2.5 * step and fraction[0] < 0.9:
        raise damaged(
            f"the curve starts at {dose[0]:.4g} Gy with {100 * fraction[0]:.3g}% of the volume, so its "
            "low-dose rows are missing. The file is truncated. Export it again."
        )
    if not raw.every_bin and dose[0] == 0 and fraction.max() <= 0.0101:
        raise bad_curve(
            f"Only {fraction[0]:.2%} of the structure receives at least 0 Gy. Is this curve in fractions "
            "while the others are in %? Use one unit throughout."
        )
    if len(dose) < 2:
        raise bad_curve("The curve has a single point. Give the volume at several doses.")


def never_rising(dose: Floats, fraction: Floats, warnings: list[str]) -> Floats:
    """The running minimum of a curve that rises a little. Raises InputError for one that rises a lot."""
    lowest = np.fmin.accumulate(fraction)
    rise = np.nan_to_num(fraction - lowest)
    worst = int(rise.argmax())
    by, at = f"{100 * rise[worst]:.{2 + (rise[worst] > 0.99)}g} percentage points", f"{dose[worst]:.4g} Gy"
    where = f"The curve rises by {by} at {at}"
    if rise[worst] > LARGEST_REPAIRED_RISE:
        raise bad_curve(
            f"{where}, which a cumulative DVH cannot. Correct the value; or, if this is a differential DVH, "
            "set `histogram` to 'differential'."
        )
    if rise[worst] > ROUNDING:
        warnings.append(
            Notice("rises", f"{where}. It was held at its lowest earlier volume.", figures=[by, at])
        )
    return np.where(np.isnan(fraction), np.nan, lowest)


def _close_tail(
    raw: RawCurve, dose: Floats, fraction: Floats, step: float, warnings: list[str]
) -> tuple[Floats, Floats]:
    """End the curve at its last dose if the file shows that next to nothing lies beyond."""
    left = float(fraction[-1])
    at, share = f"{dose[-1]:.4g} Gy", f"{100 * left:.3g}%"
    where = f"The curve stops at {at} with {share} of the volume left"
    last_bin = raw.max_gy is not None and raw.max_gy <= dose[-1] * 1.001 + step
    if not (raw.every_bin and (last_bin or left <= _LARGEST_CLOSED_TAIL)):
        text = f"{where}. Its tail is unknown, and its mean dose is a lower bound."
        warnings.append(Notice("cut_short", text, figures=[at, share]))
        return dose, fraction
    if not last_bin and left > ROUNDING:
        warnings.append(Notice("tail_closed", f"{where}, which was taken as its end."))
    return np.append(dose, dose[-1]), np.append(fraction, 0.0)


def _plausibility_warnings(curve: Dvh, raw: RawCurve, step: float) -> list[str]:
    """Warns of an implausible mean dose, a start below 100%, or a mean that differs from the stated one."""
    notices: list[str] = []
    mean, stated_mean_gy, share_without_dose = curve.mean_gy, raw.mean_gy, raw.share_without_dose
    if mean > LOWEST_UNLABELLED_CGY / 2:
        notices.append(Notice("dose_too_high", f"The mean dose is {mean:,.0f} Gy. Is the dose in cGy?"))
    if curve.volume[0] < (0.99 - share_without_dose if raw.every_bin else 0.95):
        text = f"The curve starts at {curve.volume[0]:.1%} of the volume, and was taken as given."
        notices.append(Notice("starts_low", text))
    if stated_mean_gy is None or (curve.cut_short and stated_mean_gy > mean):
        return notices
    if abs(stated_mean_gy - mean) > 0.02 * mean + 0.05 + step / 2:
        low, high = sorted((stated_mean_gy, mean))
        guess = "Are Gy and cGy mixed up?" if 50 * low < high < 200 * low else "Was the file edited?"
        stated, found = f"{stated_mean_gy:.4g} Gy", f"{mean:.4g} Gy"
        text = f"The stated mean dose, {stated}, disagrees with the curve's, {found}. {guess}"
        notices.append(Notice("mean_disagrees", text, figures=[stated, found]))
    return notices
