"""Twenty signed-in planners drag for a minute on loopback while a fit runs.

Run as `python -m tests.benchmarks.load`. Each planner sends the next position as soon as the last is answered,
as the page does. `ISORISK_DATABASE_URL` is honoured.
"""

import http.client
import json
import os
import random
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path
from urllib.parse import urlsplit

import httpx
import numpy as np
import psutil

from isorisk.service.context import open_store
from isorisk.service.settings import Settings
from tests.api.client import wait_for
from tests.cli.server import running_server

PLANNERS, SECONDS = 20, 60


def drag(url, model_id, secret, until, seed):
    """Seconds per answer, with None for an error. `http.client` leaves more of the two cores to the server."""
    rng, timings = random.Random(seed), []
    headers = {"Authorization": f"Bearer {secret}", "Content-Type": "application/json"}
    with closing(http.client.HTTPConnection(urlsplit(url).netloc, timeout=30)) as connection:
        while (started := time.monotonic()) < until:
            body = json.dumps({"constraint": f"V{rng.uniform(30, 55):.1f}Gy <= {rng.uniform(15, 50):.1f}%"})
            connection.request("POST", f"/api/v1/models/{model_id}/effects", body, headers)
            answer = connection.getresponse()
            answer.read()
            timings.append(time.monotonic() - started if answer.status == 200 else None)
    return timings


def drag_together(pool, server, model_id, planners):
    """Every answer's time, and the server's memory in MiB every 10 seconds."""
    until, memory = time.monotonic() + SECONDS, []
    drags = [pool.submit(drag, server.url, model_id, secret, until, k) for k, secret in enumerate(planners)]
    for _ in range(SECONDS // 10):
        time.sleep(10)
        memory.append(psutil.Process(server.process.pid).memory_info().rss // 2**20)
    return [timing for each in drags for timing in each.result()], memory


def main():
    with tempfile.TemporaryDirectory() as folder:
        with closing(open_store(Settings(store=Path(folder)))) as store:
            physicist = store.tokens.create("physicist", "physicist", "benchmark")
            planners = [store.tokens.create(f"planner {k}", "planner", "benchmark") for k in range(PLANNERS)]
        environment = os.environ | {"ISORISK_LOGIN": "true", "ISORISK_LOG_LEVEL": "error"}
        with (
            running_server(folder, "--demo", env=environment) as server,
            httpx.Client(base_url=f"{server.url}api/v1", timeout=60, trust_env=False) as client,
            ThreadPoolExecutor(PLANNERS) as pool,
        ):
            client.headers["Authorization"] = f"Bearer {physicist}"
            model = next(each for each in client.get("/models").json() if each["organ"] == "Bladder")
            client.post(f"/models/{model['id']}/approve").raise_for_status()
            request = {name: model[name] for name in ("cohort_id", "organ", "outcome", "covariates")}
            fits = [
                client.post("/models", json=request | {"bootstrap": 10_000, "seed": k}).json()
                for k in range(8)
            ]
            wait_for(client, fits[0]["id"], lambda fit: fit["progress"] > 0)
            timings, memory = drag_together(pool, server, model["id"], planners)
            progress = [client.post(f"/models/{fit['id']}/cancel").json()["progress"] for fit in fits]
            # A fit holds its replicates until it ends, so a second minute without one shows what dragging keeps.
            _, memory_after = drag_together(pool, server, model["id"], planners)
    answered = [timing for timing in timings if timing is not None]
    median, p95 = 1000 * np.percentile(answered, [50, 95])
    print(f"{len(answered) / SECONDS:.0f} effects a second, p50 {median:.0f} ms, p95 {p95:.0f} ms")
    print(
        f"{len(timings) - len(answered)} errors; memory every 10 s, in MiB: {memory}, then with no fit {memory_after}"
    )
    print(f"Meanwhile {sum(progress):.2f} of the {len(fits)} queued fits of 10,000 resamples were done.")


if __name__ == "__main__":
    main()
