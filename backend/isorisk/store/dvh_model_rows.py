"""Stored DVH models. Each belongs to one cohort, and one at a time is approved for an organ."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache
from typing import Any, Self

import sqlalchemy as sa

from isorisk.dvh.structure_names import organ_key
from isorisk.dvh_model import DvhModel, from_record, to_record
from isorisk.formats.archive import pack, unpack
from isorisk.results import Approval
from isorisk.store.approval_rules import Approvable
from isorisk.store.audit import record
from isorisk.store.cohort_rows import cohort_row
from isorisk.store.database import Database
from isorisk.store.errors import ConflictError, NotFoundError
from isorisk.store.files import Files, StoredFile, checksum
from isorisk.store.tables import cohorts, dvh_models, now

_MOST_KEPT = 32


@dataclass(frozen=True)
class DvhModelRow:
    """A stored DVH model, with its cohort's name and current revision."""

    id: str
    cohort_id: str
    revision: int
    summary: dict[str, Any]
    file: str
    sha256: str
    created_at: datetime
    approval: Approval
    approval_by: str | None
    approval_at: datetime | None
    first_approval_by: str | None
    first_approval_at: datetime | None
    cohort_name: str
    cohort_revision: int

    @property
    def purpose(self) -> tuple[str, bool]:
        """What makes two DVH models rivals: the same organ, in the same kind of cohort."""
        return organ_key(self.summary["organ"]), self.summary["synthetic"]


class DvhModelApproval(Approvable):
    noun = "DVH model"

    def __init__(self, connection: sa.Connection, row: DvhModelRow) -> None:
        self._connection, self._row = connection, row
        self.state, self.first_approver = row.approval, row.first_approval_by

    @property
    def key(self) -> str:
        return self._row.id

    def approved_rivals(self) -> list[Self]:
        approved = _rows(
            self._connection, (dvh_models.c.approval == "approved") & (dvh_models.c.id != self.key)
        )
        return [type(self)(self._connection, row) for row in approved if row.purpose == self._row.purpose]

    def in_the_way(self) -> ConflictError:
        return ConflictError(
            f"DVH model {self.key} is the approved one for this organ. Retire it first, or approve this one as its "
            "replacement.",
            "another_approved",
            model_id=self.key,
        )

    def action(self, state: Approval) -> str:
        return f"DVH model {state}"

    def record(self, by: str, action: str, **details: Any) -> None:
        record(self._connection, by, action, self.key, organ=self._row.summary["organ"], **details)

    def write(self, **values: object) -> None:
        self._connection.execute(dvh_models.update().values(**values).filter_by(id=self.key))


class DvhModels:
    def __init__(self, database: Database, files: Files) -> None:
        self._database, self._files = database, files
        self._read = lru_cache(_MOST_KEPT)(self._read_file)

    def all(self) -> list[DvhModelRow]:
        """Every DVH model, newest first."""
        with self._database.reading() as connection:
            return _rows(connection, sa.true())

    def get(self, model_id: str) -> DvhModelRow:
        with self._database.reading() as connection:
            return _row(connection, model_id)

    def load(self, row: DvhModelRow) -> DvhModel:
        """Recently used models are kept in memory."""
        return self._read(StoredFile(row.file, row.sha256))

    def add(self, model: DvhModel, cohort_id: str, revision: int, by: str) -> DvhModelRow:
        """Store a cohort's model. If it is there already, its file is mended and it keeps its approval."""
        model_id, content = stored_id(model, cohort_id), pack(to_record(model))
        if held := next((row for row in self.all() if row.id == model_id), None):
            if not self._files.is_whole(file := StoredFile(held.file, held.sha256)):
                self._files.write(file, content)
            self.mark_current([model_id], revision)
            return self.get(model_id)
        file = StoredFile.new(f"models/dvh-{model_id}", content)
        values = {"cohort_id": cohort_id, "revision": revision, "file": file.name, "sha256": file.sha256}
        values |= {
            "summary": model.summary().model_dump(mode="json"),
            "created_at": now(),
            "approval": "draft",
        }
        with self._files.adding([file], lambda _: content) as connection:
            cohort_row(connection, cohort_id)
            if _rows(connection, dvh_models.c.id == model_id):
                self._files.release(connection, [file.name])
            else:
                connection.execute(dvh_models.insert().values(id=model_id, **values))
                record(connection, by, "DVH model fitted", model_id, cohort=cohort_id, organ=model.organ)
            return _row(connection, model_id)

    def mark_current(self, model_ids: Sequence[str], revision: int) -> None:
        """Record that this revision of their cohort gives these models too."""
        with self._database.writing() as connection:
            earlier = dvh_models.c.id.in_(model_ids) & (dvh_models.c.revision < revision)
            connection.execute(dvh_models.update().where(earlier).values(revision=revision))

    def approve(self, model_id: str, by: str, *, replace: bool, by_two: bool) -> None:
        with self._database.writing() as connection:
            DvhModelApproval(connection, _row(connection, model_id)).approve(
                by, replace=replace, by_two=by_two
            )

    def retire(self, model_id: str, by: str) -> None:
        with self._database.writing() as connection:
            DvhModelApproval(connection, _row(connection, model_id)).retire(by)

    def remove(self, connection: sa.Connection, by: str, **which: str) -> bool:
        """Delete those with this `id` or `cohort_id`, and say if there were any. An approved one stops it all."""
        rows = _rows(connection, sa.and_(*(dvh_models.c[name] == value for name, value in which.items())))
        for row in rows:
            if row.approval == "approved":
                raise ConflictError(
                    f"DVH model {row.id} is approved, so nothing was deleted. Retire it first."
                )
            self._files.release(connection, [row.file])
            record(connection, by, "DVH model deleted", row.id)
        connection.execute(dvh_models.delete().filter_by(**which))
        self._read.cache_clear()
        return bool(rows)

    def _read_file(self, file: StoredFile) -> DvhModel:
        return from_record(*unpack(self._files.read(file, "Fit the DVH model again, or restore a backup.")))


def stored_id(model: DvhModel, cohort_id: str) -> str:
    """The same data in two cohorts give two stored models, so that each goes with its own cohort."""
    return checksum(f"{cohort_id} {model.id}".encode())[:24]


def no_such_model() -> NotFoundError:
    return NotFoundError("No DVH model has this id. It may have been deleted; choose one from the list.")


def retire_restored(connection: sa.Connection, added: Sequence[Mapping[str, Any]], by: str) -> None:
    """After a restore, the store's own approval for an organ wins over a restored one."""
    for approval in (DvhModelApproval(connection, _row(connection, each["id"])) for each in added):
        if approval.state == "approved" and (others := approval.approved_rivals()):
            approval.move_to("retired", by, replaced_by=others[0].key)


def _rows(connection: sa.Connection, condition: sa.ColumnElement[bool]) -> list[DvhModelRow]:
    query = (
        sa.select(
            dvh_models, cohorts.c.name.label("cohort_name"), cohorts.c.revision.label("cohort_revision")
        )
        .join(cohorts)
        .where(condition)
        .order_by(dvh_models.c.created_at.desc(), dvh_models.c.id)
    )
    return [DvhModelRow(**row) for row in connection.execute(query).mappings()]


def _row(connection: sa.Connection, model_id: str) -> DvhModelRow:
    if not (rows := _rows(connection, dvh_models.c.id == model_id)):
        raise no_such_model()
    return rows[0]
