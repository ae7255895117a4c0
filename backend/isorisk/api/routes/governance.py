"""The trust summary, approval, and the audit log."""

from typing import Annotated

from fastapi import APIRouter, Body, Query

from isorisk.api.dependencies import ServiceDep
from isorisk.api.problems import documented
from isorisk.assessment.monitoring.monitor import Monitor
from isorisk.service.access.audit_log import AuditEntry, audit_entries
from isorisk.service.models import model_approval as governance
from isorisk.service.models.model_approval import ModelQuery, ModelTrust, Overruling, model_trust
from isorisk.service.models.model_catalogue import ModelInfo
from isorisk.service.models.monitoring import monitor_model

router = APIRouter(tags=["governance"], responses=documented(404, 409, 422))


@router.get("/models/{model_id}/trust")
def get_trust(
    model_id: str,
    service: ServiceDep,
    calibration: Annotated[
        bool, Query(description="False answers at once, without the cross-validation that this item needs.")
    ] = True,
) -> ModelTrust:
    """Whether to believe a model: each check as green, amber or red, with a plain sentence."""
    return model_trust(service, model_id, calibration)


@router.get("/models/{model_id}/monitor")
def get_monitor(model_id: str, service: ServiceDep) -> Monitor:
    """Whether a model still holds on the patients that its cohort has gained: `holds`, `drifted` or `too_early`."""
    return monitor_model(service, model_id)


@router.post("/models/{model_id}/approve", responses=documented(400))
def approve_model(
    model_id: str,
    service: ServiceDep,
    replace: Annotated[
        bool, Query(description="Retire the model that is approved for the same purpose.")
    ] = False,
    overruling: Annotated[
        Overruling | None, Body(examples=[{"reason": "Every tumour was at the same site."}])
    ] = None,
) -> ModelInfo:
    """Release a model to planners and other tools. One is approved at a time for an organ and endpoint.

    Where `approval.needs_two`, the first physicist's call sets `approval.first_by` and leaves the state as it is.
    """
    return governance.approve(service, model_id, replace, overruling.reason if overruling else None)


@router.post("/models/{model_id}/retire")
def retire_model(model_id: str, service: ServiceDep) -> ModelInfo:
    """Withdraw an approved model. It is kept, and can then be deleted."""
    return governance.retire(service, model_id)


@router.get("/approved-model")
def get_approved_model(wanted: Annotated[ModelQuery, Query()], service: ServiceDep) -> ModelInfo:
    """The approved model for an organ and endpoint. Ask each time, since it changes when another replaces it."""
    return governance.approved_model(service, wanted)


@router.get("/audit")
def get_audit_log(
    service: ServiceDep,
    limit: Annotated[int, Query(ge=1, le=1000)] = 100,
    before: Annotated[
        int | None, Query(ge=1, lt=2**31, description="Only entries with a lower number.")
    ] = None,
    subject: Annotated[str | None, Query(description="Only those about this cohort, model or token.")] = None,
) -> list[AuditEntry]:
    """Who did what and when, newest first."""
    return audit_entries(service, limit, before, subject)
