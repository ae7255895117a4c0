"""What each release stored still opens whole. The backups hold a synthetic cohort, and are never rewritten."""

import json
from pathlib import Path

import pytest

from isorisk.service.cohorts.catalogue import get_review, list_cohorts, list_revisions
from isorisk.service.cohorts.revisions import change_choices
from isorisk.service.models.catalogue import list_models
from isorisk.store.backup import restore

BACKUPS = sorted((Path(__file__).parents[1] / "store" / "released").glob("*.zip"))


@pytest.mark.parametrize("backup", BACKUPS, ids=lambda path: path.stem)
def test_a_released_store_gives_its_answers_and_can_be_revised(service, backup):
    assert restore(service.store, backup, "test").damaged == []
    expected, models = json.loads(backup.with_suffix(".json").read_text()), list_models(service)
    assert {model.id for model in models} == set(expected)
    assert [model.approval.state for model in models].count("approved") == 1
    for model_id, answer in expected.items():
        effect = service.cache.get(model_id).effect(answer["constraint"])
        assert effect.model_based.model_dump() == pytest.approx(answer["model_based"], abs=1e-6)
    (cohort,) = list_cohorts(service)
    assert [revision.patients for revision in list_revisions(service, cohort.id)] == [99, 100]
    assert change_choices(service, cohort.id, get_review(service, cohort.id, 1).choices).patients == 100
