"""Whether a protocol was written for the course that these plans give."""

from collections.abc import Sequence

from isorisk.limits.goal import Protocol
from isorisk.notices import Notice
from isorisk.scorecards.matching import Organs
from isorisk.scorecards.patient_plans import PatientPlan
from isorisk.scorecards.request import PatientQuestion

_AMPLE_COVERAGE = 1.05


def other_course(protocol: Protocol | None, plans: Sequence[PatientPlan]) -> list[str]:
    """Warn if a plan's fractions or prescription differ from the protocol's, whose limits in Gy hold only for
    its own course.
    """
    if protocol is None:
        return []
    courses = (
        ("fractions_differ", protocol.fractions, "fractions", [plan.fractions for plan in plans]),
        ("prescription_differs", protocol.prescription_gy, "Gy", [plan.prescription_gy for plan in plans]),
    )
    return [
        Notice(
            code,
            f"The protocol is written for {own:g} {unit}, and a plan has another. Check that it applies.",
        )
        for code, own, unit, given in courses
        if own and set(given) - {own, None}
    ]


def higher_prescription(protocol: Protocol | None, organs: Organs, question: PatientQuestion) -> list[str]:
    """Warn if a target gets well over the protocol's prescription. Coverage goals in % pass too easily if that
    stands in for a higher one.
    """
    if protocol is None or not protocol.prescription_gy or question.prescription_gy:
        return []
    targets = [organs[g.structure] for g in protocol.goals if g.dose_unit == "%" and g.relation == ">="]
    covered = {
        plan.label
        for target in targets
        for plan, curve in zip(target.plans, target.curves, strict=True)
        if curve
        and plan.prescription_gy == protocol.prescription_gy
        and curve.dose_at(0.95) > _AMPLE_COVERAGE * protocol.prescription_gy
    }
    text = (
        f"Goals in % were judged at the protocol's {protocol.prescription_gy:g} Gy, and a target in plan "
        f"{' and '.join(sorted(covered))} gets well over that. Give the prescribed dose."
    )
    return [Notice("prescription_doubted", text)] if covered else []
