import httpx

from tests.api.client import detail, upload, wait_for
from tests.cli.server import running_server
from tests.service import synthetic


def test_what_a_killed_server_acknowledged_is_there_after_a_restart(tmp_path):
    def connect(server):
        return httpx.Client(base_url=f"{server.url}api/v1", timeout=120, trust_env=False)

    with (tmp_path / "log.txt").open("w") as log:
        with running_server(tmp_path / "store", stderr=log) as server, connect(server) as client:
            detail(upload(client, {"SYNTHETIC-001.txt": b"\x00"}), 422)
            cohort = upload(client, {"cohort.csv": synthetic.table()}).json()
            request = {"cohort_id": cohort["id"], **synthetic.SPEC.model_dump()}
            model_id = client.post("/models", json=request).json()["id"]
            server.process.kill()
        with running_server(tmp_path / "store", stderr=log) as server, connect(server) as client:
            assert client.get("/cohorts").json() == [cohort]
            assert wait_for(client, model_id)["status"] == "ready"
    text = (tmp_path / "log.txt").read_text()
    assert cohort["id"] in text
    assert "SYNTHETIC" not in text
