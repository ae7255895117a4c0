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
from itertools import cycle, islice
from pathlib import Path

import httpx
from isorisk.api.routes.published import NewEntry

from isorisk.fitting import prepare, run
from isorisk.sample.spec import FitSpec
from isorisk.service.context import open_store
from isorisk.service.settings import Settings
from isorisk.store.backup_archive import damaged_files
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


def govern(client, rng, kept, killer):
    """Saves and approves protocols, and adds and enables library models, until the server dies."""
    entry = NewEntry.model_json_schema()["examples"][0]
    while True:
        name = f"synthetic_{rng.randrange(10**9)}"
        saved = client.post("/protocols", json={"name": name, "text": f"Bladder: {CONSTRAINT}"})
        path = f"/protocols/{saved.raise_for_status().json()['id']}"
        client.post(f"{path}/versions/1/approve").raise_for_status()
        kept.append(path)
        client.post("/published-models", json=entry | {"id": name}).raise_for_status()
        client.post(f"/published-models/{name}/enable").raise_for_status()
        kept.append(f"/published-models/{name}")
        if not killer.ident:
            killer.start()


def one_round(store, rng, moment, acknowledged, approved):
    """Works until the server dies."""
    delay = rng.uniform(0, {"uploading": 0.1, "fitting": 0.3, "approving": 0.1}.get(moment, 0.003))
    tables = random.Random(rng.random())
    with running_server(store, stderr=subprocess.DEVNULL) as server, connect(server) as client:
        killer = threading.Thread(target=kill_when, args=(server, store, moment, delay))
        with suppress(httpx.TransportError):
            if moment == "approving":
                govern(client, tables, approved, killer)
            while True:
                table = synthetic.table(tables.randrange(10**9))
                if moment != "fitting" and not killer.ident:
                    killer.start()
                cohort_id = upload(client, {"cohort.csv": table}).raise_for_status().json()["id"]
                acknowledged[cohort_id] = None
                asked = client.post("/models", json={"cohort_id": cohort_id, **SPEC.model_dump()})
                acknowledged[cohort_id] = asked.raise_for_status().json()["id"]
                if not killer.ident:
                    wait_for(client, acknowledged[cohort_id], lambda model: model["status"] != "queued")
                    killer.start()
                wait_for(client, acknowledged[cohort_id])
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
    rng, acknowledged, approved, tally = random.Random(seed), {}, [], Counter()
    for moment in islice(cycle(MOMENTS), kills):
        one_round(store, rng, moment, acknowledged, approved)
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
        for path in approved:
            found = client.get(path).raise_for_status().json()
            assert found["approval"]["state"] == "approved" if "protocols" in path else found["enabled"]
            tally["approvals of protocols and library models, all kept"] += 1
        for row in opened.models.all():
            assert wait_for(client, row.id)["status"] == "ready"
            served = client.post(f"/models/{row.id}/effects", json={"constraint": CONSTRAINT}).json()
            undisturbed = run(prepare(opened.cohorts.load(row.owners[0].id), SPEC)).effect(CONSTRAINT)
            assert_same(served, undisturbed.model_dump(mode="json"))
            tally["models equal to an undisturbed fit"] += 1
    return tally | Counter({"cohorts acknowledged, all kept": len(acknowledged)})


def main():
    with tempfile.TemporaryDirectory() as folder:
        for name, count in sorted(
            crash_repeatedly(Path(folder), int(sys.argv[1]) if sys.argv[1:] else 50).items()
        ):
            print(f"{count:4}  {name}")


if __name__ == "__main__":
    main()
