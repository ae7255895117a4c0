"""What every use case works with."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from isorisk.assessment.monitoring.monitor import Monitor
from isorisk.service.access.actors import Actor, ForbiddenError, local_actor
from isorisk.service.jobs.runner import Jobs
from isorisk.service.models.cache import ApprovedModels, ModelCache
from isorisk.service.settings import Settings
from isorisk.store.store import Store

if TYPE_CHECKING:
    from isorisk.service.inbox.waiting import Inbox


@dataclass(frozen=True)
class Service:
    """The store, settings, model cache and signed-in user that one request works with."""

    settings: Settings
    store: Store
    cache: ModelCache | ApprovedModels
    jobs: Jobs
    actor: Actor
    monitors: dict[str, tuple[str, Monitor]] = field(default_factory=dict)
    """By a model's id: the checksum of the cohort on which it was last judged, and the verdict."""
    inbox: "Inbox | None" = None
    """None while the DICOM receiver is off."""

    def acting_for(self, actor: Actor) -> "Service":
        """This service as one user has it. A planner's gets a cache of approved models, which keeps drafts from
        every use case.
        """
        cache = self.cache
        if actor.role == "planner" and isinstance(cache, ModelCache):
            cache = ApprovedModels(cache, self.store.models, self.settings.planner_subgroups)
        return replace(self, cache=cache, actor=actor)

    def require_physicist(self) -> None:
        if self.actor.role != "physicist":
            raise ForbiddenError("Only a physicist may do this, and you are signed in as a planner.")

    def audit(self, action: str, subject: str, **details: Any) -> None:
        self.store.audit.add(self.actor.label, action, subject, **details)


def open_store(settings: Settings, alone: bool = False, from_copy: Path | None = None) -> Store:
    url = settings.database_url.get_secret_value() if settings.database_url else None
    return Store(settings.store, url, settings.max_queued_fits, alone=alone, from_copy=from_copy)


@contextmanager
def open_service(settings: Settings) -> Iterator[Service]:
    """Open the store and queue its abandoned fits again. They run once `jobs.start()` is called."""
    store = open_store(settings)
    cache = ModelCache(store.models, settings.cached_models)
    jobs = Jobs(store, cache)
    try:
        store.queue.resume()
        yield Service(settings, store, cache, jobs, local_actor())
    finally:
        jobs.stop()
        store.close()
