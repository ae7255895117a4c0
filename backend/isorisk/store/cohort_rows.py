"""Stored cohorts. Each is a series of revisions: a row that describes one, and files that hold its data."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import sqlalchemy as sa

from isorisk.cohort.cohort import Cohort
from isorisk.formats import upload_record
from isorisk.formats.archive import pack, unpack
from isorisk.formats.cohort_record import from_record, to_record
from isorisk.importing.upload import Upload
from isorisk.notices import InputError
from isorisk.store.audit import SYSTEM, record
from isorisk.store.database import Database
from isorisk.store.errors import ConflictError, NotFoundError
from isorisk.store.files import Files, StoredFile, checksum
from isorisk.store.tables import cohort_models, cohorts, now
from isorisk.store.tables import cohort_revisions as revisions

_REMEDY = "Restore it from a backup, or upload the cohort again."

_ROWS = sa.select(
    *(cohorts.c[name] for name in ("id", "name", "synthetic", "created_at")),
    revisions.c.number.label("revision"),
    revisions.c.created_at.label("revised_at"),
    *(revisions.c[name] for name in ("description", "file", "sha256", "upload_file", "upload_sha256")),
).select_from(cohorts.join(revisions))
_IS_CURRENT = revisions.c.number == cohorts.c.revision


class StaleRevisionError(ConflictError):
    """A change was made to a revision that is no longer the cohort's current one."""

    def __init__(self, current: int) -> None:
        super().__init__(
            f"The cohort has changed meanwhile and is now at revision {current}. Nothing was saved. "
            "Reload its review, then make the change again.",
            "stale_revision",
            revision=current,
        )


@dataclass(frozen=True)
class CohortRow:
    """A cohort at one of its revisions."""

    id: str
    name: str
    synthetic: bool
    created_at: datetime
    revision: int
    revised_at: datetime
    description: dict[str, Any]
    file: str
    sha256: str
    upload_file: str | None
    upload_sha256: str | None

    def holds(self, cohort: Cohort) -> bool:
        """Whether this row's file has exactly this data, in the current format."""
        return self.sha256 == checksum(pack(to_record(cohort)))


@dataclass(frozen=True)
class KeyedRequest:
    """An upload that may be retried: the hashes of its sender's `key` and of all that it sent."""

    key: str
    digest: str


@dataclass(frozen=True)
class Origin:
    """What a revision was assembled from, and by whom. With no `upload` it shares that of the revision before."""

    upload: Upload | None
    choices: dict[str, Any]
    review: dict[str, Any]
    by: str = SYSTEM
    request: KeyedRequest | None = None


def cohort_row(connection: sa.Connection, cohort_id: str, revision: int | None = None) -> CohortRow:
    """A cohort at its current revision, or at the one that is named."""
    which = _IS_CURRENT if revision is None else revisions.c.number == revision
    row = connection.execute(_ROWS.where(cohorts.c.id == cohort_id, which)).mappings().first()
    if row is not None:
        return CohortRow(**row)
    if revision is None:
        raise NotFoundError("No cohort has this id. It may have been deleted; choose one from the list.")
    raise NotFoundError(f"This cohort's revisions are 1 to {cohort_row(connection, cohort_id).revision}.")


def _made_by(connection: sa.Connection, request: KeyedRequest) -> CohortRow | None:
    query = sa.select(revisions.c.cohort_id, revisions.c.number, revisions.c.request_digest)
    found = connection.execute(query.filter_by(request_key=request.key)).first()
    if found and found.request_digest != request.digest:
        raise InputError(
            "This Idempotency-Key was used for another upload, so nothing was saved. Give each upload its own key.",
            "idempotency_key_reused",
        )
    return cohort_row(connection, found.cohort_id, found.number) if found else None


class Cohorts:
    def __init__(self, database: Database, files: Files) -> None:
        self._database = database
        self._files = files

    def add(
        self,
        cohort_id: str,
        name: str,
        cohort: Cohort,
        description: dict[str, Any],
        origin: Origin | None = None,
    ) -> CohortRow:
        new = {"id": cohort_id, "name": name, "synthetic": cohort.synthetic, "revision": 1}

        def insert(connection: sa.Connection) -> None:
            connection.execute(cohorts.insert().values(**new, created_at=now()))

        return self._save(
            {"cohort_id": cohort_id, "number": 1, "description": description}, cohort, origin, insert
        )

    def revise(
        self,
        base: CohortRow,
        cohort: Cohort,
        description: dict[str, Any],
        origin: Origin | None,
        gives: Collection[str],
    ) -> CohortRow:
        """Add the revision after `base`. The cohort's models become out of date, except those in `gives`, which
        the new data yield unchanged.
        """
        number = base.revision + 1

        def advance(connection: sa.Connection) -> None:
            if (current := cohort_row(connection, base.id).revision) != base.revision:
                raise StaleRevisionError(current)
            connection.execute(cohorts.update().filter_by(id=base.id).values(revision=number))
            given = (
                cohort_models.update().filter_by(cohort_id=base.id).where(cohort_models.c.model_id.in_(gives))
            )
            connection.execute(given.values(revision=number))

        values = {"cohort_id": base.id, "number": number, "description": description}
        values |= {"upload_file": base.upload_file, "upload_sha256": base.upload_sha256}
        return self._save(values, cohort, origin, advance)

    def remove(self, connection: sa.Connection, cohort_id: str) -> None:
        """Delete a cohort that has no models left, and give up the files of all its revisions."""
        cohort_row(connection, cohort_id)
        names = sa.select(revisions.c.file, revisions.c.upload_file).filter_by(cohort_id=cohort_id)
        self._files.release(connection, {name for row in connection.execute(names) for name in row})
        connection.execute(revisions.delete().filter_by(cohort_id=cohort_id))
        connection.execute(cohorts.delete().filter_by(id=cohort_id))

    def get(self, cohort_id: str, revision: int | None = None) -> CohortRow:
        with self._database.reading() as connection:
            return cohort_row(connection, cohort_id, revision)

    def made_by(self, request: KeyedRequest) -> CohortRow | None:
        """The revision that an earlier try of this request made, if any."""
        with self._database.reading() as connection:
            return _made_by(connection, request)

    def all(self) -> list[CohortRow]:
        """Every cohort at its current revision, newest first."""
        return self._rows(_ROWS.where(_IS_CURRENT).order_by(cohorts.c.created_at.desc(), cohorts.c.id))

    def history(self, cohort_id: str) -> list[CohortRow]:
        """A cohort's revisions, newest first."""
        self.get(cohort_id)
        return self._rows(_ROWS.where(cohorts.c.id == cohort_id).order_by(revisions.c.number.desc()))

    def load(self, cohort_id: str, revision: int | None = None) -> Cohort:
        row = self.get(cohort_id, revision)
        return from_record(*unpack(self._files.read(StoredFile(row.file, row.sha256), _REMEDY)))

    def load_upload(self, row: CohortRow) -> Upload | None:
        if row.upload_file is None or row.upload_sha256 is None:
            return None
        content = self._files.read(StoredFile(row.upload_file, row.upload_sha256), _REMEDY)
        return upload_record.from_record(*unpack(content))

    def choices(self, row: CohortRow) -> dict[str, Any] | None:
        return self._document(row, revisions.c.choices)

    def review(self, row: CohortRow) -> dict[str, Any] | None:
        return self._document(row, revisions.c.review)

    def _document(self, row: CohortRow, column: sa.ColumnElement[Any]) -> dict[str, Any] | None:
        query = sa.select(column).where(revisions.c.cohort_id == row.id, revisions.c.number == row.revision)
        return next((document for (document,) in self._database.rows(query)), None)

    def _rows(self, query: sa.Executable) -> list[CohortRow]:
        return [CohortRow(**row._asdict()) for row in self._database.rows(query)]

    def _save(
        self,
        values: dict[str, Any],
        cohort: Cohort,
        origin: Origin | None,
        make_current: Callable[[sa.Connection], None],
    ) -> CohortRow:
        """Write a revision's files and its row.

        Both files are whole on disk before the one transaction that makes the revision exist.
        """
        cohort_id, content = values["cohort_id"], pack(to_record(cohort))
        file = StoredFile.new(f"cohorts/{cohort_id}", content)
        contents, values = {file: content}, values | {"file": file.name, "sha256": file.sha256}
        if origin:
            values |= {"choices": origin.choices, "review": origin.review}
        if request := origin and origin.request:
            values |= {"request_key": request.key, "request_digest": request.digest}
        if origin and origin.upload:
            content = pack(upload_record.to_record(origin.upload))
            file = StoredFile.new(f"cohorts/{cohort_id}-upload", content)
            contents[file] = content
            values |= {"upload_file": file.name, "upload_sha256": file.sha256}
        with self._files.adding(list(contents), contents.__getitem__) as connection:
            if request and _made_by(connection, request):
                raise ConflictError("Another try of this upload was saved meanwhile.")
            make_current(connection)
            connection.execute(revisions.insert().values(**values, created_at=now()))
            action = "cohort uploaded" if values["number"] == 1 else "cohort revised"
            details = {"revision": values["number"], "sha256": values["sha256"]}
            record(connection, origin.by if origin else SYSTEM, action, cohort_id, **details)
            return cohort_row(connection, cohort_id)
