import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]

OPEN_THE_PAGE = """
import sys
sys.path.insert(0, "unpacked")
from fastapi.testclient import TestClient
from isorisk.api import app, pages
from isorisk.service.context import open_service
from isorisk.service.settings import Settings

with open_service(Settings(store="store")) as service:
    client = TestClient(app.create_app(service), base_url="http://127.0.0.1")
    for address in ("/", "/docs", "/api/v1/cohorts"):
        client.get(address).raise_for_status()
print(pages.frontend_folder())
"""


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    command = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", folder, ROOT]
    subprocess.run(command, check=True, capture_output=True)
    with zipfile.ZipFile(next(folder.glob("*.whl"))) as wheel:
        yield wheel


def test_the_wheel_holds_the_page_and_every_file_of_the_package(wheel):
    expected = {
        f"{prefix}/{path.relative_to(folder).as_posix()}"
        for prefix, folder in [("isorisk", ROOT / "backend/isorisk"), ("isorisk/frontend", ROOT / "frontend")]
        for path in folder.rglob("*")
        if path.is_file() and "__pycache__" not in path.parts and not path.name.startswith(".")
    }
    assert {"isorisk/frontend/index.html", "isorisk/store/migrations/env.py"} <= expected
    assert {name for name in wheel.namelist() if name.startswith("isorisk/")} == expected


def test_the_wheel_migrates_a_store_and_serves_its_own_page(wheel, tmp_path):
    wheel.extractall(tmp_path / "unpacked")
    result = subprocess.run(
        [sys.executable, "-c", OPEN_THE_PAGE], cwd=tmp_path, capture_output=True, text=True
    )
    assert result.returncode == 0, result.stderr
    assert Path(result.stdout.strip()) == (tmp_path / "unpacked/isorisk/frontend").resolve()
