"""Cohorts: curves joined to a clinical table."""

from fastapi import APIRouter, Request
from pydantic import BaseModel, ConfigDict, Field
from starlette.concurrency import run_in_threadpool

from isorisk.api.dependencies import ServiceDep
from isorisk.api.problems import documented
from isorisk.api.uploads import receive_upload, upload_body
from isorisk.service import cohorts
from isorisk.service.cohorts import CohortInfo

router = APIRouter(prefix="/cohorts", tags=["cohorts"])


class CohortForm(BaseModel):
    model_config = ConfigDict(extra="forbid")

    name: str = Field(
        max_length=200, description="What to call the cohort.", examples=["Prostate, 2015-2020"]
    )
    organ: str | None = Field(
        default=None, max_length=200, description="The organ of curves that name none.", examples=["Bladder"]
    )


@router.post(
    "", status_code=201, responses=documented(400, 413, 415, 422, 507), openapi_extra=upload_body(CohortForm)
)
async def upload_cohort(request: Request, service: ServiceDep) -> CohortInfo:
    """Read DVH exports and clinical tables, loose or zipped, into a cohort. The files are not kept."""
    async with receive_upload(request, service.settings) as upload:
        form = upload.form(CohortForm)
        return await run_in_threadpool(cohorts.import_cohort, service, form.name, upload.files, form.organ)


@router.get("")
def list_cohorts(service: ServiceDep) -> list[CohortInfo]:
    """Every cohort, newest first."""
    return cohorts.list_cohorts(service)


@router.get("/{cohort_id}", responses=documented(404, 422))
def get_cohort(cohort_id: str, service: ServiceDep) -> CohortInfo:
    """One cohort's organs, clinical columns and warnings."""
    return cohorts.get_cohort(service, cohort_id)


@router.delete("/{cohort_id}", status_code=204, responses=documented(404, 422))
def delete_cohort(cohort_id: str, service: ServiceDep) -> None:
    """Remove a cohort, its models and their files. A model that another cohort shares stays with that one."""
    cohorts.delete_cohort(service, cohort_id)
