"""Gives each patient's chosen curves the prescription and the anatomy that their files state."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from isorisk.anatomy.distances import (
    SEVERAL_STRUCTURE_SETS,
    Anatomy,
    StatedPlan,
    contradicted_targets,
    phase_of,
    with_plan_doses,
)
from isorisk.anatomy.targets import Target
from isorisk.cohort.cohort import OrganCurves, with_anatomy
from isorisk.cohort.patient_ids import loose
from isorisk.dvh.course import Phase
from isorisk.dvh.curve import Dvh
from isorisk.dvh.eqd2 import eqd2_gy
from isorisk.importing.findings import Findings
from isorisk.importing.review import Choices, TargetGroup
from isorisk.importing.upload import Upload, UploadedCurve
from isorisk.notices import listed

_CHECK = "Check the targets in the review."


@dataclass(frozen=True, eq=False)
class CohortPlans:
    """By patient, the course of the plan that was chosen, and any anatomy and stated prescription."""

    anatomies: Mapping[str, Anatomy]
    prescriptions_gy: Mapping[str, float]
    phases: Mapping[str, Phase]

    @classmethod
    def of(
        cls,
        upload: Upload,
        curves: Mapping[str, Sequence[UploadedCurve]],
        chosen: Mapping[str, Mapping[str, Dvh]],
        choices: Choices,
        findings: Findings,
    ) -> "CohortPlans":
        """`curves` are all of each patient's, the targets' included, and `chosen` those that the cohort takes."""
        stated = defaultdict(list)
        for each in upload.plans:
            stated[loose(choices.patient_ids.get(each.stated.patient, each.stated.patient))].append(each)
        anatomies, prescriptions_gy, phases = {}, {}, {}
        for patient, by_organ in chosen.items():
            taken = next(iter(by_organ.values()))
            own = [each for each in curves[patient] if each.dvh.plan == taken.plan]
            files = {each.file for each in own if each.dvh.volume is taken.volume}
            latest_first = stated[loose(patient)][::-1]
            of_plan = [e.stated for e in latest_first if e.file in files and e.stated.plan == taken.plan]
            alone = [each for each in latest_first if each.stated.plan is None]
            newest = [
                e.stated for e in alone if upload.report(e.file).batch == upload.report(alone[0].file).batch
            ]
            if anatomy := _anatomy(of_plan, newest, patient, findings):
                plan = [each.dvh for each in own if not each.dvh.partial_course]
                anatomies[patient] = anatomy = with_plan_doses(anatomy.with_doses(choices.targets_gy), plan)
                _check_targets(anatomy, plan, patient, findings)
            phases[patient] = phase_of(taken.plan, of_plan[0] if of_plan else None)
            if of_plan and of_plan[0].prescription_gy:
                prescriptions_gy[patient] = of_plan[0].prescription_gy
        found = cls(anatomies, prescriptions_gy, phases)
        if unknown := sorted(choices.targets_gy.keys() - {group.name for group in found.targets()}):
            findings.add(
                "unused_choice", f"Your choices name targets that no patient has: {listed(unknown)}."
            )
        return found

    def targets(self) -> list[TargetGroup]:
        """The targets by name, the commonest first."""
        by_name: dict[str, list[Target]] = defaultdict(list)
        for anatomy in self.anatomies.values():
            for target in anatomy.targets:
                by_name[target.name].append(target)
        return [
            TargetGroup(
                name=name,
                patients=len(own),
                doses_gy=sorted({each.dose_gy for each in own if each.dose_gy}),
                sources=sorted({each.source for each in own if each.source}),
            )
            for name, own in sorted(by_name.items(), key=lambda item: -len(item[1]))
        ]

    def add_to(
        self, organ: OrganCurves, curves: Mapping[str, Dvh], eqd2: tuple[Mapping[str, float], float] | None
    ) -> OrganCurves:
        """An organ's curves with their anatomy. For curves in EQD2, `eqd2` has the patients' fractions and the α/β."""
        organ = with_anatomy(
            organ,
            [self.anatomies.get(patient) for patient in curves],
            [curve.structure for curve in curves.values()],
            [self.prescriptions_gy.get(patient) for patient in curves],
        )
        if eqd2 is None or organ.prescription_gy is None:
            return organ
        fractions = np.array([[eqd2[0].get(patient, np.nan)] for patient in curves])
        return replace(organ, prescription_gy=eqd2_gy(organ.prescription_gy, fractions, eqd2[1]))


def _anatomy(
    of_plan: Sequence[StatedPlan], alone: Sequence[StatedPlan], patient: str, findings: Findings
) -> Anatomy | None:
    """That of the plan's own structure set, or else of the one structure set that came without a dose."""
    if own := next((each.anatomy for each in of_plan if each.anatomy), None):
        return own
    if len(alone) > 1:
        findings.note("target", str(SEVERAL_STRUCTURE_SETS), [patient])
    return alone[0].anatomy if len(alone) == 1 else None


def _check_targets(anatomy: Anatomy, plan: Sequence[Dvh], patient: str, findings: Findings) -> None:
    if unknown := [target.name for target in anatomy.targets if target.source is None]:
        text = f"A target has no known dose, so distances to it do not count. {_CHECK}"
        findings.note("target", text, [patient], detail=listed(unknown, 3))
    if contradicted := contradicted_targets(anatomy, plan):
        text = f"A target's dose in the plan is far from the dose that it is taken to be prescribed. {_CHECK}"
        findings.note("target", text, [patient], detail=contradicted[0].rstrip("."))
