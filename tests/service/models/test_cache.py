from pathlib import Path

import pytest

from isorisk.notices import StoreError
from isorisk.service.cohorts.cohort_catalogue import add_cohort
from isorisk.service.models.cache import ModelCache
from isorisk.service.models.model_catalogue import list_models, request_model
from isorisk.store.backup_archive import restore
from isorisk.store.errors import NotFoundError
from tests.service import synthetic


@pytest.fixture
def model_ids(service):
    cohort_id = add_cohort(service, "name", synthetic.cohort()).id
    specs = [synthetic.SPEC.model_copy(update={"seed": seed}) for seed in range(3)]
    ids = [request_model(service, cohort_id, spec).id for spec in specs]
    for model_id in ids:
        service.jobs.fit(model_id)
    return ids


def test_the_most_recently_used_models_answer_without_their_files(service, settings, model_ids):
    first, second, third = model_ids
    cache = ModelCache(service.store.models, size=2)
    for model_id in (first, second, first, third):
        cache.get(model_id)
    for path in (settings.store / "models").iterdir():
        path.unlink()
    assert (cache.get(first).id, cache.get(third).id) == (first, third)
    with pytest.raises(StoreError, match="missing"):
        cache.get(second)


def test_a_model_deleted_behind_the_caches_back_does_not_answer(service, model_ids):
    service.cache.get(model_ids[0])
    service.store.delete_model(model_ids[0])
    with pytest.raises(NotFoundError):
        service.cache.get(model_ids[0])


def test_a_model_of_an_earlier_release_gets_its_odds_ratios_from_its_file(service):
    restore(service.store, Path(__file__).parents[2] / "store" / "released" / "0.2.0.zip", "test")
    listed = {each.id: each.summary.odds_ratios for each in list_models(service)}
    assert any(listed.values())
    assert listed == {model_id: service.cache.get(model_id).summary().odds_ratios for model_id in listed}
