"""One patient's plans against a protocol and every model that applies."""

from typing import Annotated, Any, Self

from fastapi import APIRouter, Path, Request, Response
from pydantic import Field, Json
from starlette.concurrency import run_in_threadpool

from isorisk.api.dependencies import ServiceDep
from isorisk.api.plan_bodies import plans_body, receive_plans
from isorisk.api.problems import documented
from isorisk.api.uploads import receive_upload, upload_body
from isorisk.inputs import Strict
from isorisk.scorecards.card import Scorecard
from isorisk.scorecards.many_patients import ScoredPatients
from isorisk.scorecards.request import ScorecardRequest
from isorisk.service.patients.stored_scorecard import score_patients, score_plans
from isorisk.simulation.demo_plans import demo_plans_zip

router = APIRouter(prefix="/scorecards", tags=["scorecards"])


class ScorecardForm(Strict):
    request: Json[ScorecardRequest] = Field(
        default=ScorecardRequest(),
        description="JSON text, all of it optional: `protocol_id` with `protocol_version`, or `protocol_text`; "
        "`model_ids`; `published`, with `site`, `ids`, `postoperative`, `proton_plan` and `removed`; "
        "`patient`, `fractions` and `prescription_gy`; `structures`, by organ a name or null; `plans`, by "
        "label a plan's own `fractions`, `prescription_gy` and `structures`; and `together`, each plan's files from 0; "
        "`course`, with `phases`, `doses` and `confirmed`; `prefer`; "
        "`dvh_model_ids`; and `targets_gy`, by a target's name its dose or null.",
        examples=[
            '{"protocol_id": "demo", "patient": {"Age": 70, "Diabetes": "no", "Anticoagulants": "no"}}'
        ],
    )


class ZipResponse(Response):
    media_type = "application/zip"

    @classmethod
    def documented(cls, *errors: int) -> dict[int | str, dict[str, Any]]:
        """A route's responses. Unless the zip is marked as binary, a generated client reads it as text."""
        content = {cls.media_type: {"schema": {"type": "string", "format": "binary"}}}
        return {200: {"content": content}, **documented(*errors)}

    @classmethod
    def download(cls, content: bytes, name: str) -> Self:
        return cls(content, headers={"Content-Disposition": f'attachment; filename="{name}.zip"'})


@router.post("", responses=documented(400, 404, 409, 413, 415, 422), openapi_extra=plans_body(ScorecardForm))
async def make_scorecard(request: Request, service: ServiceDep) -> Scorecard:
    """Each plan's goals and risks. Send the files alone first: `needs` says what to ask. Nothing is stored."""
    async with receive_plans(request, service.settings, ScorecardForm) as (form, files):
        return await run_in_threadpool(score_plans, service, files, form.request)


@router.post(
    "/batch", responses=documented(400, 404, 409, 413, 415, 422), openapi_extra=upload_body(ScorecardForm)
)
async def score_many_patients(request: Request, service: ServiceDep) -> ScoredPatients:
    """A row for each plan of many patients. A clinical table among the files gives their covariates and fractions.

    A patient or a file at fault gets a row with an `error`. Nothing is stored.
    """
    async with receive_upload(request, service.settings, ScorecardForm) as (form, files):
        return await run_in_threadpool(score_patients, service, files, form.request)


@router.get("/demo-plans", response_class=ZipResponse, responses=ZipResponse.documented())
def get_demo_plans() -> ZipResponse:
    """Two synthetic plans of one synthetic patient, as text exports in a zip that can be sent back as it is."""
    return ZipResponse.download(demo_plans_zip(), "synthetic-plans")


@router.get("/demo-patients/{number}", response_class=ZipResponse, responses=ZipResponse.documented(422))
def get_demo_patient(number: Annotated[int, Path(ge=1, le=3, examples=[1])]) -> ZipResponse:
    """A synthetic patient's structure set and two plans, as DICOM in a zip that can be sent back as it is."""
    # Imported on request, since pydicom takes a while to load.
    from isorisk.simulation.demo_dicom import demo_patient_zip

    return ZipResponse.download(demo_patient_zip(number), f"synthetic-patient-{number}")
