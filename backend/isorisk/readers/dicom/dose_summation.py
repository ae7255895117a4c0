"""Whether a dose is the whole course, alone or added to its plan's other parts (DICOM PS3.3, C.8.8.3)."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from isorisk.notices import Notice, listed
from isorisk.readers.dicom.elements import Elements
from isorisk.readers.dicom.pairing import Catalogue, Header
from isorisk.readers.dicom.rt_plan import Part, Scheme, read_scheme

_WHOLE_COURSE = ("PLAN", "MULTI_PLAN", "PLAN_OVERVIEW")
_PARTS_OF_A_COURSE = {
    "BEAM": "one beam",
    "BEAM_SESSION": "one beam in one fraction",
    "BRACHY": "one brachytherapy setup",
    "BRACHY_SESSION": "one brachytherapy setup in one fraction",
    "CONTROL_POINT": "part of one beam",
    "FRACTION": "one fraction group",
    "FRACTION_SESSION": "one fraction",
    "RECORD": "one treatment record",
}
_LOWEST_COURSE_GY = 1.0

_VERIFICATION = Notice(
    "partial_course",
    "This is the dose of a verification plan, not of the patient's course. Export the treated plan.",
)


@dataclass(frozen=True)
class Delivery:
    """A dose, and the `others` that are to be added to it. `caution` says why they are not the course."""

    dose: Header
    others: tuple[Header, ...] = ()
    caution: Notice | None = None
    schemes: tuple[Scheme, ...] = ()
    """Of the plans that it refers to and that were sent."""

    def by_fraction_group(self) -> list[tuple[list[Header], int | None]]:
        """Its files and the count of fractions for each of several groups. Empty unless the files part them."""
        found = defaultdict(list)
        for dose in (self.dose, *self.others):
            groups = {group for group, _ in _covered(dose, self.schemes[0])}
            if len(groups) != 1:
                return []
            found[groups.pop()].append(dose)
        return [(own, self.schemes[0].fractions.get(group)) for group, own in found.items()] * (
            len(found) > 1
        )


def deliveries(doses: Sequence[Header], catalogue: Catalogue) -> list[Delivery]:
    """Groups the doses that add up to a course.

    Every dose appears once: on its own, or among the `others` of its plan's first beam or fraction group.
    """
    by_plan = defaultdict(list)
    for dose in doses:
        by_plan[dose.patient, dose.plan_uids, dose.summation, dose.dose_type].append(dose)
    totals = {key[:2] for key in by_plan if key[2] in _WHOLE_COURSE}
    found: list[Delivery] = []
    for (patient, uids, summation, _), own in by_plan.items():
        schemes = tuple(map(read_scheme, dict.fromkeys(catalogue.plans(own[0]))))
        scheme = schemes[0] if schemes and summation in ("BEAM", "FRACTION") and len(uids) == 1 else Scheme()
        covered = [_covered(dose, scheme) for dose in own]
        given = [part for parts in covered for part in parts]
        adds_up = len(own) > 1 and all(covered) and len(given) == len(scheme.parts) == len(set(given))
        if adds_up and set(given) == scheme.parts and (patient, uids) not in totals:
            found.append(Delivery(own[0], tuple(own[1:]), None, schemes))
            continue
        for dose, parts in zip(own, covered, strict=True):
            is_course = summation in _WHOLE_COURSE or (bool(parts) and parts == scheme.parts)
            caution = None if is_course else part_caution(summation, _remedy(summation, scheme, set(given)))
            found.append(Delivery(dose, (), caution, schemes))
    return sorted(found, key=lambda delivery: delivery.dose.patient)


def part_caution(summation: str, remedy: str) -> Notice:
    text = "The file does not say that this is the dose of the whole course. Check it before use."
    if part := _PARTS_OF_A_COURSE.get(summation):
        text = f"This is the dose of {part}, so it may not be the whole course. {remedy}"
    return Notice("partial_course", text)


def _remedy(summation: str, scheme: Scheme, given: set[Part]) -> str:
    if summation in ("BEAM", "FRACTION") and not scheme.parts:
        return "Add the RT Plan, which says what the course consists of, or export the plan's total dose."
    missing = {beam if summation == "BEAM" and beam else group for group, beam in scheme.parts - given}
    if missing:
        what = "beam" if summation == "BEAM" else "fraction group"
        return f"Add the dose of {what} {listed(sorted(missing))}, or export the plan's total dose."
    return "Export the plan's total dose."


def _covered(dose: Header, scheme: Scheme) -> set[Part]:
    """The parts of the plan that this dose holds. A plan with one group needs no reference to it."""
    groups = {group for group, _ in scheme.parts}
    only = next(iter(groups)) if len(groups) == 1 else None
    named = [(only if group is None else group, beams) for group, beams in dose.groups] or [(only, ())]
    if dose.summation == "FRACTION":
        return {part for part in scheme.parts if part[0] in {group for group, _ in named}}
    return {(group, beam) for group, beams in named for beam in beams if group is not None}


def size_caution(delivery: Delivery, file: Elements, max_gy: float) -> Notice | None:
    """A warning if the dose is a verification plan's, or too low to be the course.

    Some systems store one fraction's dose under a type that means the entire delivery.
    """
    if any(scheme.is_verification for scheme in delivery.schemes):
        return _VERIFICATION
    overviews = [
        o for plan in file.items("PlanOverviewSequence") for o in plan.items("PrescriptionOverviewSequence")
    ]
    stated = [overview.number("TotalPrescriptionDose") for overview in overviews]
    stated += [dose_gy for scheme in delivery.schemes for dose_gy in scheme.prescribed_gy]
    prescribed = min(filter(None, stated), default=0.0)
    if max_gy < 0.6 * prescribed:
        text = (
            f"The highest dose is {max_gy:.3g} Gy and the prescription {prescribed:.3g} Gy, so this is not the "
            "whole course. Is it one fraction? Export the plan's total dose."
        )
        return Notice("partial_course", text)
    if 0 < max_gy < _LOWEST_COURSE_GY:
        text = (
            f"The highest dose is {max_gy:.3g} Gy, which is too low for a course. Check the export's scaling."
        )
        return Notice("dose_too_low", text)
    return None
