"""A model is a draft until it is approved, and retired after. One model at a time is approved for a purpose."""

from typing import Any

import sqlalchemy as sa

from isorisk.sample.spec import stored_spec
from isorisk.store.audit import record
from isorisk.store.database import Database
from isorisk.store.errors import ConflictError
from isorisk.store.model_rows import ModelRow, model_row, model_rows
from isorisk.store.purpose import Purpose
from isorisk.store.tables import audit, models, now
from isorisk.store.tokens import same_name


def purpose(row: ModelRow) -> Purpose:
    return Purpose.of(stored_spec(row.spec), row.owners[0].synthetic)


def rivals(connection: sa.Connection, row: ModelRow) -> list[ModelRow]:
    """The other approved models with this one's purpose."""
    approved = model_rows(connection, (models.c.approval == "approved") & (models.c.id != row.id))
    return [other for other in approved if purpose(other).same_as(purpose(row))]


def set_approval(connection: sa.Connection, model_id: str, state: str, by: str, **details: Any) -> None:
    change = models.update().values(approval=state, approval_by=by, approval_at=now())
    connection.execute(change.filter_by(id=model_id))
    if state == "retired":
        _set_first_approval(connection, model_id, None)
    record(connection, by, f"model {state}", model_id, **details)


def _set_first_approval(connection: sa.Connection, model_id: str, by: str | None) -> None:
    change = models.update().values(first_approval_by=by, first_approval_at=now() if by else None)
    connection.execute(change.filter_by(id=model_id))


def same_person(one: str, other: str) -> bool:
    """Each is written `NAME (HOW)`. A token in one's own name makes no second person."""
    return same_name(one.rsplit(" (", 1)[0], other.rsplit(" (", 1)[0])


def waits_for_second(first: str | None, by: str, by_two: bool, subject: str) -> bool:
    """Whether this approval is only the first of two. Raises when it would be one person's second."""
    if by_two and first is not None and same_person(first, by):
        raise ConflictError(
            f"You gave this {subject}'s first approval. Ask another physicist for the second.",
            "second_approver_needed",
        )
    return by_two and first is None


class Approvals:
    def __init__(self, database: Database) -> None:
        self._database = database

    def approve(self, model_id: str, by: str, replace: bool, by_two: bool = False, **details: Any) -> None:
        """`details` go into the audit log's entry. With `by_two`, the first approval releases and retires nothing."""
        with self._database.writing() as connection:
            row = model_row(connection, model_id)
            if row.approval == "approved":
                return
            if row.status != "ready" or not row.spec["bootstrap"]:
                raise ConflictError(
                    "Only a fitted model with intervals can be approved. Fit it with resamples."
                )
            replaced = rivals(connection, row)
            if replaced and not replace:
                raise ConflictError(
                    f"Model {replaced[0].id} is the approved one for this organ and endpoint. "
                    "Retire it first, or approve this one as its replacement.",
                    "another_approved",
                    model_id=replaced[0].id,
                )
            details = {name: row.spec[name] for name in ("organ", "outcome")} | details
            first = row.first_approval_by
            if waits_for_second(first, by, by_two, "model"):
                _set_first_approval(connection, model_id, by)
                record(connection, by, "first approval", model_id, **details)
                return
            if first is not None and same_person(first, by):
                # The setting was turned off in between, so one person approved it.
                _set_first_approval(connection, model_id, None)
            for rival in replaced:
                set_approval(connection, rival.id, "retired", by, replaced_by=model_id)
            set_approval(connection, model_id, "approved", by, **details)

    def details(self, model_id: str) -> dict[str, Any]:
        """Those of the newest approval. A draft has none, even if a deleted model of its name was approved."""
        query = (
            sa.select(audit.c.details)
            .join(models, models.c.id == audit.c.subject)
            .where(models.c.id == model_id, models.c.approval != "draft", audit.c.action == "model approved")
            # A restored backup's entries are numbered after newer ones.
            .order_by(audit.c.at.desc(), audit.c.number.desc())
        )
        return next((details for (details,) in self._database.rows(query.limit(1))), {})

    def retire(self, model_id: str, by: str) -> None:
        with self._database.writing() as connection:
            state = model_row(connection, model_id).approval
            if state == "draft":
                raise ConflictError("This model is a draft, which was never in use. Delete it instead.")
            if state == "approved":
                set_approval(connection, model_id, "retired", by)
