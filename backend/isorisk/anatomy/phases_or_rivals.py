"""Whether a patient's several doses are phases of one course, or rival plans for it."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from isorisk.anatomy.targets import target_names
from isorisk.dvh.course import Phase
from isorisk.dvh.curve import Dvh

_PHASE_WORD = re.compile(
    r"(?i)boost|(?<![a-z])(?:bst|ph[ _]?\d|phase|fase|cone[ _-]?down|sequen|seq(?![a-z])|serie[ _]?\d|reduction)"
)
_INTEGRATED = re.compile(r"(?i)(?<![a-z])sib(?![a-z])|integrated|simultan")
# A dose that is this share of the course is all of it. Phases add up to it within the second figure.
_WHOLE, _ADDS_UP = 0.9, 0.07


class Dose(NamedTuple):
    """What tells doses apart.

    Attributes:
        size_gy: The prescription, or else the median dose of the hottest target.
        frame: Equal for grids that can be added up, and None for DVHs alone.
        bundle: Equal for doses that were sent together, as in one zip.
    """

    phase: Phase
    size_gy: float | None
    frame: str | None = None
    bundle: int = 0

    @classmethod
    def of(cls, phase: Phase, curves: Sequence[Dvh], frame: str | None, bundle: int = 0) -> "Dose":
        medians = [gy for curve in target_curves(curves) if math.isfinite(gy := curve.dose_at(0.5))]
        return cls(phase, phase.prescription_gy or max(medians, default=None), frame, bundle)


class Grouping(NamedTuple):
    """The positions of the doses that make up each plan, and of those that may be phases or rivals."""

    plans: list[list[int]]
    unsure: list[int]


def target_curves(curves: Sequence[Dvh]) -> list[Dvh]:
    names = set(target_names([curve.structure for curve in curves]))
    return [curve for curve in curves if curve.structure in names]


def group_doses(
    doses: Sequence[Dose], course_gy: float | None = None, fractions: int | None = None
) -> Grouping:
    """Doses are summed only where that is plain: they add up to the whole course, or one is named as a boost."""
    parts = _short_of_the_course(doses, course_gy, fractions)
    courses, unsure = [], []
    if len(parts) > 1:
        bundles = defaultdict(list)
        for k in parts:
            bundles[doses[k].bundle].append(k)
        ways = ([parts], list(bundles.values()))
        sure = (
            way
            for way in ways
            if all(_one_course([doses[k] for k in own], course_gy, fractions) for own in way)
        )
        courses = next(sure, [])
        unsure = (
            [] if courses or not _may_be_phases([doses[k] for k in parts], course_gy, fractions) else parts
        )
    summed = {k for own in courses for k in own}
    return Grouping(sorted([*courses, *([k] for k in range(len(doses)) if k not in summed)]), unsure)


def _short_of_the_course(doses: Sequence[Dose], course_gy: float | None, fractions: int | None) -> list[int]:
    def is_short(dose: Dose) -> bool:
        if course_gy and dose.size_gy:
            return dose.size_gy < _WHOLE * course_gy
        if fractions and dose.phase.fractions:
            return dose.phase.fractions < fractions
        return dose.phase.fractions_summed is None

    return [k for k, dose in enumerate(doses) if is_short(dose)]


def _one_course(doses: Sequence[Dose], course_gy: float | None, fractions: int | None) -> bool:
    if len(doses) < 2 or len({dose.frame for dose in doses} - {None}) > 1:
        return False
    sizes_gy, counts = [dose.size_gy or 0 for dose in doses], [dose.phase.fractions or 0 for dose in doses]
    checks = []
    if course_gy and all(sizes_gy):
        checks.append(math.isclose(sum(sizes_gy), course_gy, rel_tol=_ADDS_UP))
    if fractions and all(counts):
        checks.append(sum(counts) == fractions)
    named = sum(map(_is_named_as_phase, doses))
    # Two like doses may be rival versions of one phase, whatever they add up to.
    if not _all_differ(sizes_gy if all(sizes_gy) else counts):
        return False
    return (
        all(checks) if checks else bool(named) and len(doses) == 2 and min(sizes_gy) < _WHOLE * max(sizes_gy)
    )


def _all_differ(values: Sequence[float]) -> bool:
    rising = sorted(values)
    return all(low < (1 - _ADDS_UP) * high for low, high in pairwise(rising))


def _may_be_phases(doses: Sequence[Dose], course_gy: float | None, fractions: int | None) -> bool:
    sizes_gy = [dose.size_gy for dose in doses if dose.size_gy]
    if any(map(_is_named_as_phase, doses)) or min(sizes_gy, default=0) < _WHOLE * max(sizes_gy, default=0):
        return True
    # Like doses are rivals, unless each is so small that two would fit into the course.
    counts = [dose.phase.fractions for dose in doses if dose.phase.fractions]
    if course_gy and sizes_gy:
        return 2 * max(sizes_gy) <= (1 + _ADDS_UP) * course_gy
    return bool(fractions and counts and 2 * max(counts) <= fractions)


def _is_named_as_phase(dose: Dose) -> bool:
    return bool(_PHASE_WORD.search(dose.phase.name)) and not _INTEGRATED.search(dose.phase.name)
