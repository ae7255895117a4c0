"""Diagnostics, subgroups and the fit's options over REST, against what Python gives."""

import csv
import io
import json

import pytest

from isorisk.api import examples
from isorisk.assessment.diagnostics.atlas import Atlas
from isorisk.assessment.diagnostics.ordering import Ordering
from isorisk.assessment.diagnostics.positivity import Positivity
from isorisk.assessment.diagnostics.slice_overlay import Slices
from isorisk.effects.answers import Effect
from isorisk.service.models.cache import MOST_VIEWS
from tests.api.client import detail, fitted, upload
from tests.service import synthetic

LIMIT = "V40Gy <= 200cc"
AMONG = {"subgroup": ["Age >= 55"], "patient": {"Frail": "no"}}


@pytest.fixture
def model(client, service):
    """Censored, on an absolute axis and with both kinds of covariate."""
    cohort_id = upload(client, {"cohort.csv": synthetic.rich_table()}).raise_for_status().json()["id"]
    options = {"covariates": ["Age", "Frail"], "time": "Years", "horizon": 3, "volume_axis": "absolute"}
    request = synthetic.SPEC.model_dump(mode="json") | options
    return service.cache.get(fitted(client, cohort_id=cohort_id, **request)["id"])


def asking(client, model):
    def get(route, **query):
        return client.get(f"/models/{model.id}/{route}", params=query)

    def post(route, **body):
        return client.post(f"/models/{model.id}/{route}", json=body)

    return get, post


def test_rest_gives_the_checks_that_python_gives(client, model):
    get, post = asking(client, model)
    weighting = {"exposure": "beta", "truncate": 0.9}
    weighted = model.effect(LIMIT, **weighting)
    assert weighted.risk_ratio not in [model.effect(LIMIT, **{k: v}).risk_ratio for k, v in weighting.items()]
    for response, expected in [
        (get("atlas"), model.atlas()),
        (get("ordering"), model.ordering()),
        (get("slices", levels=[0.2, 0.4]), model.slices([0.2, 0.4])),
        (post("positivity", constraint=LIMIT, **weighting), model.positivity(LIMIT, **weighting)),
        (post("effects", constraint=LIMIT, **weighting), weighted),
        (post("tilts", dose_gy=40, lower_by=20), model.tilt(40, 20)),
    ]:
        assert response.json() == expected.model_dump(mode="json"), response.url
        assert "SYNTHETIC-" not in response.text
    batch = post("effects/batch", constraints=[LIMIT], **weighting).json()
    assert batch["effects"] == [weighted.model_dump(mode="json")]


def test_every_question_can_be_narrowed(client, model):
    get, post = asking(client, model)
    view, query = model.among(**AMONG), AMONG | {"patient": json.dumps(AMONG["patient"])}
    for response, expected in [
        (get("surface", **query), view.surface()),
        (get("contours", **query), view.contours()),
        (get("benefit-map", **query), view.benefit_map()),
        (get("profile", dose_gy=40, **query), view.profile(40)),
        (post("effects", constraint=LIMIT, **AMONG), view.effect(LIMIT)),
        (post("positivity", constraint=LIMIT, **AMONG), view.positivity(LIMIT)),
        (post("tilts", dose_gy=40, lower_by=20, **AMONG), view.tilt(40, 20)),
        (post("suggestions", min_share=0.3, **AMONG), view.find(min_share=0.3)),
    ]:
        assert response.json() == expected.model_dump(mode="json"), response.url
        assert response.json()["population"] == "Age >= 55 and Frail = no"
    (effect,) = post("effects/batch", constraints=[LIMIT], subgroup="Age >= 55").json()["effects"]
    assert effect == model.among("Age >= 55").effect(LIMIT).model_dump(mode="json")
    age, frail = model.fitted.sample.values.T
    assert get("population", **query).json()["patients"] == ((age >= 55) & (frail == 0)).sum()


def test_what_cannot_be_narrowed_is_refused(client, model):
    get, post = asking(client, model)
    for route in ("curves", "atlas", "ordering", "slices"):
        assert "whole cohort" in detail(get(route, subgroup="Age >= 55"), 422)
    assert "whole cohort" in detail(get("curves", patient='{"Age": 70}'), 422)
    for patient in ("Age=70", "[70]", '{"Age": NaN}', '{"Age": null}'):
        assert "JSON object" in detail(get("surface", patient=patient), 422)
    assert "Fewer than 10" in detail(get("population", subgroup="Age > 99"), 422)
    assert "not a covariate" in detail(post("effects", constraint=LIMIT, patient={"Sex": "F"}), 422)
    assert "truncate" in detail(post("positivity", constraint=LIMIT, truncate=99), 422)
    assert "Ask for less" in detail(post("tilts", dose_gy=40, lower_by=300), 422)


def test_recent_views_are_kept_and_go_with_their_model(client, service, model):
    def view(age):
        return service.cache.among(model.id, [], {"Age": age})

    first, second = view(50), view(51)
    for age in range(52, 52 + MOST_VIEWS):
        assert view(50) is first
        view(age)
    assert view(51) is not second
    client.delete(f"/models/{model.id}")
    detail(client.get(f"/models/{model.id}/surface", params={"patient": '{"Age": 50}'}), 404)


def test_a_comparison_names_the_horizon_and_the_population(client, model):
    pin = {"model_id": model.id, "constraint": LIMIT}
    table = client.post("/comparisons/csv", json={"rows": [pin, pin | AMONG]}).content.decode("utf-8-sig")
    whole, narrowed = csv.DictReader(io.StringIO(table))
    assert (whole["outcome"], whole["constraint"]) == ("Toxicity by Years = 3", LIMIT)
    assert (whole["population"], narrowed["population"]) == ("whole cohort", "Age >= 55 and Frail = no")
    effect = model.among(**AMONG).effect(LIMIT)
    assert float(narrowed["risk_ratio"]) == effect.risk_ratio.estimate
    assert float(narrowed["e_value"]) == effect.e_value.estimate
    refused = client.post("/comparisons", json={"rows": [pin, pin | {"subgroup": "Age > 99"}]})
    assert detail(refused, 422).startswith("Row 2:")


@pytest.mark.parametrize(
    ("result", "example"),
    [
        (Effect, examples.TILT),
        (Positivity, examples.POSITIVITY),
        (Ordering, examples.ORDERING),
        (Atlas, examples.ATLAS),
        (Slices, examples.SLICES),
    ],
)
def test_the_examples_fit_their_schemas(result, example):
    assert result.model_validate(example).model_dump(exclude_unset=True) == example


def test_a_patient_may_come_in_a_header(client, model):
    path, header = f"/models/{model.id}", {"Isorisk-Patient": "%7B%22Age%22%3A70%7D"}
    query = {"patient": '{"Age": 70}'}
    found = client.get(f"{path}/population", headers=header).json()
    assert found == client.get(f"{path}/population", params=query).json()
    assert found["population"] == "Age = 70"
    assert "not in both" in detail(client.get(f"{path}/population", params=query, headers=header), 422)
    assert "whole cohort" in detail(client.get(f"{path}/curves", headers=header), 422)
