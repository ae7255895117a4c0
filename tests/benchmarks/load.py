"""Twenty signed-in planners drag on loopback, with and without a fit running, beside the last release.

Run as `python -m tests.benchmarks.load [mandible]`: on the demo, or with ISORISK_PUBLIC_DATA on the mandible.
Each planner sends the next position as soon as the last is answered, as the page does.
"""

import http.client
import json
import os
import random
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path
from urllib.parse import urlsplit

import httpx
import numpy as np
import psutil

from tests.api.client import fitted, upload, wait_for
from tests.benchmarks.effects import CASES
from tests.benchmarks.releases import CURRENT, RELEASED, environments
from tests.cli.server import running_server

PLANNERS, SECONDS = 20, 15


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


def drag_together(server, model_id, secret, label):
    """Prints how the server kept up, and returns its effects a second."""
    process, until = psutil.Process(server.process.pid), time.monotonic() + SECONDS
    used = sum(process.cpu_times()[:2])
    with ThreadPoolExecutor(PLANNERS) as pool:
        drags = [pool.submit(drag, server.url, model_id, secret, until, k) for k in range(PLANNERS)]
    timings = [timing for each in drags for timing in each.result()]
    answered = [timing for timing in timings if timing is not None]
    median, p95 = 1000 * np.percentile(answered, [50, 95])
    cpu_ms = 1000 * (sum(process.cpu_times()[:2]) - used) / len(answered)
    print(
        f"{label}: {len(answered) / SECONDS:.0f} effects a second, p50 {median:.0f} ms, p95 {p95:.0f} ms, "
        f"{cpu_ms:.1f} CPU ms each, {len(timings) - len(answered)} errors, {process.memory_info().rss >> 20} MiB",
        flush=True,
    )
    return len(answered) / SECONDS


def token(role, store, environment):
    command = [sys.executable, "-m", "isorisk", "token", "create", role, "--role", role, "--store", store]
    return subprocess.run(command, env=environment, capture_output=True, text=True, check=True).stdout.strip()


def dragged_model(client):
    if sys.argv[1:] != ["mandible"]:
        listed = [wait_for(client, each["id"]) for each in client.get("/models").json()]
        return next(each for each in listed if each["organ"] == "Bladder")
    file = "mandible/mandible.csv"
    content = (Path(os.environ["ISORISK_PUBLIC_DATA"]) / "cohorts" / file).read_bytes()
    cohort = upload(client, {"cohort.csv": content}, organ="Mandible").raise_for_status().json()
    return fitted(client, cohort_id=cohort["id"], **CASES[file])


def measure(version, environment):
    """Effects a second with no fit, and while fitting."""
    with tempfile.TemporaryDirectory() as store:
        physicist, planner = (token(role, store, environment) for role in ("physicist", "planner"))
        with (
            running_server(store, *([] if sys.argv[1:] else ["--demo"]), env=environment) as server,
            httpx.Client(base_url=f"{server.url}api/v1", timeout=60, trust_env=False) as client,
        ):
            client.headers["Authorization"] = f"Bearer {physicist}"
            model = dragged_model(client)
            client.post(f"/models/{model['id']}/approve").raise_for_status()
            client.post(f"/models/{model['id']}/effects", json={"constraint": "V40Gy <= 30%"})
            idle = drag_together(server, model["id"], planner, f"{version}, no fit")
            request = {name: model[name] for name in ("cohort_id", "organ", "outcome", "covariates")}
            fits = [
                client.post("/models", json=request | {"bootstrap": 10_000, "seed": k}).json()
                for k in range(8)
            ]
            wait_for(client, fits[0]["id"], lambda fit: fit["progress"] > 0)
            busy = drag_together(server, model["id"], planner, f"{version}, fitting")
            for fit in fits:
                client.post(f"/models/{fit['id']}/cancel")
    return np.array([idle, busy])


def main():
    rates = {name: measure(name, each) for name, each in environments(ISORISK_LOGIN="true").items()}
    idle, busy = rates[CURRENT] / rates[RELEASED]
    print(
        f"{idle:.1f} times the effects a second of {RELEASED} with no fit, and {busy:.1f} times while fitting"
    )


if __name__ == "__main__":
    main()
