"""A folder for numba's compiled kernels when the installation is read-only.

numba looks for one as each kernel is defined, and raises if it finds none. So this runs as the package is imported,
which covers every kernel, and it does not import numba.
"""

import atexit
import hashlib
import os
import secrets
import shutil
import stat
import sys
import tempfile
import warnings
from contextlib import suppress
from pathlib import Path
from types import ModuleType

_VARIABLE = "NUMBA_CACHE_DIR"


def ensure_kernel_cache() -> None:
    given = os.environ.get(_VARIABLE)
    if (given and _is_writable(Path(given))) or _is_writable(Path(__file__).parent / "__pycache__"):
        return
    folder = _in_home() or _in_temporary_folder()
    if folder is None:
        message = f"isorisk has nowhere to keep its compiled code. Set {_VARIABLE} to a folder that it can write to."
        warnings.warn(message, RuntimeWarning, stacklevel=2)
        return
    os.environ[_VARIABLE] = str(folder)
    if numba := sys.modules.get("numba"):
        numba.config.CACHE_DIR = str(folder)


def _in_home() -> Path | None:
    home = os.environ.get("LOCALAPPDATA") or os.environ.get("XDG_CACHE_HOME") or "~/.cache"
    with suppress(RuntimeError):
        folder = Path(home).expanduser() / "isorisk"
        if folder.is_absolute() and _is_writable(folder):
            return folder
    return None


def _in_temporary_folder() -> Path | None:
    """numba runs what it finds there, so a folder is reused only if nobody else can have written to it."""
    with suppress(OSError, AttributeError):  # Windows has no user ids.
        user = os.getuid()
        folder = Path(tempfile.gettempdir(), f"isorisk-kernels-{user}")
        folder.mkdir(mode=0o700, exist_ok=True)
        found = folder.lstat()
        if (found.st_uid, found.st_mode) == (user, stat.S_IFDIR | 0o700) and _is_writable(folder):
            return folder
    with suppress(OSError):
        folder = Path(tempfile.mkdtemp(prefix="isorisk-kernels-"))
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        return folder
    return None


def _is_writable(folder: Path) -> bool:
    """By trying: `os.access` knows nothing of Windows' access lists."""
    probe = folder / f".{secrets.token_hex(8)}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        probe.touch(exist_ok=False)
        probe.unlink()
    except OSError:
        return False
    return True


def source_digest(*sources: ModuleType | Path) -> str:
    """A kernel that holds this in its closure is compiled again whenever one of these files changes."""
    files = [each if isinstance(each, Path) else Path(str(each.__file__)) for each in sources]
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()
