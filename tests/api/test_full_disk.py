import subprocess
from contextlib import suppress

import pytest

from isorisk.service.settings import Settings
from isorisk.store.backup import damaged_files
from tests.api.client import detail, fitted, upload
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


@pytest.mark.parametrize("room", [0, 20_000, 70_000])
def test_a_full_disk_is_named_and_leaves_the_store_whole(
    client, service, fit_request, model_id, tmp_path, room
):
    effect = client.post(f"/models/{model_id}/effects", json={"constraint": "V40<30"}).json()
    filler = tmp_path / "filler"
    with suppress(OSError):
        filler.write_bytes(bytes(9_000_000))
    with filler.open("r+b") as stream:
        stream.truncate(filler.stat().st_size - room)

    assert "disk is full" in detail(upload(client, {"cohort.csv": synthetic.rich_table()}), 507)
    assert client.post(f"/models/{model_id}/effects", json={"constraint": "V40<30"}).json() == effect

    filler.unlink()
    assert len(client.get("/cohorts").json()) == 1
    assert damaged_files(service.store) == list(service.store.folder.rglob("*.partial")) == []
    fitted(client, **fit_request | {"seed": 1})
