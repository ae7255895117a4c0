"""The models that physicists added to the library, and which models they enabled."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any

from isorisk.store.approval_rules import waits_for_second
from isorisk.store.audit import record
from isorisk.store.database import Database
from isorisk.store.errors import ConflictError, NotFoundError
from isorisk.store.tables import now, published_models


@dataclass(frozen=True)
class LibraryRow:
    """A published model's row.

    `entry` is None for a model of the package, of which only the decision is stored.
    """

    id: str
    entry: dict[str, Any] | None
    enabled: bool
    changed_by: str
    changed_at: datetime
    first_approval_by: str | None = None


class Library:
    def __init__(self, database: Database) -> None:
        self._database = database

    def all(self) -> dict[str, LibraryRow]:
        rows = self._database.rows(published_models.select().order_by(published_models.c.id))
        return {row.id: LibraryRow(*row) for row in rows}

    def add(self, published_id: str, entry: dict[str, Any], by: str, **details: Any) -> None:
        """Add a physicist's own model to the library.

        An entry never changes, and starts disabled.
        """
        with self._database.writing() as connection:
            if connection.execute(published_models.select().filter_by(id=published_id)).first():
                raise taken(published_id)
            row = LibraryRow(published_id, entry, False, by, now())
            connection.execute(published_models.insert().values(**vars(row)))
            record(connection, by, "published model added", published_id, **details)

    def set_enabled(
        self, published_id: str, enabled: bool, by: str, *, in_package: bool, by_two: bool
    ) -> None:
        """Enable or disable a model for scorecards.

        With `by_two`, it takes two physicists to enable a model, and one to disable it.
        """
        with self._database.writing() as connection:
            row = connection.execute(published_models.select().filter_by(id=published_id)).first()
            if row is None and not in_package:
                raise unknown()
            if row and row.enabled and enabled:
                return
            first = row.first_approval_by if row and enabled else None
            waiting = enabled and waits_for_second(first, by, by_two, "model")
            action = (
                "first approval" if waiting else f"published model {'enabled' if enabled else 'disabled'}"
            )
            record(connection, by, action, published_id)
            change = (
                published_models.update().filter_by(id=published_id) if row else published_models.insert()
            )
            state = {"enabled": enabled and not waiting, "first_approval_by": by if waiting else first}
            connection.execute(change.values(id=published_id, changed_by=by, changed_at=now(), **state))

    def remove(self, published_id: str, by: str) -> None:
        with self._database.writing() as connection:
            row = connection.execute(published_models.select().filter_by(id=published_id)).first()
            if row is None or row.entry is None:
                raise unknown()
            if row.enabled:
                raise ConflictError("This model is enabled, so it was not deleted. Disable it first.")
            connection.execute(published_models.delete().filter_by(id=published_id))
            record(connection, by, "published model deleted", published_id)


def taken(published_id: str) -> ConflictError:
    return ConflictError(f"The library has a model {published_id} already. Choose another id.", "id_taken")


def unknown() -> NotFoundError:
    return NotFoundError("No model in the library has this id. GET /published-models lists them.")
