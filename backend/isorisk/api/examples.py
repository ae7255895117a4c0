"""Replies shown in the OpenAPI page, in round numbers like the synthetic demo's. A test checks their shape."""

from typing import Any

from isorisk.version import __version__

EFFECT = {
    "model_id": "MODEL_ID",
    "version": __version__,
    "synthetic": True,
    "volume_unit": "fraction",
    "constraint": "V40Gy <= 30%",
    "dose_gy": 40.0,
    "volume": 0.3,
    "ntcp_observed": {"estimate": 0.302, "lower": 0.256, "upper": 0.350},
    "ntcp_constrained": {"estimate": 0.167, "lower": 0.096, "upper": 0.218},
    "risk_ratio": {"estimate": 0.55, "lower": 0.33, "upper": 0.67},
    "risk_difference": {"estimate": -0.135, "lower": -0.206, "upper": -0.098},
    "model_based": {"estimate": 0.55, "lower": 0.42, "upper": 0.67},
    "doubly_robust": {"estimate": 0.48, "lower": 0.33, "upper": 0.65},
    "e_value": {"estimate": 3.04, "limit": 2.35},
    "verdict": "benefit",
    "reason": "The whole 95% interval lies below no change.",
    "support": {
        "patients_meeting": 200,
        "share_meeting": 0.5,
        "effective_sample_size": 175.8,
        "max_weight": 5.7,
    },
    "warnings": [],
}


def _reply(example: dict[str, Any]) -> dict[int | str, dict[str, Any]]:
    return {200: {"content": {"application/json": {"example": example}}}}


EFFECT_REPLY = _reply(EFFECT)
BATCH_REPLY = _reply({"effects": [EFFECT]})
