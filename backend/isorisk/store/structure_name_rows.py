"""The department's own names for structures, each with its organ."""

import secrets
from collections.abc import Mapping

import sqlalchemy as sa

from isorisk.store.audit import record
from isorisk.store.database import Database
from isorisk.store.tables import now, structure_names


class StructureNames:
    def __init__(self, database: Database) -> None:
        self._database = database

    def all(self) -> dict[str, str]:
        latest = sa.select(structure_names.c.organs).order_by(structure_names.c.saved_at.desc()).limit(1)
        return next((dict(row.organs) for row in self._database.rows(latest)), {})

    def replace(self, organs: Mapping[str, str], by: str) -> None:
        with self._database.writing() as connection:
            connection.execute(
                structure_names.insert().values(id=secrets.token_hex(8), organs=organs, saved_at=now())
            )
            record(connection, by, "structure names saved", "structure names", names=len(organs))
