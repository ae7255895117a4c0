"""The left and the right of a paired organ as one curve, for a goal or a model on both."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from isorisk.dvh.curve import Dvh
from isorisk.dvh.structure_names import match_structure, suggested_name, words
from isorisk.dvh.tg263 import PAIRED, PART_OF, STANDARD_NAME
from isorisk.notices import InputError, Notice
from isorisk.ntcp.published.organ_matching import organ_curve

_BOTH = frozenset({"both", "total", "bilateral", "bilat", "combined"})
_PLURALS = (("s", ""), ("es", ""), ("ae", "a"), ("ies", "y"), ("i", "us"))


def closest(spelling: str, names: Sequence[str]) -> list[int]:
    """The structures of this name. Among several, only one that is spelled exactly so wins."""
    found = match_structure(spelling, names)
    exact = [k for k in found if names[k].casefold() == spelling.casefold()]
    return exact if len(exact) == 1 else found


def pair_named(organ: str) -> str | None:
    """`Lung` for `Lungs` or `Total lung`. A bare `Lung` may mean each side on its own, so it names no pair."""
    if (standard := suggested_name(organ)) and PART_OF.get(standard) in PAIRED:
        return PART_OF[standard]
    parts = words(organ)
    if "~" in organ:  # TG-263's mark for a part.
        return None
    joined = "".join(part for part in parts if part not in _BOTH)
    singulars = [joined.removesuffix(end) + own for end, own in _PLURALS if joined.endswith(end)]
    if not _BOTH.isdisjoint(parts):
        singulars.append(joined)
    return next((name for each in singulars if (name := STANDARD_NAME.get(each)) in PAIRED), None)


def combined_pairs(curves: Sequence[Dvh]) -> dict[str, Dvh | Notice]:
    """For each paired organ whose two sides are present, their combined curve or why they cannot be combined."""
    names, found = [curve.structure for curve in curves], dict[str, Dvh | Notice]()
    for organ in sorted(PAIRED):
        left, right = (closest(f"{organ}_{side}", names) for side in "LR")
        if len(left) == len(right) == 1:
            try:
                found[organ] = _combined([curves[left[0]], curves[right[0]]])
            except InputError as error:
                found[organ] = error.notice
    return found


def _combined(sides: Sequence[Dvh]) -> Dvh:
    """Both sides as one curve, weighted by volume. What either side leaves unknown stays unknown, so no goal
    passes on a guess.
    """
    both = organ_curve("one organ", sides)
    dose, volume = both.dose_gy, both.volume
    kept = np.logical_and.reduce([np.equal(*side.bounds_at(dose)) for side in sides])
    kept[1:] &= (np.diff(dose) > 0) | (np.diff(volume) < 0)
    means, tops = [side.stated_mean_gy for side in sides], [side.stated_max_gy for side in sides]
    name = " + ".join(side.structure for side in sides)
    warnings = [
        Notice("combined_by_volume", f"{name} is the two combined by volume. One side alone may fare worse."),
        *(Notice.of(text).at(side.structure) for side in sides for text in side.warnings),
    ]
    return replace(
        both,
        structure=name,
        dose_gy=dose[kept],
        volume=volume[kept],
        warnings=tuple(warnings),
        partial_course=any(side.partial_course for side in sides),
        scenario=any(side.scenario for side in sides),
        stated_mean_gy=None if None in means else both.stated_mean_gy,
        stated_max_gy=None if None in tops else max(top or 0 for top in tops),
        share_without_dose=sum(side.share_without_dose * (side.volume_cc or 0) for side in sides)
        / (both.volume_cc or 1),
    )
