"""The review and the revisions, over REST."""

import json

import pytest

from isorisk.service.cohorts import revisions
from tests.api.client import detail, fitted, upload, wait_for
from tests.service import synthetic

CURVE = [(0, 100), (30, 50), (60, 0)]
TABLE = b"ID,Toxicity,Fractions\nP1,1,30\nP2,0,20\nP3,0,30\n"


def export(patient, structure="Bladder", plan="Pelvis", curve=CURVE):
    return synthetic.plan_export({structure: curve}, patient).replace(b"Pelvis", plan.encode())


def send(client, cohort_id, files, **fields):
    return client.post(
        f"/cohorts/{cohort_id}/files", data=fields, files=[("files", f) for f in files.items()]
    )


def choose(client, cohort_id, revision=None, **choices):
    return client.put(f"/cohorts/{cohort_id}/choices", json={"choices": choices, "revision": revision})


def review(client, cohort_id, **query):
    return client.get(f"/cohorts/{cohort_id}/review", params=query).raise_for_status().json()


def state(client, model_id):
    model = client.get(f"/models/{model_id}").json()
    return model["cohort_revision"], model["out_of_date"]


@pytest.fixture
def two_plans():
    boost = export("P1", plan="Boost", curve=[(0, 100), (10, 50), (20, 0)])
    return {"a.txt": export("P1"), "b.txt": boost, "c.txt": export("P2", "BLADDER"), "t.csv": TABLE}


def test_a_choice_is_asked_for_and_can_come_with_the_upload(client, two_plans):
    message = detail(upload(client, two_plans), 422)
    assert all(part in message for part in ("plan:P1", "'Boost'", "b.txt", "review=true"))
    assert client.get("/cohorts").json() == []
    response = upload(client, two_plans, choices=json.dumps({"answers": {"plan:P1": "Boost"}}))
    assert (response.status_code, response.json()["patients"]) == (201, 2)


def test_an_upload_under_review_is_not_fitted_until_it_is_settled(client, two_plans, service):
    files = two_plans | {"d.txt": export("P9"), "junk.bin": b"\0\1"}
    cohort = upload(client, files, review="true").json()
    assert (cohort["ready"], cohort["open_questions"], cohort["file_names"]["2"]) == (False, 1, "b.txt")
    found = review(client, cohort["id"])
    assert [bool(file["error"]) for file in found["files"]] == [False] * 5 + [True]
    assert (found["patients_without_outcome"], found["outcomes_without_patient"]) == (["P9"], ["P3"])
    assert found["organs"][0]["structures"] == {"Bladder": 3, "BLADDER": 1}
    request = {"cohort_id": cohort["id"], "organ": "Bladder", "outcome": "Toxicity"}
    assert "review" in detail(client.post("/models", json=request), 422)

    settled = choose(client, cohort["id"], 1, answers={"plan:P1": "Boost"}, patient_ids={"P9": "P3"}).json()
    assert (settled["ready"], settled["revision"], settled["patients"]) == (True, 2, 3)
    means = service.store.cohorts.load(cohort["id"]).organs["Bladder"].mean_gy
    assert means == pytest.approx([10, 30, 30])
    assert review(client, cohort["id"], revision=1) == found
    assert "1 to 2" in detail(client.get(f"/cohorts/{cohort['id']}/review?revision=3"), 404)
    assert "revision 2" in detail(choose(client, cohort["id"], 1), 409)
    assert "revision 2" in detail(send(client, cohort["id"], {"t.csv": TABLE}, revision="1"), 409)


def test_an_upload_with_no_usable_patient_can_be_mended(client):
    cohort = upload(client, {"a.txt": export("X1"), "t.csv": TABLE}, review="true").json()
    assert (cohort["ready"], cohort["organs"]) == (False, [])
    assert "X1" in review(client, cohort["id"])["error"]
    assert choose(client, cohort["id"], patient_ids={"X1": "P1"}).json()["ready"]


def test_only_a_revision_that_changes_a_models_data_puts_it_out_of_date(
    client, cohort_id, model_id, fit_request
):
    def effect():
        return client.post(f"/models/{model_id}/effects", json={"constraint": "V40Gy <= 50%"}).json()

    before = effect()
    assert state(client, model_id) == (1, False)
    send(client, cohort_id, {"t.csv": b"ID,Age\nSYNTHETIC-001,99\n"}).raise_for_status()
    assert state(client, model_id) == (2, False)
    choose(client, cohort_id, leave_out=["SYNTHETIC-002"]).raise_for_status()
    assert state(client, model_id) == (2, True)
    assert effect() == before
    again = fitted(client, **fit_request)
    assert (again["summary"]["patients"], again["cohort_revision"], again["out_of_date"]) == (79, 3, False)
    choose(client, cohort_id).raise_for_status()
    assert (state(client, model_id), state(client, again["id"])) == ((4, False), (3, True))
    assert choose(client, cohort_id).json()["revision"] == 4
    history = client.get(f"/cohorts/{cohort_id}/revisions").json()
    assert [each["change"] for each in history] == ["choices", "choices", "files_added", "created"]


def test_a_waiting_fit_keeps_the_revision_that_it_was_asked_on(client, cohort_id, fit_request, held_fit):
    client.post("/models", json=fit_request | {"seed": 1})
    assert held_fit.entered.wait(30)
    waiting = client.post("/models", json=fit_request).json()["id"]
    choose(client, cohort_id, leave_out=["SYNTHETIC-002"]).raise_for_status()
    held_fit.release.set()
    model = wait_for(client, waiting)
    assert (model["error"], model["out_of_date"]) == (None, True)
    assert model["summary"]["patients"] == 80


def test_files_are_added_or_replace_earlier_ones(client):
    cohort_id = upload(client, {"a.txt": export("P1"), "t.csv": TABLE}).json()["id"]
    assert send(client, cohort_id, {"b.txt": export("P2", "Rectum")}).json()["patients"] == 2
    cohort = send(client, cohort_id, {"b.txt": export("P3")}, replace="last").json()
    assert cohort["organs"] == [{"name": "Bladder", "patients": 2, "with_anatomy": 0, "with_prescription": 2}]
    cohort = send(client, cohort_id, {"t.csv": b"ID,Grade\nP1,2\nP3,0\n"}, replace="tables").json()
    assert [variable["name"] for variable in cohort["variables"]] == ["Grade"]
    assert "junk.bin" in detail(send(client, cohort_id, {"junk.bin": b"\0\1"}, replace="all"), 422)
    assert "clinical table" in detail(send(client, cohort_id, {"a.txt": export("P1")}, replace="tables"), 422)
    cohort = send(client, cohort_id, {"a.txt": export("P2"), "t.csv": TABLE}, replace="all").json()
    assert (cohort["revision"], cohort["patients"], len(review(client, cohort_id)["files"])) == (5, 1, 2)


def test_a_dose_correction_does_not_scale_the_corrected_export(client, service):
    wrong = export("P2", curve=[(100 * dose, volume) for dose, volume in CURVE])
    cohort_id = upload(client, {"a.txt": export("P1"), "b.txt": wrong, "t.csv": TABLE}).json()["id"]
    assert choose(client, cohort_id, dose_scale={"P2": 0.01}).json()["patients"] == 2
    send(client, cohort_id, {"b.txt": export("p2")}).raise_for_status()
    assert service.store.cohorts.load(cohort_id).organs["Bladder"].mean_gy == pytest.approx([30, 30])


def test_eqd2_follows_each_patients_fractions(client, service):
    cohort_id = upload(client, {"a.txt": export("P1"), "b.txt": export("P2"), "t.csv": TABLE}).json()["id"]
    eqd2 = {"alpha_beta_gy": {"Bladder": 3}, "fractions_column": "Fractions"}
    assert choose(client, cohort_id, eqd2=eqd2).json()["eqd2_alpha_beta_gy"] == {"Bladder": 3}
    highest = service.store.cohorts.load(cohort_id).organs["Bladder"].max_gy
    assert highest == pytest.approx([60 * (60 / n + 3) / 5 for n in (30, 20)])
    assert "Fx" in detail(choose(client, cohort_id, eqd2=eqd2 | {"fractions_column": "Fx"}), 422)
    assert client.get(f"/cohorts/{cohort_id}").json()["revision"] == 2


def test_options_settle_a_unit(client):
    table = {"c.csv": b"ID,Dose,Volume (%),Toxicity\nP1,0,100,1\nP1,100,50,1\nP1,200,0,1\n"}
    assert "dose_unit" in detail(upload(client, table), 422)
    assert "options.dose_unit" in detail(upload(client, table, options='{"dose_unit": "rad"}'), 422)
    assert upload(client, table, options='{"dose_unit": "cGy"}').status_code == 201


@pytest.mark.parametrize("layout", ["long", "wide"])
def test_a_template_can_be_uploaded_as_it_is(client, layout):
    template = client.get(f"/cohorts/upload/templates/{layout}")
    assert upload(client, {"t.csv": template.content}).json()["organs"] == [
        {"name": "Bladder", "patients": 2, "with_anatomy": 0, "with_prescription": 0}
    ]


def test_progress_is_served_while_the_files_are_read(client, monkeypatch):
    def progress():
        return client.get("/cohorts/upload/progress/abc").json()["progress"]

    seen, assemble = [], revisions.assemble
    monkeypatch.setattr(revisions, "assemble", lambda *given: seen.append(progress()) or assemble(*given))
    upload(client, {"t.csv": synthetic.table()}, progress_token="abc").raise_for_status()
    assert (seen, progress()) == ([pytest.approx(0.9)], None)


def test_no_name_birth_date_or_file_is_stored_and_deleting_removes_every_revision(client, settings):
    def named(content):
        return content.replace(b"SYNTHETIC^777", b"Zzsynth, Qqtest\r\nComment              : Xxremark")

    def stored():
        return b"".join(path.read_bytes() for path in settings.store.rglob("*") if path.is_file()).lower()

    table = (
        b"ID,Name,Date of birth,Toxicity\nP1,Zzsynth Qqtest,1951-03-04,1\nP2,Yysynth Wwtest,1952-05-06,0\n"
    )
    files = {
        "Zzsynth_19510304/plan.txt": named(export("P1", plan="Zzsynth")),
        "Zzsynth boost.txt": named(export("P1", plan="Boost")),
        "Yysynth.txt": b"A letter about Yysynth Wwtest, born 1952-05-06.",
        "t.csv": table,
    }
    cohort_id = upload(client, files, review="true").json()["id"]
    choose(client, cohort_id, prefer_plan="boost").raise_for_status()
    options = json.dumps({"files": {"Yysynth.dvh": {"dose_unit": "Gy"}}})
    send(client, cohort_id, {"Yysynth.dvh": export("P2"), "t.csv": table}, options=options).raise_for_status()
    everything = stored()
    assert b"bladder" in everything
    secrets = [
        "zzsynth",
        "qqtest",
        "yysynth",
        "wwtest",
        "xxremark",
        "1951-03",
        "19510304",
        "1952-05",
        "ratio of",
    ]
    for encoding in ("utf-8", "utf-16-le", "utf-32-le"):
        assert [secret for secret in secrets if secret.encode(encoding) in everything] == []
    assert client.delete(f"/cohorts/{cohort_id}").status_code == 204
    assert not list(settings.store.glob("[cm]*/*"))
    detail(client.get(f"/cohorts/{cohort_id}/revisions"), 404)


def test_a_reading_is_answered_and_changed_without_the_files(client, service):
    def means():
        return service.store.cohorts.load(cohort).organs["Bladder"].mean_gy

    def table(scale):
        lines = [f"{p},Bladder,{scale * dose},{volume}" for p in ("P1", "P2") for dose, volume in CURVE]
        return "\n".join(["ID,Organ,Dose,Volume (%)", *lines]).encode()

    files = {"t.csv": TABLE, "Zzsynth.csv": table(2)}
    assert all(part in detail(upload(client, files), 422) for part in ("Zzsynth.csv", "dose_unit:2", "'cGy'"))
    cohort = upload(client, files, review="true").json()["id"]
    assert "Zzsynth" not in json.dumps(review(client, cohort))
    assert choose(client, cohort, answers={"dose_unit:2": "Gy"}).json()["ready"]
    assert means() == pytest.approx([60, 60])
    chosen = {"answers": {"dose_unit:2": "%"}, "curves": [{"files": [2], "reference_dose_gy": 40}]}
    assert choose(client, cohort, **chosen).json()["revision"] == 3
    assert means() == pytest.approx([24, 24])
    assert "revisable" in detail(choose(client, cohort, curves=[{"files": [1], "dose_unit": "Gy"}]), 422)

    send(client, cohort, {"c.txt": export("P3")}).raise_for_status()
    assert means() == pytest.approx([24, 24, 30])
    # Other files take the numbers that the choices were made for.
    asked = send(client, cohort, files, replace="all", review="true").json()
    assert (asked["open_questions"], review(client, cohort)["choices"]["curves"]) == (1, [])
