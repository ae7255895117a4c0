"""Stored protocols. A version's content never changes, and one version of a protocol is approved at a time."""

import secrets
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Self

import sqlalchemy as sa

from isorisk.notices import StoreError
from isorisk.results import Approval
from isorisk.store.approval_rules import Approvable
from isorisk.store.audit import record
from isorisk.store.database import Database
from isorisk.store.errors import ConflictError, NotFoundError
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


class VersionApproval(Approvable):
    """The approval of one version of a protocol. Its rivals are the protocol's other versions."""

    noun = "version"

    def __init__(self, connection: sa.Connection, row: ProtocolRow) -> None:
        self._connection, self._protocol_id, self._number = connection, row.protocol_id, row.number
        self.state, self.first_approver = row.approval, row.first_approval_by

    @property
    def key(self) -> int:
        return self._number

    def approved_rivals(self) -> list[Self]:
        approved = _rows(self._connection, protocol_id=self._protocol_id, approval="approved")
        return [type(self)(self._connection, row) for row in approved if row.number != self.key]

    def in_the_way(self) -> ConflictError:
        return ConflictError(
            f"Version {self.key} is the approved one. Retire it first, or approve this as its replacement.",
            "another_approved",
            version=self.key,
        )

    def action(self, state: Approval) -> str:
        return f"protocol {state}"

    def write(self, **values: object) -> None:
        _change(self._connection, self._protocol_id, self.key, **values)

    def set_first_approver(self, by: str | None) -> None:
        """A version's row has no column for the time."""
        self.write(first_approval_by=by)

    def record(self, by: str, action: str, **details: Any) -> None:
        record(self._connection, by, action, self._protocol_id, version=self.key, **details)


class Protocols:
    def __init__(self, database: Database) -> None:
        self._database = database

    def all(self) -> list[ProtocolRow]:
        """Every version of every protocol, the highest numbers first."""
        with self._database.reading() as connection:
            return _rows(connection)

    def versions(self, protocol_id: str) -> list[ProtocolRow]:
        """Every version of one protocol, newest first."""
        with self._database.reading() as connection:
            return _versions(connection, protocol_id)

    def add(
        self, content: dict[str, Any], by: str, *, synthetic: bool = False, protocol_id: str | None = None
    ) -> str:
        """Store a new protocol and return its id. Nothing is added if `protocol_id` exists already."""
        protocol_id = protocol_id or secrets.token_hex(8)
        with self._database.writing() as connection:
            if not _rows(connection, protocol_id=protocol_id):
                _insert(connection, protocol_id, 1, content, synthetic, by)
        return protocol_id

    def add_version(
        self, protocol_id: str, content: dict[str, Any], by: str, after: int | None = None
    ) -> int:
        """Store a new version and return its number, or the newest's if nothing differs. It is refused if
        `after`, the newest that the caller knows, is out of date.
        """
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
        """Approve a version.

        With `by_two`, the first approval releases and retires nothing.
        """
        with self._database.writing() as connection:
            row = version(_versions(connection, protocol_id), number)
            name = str(row.content["name"]).casefold()
            for other in _rows(connection, approval="approved"):
                if other.protocol_id != protocol_id and str(other.content["name"]).casefold() == name:
                    raise ConflictError(
                        "Another approved protocol has this name, and planners could not tell them apart. Rename "
                        "this one, or retire that one.",
                        "name_taken",
                    )
            VersionApproval(connection, row).approve(by, replace=replace, by_two=by_two)

    def retire(self, protocol_id: str, number: int, by: str) -> None:
        with self._database.writing() as connection:
            VersionApproval(connection, version(_versions(connection, protocol_id), number)).retire(by)

    def delete(self, protocol_id: str, by: str) -> None:
        """Delete a protocol with all its versions, unless one is approved."""
        with self._database.writing() as connection:
            for row in _versions(connection, protocol_id):
                if row.approval == "approved":
                    raise ConflictError(
                        f"Version {row.number} is approved, so nothing was deleted. Retire it first."
                    )
            connection.execute(protocol_versions.delete().filter_by(protocol_id=protocol_id))
            record(connection, by, "protocol deleted", protocol_id)


def version(rows: Sequence[ProtocolRow], number: int) -> ProtocolRow:
    """The version with this number, among one protocol's rows, which come newest first."""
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
    """Settle approvals after a restore. What either log retired stays retired, and the store's approval wins
    over a restored one.
    """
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
        own = VersionApproval(connection, version(_versions(connection, row["protocol_id"]), row["number"]))
        if own.state == "approved" and (others := own.approved_rivals()):
            own.move_to("retired", by, replaced_by=others[0].key)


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
