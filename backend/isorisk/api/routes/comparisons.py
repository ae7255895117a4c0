"""Pinned constraints side by side."""

from fastapi import APIRouter, Response
from pydantic import BaseModel, ConfigDict, Field

from isorisk.api.dependencies import ServiceDep
from isorisk.api.problems import documented
from isorisk.api.routes.effects import MAX_BATCH
from isorisk.service.protocols.comparisons import Comparison, PinnedConstraint, compare, comparison_csv

router = APIRouter(prefix="/comparisons", tags=["comparisons"], responses=documented(400, 404, 409, 422))


class ComparisonRequest(BaseModel):
    model_config = ConfigDict(extra="forbid")

    rows: list[PinnedConstraint] = Field(
        max_length=MAX_BATCH, examples=[[{"model_id": "MODEL_ID", "constraint": "V40Gy <= 30%"}]]
    )


class CsvResponse(Response):
    media_type = "text/csv"


@router.post("")
def compare_constraints(request: ComparisonRequest, service: ServiceDep) -> Comparison:
    """Each constraint's effect on its own model, in the order asked."""
    return compare(service, request.rows)


@router.post("/csv", response_class=CsvResponse)
def export_comparison(request: ComparisonRequest, service: ServiceDep) -> CsvResponse:
    """The same comparison as CSV. Risks and shares are fractions."""
    download = {"Content-Disposition": 'attachment; filename="isorisk-comparison.csv"'}
    return CsvResponse(comparison_csv(compare(service, request.rows)), headers=download)
