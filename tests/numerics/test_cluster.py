"""A real Dask scheduler and two worker processes, on loopback."""

import json
import subprocess
import sys
import time
from contextlib import ExitStack
from types import SimpleNamespace

import numpy as np
import pytest
from distributed import Client

from isorisk.notices import ClusterError
from isorisk.numerics import cluster
from isorisk.numerics.parallel import SCHEDULER_VARIABLE, run_tasks
from isorisk.simulation.studies import run_study
from tests.synthetic import fit_organ, organ_cohort


@pytest.fixture(scope="module")
def dask(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dask")
    address_file = folder / "scheduler.json"
    with ExitStack() as stack:

        def start(role, *options):
            command = [
                sys.executable,
                "-m",
                f"distributed.cli.dask_{role}",
                "--scheduler-file",
                str(address_file),
            ]
            local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
            process = stack.enter_context(
                subprocess.Popen([*command, *local, *options], stderr=subprocess.DEVNULL)
            )
            stack.callback(process.kill)
            return process

        start("scheduler", "--port", "0")
        workers = [
            start("worker", "--no-nanny", "--nthreads", "1", "--local-directory", str(folder)) for _ in "ab"
        ]
        deadline = time.monotonic() + 120
        while not (address_file.is_file() and address_file.read_text().endswith("}")):
            assert time.monotonic() < deadline, "The scheduler did not start."
            time.sleep(0.1)
        address = json.loads(address_file.read_text())["address"]
        client = stack.enter_context(Client(address, set_as_default=False))
        client.wait_for_workers(2, timeout=120)
        yield SimpleNamespace(address=address, workers=workers, client=client)


def executed(client):
    return sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values())


def test_a_study_on_the_cluster_equals_the_local_one(dask, monkeypatch):
    local, before = run_study("paper-1", 3, families=["linear"]), executed(dask.client)
    monkeypatch.setenv(SCHEDULER_VARIABLE, dask.address)
    assert run_study("paper-1", 3, families=["linear"]) == local
    assert executed(dask.client) >= before + 6


def test_a_worker_on_another_release_is_refused(dask, monkeypatch):
    monkeypatch.setenv(SCHEDULER_VARIABLE, dask.address)
    monkeypatch.setattr(cluster, "__version__", "0.0.0")
    with pytest.raises(ClusterError, match="same release"):
        run_tasks(abs, [1])


def test_resamples_equal_the_local_ones_though_a_worker_is_killed(dask, monkeypatch):
    cohort, killed_at = organ_cohort(400), []
    local = fit_organ(cohort, bootstrap=800)

    def kill_midway(share):
        if share > 0.2 and not killed_at:
            dask.workers[0].kill()
            killed_at.append(share)

    monkeypatch.setenv(SCHEDULER_VARIABLE, dask.address)
    remote = fit_organ(cohort, bootstrap=800, progress=kill_midway)
    assert killed_at[0] < 1
    assert len(dask.client.nthreads()) == 1
    np.testing.assert_array_equal(remote.fitted.layers[0].surface, local.fitted.layers[0].surface)
    assert remote.effect("V40 < 30") == local.effect("V40 < 30")


def test_a_cluster_with_no_workers_says_so(dask, monkeypatch):
    for worker in dask.workers:
        worker.kill()
        worker.wait()
    monkeypatch.setenv(SCHEDULER_VARIABLE, dask.address)
    monkeypatch.setattr(cluster, "_PATIENCE_SECONDS", 2.0)
    with pytest.raises(ClusterError, match="no workers"):
        run_tasks(abs, [1])
