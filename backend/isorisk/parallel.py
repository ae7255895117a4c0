"""Runs independent tasks on every core and reports progress."""

import contextlib
import os
import sys
import threading
import warnings
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, TypeAlias, TypeVar

from joblib import Parallel, delayed
from threadpoolctl import ThreadpoolController

Progress: TypeAlias = Callable[[float], None]
"""Called with the share of the work done, from 0 to 1. An exception raised in it cancels the work."""

Task = TypeVar("Task")
Result = TypeVar("Result")

_BACKGROUND_NICENESS = 10

# joblib warns of unused results whenever a fit is cancelled, which is no fault.
warnings.filterwarnings(
    "ignore", r"\d+ tasks (have been successfully executed|which were still)", UserWarning, "joblib"
)


def ignore_progress(share: float) -> None:
    """The progress callback of a caller that does not watch."""


def part_of(progress: Progress, start: float, end: float) -> Progress:
    """A callback for one stage, which fills `progress` from `start` to `end`."""
    return lambda share: progress(start + share * (end - start))


def one_blas_thread() -> contextlib.AbstractContextManager[Any]:
    """Small matrices gain nothing from BLAS threads, which spin on the cores that the workers need."""
    limit: contextlib.AbstractContextManager[Any] = _thread_pools().limit(limits=1, user_api="blas")
    return limit


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


def run_tasks(
    work: Callable[[Task], Result],
    tasks: Sequence[Task],
    progress: Progress = ignore_progress,
    workers: int | None = None,
) -> list[Result]:
    """`work` applied to each task, in order. Threads by default, so kernels must release the GIL.

    Under `joblib.parallel_config(backend=...)` the tasks go to that backend, so `work` must pickle.
    """
    caller = (os.getpid(), threading.get_ident())
    results: list[Result] = []
    pool = Parallel(n_jobs=workers or -1, prefer="threads", return_as="generator")
    with one_blas_thread(), pool:
        for result in pool(delayed(_in_background)(work, task, caller) for task in tasks):
            results.append(result)
            progress(len(results) / len(tasks))
    return results


def _in_background(work: Callable[[Task], Result], task: Task, caller: tuple[int, int]) -> Result:
    """Give way to a planner's requests. Only Linux gives each thread a priority of its own."""
    if sys.platform == "linux" and caller[0] == os.getpid() and caller[1] != threading.get_ident():
        with contextlib.suppress(OSError):
            niceness = os.getpriority(os.PRIO_PROCESS, caller[0]) + _BACKGROUND_NICENESS
            os.setpriority(os.PRIO_PROCESS, threading.get_native_id(), niceness)
    return work(task)
