"""A cohort's curves, to look at before fitting. They name patients, so this is a physicist's route."""

from typing import Annotated

from fastapi import APIRouter, Query

from isorisk.api.dependencies import ServiceDep
from isorisk.api.problems import documented
from isorisk.api.routes.cohorts import Revision
from isorisk.service.cohorts.curve_bands import CurveBands, curve_bands

router = APIRouter(prefix="/cohorts", tags=["cohorts"])


@router.get("/{cohort_id}/curves", responses=documented(400, 404, 422))
def get_curve_bands(
    cohort_id: str,
    service: ServiceDep,
    organ: Annotated[str, Query(max_length=200, examples=["Bladder"])],
    revision: Revision = None,
) -> CurveBands:
    """One organ's DVHs as percentile bands, with the curves that the review flags."""
    return curve_bands(service, cohort_id, organ, revision)
