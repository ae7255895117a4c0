"""The audit log. Triggers refuse any change to an entry, and no entry holds patient data."""

import secrets
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import sqlalchemy as sa

from isorisk.store.database import Database
from isorisk.store.tables import audit, now

SYSTEM = "isorisk"
"""The actor of what the server does by itself."""


@dataclass(frozen=True)
class AuditRecord:
    """One entry of the audit log.

    `subject` is the id of the cohort, model or token that `action` touched.
    """

    number: int
    at: datetime
    actor: str
    action: str
    subject: str
    details: dict[str, Any]


def record(connection: sa.Connection, actor: str, action: str, subject: str, **details: Any) -> None:
    """Add an entry in the transaction of the change that it describes, so that neither lands alone."""
    last = connection.scalar(sa.select(sa.func.max(audit.c.number))) or 0
    entry = AuditRecord(last + 1, now(), actor, action, subject, details)
    connection.execute(audit.insert().values(id=secrets.token_hex(16), **vars(entry)))


class Audit:
    def __init__(self, database: Database) -> None:
        self._database = database

    def add(self, actor: str, action: str, subject: str, **details: Any) -> None:
        """Add an entry for an action that changes nothing else in the store."""
        with self._database.writing() as connection:
            record(connection, actor, action, subject, **details)

    def entries(self, limit: int, before: int | None = None, subject: str | None = None) -> list[AuditRecord]:
        """Entries of the log, newest first."""
        query = sa.select(*(audit.c[name] for name in AuditRecord.__annotations__))
        if before is not None:
            query = query.where(audit.c.number < before)
        if subject is not None:
            query = query.where(audit.c.subject == subject)
        rows = self._database.rows(query.order_by(audit.c.number.desc()).limit(limit))
        return [AuditRecord(*row) for row in rows]
