"""Splines, modifiers, the marginal model, the absolute axis and views, each against a known truth."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.special import expit

from isorisk import InputError
from isorisk.model import from_record, to_record
from isorisk.simulation.paper import STUDY_2
from isorisk.simulation.synthetic_cohort import ORGAN, OUTCOME
from tests.synthetic import fit_organ, organ_cohort, volumes, with_columns

COHORT = organ_cohort(3000)
V40, FRAIL, AGE = volumes(COHORT)[:, 40], COHORT.clinical.frail.to_numpy(), COHORT.clinical.age.to_numpy()
SIZE_CC = np.random.default_rng(1).uniform(50, 400, 3000)


def with_risk(logit):
    return with_columns(COHORT, **{OUTCOME: 1.0 * (np.random.default_rng(0).random(3000) < expit(logit))})


def with_sizes(cohort, size_cc):
    return replace(cohort, organs={ORGAN: replace(cohort.organs[ORGAN], volume_cc=size_cc)})


def at_40(model, volumes, **patient):
    return model.among(patient=patient).ntcp(40, volumes)[0]


def test_a_spline_follows_a_u_shape_that_a_line_misses():
    cohort = with_risk(-2.5 + 0.8 * AGE**2 + 2 * V40)
    bent, straight = fit_organ(cohort, (), 0, splines=["age"]), fit_organ(cohort, ["age"], 0)
    for age in (-1.5, 0, 1.5):
        truth = expit(-2.5 + 0.8 * age**2 + 0.6)
        assert at_40(bent, 0.3, age=age) == pytest.approx(truth, abs=0.06)
        assert abs(at_40(straight, 0.3, age=age) - truth) > 0.1


@pytest.mark.parametrize("family", ["smooth", "polynomial"])
def test_a_yes_no_modifier_gets_a_surface_per_level(family):
    model = fit_organ(with_risk(-1.5 + 6 * FRAIL * (V40 - 0.25)), ["age"], 0, modifier="frail", family=family)
    assert at_40(model, [0.1, 0.5], frail="no") == pytest.approx(expit(-1.5), abs=0.04)
    assert np.diff(at_40(model, [0.1, 0.5], frail="yes")) > 0.25
    assert model.among("frail = no").effect("V40 <= 20").risk_ratio.estimate > 0.9
    assert model.among("frail").effect("V40 <= 20").risk_ratio.estimate < 0.6


@pytest.mark.parametrize(("sign", "direction"), [(1, "rising"), (-1, "falling")])
def test_a_continuous_modifier_steepens_the_surface(sign, direction):
    x = np.random.default_rng(2).random(3000)
    cohort = with_columns(with_risk(-2 + 7 * x * V40), x=sign * x)
    model = fit_organ(cohort, (), 0, modifier="x", modifier_direction=direction)
    for value in (0.1, 0.9):
        truth = expit(-2 + 7 * value * np.array([0.1, 0.5]))
        assert at_40(model, [0.1, 0.5], x=sign * value) == pytest.approx(truth, abs=0.085)
    assert np.diff([layer.surface for layer in model.fitted.layers], axis=0).min() >= 0


def test_inverse_weighting_removes_confounding_from_a_surface_without_covariates():
    design = STUDY_2["strong"]
    cohort, truth = design.draw(4000, np.random.default_rng(0)), design.true_ntcp(*design.scoring_grid)
    marginal, crude = fit_organ(cohort, design.covariates, 0, marginal=True), fit_organ(cohort, (), 0)
    assert marginal.fitted.beta.size == 0
    errors = [np.nanmean(np.abs(model.ntcp(*design.scoring_grid) - truth)) for model in (marginal, crude)]
    assert errors[0] < 0.04 < 0.09 < errors[1]
    with pytest.raises(InputError, match="narrowed"):
        marginal.among("x1")


def test_an_absolute_axis_answers_in_cc():
    hot_cc = V40 * SIZE_CC
    risk = expit(-2.5 + 0.025 * hot_cc)
    model = fit_organ(with_sizes(with_risk(-2.5 + 0.025 * hot_cc), SIZE_CC), (), 0, volume_axis="absolute")
    effect = model.effect("V40Gy <= 50cc")
    assert (effect.constraint, effect.volume, effect.volume_unit) == ("V40Gy <= 50cc", 50, "cc")
    assert effect.support.patients_meeting == (hot_cc <= 50).sum()
    assert effect.risk_ratio.estimate == pytest.approx(risk[hot_cc <= 50].mean() / risk.mean(), abs=0.06)
    assert model.ntcp(40, 100)[0, 0] == pytest.approx(0.5, abs=0.06)
    assert model.surface().volume[-1] == model.benefit_map().volume[-1] == 400
    assert model.summary().starting_constraint.endswith("cc")
    relative = model.effect("V40Gy <= 30%")
    assert (relative.counts.met_patients, relative.volume) == ((V40 <= 0.3).sum(), None)
    with pytest.raises(InputError, match="3000 have no Organ volume"):
        fit_organ(COHORT, volume_axis="absolute")


@pytest.mark.parametrize(("estimator", "tolerance"), [("surface", 1e-6), ("ensemble", 0.02)])
def test_subgroups_average_back_to_the_cohort(estimator, tolerance):
    model = fit_organ(with_risk(-2 + 3 * V40 + FRAIL), bootstrap=0, estimator=estimator)
    parts = [model.among(f"frail = {answer}").effect("V40 <= 25") for answer in ("no", "yes")]
    mixed = np.average(
        [part.ntcp_constrained.estimate for part in parts], weights=np.bincount(FRAIL.astype(int))
    )
    assert mixed == pytest.approx(model.effect("V40 <= 25").ntcp_constrained.estimate, rel=tolerance)
    assert parts[1].population == "frail = yes"
    assert parts[1].ntcp_constrained.estimate == pytest.approx(
        expit(-1 + 3 * V40[(V40 <= 0.25) & (FRAIL == 1)]).mean(), abs=0.04
    )


@pytest.mark.parametrize(
    ("view", "message"),
    [
        ({"patient": {"age": 40}}, "all that the cohort covers"),
        ({"patient": {"frail": "maybe"}}, "yes or no"),
        ({"patient": {"smoker": "yes"}}, "not a covariate"),
        ({"subgroup": "toxicity"}, "not a condition on this model's covariates"),
        ({"subgroup": ["age > 2.5"]}, "Fewer than 10"),
    ],
)
def test_a_view_the_cohort_cannot_give_is_refused(view, message):
    with pytest.raises(InputError, match=message):
        fit_organ(organ_cohort(), ["frail", "age"], 0, family="linear").among(**view)


@pytest.mark.parametrize(
    "options",
    [
        {"splines": ["age"], "truncate": 0.95},
        {"modifier": "frail", "family": "linear"},
        {"modifier": "age"},
        {"marginal": True, "truncate": 0.99},
        {"marginal": True, "family": "polynomial"},
        {"volume_axis": "absolute", "time": "years", "horizon": 1},
    ],
)
def test_every_option_resamples_is_stored_and_answers_everything(options):
    cohort = with_sizes(
        with_columns(organ_cohort(200), years=np.linspace(0.1, 1.5, 200)[::-1]), SIZE_CC[:200]
    )
    model = fit_organ(cohort, ["frail", "age"], bootstrap=6, **options)
    meta, arrays = to_record(model)
    reread = from_record(json.loads(json.dumps(meta)), arrays)
    constraint = model.summary().starting_constraint
    assert reread.effect(constraint) == model.effect(constraint)
    view = reread if options.get("marginal") else reread.among(patient={"age": 0.5, "frail": False})
    supported = [each for each in view.profile(40).effects if each.verdict != "unsupported"]
    ratio, surface = supported[0].model_based, view.surface()
    assert ratio.lower < ratio.upper
    assert surface.lower[40][20] < surface.upper[40][20] < surface.ntcp[40][20] + 0.5
    assert view.slices().levels
    assert view.find().constraints_searched > 0
