"""The store's files. Each is whole on disk before a row names it, and none outlives its row.

A file is listed in `loose_files` whenever no row owns it. So after a crash the leftovers are known by name,
and a file that this database never wrote is never removed.
"""

import hashlib
import logging
import os
import re
import secrets
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path

import sqlalchemy as sa

from isorisk.notices import Notice, StoreError
from isorisk.store.database import Database
from isorisk.store.errors import is_disk_full
from isorisk.store.tables import loose_files, now

logger = logging.getLogger(__name__)

# How long a file being written is safe from another thread's or server's sweep.
_WRITING_TIME = timedelta(minutes=15)
_NAME = re.compile(r"(cohorts|models)/[\w-]+\.npz")


@dataclass(frozen=True)
class StoredFile:
    """A file in the store, with its checksum.

    `name` is relative to the store's folder and never reused, so it can key a cache.
    """

    name: str
    sha256: str

    @classmethod
    def new(cls, stem: str, content: bytes) -> "StoredFile":
        return cls(f"{stem}-{secrets.token_hex(4)}.npz", checksum(content))


def checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def missing(name: str, remedy: str) -> Notice:
    return Notice("stored_file_missing", f"The stored file {name} is missing. {remedy}")


class Files:
    def __init__(self, folder: Path, database: Database) -> None:
        self._folder = folder
        self._database = database

    @contextmanager
    def adding(
        self, files: Sequence[StoredFile], content: Callable[[StoredFile], bytes]
    ) -> Iterator[sa.Connection]:
        """Write files, then open the transaction that gives them rows. If either fails, the files go."""
        names = [file.name for file in files]
        for name in names:
            self._path(name)
        with self._database.writing() as connection:
            for name in names:
                connection.execute(_forget(name))
                connection.execute(loose_files.insert().values(file=name, remove_after=now() + _WRITING_TIME))
        try:
            for file in files:
                self.write(file, content(file))
            with self._database.writing() as connection:
                if not all(connection.execute(_forget(name)).rowcount for name in names):
                    raise StoreError("Saving took too long and was given up. Check the disk and try again.")
                yield connection
        except Exception as error:
            # A commit whose answer was lost may have landed all the same; then the files are loose no more.
            for name in names if is_disk_full(error) else self._loose(loose_files.c.file.in_(names)):
                self._remove(name)
            raise

    def write(self, file: StoredFile, content: bytes) -> None:
        """Write one file. Outside `adding`, use it only to mend a file that a row already owns."""
        _write_atomically(self._path(file.name), content)

    def read(self, file: StoredFile, remedy: str, **fields: bool) -> bytes:
        try:
            content = self._path(file.name).read_bytes()
        except FileNotFoundError:
            raise StoreError(missing(file.name, remedy), **fields) from None
        if checksum(content) != file.sha256:
            text = f"The stored file {file.name} is damaged: its checksum differs. {remedy}"
            raise StoreError(text, "stored_file_damaged", **fields)
        return content

    def exists(self, name: str) -> bool:
        return os.path.isfile(self._path(name))  # noqa: PTH113 (Path's raises for a folder that cannot be read)

    def is_whole(self, file: StoredFile) -> bool:
        try:
            self.read(file, "")
        except StoreError:
            return False
        return True

    def release(self, connection: sa.Connection, names: Iterable[str | None]) -> None:
        """Mark files for the next `sweep` to remove, in the transaction that deletes their rows."""
        for name in filter(None, names):
            connection.execute(loose_files.insert().values(file=name, remove_after=now()))

    def sweep(self) -> None:
        """Remove the files that no row owns."""
        for name in self._loose(loose_files.c.remove_after <= now()):
            self._remove(name)

    def _loose(self, condition: sa.ColumnElement[bool]) -> list[str]:
        return [row.file for row in self._database.rows(sa.select(loose_files.c.file).where(condition))]

    def _path(self, name: str) -> Path:
        """Where a stored file lies.

        A restored backup brings names of its own, which must stay inside the store.
        """
        if not _NAME.fullmatch(name):
            raise StoreError(f"{name!r} is not the name of a stored file.")
        return self._folder / name

    def _remove(self, name: str) -> None:
        path = self._folder / name
        try:
            _partial(path).unlink(missing_ok=True)
            path.unlink(missing_ok=True)
        except OSError:
            # Windows keeps a file that is open elsewhere.
            logger.warning("Could not remove %s yet; the next sweep tries again.", name)
            return
        with self._database.writing() as connection:
            connection.execute(_forget(name))


def _forget(name: str) -> sa.Delete:
    return loose_files.delete().where(loose_files.c.file == name)


def _partial(path: Path) -> Path:
    return path.with_suffix(".partial")


def _write_atomically(path: Path, content: bytes) -> None:
    if not path.parent.is_dir():
        path.parent.mkdir(exist_ok=True)
        _sync_folder(path.parent.parent)
    with _partial(path).open("wb") as stream:
        stream.write(content)
        stream.flush()
        os.fsync(stream.fileno())
    _partial(path).replace(path)
    _sync_folder(path.parent)


def _sync_folder(folder: Path) -> None:
    """Make a new name last through a power cut. Windows cannot open a folder; NTFS journals names itself."""
    if sys.platform != "win32":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
