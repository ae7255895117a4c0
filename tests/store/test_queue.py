from concurrent.futures import ThreadPoolExecutor

import pytest

from isorisk.notices import Notice
from isorisk.store.errors import NotFoundError
from isorisk.store.queue import ClaimLostError
from tests.service import synthetic


@pytest.fixture
def queue(store):
    """Holds the queued model `m` of the cohort `a`."""
    store.cohorts.add("a", "First", synthetic.cohort(), {})
    store.queue.submit("m", "a", {})
    return store.queue


def test_of_many_workers_exactly_one_claims_a_job(queue):
    with ThreadPoolExecutor(8) as pool:
        claims = list(pool.map(queue.claim, ["m"] * 16))
    assert sum(claim is not None for claim in claims) == 1


def test_simultaneous_requests_make_one_job(queue):
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(lambda _: queue.submit("n", "a", {}), range(16)))
    assert queue.waiting() == ["m", "n"]


def test_a_saved_model_gives_the_same_answers(store, queue, model):
    queue.finish(queue.claim("m"), model)
    loaded = store.models.load(store.models.file("m"))
    assert loaded.effect("V40Gy <= 30%") == model.effect("V40Gy <= 30%")
    assert loaded.summary() == model.summary()
    assert (store.models.get("m").status, store.models.get("m").progress) == ("ready", 1)


def test_an_overtaken_run_changes_nothing(store, queue, model, tmp_path):
    old = queue.claim("m")
    queue.cancel("m")
    queue.submit("m", "a", {})
    queue.report(queue.claim("m"), 0.25)
    with pytest.raises(ClaimLostError):
        queue.report(old, 0.9)
    with pytest.raises(ClaimLostError):
        queue.finish(old, model)
    queue.fail(old, Notice("internal_error", "late"))
    queue.put_back(old)
    row = store.models.get("m")
    assert (row.status, row.progress, row.error, row.cancelled) == ("running", 0.25, None, False)
    assert not list((tmp_path / "models").iterdir())


def test_a_fit_that_ends_after_its_cohort_was_deleted_leaves_nothing(store, queue, model, tmp_path):
    claim = queue.claim("m")
    store.delete_cohort("a")
    with pytest.raises(ClaimLostError):
        queue.finish(claim, model)
    assert not list(tmp_path.glob("[cm]*/*"))
    with pytest.raises(NotFoundError):
        queue.submit("m", "a", {})


def test_a_shared_model_lasts_until_its_last_cohort_goes(store, queue, model, tmp_path):
    queue.finish(queue.claim("m"), model)
    for cohort_id in "bc":
        store.cohorts.add(cohort_id, "Copy", synthetic.cohort(), {})
    assert queue.submit("m", "b", {}).status == "ready"
    assert [len(store.models.all(cohort_id)) for cohort_id in (None, "a", "b", "c")] == [1, 1, 1, 0]
    store.delete_cohort("a")
    assert [owner.id for owner in store.models.get("m").owners] == ["b"]
    assert store.models.load(store.models.file("m")).id == model.id
    store.delete_cohort("b")
    assert store.models.all() == []
    assert list(tmp_path.glob("[cm]*/*")) == [tmp_path / store.cohorts.get("c").file]
