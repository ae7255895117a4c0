"""The checks that tell a physicist whether to believe a model."""

from fastapi import APIRouter
from pydantic import BaseModel, ConfigDict, Field

from isorisk.api.dependencies import ServiceDep
from isorisk.api.problems import documented
from isorisk.api.routes.views import Levels
from isorisk.causal.diagnostics.atlas import Atlas
from isorisk.causal.diagnostics.ordering import Ordering
from isorisk.causal.diagnostics.positivity import Positivity
from isorisk.causal.diagnostics.slices import Slices
from isorisk.causal.questions import ExposureName

router = APIRouter(prefix="/models/{model_id}", tags=["diagnostics"], responses=documented(404, 409, 422))


class PositivityRequest(BaseModel):
    model_config = ConfigDict(extra="forbid")

    constraint: str = Field(examples=["V40Gy <= 30%"])
    exposure: ExposureName = "auto"
    truncate: float | None = Field(default=None, ge=0.5, le=1)


@router.get("/atlas")
def get_atlas(model_id: str, service: ServiceDep) -> Atlas:
    """Jackson's atlas: events among the patients whose DVH passes at or above each point. It is not adjusted."""
    return service.cache.get(model_id).atlas()


@router.get("/ordering")
def get_ordering(model_id: str, service: ServiceDep) -> Ordering:
    """Whether mean DVHs through ordered points are ordered, as a monotone surface assumes."""
    return service.cache.get(model_id).ordering()


@router.get("/slices")
def get_slices(model_id: str, service: ServiceDep, levels: Levels = None) -> Slices:
    """A separate monotone fit at each dose, and where each reaches `levels`: by default, those of `/contours`."""
    return service.cache.get(model_id).slices(levels)


@router.post("/positivity", responses=documented(400))
def get_positivity(model_id: str, request: PositivityRequest, service: ServiceDep) -> Positivity:
    """A constraint's effect with its weights, the covariate balance, and the kinds of patient who met it."""
    model = service.cache.get(model_id)
    return model.positivity(request.constraint, exposure=request.exposure, truncate=request.truncate)
