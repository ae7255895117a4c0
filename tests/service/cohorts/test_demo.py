from dataclasses import replace

from isorisk.service.cohorts import demo_setup as demo
from isorisk.service.cohorts.cohort_catalogue import add_cohort, list_cohorts
from isorisk.service.models.model_catalogue import list_models, request_model
from isorisk.simulation.demo import DEMO_SPECS, demo_cohort


def test_the_demo_is_fitted_once_and_an_earlier_one_keeps_its_models(service, settings, monkeypatch):
    quick = [spec.model_copy(update={"family": "linear", "bootstrap": 50}) for spec in DEMO_SPECS]
    monkeypatch.setattr(demo, "DEMO_SPECS", quick)
    whole = demo_cohort()
    earlier = replace(
        whole, organs={"Bladder": whole.organs["Bladder"]}, clinical=whole.clinical.iloc[:, :5], visits=None
    )
    add_cohort(service, demo.DEMO_NAME, earlier, demo.DEMO_COHORT_ID)
    own = request_model(service, demo.DEMO_COHORT_ID, quick[0].model_copy(update={"covariates": ()}))
    service.jobs.fit(own.id)
    demo.seed_demo(service)
    files = set(settings.store.glob("*/*"))
    demo.seed_demo(service)
    assert set(settings.store.glob("*/*")) == files
    assert [(cohort.name, cohort.synthetic) for cohort in list_cohorts(service)] == [(demo.DEMO_NAME, True)]
    assert [(model.organ, model.status, model.synthetic) for model in list_models(service)] == [
        (spec.organ, "ready", True) for spec in (*DEMO_SPECS, own)
    ]
    assert list_cohorts(service)[0].revision == 2
    assert not any(model.out_of_date for model in list_models(service))
