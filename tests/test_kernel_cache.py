"""A read-only install. Permissions do not bind root, so a file stands where each folder would go."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import isorisk
from isorisk import kernel_cache

DEFINE_EVERY_KERNEL = """
import importlib, pathlib, numba, isorisk

package = pathlib.Path(isorisk.__file__).parent
assert package.parent == pathlib.Path.cwd()
for path in package.rglob("*.py"):
    if any(mark in path.read_text(encoding="utf-8") for mark in ("njit", "@kernel")):
        importlib.import_module(".".join(path.relative_to(package.parent).with_suffix("").parts))
from isorisk.ntcp.ensemble import reversible_jump as chain
print(chain._run.stats.cache_path)
"""


def test_every_kernel_finds_a_cache_with_no_writable_package_or_home(tmp_path):
    copy, blocked, temporary = tmp_path / "isorisk", tmp_path / "file", tmp_path / "temporary"
    shutil.copytree(Path(isorisk.__file__).parent, copy, ignore=shutil.ignore_patterns("__pycache__"))
    for folder in {path.parent for path in copy.rglob("*.py")}:
        (folder / "__pycache__").touch()
    blocked.touch()
    temporary.mkdir()
    homes = ("HOME", "USERPROFILE", "LOCALAPPDATA", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR")
    environment = os.environ | dict.fromkeys(homes, str(blocked)) | {"TMPDIR": str(temporary)}
    command = [sys.executable, "-c", DEFINE_EVERY_KERNEL]
    result = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    assert Path(result.stdout.strip()).is_relative_to(temporary)


@pytest.mark.skipif(os.name == "nt", reason="Windows gets a new folder each time.")
def test_a_temporary_folder_is_reused_only_while_it_is_private(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    first = kernel_cache._in_temporary_folder()
    assert kernel_cache._in_temporary_folder() == first
    first.chmod(0o777)
    assert kernel_cache._in_temporary_folder() not in (first, None)
