"""Approving and retiring models, and finding the approved one."""

from typing import Literal

from pydantic import BaseModel, Field

from isorisk.assessment.guard.guard_findings import Check, Status, Trust, TrustItem
from isorisk.assessment.guard.trust import worst
from isorisk.cohort.visits import TimeUnit
from isorisk.inputs import Strict
from isorisk.sample.purpose import Timing, plain_name
from isorisk.service.cohorts.renamed_organs import current_organ
from isorisk.service.context import Service
from isorisk.service.models.model_catalogue import ModelInfo, get_model, model_info
from isorisk.service.models.monitoring import monitor_model
from isorisk.store.approvals import purpose
from isorisk.store.errors import ConflictError, NotFoundError


class ModelQuery(Strict):
    """The organ and endpoint whose approved model another tool asks for.

    Case, spaces and underscores in the names do not count.
    """

    organ: str = Field(examples=["Bladder"])
    outcome: str = Field(examples=["GU grade >= 2"])
    horizon: float | None = Field(
        default=None, description="Needed where models differ in it; 0 asks for none."
    )
    after: float | None = Field(default=None, description="The start of its window, if it has one.")
    within: float | None = Field(default=None, description="The end of its window, if it has one.")
    persists: int = Field(default=1, description="The visits in a row at which it must hold.")
    time_unit: TimeUnit | None = Field(
        default=None, description="The unit of `horizon`, `after` and `within`; by default each model's own."
    )
    volume_axis: Literal["relative", "absolute"] = "relative"
    synthetic: bool = Field(
        default=False, description="True asks among simulated cohorts, to try a connection."
    )

    def accepts(self, timing: Timing) -> bool:
        """Whether a model with this timing answers the query.

        A window is never assumed: an acute model must not answer a tool that asked for the endpoint as such.
        """
        asked = Timing(self.horizon or None, self.after, self.within, self.persists, self.time_unit)
        return asked.same_as(timing._replace(horizon=None) if self.horizon is None else timing)


class Overruling(Strict):
    reason: str | None = Field(
        default=None,
        max_length=1000,
        pattern=r"^[^\x00]*$",
        description="Why red items of the trust summary do not stand in the way. It is kept for good and "
        "planners read it, so name no patient.",
    )


def approve(service: Service, model_id: str, replace: bool, reason: str | None = None) -> ModelInfo:
    """Release a model to planners.

    The log keeps the trust summary's red items, with or without a reason.
    """
    signed = sign_off(model_trust(service, model_id), (reason or "").strip() or None)
    organs = {
        row.id: current_organ(service, row.owners[0].id, row.spec["organ"])
        for row in service.store.models.all()
        if row.owners[0].out_of_date and (row.approval == "approved" or row.id == model_id)
    }
    service.store.approvals.approve(
        model_id,
        service.actor.label,
        replace,
        service.settings.second_approver,
        organs,
        **signed.model_dump(exclude_none=True),
    )
    return get_model(service, model_id)


def retire(service: Service, model_id: str) -> ModelInfo:
    service.store.approvals.retire(model_id, service.actor.label)
    return get_model(service, model_id)


def approved_model(service: Service, wanted: ModelQuery) -> ModelInfo:
    asked = (plain_name(wanted.organ), plain_name(wanted.outcome), wanted.volume_axis, wanted.synthetic)
    approved = [
        (row, own.timing)
        for row in service.store.models.all()
        if row.approval == "approved" and (own := purpose(row))[:-1] == asked
    ]
    found = [(row, timing) for row, timing in approved if wanted.accepts(timing)]
    if len(found) == 1:
        return model_info(service, found[0][0])
    queries = sorted(_query(timing) for _, timing in found or approved)
    if not found:
        others = f" For other times, ask with {' or '.join(queries)}." if queries else ""
        raise NotFoundError(
            f"No model is approved for this organ and endpoint. GET /models lists those that are.{others}",
            queries=queries,
        )
    horizons = sorted((timing.horizon or 0, timing.time_unit or "") for _, timing in found)
    listed = ", ".join(f"{horizon:g}{unit and f' with time_unit={unit}'}" for horizon, unit in horizons)
    raise ConflictError(
        f"Models are approved for several horizons of this endpoint. Set horizon to one of: {listed}.",
        queries=queries,
    )


def _query(timing: Timing) -> str:
    """The parameters that ask for this timing and no other."""
    given = timing._replace(horizon=timing.horizon or 0)._asdict()
    return "&".join(
        f"{name}={value if isinstance(value, str) else format(value, '.15g')}"
        for name, value in given.items()
        if value != ModelQuery.model_fields[name].default
    )


class SignOff(BaseModel):
    """The trust summary as it stood at approval, from the audit log."""

    trust: dict[Check, Status] = Field(description="Each item that could be checked.")
    red_items: list[Check]
    reason: str | None = Field(default=None, description="Why the red items were overruled.")


class ModelTrust(Trust):
    sign_off: SignOff | None = Field(description="Null for a draft, and for an approval by release 0.1.0.")


def sign_off(trust: Trust, reason: str | None) -> SignOff:
    statuses = {item.check: item.status for item in trust.items if item.checked}
    return SignOff(trust=statuses, red_items=trust.red_items, reason=reason)


def model_trust(service: Service, model_id: str, calibration: bool = True) -> ModelTrust:
    """A model's trust summary with its sign-off. If `calibration` is skipped, its status at approval stands in,
    so that a planner sees a red one at once.
    """
    trust = service.cache.get(model_id).trust(calibration=calibration)
    details = service.store.approvals.details(model_id)
    signed, items = SignOff.model_validate(details) if "trust" in details else None, trust.items
    if signed and not calibration and (status := signed.trust.get("calibration")):
        message = f"Cross-validation rated it {status} when the model was approved."
        recorded = TrustItem(check="calibration", status=status, message=message)
        items = [recorded if item.check == "calibration" and not item.checked else item for item in items]
    items = [*items, *monitor_model(service, model_id).trust_items()]
    return ModelTrust.model_validate(
        dict(trust) | {"items": items, "status": worst(items), "sign_off": signed}
    )
