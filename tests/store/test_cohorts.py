import dataclasses
import io
import os
import zipfile
from contextlib import closing
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

from isorisk.cohort.cohort import Cohort, OrganCurves
from isorisk.formats import archive, cohort_record
from isorisk.notices import StoreError
from isorisk.store import files
from isorisk.store.store import Store
from tests.service import synthetic


def awkward_cohort():
    curves = OrganCurves(
        patients=("007", "7"),
        dose_gy=np.array([0.0, 10.0]),
        volume=np.array([[1.0, np.nan], [1.0, 0.25]]),
        mean_gy=np.array([np.nan, 6.0]),
        max_gy=np.array([np.nan, 12.0]),
        volume_cc=np.array([80.0, np.nan]),
    )
    clinical = pd.DataFrame(
        {"âge/years": [61.5, np.nan], "stage": [np.nan, "1"], "note": ["NaN", "≥ 2"]},
        index=pd.Index(["7", "007"], name="patient"),
    )
    organs = {"../<b>x</b>": curves, "meta.json": curves}
    visits = clinical.iloc[[1, 0, 1]].add_suffix(" at visit")
    return Cohort(organs, clinical, ("A warning.",), True, {"meta.json": 3.0}, visits)


def test_every_field_of_a_cohort_survives_a_restart(tmp_path):
    cohort = awkward_cohort()
    with closing(Store(tmp_path)) as store:
        added = store.cohorts.add("a", "name", cohort, {"patients": 2})
    with closing(Store(tmp_path)) as store:
        assert store.cohorts.get("a") == added
        loaded = store.cohorts.load("a")
    pd.testing.assert_frame_equal(loaded.clinical, cohort.clinical)
    pd.testing.assert_frame_equal(loaded.visits, cohort.visits)
    assert list(loaded.organs) == list(cohort.organs)
    for name, curves in cohort.organs.items():
        np.testing.assert_equal(vars(loaded.organs[name]), vars(curves))
    for field in (each for each in dataclasses.fields(Cohort)[2:] if each.name != "visits"):
        assert getattr(cohort, field.name) != field.default, f"Give {field.name} a value in this test."
        assert getattr(loaded, field.name) == getattr(cohort, field.name)


def test_a_cohort_file_of_a_newer_format_is_refused():
    meta, arrays = cohort_record.to_record(awkward_cohort())
    with pytest.raises(StoreError, match="newer isorisk"):
        cohort_record.from_record(meta | {"format": cohort_record.FORMAT + 1}, arrays)


def test_pickles_are_neither_written_nor_read():
    objects = np.array([{}], dtype=object)
    with pytest.raises(ValueError, match="allow_pickle"):
        archive.pack(({}, {"objects": objects}))
    pickled = io.BytesIO(archive.pack(({}, {})))
    with zipfile.ZipFile(pickled, "a") as members, members.open("objects.npy", "w") as member:
        np.save(member, objects)
    with pytest.raises(ValueError, match="allow_pickle"):
        archive.unpack(pickled.getvalue())


def test_a_damaged_or_missing_file_is_reported(store, tmp_path):
    path = tmp_path / store.cohorts.add("a", "name", synthetic.cohort(), {}).file
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)
    with pytest.raises(StoreError, match="damaged"):
        store.cohorts.load("a")
    path.unlink()
    with pytest.raises(StoreError, match="missing"):
        store.cohorts.load("a")
    store.delete_cohort("a")
    assert store.cohorts.all() == []


def test_a_failed_write_leaves_no_row_and_no_file(store, tmp_path, monkeypatch):
    kept = store.cohorts.add("kept", "name", synthetic.cohort(), {})

    def full(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="No space"):
        store.cohorts.add("lost", "name", synthetic.cohort(), {})
    assert store.cohorts.all() == [kept]
    assert list((tmp_path / "cohorts").iterdir()) == [tmp_path / kept.file]


def test_a_file_left_by_a_crash_is_swept_and_a_strangers_file_is_not(
    store, tmp_path, database_url, monkeypatch
):
    write = files._write_atomically

    def write_then_die(path, content):
        write(path, content)
        raise SystemExit

    monkeypatch.setattr(files, "_write_atomically", write_then_die)
    with pytest.raises(SystemExit):
        store.cohorts.add("a", "name", synthetic.cohort(), {})
    stranger = tmp_path / "cohorts" / "from-another-database.npz"
    stranger.touch()
    Store(tmp_path, database_url).close()
    assert len(list(stranger.parent.iterdir())) == 2, "Another server might still be saving it."
    later = files.now() + timedelta(hours=1)
    monkeypatch.setattr(files, "now", lambda: later)
    Store(tmp_path, database_url).close()
    assert list(stranger.parent.iterdir()) == [stranger]
    assert store.cohorts.all() == []
