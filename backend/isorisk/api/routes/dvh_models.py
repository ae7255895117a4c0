"""Models that predict an organ's DVH from a patient's anatomy."""

from typing import Annotated

from fastapi import APIRouter, Query, Request
from pydantic import Field, Json
from starlette.concurrency import run_in_threadpool

from isorisk.api.dependencies import ServiceDep
from isorisk.api.problems import documented
from isorisk.api.uploads import receive_upload, upload_body
from isorisk.inputs import Strict
from isorisk.service.models import dvh_models
from isorisk.service.models.dvh_models import DvhFitRequest, DvhModelInfo, DvhQuestion, PredictedDvh

router = APIRouter(prefix="/dvh-models", tags=["DVH models"], responses=documented(404, 409, 422))


class PredictionForm(Strict):
    request: Json[DvhQuestion] = Field(
        default=DvhQuestion(),
        description="JSON text, all of it optional: the organ's `structure`, and corrections in `targets_gy`.",
        examples=['{"targets_gy": {"PTV": 55}}'],
    )


@router.post("", status_code=201, responses=documented(400))
def fit_dvh_model(request: DvhFitRequest, service: ServiceDep) -> DvhModelInfo:
    """Fit one organ of a cohort that has anatomy. It needs no outcomes, and one that exists is returned as it is."""
    return dvh_models.fit(service, request)


@router.get("")
def list_dvh_models(service: ServiceDep, cohort_id: str | None = None) -> list[DvhModelInfo]:
    """Every DVH model, or one cohort's, newest first. A planner gets the approved ones."""
    return dvh_models.list_models(service, cohort_id)


@router.get("/{dvh_model_id}")
def get_dvh_model(dvh_model_id: str, service: ServiceDep) -> DvhModelInfo:
    """One DVH model, with its leave-one-out error."""
    return dvh_models.get_model(service, dvh_model_id)


@router.delete("/{dvh_model_id}", status_code=204)
def delete_dvh_model(dvh_model_id: str, service: ServiceDep) -> None:
    """Remove a DVH model and its file. An approved one must be retired first."""
    service.store.delete_dvh_model(dvh_model_id, service.actor.label)


@router.post("/{dvh_model_id}/approve")
def approve_dvh_model(
    dvh_model_id: str,
    service: ServiceDep,
    replace: Annotated[
        bool, Query(description="Retire the one that is approved for the same organ.")
    ] = False,
) -> DvhModelInfo:
    """Release a DVH model to planners' scorecards. One is approved at a time for an organ."""
    return dvh_models.approve(service, dvh_model_id, replace)


@router.post("/{dvh_model_id}/retire")
def retire_dvh_model(dvh_model_id: str, service: ServiceDep) -> DvhModelInfo:
    """Withdraw an approved DVH model. It is kept, and can then be deleted."""
    return dvh_models.retire(service, dvh_model_id)


@router.post(
    "/{dvh_model_id}/predictions",
    responses=documented(400, 413, 415),
    openapi_extra=upload_body(PredictionForm),
)
async def predict_dvh(dvh_model_id: str, request: Request, service: ServiceDep) -> PredictedDvh:
    """The DVH that one patient's structure set would usually get, before there is any plan. Nothing is stored."""
    async with receive_upload(request, service.settings, PredictionForm) as (form, files):
        return await run_in_threadpool(dvh_models.predict, service, dvh_model_id, files, form.request)
