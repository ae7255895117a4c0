"""The last release beside this checkout, so that a benchmark's ratios come from one run on one machine."""

import io
import os
import subprocess
import tarfile
import tempfile
from pathlib import Path

RELEASED, COMMIT = "0.2.0", "95f3be6"
CURRENT = "current"
_ROOT = Path(__file__).parents[2]


def environments(**settings):
    """For each version, the environment in which `python -m isorisk` is that version.

    The release is unpacked once, into the temporary folder, where it keeps its compiled kernels.
    """
    folder = Path(tempfile.gettempdir()) / f"isorisk-{COMMIT}"
    if not folder.exists():
        archive = subprocess.run(["git", "archive", COMMIT], cwd=_ROOT, capture_output=True, check=True)
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(folder, filter="data")
    shared = os.environ | {"ISORISK_LOG_LEVEL": "error"} | settings
    roots = {RELEASED: folder, CURRENT: _ROOT}
    return {name: shared | {"PYTHONPATH": str(root / "backend")} for name, root in roots.items()}
