import subprocess
import zipfile
from contextlib import ExitStack, suppress

import pytest
from typer.testing import CliRunner

from isorisk.cli import app
from isorisk.service.cohorts.cohort_catalogue import add_cohort
from isorisk.service.context import open_service
from isorisk.service.settings import Settings
from isorisk.store.backup_archive import damaged_files
from tests.api.client import detail, fitted, upload, wait_for
from tests.service import synthetic


@pytest.fixture
def settings(tmp_path):
    """A store on a small file system of its own."""
    command = ["mount", "-t", "tmpfs", "-o", "size=8m", "tmpfs", str(tmp_path)]
    try:
        subprocess.run(command, check=True, capture_output=True)
    except (OSError, subprocess.CalledProcessError):
        pytest.skip("needs the right to mount a tmpfs")
    yield Settings(store=tmp_path / "store")
    subprocess.run(["umount", "--lazy", str(tmp_path)], check=True)


def fill(folder):
    with suppress(OSError):
        (folder / "filler").write_bytes(bytes(9_000_000))
    return folder / "filler"


@pytest.mark.parametrize("room", [0, 20_000, 70_000])
def test_a_full_disk_is_named_and_leaves_the_store_whole(
    client, service, fit_request, model_id, tmp_path, room
):
    effect = client.post(f"/models/{model_id}/effects", json={"constraint": "V40<30"}).json()
    filler = fill(tmp_path)
    with filler.open("r+b") as stream:
        stream.truncate(filler.stat().st_size - room)

    assert "disk is full" in detail(upload(client, {"cohort.csv": synthetic.rich_table()}), 507)
    assert client.post(f"/models/{model_id}/effects", json={"constraint": "V40<30"}).json() == effect

    filler.unlink()
    assert len(client.get("/cohorts").json()) == 1
    assert damaged_files(service.store) == list(service.store.folder.rglob("*.partial")) == []
    fitted(client, **fit_request | {"seed": 1})


def test_a_full_disk_fails_readiness_and_ends_the_fits(client, service, fit_request, held_fit, tmp_path):
    ids = [client.post("/models", json=fit_request | {"seed": seed}).json()["id"] for seed in (0, 1)]
    assert held_fit.entered.wait(60)
    client.get("/ready").raise_for_status()
    filler = fill(tmp_path)
    assert "disk is full" in detail(client.get("/ready"), 503)
    held_fit.release.set()
    for model_id in ids:
        assert "disk is full" in wait_for(client, model_id, timeout=60)["error"]

    filler.unlink()
    fitted(client, **fit_request)
    assert service.store.models.get(ids[1]).status == "failed"
    client.get("/ready").raise_for_status()


@pytest.mark.parametrize("serving", [True, False])
def test_a_full_store_is_backed_up_to_another_disk(settings, tmp_path, tmp_path_factory, serving):
    target = tmp_path_factory.mktemp("elsewhere") / "backup.zip"
    with ExitStack() as server:
        add_cohort(server.enter_context(open_service(settings)), "name", synthetic.cohort())
        if not serving:
            server.close()
        fill(tmp_path)
        result = CliRunner().invoke(app, ["backup", str(target), "--store", str(settings.store)])
    assert result.exit_code == 0, result.output
    assert "audit log does not show" in result.stderr
    with zipfile.ZipFile(target) as archive:
        assert (archive.testzip(), len(archive.namelist())) == (None, 2)
