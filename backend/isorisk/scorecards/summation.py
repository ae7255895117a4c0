"""The curves of a plan of several doses: summed voxel by voxel where there are grids, and else bounded."""

from collections.abc import Sequence
from dataclasses import replace

from isorisk.anatomy.targets import target_names
from isorisk.dvh.compositions import VoxelSum, as_given, summed_dvhs
from isorisk.dvh.course import Phase
from isorisk.dvh.structure_names import organ_key
from isorisk.notices import InputError, Notice
from isorisk.scorecards.doses import PatientDose
from isorisk.scorecards.plan_reading import PatientFiles, ReadCurve

Phases = Sequence[tuple[PatientDose, Phase]]


def has_grids(doses: Sequence[PatientDose]) -> bool:
    return len(doses) > 1 and all(dose.frame for dose in doses)


def curves_of_plans(files: PatientFiles, plans: Sequence[Phases]) -> list[list[ReadCurve]]:
    """Each plan's curves. An earlier course adds to the organs alone, since it must not count as coverage."""
    current = [[each for each in plan if not each[1].earlier] for plan in plans]
    cumulative = [plan for plan, own in zip(plans, current, strict=True) if len(plan) > len(own)]
    found = _summed(files, [*current, *cumulative])
    if not cumulative:
        return found
    return [
        [*(each for each in own if _is_target(each)), *(each for each in total if not _is_target(each))]
        for own, total in zip(found[: len(plans)], found[len(plans) :], strict=True)
    ]


def _is_target(each: ReadCurve) -> bool:
    return bool(target_names([each.curve.structure]))


def _summed(files: PatientFiles, plans: Sequence[Phases]) -> list[list[ReadCurve]]:
    for plan in plans:
        if len({dose.frame for dose, _ in plan} - {None}) > 1:
            raise InputError(
                "These doses lie in different frames of reference, and isorisk does no registration. Register and "
                "sum them in the planning system, or send their DVHs as text for the bounds that those allow.",
                "frames_differ",
            )
    on_grids = [plan for plan in plans if has_grids([dose for dose, _ in plan])]
    by_voxel = iter(files.added_up([[(dose.read[0], phase) for dose, phase in plan] for plan in on_grids]))
    return [
        _alone(*plan[0])
        if len(plan) == 1
        else _marked(next(by_voxel), plan)
        if plan in on_grids
        else _bounded(plan)
        for plan in plans
    ]


def _alone(dose: PatientDose, phase: Phase) -> list[ReadCurve]:
    def converting(each: ReadCurve) -> ReadCurve:
        has_fraction_groups = isinstance(each.curve.composition, VoxelSum) and phase.scale == "physical"
        return each if has_fraction_groups else each._replace(curve=as_given(each.curve, phase))

    return list(map(converting, dose.read))


def _marked(read: Sequence[ReadCurve], plan: Phases) -> list[ReadCurve]:
    """A sum is no more the whole course than its parts are."""
    partial = any(curve.partial_course for dose, _ in plan for curve in dose.curves)
    return [each._replace(curve=replace(each.curve, partial_course=partial)) for each in read]


def _bounded(plan: Phases) -> list[ReadCurve]:
    """A structure that some phase lacks, or has twice, gets no curve."""
    last = next(dose for dose, phase in reversed(plan) if not phase.earlier)
    found, unread = [], {name: why for dose, _ in plan for name, why in dose.read[0].unread.items()}
    for each in last.read:
        name = each.curve.structure
        alike = [
            [c for c in dose.curves if c.structure == name]
            or [c for c in dose.curves if organ_key(c.structure) == organ_key(name)]
            for dose, _ in plan
        ]
        if all(len(own) == 1 for own in alike):
            curve = summed_dvhs([own[0] for own in alike], [phase for _, phase in plan])
            found.append(each._replace(curve=replace(curve, structure=name), unread=unread))
    summed = {organ_key(each.curve.structure) for each in found}
    lacking = Notice(
        "phase_lacks_structure", "Not every phase has one curve of it. Export it for each phase."
    )
    unread |= {
        c.structure: lacking for dose, _ in plan for c in dose.curves if organ_key(c.structure) not in summed
    }
    if not found:
        raise InputError(
            "The phases share no structure, so their DVHs cannot be summed.", "phase_lacks_structure"
        )
    return found
