"""Stored models, and the cohorts that each belongs to."""

from collections import Counter
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import groupby
from typing import Any, Literal, TypeAlias, get_args

import sqlalchemy as sa

from isorisk.formats.archive import unpack
from isorisk.model import Model, from_record
from isorisk.notices import UNCODED, Notice, StoreError
from isorisk.results import Approval
from isorisk.store.database import Database
from isorisk.store.errors import ModelFileError, NotFoundError
from isorisk.store.files import Files, StoredFile, missing
from isorisk.store.tables import cohort_models, cohorts, models

Status: TypeAlias = Literal["queued", "running", "ready", "failed"]

NO_SUCH_MODEL = "No model has this id. It may have been deleted; choose one from the list, or fit it again."

# Built once: this is the only query behind a dragged constraint.
_STATE = sa.select(models.c.status, models.c.approval, models.c.file, models.c.sha256).where(
    models.c.id == sa.bindparam("id")
)
_REMEDY = "Refit the model, which gives the same result, or restore a backup."


@dataclass(frozen=True)
class Owner:
    """A cohort for which a model was asked. `revision` is its newest revision that gives the model."""

    id: str
    name: str
    synthetic: bool
    revision: int
    out_of_date: bool


@dataclass(frozen=True)
class ModelRow:
    """A stored model's row.

    `owners` is never empty, and starts with the cohort that asked first.
    """

    id: str
    spec: dict[str, Any]
    status: Status
    progress: float
    error: Notice | None
    cancelled: bool
    created_at: datetime
    summary: dict[str, Any] | None
    approval: Approval
    approval_by: str | None
    approval_at: datetime | None
    first_approval_by: str | None
    first_approval_at: datetime | None
    file: str | None
    owners: tuple[Owner, ...]


def failure(error: Notice) -> dict[str, Any]:
    """The columns of a model that has failed."""
    return {"status": "failed", "claim": None, "error": str(error), "error_code": error.code}


def model_row(connection: sa.Connection, model_id: str) -> ModelRow:
    rows = model_rows(connection, models.c.id == model_id)
    if not rows:
        raise NotFoundError(NO_SUCH_MODEL)
    return rows[0]


def model_rows(connection: sa.Connection, condition: sa.ColumnElement[bool]) -> list[ModelRow]:
    query = (
        sa.select(models, cohort_models.c.cohort_id, cohorts.c.name, cohorts.c.synthetic)
        .add_columns(cohort_models.c.revision, cohorts.c.revision.label("current"))
        .select_from(models.join(cohort_models).join(cohorts))
        .where(condition)
        .order_by(models.c.created_at.desc(), models.c.id, cohort_models.c.created_at, cohorts.c.id)
    )
    found = []
    for _, group in groupby(connection.execute(query), key=lambda row: row.id):
        links = list(group)
        owners = tuple(
            Owner(link.cohort_id, link.name, link.synthetic, link.revision, link.revision < link.current)
            for link in links
        )
        own = {name: getattr(links[0], name) for name in ModelRow.__annotations__ if name != "owners"}
        if own["error"] is not None:
            own["error"] = Notice(links[0].error_code or UNCODED, own["error"])
        found.append(ModelRow(**own, owners=owners))
    return found


class Models:
    def __init__(self, database: Database, files: Files) -> None:
        self._database = database
        self._files = files

    def get(self, model_id: str) -> ModelRow:
        with self._database.reading() as connection:
            return self._as_found(model_row(connection, model_id))

    def all(self, cohort_id: str | None = None) -> list[ModelRow]:
        """Every model, or one cohort's; newest first."""
        links = cohort_models.alias()
        owned = models.c.id.in_(sa.select(links.c.model_id).where(links.c.cohort_id == cohort_id))
        with self._database.reading() as connection:
            rows = model_rows(connection, sa.true() if cohort_id is None else owned)
        return [self._as_found(row) for row in rows]

    def counts(self) -> dict[str, int]:
        """How many models have each status."""
        rows = self._database.rows(sa.select(models.c.status, models.c.file))
        found = Counter("failed" if self._is_missing(row) else row.status for row in rows)
        return {status: found[status] for status in get_args(Status)}

    def approval(self, model_id: str) -> Approval:
        approval: Approval = self._state(model_id).approval
        return approval

    def file(self, model_id: str) -> StoredFile | None:
        """The model's file, or None while it is not ready."""
        row = self._state(model_id)
        return StoredFile(row.file, row.sha256) if row.status == "ready" else None

    def load(self, file: StoredFile) -> Model:
        """Read a model's file. A damaged file marks the model as failed, so that lists show it."""
        try:
            return from_record(*unpack(self._files.read(file, _REMEDY, refit=True)))
        except StoreError as error:
            if error.code == "stored_file_damaged":
                with self._database.writing() as connection:
                    owner = models.update().filter_by(file=file.name, status="ready")
                    connection.execute(owner.values(failure(error.notice)))
            raise ModelFileError(error.notice) from None

    def _as_found(self, row: ModelRow) -> ModelRow:
        """The row, shown as failed if its file is missing.

        A missing file may be this server's fault alone, or may come back, so the stored row stays ready.
        """
        if not self._is_missing(row):
            return row
        return replace(row, status="failed", error=missing(str(row.file), _REMEDY))

    def _is_missing(self, row: Any) -> bool:
        return bool(row.status == "ready" and not self._files.exists(row.file))

    def _state(self, model_id: str) -> Any:
        if not (rows := self._database.rows(_STATE, id=model_id)):
            raise NotFoundError(NO_SUCH_MODEL)
        return rows[0]
