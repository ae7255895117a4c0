"""A new patient's plan against pinned constraints."""

from fastapi import APIRouter, Request
from pydantic import Field, Json
from starlette.concurrency import run_in_threadpool

from isorisk.api.dependencies import ServiceDep
from isorisk.api.plan_bodies import plans_body, receive_plans
from isorisk.api.problems import documented
from isorisk.api.routes.effects import MAX_BATCH
from isorisk.inputs import Strict
from isorisk.limits.goal import Fractions
from isorisk.scorecards.request import CourseChoices, PatientQuestion
from isorisk.service.patients import plan_check as plans
from isorisk.service.patients.plan_check import PlanCheck, PlanQuestion

router = APIRouter(prefix="/plans", tags=["plans"])


class PlanRequest(Strict):
    rows: list[PlanQuestion] = Field(default=[], max_length=MAX_BATCH)
    plan: str | None = Field(
        default=None,
        max_length=8,
        description="A scorecard's label, such as `A`: only that plan's curves, matched and numbered as there.",
    )
    fractions: Fractions | None = Field(default=None, description="Needed for the limits of a model in EQD2.")
    course: CourseChoices = Field(
        default=CourseChoices(), description="As on a scorecard, for the same labels."
    )


class PlanForm(Strict):
    request: Json[PlanRequest] = Field(
        default=PlanRequest(),
        description="JSON text. A row's `constraint` may be null. Its `structure`, an index into the reply's "
        "`structures`, overrides the match by name.",
        examples=['{"rows": [{"model_id": "MODEL_ID", "constraint": "V40Gy <= 30%"}]}'],
    )


@router.post("/check", responses=documented(400, 404, 409, 413, 415, 422), openapi_extra=plans_body(PlanForm))
async def check_plan(request: Request, service: ServiceDep) -> PlanCheck:
    """Whether, and by how much, a DVH export meets each constraint. The plan is not stored."""
    async with receive_plans(request, service.settings, PlanForm) as (form, files):
        asked = form.request
        return await run_in_threadpool(
            plans.check_plan,
            service,
            files,
            asked.rows,
            asked.plan,
            PatientQuestion(fractions=asked.fractions, course=asked.course),
        )
