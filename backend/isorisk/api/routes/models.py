"""Models: asking for a fit and following it."""

from typing import Annotated

from fastapi import APIRouter, Query, Response

from isorisk.api.dependencies import ServiceDep
from isorisk.api.problems import documented
from isorisk.assessment.guard.guard_findings import FitPreview
from isorisk.inputs import StoredId, examples
from isorisk.sample.spec import FitSpec
from isorisk.service.models import model_catalogue as models
from isorisk.service.models.model_catalogue import ModelInfo, preview_fit

router = APIRouter(prefix="/models", tags=["models"])


class FitRequest(FitSpec):
    """A cohort, and the arguments of `isorisk.fit`."""

    model_config = examples(
        {"cohort_id": "demo", "organ": "Bladder", "outcome": "GU grade >= 2", "covariates": ["Age"]}
    )

    cohort_id: StoredId

    def spec(self) -> FitSpec:
        return FitSpec.model_validate(self.model_dump(exclude={"cohort_id"}))


@router.post(
    "",
    status_code=202,
    response_description="The fit is queued or running. Poll the model until its `status` is `ready`.",
    responses={200: {"model": ModelInfo, "description": "The model was already fitted."}}
    | documented(400, 404, 422, 429, 507),
)
def fit_model(request: FitRequest, response: Response, service: ServiceDep) -> ModelInfo:
    """Fit a model in the background. One that exists is returned at once, and one that failed is retried."""
    model = models.request_model(service, request.cohort_id, request.spec())
    if model.status == "ready":
        response.status_code = 200
    return model


@router.post("/preview", responses=documented(400, 404, 422))
def preview_model(request: FitRequest, service: ServiceDep) -> FitPreview:
    """What a fit would rest on, and the columns that it should leave out or take in. Nothing is fitted."""
    return preview_fit(service, request.cohort_id, request.spec())


@router.get("", responses=documented(404, 422))
def list_models(
    service: ServiceDep, cohort_id: Annotated[str | None, Query(description="Only this cohort's.")] = None
) -> list[ModelInfo]:
    """Every model, newest first."""
    return models.list_models(service, cohort_id)


@router.get("/{model_id}", responses=documented(404, 422))
def get_model(model_id: str, service: ServiceDep) -> ModelInfo:
    """A model's specification, progress and fit statistics."""
    return models.get_model(service, model_id)


@router.post("/{model_id}/refit", responses=documented(404, 422, 429))
def refit_model(model_id: str, service: ServiceDep) -> ModelInfo:
    """Fit a model again, on the data that it was asked for, if it failed or its file is damaged or missing."""
    return models.refit_model(service, model_id)


@router.post("/{model_id}/cancel", responses=documented(404, 422))
def cancel_fit(model_id: str, service: ServiceDep) -> ModelInfo:
    """Stop a queued or running fit, which becomes `failed` with `cancelled` true. Others stay as they are."""
    return models.cancel_model(service, model_id)


@router.delete("/{model_id}", status_code=204, responses=documented(404, 409, 422))
def delete_model(
    model_id: str,
    service: ServiceDep,
    cohort_id: Annotated[str | None, Query(description="Remove it from this cohort only.")] = None,
) -> None:
    """Remove a model and its file, stopping its fit if that is running. An approved one must be retired first."""
    models.delete_model(service, model_id, cohort_id)
