"""Runs tasks on a Dask cluster.

joblib's Dask backend scatters large arguments, and scattered data dies with its worker. Here the shared work is
a task of its own, which the scheduler can recompute, so a worker may be lost at any moment.
"""

import pickle
import time
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from isorisk.notices import ClusterError
from isorisk.version import __version__

Task = TypeVar("Task")
Result = TypeVar("Result")

_PATIENCE_SECONDS = 30.0
_POLL_SECONDS = 0.1
_REMEDY = "Check the cluster, or unset ISORISK_DASK_SCHEDULER to work on this machine."


def run_on_cluster(
    scheduler: str, work: Callable[[Task], Result], tasks: Sequence[Task], progress: Callable[[float], None]
) -> list[Result]:
    """The results of `work` on each task, in order. If `progress` raises, the unfinished tasks are dropped."""
    with _connect(scheduler) as client:
        shared = client.submit(_unpack, pickle.dumps(work), __version__, pure=False)
        futures = [client.submit(_apply, shared, task, pure=False) for task in tasks]
        staffed = time.monotonic()
        while (done := sum(future.status == "finished" for future in futures)) < len(futures):
            for future in futures:
                if future.status == "error":
                    future.result()
            if client.status == "running" and client.nthreads():
                staffed = time.monotonic()
            if time.monotonic() - staffed > _PATIENCE_SECONDS or any(
                future.cancelled() for future in futures
            ):
                raise ClusterError(f"The Dask cluster has no workers, or was lost. {_REMEDY}")
            progress(done / len(futures))
            time.sleep(_POLL_SECONDS)
        results: list[Result] = client.gather(futures)
    progress(1.0)
    return results


def _connect(scheduler: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise ClusterError(
            "A Dask scheduler is set, but Dask is missing. Install isorisk's extra [cluster]."
        ) from None
    try:
        return Client(scheduler, timeout=_PATIENCE_SECONDS, set_as_default=False)
    except (OSError, ValueError):
        raise ClusterError(f"Cannot reach the Dask scheduler at {scheduler}. {_REMEDY}") from None


def _unpack(work: bytes, version: str) -> Any:
    if version != __version__:
        raise ClusterError(
            f"A Dask worker runs isorisk {__version__}, not {version}. Install the same release on all."
        )
    return pickle.loads(work)


def _apply(work: Callable[[Task], Result], task: Task) -> Result:
    return work(task)
