from isorisk.service.cohorts import demo
from isorisk.service.cohorts.catalogue import add_cohort, list_cohorts
from isorisk.service.models.catalogue import list_models
from isorisk.simulation.demo import DEMO_SPECS
from tests.service import synthetic


def test_the_demo_is_fitted_once_and_replaces_an_outdated_one(service, settings, monkeypatch):
    quick = [spec.model_copy(update={"family": "linear", "bootstrap": 50}) for spec in DEMO_SPECS]
    monkeypatch.setattr(demo, "DEMO_SPECS", quick)
    add_cohort(service, "An older demo", synthetic.cohort(), demo.DEMO_COHORT_ID)
    demo.seed_demo(service)
    files = set(settings.store.glob("*/*"))
    demo.seed_demo(service)
    assert set(settings.store.glob("*/*")) == files
    assert [(cohort.name, cohort.synthetic) for cohort in list_cohorts(service)] == [(demo.DEMO_NAME, True)]
    assert [(model.organ, model.status, model.synthetic) for model in list_models(service)] == [
        (spec.organ, "ready", True) for spec in DEMO_SPECS
    ]
