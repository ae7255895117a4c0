"""Checks a new patient's plan against constraints. Nothing is stored, and no patient ID is returned."""

from collections.abc import Sequence
from typing import Literal

from pydantic import Field

from isorisk.inputs import StoredId, Strict
from isorisk.notices import naming_place
from isorisk.readers.faults import bad_option
from isorisk.readers.sources import NamedFile
from isorisk.results import Warned
from isorisk.scorecards.limit_checks import PlanAnswer, check_limit
from isorisk.scorecards.patient_plans import PatientPlan, sort_into_plans
from isorisk.scorecards.plan_reading import PlanStructure, read_patient
from isorisk.scorecards.request import PatientQuestion
from isorisk.service.context import Service


class PlanQuestion(Strict):
    model_id: StoredId
    constraint: str | None = None
    structure: int | None = Field(default=None, ge=0)
    left_out: bool = Field(default=False, description="No structure stands for the organ, whatever its name.")

    @property
    def choice(self) -> int | Literal["by_name", "left_out"]:
        return "left_out" if self.left_out else "by_name" if self.structure is None else self.structure


class PlanCheck(Warned):
    structures: list[PlanStructure]
    rows: list[PlanAnswer]
    plans: dict[str, str] = Field(
        default={}, description="If a `plan` was asked for: each one's name, by label."
    )


def check_plan(
    service: Service,
    files: Sequence[NamedFile],
    questions: Sequence[PlanQuestion],
    label: str | None = None,
    question: PatientQuestion | None = None,
) -> PlanCheck:
    """With a `label`, the files are sorted into plans as a scorecard's are, and that plan alone is checked.

    Without one, all their curves count as one plan.
    """
    read, asked = read_patient(files, service.settings.limits), question or PatientQuestion()
    plan, plans, warnings = (
        PatientPlan.of("A", read.curves, asked.fractions),
        list[PatientPlan](),
        read.warnings,
    )
    if label is not None or len({(each.file, each.plan) for each in read.curves}) == 1:
        found = sort_into_plans(read, asked, None, service.store.structure_names.all())
        by_label = {each.label: each for each in found.plans}
        if (label or "A") not in by_label:
            raise bad_option(f"plan: choose among the labels {', '.join(by_label)}.")
        plan, plans, warnings = (
            by_label[label or "A"],
            found.plans if label else [],
            [*warnings, *found.warnings],
        )
    rows = []
    for number, row in enumerate(questions, start=1):
        model = service.cache.get(row.model_id)
        alpha_beta = model.fitted.sample.eqd2_alpha_beta
        with naming_place("Row", number):
            rows.append(check_limit(plan, row.constraint, model.id, model.spec, alpha_beta, row.choice))
    for model_id in dict.fromkeys(row.model_id for row in rows):
        checked = [row.constraint for row in rows if row.model_id == model_id and row.constraint]
        service.audit("plan evaluated", model_id, constraints=checked)
    return PlanCheck(
        structures=[PlanStructure.of(curve) for curve in plan.curves],
        rows=rows,
        plans={each.label: each.name for each in plans},
        warnings=warnings,
    )
