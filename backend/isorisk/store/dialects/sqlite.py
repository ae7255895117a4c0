"""All that is peculiar to SQLite."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import sqlalchemy as sa
from filelock import FileLock, Timeout

from isorisk.store.database import LOCK_WAIT_SECONDS, Database

_PRAGMAS = ("synchronous=FULL", "foreign_keys=ON", "secure_delete=ON")


class Sqlite(Database):
    def __init__(self, path: Path, alone: bool = False) -> None:
        super().__init__(
            sa.create_engine(
                sa.URL.create("sqlite", database=str(path)),
                # The driver opens no transaction of its own, so that each use can say which kind it wants.
                connect_args={"timeout": LOCK_WAIT_SECONDS, "isolation_level": None},
                hide_parameters=True,
                max_overflow=-1,
            )
        )
        self._locks = path.parent / "locks"
        if alone:
            sa.event.listen(self._engine, "connect", _keep_to_itself)
        sa.event.listen(self._engine, "connect", _set_pragmas)

    def migrate(self) -> None:
        # Switching the journal needs the file to itself, and comes last so that a newer store stays untouched.
        with FileLock(self._locks / "opening.lock"):
            super().migrate()
            with self.reading() as connection:
                connection.exec_driver_sql("PRAGMA journal_mode=WAL")

    @contextmanager
    def snapshot(self) -> Iterator[sa.Connection]:
        with self._engine.connect() as connection:
            connection.exec_driver_sql("BEGIN")
            yield connection

    @contextmanager
    def presence(self, name: str) -> Iterator[bool]:
        path = self._locks / f"{name}.lock"
        try:
            held = FileLock(path).acquire(blocking=False)
        except Timeout:
            yield False
            return
        try:
            with held:
                yield True
        finally:
            with suppress(OSError):
                path.unlink()

    def erase_deleted(self) -> bool:
        """Empty the write-ahead log, which still holds the old images of pages that `secure_delete` has zeroed."""
        with self.reading() as connection:
            busy = connection.exec_driver_sql("PRAGMA wal_checkpoint(TRUNCATE)").scalar()
        return not busy

    def _begin_writing(self, connection: sa.Connection) -> None:
        connection.exec_driver_sql("BEGIN IMMEDIATE")


def _keep_to_itself(connection: sqlite3.Connection, _record: object) -> None:
    """Open the database for this process alone. The write-ahead log's index then lies in memory, and needs no
    room on disk.
    """
    connection.execute("PRAGMA locking_mode=EXCLUSIVE")


def _set_pragmas(connection: sqlite3.Connection, _record: object) -> None:
    for pragma in _PRAGMAS:
        connection.execute(f"PRAGMA {pragma}")
