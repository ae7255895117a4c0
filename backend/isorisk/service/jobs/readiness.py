"""Whether this server can do its work."""

import shutil
import tempfile
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future

from isorisk.readers.limits import MB
from isorisk.service.context import Service
from isorisk.store.errors import is_disk_full, is_unreachable

PATIENCE_SECONDS = 3.0
_NO_DATABASE = "The database does not answer."
_NO_ROOM = "The store's disk is full."


class _Probe:
    """A check in a thread of its own. A frozen database or disk never returns, so only one runs at a time."""

    def __init__(self, check: Callable[[], str | None], silence: str) -> None:
        self._check, self._silence = check, silence
        self._lock = threading.Lock()
        self._running: tuple[Future[str | None], float] | None = None

    def fault(self) -> str | None:
        with self._lock:
            if self._running is None or self._running[0].done():
                self._running = Future(), time.monotonic() + PATIENCE_SECONDS
                threading.Thread(target=self._run, args=self._running[:1], daemon=True).start()
            answer, deadline = self._running
        try:
            return answer.result(max(deadline - time.monotonic(), 0))
        except TimeoutError:
            return self._silence

    def _run(self, answer: Future[str | None]) -> None:
        try:
            answer.set_result(self._check())
        except Exception as error:
            answer.set_exception(error)


class Readiness:
    def __init__(self, service: Service) -> None:
        self._service = service
        self._probes = (
            _Probe(self._database, _NO_DATABASE),
            _Probe(self._folder, "The store's folder does not answer."),
        )

    def faults(self) -> list[str]:
        found = [fault for probe in self._probes if (fault := probe.fault())]
        if not self._service.jobs.alive:
            found.append("A thread that runs fits has stopped.")
        if self._service.jobs.out_of_room and _NO_ROOM not in found:
            found.append("The database's disk is full.")
        return found

    def _database(self) -> str | None:
        try:
            self._service.store.queue.waiting()
        except Exception as error:
            if not is_unreachable(error):
                raise
            return _NO_DATABASE
        return None

    def _folder(self) -> str | None:
        """Only a write shows a quota, or a disk that has turned read-only."""
        folder = self._service.store.folder
        try:
            if shutil.disk_usage(folder).free < self._service.settings.min_free_mb * MB:
                return _NO_ROOM
            with tempfile.TemporaryFile(dir=folder) as probe:
                probe.write(bytes(4096))
        except OSError as error:
            return _NO_ROOM if is_disk_full(error) else "The store's folder cannot be written."
        return None
