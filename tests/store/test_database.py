import sqlite3
from contextlib import closing

import pytest
import sqlalchemy as sa
from alembic import op
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext

from isorisk.notices import StoreError
from isorisk.store.errors import is_disk_full
from isorisk.store.store import DATABASE_FILE, Store
from isorisk.store.tables import metadata
from tests.databases import sqlite_only


def test_the_migrations_build_exactly_the_tables(store):
    with store.database.reading() as connection:
        context = MigrationContext.configure(connection, opts={"compare_type": True})
        assert compare_metadata(context, metadata) == []
        for table in metadata.sorted_tables:
            key = sa.inspect(connection).get_pk_constraint(table.name)
            assert key["constrained_columns"] == [column.name for column in table.primary_key]


@sqlite_only
def test_sqlite_runs_in_wal_mode_and_enforces_foreign_keys(store):
    with store.database.reading() as connection:
        assert connection.exec_driver_sql("PRAGMA journal_mode").scalar() == "wal"
        assert connection.exec_driver_sql("PRAGMA foreign_keys").scalar() == 1


def test_a_migration_that_stops_half_way_leaves_a_store_that_opens(tmp_path, monkeypatch):
    def stop(*args, **kwargs):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(op, "create_index", stop)
        with pytest.raises(KeyboardInterrupt):
            Store(tmp_path)
    with closing(Store(tmp_path)) as store:
        assert store.cohorts.all() == []


def test_a_store_from_a_newer_release_is_refused(tmp_path):
    Store(tmp_path).close()
    with closing(sqlite3.connect(tmp_path / DATABASE_FILE)) as connection, connection:
        connection.execute("UPDATE alembic_version SET version_num = '9999'")
    before = (tmp_path / DATABASE_FILE).read_bytes()
    with pytest.raises(StoreError, match="newer isorisk"):
        Store(tmp_path)
    assert (tmp_path / DATABASE_FILE).read_bytes() == before


def test_a_file_that_is_no_database_is_refused(tmp_path):
    (tmp_path / DATABASE_FILE).write_text("not a database, and long enough for SQLite to see that" * 5)
    with pytest.raises(StoreError, match="not a database"):
        Store(tmp_path)


@sqlite_only
def test_a_database_with_no_room_is_told_from_other_faults(store):
    with store.database.reading() as connection:
        connection.exec_driver_sql("PRAGMA max_page_count=1")
        with pytest.raises(sa.exc.OperationalError) as full:
            connection.exec_driver_sql("CREATE TABLE big AS SELECT zeroblob(1000000)")
        with pytest.raises(sa.exc.OperationalError) as other:
            connection.exec_driver_sql("SELECT * FROM absent")
    assert is_disk_full(full.value)
    assert not is_disk_full(other.value)


def test_the_folder_may_have_any_name(tmp_path):
    folder = tmp_path / "100% données #1"
    Store(folder).close()
    assert (folder / DATABASE_FILE).is_file()


def test_a_newer_database_of_either_kind_keeps_its_rows(store, database_url):
    store.tokens.create("tool", "planner", "test")
    with store.database.writing() as connection:
        connection.exec_driver_sql("UPDATE alembic_version SET version_num = '9999'")
    with pytest.raises(StoreError, match="newer isorisk"):
        Store(store.folder, database_url)
    assert len(store.tokens.all()) == 1


@pytest.mark.parametrize("url", ["no url", "mysql://user:secret@127.0.0.1/isorisk"])
def test_a_bad_database_url_is_refused_without_its_password(tmp_path, url):
    with pytest.raises(StoreError, match="postgresql://USER") as refusal:
        Store(tmp_path, url)
    assert "secret" not in str(refusal.value)
