"""Times effects and the benefit map through REST on loopback, idle and while another model is being fitted.

    ISORISK_PUBLIC_DATA=FOLDER python -m tests.benchmarks.effects

Exits with status 1 when a figure misses its target.
"""

import itertools
import os
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import httpx
import numpy as np

from tests.api.client import fitted, upload, wait_for
from tests.cli.server import running_server

EFFECTS = 300
BUSY_ALLOWANCE = 3
MAP_TARGET_MS = 1000


@dataclass(frozen=True)
class Case:
    name: str
    file: str
    organ: str
    outcome: str
    covariates: tuple[str, ...]
    effect_target_ms: float


CASES = (
    Case("illustration", "illustration/dvh_long.csv", "Bladder", "GU Toxicity", ("Age65",), 15),
    Case(
        "mandible",
        "mandible/mandible.csv",
        "Mandible",
        "ORN_binary",
        ("Dental_extraction", "Gender", "Age"),
        100,
    ),
)


def milliseconds(call, *args, **kwargs):
    started = time.perf_counter()
    call(*args, **kwargs).raise_for_status()
    return 1000 * (time.perf_counter() - started)


def constraints(client, model_id, rng):
    """Different points among the cohort's own curves, so that no answer is a repeat or a quick refusal."""
    curves = client.get(f"/models/{model_id}/curves").json()
    dose_gy, volume = np.array(curves["dose_gy"]), np.array(curves["volume"], dtype=float)
    for dose in rng.uniform(20, 55, EFFECTS):
        limit = np.nanquantile(volume[:, np.abs(dose_gy - dose).argmin()], rng.uniform(0.25, 0.75))
        yield f"V{dose:.2f}Gy <= {100 * limit:.2f}%"


def measure(client, request, rng, background=None):
    """Effect times and the first benefit map's time, on a model that nothing has been asked of."""
    model_id = fitted(client, **request, timeout=600)["id"]
    texts = list(constraints(client, model_id, rng))
    if background:
        other = client.post("/models", json=background).json()["id"]
        wait_for(client, other, lambda model: model["progress"] > 0)
    effects = [
        milliseconds(client.post, f"/models/{model_id}/effects", json={"constraint": t}) for t in texts
    ]
    benefit_map = milliseconds(client.get, f"/models/{model_id}/benefit-map")
    if background and not client.post(f"/models/{other}/cancel").json()["cancelled"]:
        sys.exit("The other fit ended before the timing did. Give it more resamples.")
    return effects, benefit_map


def main():
    folder = os.environ.get("ISORISK_PUBLIC_DATA") or sys.exit("Set ISORISK_PUBLIC_DATA.")
    rng, seeds, missed = np.random.default_rng(0), itertools.count(), False
    with (
        tempfile.TemporaryDirectory() as store,
        running_server(Path(store), env=os.environ | {"ISORISK_LOG_LEVEL": "error"}) as server,
        httpx.Client(base_url=f"{server.url}api/v1", timeout=600, trust_env=False) as client,
    ):
        requests = []
        for case in CASES:
            content = (Path(folder) / "cohorts" / case.file).read_bytes()
            cohort = upload(client, {"cohort.csv": content}, organ=case.organ).raise_for_status().json()
            spec = {"organ": case.organ, "outcome": case.outcome, "covariates": case.covariates}
            requests.append({"cohort_id": cohort["id"], **spec})
        # Compiling is paid once per installation, so it is no part of the figures.
        measure(client, requests[0] | {"seed": next(seeds)}, rng)
        print(f"{'cohort':14}{'server':9}{'effect p50':>12}{'p95':>8}{'target':>8}{'benefit map':>13}  (ms)")
        for (case, request), busy in itertools.product(zip(CASES, requests, strict=True), (False, True)):
            background = requests[-1] | {"bootstrap": 10_000, "seed": next(seeds)} if busy else None
            effects, benefit_map = measure(client, request | {"seed": next(seeds)}, rng, background)
            allowance = BUSY_ALLOWANCE if busy else 1
            median, p95 = np.percentile(effects, [50, 95])
            target = case.effect_target_ms * allowance
            met = p95 <= target and benefit_map <= MAP_TARGET_MS * allowance
            missed |= not met
            print(
                f"{case.name:14}{'fitting' if busy else 'idle':9}{median:12.1f}{p95:8.1f}{target:8.0f}"
                f"{benefit_map:13.0f}  {'' if met else 'MISSED'}",
                flush=True,
            )
    sys.exit(missed)


if __name__ == "__main__":
    main()
