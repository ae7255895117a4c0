"""Runs the queued fits in the background, one at a time, since each fit uses every core."""

import logging
import threading
import time
from contextlib import suppress

from isorisk.fitting import prepare, run
from isorisk.model import Model
from isorisk.notices import CodedError, InputError
from isorisk.progress import Progress
from isorisk.sample.spec import stored_spec
from isorisk.service.models.cache import ModelCache
from isorisk.service.precompile import exercise
from isorisk.store.errors import DISK_FULL, is_disk_full, is_unreachable
from isorisk.store.queue import Claim, ClaimLostError
from isorisk.store.store import Store

logger = logging.getLogger(__name__)

_REPORT_SECONDS = 0.2
_POLL_SECONDS = 2.0
_STOP_SECONDS = 5.0


class _StoppingError(Exception):
    """The server is shutting down."""


class Jobs:
    def __init__(self, store: Store, cache: ModelCache) -> None:
        self._store = store
        self._cache = cache
        self._wake = threading.Event()
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._work, name="isorisk-fits", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def wake(self) -> None:
        """Look at the queue now."""
        self._wake.set()

    def stop(self) -> None:
        """Put the running fit back in the queue. One that is slow to notice resumes at the next start."""
        self._stopping.set()
        self._wake.set()
        if self._thread.is_alive():
            self._thread.join(_STOP_SECONDS)

    def fit(self, model_id: str) -> None:
        """Fit one queued model in the calling thread. The outcome, good or bad, goes to its row."""
        with self._store.queue.running(model_id) as claim:
            if claim is not None:
                self._fit(claim)

    @property
    def alive(self) -> bool:
        return self._thread.is_alive()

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
            queue.fail(claim, str(error))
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

    def _work(self) -> None:
        with suppress(Exception):
            self.warm_up(next(row.id for row in self._store.models.all() if row.status == "ready"))
        while not self._stopping.is_set():
            self._wake.clear()
            try:
                self._store.queue.resume()
                self._store.files.sweep()
                if waiting := self._store.queue.waiting():
                    self.fit(waiting[0])
                    self.warm_up(waiting[0])
                    continue
            except Exception:
                logger.exception("The queue of fits cannot be read or written; trying again.")
            if not self._stopping.is_set():
                self._wake.wait(_POLL_SECONDS)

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


def _explain(error: Exception) -> str:
    if is_disk_full(error):
        return DISK_FULL
    if isinstance(error, MemoryError):
        return "The server ran out of memory. Fit again with fewer resamples."
    return "The fit failed through a fault in isorisk. The server's log shows where; please report it."
