import logging
import time

import pytest

from isorisk.fitting import prepare, run
from isorisk.notices import InputError
from isorisk.service.cohorts.cohort_catalogue import add_cohort
from isorisk.service.context import open_service
from isorisk.service.jobs import runner as jobs
from isorisk.service.logs import PrivateFormatter
from isorisk.service.models.model_catalogue import get_model, request_model
from tests.service import synthetic


def queue_fit(service):
    return request_model(service, add_cohort(service, "name", synthetic.cohort()).id, synthetic.SPEC).id


def test_a_fit_left_running_by_a_crash_resumes_to_the_same_result(settings):
    with open_service(settings) as service:
        model_id = queue_fit(service)
        service.store.queue.report(service.store.queue.claim(model_id), 0.7)
    direct = run(prepare(synthetic.cohort(), synthetic.SPEC))
    with open_service(settings) as service:
        service.jobs.start()
        deadline = time.monotonic() + 120
        while get_model(service, model_id).status != "ready":
            assert time.monotonic() < deadline
            time.sleep(0.02)
        assert service.cache.get(model_id).effect("V40<30") == direct.effect("V40<30")


def test_stopping_puts_the_running_fit_back_in_the_queue(service, held_fit):
    model_id = queue_fit(service)
    service.jobs.start()
    assert held_fit.entered.wait(60)
    service.jobs.stop()
    assert get_model(service, model_id).status == "queued"


@pytest.mark.parametrize(
    ("error", "shown"),
    [
        (InputError("Patient SYNTHETIC-001 is odd."), "Patient SYNTHETIC-001 is odd."),
        (KeyError("SYNTHETIC-001"), "fault in isorisk"),
        (OSError(28, "No space left on device"), "disk is full"),
        (MemoryError(), "fewer resamples"),
    ],
)
def test_a_failed_fit_says_why_and_logs_no_patient(service, monkeypatch, caplog, error, shown):
    def fail(plan, progress):
        raise error

    monkeypatch.setattr(jobs, "run", fail)
    caplog.set_level(logging.DEBUG, "isorisk")
    model_id = queue_fit(service)
    service.jobs.fit(model_id)
    model = get_model(service, model_id)
    assert (model.status, model.cancelled) == ("failed", False)
    assert shown in model.error
    log = "\n".join(map(PrivateFormatter().format, caplog.records))
    assert model_id in log
    assert "SYNTHETIC" not in log


def test_a_fit_queued_by_another_algorithm_is_not_saved_under_its_id(service):
    cohort_id = add_cohort(service, "name", synthetic.cohort()).id
    service.store.queue.submit("older", cohort_id, synthetic.SPEC.model_dump(mode="json"))
    service.jobs.fit("older")
    assert "another release" in get_model(service, "older").error


def test_a_short_fit_passes_long_ones(service, monkeypatch):
    def endless_sampler(plan, progress):
        while plan.spec.family == "bivariable":
            progress(0.5)
            time.sleep(0.01)
        return run(plan, progress)

    monkeypatch.setattr(jobs, "run", endless_sampler)
    cohort_id = add_cohort(service, "name", synthetic.cohort()).id
    changes = ({"family": "bivariable"}, {"family": "bivariable", "seed": 1}, {})
    ids = [request_model(service, cohort_id, synthetic.SPEC.model_copy(update=each)).id for each in changes]
    service.jobs.start()
    deadline = time.monotonic() + 120
    while [get_model(service, each).status for each in ids] != ["running", "queued", "ready"]:
        assert time.monotonic() < deadline
        time.sleep(0.02)
