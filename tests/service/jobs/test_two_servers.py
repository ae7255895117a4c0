import time

from isorisk.service.cohorts.cohort_catalogue import add_cohort
from isorisk.service.context import open_service
from isorisk.service.jobs import runner as jobs
from isorisk.service.models.model_catalogue import request_model
from tests.service import synthetic


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_two_servers_fit_each_model_once(service, monkeypatch):
    fitted, run = [], jobs.run
    monkeypatch.setattr(
        jobs, "run", lambda plan, progress: fitted.append(plan.model_id) or run(plan, progress)
    )
    cohort_id = add_cohort(service, "name", synthetic.cohort()).id
    with open_service(service.settings) as second:
        for server in (service, second):
            server.jobs.start()
        specs = [synthetic.SPEC.model_copy(update={"seed": seed}) for seed in range(6)]
        asked = {request_model(server, cohort_id, spec).id for spec in specs for server in (service, second)}
        wait_until(lambda: service.store.models.counts()["ready"] == 6)
    assert sorted(fitted) == sorted(asked)


def test_a_second_server_leaves_a_live_fit_alone_and_takes_over_a_dead_one(service):
    model_id = request_model(service, add_cohort(service, "name", synthetic.cohort()).id, synthetic.SPEC).id
    with open_service(service.settings) as second:
        with service.store.queue.running(model_id):
            second.store.queue.resume()
            assert second.store.models.get(model_id).status == "running"
        second.jobs.start()
        wait_until(lambda: second.store.models.get(model_id).status == "ready")
