"""Cohorts: curves joined to a clinical table, their review and their revisions.

Patient IDs and file reports are served here only.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

from fastapi import APIRouter, Header, Path, Query, Request
from pydantic import BaseModel, Field, Json
from starlette.concurrency import run_in_threadpool

from isorisk.api.dependencies import ServiceDep
from isorisk.api.import_progress import SHARES, Cancellation, ImportProgress, cancel, reporting
from isorisk.api.problems import documented
from isorisk.api.routes.comparisons import CsvResponse
from isorisk.api.uploads import receive_upload, upload_body
from isorisk.importing.review import Choices
from isorisk.importing.template import Layout, template_csv
from isorisk.inputs import Strict, examples
from isorisk.readers.options import ReadOptions
from isorisk.readers.sources import NamedFile
from isorisk.service.cohorts import cohort_catalogue as cohorts
from isorisk.service.cohorts import revisions
from isorisk.service.cohorts.cohort_catalogue import CohortInfo, CohortReview
from isorisk.service.cohorts.revision_changes import RevisionChanges
from isorisk.service.cohorts.revisions import Replace, Submission, UploadedCohort

router = APIRouter(prefix="/cohorts", tags=["cohorts"])

_STALE = {409: documented(409)[409] | {"description": "The cohort has a newer revision than the one named."}}
_BASE_REVISION = (
    "The revision that this change was made against. If the cohort has moved on, nothing is saved."
)

RevisionNumber = Annotated[int, Path(ge=1, lt=2**31)]
Revision = Annotated[int | None, Query(ge=1, lt=2**31, description="The current one if left out.")]
IdempotencyKey = Annotated[
    str | None,
    Header(
        alias="Idempotency-Key",
        min_length=1,
        max_length=255,
        description="Any text that you use for this upload alone. A retry with it gets the first try's reply, "
        "and saves nothing more.",
    ),
]


class ReadingForm(Strict):
    organ: str | None = Field(
        default=None, max_length=200, description="The organ of curves that name none.", examples=["Bladder"]
    )
    options: Json[ReadOptions] = Field(
        default=ReadOptions(),
        description="JSON text: units and columns, where detection cannot decide.",
        examples=['{"dose_unit": "cGy"}'],
    )
    choices: Json[Choices] | None = Field(
        default=None,
        description="JSON text: the review's choices, as `PUT /cohorts/{cohort_id}/choices` takes them.",
        examples=['{"prefer_plan": "sum"}'],
    )
    review: bool = Field(
        default=False,
        description="`true` keeps an upload that has something to settle, with `ready` false. Else it is refused.",
        examples=["false"],
    )
    progress_token: str | None = Field(
        default=None,
        max_length=64,
        description="Any random text, under which `GET /cohorts/upload/progress/{token}` follows the import.",
        examples=[""],
    )

    @contextmanager
    def submission(self, files: list[NamedFile], key: str | None = None) -> Iterator[Submission]:
        options = self.options.model_copy(update={"organ": self.organ or self.options.organ})
        with reporting(self.progress_token) as progress:
            yield Submission(files, options, self.choices, self.review, progress, key)


class CohortForm(ReadingForm):
    name: str = Field(
        max_length=200, description="What to call the cohort.", examples=["Prostate, 2015-2020"]
    )


class FilesForm(ReadingForm):
    replace: Replace = Field(
        default="nothing",
        description="What these files replace: `nothing`, the clinical `tables`, the `last` upload, or `all`.",
        examples=["nothing"],
    )
    revision: int | None = Field(default=None, description=_BASE_REVISION, examples=["1"])


class ChoicesRequest(Strict):
    model_config = examples({"choices": {"prefer_plan": "sum"}, "revision": 1})

    choices: Choices = Field(description="All of them: those left out go back to their defaults.")
    revision: int | None = Field(default=None, description=_BASE_REVISION)


class UploadLimits(BaseModel):
    max_upload_bytes: int
    max_files: int


@router.post(
    "",
    status_code=201,
    responses=documented(400, 409, 413, 415, 422, 507),
    openapi_extra=upload_body(CohortForm),
)
async def upload_cohort(request: Request, service: ServiceDep, key: IdempotencyKey = None) -> UploadedCohort:
    """Read DVH exports and clinical tables, loose or zipped, into a cohort. The files are not kept."""
    async with receive_upload(request, service.settings, CohortForm) as (form, files):
        with form.submission(files, key) as sent:
            return await run_in_threadpool(revisions.import_cohort, service, form.name, sent)


@router.get("")
def list_cohorts(service: ServiceDep) -> list[CohortInfo]:
    """Every cohort, newest first."""
    return cohorts.list_cohorts(service)


@router.get("/upload/limits")
async def get_upload_limits(service: ServiceDep) -> UploadLimits:
    """How much one upload may hold, so that a client can refuse before it sends."""
    return UploadLimits.model_validate(service.settings.limits, from_attributes=True)


@router.get("/upload/progress/{token}", responses=documented(422))
async def get_import_progress(token: str) -> ImportProgress:
    """How far the upload with this `progress_token` has been read."""
    return ImportProgress(progress=SHARES.get(token))


@router.post("/upload/progress/{token}/cancel", responses=documented(422))
async def cancel_upload(token: Annotated[str, Path(max_length=64)]) -> Cancellation:
    """Stop the upload with this `progress_token`, even one still on its way. It gets 409, and nothing is saved."""
    return cancel(token)


@router.get("/upload/templates/{layout}", response_class=CsvResponse, responses=documented(422))
async def get_template(layout: Layout) -> CsvResponse:
    """A table to fill in, with two synthetic patients. `clinical` goes with exports; the others hold curves too."""
    return CsvResponse.download(template_csv(layout), f"{layout}-template")


@router.get("/{cohort_id}", responses=documented(404, 422))
def get_cohort(cohort_id: str, service: ServiceDep) -> CohortInfo:
    """One cohort's organs, clinical columns and warnings."""
    return cohorts.get_cohort(service, cohort_id)


@router.get("/{cohort_id}/review", responses=documented(404, 422))
def get_review(cohort_id: str, service: ServiceDep, revision: Revision = None) -> CohortReview:
    """A report per file, the organ groups, unmatched patients, questions and the checks' findings."""
    return cohorts.get_review(service, cohort_id, revision)


@router.get("/{cohort_id}/revisions", responses=documented(404, 422))
def list_revisions(cohort_id: str, service: ServiceDep) -> list[CohortInfo]:
    """The cohort at each of its revisions, newest first."""
    return cohorts.list_revisions(service, cohort_id)


@router.put("/{cohort_id}/choices", responses=documented(400, 404, 422, 507) | _STALE)
def change_choices(cohort_id: str, request: ChoicesRequest, service: ServiceDep) -> CohortInfo:
    """Answer questions, regroup organs, correct or leave out patients, or convert to EQD2, as a new revision."""
    return revisions.change_choices(service, cohort_id, request.choices, request.revision)


@router.post(
    "/{cohort_id}/files",
    status_code=201,
    responses=documented(400, 404, 413, 415, 422, 507) | _STALE,
    openapi_extra=upload_body(FilesForm),
)
async def add_files(
    cohort_id: str, request: Request, service: ServiceDep, key: IdempotencyKey = None
) -> UploadedCohort:
    """Add patients or a corrected table, as a new revision. Models that it would change become out of date."""
    await run_in_threadpool(cohorts.get_cohort, service, cohort_id)
    async with receive_upload(request, service.settings, FilesForm) as (form, files):
        with form.submission(files, key) as sent:
            return await run_in_threadpool(
                revisions.add_files, service, cohort_id, sent, form.replace, form.revision
            )


@router.post(
    "/{cohort_id}/files/preview",
    responses=documented(400, 404, 413, 415, 422, 507) | _STALE,
    openapi_extra=upload_body(FilesForm),
)
async def preview_files(cohort_id: str, request: Request, service: ServiceDep) -> RevisionChanges:
    """What these files would add, change and remove, in patients and events. Nothing is saved."""
    await run_in_threadpool(cohorts.get_cohort, service, cohort_id)
    async with receive_upload(request, service.settings, FilesForm) as (form, files):
        with form.submission(files) as sent:
            return await run_in_threadpool(
                revisions.preview_files, service, cohort_id, sent, form.replace, form.revision
            )


@router.post("/{cohort_id}/choices/preview", responses=documented(400, 404, 422) | _STALE)
def preview_choices(cohort_id: str, request: ChoicesRequest, service: ServiceDep) -> RevisionChanges:
    """What these choices would add, change and remove, in patients and events. Nothing is saved."""
    return revisions.preview_choices(service, cohort_id, request.choices, request.revision)


@router.get("/{cohort_id}/revisions/{number}/changes", responses=documented(404, 422))
def preview_restoring(cohort_id: str, number: RevisionNumber, service: ServiceDep) -> RevisionChanges:
    """What restoring this revision would add, change and remove."""
    return revisions.preview_restoring(service, cohort_id, number)


@router.post("/{cohort_id}/revisions/{number}/restore", responses=documented(404, 422, 507) | _STALE)
def restore_revision(
    cohort_id: str,
    number: RevisionNumber,
    service: ServiceDep,
    revision: Annotated[int | None, Query(ge=1, lt=2**31, description=_BASE_REVISION)] = None,
) -> CohortInfo:
    """Make an earlier revision's data current again, as a new revision. Its models are then up to date again."""
    return revisions.restore_revision(service, cohort_id, number, revision)


@router.delete("/{cohort_id}", status_code=204, responses=documented(404, 409, 422))
def delete_cohort(cohort_id: str, service: ServiceDep) -> None:
    """Remove a cohort, its revisions and its models. A model that another cohort shares stays with that one."""
    cohorts.delete_cohort(service, cohort_id)
