"""What a fitted model shows: its surface, contours, benefit map and curves."""

from typing import Annotated

from fastapi import APIRouter, Query
from pydantic import Field

from isorisk.api.narrowing import NarrowedModel, WholeModel
from isorisk.api.problems import documented
from isorisk.assessment.drivers import Drivers
from isorisk.assessment.model_description import CohortCurves
from isorisk.effects.answers import BenefitMap, Question
from isorisk.service.models.populations import PopulationSize
from isorisk.surface.plane import Contours, SurfaceGrid

router = APIRouter(prefix="/models/{model_id}", tags=["views"], responses=documented(404, 409, 422))

Levels = Annotated[
    list[Annotated[float, Field(gt=0, lt=1)]] | None,
    Query(
        max_length=100, description="NTCP levels as fractions; repeat it for several.", examples=[[0.1, 0.2]]
    ),
]


@router.get("/population")
def get_population(model: NarrowedModel) -> PopulationSize:
    """Checks a subgroup or a patient, and says how many patients the answers for it rest on."""
    sample = model.fitted.sample
    return PopulationSize(**model.labels, patients=sample.size, events=sample.endpoint.events)


@router.get("/surface")
def get_surface(model: NarrowedModel) -> SurfaceGrid:
    """The NTCP at *exactly* each dose and volume, with its interval and the region that has data."""
    return model.surface()


@router.get("/contours")
def get_contours(model: NarrowedModel, levels: Levels = None) -> Contours:
    """Iso-probability lines inside the region that has data. Without `levels`, round ones are chosen."""
    return model.contours(levels)


@router.get("/benefit-map")
def get_benefit_map(model: NarrowedModel, by: Question = "past_plans") -> BenefitMap:
    """The risk ratio of every volume limit by either answer, and the share of plans that meet it."""
    return model.benefit_map(by)


@router.get("/drivers")
def get_drivers(model: WholeModel) -> Drivers:
    """Which features of the DVH carry the dose effect, how sure that is, and where they lie along the dose axis."""
    return model.drivers()


@router.get("/curves")
def get_curves(model: WholeModel) -> CohortCurves:
    """The DVHs that the model was fitted on, with their outcomes and without patient IDs."""
    return model.curves()
