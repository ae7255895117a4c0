"""`POST /scorecards` on 3 plans of 20 structures, from text exports, with 6 models and 40 goals. All synthetic.

Run as `python -m tests.benchmarks.scorecard [--profile] [STORE]`. A STORE folder keeps the fits for the next run.
"""

import cProfile
import json
import pstats
import statistics
import sys
import tempfile
import time
from pathlib import Path

from fastapi.testclient import TestClient

import isorisk
from isorisk.api.app import create_app
from isorisk.numerics.parallel import one_blas_thread
from isorisk.service.cohorts.cohort_catalogue import add_cohort, list_cohorts
from isorisk.service.context import open_service
from isorisk.service.models.model_catalogue import request_model
from isorisk.service.settings import Settings
from isorisk.simulation.demo_plans import DEMO_PATIENT, Shape, synthetic_export

STRUCTURES = ["Bladder", "Rectum", *(f"Structure {letter}" for letter in "ABCDEFGHIJKMNOPQST")]
PROTOCOL = "\n".join(f"{name}: V40Gy <= 30%; D2cc <= 58Gy" for name in STRUCTURES)
SPECS = [
    *(
        {"organ": "Bladder", "outcome": f"GU grade >= {grade}", "covariates": ["Age", "Diabetes"]}
        for grade in (1, 2, 3)
    ),
    {"organ": "Rectum", "outcome": "Rectal bleeding", "covariates": ["Anticoagulants"]},
    {"organ": "Bladder", "outcome": "Rectal bleeding", "other_organs": ["Rectum"]},
    {"organ": "Rectum", "outcome": "GU grade >= 2", "other_organs": ["Bladder"], "covariates": ["Age"]},
]
REPEATS = 7


def exports(bin_gy):
    return [
        synthetic_export(
            f"Plan {k}", dict.fromkeys(STRUCTURES, Shape(200, 0.16 + 0.06 * k, 55 - k, 2.2, 22)), bin_gy
        )
        for k in range(3)
    ]


def timed(client, plans):
    asked = json.dumps({"protocol_text": PROTOCOL, "patient": DEMO_PATIENT})
    wall, cpu = time.perf_counter(), time.process_time()
    reply = client.post(
        "/scorecards", files=[("files", ("plan.txt", each)) for each in plans], data={"request": asked}
    )
    spent = time.perf_counter() - wall, time.process_time() - cpu
    organs = reply.raise_for_status().json()["organs"]
    assert (
        sum(cell["ntcp"]["upper"] is not None for o in organs for row in o["risks"] for cell in row["plans"])
        == 18
    )
    return spent


def profile(service, plans, folder):
    for number, export in enumerate(plans):
        (folder / f"{number}.txt").write_bytes(export)
    models = [service.cache.get(row.id) for row in service.store.models.all()]
    with cProfile.Profile() as profiler:
        isorisk.scorecard(sorted(folder.glob("*.txt")), models, PROTOCOL, patient=DEMO_PATIENT)
    pstats.Stats(profiler).sort_stats("cumulative").print_stats(40)


def main(scratch):
    store = next((Path(each) for each in sys.argv[1:] if each != "--profile"), scratch / "store")
    with open_service(Settings(store=store)) as service:
        cohort_id = (list_cohorts(service) or [add_cohort(service, "Synthetic", isorisk.demo_cohort())])[0].id
        for spec in SPECS:
            service.jobs.fit(request_model(service, cohort_id, isorisk.FitSpec(**spec)).id)
        service.cache.clear()
        client = TestClient(create_app(service), base_url="http://127.0.0.1/api/v1")
        print(
            "First request, which loads the models: {:.2f} s, {:.2f} CPU s".format(
                *timed(client, exports(0.1))
            )
        )
        for bin_gy in (0.1, 0.01):
            plans = exports(bin_gy)
            wall, cpu = map(
                statistics.median, zip(*(timed(client, plans) for _ in range(REPEATS)), strict=True)
            )
            size = sum(map(len, plans)) / 1e6
            print(f"Bins of {bin_gy} Gy, {size:.1f} MB, median of {REPEATS}: {wall:.2f} s, {cpu:.2f} CPU s")
            if "--profile" in sys.argv:
                profile(service, plans, scratch)


if __name__ == "__main__":
    with one_blas_thread(), tempfile.TemporaryDirectory() as folder:
        main(Path(folder))
