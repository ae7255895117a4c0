"""Makes one patient's doses into plans, each with its course."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from string import ascii_uppercase

from isorisk.anatomy.distances import Anatomy, with_names_cut, with_plan_doses
from isorisk.anatomy.phases_or_rivals import Dose, Grouping, group_doses
from isorisk.dvh.curve import Dvh
from isorisk.dvh.structure_names import by_own_names
from isorisk.limits.goal import Protocol
from isorisk.notices import InputError, Notice
from isorisk.ntcp.plan_comparison import MOST_PLANS
from isorisk.readers.faults import bad_option
from isorisk.results import NoticeInfo
from isorisk.scorecards.card import PlanCourse, ReadDose
from isorisk.scorecards.course import (
    ABOUT_THE_PROTOCOL,
    PHASES_OR_RIVALS,
    Given,
    against_dose,
    against_protocol,
    stated_course,
)
from isorisk.scorecards.doses import PatientDose, sort_into_doses
from isorisk.scorecards.paired_organs import combined_pairs
from isorisk.scorecards.plan_reading import PatientFiles, ReadCurve
from isorisk.scorecards.request import PatientQuestion, PlanChoices
from isorisk.scorecards.summation import curves_of_plans, has_grids


@dataclass(frozen=True, eq=False)
class PatientPlan:
    """One of a patient's plans: its curves, and what the request says about it."""

    label: str
    name: str
    files: list[int]
    curves: list[Dvh]
    """Those that were read, then each pair of sides combined. A position depends on the files alone."""
    pairs: dict[str, int | Notice]
    """By paired organ: its position in `curves`, or why its sides cannot be combined."""
    fractions: int | None
    prescription_gy: float | None
    structures: dict[str, int | str | None]
    """The request's choices by organ: those for every plan, overruled by its own."""
    anatomy: Anatomy | None = None
    unread: Mapping[str, Notice] = field(default_factory=dict)
    """By name, why a structure of the files has no curve."""
    course: PlanCourse = field(default_factory=PlanCourse)

    @property
    def fraction_gy(self) -> float | None:
        """The largest dose of a fraction, if the plan's fractions are known."""
        phases = self.course.phases
        if stated := [
            each.prescription_gy / each.fractions
            for each in phases
            if each.prescription_gy and each.fractions
        ]:
            return max(stated)
        top_gy = max(float(curve.without_zero_tail().dose_gy[-1]) for curve in self.curves)
        return top_gy / self.fractions if self.fractions else None

    @classmethod
    def of(
        cls,
        label: str,
        read: Sequence[ReadCurve],
        fractions: int | None = None,
        prescription_gy: float | None = None,
        structures: Mapping[str, int | str | None] | None = None,
        targets_gy: Mapping[str, float | None] | None = None,
    ) -> "PatientPlan":
        """The plan that these curves make up, with the two sides of each paired organ also combined."""
        curves, pairs = [each.curve for each in read], dict[str, int | Notice]()
        for organ, both in combined_pairs(curves).items():
            if isinstance(both, Dvh):
                pairs[organ] = len(curves)
                curves.append(both)
            else:
                pairs[organ] = both
        if anatomy := next((each.anatomy for each in read if each.anatomy), None):
            anatomy = with_plan_doses(anatomy.with_doses(targets_gy or {}), curves)
        return cls(
            label,
            curves[0].plan,
            sorted({each.upload for each in read}),
            curves,
            pairs,
            fractions,
            prescription_gy,
            dict(structures or {}),
            anatomy,
            {name: why for each in {e.file: e for e in read}.values() for name, why in each.unread.items()},
        )

    @property
    def doubt(self) -> Notice | None:
        """Why no goal may pass yet."""
        return next((each.notice() for each in self.course.doubts), None)

    @property
    def doubt_on_dose(self) -> Notice | None:
        """Why the risks may be those of another dose than the patient will get."""
        return next(
            (each.notice() for each in self.course.doubts if each.code not in ABOUT_THE_PROTOCOL), None
        )

    @property
    def is_one_dose(self) -> bool:
        """Whether it is one physical dose, of which an optimiser could be asked for less."""
        return not any(curve.composition for curve in self.curves)

    @property
    def has_fractions(self) -> bool:
        """Whether each physical dose of it has its count."""
        return all(phase.fractions or phase.scale != "physical" for phase in self.course.phases)


@dataclass(frozen=True, eq=False)
class PatientPlans:
    plans: list[PatientPlan]
    doses: list[ReadDose]
    warnings: list[str]


def sort_into_plans(
    files: PatientFiles, question: PatientQuestion, protocol: Protocol | None, own_names: Mapping[str, str]
) -> PatientPlans:
    """The plans, labelled A, B and so on. `own_names` has the department's structure names, each with its organ."""
    doses, warnings = sort_into_doses(files.curves, question)
    grouping = _grouping(doses, question, protocol)
    if len(grouping.plans) > MOST_PLANS:
        raise InputError(
            f"The files hold {len(grouping.plans)} plans. Give at most {MOST_PLANS}.", "plan_count"
        )
    labels = list(ascii_uppercase[: len(grouping.plans)])
    if not {*question.plans, *question.course.confirmed} <= set(labels):
        raise bad_option(f"plans: choose among the labels {', '.join(labels)}.")
    earlier = [dose for dose in doses if dose.choices.earlier]
    members = [[*earlier, *(doses[k] for k in own)] for own in grouping.plans]
    courses = [
        stated_course(own, _given(question, label)) for label, own in zip(labels, members, strict=True)
    ]
    phased = [
        list(zip(own, course.phases, strict=True)) for own, course in zip(members, courses, strict=True)
    ]
    plans = []
    for label, own, course, read in zip(
        labels, members, courses, curves_of_plans(files, phased), strict=True
    ):
        whole, choices = course.whole, question.plans.get(label, PlanChoices())
        plan = PatientPlan.of(
            label,
            _under_own_names(read, own_names),
            whole.fractions,
            whole.prescription_gy or (protocol.prescription_gy if protocol else None),
            {**question.structures, **choices.structures},
            question.targets_gy,
        )
        doubts = [
            *course.doubts,
            *against_protocol(whole, protocol),
            *against_dose(course, plan.curves, protocol),
        ]
        if own[-1].position in grouping.unsure:
            doubts = [PHASES_OR_RIVALS]
        confirmed = _given(question, label).confirmed
        described = PlanCourse(
            doses=[dose.position for dose in own],
            phases=course.phases,
            summed=None if len(own) == 1 else "voxels" if has_grids(own) else "dvhs",
            fractions_from=whole.origins.get("fractions"),
            prescription_from=whole.origins.get("prescription_gy")
            or ("protocol" if plan.prescription_gy else None),
            doubts=[NoticeInfo(**each.plain()) for each in doubts if each.code not in confirmed],
            confirmed=[NoticeInfo(**each.plain()) for each in doubts if each.code in confirmed],
        )
        # A DVH model knows one plan's targets, and not those of a sum.
        anatomy = plan.anatomy if len(own) == 1 else None
        sent = sorted({file for dose in own for file in dose.files})
        plans.append(replace(plan, name=whole.name, files=sent, anatomy=anatomy, course=described))
    read_doses = [ReadDose(files=dose.files, phase=dose.phase, has_grid=bool(dose.frame)) for dose in doses]
    return PatientPlans(plans, read_doses, warnings)


def _given(question: PatientQuestion, label: str) -> Given:
    own = question.plans.get(label, PlanChoices())
    return Given(
        own.fractions or question.fractions,
        own.prescription_gy or question.prescription_gy,
        question.course.confirmed.get(label, ()),
    )


def _grouping(doses: Sequence[PatientDose], question: PatientQuestion, protocol: Protocol | None) -> Grouping:
    """The doses of each plan, earlier courses aside: by the planner's word, or else by the files."""
    current = [dose.position for dose in doses if not dose.choices.earlier]
    if not current:
        raise bad_option("course: every dose is marked as an earlier course. Add the plan to be judged.")
    chosen = [kept for own in question.course.phases if (kept := sorted(set(own) & set(current)))]
    # Whoever gives one plan a course of its own means rivals.
    are_rivals = any(own.fractions or own.prescription_gy for own in question.plans.values())
    if question.course.phases or (are_rivals and set(question.plans) - {"A"}) or len(current) == 1:
        return Grouping(sorted([*chosen, *([k] for k in current if not any(k in own for own in chosen))]), [])
    found = group_doses(
        [
            Dose.of(
                stated_course([doses[k]], Given()).whole, doses[k].curves, doses[k].frame, doses[k].files[0]
            )
            for k in current
        ],
        question.prescription_gy or (protocol.prescription_gy if protocol else None),
        question.fractions or (protocol.fractions if protocol else None),
    )
    return Grouping([[current[k] for k in own] for own in found.plans], [current[k] for k in found.unsure])


def _under_own_names(read: Sequence[ReadCurve], own_names: Mapping[str, str]) -> Sequence[ReadCurve]:
    """The curves, with each that bears a name of the department's own called by its organ."""
    if not (organs := by_own_names([each.curve.structure for each in read], own_names)):
        return read

    def renamed(each: ReadCurve) -> ReadCurve:
        curve = each.curve
        if organ := organs.get(curve.structure):
            said = Notice("own_name", f"It is drawn as {curve.structure}, the department's name for {organ}.")
            curve = replace(curve, structure=organ, warnings=(*curve.warnings, said))
        anatomy = each.anatomy and with_names_cut(each.anatomy, lambda name: organs.get(name, name))
        return each._replace(curve=curve, anatomy=anatomy)

    return list(map(renamed, read))
