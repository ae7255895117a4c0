"""Questions about whole DVHs: one patient's plans, and a protocol's constraints together."""

from typing import Annotated

from fastapi import APIRouter, Query, Request
from pydantic import Field, Json
from starlette.concurrency import run_in_threadpool

from isorisk.api.dependencies import ServiceDep
from isorisk.api.plan_bodies import plans_body, receive_plans
from isorisk.api.problems import documented
from isorisk.effects.answers import ProtocolEffect
from isorisk.inputs import Strict, examples
from isorisk.ntcp.plan_predictions import LkbFit, WholePlanSummary
from isorisk.service.models.populations import Among, model_for
from isorisk.service.patients.plan_risks import ComparedPlans, PlansQuestion, compare_plans
from isorisk.whole_plans import whole_plan

router = APIRouter(prefix="/models/{model_id}", tags=["whole plans"], responses=documented(404, 409, 422))


class PlansForm(Strict):
    request: Json[PlansQuestion] = Field(
        default=PlansQuestion(),
        description="JSON text with `patient`, and optionally `fractions`, `doses_gy`, `volumes`, `geud_a` and "
        "`exports`. An export has `files`, as positions in the upload, and may have `structure` and `fractions`.",
        examples=['{"patient": {"Age": 70, "Diabetes": "no"}}'],
    )


class ProtocolRequest(Among):
    model_config = examples({"constraints": ["V40Gy <= 30%", "Dmean <= 28Gy"]})

    constraints: Annotated[str, Field(max_length=10_000)] | Annotated[list[str], Field(max_length=200)] = (
        Field(description="A list, or text with one per line.")
    )


@router.get("/whole-plan")
def get_whole_plan_models(model_id: str, service: ServiceDep) -> WholePlanSummary:
    """The functional, Lyman-Kutcher-Burman and mean-dose models. The first request fits them, in seconds."""
    return whole_plan(service.cache.get(model_id)).summary()


@router.get("/whole-plan/lkb")
def get_lkb(
    model_id: str,
    service: ServiceDep,
    n: Annotated[float | None, Query(description="Hold the volume exponent at this value.")] = None,
) -> LkbFit:
    """The Lyman-Kutcher-Burman parameters."""
    return whole_plan(service.cache.get(model_id)).lkb(n)


@router.post("/whole-plan/ntcp", responses=documented(400, 413, 415), openapi_extra=plans_body(PlansForm))
async def get_plan_ntcp(model_id: str, request: Request, service: ServiceDep) -> ComparedPlans:
    """One patient's NTCP under each plan, and the differences between plans. The plans are not stored."""
    async with receive_plans(request, service.settings, PlansForm) as (form, files):
        return await run_in_threadpool(compare_plans, service, model_id, files, form.request)


@router.post("/protocol", responses=documented(400))
def get_protocol_effect(model_id: str, request: ProtocolRequest, service: ServiceDep) -> ProtocolEffect:
    """The risk if every plan met all of these constraints, and what each adds to the others."""
    return whole_plan(model_for(service, model_id, request)).protocol(request.constraints)
