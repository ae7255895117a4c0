"""Stored protocols. A version's content never changes, and one version of a protocol is approved at a time."""

import secrets
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import sqlalchemy as sa

from isorisk.notices import StoreError
from isorisk.store.approvals import waits_for_second
from isorisk.store.audit import record
from isorisk.store.database import Database
from isorisk.store.errors import ConflictError, NotFoundError
from isorisk.store.model_rows import Approval
from isorisk.store.tables import audit, now, protocol_versions

NO_SUCH_PROTOCOL = "No protocol has this id. It may have been deleted; choose one from the list."


@dataclass(frozen=True)
class ProtocolRow:
    protocol_id: str
    number: int
    content: dict[str, Any]
    synthetic: bool
    created_at: datetime
    created_by: str
    approval: Approval
    approval_by: str | None
    approval_at: datetime | None
    first_approval_by: str | None


class Protocols:
    def __init__(self, database: Database) -> None:
        self._database = database

    def all(self) -> list[ProtocolRow]:
        """Every version of every protocol, the highest numbers first."""
        with self._database.reading() as connection:
            return _rows(connection)

    def versions(self, protocol_id: str) -> list[ProtocolRow]:
        """Newest first."""
        with self._database.reading() as connection:
            return _versions(connection, protocol_id)

    def add(
        self, content: dict[str, Any], by: str, *, synthetic: bool = False, protocol_id: str | None = None
    ) -> str:
        """A new protocol's id. Nothing is added if one has the `protocol_id` asked for."""
        protocol_id = protocol_id or secrets.token_hex(8)
        with self._database.writing() as connection:
            if not _rows(connection, protocol_id=protocol_id):
                _insert(connection, protocol_id, 1, content, synthetic, by)
        return protocol_id

    def add_version(
        self, protocol_id: str, content: dict[str, Any], by: str, after: int | None = None
    ) -> int:
        """The version's number: the newest's if nothing differs. `after` is the newest that the caller knows."""
        with self._database.writing() as connection:
            newest = _versions(connection, protocol_id)[0]
            if after not in (None, newest.number):
                raise ConflictError(
                    f"This protocol's newest version is {newest.number}. Open that one, and make the change again.",
                    "stale_version",
                    version=newest.number,
                )
            if content == newest.content:
                return newest.number
            _insert(connection, protocol_id, newest.number + 1, content, newest.synthetic, by)
            return newest.number + 1

    def approve(self, protocol_id: str, number: int, by: str, replace: bool, by_two: bool = False) -> None:
        """With `by_two`, the first approval releases and retires nothing."""
        with self._database.writing() as connection:
            rows = _versions(connection, protocol_id)
            own, rivals = version(rows, number), [row.number for row in rows if row.approval == "approved"]
            if own.approval == "approved":
                return
            if rivals and not replace:
                raise ConflictError(
                    f"Version {rivals[0]} is the approved one. Retire it first, or approve this as its replacement.",
                    "another_approved",
                    version=rivals[0],
                )
            if waits_for_second(own.first_approval_by, by, by_two, "version"):
                _change(connection, protocol_id, number, first_approval_by=by)
                record(connection, by, "first approval", protocol_id, version=number)
                return
            for rival in rivals:
                _set_approval(connection, protocol_id, rival, "retired", by, replaced_by=number)
            _set_approval(connection, protocol_id, number, "approved", by)

    def retire(self, protocol_id: str, number: int, by: str) -> None:
        with self._database.writing() as connection:
            state = version(_versions(connection, protocol_id), number).approval
            if state == "draft":
                raise ConflictError("This version is a draft, which was never in use.")
            if state == "approved":
                _set_approval(connection, protocol_id, number, "retired", by)

    def delete(self, protocol_id: str, by: str) -> None:
        """With all its versions."""
        with self._database.writing() as connection:
            for row in _versions(connection, protocol_id):
                if row.approval == "approved":
                    raise ConflictError(
                        f"Version {row.number} is approved, so nothing was deleted. Retire it first."
                    )
            connection.execute(protocol_versions.delete().filter_by(protocol_id=protocol_id))
            record(connection, by, "protocol deleted", protocol_id)


def version(rows: Sequence[ProtocolRow], number: int) -> ProtocolRow:
    """Among one protocol's, newest first."""
    if found := [row for row in rows if row.number == number]:
        return found[0]
    raise NotFoundError(f"This protocol has no version {number}. Choose one from 1 to {rows[0].number}.")


def check_same_versions(connection: sa.Connection, restored: Sequence[Mapping[str, Any]]) -> None:
    held = {(row.protocol_id, row.number): row.content for row in _rows(connection)}
    for row in restored:
        if held.get((row["protocol_id"], row["number"]), row["content"]) != row["content"]:
            raise StoreError(
                f"Version {row['number']} of protocol {row['protocol_id']} differs between the store and the backup. "
                "Restore into an empty store, or delete that protocol first."
            )


def retire_restored(connection: sa.Connection, added: Sequence[Mapping[str, Any]], by: str) -> None:
    """Once both logs are merged: what either has retired stays so, and a restored approval gives way to the store's."""
    retirements = connection.execute(
        audit.select().filter_by(action="protocol retired").order_by(audit.c.at)
    ).all()
    for held in _rows(connection, approval="approved"):
        for entry in retirements:
            if (entry.subject, entry.details["version"]) == (held.protocol_id, held.number) and (
                held.approval_at is None or entry.at >= held.approval_at
            ):
                state = {"approval": "retired", "approval_by": entry.actor, "approval_at": entry.at}
                _change(connection, held.protocol_id, held.number, first_approval_by=None, **state)
    for row in (row for row in added if row["approval"] == "approved"):
        approved = _rows(connection, protocol_id=row["protocol_id"], approval="approved")
        others = [each.number for each in approved if each.number != row["number"]]
        if others and len(others) < len(approved):
            _set_approval(connection, row["protocol_id"], row["number"], "retired", by, replaced_by=others[0])


def _rows(connection: sa.Connection, **wanted: str) -> list[ProtocolRow]:
    query = protocol_versions.select().filter_by(**wanted).order_by(protocol_versions.c.number.desc())
    return [ProtocolRow(**row) for row in connection.execute(query).mappings()]


def _versions(connection: sa.Connection, protocol_id: str) -> list[ProtocolRow]:
    if not (rows := _rows(connection, protocol_id=protocol_id)):
        raise NotFoundError(NO_SUCH_PROTOCOL)
    return rows


def _insert(
    connection: sa.Connection,
    protocol_id: str,
    number: int,
    content: dict[str, Any],
    synthetic: bool,
    by: str,
) -> None:
    row = ProtocolRow(protocol_id, number, content, synthetic, now(), by, "draft", None, None, None)
    connection.execute(protocol_versions.insert().values(**vars(row)))
    record(connection, by, "protocol saved", protocol_id, version=number, goals=len(content["goals"]))


def _change(connection: sa.Connection, protocol_id: str, number: int, **values: object) -> None:
    connection.execute(
        protocol_versions.update().values(**values).filter_by(protocol_id=protocol_id, number=number)
    )


def _set_approval(
    connection: sa.Connection, protocol_id: str, number: int, state: Approval, by: str, **details: int
) -> None:
    first = {"first_approval_by": None} if state == "retired" else {}
    _change(connection, protocol_id, number, approval=state, approval_by=by, approval_at=now(), **first)
    record(connection, by, f"protocol {state}", protocol_id, version=number, **details)
