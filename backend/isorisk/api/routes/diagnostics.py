"""The checks that tell a physicist whether to believe a model."""

from fastapi import APIRouter

from isorisk.api.dependencies import ServiceDep
from isorisk.api.examples import ATLAS, ORDERING, POSITIVITY, SLICES, reply
from isorisk.api.narrowing import WholeModel
from isorisk.api.problems import documented
from isorisk.api.routes.effects import EffectRequest
from isorisk.api.routes.views import Levels
from isorisk.assessment.diagnostics.atlas import Atlas
from isorisk.assessment.diagnostics.ordering import Ordering
from isorisk.assessment.diagnostics.positivity import Positivity
from isorisk.assessment.diagnostics.slice_overlay import Slices
from isorisk.service.models.populations import model_for

router = APIRouter(prefix="/models/{model_id}", tags=["diagnostics"], responses=documented(404, 409, 422))


@router.get("/atlas", responses=reply(ATLAS))
def get_atlas(model: WholeModel) -> Atlas:
    """Jackson's atlas: events among the patients whose DVH passes at or above each point. It is not adjusted."""
    return model.atlas()


@router.get("/ordering", responses=reply(ORDERING))
def get_ordering(model: WholeModel) -> Ordering:
    """Whether mean DVHs through ordered points are ordered, as a monotone surface assumes."""
    return model.ordering()


@router.get("/slices", responses=reply(SLICES))
def get_slices(model: WholeModel, levels: Levels = None) -> Slices:
    """A separate monotone fit at each dose, and where each reaches `levels`: by default, those of `/contours`."""
    return model.slices(levels)


@router.post("/positivity", responses=reply(POSITIVITY) | documented(400))
def get_positivity(model_id: str, request: EffectRequest, service: ServiceDep) -> Positivity:
    """A constraint's effect with its weights, the covariate balance, and the kinds of patient who met it."""
    model = model_for(service, model_id, request)
    return model.positivity(request.constraint, exposure=request.exposure, truncate=request.truncate)
