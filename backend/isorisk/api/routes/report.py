"""What leaves the app: the model card, and tables for a spreadsheet."""

from fastapi import APIRouter

from isorisk.api.dependencies import ServiceDep
from isorisk.api.problems import documented
from isorisk.api.routes.comparisons import CsvResponse
from isorisk.api.routes.whole_plan import ProtocolRequest
from isorisk.service.access.planner_view import shown
from isorisk.service.models.model_card import ModelCard, ReportRequest, model_card
from isorisk.service.models.populations import model_for
from isorisk.service.protocols.pinned_constraints import protocol_csv, surface_csv
from isorisk.whole_plans import whole_plan

router = APIRouter(prefix="/models/{model_id}", tags=["report"], responses=documented(404, 409, 422))


@router.post("/report", responses=documented(400))
def get_model_card(model_id: str, request: ReportRequest, service: ServiceDep) -> ModelCard:
    """Everything on the printed model card but its contours. It holds no patient ID."""
    return model_card(service, model_id, request)


@router.get("/surface/csv", response_class=CsvResponse)
def export_surface(model_id: str, service: ServiceDep) -> CsvResponse:
    """The surface with its band, a row per dose and volume. Risks are fractions."""
    return CsvResponse.download(surface_csv(service.cache.get(model_id)), "surface")


@router.post("/protocol/csv", response_class=CsvResponse, responses=documented(400))
def export_protocol(model_id: str, request: ProtocolRequest, service: ServiceDep) -> CsvResponse:
    """A constraint set's effects. Risks are fractions."""
    model = model_for(service, model_id, request)
    return CsvResponse.download(
        protocol_csv(model, shown(service, whole_plan(model).protocol(request.constraints))), "protocol"
    )
