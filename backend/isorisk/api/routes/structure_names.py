"""The department's own names for structures."""

from fastapi import APIRouter

from isorisk.api.dependencies import ServiceDep
from isorisk.api.problems import documented
from isorisk.service.protocols.structure_names import StructureNames, get_names, save_names

router = APIRouter(prefix="/structure-names", tags=["protocols"])


@router.get("")
def get_structure_names(service: ServiceDep) -> StructureNames:
    """The names that scorecards and new uploads take for an organ."""
    return get_names(service)


@router.put("", responses=documented(400, 422))
def set_structure_names(names: StructureNames, service: ServiceDep) -> StructureNames:
    """Replace them all. Cohorts that are stored keep their organs."""
    return save_names(service, names)
