"""A stored model applied to a stored cohort."""

from pydantic import Field

from isorisk.assessment.results import ExternalValidation
from isorisk.service.context import Service
from isorisk.service.models.catalogue import StoredId
from isorisk.service.requests import Strict, examples
from isorisk.whole_plans import whole_plan


class OtherCohort(Strict):
    model_config = examples({"cohort_id": "COHORT_ID"})

    cohort_id: StoredId
    organ: str | None = Field(
        default=None, max_length=200, description="Its name for the organ, if that differs."
    )
    outcome: str | None = Field(
        default=None, max_length=200, description="Its endpoint, if worded differently."
    )


class CohortValidation(ExternalValidation):
    cohort_name: str
    organ: str
    outcome: str


def validate_on(service: Service, model_id: str, other: OtherCohort) -> CohortValidation:
    service.require_physicist()
    model, cohorts = service.cache.get(model_id), service.store.cohorts
    organ, outcome = other.organ or model.spec.organ, other.outcome or model.spec.outcome
    found = whole_plan(model).validate_on(cohorts.load(other.cohort_id), organ, outcome)
    return CohortValidation(
        **dict(found), cohort_name=cohorts.get(other.cohort_id).name, organ=organ, outcome=outcome
    )
