"""Runs independent tasks on every core and reports progress."""

import contextlib
import os
import sys
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar
from functools import cache, partial
from importlib import import_module
from typing import Any, TypeVar

from joblib import Parallel, delayed
from threadpoolctl import ThreadpoolController

from isorisk.numerics.cluster import run_on_cluster
from isorisk.progress import Progress, ignore_progress

Task = TypeVar("Task")
Result = TypeVar("Result")

SCHEDULER_VARIABLE = "ISORISK_DASK_SCHEDULER"
_BACKGROUND_NICENESS = 10
_blas_lock = threading.Lock()
_blas_limits: list[Any] = []
_inside_task = ContextVar("inside_task", default=False)

# joblib warns of unused results whenever a fit is cancelled, which is no fault.
warnings.filterwarnings(
    "ignore", r"\d+ tasks (have been successfully executed|which were still)", UserWarning, "joblib"
)


@contextlib.contextmanager
def one_blas_thread() -> Iterator[None]:
    """Keep BLAS to one thread: small matrices gain nothing from more, which spin on the workers' cores.

    The limit applies to the entire process, so it holds until the last thread has left its block.
    """
    with _blas_lock:
        _blas_limits.append(None if _blas_limits else _thread_pools().limit(limits=1, user_api="blas"))
    try:
        yield
    finally:
        with _blas_lock:
            if (limit := _blas_limits.pop()) is not None:
                limit.restore_original_limits()


@cache
def _thread_pools() -> ThreadpoolController:
    # scipy brings a BLAS of its own, which must be loaded to be found.
    import_module("scipy.linalg")
    return ThreadpoolController()


def run_tasks(
    work: Callable[[Task], Result],
    tasks: Sequence[Task],
    progress: Progress = ignore_progress,
    *,
    local: bool = False,
) -> list[Result]:
    """The results of `work` on each task, in the tasks' order.

    The tasks run on the Dask cluster if one is set and `local` is false, and otherwise on threads. So `work` must
    pickle, and its kernels should release the GIL. Tasks that a task starts run one by one, since no core is free.
    """
    nested = _inside_task.get()
    if tasks and not (nested or local) and (scheduler := os.environ.get(SCHEDULER_VARIABLE)):
        return run_on_cluster(scheduler, partial(_run, work), tasks, progress)
    caller = (os.getpid(), threading.get_ident())
    results: list[Result] = []
    with one_blas_thread(), Parallel(1 if nested else -1, prefer="threads", return_as="generator") as pool:
        for result in pool(delayed(_run_in_background)(work, task, caller) for task in tasks):
            results.append(result)
            progress(len(results) / len(tasks))
    return results


def _run(work: Callable[[Task], Result], task: Task) -> Result:
    outside = _inside_task.set(True)
    try:
        with one_blas_thread():
            return work(task)
    finally:
        _inside_task.reset(outside)


def _run_in_background(work: Callable[[Task], Result], task: Task, caller: tuple[int, int]) -> Result:
    """Give way to a planner's requests. Only Linux gives each thread a priority of its own."""
    if sys.platform == "linux" and caller[0] == os.getpid() and caller[1] != threading.get_ident():
        with contextlib.suppress(OSError):
            niceness = os.getpriority(os.PRIO_PROCESS, caller[0]) + _BACKGROUND_NICENESS
            os.setpriority(os.PRIO_PROCESS, threading.get_native_id(), niceness)
    return _run(work, task)
