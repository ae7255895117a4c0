"""Sorts one patient's curves into doses: the curves that one export of one plan or phase gave."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from isorisk.dvh.course import Phase
from isorisk.dvh.curve import Dvh
from isorisk.dvh.structure_names import organ_key
from isorisk.notices import InputError, Notice, counted
from isorisk.readers.faults import bad_option
from isorisk.scorecards.plan_reading import ReadCurve
from isorisk.scorecards.request import MOST_DOSES, DoseChoices, PatientQuestion


@dataclass(frozen=True, eq=False)
class PatientDose:
    """One dose's curves, and what the planner says of it."""

    position: int
    read: Sequence[ReadCurve]
    choices: DoseChoices

    @property
    def curves(self) -> list[Dvh]:
        return [each.curve for each in self.read]

    @property
    def files(self) -> list[int]:
        return sorted({each.upload for each in self.read})

    @property
    def frame(self) -> str | None:
        """That of its grid. None unless one grid gave all its curves."""
        return self.read[0].frame if len({each.file for each in self.read}) == 1 else None

    @property
    def phase(self) -> Phase:
        """As the files state it, with the planner's dose scale and recovery."""
        own = self.choices
        phase = self.read[0].phase.told("planner", scale=own.scale, alpha_beta_gy=own.alpha_beta_gy)
        return phase.model_copy(update={"earlier": own.earlier, "recovery": own.recovery * own.earlier})


def sort_into_doses(
    read: Sequence[ReadCurve], question: PatientQuestion
) -> tuple[list[PatientDose], list[str]]:
    """The doses in the order of the files, and any warnings."""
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
    if len(groups) > MOST_DOSES:
        raise InputError(
            f"The files hold {len(groups)} plans or phases. Give at most {MOST_DOSES}.", "plan_count"
        )
    course = question.course
    if max((*course.doses, *(k for own in course.phases for k in own)), default=0) >= len(groups):
        raise bad_option(f"course: the files hold {counted(len(groups), 'dose')}. Count them from 0.")
    return [
        PatientDose(k, group, course.doses.get(k, DoseChoices())) for k, group in enumerate(groups)
    ], warnings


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
