"""The queue of fits, which is the models' own rows: queued, then running, then ready or failed.

Each step is one conditional UPDATE. A run holds a random claim, and loses it when its model is cancelled,
deleted or queued afresh, so a run that has been overtaken can change nothing.
"""

import secrets
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from isorisk.causal.model import Model
from isorisk.causal.record import to_record
from isorisk.store.archive import pack
from isorisk.store.cohorts import cohort_row
from isorisk.store.database import Database
from isorisk.store.files import Files
from isorisk.store.models import ModelRow, model_row
from isorisk.store.tables import cohort_models, models, now

_QUEUED = {"status": "queued", "progress": 0.0, "claim": None, "error": None, "cancelled": False}
_CANCELLED = "The fit was cancelled. Fit it again to start over."


class ClaimLostError(Exception):
    """The model is no longer this run's to fit."""


@dataclass(frozen=True)
class Claim:
    model_id: str
    token: str


class Queue:
    def __init__(self, database: Database, files: Files) -> None:
        self._database = database
        self._files = files

    def submit(self, model_id: str, cohort_id: str, spec: dict[str, Any]) -> ModelRow:
        """Give a cohort this model, and queue the model if it is new or has failed."""
        link = {"cohort_id": cohort_id, "model_id": model_id}
        with self._database.writing() as connection:
            cohort_row(connection, cohort_id)
            status = connection.scalar(sa.select(models.c.status).where(models.c.id == model_id))
            if status is None:
                new = {"id": model_id, "spec": spec, "created_at": now(), "queued_at": now()}
                connection.execute(models.insert().values(new | _QUEUED))
            elif status == "failed":
                connection.execute(_update(model_id).values(_QUEUED | {"queued_at": now()}))
            if connection.execute(cohort_models.select().filter_by(**link)).first() is None:
                connection.execute(cohort_models.insert().values(**link, created_at=now()))
            return model_row(connection, model_id)

    def waiting(self) -> list[str]:
        """The ids of the queued models, in the order they were asked for."""
        query = sa.select(models.c.id).where(models.c.status == "queued").order_by(models.c.queued_at)
        with self._database.reading() as connection:
            return list(connection.scalars(query))

    def claim(self, model_id: str) -> Claim | None:
        """Take a queued model; None when it is no longer queued."""
        claim = Claim(model_id, secrets.token_hex(16))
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
        with self._files.adding(f"models/{claim.model_id}", pack(to_record(model))) as (connection, file):
            if not _update_claimed(connection, claim, ready | {"file": file.name, "sha256": file.sha256}):
                raise ClaimLostError

    def fail(self, claim: Claim, error: str) -> None:
        with self._database.writing() as connection:
            _update_claimed(connection, claim, {"status": "failed", "claim": None, "error": error})

    def put_back(self, claim: Claim) -> None:
        with self._database.writing() as connection:
            _update_claimed(connection, claim, _QUEUED)

    def cancel(self, model_id: str) -> ModelRow:
        """Stop a queued or running fit. A model that is ready or has failed stays as it is."""
        unfinished = _update(model_id).where(models.c.status.in_(["queued", "running"]))
        with self._database.writing() as connection:
            connection.execute(
                unfinished.values(status="failed", claim=None, error=_CANCELLED, cancelled=True)
            )
            return model_row(connection, model_id)

    def resume(self) -> None:
        """Queue again the fits that a stopped server left running."""
        with self._database.writing() as connection:
            connection.execute(models.update().where(models.c.status == "running").values(_QUEUED))


def _update(model_id: str) -> sa.Update:
    return models.update().where(models.c.id == model_id)


def _update_claimed(connection: sa.Connection, claim: Claim, values: dict[str, Any]) -> bool:
    statement = _update(claim.model_id).where(models.c.claim == claim.token).values(values)
    return connection.execute(statement).rowcount > 0
