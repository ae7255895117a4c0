"""Asking for, listing, cancelling and deleting models."""

import logging
from datetime import datetime
from typing import Annotated

from pydantic import Field

from isorisk.causal.fitting import prepare
from isorisk.causal.results import ModelSummary
from isorisk.causal.spec import FitSpec
from isorisk.errors import InputError
from isorisk.service.cohorts import get_cohort
from isorisk.service.context import Service
from isorisk.store.models import ModelRow, Status

logger = logging.getLogger(__name__)

StoredId = Annotated[str, Field(max_length=64)]
"""A cohort's or a model's id in a request. The bound also makes pydantic refuse text that is not Unicode."""


class ModelInfo(FitSpec):
    """A model: its specification, the state of its fit and, once ready, its summary."""

    id: str = Field(description="A hash of the data used, the specification and the algorithm's version.")
    cohort_id: str = Field(description="The cohort in the request, or else the first that asked for it.")
    cohort_name: str
    cohort_ids: list[str] = Field(description="Every cohort that shares this model by having the same data.")
    cohort_revision: int = Field(default=1, description="The cohort's newest revision that gives this model.")
    out_of_date: bool = Field(
        default=False, description="True when the cohort's current revision would give another model."
    )
    synthetic: bool = Field(description="True when the cohort is simulated.")
    status: Status
    progress: float = Field(description="The share of the fit that is done, from 0 to 1.")
    error: str | None = Field(description="Why the fit failed.")
    cancelled: bool = Field(description="True when the fit failed because it was cancelled.")
    created_at: datetime
    summary: ModelSummary | None


def request_model(service: Service, cohort_id: str, spec: FitSpec) -> ModelInfo:
    """Return the model if it exists, and queue it if not. Raises InputError for one that cannot be fitted."""
    cohort = get_cohort(service, cohort_id)
    if not cohort.ready:
        raise InputError("This cohort's review has something to settle. Open the review, then fit again.")
    plan = prepare(service.store.cohorts.load(cohort_id, cohort.revision), spec)
    service.store.queue.submit(plan.model_id, cohort_id, plan.spec.model_dump(mode="json"))
    # The cohort may have been revised since it was loaded.
    row = service.store.models.set_revision(plan.model_id, cohort_id, cohort.revision)
    service.jobs.wake()
    return _info(row, cohort_id)


def get_model(service: Service, model_id: str) -> ModelInfo:
    return _info(service.store.models.get(model_id))


def list_models(service: Service, cohort_id: str | None = None) -> list[ModelInfo]:
    if cohort_id is not None:
        service.store.cohorts.get(cohort_id)
    return [_info(row, cohort_id) for row in service.store.models.all(cohort_id)]


def cancel_model(service: Service, model_id: str) -> ModelInfo:
    return _info(service.store.queue.cancel(model_id))


def delete_model(service: Service, model_id: str, cohort_id: str | None = None) -> None:
    service.store.delete_model(model_id, cohort_id)
    service.cache.clear()
    logger.info("Deleted model %s.", model_id)


def _info(row: ModelRow, cohort_id: str | None = None) -> ModelInfo:
    owner = next((owner for owner in row.owners if owner.id == cohort_id), row.owners[0])
    return ModelInfo(
        **row.spec,
        id=row.id,
        cohort_id=owner.id,
        cohort_name=owner.name,
        cohort_ids=[owner.id for owner in row.owners],
        cohort_revision=owner.revision,
        out_of_date=owner.out_of_date,
        synthetic=owner.synthetic,
        status=row.status,
        progress=row.progress,
        error=row.error,
        cancelled=row.cancelled,
        created_at=row.created_at,
        summary=None if row.summary is None else ModelSummary.model_validate(row.summary),
    )
