"""Backup and restore, both safe while servers run.

A backup is a zip of a store's folder, with the rows in a SQLite file whichever database they came from. So the
migrations that open an older store also open an older backup.
"""

import os
import tempfile
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from isorisk.notices import StoreError
from isorisk.store import dvh_model_rows
from isorisk.store.approvals import ModelApproval
from isorisk.store.audit import record
from isorisk.store.dialects.sqlite import Sqlite
from isorisk.store.errors import is_disk_full
from isorisk.store.files import StoredFile, checksum
from isorisk.store.later_changes import RowsByTable, keep_withdrawals, without_deleted
from isorisk.store.model_rows import model_row
from isorisk.store.protocol_rows import check_same_versions, retire_restored
from isorisk.store.store import DATABASE_FILE, Store
from isorisk.store.tables import (
    audit,
    cohort_revisions,
    cohorts,
    dvh_models,
    loose_files,
    metadata,
    models,
    protocol_versions,
    sessions,
)

_KEPT = [table for table in metadata.sorted_tables if table not in (loose_files, sessions)]
_ATTEMPTS = 5
_PRIVATE_FILE = os.O_WRONLY | os.O_CREAT | os.O_TRUNC | getattr(os, "O_BINARY", 0)


@dataclass(frozen=True)
class Copied:
    """What a backup or a restore copied: the number of rows by table, and the files that were too `damaged` to
    copy.
    """

    rows: dict[str, int]
    damaged: list[str] = field(default_factory=list)
    deleted: dict[str, int] = field(default_factory=dict)
    logged: bool = True


def stored_files(rows: RowsByTable) -> list[StoredFile]:
    """Every file that these rows name: a column `X` that ends in `file` has its checksum beside it."""
    named = {
        StoredFile(name, row[column.removesuffix("file") + "sha256"])
        for table_rows in rows.values()
        for row in table_rows
        for column, name in row.items()
        if column.endswith("file") and name
    }
    return sorted(named, key=lambda file: file.name)


def damaged_files(store: Store) -> list[str]:
    """The files that are missing or do not match their checksums."""
    suspect = [file for file in stored_files(_snapshot(store)) if not store.files.is_whole(file)]
    still_named = stored_files(_snapshot(store))
    return [file.name for file in suspect if file in still_named]


def back_up(store: Store, target: Path, by: str) -> Copied:
    """Write the store to one archive, which appears only once it is complete. If a file is deleted meanwhile, it
    starts again from a new snapshot.
    """
    with tempfile.TemporaryDirectory(dir=target.parent, prefix=".isorisk-backup-") as folder:
        partial = Path(folder) / "backup.zip"
        for attempt in range(_ATTEMPTS):
            rows = _snapshot(store)
            lost = _write(store, rows, partial, Path(folder) / f"{attempt}.sqlite")
            if set(lost) <= set(stored_files(_snapshot(store))):
                partial.replace(target)
                return Copied(_counts(rows), [file.name for file in lost], logged=_log_backup(store, by))
    raise StoreError(
        "The store kept changing under the backup. Try again when fewer deletions are under way."
    )


def restore(
    store: Store, source: Path, by: str, *, mend_only: bool = False, undelete: bool = False
) -> Copied:
    """Mend the store's damaged files, and add what it lacks but did not delete. Nothing is removed.

    `mend_only` adds nothing, and `undelete` adds what was deleted too. What was retired stays retired either way.
    """

    def taken(connection: sa.Connection) -> RowsByTable:
        if mend_only:
            return {table: [] for table in rows}
        return rows if undelete else without_deleted(connection, rows)

    with _opened(source) as (archive, rows):
        with store.database.reading() as connection:
            wanted = stored_files(_absent(connection, taken(connection)))
        in_both = set(stored_files(rows)) & set(stored_files(_snapshot(store)))
        broken = [file for file in in_both if not store.files.is_whole(file)]
        held = set(archive.namelist())
        lost = [file.name for file in (*wanted, *broken) if file.name not in held]
        for file in broken:
            if file.name in held:
                store.files.write(file, _member(archive, file))
        new = [file for file in wanted if file.name in held and file not in in_both]
        with store.files.adding(new, lambda file: _member(archive, file)) as connection:
            added = _absent(connection, kept := taken(connection))
            if stored_files(added) != wanted:
                raise StoreError("The store changed during the restore. Run it again.")
            _check_same_history(connection, kept)
            check_same_versions(connection, kept[protocol_versions])
            _insert(connection, added, by)
            retire_restored(connection, added[protocol_versions], by)
            dvh_model_rows.retire_restored(connection, added[dvh_models], by)
            mended = models.c.file.in_([file.name for file in broken if file.name in held])
            connection.execute(
                models.update().where(mended, models.c.status == "failed").values(status="ready", error=None)
            )
            counts, deleted = _counts(added), {} if mend_only else _counts(_absent(connection, rows))
            record(
                connection,
                by,
                "backup restored",
                "store",
                rows=counts,
                mend_only=mend_only,
                undelete=undelete,
            )
    return Copied(counts | {"mended files": sum(file.name in held for file in broken)}, lost, deleted)


def _counts(rows: RowsByTable) -> dict[str, int]:
    return {table.name: len(each) for table, each in rows.items()}


def _log_backup(store: Store, by: str) -> bool:
    try:
        store.audit.add(by, "backup made", "store")
    except Exception as error:
        if not is_disk_full(error):
            raise
        return False
    return not store.is_copy


def _snapshot(store: Store) -> RowsByTable:
    with store.database.snapshot() as connection:
        return _read(connection)


def _read(connection: sa.Connection) -> RowsByTable:
    return {table: [dict(row) for row in connection.execute(table.select()).mappings()] for table in _KEPT}


def _write(store: Store, rows: RowsByTable, partial: Path, database_file: Path) -> list[StoredFile]:
    with closing(Sqlite(database_file)) as copy:
        copy.migrate()
        with copy.writing() as connection:
            for table, each in rows.items():
                if each:
                    connection.execute(table.insert(), each)
    lost = []
    with os.fdopen(os.open(partial, _PRIVATE_FILE, 0o600), "wb") as stream:
        with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            archive.write(database_file, DATABASE_FILE)
            for file in stored_files(rows):
                try:
                    archive.writestr(file.name, store.files.read(file, remedy=""))
                except StoreError:
                    lost.append(file)
        stream.flush()
        os.fsync(stream.fileno())
    return lost


@contextmanager
def _opened(source: Path) -> Iterator[tuple[zipfile.ZipFile, RowsByTable]]:
    try:
        with (
            zipfile.ZipFile(source) as archive,
            tempfile.TemporaryDirectory(prefix="isorisk-restore-") as folder,
        ):
            try:
                with closing(Sqlite(Path(archive.extract(DATABASE_FILE, folder)))) as copy:
                    copy.migrate()
                    with copy.reading() as connection:
                        rows = _read(connection)
            except (KeyError, sa.exc.DBAPIError):
                raise zipfile.BadZipFile from None
            yield archive, rows
    except (zipfile.BadZipFile, zlib.error, EOFError):
        raise StoreError(f"{source} is damaged, or is no isorisk backup. Choose another.") from None


def _member(archive: zipfile.ZipFile, file: StoredFile) -> bytes:
    content = archive.read(file.name)
    if checksum(content) != file.sha256:
        raise zipfile.BadZipFile
    return content


def _absent(connection: sa.Connection, rows: RowsByTable) -> RowsByTable:
    def key(table: sa.Table, row: Mapping[str, Any]) -> tuple[Any, ...]:
        return tuple(row[column.name] for column in table.primary_key)

    absent = {}
    for table, each in rows.items():
        present = {tuple(row) for row in connection.execute(sa.select(*table.primary_key))}
        absent[table] = [row for row in each if key(table, row) not in present]
    return absent


def _check_same_history(connection: sa.Connection, rows: RowsByTable) -> None:
    held = {(row.cohort_id, row.number): row.sha256 for row in connection.execute(cohort_revisions.select())}
    for row in rows[cohort_revisions]:
        if held.get((row["cohort_id"], row["number"]), row["sha256"]) != row["sha256"]:
            raise StoreError(
                f"Revision {row['number']} of cohort {row['cohort_id']} differs between the store and the backup. "
                "Restore into an empty store, or delete that cohort first."
            )


def _insert(connection: sa.Connection, rows: RowsByTable, by: str) -> None:
    """Restored audit entries follow the store's own, and a restored approval gives way to the store's."""
    last = connection.scalar(sa.select(sa.func.max(audit.c.number))) or 0
    entries = sorted(rows[audit], key=lambda entry: entry["number"])
    renumbered = [entry | {"number": number} for number, entry in enumerate(entries, start=last + 1)]
    for table, each in (rows | {audit: renumbered}).items():
        if each:
            connection.execute(table.insert(), each)
    newest = sa.select(sa.func.max(cohort_revisions.c.number)).where(
        cohort_revisions.c.cohort_id == cohorts.c.id
    )
    connection.execute(cohorts.update().values(revision=newest.scalar_subquery()))
    keep_withdrawals(connection)
    for row in (model_row(connection, each["id"]) for each in rows[models]):
        approval = ModelApproval(connection, row, {})
        if row.approval == "approved" and (others := approval.approved_rivals()):
            approval.move_to("retired", by, replaced_by=others[0].key)
