import csv
import io

import pytest

from isorisk.fitting import prepare, run
from isorisk.importing.reading import read_cohort
from tests.api.client import detail, fitted, upload
from tests.service import synthetic


def test_rest_gives_exactly_what_python_gives(client, model_id, tmp_path):
    (tmp_path / "cohort.csv").write_bytes(synthetic.table())
    model = run(prepare(read_cohort([tmp_path / "cohort.csv"]), synthetic.SPEC))
    base = f"/models/{model_id}"
    for response, expected in [
        (client.post(f"{base}/effects", json={"constraint": "v40<30"}), model.effect("V40Gy <= 30%")),
        (client.get(f"{base}/surface"), model.surface()),
        (client.get(f"{base}/contours"), model.contours()),
        (client.get(f"{base}/contours?levels=0.3&levels=0.5"), model.contours([0.3, 0.5])),
        (client.get(f"{base}/profile?dose_gy=40"), model.profile(40)),
        (client.get(f"{base}/benefit-map"), model.benefit_map()),
        (client.get(f"{base}/curves"), model.curves()),
        (client.post(f"{base}/suggestions", json={"min_share": 0.3, "count": 2}), model.find(None, 0.3, 2)),
        (client.post(f"{base}/suggestions", json={"target_ntcp": 0.3}), model.find(target_ntcp=0.3)),
    ]:
        assert response.json() == expected.model_dump(mode="json"), response.url
        assert "SYNTHETIC-" not in response.text
    texts = ["V40Gy <= 30%", "D50% < 35 Gy"]
    batch = client.post(f"{base}/effects/batch", json={"constraints": texts}).json()
    assert batch == model.effects(texts).model_dump(mode="json")
    assert batch["effects"] == [model.effect(text).model_dump(mode="json") for text in texts]


def test_bad_questions_name_their_fault(client, model_id):
    base = f"/models/{model_id}"
    assert "V40Gy <= 30%" in detail(client.post(f"{base}/effects", json={"constraint": "low"}), 422)
    batch = client.post(f"{base}/effects/batch", json={"constraints": ["V40<30", "low"]})
    assert detail(batch, 422).startswith("Item 2:")
    assert "500" in detail(client.post(f"{base}/effects/batch", json={"constraints": ["V40<30"] * 501}), 422)
    assert "levels" in detail(client.get(f"{base}/contours?levels=20"), 422)
    assert "dose_gy" in detail(client.get(f"{base}/profile?dose_gy=nan"), 422)
    assert "target_ntcp" in detail(client.post(f"{base}/suggestions", json={"target_ntcp": 10}), 422)
    detail(
        client.post(
            f"{base}/effects",
            content=b'{"constraint": "\\ud800"}',
            headers={"content-type": "application/json"},
        ),
        422,
    )
    detail(client.post("/models/gone/effects", json={"constraint": "V40<30"}), 404)


def test_a_comparison_spans_models_and_its_csv_holds_the_same_numbers(client, model_id, fit_request):
    other = upload(client, {"other.csv": synthetic.table(1, "Rectum")}, name="=1+1").json()["id"]
    other_id = fitted(client, **fit_request | {"cohort_id": other, "organ": "Rectum"})["id"]
    pins = {"rows": [{"model_id": each, "constraint": "V40<30"} for each in (model_id, other_id)]}
    rows = client.post("/comparisons", json=pins).json()["rows"]
    assert [(row["organ"], row["cohort_name"]) for row in rows] == [
        ("Bladder", "Synthetic test cohort"),
        ("Rectum", "=1+1"),
    ]
    effect = client.post(f"/models/{other_id}/effects", json={"constraint": "V40<30"}).json()
    assert rows[1]["effect"] == effect

    response = client.post("/comparisons/csv", json=pins)
    assert response.headers["content-type"] == "text/csv; charset=utf-8"
    _, line = csv.DictReader(io.StringIO(response.content.decode("utf-8-sig")))
    assert (line["cohort"], line["constraint"], line["verdict"]) == (
        "'=1+1",
        "V40Gy <= 30%",
        effect["verdict"],
    )
    for name in ("ntcp_observed", "ntcp_constrained", "risk_ratio", "risk_difference"):
        numbers = [float(line[name + end]) for end in ("", "_lower", "_upper")]
        assert numbers == [effect[name][key] for key in ("estimate", "lower", "upper")]


@pytest.mark.public_data
def test_the_mandible_cohort_from_upload_to_effect(client, public_data):
    content = (public_data / "cohorts/mandible/mandible.csv").read_bytes()
    cohort = upload(client, {"mandible.csv": content}, organ="Mandible").json()
    request = {"organ": "Mandible", "outcome": "ORN_binary", "covariates": ["Dental_extraction"]}
    model = fitted(client, cohort_id=cohort["id"], **request, bootstrap=100)
    effect = client.post(f"/models/{model['id']}/effects", json={"constraint": "V50Gy <= 30%"}).json()
    assert 0.27 < effect["risk_ratio"]["estimate"] < 0.45
    assert effect["verdict"] == "benefit"


def test_a_saved_protocol_keeps_what_the_model_promised_while_its_goals_stand(client, model_id):
    found = client.post(f"/models/{model_id}/suggestions", json={"most_limits": 2, "by": "replanning"}).json()
    effect = (found["suggestions"] or [found["nearest"]])[0]["effect"]
    organ = client.get(f"/models/{model_id}").json()["organ"]
    text = "".join(f"{organ}: {each['objective']}\n" for each in effect["limits"])
    content = {"name": "Designed", "text": text, "evidence": {"model_id": model_id}}
    saved = client.post("/protocols", json=content).raise_for_status().json()
    evidence = saved["evidence"]
    assert (evidence["model_id"], evidence["past_plans"]["ntcp"]) == (model_id, effect["ntcp_constrained"])
    for field in ("ntcp", "risk_ratio", "share_meeting"):
        assert evidence["replanning"][field] == effect["replanned"][field]

    def next_version(lines):
        return client.post(f"/protocols/{saved['id']}/versions", json={"text": lines}).json()["evidence"]

    assert next_version(text + "PTV: D95% >= 57Gy") == evidence
    assert next_version(f"{organ}: V33Gy <= 33%") is None
    assert client.get(f"/protocols/{saved['id']}?version=1").json()["evidence"] == evidence
    refused = client.post("/protocols", json=content | {"text": "PTV: D95% >= 57Gy"})
    assert refused.json()["code"] == "no_evidence"
