"""Times a fit, effects and the benefit map through REST on loopback, beside the last release.

    ISORISK_PUBLIC_DATA=FOLDER python -m tests.benchmarks.effects

The two servers take turns, question by question, so that whatever else the machine does slows both alike.
"""

import os
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import httpx
import numpy as np
import psutil

from tests.api.client import fitted, upload
from tests.benchmarks.releases import CURRENT, RELEASED, environments
from tests.cli.server import running_server

EFFECTS, FITS = 100, 3
MANDIBLE_COVARIATES = ["Subsite", "T_stage", "Dental_extraction", "Smoking_status", "postop_RT"]
CASES = {
    "illustration/dvh_long.csv": {"organ": "Bladder", "outcome": "GU Toxicity", "covariates": ["Age65"]},
    "mandible/mandible.csv": {
        "organ": "Mandible",
        "outcome": "ORN_binary",
        "covariates": MANDIBLE_COVARIATES,
    },
}


@dataclass(frozen=True)
class Version:
    client: httpx.Client
    process: psutil.Process

    def fit(self, request):
        """The model's ID, the seconds that it took and the server's peak memory in MiB."""
        started, peak = time.perf_counter(), 0
        with ThreadPoolExecutor(1) as pool:
            fitting = pool.submit(fitted, self.client, **request)
            while not fitting.done():
                peak = max(peak, self.process.memory_info().rss)
                time.sleep(0.02)
        return fitting.result()["id"], time.perf_counter() - started, peak / 2**20

    def milliseconds(self, method, path, **options):
        started = time.perf_counter()
        self.client.request(method, path, **options).raise_for_status()
        return 1000 * (time.perf_counter() - started)


def constraints(client, model_id, rng):
    """Different points among the cohort's own curves, so that no answer is a repeat or a quick refusal."""
    curves = client.get(f"/models/{model_id}/curves").json()
    dose_gy, volume = np.array(curves["dose_gy"]), np.array(curves["volume"], dtype=float)
    for dose in rng.uniform(20, 55, EFFECTS):
        limit = np.nanquantile(volume[:, np.abs(dose_gy - dose).argmin()], rng.uniform(0.25, 0.75))
        yield f"V{dose:.2f}Gy <= {100 * limit:.2f}%"


def measure(versions, content, spec):
    """Each version's figures, by what they measure."""
    requests, fits = {}, {name: [] for name in versions}
    for name, version in versions.items():
        cohort = upload(version.client, {"cohort.csv": content}, organ=spec["organ"]).raise_for_status()
        requests[name] = spec | {"cohort_id": cohort.json()["id"]}
        if name == CURRENT and spec["organ"] == "Mandible":
            requests[name]["prescription_gy"] = 70
        # Compiling is paid once per installation, so it is no part of the figures.
        model_id, *_ = version.fit(requests[name] | {"bootstrap": 20})
        version.milliseconds("POST", f"/models/{model_id}/effects", json={"constraint": "V40Gy <= 50%"})
        version.milliseconds("GET", f"/models/{model_id}/benefit-map")
    for seed in range(FITS):
        for name, version in versions.items():
            fits[name].append(version.fit(requests[name] | {"seed": seed}))
    paths = {name: f"/models/{each[-1][0]}" for name, each in fits.items()}
    effects = {name: [] for name in versions}
    for text in constraints(versions[CURRENT].client, fits[CURRENT][-1][0], np.random.default_rng(0)):
        for name, version in versions.items():
            effects[name].append(
                version.milliseconds("POST", f"{paths[name]}/effects", json={"constraint": text})
            )
    return {
        name: {
            "fit, s": np.median([seconds for _, seconds, _ in fits[name]]),
            "peak memory, MiB": max(peak for *_, peak in fits[name]),
            "effect, median ms": np.median(effects[name]),
            "effect, p95 ms": np.percentile(effects[name], 95),
            "benefit map, ms": version.milliseconds("GET", f"{paths[name]}/benefit-map"),
        }
        for name, version in versions.items()
    }


def main():
    folder = os.environ.get("ISORISK_PUBLIC_DATA") or sys.exit("Set ISORISK_PUBLIC_DATA.")
    with ExitStack() as stack:
        versions = {}
        for name, environment in environments().items():
            store = stack.enter_context(tempfile.TemporaryDirectory())
            server = stack.enter_context(running_server(store, env=environment))
            client = httpx.Client(base_url=f"{server.url}api/v1", timeout=600, trust_env=False)
            versions[name] = Version(stack.enter_context(client), psutil.Process(server.process.pid))
        for file, spec in CASES.items():
            figures = measure(versions, (Path(folder) / "cohorts" / file).read_bytes(), spec)
            print(f"{file:30}{RELEASED:>10}{CURRENT:>10}{'ratio':>8}")
            for what, before in figures[RELEASED].items():
                now = figures[CURRENT][what]
                print(f"  {what:28}{before:10.1f}{now:10.1f}{now / before:8.3f}", flush=True)


if __name__ == "__main__":
    main()
