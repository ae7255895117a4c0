"""A library model against a stored cohort, or against a stored model's own patients."""

from dataclasses import replace
from typing import Any, Self

from pydantic import Field, model_validator

from isorisk.assessment.published.patients import CohortInputs
from isorisk.assessment.published.validate_and_update import (
    LocalRisks,
    updated_model,
    validate_in_sample,
    validate_published,
)
from isorisk.assessment.published.validation_report import PublishedValidation
from isorisk.inputs import StoredId, examples
from isorisk.ntcp.published.entry import SourceCohort, UpdateMethod
from isorisk.ntcp.published.published_model import PublishedModel
from isorisk.sample.endpoints.definition import EndpointOptions
from isorisk.sample.spec import FitSpec, stored_spec
from isorisk.service.context import Service
from isorisk.service.models.model_catalogue import settled_cohort
from isorisk.service.published.server_library import LibraryModel, add_entry, get_entry, list_library


class PublishedCheck(CohortInputs, EndpointOptions):
    """Either a cohort with an endpoint as for a fit, or a local model, whose patients and endpoint are used."""

    model_config = examples({"cohort_id": "COHORT_ID", "outcome": "Rectal bleeding", "fractions": 35})

    model_id: StoredId | None = Field(default=None, description="Its cross-validated figures come too.")
    cohort_id: StoredId | None = None
    outcome: str | None = Field(default=None, description="As for a fit, as are the endpoint's options.")

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        options = self.model_dump(include=set(EndpointOptions.model_fields), exclude_defaults=True)
        of_cohort = (self.cohort_id, self.outcome, options)
        if any(of_cohort) if self.model_id else not (self.cohort_id and self.outcome):
            raise ValueError("give cohort_id with outcome, or else model_id alone")
        return self


class UpdateRequest(PublishedCheck):
    method: UpdateMethod | None = Field(default=None, description="By default, the closed test's choice.")


def validate_entry(service: Service, published_id: str, check: PublishedCheck) -> PublishedValidation:
    model = get_entry(service, published_id).model()
    if check.model_id:
        return beside_local(service, model, check.model_id, check)
    cohort, _ = settled_cohort(service, check.cohort_id or "")
    options = check.model_dump(include={*CohortInputs.model_fields, *EndpointOptions.model_fields})
    return validate_published(model, cohort, check.outcome or "", **options)


def beside_local(
    service: Service, published: PublishedModel, model_id: str, inputs: CohortInputs
) -> PublishedValidation:
    model, owner = service.cache.get(model_id), service.store.models.get(model_id).owners[0]
    cohort = service.store.cohorts.load(owner.id, owner.revision)
    if (
        (organ := published.organs[0]).each_side
        and not inputs.structures
        and organ.is_one_of([model.spec.organ])
    ):
        inputs = inputs.model_copy(update={"structures": {organ.name: [model.spec.organ]}})
    local = LocalRisks(model.id, *model.cross_validation.headline)
    sample = replace(model.fitted.sample, definition=model.report.details.get("definition", ""))
    return validate_in_sample(published, cohort, model.spec, sample, inputs, local)


def save_update(service: Service, published_id: str, request: UpdateRequest) -> LibraryModel:
    """Add a model, as updated on a cohort, to the library. Repeating an update returns the entry that is already
    there.
    """
    found = validate_entry(service, published_id, request)
    inputs: dict[str, Any] = request.model_dump(mode="json", include=set(CohortInputs.model_fields)) | {
        "structures": found.structures
    }
    if request.model_id:
        row = service.store.models.get(request.model_id)
        spec, cohort = (
            stored_spec(row.spec),
            service.store.cohorts.get(row.owners[0].id, row.owners[0].revision),
        )
    else:
        organ, options = next(iter(found.structures.values()))[0], set(EndpointOptions.model_fields)
        spec = FitSpec(organ=organ, **request.model_dump(include={"outcome", *options}))
        cohort = service.store.cohorts.get(request.cohort_id or "")
    entry = updated_model(get_entry(service, published_id).model(), found, request.method, cohort.name)
    stored = spec.model_dump(mode="json", exclude_defaults=True)
    source = SourceCohort(cohort_id=cohort.id, revision=cohort.revision, spec=stored, inputs=inputs)
    provenance = entry.provenance and entry.provenance.model_copy(update={"source": source})
    entry = entry.model_copy(update={"provenance": provenance})
    return next((each for each in list_library(service) if each.id == entry.id), None) or add_entry(
        service, entry
    )
