"""Approving and retiring models, and finding the approved one."""

from typing import Literal

from pydantic import Field

from isorisk.service.context import Service
from isorisk.service.models.catalogue import ModelInfo, get_model, model_info
from isorisk.service.models.trust import sign_off
from isorisk.service.requests import Strict
from isorisk.store.approvals import plain_name, purpose
from isorisk.store.errors import ConflictError, NotFoundError


class Wanted(Strict):
    """Case, spaces and underscores in the names do not count."""

    organ: str = Field(examples=["Bladder"])
    outcome: str = Field(examples=["GU grade >= 2"])
    horizon: float | None = Field(
        default=None, description="Needed where models differ in it; 0 asks for none."
    )
    volume_axis: Literal["relative", "absolute"] = "relative"
    synthetic: bool = Field(
        default=False, description="True asks among simulated cohorts, to try a connection."
    )


class Overruling(Strict):
    reason: str | None = Field(
        default=None,
        max_length=1000,
        pattern=r"^[^\x00]*$",
        description="Why red items of the trust summary do not stand in the way. It is kept for good and "
        "planners read it, so name no patient.",
    )


def approve(service: Service, model_id: str, replace: bool, reason: str | None = None) -> ModelInfo:
    """The log keeps the trust summary's red items, with or without a reason."""
    signed = sign_off(service.cache.get(model_id).trust(), (reason or "").strip() or None)
    service.store.approvals.approve(
        model_id,
        service.actor.label,
        replace,
        service.settings.second_approver,
        **signed.model_dump(exclude_none=True),
    )
    return get_model(service, model_id)


def retire(service: Service, model_id: str) -> ModelInfo:
    service.store.approvals.retire(model_id, service.actor.label)
    return get_model(service, model_id)


def approved_model(service: Service, wanted: Wanted) -> ModelInfo:
    asked = (plain_name(wanted.organ), plain_name(wanted.outcome), wanted.volume_axis, wanted.synthetic)
    found = {
        key.horizon or 0: row
        for row in service.store.models.all()
        if row.approval == "approved"
        and ((key := purpose(row)).organ, key.outcome, key.volume_axis, key.synthetic) == asked
        and wanted.horizon in (None, key.horizon or 0)
    }
    if not found:
        raise NotFoundError(
            "No model is approved for this organ and endpoint. GET /models lists those that are."
        )
    if len(found) > 1:
        horizons = ", ".join(f"{horizon:g}" for horizon in sorted(found))
        raise ConflictError(
            f"Models are approved for several horizons of this endpoint. Set horizon to one of: {horizons}."
        )
    return model_info(service, next(iter(found.values())))
