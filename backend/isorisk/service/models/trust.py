"""A stored model's trust summary, with what was known and said when it was approved."""

from pydantic import BaseModel, Field

from isorisk.assessment.guard.results import Check, Status, Trust, TrustItem
from isorisk.assessment.guard.trust import worst
from isorisk.service.context import Service


class SignOff(BaseModel):
    """As the audit log has it."""

    trust: dict[Check, Status] = Field(description="Each item that could be checked.")
    red_items: list[Check]
    reason: str | None = Field(default=None, description="Why the red items were overruled.")


class ModelTrust(Trust):
    sign_off: SignOff | None = Field(description="Null for a draft, and for an approval by release 0.1.0.")


def sign_off(trust: Trust, reason: str | None) -> SignOff:
    statuses = {item.check: item.status for item in trust.items if item.checked}
    return SignOff(trust=statuses, red_items=trust.red_items, reason=reason)


def model_trust(service: Service, model_id: str, calibration: bool = True) -> ModelTrust:
    """Without `calibration`, its status at approval stands in, so that a planner sees a red one at once."""
    trust = service.cache.get(model_id).trust(calibration=calibration)
    details = service.store.approvals.details(model_id)
    signed, items = SignOff.model_validate(details) if "trust" in details else None, trust.items
    if signed and not calibration and (status := signed.trust.get("calibration")):
        message = f"Cross-validation rated it {status} when the model was approved."
        recorded = TrustItem(check="calibration", status=status, message=message)
        items = [recorded if item.check == "calibration" and not item.checked else item for item in items]
    return ModelTrust.model_validate(
        dict(trust) | {"items": items, "status": worst(items), "sign_off": signed}
    )
