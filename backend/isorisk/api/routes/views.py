"""What a fitted model shows: its surface, contours, benefit map and curves."""

from typing import Annotated

from fastapi import APIRouter, Query
from pydantic import Field

from isorisk.api.dependencies import ServiceDep
from isorisk.api.problems import documented
from isorisk.causal.results import BenefitMap, CohortCurves, Contours, SurfaceGrid

router = APIRouter(prefix="/models/{model_id}", tags=["views"], responses=documented(404, 409, 422))

Levels = Annotated[
    list[Annotated[float, Field(gt=0, lt=1)]] | None,
    Query(
        max_length=100, description="NTCP levels as fractions; repeat it for several.", examples=[[0.1, 0.2]]
    ),
]


@router.get("/surface")
def get_surface(model_id: str, service: ServiceDep) -> SurfaceGrid:
    """The NTCP at *exactly* each dose and volume, with its interval and the region that has data."""
    return service.cache.get(model_id).surface()


@router.get("/contours")
def get_contours(model_id: str, service: ServiceDep, levels: Levels = None) -> Contours:
    """Iso-probability lines inside the region that has data. Without `levels`, round ones are chosen."""
    return service.cache.get(model_id).contours(levels)


@router.get("/benefit-map")
def get_benefit_map(model_id: str, service: ServiceDep) -> BenefitMap:
    """The risk ratio of every possible constraint, and the share of past plans that met it."""
    return service.cache.get(model_id).benefit_map()


@router.get("/curves")
def get_curves(model_id: str, service: ServiceDep) -> CohortCurves:
    """The DVHs that the model was fitted on, with their outcomes and without patient IDs."""
    return service.cache.get(model_id).curves()
