import secrets

import pytest

from isorisk.service.cohorts import revisions
from tests.api.client import upload
from tests.databases import sqlite_only
from tests.service import synthetic


@sqlite_only
@pytest.mark.parametrize("before", ["arriving", "take_in", "assemble", "add_cohort", "afterwards"])
def test_an_upload_is_saved_exactly_when_its_cancel_came_too_late(client, service, monkeypatch, before):
    token, answers = secrets.token_hex(), []

    def cancel():
        answers.append(client.post(f"/cohorts/upload/progress/{token}/cancel").json()["cancelled"])

    if step := getattr(revisions, before, None):
        monkeypatch.setattr(revisions, before, lambda *args, **named: cancel() or step(*args, **named))
    if before == "arriving":
        cancel()
    reply = upload(client, {"cohort.csv": synthetic.table()}, progress_token=token)
    if before == "afterwards":
        cancel()
    in_time = before not in ("add_cohort", "afterwards")
    assert answers == [in_time]
    assert (reply.status_code, reply.json().get("code")) == (
        (409, "upload_cancelled") if in_time else (201, None)
    )
    assert bool(client.get("/cohorts").json()) == any(service.store.folder.rglob("*.npz")) == (not in_time)
    monkeypatch.undo()
    upload(client, {"cohort.csv": synthetic.table()}, progress_token=token).raise_for_status()
