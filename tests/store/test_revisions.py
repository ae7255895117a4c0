import subprocess
import sys
import tempfile
from contextlib import closing

import pytest

from isorisk.importing.reading import read_upload
from isorisk.readers.sources import Source
from isorisk.store.cohort_rows import Origin, StaleRevisionError
from isorisk.store.spool import sweep_spools
from isorisk.store.store import Store
from tests.service import synthetic

HOLD_A_SPOOL = """
import sys, tempfile
from isorisk.store.spool import spool_folder
tempfile.tempdir = sys.argv[1]
with spool_folder() as folder:
    (folder / "0").write_text("synthetic")
    print(flush=True)
    sys.stdin.read()
"""


def test_of_two_changes_to_one_revision_the_second_is_refused_and_leaves_no_file(
    store, tmp_path, database_url
):
    origin = Origin(read_upload(Source("t.csv", synthetic.table)), {"first": True}, {})
    base = store.cohorts.add("a", "name", synthetic.cohort(), {}, origin)
    second = store.cohorts.revise(base, synthetic.cohort(1), {}, Origin(None, {"first": False}, {}), [])
    files = set(tmp_path.glob("cohorts/*"))
    with pytest.raises(StaleRevisionError):
        store.cohorts.revise(base, synthetic.cohort(2), {}, origin, [])
    assert set(tmp_path.glob("cohorts/*")) == files
    with closing(Store(tmp_path, database_url)) as reopened:
        assert reopened.cohorts.history("a") == [second, base]
        assert base.holds(reopened.cohorts.load("a", 1))
        assert reopened.cohorts.choices(second) == {"first": False}
        assert len(reopened.cohorts.load_upload(second).curves) == 80


def test_a_killed_servers_upload_is_swept_at_the_next_start_and_a_running_ones_is_not(tmp_path, monkeypatch):
    (spools := tmp_path / "temp").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(spools))
    command = [sys.executable, "-c", HOLD_A_SPOOL, str(spools)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as server:
        server.stdout.readline()
        sweep_spools()
        assert len(list(spools.rglob("0"))) == 1
        server.kill()
        server.wait()
    Store(tmp_path / "store").close()
    assert not list(spools.iterdir())
