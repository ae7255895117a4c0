"""Plans that a planning system has sent over DICOM."""

from typing import Annotated

from fastapi import APIRouter, Query

from isorisk.api.dependencies import ServiceDep
from isorisk.api.problems import documented
from isorisk.api.routes.scorecards import ZipResponse
from isorisk.service.inbox import entries
from isorisk.service.inbox.entries import InboxEntry, ReceiverInfo

router = APIRouter(prefix="/inbox", tags=["inbox"])


@router.get("")
def list_inbox(service: ServiceDep) -> list[InboxEntry]:
    """An entry for each patient whose plans were received, newest first. Empty when the receiver is off."""
    return entries.list_entries(service)


@router.get("/receiver")
def get_receiver(service: ServiceDep) -> ReceiverInfo:
    """Whether the DICOM receiver is on, and its port and AE title."""
    return entries.receiver_info(service)


@router.get(
    "/{entry_id}/files", response_class=ZipResponse, responses=ZipResponse.documented(404, 409, 422, 507)
)
def open_inbox_entry(
    entry_id: str,
    service: ServiceDep,
    incomplete: Annotated[
        bool, Query(description="Give the complete plans although others are not.")
    ] = False,
) -> ZipResponse:
    """A patient's plans without names, as a zip that `POST /scorecards` and a cohort's upload take as it is."""
    return ZipResponse.download(entries.open_entry(service, entry_id, incomplete), "received-plans")


@router.delete("/{entry_id}", status_code=204, responses=documented(404, 422, 507))
def remove_inbox_entry(entry_id: str, service: ServiceDep) -> None:
    """Drop a patient's plans before they expire."""
    entries.remove_entry(service, entry_id)
