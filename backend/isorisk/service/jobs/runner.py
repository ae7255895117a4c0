"""Runs the queued fits in the background. Each uses every core, so one short and one long fit run at a time."""

import logging
import threading
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from isorisk.fitting import prepare, run
from isorisk.model import Model
from isorisk.notices import CodedError, InputError, Notice
from isorisk.progress import Progress
from isorisk.sample.spec import stored_spec
from isorisk.service.models.cache import ModelCache
from isorisk.service.precompile import exercise
from isorisk.store.errors import DISK_FULL, is_disk_full, is_unreachable
from isorisk.store.model_rows import ModelRow
from isorisk.store.queue import Claim, ClaimLostError
from isorisk.store.store import Store

logger = logging.getLogger(__name__)

_REPORT_SECONDS = 0.2
_POLL_SECONDS = 2.0
_STOP_SECONDS = 5.0
_ERASE_SECONDS = 60.0
_SAMPLER_FAMILIES = ("additive", "bivariable")
_MOST_SHORT_RESAMPLES = 2000


class _StoppingError(Exception):
    """The server is shutting down."""


class Jobs:
    def __init__(self, store: Store, cache: ModelCache) -> None:
        self._store = store
        self._cache = cache
        # By whether the lane takes the long fits.
        self._wake = {long: threading.Event() for long in (False, True)}
        self._stopping = threading.Event()
        self._threads = [
            threading.Thread(target=self._work, args=[long], name="isorisk-fits", daemon=True)
            for long in self._wake
        ]
        # Fits that failed on a disk too full to say so, each with its claim if it got one.
        self._unrecorded: dict[str, Claim | None] = {}
        self._recording = threading.Lock()
        self._next_erase = 0.0

    def start(self) -> None:
        for thread in self._threads:
            thread.start()

    def wake(self) -> None:
        """Look at the queue now."""
        for event in self._wake.values():
            event.set()

    def stop(self) -> None:
        """Put the running fits back in the queue. One that is slow to notice resumes at the next start."""
        self._stopping.set()
        self.wake()
        deadline = time.monotonic() + _STOP_SECONDS
        for thread in self._threads:
            if thread.is_alive():
                thread.join(deadline - time.monotonic())

    def fit(self, model_id: str) -> None:
        """Fit one queued model in the calling thread. The outcome, good or bad, goes to its row."""
        claim = None
        try:
            with self._store.queue.running(model_id) as claim:
                if claim is not None:
                    self._fit(claim)
        except Exception as error:
            if not is_disk_full(error):
                raise
            logger.error("Could not fit model %s, nor record that: the disk is full.", model_id)
            with self._recording:
                self._unrecorded[model_id] = claim

    def as_known(self, row: ModelRow) -> ModelRow:
        """A model's row, marked as failed if its fit ended on a full disk and the database could not record
        that.
        """
        if row.id in self._unrecorded and row.status in ("queued", "running"):
            return replace(row, status="failed", error=DISK_FULL)
        return row

    def record_failures(self) -> None:
        """Write down the fits that a full disk ended, if there is room by now."""
        with self._recording:
            try:
                for model_id, claim in list(self._unrecorded.items()):
                    if claim := claim or self._store.queue.claim(model_id):
                        self._unrecorded[model_id] = claim
                        self._store.queue.fail(claim, DISK_FULL)
                    del self._unrecorded[model_id]
            except Exception as error:
                if not is_disk_full(error):
                    raise

    @property
    def out_of_room(self) -> bool:
        return bool(self._unrecorded)

    @property
    def alive(self) -> bool:
        return all(thread.is_alive() for thread in self._threads)

    def _fit(self, claim: Claim) -> None:
        queue, model_id = self._store.queue, claim.model_id
        started = time.perf_counter()
        try:
            queue.finish(claim, self._estimate(claim))
        except ClaimLostError:
            logger.info("Stopped fitting model %s: it was cancelled or deleted.", model_id)
        except _StoppingError:
            queue.put_back(claim)
        except CodedError as error:
            logger.info("Could not fit model %s; its `error` field says why.", model_id)
            queue.fail(claim, error.notice)
        except Exception as error:
            if is_unreachable(error) and not is_disk_full(error):
                # Its lock goes with this run, so the fit resumes when the database is back.
                raise
            logger.exception("Fitting model %s failed.", model_id)
            queue.fail(claim, _explain(error))
        else:
            logger.info("Fitted model %s in %.1f s.", model_id, time.perf_counter() - started)

    def warm_up(self, model_id: str) -> None:
        """Load a ready model and compile the kernels behind a drag, so that no planner waits for either."""
        try:
            exercise(self._cache.get(model_id))
        except Exception:
            logger.debug("Did not warm up model %s.", model_id, exc_info=True)

    def _work(self, long: bool) -> None:
        if not long:
            with suppress(Exception):
                self.warm_up(next(row.id for row in self._store.models.all() if row.status == "ready"))
        while not self._stopping.is_set():
            self._wake[long].clear()
            try:
                self._tidy()
                queued = self._store.queue.waiting(lambda spec: _is_long(spec) == long)
                if waiting := [model_id for model_id in queued if model_id not in self._unrecorded]:
                    self.fit(waiting[0])
                    self.warm_up(waiting[0])
                    continue
            except Exception:
                logger.exception("The queue of fits cannot be read or written; trying again.")
            if not self._stopping.is_set():
                self._wake[long].wait(_POLL_SECONDS)

    def _tidy(self) -> None:
        """Remove files that no row owns.

        On a full disk this can wait, and the queued fits must still be tried, to fail with the reason.
        """
        try:
            self.record_failures()
            self._store.queue.resume(but=self._unrecorded)
            self._store.files.sweep()
            if self._store.unerased and time.monotonic() >= self._next_erase:
                self._next_erase = time.monotonic() + _ERASE_SECONDS
                self._store.erase()
        except Exception as error:
            if not is_disk_full(error):
                raise

    def _estimate(self, claim: Claim) -> Model:
        row = self._store.models.get(claim.model_id)
        plan = prepare(
            self._store.cohorts.load(row.owners[0].id, row.owners[0].revision),
            stored_spec(row.spec),
        )
        if plan.model_id != row.id:
            raise InputError(
                "This model was asked of another release of isorisk. Restore its file, or fit a new one.",
                "other_release",
            )
        return run(plan, self._reporter(claim))

    def _reporter(self, claim: Claim) -> Progress:
        """Writes progress a few times a second, which is also when a cancel is noticed."""
        due = 0.0

        def report(share: float) -> None:
            nonlocal due
            if self._stopping.is_set():
                raise _StoppingError
            if time.monotonic() >= due:
                self._store.queue.report(claim, share)
                due = time.monotonic() + _REPORT_SECONDS

        return report


def _is_long(spec: Mapping[str, Any]) -> bool:
    return bool(spec["family"] in _SAMPLER_FAMILIES or spec["bootstrap"] > _MOST_SHORT_RESAMPLES)


def _explain(error: Exception) -> Notice:
    if is_disk_full(error):
        return DISK_FULL
    if isinstance(error, MemoryError):
        return Notice("out_of_memory", "The server ran out of memory. Fit again with fewer resamples.")
    return Notice(
        "internal_error",
        "The fit failed through a fault in isorisk. The server's log shows where; please report it.",
    )
