import os
import secrets
from contextlib import contextmanager

import psycopg
import pytest
import sqlalchemy as sa

from tests.requirements import missing

DATABASES = ["sqlite", "postgres"]
sqlite_only = pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
postgres_only = pytest.mark.parametrize("database_url", ["postgres"], indirect=True)


@contextmanager
def fresh_database(kind):
    """The URL of an empty database on the test server, or None for SQLite."""
    if kind == "sqlite":
        yield None
        return
    url = os.environ.get("ISORISK_TEST_POSTGRES_URL")
    if not url:
        missing("PostgreSQL: set ISORISK_TEST_POSTGRES_URL to a server where tests may create databases")
    name = f"isorisk_test_{secrets.token_hex(6)}"
    with psycopg.connect(url, autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE {name}")
        try:
            yield sa.make_url(url).set(database=name).render_as_string(hide_password=False)
        finally:
            connection.execute(f"DROP DATABASE {name} WITH (FORCE)")
