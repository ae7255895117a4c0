"""The library of published models, their validation, and QUANTEC's constraints."""

from typing import Annotated

from fastapi import APIRouter, Query

from isorisk.api.dependencies import ServiceDep
from isorisk.api.narrowing import NarrowedModel
from isorisk.api.problems import documented
from isorisk.assessment.monitoring.monitor import Monitor
from isorisk.assessment.published.validation_report import PublishedValidation
from isorisk.assessment.sample_size import PatientsNeeded, patients_needed
from isorisk.inputs import examples
from isorisk.ntcp.published.entry import Entry
from isorisk.ntcp.published.quantec import QuantecConstraint, quantec_constraints
from isorisk.service.models.monitoring import monitor_entry
from isorisk.service.published import server_library as library
from isorisk.service.published.quantec_limits import (
    QuantecEffect,
    StartingProtocol,
    quantec_for,
    starting_protocols,
)
from isorisk.service.published.server_library import LibraryModel
from isorisk.service.published.stored_validation import (
    PublishedCheck,
    UpdateRequest,
    save_update,
    validate_entry,
)

router = APIRouter(tags=["published models"], responses=documented(404, 409, 422))
_ONE = "/published-models/{published_id}"


class NewEntry(Entry):
    model_config = examples(
        {
            "id": "synthetic_example",
            "name": "A synthetic example",
            "endpoint": "Rectal bleeding",
            "complication": "bleeding",
            "organs": [{"name": "Rectum"}],
            "formula": {"form": "lkb", "td50_gy": 80, "m": 0.15, "n": 0.1},
            "dose_scale": {"alpha_beta_gy": 3, "fraction_gy": 2},
            "fractionation": "conventional",
            "population": "None: the numbers are invented",
            "citation": "None",
            "checked": "Not checked",
        }
    )


@router.get("/published-models")
def list_published_models(service: ServiceDep) -> list[LibraryModel]:
    """The library. A planner gets the enabled models only."""
    return library.list_library(service)


@router.post("/published-models", status_code=201, responses=documented(400))
def add_published_model(entry: NewEntry, service: ServiceDep) -> LibraryModel:
    """Add a model, as data. It is disabled until a physicist enables it, and never changes."""
    return library.add_entry(service, entry)


@router.get(_ONE)
def get_published_model(published_id: str, service: ServiceDep) -> LibraryModel:
    """One model, with its parameters, its source and what it asks about the patient."""
    return library.get_entry(service, published_id)


@router.delete(_ONE, status_code=204)
def delete_published_model(published_id: str, service: ServiceDep) -> None:
    """Delete a disabled model that was added here."""
    library.delete_entry(service, published_id)


@router.post(f"{_ONE}/enable")
def enable_published_model(published_id: str, service: ServiceDep) -> LibraryModel:
    """Approve a model for scorecards and planners."""
    return library.set_enabled(service, published_id, True)


@router.post(f"{_ONE}/disable")
def disable_published_model(published_id: str, service: ServiceDep) -> LibraryModel:
    """Withdraw a model from scorecards and planners."""
    return library.set_enabled(service, published_id, False)


@router.post(f"{_ONE}/validation", responses=documented(400))
def validate_published_model(
    published_id: str, check: PublishedCheck, service: ServiceDep
) -> PublishedValidation:
    """Calibration, scores, a decision curve, the closed test and the sample size, in a stored cohort."""
    return validate_entry(service, published_id, check)


@router.post(f"{_ONE}/updates", status_code=201, responses=documented(400))
def update_published_model(published_id: str, request: UpdateRequest, service: ServiceDep) -> LibraryModel:
    """Save the model as updated on a cohort, as a new entry with its provenance. Enable it to use it."""
    return save_update(service, published_id, request)


@router.get(f"{_ONE}/monitor")
def get_published_monitor(published_id: str, service: ServiceDep) -> Monitor | None:
    """Whether an update still holds on the patients that its cohort has gained. Null if it has no cohort here.

    To monitor a model as it was published, save it as an update with the method `keep`.
    """
    return monitor_entry(service, library.get_entry(service, published_id).model())


@router.get("/quantec")
def list_quantec(
    service: ServiceDep, organ: Annotated[str | None, Query(max_length=200, examples=["Rectum"])] = None
) -> list[QuantecConstraint]:
    """QUANTEC's constraints for an organ under any of its names, or all of them."""
    return quantec_constraints(organ)


@router.get("/quantec/protocols")
def list_starting_protocols() -> list[StartingProtocol]:
    """QUANTEC's constraints by site. Send one's `protocol` to `POST /protocols` to save it as a draft."""
    return starting_protocols()


@router.get("/models/{model_id}/quantec")
def get_quantec(
    model: NarrowedModel,
    effects: Annotated[bool, Query(description="Add each one's effect in this cohort.")] = False,
) -> list[QuantecEffect]:
    """QUANTEC's constraints for a model's organs, beside the published rates."""
    return quantec_for(model, effects)


@router.get("/models/{model_id}/patients-needed")
def get_patients_needed(
    model: NarrowedModel, constraint: Annotated[str, Query(max_length=2000, examples=["V40Gy <= 30%"])]
) -> PatientsNeeded:
    """How many more patients would settle an inconclusive constraint."""
    return patients_needed(model.effect(constraint), model.fitted.sample.size)
