"""A retried upload makes no second cohort or revision."""

import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from isorisk.service.access.actors import Actor
from isorisk.service.cohorts import revisions
from tests.service import synthetic


def send(client, key, path="/cohorts", seed=0, **fields):
    fields = {"name": "Pelvis", **fields} if path == "/cohorts" else fields
    files = [("files", ("cohort.csv", synthetic.table(seed)))]
    return client.post(path, data=fields, files=files, headers={"Idempotency-Key": key})


def test_a_retry_gets_the_first_reply_even_after_the_cohort_has_moved_on(client):
    first = send(client, "a", progress_token="one")
    path = f"/cohorts/{first.json()['id']}/files"
    second = send(client, "b", path, seed=1, revision=1)
    assert send(client, "c", path, seed=2).json()["revision"] == 3
    for before, retry in (
        (first, send(client, "a", progress_token="two")),
        (second, send(client, "b", path, 1, revision=1)),
    ):
        assert (retry.status_code, retry.json()) == (201, before.json())
    assert [each["revision"] for each in client.get("/cohorts").json()] == [3]


def test_a_key_is_refused_for_anything_but_its_own_upload(client):
    cohort_id = send(client, "a").json()["id"]
    others = ({"seed": 1}, {"name": "Other"}, {"organ": "Rectum"}, {"path": f"/cohorts/{cohort_id}/files"})
    for other in others:
        reply = send(client, "a", **other)
        assert (reply.status_code, reply.json()["code"]) == (422, "idempotency_key_reused")
    assert [each["revision"] for each in client.get("/cohorts").json()] == [1]


def test_a_key_is_free_after_a_refusal_and_after_its_cohort_is_deleted(client):
    refused = client.post(
        "/cohorts",
        data={"name": "Pelvis"},
        files=[("files", ("a.csv", b"\0"))],
        headers={"Idempotency-Key": "a"},
    )
    assert refused.status_code == 422
    first = send(client, "a").raise_for_status().json()["id"]
    client.delete(f"/cohorts/{first}").raise_for_status()
    assert send(client, "a").raise_for_status().json()["id"] != first


def test_two_senders_may_use_the_same_key(service, tmp_path):
    (tmp_path / "0").write_bytes(synthetic.table())
    sent = revisions.Submission([revisions.NamedFile("cohort.csv", tmp_path / "0")], idempotency_key="1")
    tools = [service.acting_for(Actor(name=name, role="physicist", via="token")) for name in "ABA"]
    first, other, again = (revisions.import_cohort(tool, "Pelvis", sent).id for tool in tools)
    assert first == again != other


@pytest.mark.parametrize("revises", [False, True])
def test_a_retry_that_overtakes_the_first_try_saves_once(client, service, cohort_id, monkeypatch, revises):
    both_read, assemble = threading.Barrier(2, timeout=60), revisions._assemble

    def in_step(*arguments):
        both_read.wait()
        return assemble(*arguments)

    monkeypatch.setattr(revisions, "_assemble", in_step)
    path = f"/cohorts/{cohort_id}/files" if revises else "/cohorts"
    with ThreadPoolExecutor(2) as pool:
        one, two = pool.map(lambda _: send(client, "a", path, seed=1), range(2))
    assert (one.status_code, two.status_code, one.json()) == (201, 201, two.json())
    assert sum(each["revision"] for each in client.get("/cohorts").json()) == 2
    assert len(list(service.settings.store.glob("cohorts/*"))) == 4
