"""The database connection, its transactions and its migrations, on SQLite or PostgreSQL."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any

import sqlalchemy as sa
from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory

from isorisk.notices import StoreError

LOCK_WAIT_SECONDS = 30
_MIGRATIONS = Path(__file__).parent / "migrations"


class Database(ABC):
    """The connection to SQLite or PostgreSQL. Readers never wait, and writers take turns."""

    def __init__(self, engine: sa.Engine) -> None:
        self._engine = engine

    def reading(self) -> sa.Connection:
        """A connection for a `with` block. Each statement sees the latest commit."""
        return self._engine.connect()

    def rows(self, query: sa.Executable, **values: object) -> Sequence[Any]:
        """The answer to one query."""
        with self.reading() as connection:
            return connection.execute(query, values).all()

    @contextmanager
    def writing(self) -> Iterator[sa.Connection]:
        """One transaction. It takes the write lock at once, so what it reads stays true until it commits."""
        with self._engine.connect() as connection:
            self._begin_writing(connection)
            yield connection
            connection.commit()

    @abstractmethod
    def snapshot(self) -> AbstractContextManager[sa.Connection]:
        """A connection whose statements all see one moment, while others go on writing."""

    @abstractmethod
    def presence(self, name: str) -> AbstractContextManager[bool]:
        """Hold a lock that the system frees when this process dies. Gives False if another holds it."""

    @abstractmethod
    def erase_deleted(self) -> bool:
        """Remove the traces that deleted rows leave in the database's files. False when a reader is in the way."""

    @abstractmethod
    def _begin_writing(self, connection: sa.Connection) -> None: ...

    def migrate(self) -> None:
        """Bring the tables up to this release, all the way or not at all."""
        config = Config()
        config.set_main_option("script_location", str(_MIGRATIONS).replace("%", "%%"))
        known = {script.revision for script in ScriptDirectory.from_config(config).walk_revisions()}
        with self.writing() as connection:
            if MigrationContext.configure(connection).get_current_revision() not in {None, *known}:
                raise StoreError(
                    "This store was written by a newer isorisk. Upgrade isorisk to open it.", "newer_format"
                )
            config.attributes["connection"] = connection
            command.upgrade(config, "head")

    def close(self) -> None:
        self._engine.dispose()
