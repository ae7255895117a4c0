"""What every use case works with."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from isorisk.service.cache import ModelCache
from isorisk.service.jobs import Jobs
from isorisk.service.settings import Settings
from isorisk.store.store import Store


@dataclass(frozen=True)
class Service:
    settings: Settings
    store: Store
    cache: ModelCache
    jobs: Jobs


@contextmanager
def open_service(settings: Settings) -> Iterator[Service]:
    """Open the store and queue its unfinished fits again. They run once `jobs.start()` is called."""
    store = Store(settings.store)
    cache = ModelCache(store.models, settings.cached_models)
    jobs = Jobs(store, cache)
    try:
        store.queue.resume()
        yield Service(settings, store, cache, jobs)
    finally:
        jobs.stop()
        store.close()
