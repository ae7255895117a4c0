"""Records a synthetic store of this release, with a row in every table, and what it answers over REST.

`python -m tests.release.record_store` writes VERSION.zip and VERSION.json into tests/store/released, once a release.
"""

import json
import os
import tempfile
from pathlib import Path

from fastapi.testclient import TestClient

from isorisk.api.app import create_app
from isorisk.service.context import open_service
from isorisk.service.settings import Settings
from isorisk.store.backup_archive import back_up
from isorisk.version import __version__
from tests.anatomy.spheres import department, patient_id
from tests.api.client import fitted, upload
from tests.service import synthetic

RELEASED = Path(__file__).parents[1] / "store" / "released"
USER = "test"
"""Who the store says did everything. With no login that is the system's user, and a key is its sender's."""
CONSTRAINT = "V40Gy <= 30%"
RETRIED = {
    "data": {"name": "Synthetic table"},
    "files": [("files", ("cohort.csv", synthetic.table()))],
    "headers": {"Idempotency-Key": "first"},
}


def fill(client):
    """Stores something of each kind, and gives the requests that read it back: a path, and the body of a POST."""

    def post(path, **body):
        return client.post(path, json=body).raise_for_status().json()

    table = client.post("/cohorts", **RETRIED).raise_for_status().json()["id"]
    client.put(
        f"/cohorts/{table}/choices", json={"choices": {"leave_out": ["SYNTHETIC-000"]}}
    ).raise_for_status()
    outcomes = "ID,Toxicity,Age\n" + "".join(
        f"{patient_id(k)},{k % 2},{'' if k % 8 == 0 else 50 + 7 * k % 30}\n" for k in range(1, 25)
    )
    dicom = (
        upload(client, department() | {"outcomes.csv": outcomes}, "Synthetic anatomy")
        .raise_for_status()
        .json()["id"]
    )
    spec = {"organ": "Bladder", "outcome": "Toxicity", "covariates": ["Age"], "bootstrap": 20}
    models = [
        fitted(client, cohort_id=table, **spec, where="Age >= 52", prescription_gy=70)["id"],
        fitted(client, cohort_id=dicom, **spec, missing="impute", spared=True)["id"],
    ]
    post(f"/models/{models[0]}/approve", reason="Synthetic")
    dvh_model = post("/dvh-models", cohort_id=dicom, organ="Bladder")["id"]
    post(f"/dvh-models/{dvh_model}/approve")
    goals = f"Bladder: {CONSTRAINT}\nBladder: gEUD(a=4) <= 45Gy"
    protocol = post("/protocols", name="Synthetic", text=goals, evidence={"model_id": models[0]})["id"]
    post(f"/protocols/{protocol}/versions/1/approve")
    post("/published-models/bladder_cheung_2007/enable")
    client.put("/structure-names", json={"organs": {"Vessie": "Bladder"}}).raise_for_status()
    paths = [f"/cohorts/{table}/revisions", f"/cohorts/{dicom}", "/models", "/dvh-models", "/structure-names"]
    paths += [f"/protocols/{protocol}", "/published-models/bladder_cheung_2007"]
    return [(path, None) for path in paths] + [
        (f"/models/{each}/effects", {"constraint": CONSTRAINT}) for each in models
    ]


def ask(client, path, body):
    return client.request("POST" if body else "GET", path, json=body).raise_for_status().json()


def main():
    os.environ["LOGNAME"] = USER
    with tempfile.TemporaryDirectory() as folder, open_service(Settings(store=Path(folder))) as service:
        service.jobs.start()
        client = TestClient(create_app(service), base_url="http://127.0.0.1/api/v1")
        replies = [[path, body, ask(client, path, body)] for path, body in fill(client)]
        service.store.tokens.create("Synthetic", "planner", "test")
        service.store.tokens.revoke("Synthetic", "test")
        back_up(service.store, RELEASED / f"{__version__}.zip", "test")
    (RELEASED / f"{__version__}.json").write_text(json.dumps({"replies": replies}) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
