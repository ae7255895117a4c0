"""Codes and fields, as a program receives them."""

import pytest

from tests.api.client import upload
from tests.readers.synthetic import CLINICAL, csv, eclipse

DOUBTFUL = "ID;Dose (cGy);Volume (%)\nP1;0;100\nP1;1,000;50\nP1;2,000;0\n"
UNLABELLED = "ID,Dose,Volume (%),Grade\nP1,0,100,1\nP1,20,50,1\nP1,40,10,1\n"


def test_a_refusal_has_the_code_and_the_options_of_the_reader(client):
    problem = upload(client, {"a.csv": DOUBTFUL}).json()
    assert (problem["code"], problem["fields"]) == ("not_a_number", {"options": ["decimal_mark"]})
    assert problem["detail"].endswith("Set decimal_mark.")


def test_an_open_question_is_named(client):
    files = {
        f"{plan}.txt": eclipse("P1", {"Bladder": top}, plan=plan) for plan, top in (("A", 60), ("B", 15))
    }
    problem = upload(client, files | {"t.csv": csv(CLINICAL)})
    assert (problem.json()["code"], problem.json()["fields"]) == ("undecided", {"question": "plan:P1"})


@pytest.mark.parametrize(
    ("method", "path", "code"),
    [
        ("GET", "/models/none", "not_found"),
        ("GET", "/nothing", "no_such_route"),
        ("PUT", "/models", "wrong_method"),
        ("POST", "/models", "invalid_request"),
        ("POST", "/cohorts", "not_multipart"),
    ],
)
def test_every_kind_of_problem_has_a_code(client, method, path, code):
    assert client.request(method, path).json()["code"] == code


def test_warnings_keep_their_codes_through_storage_and_a_revision(client):
    first = upload(client, {"a.csv": UNLABELLED}).json()
    path = f"/cohorts/{first['id']}"
    second = client.put(f"{path}/choices", json={"choices": {"prefer_plan": "sum"}}).json()
    assert second["revision"] == 2
    assert second["notices"] == first["notices"]
    assert [notice["text"] for notice in second["notices"]] == second["warnings"]
    findings = {each["code"]: each for each in client.get(f"{path}/review").json()["findings"]}
    assert findings.keys() == {"cut_short", "unit_assumed", "organ_assumed"}
    assert findings["unit_assumed"]["fields"] == {"options": ["dose_unit"], "files": [1]}
    assert "P1 (40 Gy, 10%)" in findings["cut_short"]["message"]
