"""The DICOM receiver: a storage SCP that fills the inbox. It needs the `dicom` extra."""

import logging
import threading
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from datetime import timedelta
from typing import Any

from pydicom import Dataset, uid
from pynetdicom import AE, ALL_TRANSFER_SYNTAXES, AllStoragePresentationContexts, evt
from pynetdicom.association import Association
from pynetdicom.pdu import A_RELEASE_RQ, P_DATA_TF

from isorisk.notices import InputError, Notice
from isorisk.readers.dicom.elements import parse
from isorisk.readers.dicom.pairing import MODALITY_OF_CLASS, read_header
from isorisk.readers.dicom.stripping import stripped
from isorisk.readers.faults import damaged
from isorisk.readers.limits import MB
from isorisk.service.context import Service
from isorisk.service.inbox.entries import AE_TITLE
from isorisk.service.inbox.waiting import Inbox, Transfer
from isorisk.store.audit import SYSTEM

logger = logging.getLogger(__name__)

SILENCE_SECONDS = 60.0
"""A sender that is silent for this long is cut off."""

_VERIFICATION = "1.2.840.10008.1.1"
_RT_SYNTAXES = [uid.ExplicitVRLittleEndian, uid.ImplicitVRLittleEndian]
# The statuses of C-STORE (DICOM PS3.4, B.2.3), and the room in its Error Comment.
_SUCCESS, _OUT_OF_RESOURCES, _CANNOT_UNDERSTAND = 0x0000, 0xA700, 0xC000
_COMMENT_LENGTH = 64
_EXPIRY_CHECK_SECONDS = 1.0
_SECONDS_BETWEEN_AUDITED_REFUSALS = 60


@dataclass(eq=False)
class _Association(Transfer):
    """A transfer, with the size of the object now arriving, and a count of what became of the others."""

    arriving_bytes: int = 0
    outcomes: Counter[str] = field(default_factory=Counter)


@contextmanager
def receiving(service: Service) -> Iterator[Service]:
    """Listen for DICOM, and yield the service with its inbox. Raises OSError if the port cannot be had."""
    settings = service.settings
    inbox = Inbox(settings.inbox_mb * MB, timedelta(minutes=settings.inbox_minutes))
    handlers, entity, stopping = _Handlers(service, inbox), _application_entity(service), threading.Event()
    server = entity.start_server(
        (settings.dicom_host, settings.dicom_port or 0), block=False, evt_handlers=handlers.by_event()
    )
    assert server is not None
    expiry = threading.Thread(target=handlers.expire_until, args=(stopping,), name="inbox-expiry")
    expiry.start()
    try:
        with_port = settings.model_copy(update={"dicom_port": server.server_address[1]})
        yield replace(service, settings=with_port, inbox=inbox)
    finally:
        stopping.set()
        entity.shutdown()
        expiry.join()


def _application_entity(service: Service) -> AE:
    # pynetdicom's messages quote UIDs and the text of exceptions.
    logging.getLogger("pynetdicom").setLevel(logging.CRITICAL + 1)
    entity = AE(AE_TITLE)
    entity.require_called_aet = True
    entity.require_calling_aet = list(service.settings.dicom_senders)
    entity.network_timeout = SILENCE_SECONDS
    entity.maximum_pdu_size = 1 << 20
    entity.add_supported_context(_VERIFICATION)
    # Images are accepted and dropped, because a refusal would make the sender report its whole export as failed.
    for context in AllStoragePresentationContexts:
        kind = str(context.abstract_syntax)
        entity.add_supported_context(
            kind, _RT_SYNTAXES if kind in MODALITY_OF_CLASS else ALL_TRANSFER_SYNTAXES
        )
    return entity


class _Handlers:
    """What is done at each of pynetdicom's events. Each association has threads of its own."""

    def __init__(self, service: Service, inbox: Inbox) -> None:
        self._audit_log, self._inbox = service.store.audit, inbox
        self._largest_bytes = service.settings.limits.max_file_bytes
        self._open: dict[Association, _Association] = {}
        self._quiet_until: dict[str, float] = {}

    def by_event(self) -> list[Any]:
        return [
            (evt.EVT_CONN_OPEN, self._connected),
            (evt.EVT_REJECTED, self._rejected),
            (evt.EVT_ACCEPTED, self._accepted),
            (evt.EVT_PDU_RECV, self._received_pdu),
            (evt.EVT_C_STORE, self._store),
            (evt.EVT_CONN_CLOSE, lambda event: self._finish(event.assoc, broke_off=True)),
        ]

    def expire_until(self, stopping: threading.Event) -> None:
        while not stopping.wait(_EXPIRY_CHECK_SECONDS):
            for entry_id in self._inbox.expire():
                self._audit(SYSTEM, "inbox entry expired", entry_id)

    def _connected(self, event: Any) -> None:
        # pynetdicom's own timeout does not end a read that stalls inside a PDU.
        event.assoc.dul.socket.socket.settimeout(SILENCE_SECONDS)

    def _rejected(self, event: Any) -> None:
        """A sender that keeps trying gets one entry a minute, since the audit log can never be shortened."""
        peer, moment = event.assoc.requestor, time.monotonic()
        self._quiet_until = {each: end for each, end in list(self._quiet_until.items()) if end > moment}
        if peer.address in self._quiet_until:
            return
        self._quiet_until[peer.address] = moment + _SECONDS_BETWEEN_AUDITED_REFUSALS
        reason, called = event.assoc.acceptor.primitive.reason_str, peer.primitive.called_ae_title
        details = {"address": peer.address, "called": called, "reason": reason}
        self._audit(_actor(peer.primitive.calling_ae_title), "sender refused", "inbox", **details)

    def _accepted(self, event: evt.Event) -> None:
        self._open.setdefault(event.assoc, _Association(event.assoc.requestor.ae_title))

    def _received_pdu(self, event: Any) -> None:
        """A release is taken here, before it is answered, so that the inbox is up to date when the sender returns."""
        if isinstance(event.pdu, A_RELEASE_RQ):
            self._finish(event.assoc, broke_off=False)
        elif isinstance(event.pdu, P_DATA_TF) and (transfer := self._open.get(event.assoc)):
            transfer.arriving_bytes += len(event.pdu)
            # pynetdicom gathers an object in memory, whatever its size.
            if transfer.arriving_bytes > self._largest_bytes:
                transfer.outcomes["over_limit"] = 1
                event.assoc.abort()

    def _store(self, event: Any) -> int | Dataset:
        transfer = self._open[event.assoc]
        transfer.arriving_bytes = 0
        if event.context.abstract_syntax not in MODALITY_OF_CLASS:
            transfer.outcomes["dropped"] += 1
            return _SUCCESS
        data = event.encoded_dataset()
        try:
            self._hold(transfer, data)
        except InputError as error:
            transfer.outcomes[error.code] += 1
            with suppress(InputError):
                if patient_id := parse(data, through="PatientID").text("PatientID"):
                    instance = str(event.request.AffectedSOPInstanceUID)
                    self._inbox.note_refusal(transfer, patient_id, instance, error.notice)
            return _failure(error.notice)
        transfer.outcomes["kept"] += 1
        return _SUCCESS

    def _hold(self, transfer: Transfer, data: bytes) -> None:
        kept = stripped(data)
        file = read_header("", lambda: kept)
        if file.modality not in MODALITY_OF_CLASS.values():
            raise damaged("The file is not of the kind that it was sent as. Export it again.")
        if not file.patient:
            raise InputError("The file has no patient ID. Export it with one.", "no_patient_id")
        self._inbox.add(transfer, file)

    def _finish(self, association: Association, broke_off: bool) -> None:
        transfer = self._open.pop(association, None)
        if transfer is None:
            return
        entries = self._inbox.finish(transfer, broke_off)
        if transfer.outcomes or broke_off:
            action = "transfer broke off" if broke_off else "transfer received"
            details = {"address": association.requestor.address, "files": dict(transfer.outcomes)}
            for subject in entries or ["inbox"]:
                self._audit(_actor(transfer.sender), action, subject, **details)

    def _audit(self, actor: str, action: str, subject: str, **details: Any) -> None:
        """No request waits on these entries, so a failure to write one can only be logged."""
        try:
            self._audit_log.add(actor, action, subject, **details)
        except Exception:
            logger.exception("The audit log did not take the entry %r about %s.", action, subject)


def _actor(title: str) -> str:
    return f"{title} (DICOM)"


def _failure(why: Notice) -> Dataset:
    status = Dataset()
    status.Status = _OUT_OF_RESOURCES if why.code == "inbox_full" else _CANNOT_UNDERSTAND
    status.ErrorComment = why.partition(". ")[0][:_COMMENT_LENGTH]
    return status
