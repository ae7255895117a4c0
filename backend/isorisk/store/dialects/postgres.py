"""All that is peculiar to PostgreSQL."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager

import sqlalchemy as sa

from isorisk.notices import StoreError
from isorisk.store.database import LOCK_WAIT_SECONDS, Database
from isorisk.store.tables import audit, metadata

# Without keepalives, a server whose machine died would seem to hold its fit for hours.
_SESSION_SETTINGS = {
    "lock_timeout": f"{LOCK_WAIT_SECONDS}s",
    "tcp_keepalives_idle": "30",
    "tcp_keepalives_interval": "10",
    "tcp_keepalives_count": "3",
}
# Readers queue behind a rewrite that waits for its lock, as it would for the whole of a dump.
_REWRITE_WAIT = "100ms"
_LOCK_NOT_AVAILABLE = "55P03"
# A session that only holds a lock looks idle. Servers before version 14 have no such timeout.
_NEVER_IDLE = "SELECT set_config(name, '0', false) FROM pg_settings WHERE name = 'idle_session_timeout'"
_URL_FORM = (
    "Write ISORISK_DATABASE_URL as postgresql://USER:PASSWORD@HOST/DATABASE, or unset it to use SQLite."
)


class Postgres(Database):
    def __init__(self, url: str) -> None:
        try:
            parsed = sa.make_url(url)
        except (sa.exc.ArgumentError, ValueError):
            raise StoreError(f"The database URL cannot be read. {_URL_FORM}") from None
        if parsed.get_backend_name() not in ("postgresql", "postgres"):
            raise StoreError(f"The database URL is not PostgreSQL's. {_URL_FORM}")
        options = " ".join(f"-c {name}={value}" for name, value in _SESSION_SETTINGS.items())
        try:
            engine = sa.create_engine(
                parsed.set(drivername="postgresql+psycopg"),
                connect_args={
                    "options": f"{parsed.query.get('options', '')} {options}",
                    "connect_timeout": 10,
                },
                # A read then costs one round trip, with no BEGIN or ROLLBACK.
                isolation_level="AUTOCOMMIT",
                hide_parameters=True,
                pool_pre_ping=True,
                pool_size=10,
                max_overflow=20,
            )
        except ImportError:
            raise StoreError("PostgreSQL needs its driver. Install isorisk's extra [postgres].") from None
        super().__init__(engine)

    @contextmanager
    def snapshot(self) -> Iterator[sa.Connection]:
        with self._engine.connect() as connection:
            yield connection.execution_options(isolation_level="REPEATABLE READ")

    @contextmanager
    def presence(self, name: str) -> Iterator[bool]:
        with self._engine.connect() as connection:
            try:
                connection.exec_driver_sql(_NEVER_IDLE)
                yield bool(connection.scalar(sa.select(sa.func.pg_try_advisory_lock(_key(name)))))
            finally:
                # Closing the session frees the lock even when the database cannot be reached.
                connection.invalidate()

    def erase_deleted(self) -> bool:
        """Rewrites the tables, which are small. The server's write-ahead log is beyond a client's reach."""
        tables = ", ".join(table.name for table in metadata.sorted_tables if table is not audit)
        with self.reading() as connection:
            connection.execute(sa.select(sa.func.pg_advisory_lock(_key("writing"))))
            try:
                connection.exec_driver_sql(f"SET lock_timeout = '{_REWRITE_WAIT}'")
                connection.exec_driver_sql(f"VACUUM FULL {tables}")
            except sa.exc.OperationalError as error:
                if getattr(error.orig, "sqlstate", None) != _LOCK_NOT_AVAILABLE:
                    raise
                return False
            finally:
                connection.invalidate()
        return True

    def _begin_writing(self, connection: sa.Connection) -> None:
        connection.execution_options(isolation_level="READ COMMITTED")
        connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_key("writing"))))


def _key(name: str) -> sa.ColumnElement[int]:
    digest = hashlib.sha256(f"isorisk {name}".encode()).digest()
    return sa.literal(int.from_bytes(digest[:8], signed=True), sa.BigInteger)
