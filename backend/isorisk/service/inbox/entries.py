"""The inbox as its users see it: listing, opening and removing what has arrived."""

import io
import zipfile
from datetime import datetime
from typing import TYPE_CHECKING

from pydantic import Field

from isorisk.notices import Notice, joined
from isorisk.results import NoticeInfo, Result
from isorisk.service.context import Service
from isorisk.store.errors import ConflictError, NotFoundError

if TYPE_CHECKING:
    from isorisk.service.inbox.waiting import Inbox

AE_TITLE = "ISORISK"


class InboxEntry(Result):
    """What has been received for one patient."""

    id: str = Field(description="Random. The audit log knows the entry by this alone.")
    patient_id: str
    senders: list[str] = Field(description="Their AE titles.")
    plans: list[str] = Field(
        description="The labels of the plans whose dose, plan and structures are all here."
    )
    missing: list[NoticeInfo] = Field(
        description="What is still awaited, or was refused and must be sent again."
    )
    ready: bool = Field(description="True when a plan is complete and nothing is missing.")
    received_at: datetime = Field(description="When the latest file arrived.")
    expires_at: datetime
    size_bytes: int


class ReceiverInfo(Result):
    """Where a planning system sends plans."""

    port: int | None = Field(description="Null when the DICOM receiver is off.")
    ae_title: str = AE_TITLE


def receiver_info(service: Service) -> ReceiverInfo:
    return ReceiverInfo(port=service.settings.dicom_port if service.inbox else None)


def list_entries(service: Service) -> list[InboxEntry]:
    return service.inbox.entries() if service.inbox else []


def open_entry(service: Service, entry_id: str, incomplete: bool) -> bytes:
    """A zip of the complete plans' files.

    A missing plan may be a phase of the same course, so the others are handed over only if `incomplete` is asked for.
    """
    entry, files = _inbox(service).contents(entry_id)
    if not (entry.ready or (incomplete and entry.plans)):
        remedy = "Send what is missing"
        remedy += ", or ask with incomplete=true for the plans that are complete." if entry.plans else "."
        causes = [each.text for each in entry.missing]
        raise ConflictError(joined([Notice("inbox_incomplete", "Not everything is here."), *causes, remedy]))
    service.audit("inbox entry opened", entry_id, plans=len(entry.plans), complete=entry.ready)
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, data in files.items():
            archive.writestr(zipfile.ZipInfo(name), data)
    return content.getvalue()


def remove_entry(service: Service, entry_id: str) -> None:
    _inbox(service).remove(entry_id)
    service.audit("inbox entry removed", entry_id)


def no_such_entry() -> NotFoundError:
    return NotFoundError("The inbox no longer holds this patient. Send the plans again.")


def _inbox(service: Service) -> "Inbox":
    if service.inbox is None:
        raise no_such_entry()
    return service.inbox
