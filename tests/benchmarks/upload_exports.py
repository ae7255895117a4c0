"""Time and the server's peak memory of uploading synthetic Eclipse exports of 1 MB each, then of a revision.

python -m tests.benchmarks.upload_exports [PATIENTS]
"""

import argparse
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack
from pathlib import Path

import httpx
import psutil

from tests.benchmarks.import_exports import write_exports
from tests.cli.server import running_server


def measure(what, server, client, request):
    process, peak, shares = psutil.Process(server.process.pid), 0, set()
    start, cpu = time.perf_counter(), sum(process.cpu_times()[:2])
    with ThreadPoolExecutor(1) as pool:
        reply = pool.submit(request)
        while wait([reply], 0.1).not_done:
            peak = max(peak, process.memory_info().rss)
            shares.add(client.get("/cohorts/upload/progress/benchmark").json()["progress"])
    cohort = reply.result().raise_for_status().json()
    print(
        f"{what}: {cohort['patients']:,} patients in {time.perf_counter() - start:.1f} s, "
        f"{sum(process.cpu_times()[:2]) - cpu:.1f} server CPU seconds, peak {peak / 1e6:,.0f} MB, "
        f"{len(shares - {None})} steps of progress"
    )
    return cohort


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("patients", type=int, nargs="?", default=500)
    with ExitStack() as stack:
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        write_exports(scratch, parser.parse_args().patients)
        files = [("files", stack.enter_context(path.open("rb"))) for path in scratch.iterdir()]
        server = stack.enter_context(running_server(scratch / "store"))
        client = stack.enter_context(
            httpx.Client(base_url=f"{server.url}api/v1", timeout=None, trust_env=False)
        )
        form = {"name": "Synthetic benchmark", "progress_token": "benchmark"}
        cohort = measure("upload", server, client, lambda: client.post("/cohorts", data=form, files=files))
        change = {"choices": {"leave_out": ["SYNTHETIC-0"]}}
        measure(
            "revision", server, client, lambda: client.put(f"/cohorts/{cohort['id']}/choices", json=change)
        )


if __name__ == "__main__":
    main()
