"""Other hospital tools: curves as JSON, and many patients in one request."""

import csv
import io
import json

import pytest
from typer.testing import CliRunner

from isorisk.cli import app
from isorisk.service.context import open_store
from isorisk.service.settings import Settings
from isorisk.simulation.demo_dicom import demo_patient_zip
from tests.api.client import detail
from tests.service.synthetic import plan_export

GOAL = "Bladder: V40Gy <= 30%"


def curve(top_gy):
    return [(dose / 4, max(100 - 25 * dose / top_gy, 0)) for dose in range(4 * top_gy + 1)]


def as_json(top_gy, field="volume_percent", scale=1):
    dose_gy, percent = zip(*curve(top_gy), strict=True)
    curves = [{"structure": "Bladder", "dose_gy": dose_gy, field: [scale * each for each in percent]}]
    return [{"name": "Pelvis", "fractions": 20, "curves": curves}]


def test_curves_as_json_give_what_their_export_gives_on_every_route(client, model_id):
    export = [("files", ("plan.txt", plan_export({"Bladder": curve(50)})))]
    covariates = dict.fromkeys(client.get(f"/models/{model_id}").json()["covariates"], 1)
    routes = {
        "/scorecards": (
            {"protocol_text": GOAL},
            lambda got: got["organs"][0]["goals"][0]["plans"][0]["value"],
        ),
        "/plans/check": ({"rows": [{"model_id": model_id}]}, lambda got: got["structures"][0]["mean_gy"]),
        f"/models/{model_id}/whole-plan/ntcp": (
            {"patient": covariates | dict.fromkeys(covariates.keys() & {"Age"}, 65)},
            lambda got: got["comparison"]["plans"][0]["ntcp"]["functional"]["estimate"],
        ),
    }
    for path, (request, figure) in routes.items():
        expected = figure(client.post(path, data={"request": json.dumps(request)}, files=export).json())
        for units in (("volume_percent", 1), ("volume_fraction", 0.01), ("volume_cc", 2.1)):
            reply = client.post(path, json={"plans": as_json(50, *units), "request": request})
            assert figure(reply.raise_for_status().json()) == pytest.approx(expected, rel=1e-3)
    assert client.post("/scorecards", json={"plans": as_json(50)}).json()["plans"][0]["fractions"] == 20
    (short,) = as_json(50)
    short["curves"][0]["dose_gy"] = [0, 1]
    assert "a volume for each dose" in detail(client.post("/scorecards", json={"plans": [short]}), 422)


def test_many_patients_get_a_row_each_and_one_at_fault_stops_no_other(client):
    files = {
        "a.txt": plan_export({"Bladder": curve(50)}, "P1"),
        "b.json": json.dumps({"patient_id": "=P2", "plans": as_json(70)}).encode(),
        "broken.txt": b"",
        "dicom.zip": demo_patient_zip(1),
        "table.csv": b"Patient ID,Fractions\nP1,25\nP9,30\n",
    }
    request = {"protocol_text": GOAL, "published": {"ids": ["bladder_cheung_2007"]}}
    form = {"data": {"request": json.dumps(request)}, "files": [("files", each) for each in files.items()]}
    rows = client.post("/scorecards/batch", **form).raise_for_status().json()["rows"]
    by_patient = {row["patient"]: row for row in rows}
    assert [by_patient[each]["goals"][GOAL] for each in ("P1", "=P2")] == ["pass", "fail"]
    assert "broken.txt" in by_patient[""]["error"]["text"]
    assert [row["error"] for row in rows if row["patient"].startswith("SYNTHETIC")] == [None, None]
    form = {"data": {"request": json.dumps(request | {"fractions": 25})}, "files": form["files"][:1]}
    alone = client.post("/scorecards", **form).json()["organs"][0]["risks"][0]["plans"][0]["ntcp"]
    assert alone["estimate"] > 0
    assert list(by_patient["P1"]["risks"].values()) == [alone]


def test_the_command_line_prints_the_rows_as_csv_that_a_spreadsheet_cannot_run(tmp_path):
    open_store(Settings(store=tmp_path / "store")).close()
    (tmp_path / "b.json").write_text(json.dumps({"patient_id": "=P2", "plans": as_json(70)}))
    printed = CliRunner().invoke(
        app, ["score-patients", str(tmp_path / "b.json"), "--store", str(tmp_path / "store")]
    )
    (row,) = csv.DictReader(io.StringIO(printed.stdout.lstrip("\ufeff")))
    assert (row["patient"], row["plan"], row["error"]) == ("'=P2", "A: Pelvis", "")
