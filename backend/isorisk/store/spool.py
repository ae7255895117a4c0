"""Temporary folders for uploads, outside the store so that no backup holds them.

A folder is locked while it is in use, and the system drops the lock when its server dies. So a starting server
can remove what a killed one left, and spare the uploads of one that is running.
"""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock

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
        with suppress(OSError):
            if not folder.is_symlink() and (folder / _FILES).is_dir():
                with _locked(folder):
                    shutil.rmtree(folder / _FILES)
                shutil.rmtree(folder)


def _locked(folder: Path) -> FileLock:
    return FileLock(folder / _LOCK, blocking=False, thread_local=False)
