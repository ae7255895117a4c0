"""Replies shown in the OpenAPI page. Built from the real schemas, so they cannot drift from them."""

from typing import Any

from isorisk.causal.results import Effect, Interval, Support

_EFFECT = Effect(
    model_id="MODEL_ID",
    synthetic=True,
    constraint="V40Gy <= 30%",
    dose_gy=40,
    volume=0.3,
    ntcp_observed=Interval(estimate=0.302, lower=0.256, upper=0.350),
    ntcp_constrained=Interval(estimate=0.167, lower=0.096, upper=0.218),
    risk_ratio=Interval(estimate=0.55, lower=0.33, upper=0.67),
    risk_difference=Interval(estimate=-0.135, lower=-0.206, upper=-0.098),
    model_based=Interval(estimate=0.55, lower=0.42, upper=0.67),
    doubly_robust=Interval(estimate=0.48, lower=0.33, upper=0.65),
    verdict="benefit",
    reason="The whole 95% interval lies below no change.",
    support=Support(patients_meeting=200, share_meeting=0.5, effective_sample_size=176, max_weight=5.7),
    warnings=[],
).model_dump(mode="json")


def _reply(example: dict[str, Any]) -> dict[int | str, dict[str, Any]]:
    return {200: {"content": {"application/json": {"example": example}}}}


EFFECT_REPLY = _reply(_EFFECT)
BATCH_REPLY = _reply({"effects": [_EFFECT]})
