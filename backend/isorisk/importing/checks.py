"""Checks that compare patients, and guess the mistake behind what stands out."""

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import cast

import numpy as np

from isorisk.arrays import Bools, Floats
from isorisk.cohort.cohort import OrganCurves
from isorisk.cohort.grid import usual_reach
from isorisk.cohort.matrices import CUT_SHORT
from isorisk.dvh.curve import Dvh
from isorisk.dvh.units import HIGHEST_UNLABELLED_GY, LOWEST_UNLABELLED_CGY
from isorisk.importing.findings import Findings
from isorisk.importing.review import FindingKind
from isorisk.notices import Notice

_FEWEST_TO_COMPARE = 8
_NO_DOSE_GY = 1e-4
_LOWEST_COURSE_GY = 3.0
# Readers' warnings that have a kind of finding named after their code. Their `figures` stand beside each patient.
_GATHERED: dict[FindingKind, str] = {
    "cut_short": CUT_SHORT,
    "rises": "The curve rises, which a cumulative DVH cannot, and was held at its lowest earlier volume.",
    "zero_dose": "The organ has no dose, or none that the table's points show. Is the plan the right one? Kept.",
    "mean_disagrees": "The stated mean dose disagrees with the curve's. Was the file edited, or is a unit wrong?",
}
_ABOUT_SCALE = partial(Notice, options=["dose_scale"])


def check_dose_scale(
    chosen: Mapping[str, dict[str, Dvh]], scales: Mapping[str, float], findings: Findings
) -> dict[str, dict[str, Dvh]]:
    """Applies the physicist's corrections, then leaves out patients whose dose looks like cGy read as Gy.

    One such patient would stretch the whole cohort's dose axis. A dose that is too low may be real, and stays.
    """
    chosen = {
        p: {o: _scaled(c, scales[p]) for o, c in own.items()} if p in scales else own
        for p, own in chosen.items()
    }
    for patient in scales.keys() & chosen.keys():
        if scales[patient] != 1:
            findings.note(
                "dose_scale", f"Doses were multiplied by {scales[patient]:g}, by your choice.", [patient]
            )
    levels = {patient: max(map(_near_maximum, own.values())) for patient, own in chosen.items()}
    plausible = [level for level in levels.values() if level < LOWEST_UNLABELLED_CGY]
    usual = _usual_level(np.array(plausible))
    _note_all_low({p: level for p, level in levels.items() if p not in scales}, usual, findings)
    # A wrong unit gives a cluster at a hundredth of the usual dose, with a gap above it. An organ that is
    # sometimes outside the field leaves no gap.
    cluster, between = np.histogram(plausible, [usual / 200, usual / 50, usual / 5])[0]
    no_gap = between >= max(cluster / 2, _FEWEST_TO_COMPARE)
    for patient, level in levels.items():
        if patient in scales:
            continue
        if level >= LOWEST_UNLABELLED_CGY or (level > 200 and level > 30 * usual):
            message = (
                "The dose is about 100 times too high. Is it in cGy? Left out until you correct the unit, or "
                "set the patient's dose_scale to 0.01 (or to 1, if the dose is right)."
            )
            findings.note(
                "dose_scale", _ABOUT_SCALE("dose_too_high", message), [patient], detail=f"{level:,.0f} Gy"
            )
            del chosen[patient]
        elif no_gap and level < usual / 50:
            message = (
                f"The dose is far below the usual {usual:.3g} Gy, but others lie in between, as when an organ is "
                "outside the field. Kept."
            )
            findings.note("low_dose", message, [patient])
        elif len(levels) > 2 and level < usual / 50:
            message = (
                f"The dose is about 100 times lower than the usual {usual:.3g} Gy, or lower still. Was Gy read "
                "as cGy, or is this one fraction? Kept; set the patient's dose_scale if it is wrong."
            )
            findings.note(
                "dose_scale", _ABOUT_SCALE("dose_too_low", message), [patient], detail=f"{level:.2g} Gy"
            )
    return chosen


def _usual_level(levels: Floats) -> float:
    """The median; or that of the higher of two clusters a hundredfold apart, since no course is as low as the other."""
    low, high = levels[levels < _LOWEST_COURSE_GY / 2], levels[levels > 20]
    apart = len(low) and len(high) > 1 and len(low) + len(high) == len(levels)
    if apart and 70 * np.median(low) < np.median(high) < 140 * np.median(low):
        return float(np.median(high))
    return float(np.median(levels)) if len(levels) else 0.0


def _note_all_low(levels: Mapping[str, float], usual: float, findings: Findings) -> None:
    """Where every dose is wrong alike, no patient stands out."""
    if len(levels) >= _FEWEST_TO_COMPARE and max(usual, *levels.values()) < _LOWEST_COURSE_GY:
        message = (
            f"No organ gets much over {max(levels.values()):.2g} Gy. Was Gy read as cGy, or is this one fraction or a "
            "relative dose? Kept; correct the unit, or set dose_scale, if it is wrong."
        )
        findings.note("dose_scale", _ABOUT_SCALE("dose_too_low", message), list(levels))


def _near_maximum(curve: Dvh) -> float:
    """About D5%, since the maximum beside a brachytherapy source can be anything."""
    return float(curve.dose_gy[min(int(np.count_nonzero(curve.volume > 0.05)), len(curve.dose_gy) - 1)])


def _scaled(curve: Dvh, factor: float) -> Dvh:
    mean, highest = (None if v is None else v * factor for v in (curve.stated_mean_gy, curve.stated_max_gy))
    warnings = tuple(warning for warning in curve.warnings if Notice.of(warning).code != "dose_too_high")
    dose = np.round(curve.dose_gy * factor, 9)
    return replace(
        curve,
        dose_gy=dose,
        stated_mean_gy=mean,
        stated_max_gy=highest,
        warnings=warnings,
        composition=curve.composition if factor == 1 else None,
    )


def report_curve_warnings(organ: str, curves: Mapping[str, Dvh], findings: Findings) -> None:
    """The readers' warnings, with those that differ only in their numbers gathered into one."""
    first: dict[str, str] = {}
    for patient, curve in curves.items():
        for warning in map(Notice.of, curve.warnings):
            if kind := next((kind for kind in _GATHERED if kind == warning.code), None):
                figures = cast("list[str]", warning.fields.get("figures", []))
                findings.note(kind, _GATHERED[kind], [patient], organ, ", ".join(figures))
            else:
                example = first.setdefault(re.sub(r"[\d.,e+-]{0,40}\d", "", warning), warning)
                numbers = (
                    ", ".join(re.findall(r"\d[\d.]{0,40}(?:%| Gy)", warning)) if warning != example else ""
                )
                findings.note("curve_warning", example, [patient], organ, numbers)


def check_organ(organ: str, curves: OrganCurves, findings: Findings) -> None:
    patients = np.array(curves.patients, dtype=object)
    no_dose = curves.mean_gy < _NO_DOSE_GY
    findings.note("zero_dose", _GATHERED["zero_dose"], patients[no_dose], organ)
    _note_wild_doses(organ, curves, findings)
    for far, values, what, unit, doubt in (
        (_far_out(curves.mean_gy, 10.0) & ~no_dose, curves.mean_gy, "mean dose", "Gy", "plan"),
        (_far_out(np.log(curves.volume_cc), np.log(3)), curves.volume_cc, "volume", "cm³", "structure"),
    ):
        if far.any():
            usual = f"{np.nanmedian(values):.3g} {unit}"
            message = f"The {what} is far from the usual {usual}. Is it the right {doubt}? Kept."
            for patient, value in zip(patients[far], values[far], strict=True):
                findings.note("outlier", message, [patient], organ, f"{value:.3g} {unit}")
    copies = defaultdict(list)
    # Curves with few points between all and nothing can agree by chance.
    for k in np.flatnonzero(((curves.volume > 0) & (curves.volume < 1)).sum(axis=1) >= 5):
        copies[curves.volume[k].tobytes()].append(patients[k])
    for same in copies.values():
        message = "Different patients have the same curve. Was one plan exported twice? Kept."
        findings.note("same_curve", message, same[1:], organ, f"as {same[0]}")


def _note_wild_doses(organ: str, curves: OrganCurves, findings: Findings) -> None:
    """A hot tail on too little volume to move the mean, which still stretches the organ's dose axis."""
    reach = np.fmax(curves.max_gy, np.where(curves.volume > 0, curves.dose_gy, 0).max(axis=1))
    if len(reach) < 3:
        return
    usual = min(usual_reach(reach), float(np.sort(reach)[-2]))
    message = (
        f"The highest dose is far above the others', which end by {usual:.3g} Gy. Is one dose mistyped? Kept."
    )
    for k in np.flatnonzero(reach > max(2 * usual, HIGHEST_UNLABELLED_GY)):
        findings.note(
            "outlier", Notice("wild_dose", message), [curves.patients[k]], organ, f"{reach[k]:.4g} Gy"
        )


def _far_out(values: Floats, least: float) -> Bools:
    """Over 5 robust standard deviations from the median, and at least `least` from it."""
    known = values[~np.isnan(values)]
    if len(known) < _FEWEST_TO_COMPARE:
        return np.zeros(len(values), dtype=bool)
    low, middle, high = np.quantile(known, [0.25, 0.5, 0.75])
    far: Bools = np.abs(values - middle) > max(5 * (high - low) / 1.349, least)
    return far
