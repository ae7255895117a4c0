import pytest
from fastapi.testclient import TestClient

from isorisk.api.app import create_app
from isorisk.service.cohorts.cohort_catalogue import add_cohort
from isorisk.service.models.model_catalogue import request_model
from isorisk.service.settings import Settings
from tests.service import synthetic


@pytest.fixture
def settings(tmp_path, database_url):
    sign_on = {"sso_header": "X-Remote-User", "sso_proxies": "127.0.0.1", "sso_physicists": "first,second"}
    return Settings(store=tmp_path / "store", database_url=database_url, second_approver=True, **sign_on)


def test_a_model_is_released_and_its_rival_retired_only_by_a_second_person(service):
    cohort_id = add_cohort(service, "name", synthetic.cohort()).id
    old, new = (
        request_model(service, cohort_id, synthetic.SPEC.model_copy(update={"seed": seed})).id
        for seed in (0, 1)
    )
    for model_id in (old, new):
        service.jobs.fit(model_id)
    service.store.approvals.approve(old, "test", replace=False)
    client = TestClient(create_app(service), base_url="http://isorisk.test/api/v1", client=("127.0.0.1", 1))
    first, second, planner = ({"X-Remote-User": name} for name in ("first", "second", "planner"))
    own_token = {"Authorization": f"Bearer {service.store.tokens.create('First', 'physicist', 'test')}"}

    def approve(who):
        return client.post(f"/models/{new}/approve?replace=true", headers=who).json()

    def in_use():
        return [model["id"] for model in client.get("/models", headers=planner).json()]

    waiting = approve(first)["approval"]
    assert (waiting["state"], waiting["first_by"], waiting["needs_two"]) == ("draft", "first (proxy)", True)
    assert [approve(who)["code"] for who in (first, own_token)] == ["second_approver_needed"] * 2
    assert in_use() == [old]

    signed = approve(second)["approval"]
    assert (signed["first_by"], signed["by"]) == ("first (proxy)", "second (proxy)")
    assert in_use() == [new]
    assert client.post(f"/models/{new}/report", json={}, headers=planner).json()["approval"] == signed
    assert [(each.actor, each.action) for each in service.store.audit.entries(2, subject=new)] == [
        ("second (proxy)", "model approved"),
        ("first (proxy)", "first approval"),
    ]

    client.post(f"/models/{new}/retire", headers=first).raise_for_status()
    assert approve(second)["approval"]["state"] == "retired"
    assert in_use() == []
