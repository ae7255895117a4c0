"""Stored cohorts: a row that describes each, and a file that holds its data."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any

import sqlalchemy as sa

from isorisk.cohort.cohort import Cohort
from isorisk.store.archive import pack, unpack
from isorisk.store.cohort_record import from_record, to_record
from isorisk.store.database import Database
from isorisk.store.errors import NotFoundError
from isorisk.store.files import Files, StoredFile, checksum
from isorisk.store.tables import cohorts, now


@dataclass(frozen=True)
class CohortRow:
    id: str
    name: str
    synthetic: bool
    created_at: datetime
    description: dict[str, Any]
    file: str
    sha256: str

    def holds(self, cohort: Cohort) -> bool:
        """Whether this row's file has exactly this data."""
        return self.sha256 == checksum(pack(to_record(cohort)))


def cohort_row(connection: sa.Connection, cohort_id: str) -> CohortRow:
    row = connection.execute(cohorts.select().where(cohorts.c.id == cohort_id)).mappings().first()
    if row is None:
        raise NotFoundError("No cohort has this id. It may have been deleted; choose one from the list.")
    return CohortRow(**row)


class Cohorts:
    def __init__(self, database: Database, files: Files) -> None:
        self._database = database
        self._files = files

    def add(self, cohort_id: str, name: str, cohort: Cohort, description: dict[str, Any]) -> CohortRow:
        with self._files.adding(f"cohorts/{cohort_id}", pack(to_record(cohort))) as (connection, file):
            row = CohortRow(cohort_id, name, cohort.synthetic, now(), description, file.name, file.sha256)
            connection.execute(cohorts.insert().values(vars(row)))
        return row

    def get(self, cohort_id: str) -> CohortRow:
        with self._database.reading() as connection:
            return cohort_row(connection, cohort_id)

    def all(self) -> list[CohortRow]:
        """Newest first."""
        with self._database.reading() as connection:
            rows = connection.execute(cohorts.select().order_by(cohorts.c.created_at.desc(), cohorts.c.id))
            return [CohortRow(**row) for row in rows.mappings()]

    def load(self, cohort_id: str) -> Cohort:
        row = self.get(cohort_id)
        remedy = "Restore it from a backup, or upload the cohort again."
        return from_record(*unpack(self._files.read(StoredFile(row.file, row.sha256), remedy)))
