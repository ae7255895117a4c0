import errno
import json
import logging
import os

import pytest
from typer.testing import CliRunner

import isorisk
from isorisk.cli import app
from isorisk.scorecards.plan_reading import named_files
from isorisk.scorecards.request import ScorecardRequest
from isorisk.service.access.actors import Actor
from isorisk.service.cohorts.cohort_catalogue import add_cohort
from isorisk.service.models.model_catalogue import request_model
from isorisk.service.patients.stored_scorecard import score_plans
from isorisk.simulation.demo_plans import DEMO_PROTOCOL
from isorisk.store.audit import Audit
from isorisk.store.tables import audit
from tests.api.client import detail
from tests.databases import sqlite_only
from tests.scorecards.courses import table
from tests.service import synthetic

pytestmark = sqlite_only


def add_model(service, cohort, **spec):
    model_id = request_model(
        service, add_cohort(service, "name", cohort).id, synthetic.SPEC.model_copy(update=spec)
    ).id
    service.jobs.fit(model_id)
    return model_id


def run(*arguments):
    result = CliRunner().invoke(app, list(map(str, arguments)))
    assert result.exit_code == 0, result.output
    return result.stdout


@pytest.fixture
def plans(tmp_path):
    run("demo-files", tmp_path / "demo")
    return sorted(map(str, (tmp_path / "demo" / "plans").iterdir()))


def test_rest_the_command_and_python_give_the_same_and_keep_nothing(
    service, request, plans, tmp_path, caplog
):
    model_id = add_model(service, synthetic.cohort(), covariates=("Age",), estimator="ensemble")
    client, store = request.getfixturevalue("client"), ("--store", service.store.folder)
    (tmp_path / "protocol.txt").write_text(DEMO_PROTOCOL)
    protocol_id = run("protocol", "import", tmp_path / "protocol.txt", *store).split()[2].rstrip(",")
    run("protocol", "approve", protocol_id, 1, *store)
    assert run("protocol", "export", protocol_id, *store) == run(
        "protocol", "convert", tmp_path / "protocol.txt"
    )
    files = {"files": ("plans.zip", client.get("/scorecards/demo-plans").content)}
    with caplog.at_level(logging.DEBUG):
        asked = {"protocol_id": protocol_id, "patient": {"Age": 71.375}}
        reply = client.post(
            "/scorecards", files=files, data={"request": json.dumps(asked)}
        ).raise_for_status()
    command = ("scorecard", *plans, "--protocol", protocol_id, "--patient", "Age=71.375", *store)
    own = isorisk.scorecard(plans, [service.cache.get(model_id)], DEMO_PROTOCOL, patient={"Age": 71.375})
    card = reply.json()
    card["organs"][1]["risks"][0]["draft"] = False
    # A published model stands beside a draft, and not beside a model that Python was given.
    assert card["organs"][1]["risks"].pop()["model_id"] == "bladder_burman_1991"
    assert card["organs"] == json.loads(own.model_dump_json())["organs"]
    assert json.loads(run(*command, "--json"))["organs"] == reply.json()["organs"]
    assert f"{100 * own.organs[1].risks[0].plans[0].ntcp.estimate:.1f}% (" in run(*command)
    assert (card["protocol"]["approval"]["state"], card["models"][0]["approval"]["state"]) == (
        "approved",
        "draft",
    )
    log = client.get("/audit")
    published = ["bladder_burman_1991", "femoral_head_burman_1991", "rectum_michalski_2010"]
    published.append("small_intestine_burman_1991")
    assert log.json()[0]["details"] == {
        "plans": 2,
        "models": [model_id],
        "published": published,
        "version": 1,
    }
    for text in (reply.text, log.text, caplog.text):
        assert "71.375" not in text
        assert "SYNTHETIC-DEMO" not in text
    constraints = client.get(f"/protocols/{protocol_id}/constraints/{model_id}").json()["text"]
    assert client.post(f"/models/{model_id}/effects", json={"constraint": constraints}).status_code == 200
    both = json.dumps({"protocol_id": protocol_id, "protocol_text": DEMO_PROTOCOL})
    assert "not both" in detail(client.post("/scorecards", files=files, data={"request": both}), 422)


def test_which_model_is_current(service, plans):
    def used(role="physicist", **asked):
        acting = service.acting_for(Actor(role, role, "token"))
        card = score_plans(acting, named_files(plans), ScorecardRequest(**asked, published={"ids": []}))
        return [(row.model_id, row.draft, row.synthetic) for organ in card.organs for row in organ.risks]

    made_up = add_model(service, isorisk.demo_cohort(), organ="Rectum", outcome="Rectal bleeding")
    assert (used(), used("planner")) == ([(made_up, True, True)], [])
    service.store.approvals.approve(made_up, "test", replace=False)
    older, newer = (add_model(service, synthetic.cohort(), seed=seed) for seed in (0, 1))
    assert (used(), used("planner")) == ([(newer, True, False)], [(made_up, False, True)])
    service.store.approvals.approve(older, "test", replace=False)
    assert used() == used("planner") == [(older, False, False)]
    assert used(model_ids=[newer]) == [(newer, True, False)]
    with pytest.raises(RuntimeError, match="draft"):
        used("planner", model_ids=[newer])
    service.store.approvals.retire(older, "test")
    assert used() == [(newer, True, False)]


def post_plan(client, tops_gy, **asked):
    files = {"files": ("plan.csv", table(tops_gy))}
    return (
        client.post("/scorecards", files=files, data={"request": json.dumps(asked)}).raise_for_status().json()
    )


def rows_of(card):
    return {row["model_id"]: row for organ in card["organs"] for row in organ["risks"]}


def test_a_broken_model_or_a_full_disk_leaves_the_rest_of_the_card(service, request, monkeypatch):
    model_id = add_model(service, synthetic.cohort())
    service.store.approvals.approve(model_id, "test", replace=False)
    client = request.getfixturevalue("client")
    for file in (service.store.folder / "models").iterdir():
        file.unlink()
    client.app.state.service.cache.clear()

    def full(*arguments, **details):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Audit, "add", full)
    card = post_plan(client, {"Bladder": 60, "Rectum": 70}, fractions=35)
    assert "missing" in rows_of(card)[model_id]["plans"][0]["reason"]["text"]
    assert rows_of(card)["rectum_michalski_2010"]["plans"][0]["ntcp"]["estimate"] > 0
    assert card["notices"][-1]["code"] == "disk_full"


def test_the_demos_models_stay_off_a_real_plans_card_unless_chosen(service, request):
    made_up = add_model(
        service, isorisk.demo_cohort(), organ="Rectum", outcome="Rectal bleeding", covariates=("Age",)
    )
    client = request.getfixturevalue("client")
    card = post_plan(client, {"Rectum": 70}, fractions=35)
    assert (card["synthetic"], card["complete"], list(rows_of(card))) == (
        False,
        True,
        ["rectum_michalski_2010"],
    )
    assert card["passed_over"][0]["id"] == made_up
    assert post_plan(client, {"Rectum": 70}, fractions=35, prefer=[made_up])["synthetic"]


def test_a_card_without_models_says_who_can_enable_some(client):
    for each in ("rectum_michalski_2010", "rectum_burman_1991"):
        client.post(f"/published-models/{each}/disable")
    assert "a physicist can enable them" in post_plan(client, {"Rectum": 70})["summary"]["text"]


def test_the_departments_names_hold_for_scorecards_and_uploads(client):
    assert not rows_of(post_plan(client, {"Enddarm 2": 70}))
    client.put("/structure-names", json={"organs": {"enddarm_2": "Rectum"}}).raise_for_status()
    card = post_plan(client, {"Enddarm 2": 70})
    assert "drawn as Enddarm 2" in card["plans"][0]["structures"][0]["warnings"][-1]
    assert list(rows_of(card)) == ["rectum_michalski_2010"]
    files = [
        ("files", (f"P{k}.csv", table({name: 60 + k}))) for k, name in enumerate(["RECTUM", "Enddarm 2"])
    ]
    files.append(("files", ("outcomes.csv", "ID,Toxicity\nP0,1\nP1,0\n")))
    cohort = client.post("/cohorts", files=files, data={"name": "Two"}).raise_for_status().json()
    assert [(each["name"], each["patients"]) for each in cohort["organs"]] == [("RECTUM", 2)]
    assert "another organ" in detail(
        client.put("/structure-names", json={"organs": {"Bladder": "Rectum"}}), 422
    )


def test_two_approved_protocols_cannot_share_a_name(client):
    made = [
        client.post("/protocols", json={"name": name, "text": "Rectum: Dmean < 30Gy"}).json()
        for name in ("Pelvis", "PELVIS")
    ]
    replies = [client.post(f"/protocols/{each['id']}/versions/1/approve") for each in made]
    assert (replies[0].status_code, replies[1].json()["code"]) == (200, "name_taken")


def test_a_store_that_cannot_be_written_to_is_verified_and_backed_up(service, tmp_path, monkeypatch):
    add_model(service, synthetic.cohort())
    folder, logged = service.store.folder, len(service.store.database.rows(audit.select()))
    monkeypatch.setattr("os.access", lambda path, mode: mode != os.W_OK)
    assert "Every stored file matches" in run("verify", "--store", folder)
    assert "1 model(s)" in run("backup", tmp_path / "copy.zip", "--store", folder)
    assert len(service.store.database.rows(audit.select())) == logged
