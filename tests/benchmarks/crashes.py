"""Kills a server at seeded random moments during upload, fit, save and approval, and checks the store after each.

Run as `python -m tests.benchmarks.crashes [KILLS]`. `ISORISK_DATABASE_URL` is honoured.
"""

import math
import random
import subprocess
import sys
import tempfile
import threading
import time
from collections import Counter
from contextlib import closing, suppress
from dataclasses import dataclass, field
from itertools import cycle, islice
from pathlib import Path

import httpx

from isorisk.api.routes.published_models import NewEntry
from isorisk.fitting import prepare, run
from isorisk.sample.spec import FitSpec
from isorisk.service.context import open_store
from isorisk.service.settings import Settings
from isorisk.store.backup_archive import damaged_files
from tests.anatomy.spheres import department
from tests.api.client import upload, wait_for
from tests.cli.server import running_server
from tests.service import synthetic

CONSTRAINT = "V40Gy <= 30%"
MOMENTS = ("fitting", "approving", "saving model", "saving cohort", "uploading")
SPEC = FitSpec(organ="Bladder", outcome="Toxicity", bootstrap=40)


def connect(server):
    return httpx.Client(base_url=f"{server.url}api/v1", timeout=300, trust_env=False)


def kill_when(server, store, moment, delay):
    """Where the moment is a save, waits for a new file of that kind to appear."""
    if moment.startswith("saving"):
        folder, deadline = store / f"{moment.split()[1]}s", time.monotonic() + 60
        before = set(folder.glob("*"))
        while set(folder.glob("*")) <= before and time.monotonic() < deadline:
            time.sleep(0.0002)
    time.sleep(delay)
    server.process.kill()


@dataclass
class Acknowledged:
    """What the server has said that it saved, and the upload that it was killed in, which is sent again."""

    models_by_cohort: dict = field(default_factory=dict)
    approved: list = field(default_factory=list)
    names: dict = field(default_factory=dict)
    unanswered_seed: int | None = None
    anatomy_cohort: str | None = None


def send_table(client, kept, rng):
    seed = kept.unanswered_seed = kept.unanswered_seed or rng.randrange(1, 10**9)
    files = [("files", ("cohort.csv", synthetic.table(seed)))]
    reply = client.post(
        "/cohorts", data={"name": str(seed)}, files=files, headers={"Idempotency-Key": str(seed)}
    )
    cohort_id, kept.unanswered_seed = reply.raise_for_status().json()["id"], None
    kept.models_by_cohort[cohort_id] = None
    return cohort_id


def govern(client, rng, kept, killer):
    """Saves and approves protocols, library models, DVH models and structure names, until the server dies."""
    entry = NewEntry.model_json_schema()["examples"][0]
    if not kept.anatomy_cohort:
        kept.anatomy_cohort = (
            upload(client, department(), "anatomy", review="true").raise_for_status().json()["id"]
        )
    while True:
        name = f"synthetic_{rng.randrange(10**9)}"
        saved = client.post("/protocols", json={"name": name, "text": f"Bladder: {CONSTRAINT}"})
        path = f"/protocols/{saved.raise_for_status().json()['id']}"
        client.post(f"{path}/versions/1/approve").raise_for_status()
        kept.approved.append(path)
        client.post("/published-models", json=entry | {"id": name}).raise_for_status()
        client.post(f"/published-models/{name}/enable").raise_for_status()
        kept.approved.append(f"/published-models/{name}")
        client.put("/structure-names", json={"organs": kept.names | {name: "Bladder"}}).raise_for_status()
        kept.names[name] = "Bladder"
        fit = client.post("/dvh-models", json={"cohort_id": kept.anatomy_cohort, "organ": "Bladder"})
        path = f"/dvh-models/{fit.raise_for_status().json()['id']}"
        client.post(f"{path}/approve").raise_for_status()
        kept.approved.append(path)
        if not killer.ident:
            killer.start()


def one_round(store, rng, moment, kept):
    """Works until the server dies."""
    delay = rng.uniform(0, {"uploading": 0.1, "fitting": 0.3, "approving": 0.1}.get(moment, 0.003))
    tables = random.Random(rng.random())
    with running_server(store, stderr=subprocess.DEVNULL) as server, connect(server) as client:
        killer = threading.Thread(target=kill_when, args=(server, store, moment, delay))
        with suppress(httpx.TransportError):
            if moment == "approving":
                govern(client, tables, kept, killer)
            while True:
                if moment != "fitting" and not killer.ident:
                    killer.start()
                cohort_id = send_table(client, kept, tables)
                asked = client.post("/models", json={"cohort_id": cohort_id, **SPEC.model_dump()})
                model_id = kept.models_by_cohort[cohort_id] = asked.raise_for_status().json()["id"]
                if not killer.ident:
                    wait_for(client, model_id, lambda model: model["status"] != "queued")
                    killer.start()
                wait_for(client, model_id)
        killer.join()


def assert_same(found, wanted, place="effect"):
    """To rounding: numba orders a sum one way in code that it has just compiled, and another in its cache."""
    if isinstance(wanted, dict | list):
        assert len(found) == len(wanted), place
        for key in wanted if isinstance(wanted, dict) else range(len(wanted)):
            assert_same(found[key], wanted[key], f"{place}.{key}")
    else:
        close = isinstance(wanted, float) and math.isclose(found, wanted, rel_tol=1e-6, abs_tol=1e-12)
        assert close or found == wanted, f"{place} is {found!r}, not {wanted!r}"


def crash_repeatedly(store, kills, seed=0):
    rng, kept, tally = random.Random(seed), Acknowledged(), Counter()
    acknowledged = kept.models_by_cohort
    for moment in islice(cycle(MOMENTS), kills):
        one_round(store, rng, moment, kept)
        tally["uploads cut off, then sent again"] += kept.unanswered_seed is not None
        tally[f"killed while {moment}"] += 1
        with closing(open_store(Settings(store=store))) as opened:
            assert set(acknowledged) <= {row.id for row in opened.cohorts.all()}
            assert set(acknowledged.values()) - {None} <= {row.id for row in opened.models.all()}
            assert damaged_files(opened) == []
            tally["kills that left a fit running"] += opened.models.counts()["running"] > 0
    tally["half-written files left for the sweep"] = len(list(store.glob("*/*.partial")))
    with (
        running_server(store, stderr=subprocess.DEVNULL) as server,
        connect(server) as client,
        closing(open_store(Settings(store=store))) as opened,
    ):
        send_table(client, kept, rng)
        assert {row.id for row in opened.cohorts.all()} - {kept.anatomy_cohort} == set(acknowledged)
        assert kept.names.items() <= client.get("/structure-names").json()["organs"].items()
        for path in dict.fromkeys(kept.approved):
            found = client.get(path).raise_for_status().json()
            assert found["enabled"] if "published" in path else found["approval"]["state"] == "approved"
            tally["approvals, all kept"] += 1
        for row in opened.models.all():
            assert wait_for(client, row.id)["status"] == "ready"
            served = client.post(f"/models/{row.id}/effects", json={"constraint": CONSTRAINT}).json()
            undisturbed = run(prepare(opened.cohorts.load(row.owners[0].id), SPEC)).effect(CONSTRAINT)
            assert_same(served, undisturbed.model_dump(mode="json"))
            tally["models equal to an undisturbed fit"] += 1
    return tally | Counter({"cohorts acknowledged, each kept once": len(acknowledged)})


def main():
    with tempfile.TemporaryDirectory() as folder:
        for name, count in sorted(
            crash_repeatedly(Path(folder), int(sys.argv[1]) if sys.argv[1:] else 50).items()
        ):
            print(f"{count:4}  {name}")


if __name__ == "__main__":
    main()
