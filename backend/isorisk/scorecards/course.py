"""A plan's course as the files, the planner and the protocol give it, and the doubts where they disagree."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

from isorisk.anatomy.phases_or_rivals import target_curves
from isorisk.anatomy.targets import dose_in_name
from isorisk.dvh.course import Origin, Phase, total_of
from isorisk.dvh.curve import Dvh
from isorisk.dvh.structure_names import match_structure
from isorisk.limits.goal import Protocol
from isorisk.notices import Notice
from isorisk.scorecards.doses import PatientDose

Source: TypeAlias = Origin | Literal["protocol"]

PHASES_OR_RIVALS = Notice(
    "phases_or_rivals",
    "These doses may be phases of one course, which must be summed, or rival plans. Say which.",
)
ABOUT_THE_PROTOCOL = ("fractions_differ", "prescription_differs")
"""The doubts that leave the dose itself, and so the risks, as they are."""

_ONLY_A_PART = "Is this one fraction or one phase?"
_SAME = 0.01
# The hottest target's median is at least the first share of the prescription, and its D95% at most the second.
_LEAST_MEDIAN, _MOST_COVERAGE = 0.9, 1.1
# Goals in % pass too easily if the protocol's prescription stands in for a higher one.
_MOST_COVERAGE_OF_PROTOCOL = 1.05
_LEAST_FRACTION_GY, _LEAST_COURSE_GY = 0.5, 3.5
_ONE_FRACTION = (0.8, 1.25)

_SAYS: dict[Source, str] = {
    "rt_plan": "the RT Plan has",
    "rt_dose": "the RT Dose has",
    "export": "the export has",
    "planner": "you gave",
    "protocol": "the protocol is written for",
}


class _Fact(NamedTuple):
    name: Literal["fractions", "prescription_gy"]
    words: str
    planner_code: str
    protocol_code: str


_FACTS = (
    _Fact("fractions", "{:g} fractions", "fractions_disagree", "fractions_differ"),
    _Fact("prescription_gy", "a prescription of {:g} Gy", "prescription_disagrees", "prescription_differs"),
)


class Given(NamedTuple):
    """What the planner says of a whole plan, and the codes of the doubts that they have checked."""

    fractions: int | None = None
    prescription_gy: float | None = None
    confirmed: Collection[str] = ()


@dataclass(frozen=True, eq=False)
class Course:
    """A plan's doses as phases. `whole` has their totals, without earlier courses."""

    phases: list[Phase]
    whole: Phase
    doubts: list[Notice]


def stated_course(doses: Sequence[PatientDose], given: Given) -> Course:
    """The course by the files. The planner's figures fill their gaps, and overrule them once confirmed."""
    phases, doubts = [], list[Notice]()
    for dose in doses:
        own = Given(dose.choices.fractions, dose.choices.prescription_gy, given.confirmed)
        phases.append(_with_planner(dose.phase, own, doubts))
    current = [k for k, phase in enumerate(phases) if not phase.earlier]
    if len(current) == 1:
        whole = phases[current[0]] = _with_planner(phases[current[0]], given, doubts)
    else:
        whole = _with_planner(total_of([phases[k] for k in current]), given, doubts)
    return Course(phases, whole, doubts)


def _with_planner(phase: Phase, given: Given, doubts: list[Notice]) -> Phase:
    for fact in _FACTS:
        stated, typed = getattr(phase, fact.name), getattr(given, fact.name)
        if stated and typed and not math.isclose(stated, typed, rel_tol=_SAME):
            text = f"{_says(fact, phase.origins[fact.name], stated)}, and {_says(fact, 'planner', typed)}."
            doubts.append(_doubt(fact.planner_code, text, "Correct that, or confirm your figure."))
            stated = None if fact.planner_code in given.confirmed else stated
        if not stated:
            phase = phase.told("planner", **{fact.name: typed})
    return phase


def against_protocol(whole: Phase, protocol: Protocol | None) -> list[Notice]:
    """A protocol's limits in Gy hold only for its own course."""
    doubts = []
    for fact in _FACTS if protocol else ():
        own, written = getattr(whole, fact.name), getattr(protocol, fact.name)
        if own and written and not math.isclose(own, written, rel_tol=_SAME):
            text = f"{_says(fact, whole.origins[fact.name], own)}, and {_says(fact, 'protocol', written)}."
            remedy = (
                "Add any phase that is missing, choose another protocol, or confirm that this one applies."
            )
            doubts.append(_doubt(fact.protocol_code, text, remedy))
    return doubts


def against_dose(course: Course, curves: Sequence[Dvh], protocol: Protocol | None) -> list[Notice]:
    """A doubt if the dose in the curves is not that of the whole course."""
    if any(curve.partial_course for curve in curves):
        return []
    own_gy, fractions = course.whole.prescription_gy, course.whole.fractions
    prescribed_gy = own_gy or (protocol.prescription_gy if protocol else None)
    physical = all(phase.scale == "physical" for phase in course.phases)
    if targets := [curve for curve in target_curves(curves) if math.isfinite(curve.dose_at(0.5))]:
        most = _MOST_COVERAGE if own_gy else _MOST_COVERAGE_OF_PROTOCOL
        found = _misfit_of_target(targets, prescribed_gy if physical else None, fractions, most, physical)
    else:
        found = _misfit_of_organs(
            curves, prescribed_gy, fractions or (protocol.fractions if protocol else None)
        )
    remedy = "Send the whole course, correct the prescription, or confirm that the dose is right."
    return [_doubt("prescription_doubted", found, remedy)] if found else []


def _misfit_of_target(
    targets: Sequence[Dvh],
    prescribed_gy: float | None,
    fractions: int | None,
    most_coverage: float,
    physical: bool,
) -> str | None:
    hottest = max(targets, key=lambda curve: curve.dose_at(0.5))
    median_gy, covered_gy = hottest.dose_at(0.5), max(curve.dose_at(0.95) for curve in targets)
    gets = f"{hottest.structure} gets {median_gy:.3g} Gy"
    named_gy = max(filter(None, (dose_in_name(curve.structure) for curve in targets)), default=None)
    if prescribed_gy:
        if median_gy < _LEAST_MEDIAN * prescribed_gy:
            return f"{gets}, and the prescription is {prescribed_gy:g} Gy. {_ONLY_A_PART}"
        # An inner target of a stereotactic plan rightly gets far more than is prescribed.
        if covered_gy > most_coverage * prescribed_gy and "ptv" in hottest.structure.casefold():
            return f"{gets}, which is well over the prescription of {prescribed_gy:g} Gy."
    elif named_gy and physical and median_gy < _LEAST_MEDIAN * named_gy:
        return f"{gets}, and a target's name gives a prescription of {named_gy:g} Gy. {_ONLY_A_PART}"
    elif median_gy < (_LEAST_FRACTION_GY * fractions if fractions else _LEAST_COURSE_GY):
        return f"{gets}, which is too little for a course. Is this one fraction?"
    return None


def _misfit_of_organs(
    curves: Sequence[Dvh], prescribed_gy: float | None, fractions: int | None
) -> str | None:
    """With no target, an organ may rightly be spared. But the body holds the target, and a peak at the dose of one
    fraction is a sign.
    """
    top_gy = max(float(curve.without_zero_tail().dose_gy[-1]) for curve in curves)
    if not prescribed_gy or any(curve.cut_short for curve in curves):
        return None
    names = [curve.structure for curve in curves]
    has_body = bool(match_structure("Body", names) or match_structure("External", names))
    low, high = _ONE_FRACTION
    like_a_fraction = fractions and fractions > 1 and low < top_gy * fractions / prescribed_gy < high
    if like_a_fraction or (has_body and top_gy < _LEAST_MEDIAN * prescribed_gy):
        return (
            f"The highest dose is {top_gy:.3g} Gy, and the prescription {prescribed_gy:g} Gy. {_ONLY_A_PART}"
        )
    return None


def _says(fact: _Fact, source: Source, value: float) -> str:
    return f"{_SAYS[source]} {fact.words.format(value)}"


def _doubt(code: str, text: str, remedy: str) -> Notice:
    finding = text[0].upper() + text[1:]
    return Notice(code, f"{finding} {remedy}", finding=finding)
