"""What an RT Plan or RT Ion Plan says of the course (DICOM PS3.3, C.8.8.10 and C.8.8.13)."""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

from isorisk.dvh.course import Phase
from isorisk.notices import InputError
from isorisk.readers.dicom.elements import Elements, parse
from isorisk.readers.dicom.pairing import Header

_MOST_FRACTIONS, _HIGHEST_GY = 200, 250

Part: TypeAlias = tuple[int, int | None]
"""A fraction group's number, and a beam's. None stands for a group without beams, as in brachytherapy."""


@dataclass(frozen=True)
class Scheme:
    """What a plan delivers. `fractions` is by fraction group, and `prescribed_gy` has each target's dose."""

    parts: frozenset[Part] = frozenset()
    fractions: dict[int, int | None] = field(default_factory=dict)
    prescribed_gy: tuple[float, ...] = ()
    is_verification: bool = False


def read_scheme(plan: Header) -> Scheme:
    """A plan that cannot be read says nothing. A setup or imaging beam has no meterset beside the others'."""
    with contextlib.suppress(InputError, OSError):
        file = parse(plan.read(), through="IonBeamSequence")
        beams = [*file.items("BeamSequence"), *file.items("IonBeamSequence")]
        idle = {
            b.number("BeamNumber")
            for b in beams
            if b.code("TreatmentDeliveryType") in ("SETUP", "OPEN_PORTFILM")
        }
        parts: set[Part] = set()
        fractions = {}
        for group in file.items("FractionGroupSequence"):
            number = int(group.number("FractionGroupNumber") or 0)
            used = group.items("ReferencedBeamSequence")
            own = {b.number("ReferencedBeamNumber") for b in used if b.number("BeamMeterset") != 0} - idle
            parts |= {(number, int(beam or 0)) for beam in own} if used else {(number, None)}
            if own or not used:
                fractions[number] = _count(group.number("NumberOfFractionsPlanned"))
        targets = [
            item.number("TargetPrescriptionDose")
            for item in file.items("DoseReferenceSequence")
            if item.code("DoseReferenceType") != "ORGAN_AT_RISK"
        ]
        prescribed_gy = tuple(gy for gy in targets if gy and 0 < gy <= _HIGHEST_GY)
        return Scheme(frozenset(parts), fractions, prescribed_gy, file.code("PlanIntent") == "VERIFICATION")
    return Scheme()


def _count(number: float | None) -> int | None:
    return int(number) if number and 1 <= number <= _MOST_FRACTIONS else None


def stated_phase(dose: Header, file: Elements, schemes: Sequence[Scheme], label: str) -> Phase:
    """What a dose file and the `schemes` of those of its plans that were sent say of it."""
    phase = Phase().with_scale_in(f"{file.text('DoseComment')} {file.text('SeriesDescription')}", "rt_dose")
    phase = phase.with_scale_in(label, "rt_plan")
    is_sum = dose.summation == "MULTI_PLAN" and len(dose.plan_uids) != 1
    if not schemes or len(schemes) < len(set(dose.plan_uids)):
        return phase.told("rt_dose", fractions_summed=[] if is_sum else None)
    counts = [count for scheme in schemes for count in scheme.fractions.values()]
    known = [] if None in counts else [count for count in counts if count]
    tops_gy = [max(scheme.prescribed_gy, default=0) for scheme in schemes]
    return phase.told(
        "rt_plan",
        fractions=sum(known) or None,
        prescription_gy=sum(tops_gy) if all(tops_gy) else None,
        fractions_summed=known if len(counts) > 1 or len(schemes) > 1 else None,
    )
