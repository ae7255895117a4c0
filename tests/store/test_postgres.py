"""PostgreSQL as a hospital runs it: with dumps, and with timeouts."""

import time
from contextlib import closing

import psycopg
import pytest

from isorisk.store.store import Store
from tests.databases import postgres_only
from tests.service import synthetic

pytestmark = postgres_only


def test_a_deletion_gives_way_to_a_dump_and_is_erased_after_it(store, database_url):
    store.cohorts.add("doomed", "name", synthetic.cohort(), {})
    place = "SELECT pg_relation_filenode('cohorts')"
    with psycopg.connect(database_url) as dump:
        dump.execute("LOCK TABLE cohorts IN ACCESS SHARE MODE")
        before = dump.execute(place).fetchone()
        store.delete_cohort("doomed")
        assert (store.cohorts.all(), store.unerased) == ([], True)
        dump.commit()
        with closing(Store(store.folder, database_url)) as restarted:
            assert restarted.unerased
            restarted.erase()
            assert not restarted.unerased
        assert dump.execute(place).fetchone() != before


def test_a_fit_outlasts_the_idle_session_timeout(tmp_path, database_url):
    with psycopg.connect(database_url, autocommit=True) as admin:
        if admin.info.server_version < 140000:
            pytest.skip("the timeout came with PostgreSQL 14")
        admin.execute(f"ALTER DATABASE {admin.info.dbname} SET idle_session_timeout = '500ms'")
    with closing(Store(tmp_path, database_url)) as store:
        store.cohorts.add("cohort", "name", synthetic.cohort(), {})
        store.queue.submit("model", "cohort", {})
        with store.queue.running("model"):
            time.sleep(0.8)
            store.queue.resume()
            assert store.models.get("model").status == "running"
