"""Whether a dose is the whole course, alone or added to its plan's other parts (DICOM PS3.3, C.8.8.3)."""

import contextlib
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

from isorisk.notices import InputError, Notice, listed
from isorisk.readers.dicom.elements import Elements, parse
from isorisk.readers.dicom.pairing import Catalogue, Header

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

_Part = tuple[int, int | None]
"""A fraction group's number, and a beam's. None stands for a group without beams, as in brachytherapy."""


@dataclass(frozen=True)
class Delivery:
    """A dose, and the `others` that are to be added to it. `caution` says why they are not the course."""

    dose: Header
    others: tuple[Header, ...] = ()
    caution: Notice | None = None
    prescribed_gy: float | None = None


@dataclass
class _Scheme:
    parts: set[_Part] = field(default_factory=set)
    prescribed_gy: float | None = None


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
        plans = catalogue.plans(own[0]) if summation in ("BEAM", "FRACTION") and len(uids) == 1 else []
        scheme = _scheme(plans[0]) if plans else _Scheme()
        covered = [_covered(dose, scheme) for dose in own]
        given = [part for parts in covered for part in parts]
        adds_up = len(own) > 1 and all(covered) and len(given) == len(scheme.parts) == len(set(given))
        if adds_up and set(given) == scheme.parts and (patient, uids) not in totals:
            found.append(Delivery(own[0], tuple(own[1:]), None, scheme.prescribed_gy))
            continue
        for dose, parts in zip(own, covered, strict=True):
            is_course = summation in _WHOLE_COURSE or (bool(parts) and parts == scheme.parts)
            caution = None if is_course else part_caution(summation, _remedy(summation, scheme, set(given)))
            found.append(Delivery(dose, (), caution, scheme.prescribed_gy))
    return sorted(found, key=lambda delivery: delivery.dose.patient)


def part_caution(summation: str, remedy: str) -> Notice:
    text = "The file does not say that this is the dose of the whole course. Check it before use."
    if part := _PARTS_OF_A_COURSE.get(summation):
        text = f"This is the dose of {part}, so it may not be the whole course. {remedy}"
    return Notice("partial_course", text)


def _remedy(summation: str, scheme: _Scheme, given: set[_Part]) -> str:
    if summation in ("BEAM", "FRACTION") and not scheme.parts:
        return "Add the RT Plan, which says what the course consists of, or export the plan's total dose."
    missing = {beam if summation == "BEAM" and beam else group for group, beam in scheme.parts - given}
    if missing:
        what = "beam" if summation == "BEAM" else "fraction group"
        return f"Add the dose of {what} {listed(sorted(missing))}, or export the plan's total dose."
    return "Export the plan's total dose."


def _scheme(plan: Header) -> _Scheme:
    """What the plan delivers. A setup or imaging beam has no meterset beside the others'."""
    with contextlib.suppress(InputError, OSError):
        file = parse(plan.read(), through="IonBeamSequence")
        beams = [*file.items("BeamSequence"), *file.items("IonBeamSequence")]
        idle = {
            b.number("BeamNumber")
            for b in beams
            if b.code("TreatmentDeliveryType") in ("SETUP", "OPEN_PORTFILM")
        }
        parts: set[_Part] = set()
        for group in file.items("FractionGroupSequence"):
            number, used = (
                int(group.number("FractionGroupNumber") or 0),
                group.items("ReferencedBeamSequence"),
            )
            metered = [beam for beam in used if beam.number("BeamMeterset") != 0]
            own = {beam.number("ReferencedBeamNumber") for beam in metered} - idle
            parts |= {(number, int(beam or 0)) for beam in own} if used else {(number, None)}
        targets = [item.number("TargetPrescriptionDose") for item in file.items("DoseReferenceSequence")]
        return _Scheme(parts, min(filter(None, targets), default=None))
    return _Scheme()


def _covered(dose: Header, scheme: _Scheme) -> set[_Part]:
    """The parts of the plan that this dose holds. A plan with one group needs no reference to it."""
    groups = {group for group, _ in scheme.parts}
    only = next(iter(groups)) if len(groups) == 1 else None
    named = [(only if group is None else group, beams) for group, beams in dose.groups] or [(only, ())]
    if dose.summation == "FRACTION":
        return {part for part in scheme.parts if part[0] in {group for group, _ in named}}
    return {(group, beam) for group, beams in named for beam in beams if group is not None}


def size_caution(delivery: Delivery, file: Elements, max_gy: float) -> Notice | None:
    """A warning if the dose is too low to be the course.

    Some systems store one fraction's dose under a type that means the entire delivery.
    """
    overviews = [
        o for plan in file.items("PlanOverviewSequence") for o in plan.items("PrescriptionOverviewSequence")
    ]
    stated = [delivery.prescribed_gy, *(overview.number("TotalPrescriptionDose") for overview in overviews)]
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
