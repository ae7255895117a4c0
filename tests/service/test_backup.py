import zipfile
from contextlib import ExitStack

import pytest

from isorisk.notices import StoreError
from isorisk.service.cohorts.cohort_catalogue import add_cohort, delete_cohort
from isorisk.service.context import open_service
from isorisk.service.models.model_catalogue import request_model
from isorisk.service.settings import Settings
from isorisk.store.backup_archive import back_up, damaged_files, restore
from tests.databases import DATABASES, fresh_database, sqlite_only
from tests.service import synthetic


def add_model(service, seed=0):
    cohort_id = add_cohort(service, "name", synthetic.cohort(seed)).id
    model_id = request_model(service, cohort_id, synthetic.SPEC).id
    service.jobs.fit(model_id)
    return cohort_id, model_id


@pytest.mark.parametrize("target", DATABASES)
def test_a_backup_restores_whole_into_either_database(service, tmp_path, target):
    _, model_id = add_model(service)
    service.store.approvals.approve(model_id, "test", replace=False)
    secret = service.store.tokens.create("tool", "planner", "test")
    log = service.store.audit.entries(99)
    back_up(service.store, tmp_path / "backup.zip", "test")
    with ExitStack() as stack:
        url = stack.enter_context(fresh_database(target))
        other = stack.enter_context(open_service(Settings(store=tmp_path / "other", database_url=url)))
        restore(other.store, tmp_path / "backup.zip", "test")
        assert other.store.models.all() == service.store.models.all()
        assert other.store.cohorts.all() == service.store.cohorts.all()
        assert other.cache.get(model_id).effect("V40<30") == service.cache.get(model_id).effect("V40<30")
        assert other.store.tokens.by_secret(secret).name == "tool"
        assert other.store.audit.entries(99)[1:] == log
        assert damaged_files(other.store) == []


def test_restoring_into_a_live_store_adds_and_mends_but_undoes_nothing(service, tmp_path):
    (deleted, once_approved), (_, damaged) = add_model(service, 1), add_model(service, 2)
    store = service.store
    store.approvals.approve(once_approved, "test", replace=False)
    secret = store.tokens.create("tool", "planner", "test")
    back_up(store, tmp_path / "backup.zip", "test")

    _, newer = add_model(service, 3)
    store.approvals.approve(newer, "test", replace=True)
    delete_cohort(service, deleted)
    store.tokens.revoke("tool", "test")
    (store.folder / store.models.file(damaged).name).write_bytes(b"damaged")
    with pytest.raises(StoreError, match="damaged"):
        service.cache.get(damaged)
    assert (store.models.get(damaged).status, len(damaged_files(store))) == ("failed", 1)

    for _ in range(2):
        restore(store, tmp_path / "backup.zip", "test")
    states = {row.id: (row.status, row.approval) for row in store.models.all()}
    assert states == {
        damaged: ("ready", "draft"),
        newer: ("ready", "approved"),
    }
    assert damaged_files(store) == []
    assert store.tokens.by_secret(secret) is None
    assert [entry.action for entry in store.audit.entries(99)].count("cohort uploaded") == 3


def test_what_was_deleted_comes_back_only_when_asked_and_then_retired(service, tmp_path):
    (cohort_id, model_id), store, backup = add_model(service), service.store, tmp_path / "backup.zip"
    store.approvals.approve(model_id, "test", replace=False)
    back_up(store, backup, "test")
    store.approvals.retire(model_id, "second")
    delete_cohort(service, cohort_id)

    outcome = restore(store, backup, "test")
    assert (outcome.deleted["cohorts"], outcome.deleted["models"]) == (1, 1)
    assert store.cohorts.all() == store.models.all() == list(store.folder.rglob("*.npz")) == []
    restore(store, backup, "test", undelete=True)
    (row,) = store.models.all()
    assert (row.status, row.approval, row.approval_by, damaged_files(store)) == (
        "ready",
        "retired",
        "second",
        [],
    )


@pytest.mark.parametrize("taken", ["from one cohort", "from both", "with a cohort"])
def test_a_shared_model_is_not_given_back_to_a_cohort_that_lost_it(service, tmp_path, taken):
    (first, model_id), (second, _), store = add_model(service), add_model(service), service.store
    back_up(store, tmp_path / "backup.zip", "test")
    if taken == "with a cohort":
        delete_cohort(service, first)
    else:
        store.delete_model(model_id, first if taken == "from one cohort" else None)
    restore(store, tmp_path / "backup.zip", "test")
    owners = [owner.id for row in store.models.all() for owner in row.owners]
    assert owners == ([] if taken == "from both" else [second])


def test_a_later_backup_brings_its_withdrawals_and_mending_adds_nothing(service, tmp_path):
    (_, model_id), store = add_model(service), service.store
    store.approvals.approve(model_id, "test", replace=False)
    secret = store.tokens.create("tool", "planner", "test")
    back_up(store, tmp_path / "monday.zip", "test")
    store.approvals.retire(model_id, "test")
    store.tokens.revoke("tool", "test")
    add_model(service, 1)
    back_up(store, tmp_path / "tuesday.zip", "test")
    with open_service(Settings(store=tmp_path / "other", database_url=None)) as other:
        restore(other.store, tmp_path / "monday.zip", "test")
        (other.store.folder / store.models.file(model_id).name).unlink()
        assert other.store.models.get(model_id).status == "failed"
        assert (
            restore(other.store, tmp_path / "tuesday.zip", "test", mend_only=True).rows["mended files"] == 1
        )
        assert [(row.status, row.approval) for row in other.store.models.all()] == [("ready", "approved")]
        restore(other.store, tmp_path / "tuesday.zip", "test")
        assert [row.approval for row in other.store.models.all()] == ["draft", "retired"]
        assert other.store.tokens.by_secret(secret) is None


def test_a_deletion_during_the_backup_leaves_it_consistent(service, tmp_path, monkeypatch):
    (doomed, _), _ = add_model(service, 1), add_model(service, 2)
    read = service.store.files.read

    def delete_first(file, remedy):
        monkeypatch.undo()
        delete_cohort(service, doomed)
        return read(file, remedy)

    monkeypatch.setattr(service.store.files, "read", delete_first)
    outcome = back_up(service.store, tmp_path / "backup.zip", "test")
    assert (outcome.rows["cohorts"], outcome.rows["models"], outcome.damaged) == (1, 1, [])


@sqlite_only
def test_a_damaged_backup_changes_nothing(service, tmp_path):
    cohort_id, _ = add_model(service)
    back_up(service.store, tmp_path / "backup.zip", "test")
    delete_cohort(service, cohort_id)
    with (
        zipfile.ZipFile(tmp_path / "backup.zip") as good,
        zipfile.ZipFile(tmp_path / "altered.zip", "w") as bad,
    ):
        for name in good.namelist():
            bad.writestr(name, good.read(name)[: -1 if name.startswith("models") else None])
    (tmp_path / "cut.zip").write_bytes((tmp_path / "backup.zip").read_bytes()[:2000])
    for name in ("altered.zip", "cut.zip"):
        with pytest.raises(StoreError, match="damaged"):
            restore(service.store, tmp_path / name, "test", undelete=True)
    assert service.store.cohorts.all() == list(service.store.folder.rglob("*.npz")) == []
