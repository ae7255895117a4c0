"""What constraints would do to the risk."""

from typing import Annotated

from fastapi import APIRouter, Query
from pydantic import Field

from isorisk.api.dependencies import ServiceDep
from isorisk.api.examples import EFFECT, TILT, reply
from isorisk.api.narrowing import NarrowedModel
from isorisk.api.problems import documented
from isorisk.effects.answers import ByGrade, Effect, Effects, OverTime, Profile, Question, ReplannedCurves
from isorisk.effects.finder.suggestions import MOST_LIMITS, MOST_SUGGESTIONS, Suggestions
from isorisk.effects.interventions import ExposureName
from isorisk.inputs import examples
from isorisk.notices import naming_place
from isorisk.service.models.populations import Among, model_for

router = APIRouter(prefix="/models/{model_id}", tags=["effects"], responses=documented(404, 409, 422))

MAX_BATCH = 500


class Weighted(Among):
    exposure: ExposureName = Field(
        default="auto", description="`beta` takes the weights from a zero-and-one-inflated beta regression."
    )
    truncate: float | None = Field(
        default=None,
        ge=0.5,
        le=1,
        description="Cap the weights at this quantile; by default, at the model's own.",
    )


class EffectRequest(Weighted):
    model_config = examples(
        {"constraint": "V40Gy <= 30%"},
        {"constraint": "V40Gy <= 30%", "patient": {"Age": 70}, "exposure": "beta", "truncate": 0.99},
    )

    constraint: str


class BatchRequest(Weighted):
    model_config = examples({"constraints": ["V40Gy <= 30%", "D20% < 50 Gy"]})

    constraints: list[str] = Field(max_length=MAX_BATCH)


class TiltRequest(Among):
    model_config = examples({"dose_gy": 40, "lower_by": 0.05})

    dose_gy: float
    lower_by: float = Field(
        description="A fraction, so 0.05 is 5 points; cm³ for a model on an absolute axis."
    )


class LevelsRequest(Among):
    model_config = examples({"constraint": "V40Gy <= 30%"})

    constraint: str


class SuggestionRequest(Among):
    model_config = examples({"min_share": 0.3}, {"target_ntcp": 0.2, "most_limits": 3, "by": "replanning"})

    target_ntcp: float | None = Field(
        default=None, ge=0, le=1, description="The NTCP to reach, as a fraction."
    )
    min_share: float | None = Field(
        default=None,
        ge=0,
        le=1,
        description="The least share of plans that met a set, or that would pass it.",
    )
    count: int = Field(default=3, ge=1, le=MOST_SUGGESTIONS)
    most_limits: int | None = Field(
        default=None,
        ge=1,
        le=MOST_LIMITS,
        description="Search sets of up to this many limits, of every kind and organ. Without it, single volume limits.",
    )
    by: Question = Field(default="past_plans", description="The answer to rank by.")


@router.post("/effects", responses=reply(EFFECT) | documented(400))
def get_effect(model_id: str, request: EffectRequest, service: ServiceDep) -> Effect:
    """The risk if every plan were like those that met a limit, and in `replanned` after re-planning."""
    model = model_for(service, model_id, request)
    return model.effect(request.constraint, exposure=request.exposure, truncate=request.truncate)


@router.post(
    "/effects/batch", responses=reply({"model_id": EFFECT["model_id"], "effects": [EFFECT]}) | documented(400)
)
def get_effects(model_id: str, request: BatchRequest, service: ServiceDep) -> Effects:
    """The effect of each constraint on its own, in the order asked."""
    model = model_for(service, model_id, request)
    effects = []
    for number, constraint in enumerate(request.constraints, start=1):
        with naming_place("Item", number):
            effects.append(model.effect(constraint, exposure=request.exposure, truncate=request.truncate))
    return Effects(**model.labels, effects=effects)


@router.post("/tilts", responses=reply(TILT) | documented(400))
def get_tilt(model_id: str, request: TiltRequest, service: ServiceDep) -> Effect:
    """The risk if the *average* volume at a dose were lower, with no hard limit."""
    return model_for(service, model_id, request).tilt(request.dose_gy, request.lower_by)


@router.post("/over-time", responses=documented(400))
def get_over_time(model_id: str, request: LevelsRequest, service: ServiceDep) -> OverTime:
    """For a timed model: the cumulative incidence now and under a constraint, with the numbers at risk."""
    return model_for(service, model_id, request).over_time(request.constraint)


@router.post("/by-grade", responses=documented(400))
def get_by_grade(model_id: str, request: LevelsRequest, service: ServiceDep) -> ByGrade:
    """For a graded or continuous model: the risk of each grade or worse, now and under a constraint."""
    return model_for(service, model_id, request).by_grade(request.constraint)


@router.post("/replanned-curves", responses=documented(400))
def get_replanned_curves(model_id: str, request: LevelsRequest, service: ServiceDep) -> ReplannedCurves:
    """The mean DVHs of the plans that fail a constraint: as treated, and after re-planning to it."""
    return model_for(service, model_id, request).replanned_curves(request.constraint)


@router.get("/profile")
def get_profile(
    model: NarrowedModel, dose_gy: Annotated[float, Query(ge=0, allow_inf_nan=False, examples=[40])]
) -> Profile:
    """The effect of each volume limit at one dose."""
    return model.profile(dose_gy)


@router.post("/suggestions", responses=documented(400))
def find_constraints(model_id: str, request: SuggestionRequest, service: ServiceDep) -> Suggestions:
    """The best few limits or sets whose benefit holds after allowing for the search, or else the nearest."""
    return model_for(service, model_id, request).find(
        request.target_ntcp, request.min_share, request.count, most_limits=request.most_limits, by=request.by
    )
