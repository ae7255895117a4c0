"""The queue of fits, which is the models' own rows: queued, then running, then ready or failed.

Each step is one conditional UPDATE. A run holds a random claim, and loses it when its model is cancelled,
deleted or queued afresh, so a run that has been overtaken can change nothing. While it lasts it also holds a
lock named after the claim, so any server can tell a dead run from a slow one.
"""

import secrets
from collections.abc import Callable, Container, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from isorisk.formats.archive import pack
from isorisk.model import Model, to_record
from isorisk.notices import Notice
from isorisk.store.audit import SYSTEM, record
from isorisk.store.cohort_rows import cohort_row
from isorisk.store.database import Database
from isorisk.store.errors import QueueFullError
from isorisk.store.files import Files, StoredFile
from isorisk.store.model_rows import ModelRow, failure, model_row
from isorisk.store.tables import cohort_models, models, now
from isorisk.version import __version__

_QUEUED = {"status": "queued", "progress": 0.0, "claim": None, "error": None, "cancelled": False}
_CANCELLED = Notice("cancelled", "The fit was cancelled. Fit it again to start over.")


class ClaimLostError(Exception):
    """The model is no longer this run's to fit."""


@dataclass(frozen=True)
class Claim:
    model_id: str
    token: str


class Queue:
    def __init__(self, database: Database, files: Files, longest: int) -> None:
        self._database = database
        self._files = files
        self._longest = longest

    def submit(
        self, model_id: str, cohort_id: str, spec: dict[str, Any], revision: int = 1, by: str = SYSTEM
    ) -> ModelRow:
        """Give a cohort this model, which its `revision` yields. Queue it if it is new, has failed or is damaged."""
        link = {"cohort_id": cohort_id, "model_id": model_id}
        broken = self._broken_file(model_id)
        with self._database.writing() as connection:
            cohort_row(connection, cohort_id)
            if connection.scalar(sa.select(models.c.id).where(models.c.id == model_id)) is None:
                self._check_room(connection)
                new = models.insert().values(id=model_id, spec=spec, created_at=now(), approval="draft")
                connection.execute(new.values(_QUEUED | {"queued_at": now()}))
                record(
                    connection, by, "fit requested", model_id, cohort=cohort_id, revision=revision, spec=spec
                )
            else:
                self._retry(connection, model_id, broken, by)
            if not connection.execute(
                cohort_models.update().filter_by(**link).values(revision=revision)
            ).rowcount:
                connection.execute(cohort_models.insert().values(**link, created_at=now(), revision=revision))
            return model_row(connection, model_id)

    def refit(self, model_id: str, by: str) -> ModelRow:
        """Queue a model again if it has failed, or if its file is damaged or missing."""
        broken = self._broken_file(model_id)
        with self._database.writing() as connection:
            self._retry(connection, model_id, broken, by)
            return model_row(connection, model_id)

    def waiting(self, wanted: Callable[[dict[str, Any]], bool] = lambda spec: True) -> list[str]:
        """The ids of the queued models whose specification is `wanted`, in the order they were asked for."""
        query = sa.select(models.c.id, models.c.spec).filter_by(status="queued").order_by(models.c.queued_at)
        return [row.id for row in self._database.rows(query) if wanted(row.spec)]

    @contextmanager
    def running(self, model_id: str) -> Iterator[Claim | None]:
        """Claim a model for as long as the block lasts and this process lives."""
        token = secrets.token_hex(16)
        with self._database.presence(token):
            yield self.claim(model_id, token)

    def claim(self, model_id: str, token: str | None = None) -> Claim | None:
        """Take a queued model; None when it is no longer queued."""
        claim = Claim(model_id, token or secrets.token_hex(16))
        take = (
            _update(model_id).where(models.c.status == "queued").values(status="running", claim=claim.token)
        )
        with self._database.writing() as connection:
            return claim if connection.execute(take).rowcount else None

    def report(self, claim: Claim, progress: float) -> None:
        """Record progress. Raises ClaimLostError when the run should stop."""
        with self._database.writing() as connection:
            if not _update_claimed(connection, claim, {"progress": progress}):
                raise ClaimLostError

    def finish(self, claim: Claim, model: Model) -> None:
        """Save the model and mark it ready. Raises ClaimLostError, and keeps nothing, when it is unwanted."""
        summary = model.summary().model_dump(mode="json")
        ready = {"status": "ready", "progress": 1.0, "claim": None, "summary": summary}
        content = pack(to_record(model))
        file = StoredFile.new(f"models/{claim.model_id}", content)
        with self._files.adding([file], lambda _: content) as connection:
            damaged = connection.scalar(sa.select(models.c.file).where(models.c.id == claim.model_id))
            if not _update_claimed(connection, claim, ready | {"file": file.name, "sha256": file.sha256}):
                raise ClaimLostError
            self._files.release(connection, [damaged])
            record(
                connection, SYSTEM, "fit finished", claim.model_id, sha256=file.sha256, version=__version__
            )

    def fail(self, claim: Claim, error: Notice) -> None:
        with self._database.writing() as connection:
            if _update_claimed(connection, claim, failure(error)):
                record(connection, SYSTEM, "fit failed", claim.model_id)

    def put_back(self, claim: Claim) -> None:
        with self._database.writing() as connection:
            _update_claimed(connection, claim, _QUEUED)

    def cancel(self, model_id: str, by: str = SYSTEM) -> ModelRow:
        """Stop a queued or running fit. A model that is ready or has failed stays as it is."""
        unfinished = _update(model_id).where(models.c.status.in_(["queued", "running"]))
        with self._database.writing() as connection:
            cancelled = unfinished.values(failure(_CANCELLED) | {"cancelled": True})
            if connection.execute(cancelled).rowcount:
                record(connection, by, "fit cancelled", model_id)
            return model_row(connection, model_id)

    def resume(self, but: Container[str] = ()) -> None:
        """Queue again the fits whose server has died, `but` for these models."""
        running = sa.select(models.c.id, models.c.claim).filter_by(status="running")
        for model_id, token in self._database.rows(running):
            with self._database.presence(token) as abandoned:
                if abandoned and model_id not in but:
                    self.put_back(Claim(model_id, token))

    def _broken_file(self, model_id: str) -> str | None:
        query = sa.select(models.c.file, models.c.sha256).filter_by(id=model_id, status="ready")
        files = (StoredFile(*row) for row in self._database.rows(query))
        return next((file.name for file in files if not self._files.is_whole(file)), None)

    def _retry(self, connection: sa.Connection, model_id: str, broken: str | None, by: str) -> None:
        row = connection.execute(sa.select(models.c.status, models.c.file).filter_by(id=model_id)).first()
        if row and (row.status == "failed" or (row.status == "ready" and row.file == broken)):
            self._check_room(connection)
            connection.execute(_update(model_id).values(_QUEUED | {"queued_at": now()}))
            record(connection, by, "fit requested", model_id, again=True)

    def _check_room(self, connection: sa.Connection) -> None:
        waiting = connection.scalar(sa.select(sa.func.count()).where(models.c.status == "queued")) or 0
        if waiting >= self._longest:
            raise QueueFullError(
                f"{self._longest} fits are waiting already. Ask again later, or cancel some."
            )


def _update(model_id: str) -> sa.Update:
    return models.update().where(models.c.id == model_id)


def _update_claimed(connection: sa.Connection, claim: Claim, values: dict[str, Any]) -> bool:
    statement = _update(claim.model_id).where(models.c.claim == claim.token).values(values)
    return connection.execute(statement).rowcount > 0
