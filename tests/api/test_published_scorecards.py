import json
import math

import numpy as np
import pytest
from scipy.stats import norm

import isorisk
from tests.databases import sqlite_only
from tests.service import synthetic

pytestmark = sqlite_only

HEAD_AND_NECK = {"Parotid L": 25, "Parotid R": 16, "SMG_L": 60, "SMG_R": 40, "Cavity_Oral": 40}
HEAD_AND_NECK |= {"Musc_Constrict_S": 55, "Musc_Constrict_M": 50, "Lowest one": 35}
PATIENT = {"baseline xerostomia": "a little", "baseline dysphagia": "grade 0-1", "tumour site": "pharynx"}


def export(doses, scale=1.0):
    """Each structure has nearly one dose throughout."""
    steps = {name: [(0, 100), (scale * gy - 0.01, 100), (scale * gy + 0.01, 0)] for name, gy in doses.items()}
    return synthetic.plan_export(steps)


def score(client, *exports, **request):
    files = [("files", (f"{k}.txt", each)) for k, each in enumerate(exports)]
    reply = client.post("/scorecards", files=files, data={"request": json.dumps(request)})
    assert reply.status_code == 200, reply.text
    card = reply.json()
    return card, {row["model_id"]: row for organ in card["organs"] for row in organ["risks"]}


@pytest.mark.public_data
def test_an_empty_store_gives_risks_for_a_real_export(client, public_data):
    path = public_data / "exports/eclipse/prostate_reldose.dvh.txt"
    card, rows = score(client, path.read_bytes())
    assert [(need["field"], need["status"]) for need in card["needs"]] == [("fractions", "missing")]
    assert [flag["code"] for flag in rows["rectum_michalski_2010"]["plans"][0]["flags"]] == [
        "fractions_unknown"
    ]
    card, rows = score(client, path.read_bytes(), fractions=39, published={"site": "prostate"})
    assert {name.partition(":")[0] for name in rows} == {
        "rectum_michalski_2010",
        "bladder_burman_1991",
        "femoral_head_burman_1991",
    }
    curve = next(each for each in isorisk.read_dvhs(path) if each.structure == "Rectum")
    dose = (curve.dose_gy[1:] + curve.dose_gy[:-1]) / 2
    geud = (-np.diff(curve.volume) @ (dose * (dose / 39 + 3) / 5) ** (1 / 0.09)) ** 0.09
    (cell,) = rows["rectum_michalski_2010"]["plans"]
    expected = pytest.approx(norm.cdf(geud, 76.9, 0.13 * 76.9), rel=1e-3)
    assert cell["ntcp"] == {"estimate": expected, "lower": None, "upper": None}
    assert (cell["conversion"]["applied"], cell["flags"], card["complete"]) == (True, [], True)
    assert "not validated here" in card["summary"]["text"]
    in_python = isorisk.scorecard(path, fractions=39, published={"site": "prostate"})
    assert in_python.model_dump(mode="json")["organs"] == card["organs"]


def test_an_approved_local_model_takes_its_organ_and_a_disabled_one_gives_way(client, model_id):
    plan = export({"Bladder": 40, "Rectum": 60})
    assert set(score(client, plan)[1]) == {model_id, "bladder_burman_1991", "rectum_michalski_2010"}
    client.post(f"/models/{model_id}/approve", json={"reason": "A test."}).raise_for_status()
    client.post("/published-models/rectum_michalski_2010/disable").raise_for_status()
    assert set(score(client, plan)[1]) == {model_id, "rectum_burman_1991"}


def test_an_updated_model_is_used_once_enabled(client, cohort_id):
    request = {"cohort_id": cohort_id, "outcome": "Toxicity"}
    saved = client.post("/published-models/bladder_burman_1991/updates", json=request).json()
    assert set(score(client, export({"Bladder": 40}))[1]) == {"bladder_burman_1991"}
    client.post(f"/published-models/{saved['id']}/enable").raise_for_status()
    (row,) = score(client, export({"Bladder": saved["formula"]["td50_gy"]}), fractions=25)[1].values()
    assert (row["published"]["standing"], row["warnings"]) == ("local", [])
    assert row["plans"][0]["ntcp"]["estimate"] == pytest.approx(0.5, abs=1e-3)


def test_a_wall_and_a_stereotactic_plan_get_a_reason_and_no_risk(client):
    _, rows = score(
        client,
        export({"Rectal wall": 60, "Lung_L": 30, "Lung_R": 2}),
        fractions=5,
        prefer=["lung_marks_2010"],
    )
    reasons = {name: (row["plans"][0]["reason"] or {}).get("code") for name, row in rows.items()}
    assert (reasons["rectum_michalski_2010"], reasons["lung_marks_2010"]) == (
        "wall_for_solid",
        "outside_fractionation",
    )
    assert all(row["plans"][0]["ntcp"]["estimate"] is None for row in rows.values())


def test_head_and_neck_gets_the_dutch_comparison(client):
    plans = export(HEAD_AND_NECK, 0.5), export(HEAD_AND_NECK)
    card, rows = score(client, *plans, fractions=35)
    assert (card["protons"], set(PATIENT) <= {need["name"] for need in card["needs"]}) == (None, True)
    assert rows["nipp_dysphagia_g2_primary"]["plans"][0]["reason"]["fields"]["organ"] == "PCM inferior"
    answers = {"fractions": 35, "patient": PATIENT, "structures": {"PCM inferior": "Lowest one"}}
    card, rows = score(client, *plans, **answers, published={"proton_plan": "A"})
    photon, proton = (
        1 / (1 + math.exp(2.2951 - 0.495 - 0.0996 * 9 * math.sqrt(scale) - 0.0182 * 50 * scale))
        for scale in (1, 0.5)
    )
    assert card["protons"]["endpoints"][0]["gain"]["difference"] == pytest.approx(photon - proton, abs=1e-4)
    assert (card["protons"]["verdict"], card["summary"]["safer"], len(rows)) == ("protons", "A", 6)
    card, rows = score(
        client, plans[1], **answers, published={"postoperative": True, "removed": ["Parotid_L"]}
    )
    assert card["protons"]["verdict"] == "plan_protons"
    assert rows["nipp_xerostomia_g2_postop"]["plans"][0]["flags"][0]["code"] == "organ_removed"


def test_quantec_gives_protocols_that_can_be_saved(client):
    offered = client.get("/quantec/protocols").json()
    for each in offered:
        client.post("/protocols", json=each["protocol"]).raise_for_status()
    thorax = next(each for each in offered if "thorax" in each["protocol"]["name"])
    pairs = zip(thorax["protocol"]["goals"], thorax["sources"], strict=True)
    assert {
        (goal["metric"], goal["limit"], row["rate"]) for goal, row in pairs if goal["structure"] == "Lungs"
    } == {
        ("V", 30, "under 20%"),
        ("Dmean", 20, "20%"),
    }
