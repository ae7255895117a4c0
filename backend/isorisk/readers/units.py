"""Which unit a dose or a volume is in: by the options, else its label, else its size."""

import re
from collections.abc import Sequence

import numpy as np

from isorisk.arrays import Floats
from isorisk.dvh.units import unit_by_size
from isorisk.readers.contents import Contents
from isorisk.readers.faults import no_unit
from isorisk.readers.options import DoseUnit, VolumeUnit

_DOSE_UNIT = re.compile(r"(?<![a-z])(c?)(?:gy(?:e|rbe)?|gray)(?![a-z])", re.IGNORECASE)
_JOINED_UNIT = re.compile(
    r"(?<=[A-Za-z])(?:cGy|(?<![cC])Gy)|(?<=[a-z])(?:Pct|Perc|Frac|C[cC]\b)|(?i:(?<=dose)c?gy)"
)
_CC = re.compile(r"(?<![a-z])(?:ccm?|ml|cm(?:\^?3|[^\x00-\x7f]+|\?))(?![a-z])", re.IGNORECASE)
_PERCENT = re.compile(r"%|(?<![a-z])(?:pct|perc|percent|percentage)(?![a-z])", re.IGNORECASE)
_FRACTION = re.compile(r"(?<![a-z])(?:frac|fraction|fractional|proportion)(?![a-z])", re.IGNORECASE)


def _spaced(label: str) -> str:
    """`DoseGy` as `Dose Gy`."""
    return _JOINED_UNIT.sub(r" \g<0>", label)


def dose_unit_in(label: str) -> DoseUnit | None:
    if match := _DOSE_UNIT.search(_spaced(label)):
        return "cGy" if match[1] else "Gy"
    return "%" if _PERCENT.search(label) else None


def volume_unit_in(label: str) -> VolumeUnit | None:
    label = _spaced(label)
    if _PERCENT.search(label):
        return "%"
    if _CC.search(label):
        return "cc"
    return "fraction" if _FRACTION.search(label) else None


def without_units(label: str) -> str:
    label = _spaced(label)
    for pattern in (_DOSE_UNIT, _CC, _PERCENT, _FRACTION):
        label = pattern.sub(" ", label)
    return label


def units_per_gy(
    stated: DoseUnit | None,
    highest: float,
    contents: Contents,
    *,
    what: str = "The dose",
    reference_gy: float | None = None,
) -> float:
    """What to divide doses by. `reference_gy` is the dose that the file itself gives for 100%."""
    unit = (
        contents.options.dose_unit if stated is None or "dose_unit" in contents.options.insisted else stated
    )
    if unit is None:
        if (unit := unit_by_size(highest)) is None:
            raise no_unit(
                f"{what} has no unit and reaches {highest:g}, which could be Gy, cGy or % of the prescription. "
                "Put the unit in the heading, as in 'Dose (Gy)', or set `dose_unit`."
            )
        contents.assume(
            f"{what} has no unit and was read as {unit}, going by its size. If not, set `dose_unit`."
        )
    contents.note_unit(f"dose in {unit}")
    if unit != "%":
        return 100.0 if unit == "cGy" else 1.0
    if reference_gy is None or "reference_dose_gy" in contents.options.insisted:
        reference_gy = contents.options.reference_dose_gy
    if reference_gy is None or reference_gy <= 0:
        raise no_unit(
            f"{what} is in % and the file does not give the dose that 100% stands for. "
            "Export absolute dose, or set `reference_dose_gy`."
        )
    return 100 / reference_gy


def choose_volume_unit(
    stated: VolumeUnit | None, curves: Sequence[tuple[Floats, Floats]], contents: Contents
) -> VolumeUnit:
    """The unit of these (dose, volume) curves. It goes by most of them, so one typo does not decide."""
    unit = (
        contents.options.volume_unit
        if stated is None or "volume_unit" in contents.options.insisted
        else stated
    )
    given = [(d[~np.isnan(v)], v[~np.isnan(v)]) for d, v in curves]
    tops = np.array([v.max() for _, v in given if v.any()])
    if unit is None and len(tops):
        starts = np.array([v.max() for d, v in given if v.any() and d.min() == 0])
        unit = _volume_unit_by_size(tops, starts)
        if unit == "cc":
            contents.assume("The volume has no unit and was read as cm³. If not, set `volume_unit`.")
    elif unit == "%" and not contents.options.volume_unit and len(tops) and 0.9 <= tops.max() <= 1.001:
        unit = "fraction"
        contents.assume(
            "The volume is labelled % but never exceeds 1, as happens with cells formatted as percent, so "
            "it was read as a fraction. If not, set `volume_unit`."
        )
    unit = unit or "fraction"
    contents.note_unit("volume as a fraction" if unit == "fraction" else f"volume in {unit}")
    return unit


def _volume_unit_by_size(tops: Floats, starts: Floats) -> VolumeUnit:
    if len(starts):
        if np.mean((starts > 0.9) & (starts < 1.01)) > 0.5:
            return "fraction"
        return "%" if np.mean((starts > 90) & (starts < 101)) > 0.5 else "cc"
    strays = max(len(tops) // 10, 1 if len(tops) > 2 else 0)
    if np.count_nonzero(tops > 1.001) <= strays:
        return "fraction"
    return "%" if np.count_nonzero(tops > 100.1) <= strays else "cc"


def as_totals(curves: Sequence[tuple[Floats, Floats]]) -> list[tuple[Floats, Floats]]:
    """Each differential curve as the one cumulative point, at 0 Gy, that shows its unit."""
    return [(np.zeros(1), np.array([np.nansum(volume)])) for _, volume in curves]
