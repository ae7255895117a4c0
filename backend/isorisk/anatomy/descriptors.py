"""Sums up where one organ lies as a few numbers, from which its DVH can be predicted.

Most describe a stand-in dose that falls off exponentially from the hottest near target, and faster beyond the targets'
last slice, where no beam passes. It is taken at a short, a middle and a long range. Cohorts and DVH models store
these numbers, so a change here needs a new format for both.
"""

import numpy as np

from isorisk.anatomy.distances import BIN_SHARES, Anatomy, Distances, dose_levels_gy
from isorisk.arrays import Floats

_RANGES_MM = (5, 15, 50)
_OUT_OF_FIELD_MM = 8
_HOTTEST_SHARES = (0.9, 0.5, 0.1, 0.01)

NAMES = (
    "prescription_gy",
    "log_volume_cc",
    "log_target_cc",
    "mean_target_dose",
    "overlap_dose",
    "in_field",
    "near_field",
    *(
        f"{what} at {mm} mm"
        for mm in _RANGES_MM
        for what in ("mean", *(f"D{x:.0%}" for x in _HOTTEST_SHARES))
    ),
)
"""Every dose but the first is a share of the highest prescription, which the first gives."""

_FOR_REPLANNING = [
    NAMES.index(name) for name in ("overlap_dose", *(f"mean at {mm} mm" for mm in _RANGES_MM), "D1% at 15 mm")
]
_SIZES = [NAMES.index(name) for name in ("log_volume_cc", "log_target_cc")]


def describe_organ(anatomy: Anatomy, organ: Distances) -> Floats | None:
    """The numbers in `NAMES` for one structure of an anatomy, or None if no target has a dose."""
    if not (levels_gy := dose_levels_gy(anatomy)):
        return None
    used = [k for k, target in enumerate(anatomy.targets) if target.dose_gy]
    level = np.array([anatomy.targets[k].dose_gy for k in used]) / levels_gy[-1]
    surface_mm, beyond_mm = organ.surface_mm[:, used], organ.beyond_mm[:, used].min(axis=1)
    in_field = np.exp(-np.maximum(beyond_mm, 0) / _OUT_OF_FIELD_MM)
    target_cc, target_level = _treated_volume(anatomy, used, level)
    values = [levels_gy[-1], np.log(organ.volume_cc), np.log(target_cc), target_level]
    values += [
        BIN_SHARES @ each for each in ((level * (surface_mm <= 0)).max(axis=1), beyond_mm <= 0, in_field)
    ]
    for range_mm in _RANGES_MM:
        dose = in_field * (level * np.exp(-np.maximum(surface_mm, 0) / range_mm)).max(axis=1)
        hottest_first = np.argsort(-dose)
        at_least = np.cumsum(BIN_SHARES[hottest_first])
        values += [BIN_SHARES @ dose, *np.interp(_HOTTEST_SHARES, at_least, dose[hottest_first])]
    return np.array(values, dtype=float)


def for_replanning(descriptors: Floats) -> Floats:
    """Patients x the few descriptors that a cohort of a hundred can support, with doses in Gy."""
    return np.column_stack([descriptors[:, _FOR_REPLANNING] * descriptors[:, :1], descriptors[:, _SIZES]])


def _treated_volume(anatomy: Anatomy, used: list[int], level: Floats) -> tuple[float, float]:
    """The volume of the targets together, and its mean dose level. Where targets overlap, the part counts once."""
    volume_cc = dose = 0.0
    for place, k in enumerate(used):
        own = anatomy.structures[anatomy.targets[k].name]
        inside = own.surface_mm[:, used] <= 0
        inside[:, place] = True
        part_cc = own.volume_cc * BIN_SHARES / inside.sum(axis=1)
        volume_cc, dose = volume_cc + part_cc.sum(), dose + part_cc @ (level * inside).max(axis=1)
    return volume_cc, dose / volume_cc
