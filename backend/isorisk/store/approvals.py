"""The approval of models. `approval_rules` has the state machine."""

from collections.abc import Mapping
from typing import Any, Self

import sqlalchemy as sa

from isorisk.results import Approval
from isorisk.sample.purpose import Purpose, plain_name
from isorisk.sample.spec import stored_spec
from isorisk.store.approval_rules import Approvable
from isorisk.store.audit import record
from isorisk.store.database import Database
from isorisk.store.errors import ConflictError
from isorisk.store.model_rows import ModelRow, model_row, model_rows
from isorisk.store.tables import audit, models


def purpose(row: ModelRow) -> Purpose:
    return Purpose.of(stored_spec(row.spec), row.owners[0].synthetic)


class ModelApproval(Approvable):
    """A model's approval. Its rivals are the models of the same organ, endpoint and kind of cohort."""

    noun = "model"

    def __init__(self, connection: sa.Connection, row: ModelRow, organs: Mapping[str, str]) -> None:
        """`organs` gives, by a model's id, what its cohort calls its organ today."""
        self._connection, self._row, self._organs = connection, row, organs
        self.state, self.first_approver = row.approval, row.first_approval_by

    @property
    def key(self) -> str:
        return self._row.id

    def approved_rivals(self) -> list[Self]:
        approved = model_rows(self._connection, (models.c.approval == "approved") & (models.c.id != self.key))
        return [
            type(self)(self._connection, other, self._organs)
            for other in approved
            if purpose(other).same_as(purpose(self._row))
            or self._today(other).same_as(self._today(self._row))
        ]

    def _today(self, row: ModelRow) -> Purpose:
        return purpose(row)._replace(organ=plain_name(self._organs.get(row.id, row.spec["organ"])))

    def in_the_way(self) -> ConflictError:
        return ConflictError(
            f"Model {self.key} is the approved one for this organ and endpoint. "
            "Retire it first, or approve this one as its replacement.",
            "another_approved",
            model_id=self.key,
        )

    def action(self, state: Approval) -> str:
        return f"model {state}"

    def record(self, by: str, action: str, **details: Any) -> None:
        record(self._connection, by, action, self.key, **details)

    def write(self, **values: object) -> None:
        self._connection.execute(models.update().values(**values).filter_by(id=self.key))


class Approvals:
    def __init__(self, database: Database) -> None:
        self._database = database

    def approve(
        self,
        model_id: str,
        by: str,
        replace: bool,
        by_two: bool = False,
        organs: Mapping[str, str] | None = None,
        **details: Any,
    ) -> None:
        """Approve a fitted model.

        `details` go into the audit log's entry. With `by_two`, the first approval releases and retires nothing.
        `organs` is as for `ModelApproval`.
        """
        with self._database.writing() as connection:
            row = model_row(connection, model_id)
            if row.approval != "approved" and (row.status != "ready" or not row.spec["bootstrap"]):
                raise ConflictError(
                    "Only a fitted model with intervals can be approved. Fit it with resamples."
                )
            details = {name: row.spec[name] for name in ("organ", "outcome")} | details
            ModelApproval(connection, row, organs or {}).approve(
                by, replace=replace, by_two=by_two, **details
            )

    def details(self, model_id: str) -> dict[str, Any]:
        """What the audit log recorded at the newest approval. A draft has nothing, even if a deleted model of
        the same id was approved.
        """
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
            ModelApproval(connection, model_row(connection, model_id), {}).retire(by)
