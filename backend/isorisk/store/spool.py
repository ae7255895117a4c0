"""Temporary folders for uploads, outside the store so that no backup holds them.

A folder is locked while it is in use, and the system drops the lock when its server dies. So a starting server
can remove what a killed one left, and spare the uploads of one that is running. The lock is an empty SQLite file,
since that works alike on every system.
"""

import shutil
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

_PREFIX = "isorisk-upload-"
_LOCK = "lock"
_FILES = "files"


@contextmanager
def spool_folder() -> Iterator[Path]:
    """An empty folder that only this user can read, and that is gone when the block ends."""
    with tempfile.TemporaryDirectory(prefix=_PREFIX) as name, _locked(Path(name)):
        files = Path(name, _FILES)
        files.mkdir()
        try:
            yield files
        finally:
            shutil.rmtree(files, ignore_errors=True)


def sweep_spools() -> None:
    """Remove the folders whose server has died."""
    for folder in Path(tempfile.gettempdir()).glob(f"{_PREFIX}*"):
        # One that is in use, or another user's, cannot be locked. One with no files may be about to be locked.
        with suppress(OSError, sqlite3.Error):
            if not folder.is_symlink() and (folder / _FILES).is_dir():
                with _locked(folder):
                    shutil.rmtree(folder / _FILES)
                shutil.rmtree(folder)


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    with closing(sqlite3.connect(folder / _LOCK, timeout=0, check_same_thread=False)) as lock:
        lock.execute("BEGIN EXCLUSIVE")
        yield
