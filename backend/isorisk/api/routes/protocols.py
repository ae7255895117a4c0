"""Saved, versioned and approved sets of goals, and their files."""

from typing import Annotated

from fastapi import APIRouter, Path, Query, Request
from pydantic import Field, Json
from starlette.concurrency import run_in_threadpool

from isorisk.api.dependencies import ServiceDep
from isorisk.api.problems import documented
from isorisk.api.uploads import receive_upload, upload_body
from isorisk.inputs import Strict
from isorisk.protocols.constraints import OrganConstraints
from isorisk.protocols.documents import WrittenFormat, WrittenProtocol
from isorisk.service.protocols import protocol_catalogue as catalogue
from isorisk.service.protocols.protocol_catalogue import (
    ImportChoices,
    ImportedProtocol,
    PreviewedProtocol,
    ProtocolContent,
    ProtocolInfo,
)
from isorisk.service.protocols.protocol_outcome import OutcomeRequest, ProtocolOutcome, protocol_outcome

router = APIRouter(prefix="/protocols", tags=["protocols"], responses=documented(404, 409, 422))

Version = Annotated[int, Path(ge=1, lt=2**31)]
AnyVersion = Annotated[
    int | None, Query(ge=1, lt=2**31, description="By default the approved one, else the newest.")
]


class ImportForm(Strict):
    request: Json[ImportChoices] = Field(
        default=ImportChoices(),
        description="JSON text. `preview` saves nothing, `partial` saves although goals were refused, `phase` chooses "
        "one of Eclipse's, and `protocol_id` adds a version. `name`, `prescription_gy` and `fractions` overrule it.",
        examples=['{"name": "Pelvis", "preview": true}'],
    )


@router.get("")
def list_protocols(service: ServiceDep) -> list[ProtocolInfo]:
    """Each protocol at its approved version, or else its newest. A planner gets approved ones only."""
    return catalogue.list_protocols(service)


@router.post("", status_code=201, responses=documented(400))
def save_protocol(content: ProtocolContent, service: ServiceDep) -> ProtocolInfo:
    """Save a new protocol as a draft. If one goal cannot be read, nothing is saved."""
    return catalogue.save(service, catalogue.preview(content).accepted(), source=content.evidence)


@router.post("/preview", responses=documented(400))
def preview_protocol(content: ProtocolContent) -> PreviewedProtocol:
    """How text would be read, with each line that is refused and why. Nothing is saved."""
    return catalogue.preview(content)


@router.post("/import", responses=documented(400, 413, 415), openapi_extra=upload_body(ImportForm))
async def import_protocol(request: Request, service: ServiceDep) -> ImportedProtocol:
    """Read one file: lines of goals, Varian's CSV, or Eclipse's clinical goals or protocol."""
    async with receive_upload(request, service.settings, ImportForm) as (form, files):
        return await run_in_threadpool(catalogue.import_file, service, files, form.request)


@router.get("/{protocol_id}")
def get_protocol(protocol_id: str, service: ServiceDep, version: AnyVersion = None) -> ProtocolInfo:
    """One version, and a list of the others."""
    return catalogue.get_protocol(service, protocol_id, version)


@router.delete("/{protocol_id}", status_code=204)
def delete_protocol(protocol_id: str, service: ServiceDep) -> None:
    """Delete a protocol with all its versions, unless one is approved."""
    service.store.protocols.delete(protocol_id, service.actor.label)


@router.post("/{protocol_id}/versions", status_code=201, responses=documented(400))
def add_protocol_version(
    protocol_id: str,
    content: ProtocolContent,
    service: ServiceDep,
    after: Annotated[
        int | None,
        Query(ge=1, lt=2**31, description="The newest version that you know. A newer one gives 409."),
    ] = None,
) -> ProtocolInfo:
    """Save the whole protocol again as a draft. Earlier versions stay as they are, an approved one included."""
    return catalogue.save(
        service, catalogue.preview(content).accepted(), protocol_id, after, content.evidence
    )


@router.post("/{protocol_id}/versions/{version}/approve")
def approve_protocol(
    protocol_id: str,
    version: Version,
    service: ServiceDep,
    replace: Annotated[bool, Query(description="Retire the version that is approved.")] = False,
) -> ProtocolInfo:
    """Release a version to planners."""
    return catalogue.approve(service, protocol_id, version, replace)


@router.post("/{protocol_id}/versions/{version}/retire")
def retire_protocol(protocol_id: str, version: Version, service: ServiceDep) -> ProtocolInfo:
    """Withdraw an approved version. It is kept."""
    return catalogue.retire(service, protocol_id, version)


@router.get("/{protocol_id}/export")
def write_protocol(
    protocol_id: str, service: ServiceDep, format: WrittenFormat = "text", version: AnyVersion = None
) -> WrittenProtocol:
    """A file for a planning system. It comes inside JSON, beside the goals that it left out or restated."""
    return catalogue.export(service, protocol_id, version, format)


@router.get("/{protocol_id}/constraints/{model_id}")
def get_protocol_constraints(
    protocol_id: str, model_id: str, service: ServiceDep, version: AnyVersion = None
) -> OrganConstraints:
    """The goals on a model's organs, as the `constraint` of its effects."""
    return catalogue.constraints_for(service, protocol_id, version, model_id)


@router.post("/{protocol_id}/outcome", responses=documented(400))
def get_protocol_outcome(
    protocol_id: str, request: OutcomeRequest, service: ServiceDep, version: AnyVersion = None
) -> ProtocolOutcome:
    """Did it work? By quarter: the plans that met it, the risk of their doses, and the toxicity seen."""
    return protocol_outcome(service, protocol_id, version, request)
