"""Sorts one patient's curves into plans."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from string import ascii_uppercase

from isorisk.anatomy.distances import Anatomy, with_plan_doses
from isorisk.dvh.curve import Dvh
from isorisk.dvh.structure_names import organ_key
from isorisk.notices import InputError, Notice, counted
from isorisk.ntcp.plan_comparison import MOST_PLANS
from isorisk.readers.faults import bad_option
from isorisk.scorecards.paired_organs import combined_pairs
from isorisk.scorecards.plan_reading import ReadCurve
from isorisk.scorecards.request import PatientQuestion, PlanChoices


@dataclass(frozen=True, eq=False)
class PatientPlan:
    """One of a patient's plans: its curves, and what the request says about it."""

    label: str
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
        files = sorted({each.upload for each in read})
        if anatomy := next((each.anatomy for each in read if each.anatomy), None):
            anatomy = with_plan_doses(anatomy.with_doses(targets_gy or {}), curves)
        return cls(label, files, curves, pairs, fractions, prescription_gy, dict(structures or {}), anatomy)


def sort_into_plans(
    read: Sequence[ReadCurve], question: PatientQuestion, prescription_gy: float | None
) -> tuple[list[PatientPlan], list[str]]:
    """Group curves into plans, labelled A, B and so on, and return them with any warnings. `prescription_gy` is
    the protocol's.
    """
    groups, warnings = _grouped(read, question.together)
    for code, what, mark in (
        ("scenarios_left_out", "robustness scenario", "scenario"),
        ("parts_left_out", "single beam or fraction", "partial_course"),
    ):
        kept = [group for group in groups if not all(getattr(each.curve, mark) for each in group)]
        if 0 < len(kept) < len(groups):
            warnings.append(
                Notice(code, f"Left out as a {what}: {counted(len(groups) - len(kept), 'dose')}.")
            )
            groups = kept
    if any(each.curve.scenario for group in groups for each in group):
        warnings.append(
            Notice("scenario", "These curves are of a robustness scenario, not of the plan as delivered.")
        )
    if len(groups) > MOST_PLANS:
        raise InputError(f"The files hold {len(groups)} plans. Give at most {MOST_PLANS}.", "plan_count")
    labels = list(ascii_uppercase[: len(groups)])
    if not set(question.plans) <= set(labels):
        raise bad_option(f"plans: choose among the labels {', '.join(labels)}.")
    plans = []
    for label, group in zip(labels, groups, strict=True):
        own = question.plans.get(label, PlanChoices())
        plans.append(
            PatientPlan.of(
                label,
                group,
                own.fractions or question.fractions,
                own.prescription_gy or question.prescription_gy or prescription_gy,
                {**question.structures, **own.structures},
                question.targets_gy,
            )
        )
    return plans, warnings


def _grouped(read: Sequence[ReadCurve], together: list[list[int]]) -> tuple[list[list[ReadCurve]], list[str]]:
    """Files whose plans have one name are one plan, unless they share a structure: then each is a plan."""
    joined = {upload: number for number, uploads in enumerate(together) for upload in uploads}
    if len(joined) < sum(map(len, together)) or not set(joined) <= {each.upload for each in read}:
        raise bad_option(
            "together: name each file at most once, counting from 0, and only files that hold curves."
        )
    named: dict[tuple[int | None, int], dict[int, list[ReadCurve]]] = defaultdict(lambda: defaultdict(list))
    for each in read:
        named[joined.get(each.upload), each.plan][each.file].append(each)
    groups, warnings = list[list[ReadCurve]](), list[str]()
    for (asked, _), by_file in named.items():
        organs = [
            key for own in by_file.values() for key in {organ_key(each.curve.structure) for each in own}
        ]
        if asked is None and len(set(organs)) < len(organs):
            groups += by_file.values()
            continue
        groups.append([each for own in by_file.values() for each in own])
        if asked is None and len(by_file) > 1:
            text = f"{len(by_file)} files that share no structure were taken as one plan."
            warnings.append(Notice("files_joined", text))
    return sorted(groups, key=lambda group: (group[0].upload, group[0].file)), warnings
