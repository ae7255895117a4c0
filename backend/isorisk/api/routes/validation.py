"""How well a model predicts for patients whom it has not seen."""

from typing import Annotated

from fastapi import APIRouter, Query
from pydantic import Field

from isorisk.api.dependencies import ServiceDep
from isorisk.api.problems import documented
from isorisk.assessment.left_out_groups import GroupValidation
from isorisk.assessment.model_description import FamilyValidation, Validation
from isorisk.inputs import Strict, examples
from isorisk.sample.spec import FamilyName
from isorisk.service.models.model_card import CohortValidation, OtherCohort, validate_on
from isorisk.whole_plans import whole_plan

router = APIRouter(
    prefix="/models/{model_id}/validation", tags=["validation"], responses=documented(404, 409, 422)
)


@router.get("")
def get_validation(model_id: str, service: ServiceDep) -> Validation:
    """Cross-validated AUC, Brier score and calibration of the whole-plan models."""
    return whole_plan(service.cache.get(model_id)).validate()


@router.get("/families")
def get_family_validation(
    model_id: str, service: ServiceDep, family: Annotated[list[FamilyName] | None, Query()] = None
) -> FamilyValidation:
    """Cross-validated deviance against a model with no dose: by default for the model's family and the quick ones."""
    return whole_plan(service.cache.get(model_id)).validate_families(family)


@router.post("/external", responses=documented(400))
def get_external_validation(model_id: str, request: OtherCohort, service: ServiceDep) -> CohortValidation:
    """The fitted models, unchanged, on another stored cohort."""
    return validate_on(service, model_id, request)


class LeavingOut(Strict):
    model_config = examples({"column": "Anticoagulants"})

    column: str = Field(max_length=200, description="A column of centres, or of dates or years of treatment.")
    years: int | None = Field(
        default=None,
        ge=1,
        le=100,
        description="The latest years to leave out; by default a quarter of the patients.",
    )


@router.post("/leaving-out", responses=documented(400))
def validate_leaving_out(model_id: str, request: LeavingOut, service: ServiceDep) -> GroupValidation:
    """Scores in each centre, or in the latest years, from a fit that has not seen those patients."""
    model, owner = service.cache.get(model_id), service.store.models.get(model_id).owners[0]
    cohort = service.store.cohorts.load(owner.id, owner.revision)
    return whole_plan(model).validate_leaving_out(cohort, request.column, request.years)
