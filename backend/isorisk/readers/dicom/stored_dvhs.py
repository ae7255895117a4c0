"""The DVHs that a planning system stored in an RT Dose file (DICOM PS3.3, C.8.8.4)."""

import contextlib

import numpy as np

from isorisk.arrays import Floats
from isorisk.dvh.curve import Dvh
from isorisk.dvh.units import HIGHEST_DOSE_GY
from isorisk.notices import InputError, Notice
from isorisk.readers.dicom.dose_grid import GY_PER_UNIT, gy_per_relative
from isorisk.readers.dicom.elements import Elements
from isorisk.readers.faults import bad_dvh

_ROUNDING = 1e-3
"""Of the whole volume: the most that a stored curve may rise, dip below zero or leave in its last bin."""
RELATIVE = Notice("relative_dose", "The dose is relative, and was scaled by the file's normalisation dose.")


def stored_items(dose: Elements) -> dict[float | None, list[Elements]]:
    """The stored DVHs by ROI number. The DVH of a union or difference of ROIs is filed under None."""
    items: dict[float | None, list[Elements]] = {}
    for item in dose.items("DVHSequence"):
        rois = item.items("DVHReferencedROISequence")
        single = len(rois) == 1 and rois[0].code("DVHROIContributionType") != "EXCLUDED"
        items.setdefault(rois[0].number("ReferencedROINumber") if single else None, []).append(item)
    return items


def relative_scale(dose: Elements) -> float | None:
    """The Gy in one unit of this file's relative DVHs, going by the highest dose that any of them reaches."""
    highest = 0.0
    for item in dose.items("DVHSequence"):
        if item.code("DoseUnits") == "RELATIVE":
            with contextlib.suppress(InputError):
                edges, volumes = _bins(item, 1.0)
                highest = max(highest, float(edges[1:][volumes > 0].max(initial=0)))
    return gy_per_relative(dose, highest) if highest else None


def read_stored(item: Elements, structure: str, relative_gy: float | None = None) -> Dvh:
    """The item as a cumulative curve, each volume at the lower edge of its bin."""
    kind, volume_units = item.code("DVHType"), item.code("DVHVolumeUnits")
    if kind not in ("CUMULATIVE", "DIFFERENTIAL") or volume_units not in ("CM3", "PERCENT"):
        raise bad_dvh("Its stored DVH is not a cumulative or differential one in cm³ or %.")
    relative = item.code("DoseUnits") == "RELATIVE"
    gy_per_unit = relative_gy if relative else GY_PER_UNIT.get(item.code("DoseUnits"))
    if gy_per_unit is None or item.code("DoseType") == "ERROR":
        raise bad_dvh("Its stored DVH is not in absolute dose.")
    dose_gy, volumes = _bins(item, gy_per_unit)
    if kind == "DIFFERENTIAL":
        volumes = np.cumsum(volumes[::-1])[::-1]
    total = float(volumes[0])
    if total < 1e-9:
        raise bad_dvh("Its stored DVH has no volume.")
    volume = np.minimum.accumulate(np.maximum(volumes / total, 0))
    if np.abs(volume - volumes / total).max() > _ROUNDING:
        raise bad_dvh("Its stored DVH rises or holds negative volumes.")
    if volume_units == "PERCENT" and abs(total - 100) > 1:
        raise bad_dvh(f"Its stored DVH covers {total:.3g}% of it, not 100%.")
    warnings: list[str] = [RELATIVE] if relative else []
    stated_max = (item.number("DVHMaximumDose") or np.inf) * gy_per_unit
    if kind == "DIFFERENTIAL" or volume[-1] <= _ROUNDING or stated_max <= dose_gy[-1] * (1 + _ROUNDING):
        volume = np.append(volume, 0.0)
        warnings += _mean_check(item, dose_gy, volume, gy_per_unit)
    else:
        text = (
            f"Its stored DVH stops at {dose_gy[-2]:.4g} Gy with {volume[-1]:.1%} of the volume left, "
            "so its mean dose is a lower bound."
        )
        warnings.append(Notice("stored_dvh_cut_short", text))
    end = min(np.count_nonzero(volume) + 1, len(volume))
    volume_cc = total if volume_units == "CM3" else None
    return Dvh("", structure, dose_gy[:end], volume[:end], volume_cc, warnings=tuple(warnings))


def _bins(item: Elements, gy_per_unit: float) -> tuple[Floats, Floats]:
    """Bin edges, and one volume fewer. The length of the data is trusted over the stated number of bins."""
    data = item.numbers("DVHData")
    scaling = item.number("DVHDoseScaling")
    edges = np.append(0.0, np.cumsum(data[::2])) * gy_per_unit * (1.0 if scaling is None else scaling)
    widths = np.diff(edges)
    if len(data) % 2 or not 0 < edges[-1] < HIGHEST_DOSE_GY or (widths < 0).any():
        raise bad_dvh("Its stored DVH is damaged.")
    volumes = data[1::2]
    if item.code("DVHType") == "DIFFERENTIAL":
        # A bin without width holds volume at exactly its dose, which is where the next bin starts.
        home = np.minimum(np.cumsum(widths > 0) - (widths > 0), np.count_nonzero(widths) - 1)
        return np.unique(edges), np.bincount(home, volumes).astype(float)
    distinct, first = np.unique(edges, return_index=True)
    return distinct, volumes[first[:-1]]


def _mean_check(item: Elements, dose_gy: Floats, volume: Floats, gy_per_unit: float) -> list[str]:
    stated = (item.number("DVHMeanDose") or 0) * gy_per_unit
    mean = float(np.trapezoid(volume, dose_gy))
    slack = 0.02 * mean + float(np.median(np.diff(dose_gy)))
    # Some systems state the statistics in % of the prescription; then the maximum is off by the same factor.
    factor = (item.number("DVHMaximumDose") or 0) * gy_per_unit / dose_gy[np.count_nonzero(volume)]
    if stated <= 0 or abs(stated - mean) <= slack or abs(stated - factor * mean) <= factor * slack:
        return []
    text = f"The file states a mean of {stated:.4g} Gy but its curve gives {mean:.4g} Gy. Check the export."
    return [Notice("stored_mean_disagrees", text)]
