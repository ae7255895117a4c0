"""Pinned constraints side by side."""

from fastapi import APIRouter, Response
from pydantic import Field

from isorisk.api.dependencies import ServiceDep
from isorisk.api.problems import documented
from isorisk.api.routes.effects import MAX_BATCH
from isorisk.inputs import Strict
from isorisk.service.access.planner_view import shown
from isorisk.service.protocols.pinned_constraints import Comparison, PinnedConstraint, compare, comparison_csv

router = APIRouter(prefix="/comparisons", tags=["comparisons"], responses=documented(400, 404, 409, 422))


class ComparisonRequest(Strict):
    rows: list[PinnedConstraint] = Field(
        max_length=MAX_BATCH, examples=[[{"model_id": "MODEL_ID", "constraint": "V40Gy <= 30%"}]]
    )


class CsvResponse(Response):
    media_type = "text/csv"

    @classmethod
    def download(cls, content: str | bytes, name: str) -> "CsvResponse":
        return cls(content, headers={"Content-Disposition": f'attachment; filename="isorisk-{name}.csv"'})


@router.post("")
def compare_constraints(request: ComparisonRequest, service: ServiceDep) -> Comparison:
    """Each constraint's effect on its own model, in the order asked."""
    return compare(service, request.rows)


@router.post("/csv", response_class=CsvResponse)
def export_comparison(request: ComparisonRequest, service: ServiceDep) -> CsvResponse:
    """The same comparison as CSV. Risks and shares are fractions."""
    return CsvResponse.download(comparison_csv(shown(service, compare(service, request.rows))), "comparison")
