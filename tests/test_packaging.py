"""Both ways to install, with this environment's dependencies. `make test-install` starts from an empty one."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.requirements import missing
from tests.service import synthetic

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "backend/isorisk"

OPEN_THE_PAGE_AND_FIT = """
import sys
from pathlib import Path
from fastapi.testclient import TestClient
import isorisk.cli
from isorisk.api import app, pages
from isorisk.service.context import open_service
from isorisk.service.settings import Settings

assert pages.frontend_folder() == Path("site/isorisk/frontend").resolve()
with open_service(Settings(store="store")) as service:
    client = TestClient(app.create_app(service), base_url="http://127.0.0.1")
    for address in ("/", "/docs", "/api/v1/cohorts"):
        client.get(address).raise_for_status()
assert isorisk.published_models()
isorisk.cli.app(sys.argv[1:])
"""


def run(*command, **options):
    result = subprocess.run(command, capture_output=True, text=True, **options)
    assert result.returncode == 0, result.stderr
    return result.stdout


def wheel(folder):
    run(sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", folder, ROOT)
    return next(folder.glob("*.whl"))


def git_url(folder):
    """A repository of the files as they stand, less those that git ignores."""
    if not (shutil.which("git") and (ROOT / ".git").exists()):
        missing("git, and a clone")
    git = ("git", f"--git-dir={folder / 'repository.git'}", f"--work-tree={ROOT}")
    run("git", "init", "--bare", folder / "repository.git")
    run(*git, "add", ".", cwd=ROOT)
    author = ("-c", "user.name=test", "-c", "user.email=test@example.org", "-c", "commit.gpgsign=false")
    run(*git, *author, "commit", "--message", "test", cwd=ROOT)
    return f"git+{(folder / 'repository.git').as_uri()}"


@pytest.fixture(scope="module", params=[wheel, git_url])
def site(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("install")
    options = ("--no-deps", "--no-index", "--no-build-isolation", "--no-compile", "--target", folder / "site")
    run(sys.executable, "-m", "pip", "install", *options, request.param(folder))
    return folder / "site"


def files(folder):
    found = (path.relative_to(folder) for path in folder.rglob("*") if path.is_file())
    return {path.as_posix() for path in found if "__pycache__" not in path.parts and path.name[0] != "."}


def test_it_holds_the_command_the_page_and_every_file_of_the_package(site):
    expected = files(PACKAGE) | {f"frontend/{name}" for name in files(ROOT / "frontend")}
    assert {"frontend/index.html", "store/migrations/env.py"} <= expected
    assert files(site / "isorisk") == expected
    assert list(site.glob("bin/isorisk*"))


def test_it_serves_its_own_page_and_fits_outside_the_checkout(site):
    # Compiling afresh would take a minute. numba uses these only where the source is the same.
    for compiled in PACKAGE.rglob("__pycache__/*.nb[ic]"):
        target = site / "isorisk" / compiled.relative_to(PACKAGE)
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(compiled, target)
    (site.parent / "cohort.csv").write_bytes(synthetic.table())
    job = "fit cohort.csv --organ Bladder --outcome Toxicity --family linear --bootstrap 50 --json"
    job += " --constraint V40Gy<=50%"
    environment = os.environ | {"PYTHONPATH": str(site)}
    printed = run(sys.executable, "-c", OPEN_THE_PAGE_AND_FIT, *job.split(), cwd=site.parent, env=environment)
    (effect,) = json.loads(printed)["effects"]
    assert 0 < effect["risk_ratio"]["lower"] < effect["risk_ratio"]["estimate"] < 1
