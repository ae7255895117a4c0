"""Replies shown in the OpenAPI page, in round numbers like the synthetic demo's. A test checks their shape."""

from typing import Any

from isorisk.effects.answers import Effect
from isorisk.version import __version__

_NAMED = {"model_id": "MODEL_ID", "version": __version__, "synthetic": True, "volume_unit": "fraction"}

_EFFECT: dict[str, Any] = {
    **_NAMED,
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
    "estimator": "ensemble",
    "verdict": "benefit",
    "reason": "The whole 95% interval lies below no change.",
    "support": {
        "patients_meeting": 200,
        "share_meeting": 0.5,
        "effective_sample_size": 175.8,
        "max_weight": 5.7,
    },
    "warnings": [],
    "notices": [],
}
_REPLANNED = {
    "ntcp": {"estimate": 0.272, "lower": 0.218, "upper": 0.324},
    "risk_ratio": {"estimate": 0.9, "lower": 0.78, "upper": 0.98},
    "risk_difference": {"estimate": -0.03, "lower": -0.066, "upper": -0.006},
    "verdict": "benefit",
    "reason": "The whole range lies below no change.",
    "reason_code": "below_no_change",
    "share_meeting": 0.62,
    "basis": "geometry",
    "at_most": False,
    "spared": True,
    "anatomy": "Anatomy is known from each organ's distances to the targets.",
    "warnings": [],
    "notices": [],
}
_TILT = _EFFECT | {
    "constraint": "Lower the average V40Gy by 5 points",
    "volume": None,
    "ntcp_constrained": {"estimate": 0.257, "lower": 0.209, "upper": 0.302},
    "risk_ratio": {"estimate": 0.85, "lower": 0.79, "upper": 0.89},
    "risk_difference": {"estimate": -0.045, "lower": -0.063, "upper": -0.032},
    "model_based": {"estimate": 0.85, "lower": 0.81, "upper": 0.89},
    "doubly_robust": {"estimate": 0.84, "lower": 0.79, "upper": 0.88},
    "e_value": {"estimate": 1.63, "limit": 1.5},
    "support": {
        "patients_meeting": None,
        "share_meeting": None,
        "effective_sample_size": 370.0,
        "max_weight": 1.7,
    },
}


def _with_printed_figures(effect: dict[str, Any]) -> dict[str, Any]:
    return Effect.model_validate(effect).model_dump(exclude_unset=True)


EFFECT, TILT = _with_printed_figures(_EFFECT | {"replanned": _REPLANNED}), _with_printed_figures(_TILT)

# The lists from here on are cut short.
POSITIVITY = {
    **_NAMED,
    "effect": EFFECT,
    "exposure_model": "logistic regression",
    "weights": [1.1, 1.2, 5.7],
    "balance": [{"covariate": "Age", "before": -0.3, "after": -0.01}],
    "kinds": [
        {
            "name": "Diabetes = yes",
            "patients": 100,
            "meeting": 50,
            "effective_sample_size": 44.0,
            "too_few": False,
        }
    ],
    "truncation": None,
}
ORDERING = {
    **_NAMED,
    "dose_gy": [0.0, 1.0],
    "pairs": 200,
    "crossing_pairs": 0,
    "holds": True,
    "deepest": None,
    "message": "Mean curves clearly cross for 0 of 200 ordered pairs of points.",
}
_PLANE = {**_NAMED, "dose_gy": [40.0], "volume": [0.3, 0.5]}
ATLAS = _PLANE | {
    "patients": [[200, 60]],
    "events": [[90, 39]],
    "incidence": [[0.45, 0.65]],
    "lower": [[0.38, 0.52]],
    "upper": [[0.52, 0.77]],
}
SLICES = _PLANE | {"ntcp": [[0.25, 0.45]], "levels": [{"level": 0.3, "dose_gy": [40.0], "volume": [0.35]}]}


def reply(example: dict[str, Any]) -> dict[int | str, dict[str, Any]]:
    return {200: {"content": {"application/json": {"example": example}}}}
