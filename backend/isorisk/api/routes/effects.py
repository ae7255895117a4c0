"""What constraints would do to the risk."""

from typing import Annotated

from fastapi import APIRouter, Query
from pydantic import BaseModel, ConfigDict, Field

from isorisk.api.dependencies import ServiceDep
from isorisk.api.examples import BATCH_REPLY, EFFECT_REPLY
from isorisk.api.problems import documented
from isorisk.causal.results import Effect, Profile, Suggestions
from isorisk.causal.search import MOST_SUGGESTIONS
from isorisk.service.comparisons import naming_place

router = APIRouter(prefix="/models/{model_id}", tags=["effects"], responses=documented(404, 409, 422))

MAX_BATCH = 500


class EffectRequest(BaseModel):
    model_config = ConfigDict(extra="forbid")

    constraint: str = Field(examples=["V40Gy <= 30%"])


class BatchRequest(BaseModel):
    model_config = ConfigDict(extra="forbid")

    constraints: list[str] = Field(max_length=MAX_BATCH, examples=[["V40Gy <= 30%", "D20% < 50 Gy"]])


class Effects(BaseModel):
    effects: list[Effect]


class SuggestionRequest(BaseModel):
    model_config = ConfigDict(extra="forbid", json_schema_extra={"examples": [{"min_share": 0.3}]})

    target_ntcp: float | None = Field(
        default=None, ge=0, le=1, description="The NTCP to reach, as a fraction."
    )
    min_share: float | None = Field(
        default=None, ge=0, le=1, description="The least share of past plans that must have met a constraint."
    )
    count: int = Field(default=3, ge=1, le=MOST_SUGGESTIONS)


@router.post("/effects", responses=EFFECT_REPLY | documented(400))
def get_effect(model_id: str, request: EffectRequest, service: ServiceDep) -> Effect:
    """The risk if every plan kept to *at most* this volume, beside the risk observed."""
    return service.cache.get(model_id).effect(request.constraint)


@router.post("/effects/batch", responses=BATCH_REPLY | documented(400))
def get_effects(model_id: str, request: BatchRequest, service: ServiceDep) -> Effects:
    """The effect of each constraint on its own, in the order asked."""
    model = service.cache.get(model_id)
    effects = []
    for number, constraint in enumerate(request.constraints, start=1):
        with naming_place("Item", number):
            effects.append(model.effect(constraint))
    return Effects(effects=effects)


@router.get("/profile")
def get_profile(
    model_id: str,
    dose_gy: Annotated[float, Query(ge=0, allow_inf_nan=False, examples=[40])],
    service: ServiceDep,
) -> Profile:
    """The effect of each volume limit at one dose."""
    return service.cache.get(model_id).profile(dose_gy)


@router.post("/suggestions", responses=documented(400))
def find_constraints(model_id: str, request: SuggestionRequest, service: ServiceDep) -> Suggestions:
    """The best few constraints whose benefit holds under a band that allows for the search."""
    return service.cache.get(model_id).find(request.target_ntcp, request.min_share, request.count)
