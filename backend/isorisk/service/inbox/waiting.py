"""The received files, by patient. They are held in memory only, within a size and for a time."""

import secrets
import threading
from dataclasses import dataclass, field
from datetime import datetime, timedelta

from isorisk.notices import InputError, Notice
from isorisk.readers.dicom.completeness import Completeness, completeness
from isorisk.readers.dicom.pairing import Header
from isorisk.readers.limits import size_text
from isorisk.results import NoticeInfo
from isorisk.service.inbox.entries import InboxEntry, no_such_entry
from isorisk.store.tables import now

MOST_PATIENTS, MOST_FILES_EACH = 500, 200

_ARRIVING = Notice("still_arriving", "Files are still arriving.")
_BROKEN = Notice("transfer_broken", "The last transfer broke off. Send the plans again.")


@dataclass(eq=False)
class Transfer:
    """One association with a sender."""

    sender: str
    ended: bool = False


@dataclass(eq=False)
class _Patient:
    """What has arrived for one patient.

    `files` and `refused` are by SOP Instance UID, so that a file which is sent again takes the earlier's place.
    """

    entry_id: str = field(default_factory=lambda: secrets.token_hex(8))
    received_at: datetime = field(default_factory=now)
    senders: set[str] = field(default_factory=set)
    files: dict[str, Header] = field(default_factory=dict)
    refused: dict[str, Notice] = field(default_factory=dict)
    open_transfers: set[Transfer] = field(default_factory=set)
    broke_off: bool = False
    sorted_out: Completeness | None = None

    @property
    def size_bytes(self) -> int:
        return sum(len(each.read()) for each in self.files.values())

    def completeness(self) -> Completeness:
        self.sorted_out = self.sorted_out or completeness(list(self.files.values()))
        return self.sorted_out

    def missing(self) -> list[Notice]:
        missing = [*dict.fromkeys(self.refused.values()), *self.completeness().missing]
        if self.open_transfers:
            return [_ARRIVING, *missing]
        return [_BROKEN, *missing] if self.broke_off else missing


class Inbox:
    """The received files of every patient, in memory.

    It is safe to call from any thread. When it is full it refuses what is new, and drops nothing that waits.
    """

    def __init__(self, most_bytes: int, lifetime: timedelta) -> None:
        self.most_bytes, self._lifetime = most_bytes, lifetime
        self._patients: dict[str, _Patient] = {}
        self._lock = threading.Lock()

    def add(self, transfer: Transfer, file: Header) -> None:
        """Hold a file. Raises InputError when there is no room."""
        with self._lock:
            patient = self._patient(transfer, file.patient)
            earlier = patient.files.get(file.uid)
            growth = len(file.read()) - (len(earlier.read()) if earlier else 0)
            if sum(each.size_bytes for each in self._patients.values()) + growth > self.most_bytes:
                raise _full(size_text(self.most_bytes))
            if not earlier and len(patient.files) >= MOST_FILES_EACH:
                raise _full(f"{MOST_FILES_EACH} files of one patient")
            patient.files[file.uid], patient.sorted_out = file, None
            patient.refused.pop(file.uid, None)

    def note_refusal(self, transfer: Transfer, patient_id: str, uid: str, why: Notice) -> None:
        """Keep a patient from looking complete until the file that was refused has arrived."""
        with self._lock:
            if patient_id in self._patients or len(self._patients) < MOST_PATIENTS:
                refused = self._patient(transfer, patient_id).refused
                if len(refused) < MOST_FILES_EACH:
                    refused[uid] = why.reworded(f"A file was refused. {why}")

    def finish(self, transfer: Transfer, broke_off: bool) -> list[str]:
        """End a transfer, and give the ids of the entries that it reached."""
        with self._lock:
            transfer.ended = True
            reached = [each for each in self._patients.values() if transfer in each.open_transfers]
            for patient in reached:
                patient.open_transfers.remove(transfer)
                patient.broke_off = broke_off
            return [each.entry_id for each in reached]

    def entries(self) -> list[InboxEntry]:
        """Newest first."""
        with self._lock:
            entries = [self._entry(*each) for each in self._patients.items()]
        return sorted(entries, key=lambda entry: entry.received_at, reverse=True)

    def contents(self, entry_id: str) -> tuple[InboxEntry, dict[str, bytes]]:
        """An entry, and by name the files of its complete plans."""
        with self._lock:
            patient_id = self._whose(entry_id)
            patient = self._patients[patient_id]
            # Named by content, so that the same plans give the same zip in whatever order they came.
            files = {
                f"{each.modality}-{each.digest.hex()[:8]}.dcm": each.read()
                for each in patient.completeness().files
            }
            return self._entry(patient_id, patient), dict(sorted(files.items()))

    def remove(self, entry_id: str) -> None:
        with self._lock:
            del self._patients[self._whose(entry_id)]

    def expire(self) -> list[str]:
        """Drop the patients whose time is up, and give their entries' ids."""
        with self._lock:
            due = [key for key, each in self._patients.items() if each.received_at + self._lifetime <= now()]
            return [self._patients.pop(key).entry_id for key in due]

    def _patient(self, transfer: Transfer, patient_id: str) -> _Patient:
        if patient_id not in self._patients and len(self._patients) >= MOST_PATIENTS:
            raise _full(f"{MOST_PATIENTS} patients")
        patient = self._patients.setdefault(patient_id, _Patient())
        patient.received_at = now()
        patient.senders.add(transfer.sender)
        if transfer.ended:
            # The line dropped while its last file was being read.
            patient.broke_off = True
        else:
            patient.open_transfers.add(transfer)
        return patient

    def _whose(self, entry_id: str) -> str:
        for patient_id, patient in self._patients.items():
            if patient.entry_id == entry_id:
                return patient_id
        raise no_such_entry()

    def _entry(self, patient_id: str, patient: _Patient) -> InboxEntry:
        plans, missing = patient.completeness().plans, patient.missing()
        return InboxEntry(
            id=patient.entry_id,
            patient_id=patient_id,
            senders=sorted(patient.senders),
            plans=plans,
            missing=[NoticeInfo(**each.plain()) for each in missing],
            ready=bool(plans) and not missing,
            received_at=patient.received_at,
            expires_at=patient.received_at + self._lifetime,
            size_bytes=patient.size_bytes,
        )


def _full(limit: str) -> InputError:
    return InputError(
        f"The inbox is full: it holds at most {limit}. Remove patients who are done with, then send again.",
        "inbox_full",
    )
