"""One engine: every view of an ensemble model gives the same number, and it is near the truth."""

from dataclasses import replace

import numpy as np
import pytest

import isorisk
from isorisk.formats.archive import pack, unpack
from isorisk.model import from_record, to_record
from isorisk.simulation.organs import OrganDesign
from isorisk.simulation.synthetic_cohort import ORGAN, OUTCOME
from tests.synthetic import fit_organ, organ_cohort, volumes, with_columns

DESIGN = OrganDesign("threshold", 0.3, age_confounds=True)
SIZE_CC = np.random.default_rng(0).uniform(100, 300, 500)
PLAIN = DESIGN.draw(500, np.random.default_rng(1))
COHORT = replace(PLAIN, organs={ORGAN: replace(PLAIN.organs[ORGAN], volume_cc=SIZE_CC)})


@pytest.fixture(scope="module")
def model():
    return fit_organ(COHORT, DESIGN.covariates, 20)


def test_the_same_question_gets_the_same_number_everywhere(model):
    effect, whole = model.effect("V40Gy <= 30%"), isorisk.whole_plan(model)
    assert effect.estimator == model.spec.estimator == "ensemble"
    same = [whole.protocol("D30% <= 40Gy").effect, model.positivity("CV40Gy >= 70%").effect]
    same += [
        whole.protocol("V40Gy <= 30%\nDmax <= 66Gy").constraints[0].alone,
        model.effect("DC70%[Gy] < 40"),
    ]
    assert all(each == effect for each in same)
    grid = model.benefit_map()
    cell = grid.risk_ratio[grid.dose_gy.index(40)][grid.volume.index(0.3)]
    assert cell == pytest.approx(effect.risk_ratio.estimate, abs=1e-5)
    for each in (model.profile(40).effects[10], model.find(count=1).suggestions[0].effect):
        assert each == model.effect(each.constraint)


def test_the_baseline_is_one_number_and_the_figures_add_up(model):
    asked = ["V20Gy <= 60%", "V55Gy <= 10%", "Dmean <= 27Gy", "D2cc <= 60Gy", "V40Gy <= 1%", "V75Gy <= 1%"]
    effects = [*map(model.effect, asked), model.tilt(40, 0.05)]
    assert {effect.ntcp_observed for effect in effects} == {effects[0].ntcp_observed}
    assert effects[0].ntcp_observed.estimate == model.summary().observed_risk
    for effect in (each for each in effects if each.verdict != "unsupported"):
        before, after = effect.ntcp_observed.estimate, effect.ntcp_constrained.estimate
        assert (effect.risk_ratio.estimate, effect.risk_difference.estimate) == pytest.approx(
            (after / before, after - before)
        )


def test_a_model_that_is_certain_leaves_the_doubt_about_the_plans(model):
    """Rubin's bootstrap gives a mean of n values the variance of those values over n + 1."""
    posterior = model.questions.posterior
    offsets, plans = (np.repeat(odds[:, :1], odds.shape[1], axis=1) for odds in posterior.draws[:2])
    certain = replace(posterior, draws=posterior.draws._replace(offset_odds=offsets, plan_odds=plans))
    odds = offsets[posterior.pool.profile, 0] * plans[:, 0]
    assert certain.unscaled.std() == pytest.approx((odds / (1 + odds)).std() / np.sqrt(501), rel=0.12)


def test_a_limit_that_all_met_keeps_the_baselines_doubt_and_adds_none(model):
    effect = model.effect("V75Gy <= 1%")
    assert effect.ntcp_constrained == effect.ntcp_observed
    assert effect.ntcp_observed.upper - effect.ntcp_observed.lower > 0.05
    assert (effect.risk_difference.lower, effect.risk_difference.upper) == (0, 0)


def test_what_a_limit_adds_is_as_unsure_as_two_nested_proportions():
    """With no dose effect, the outcomes of those who met both limits stand against those who met one."""
    cohort = organ_cohort(2500, mechanism="none")
    model = fit_organ(cohort, (), 1, family="linear", estimator="ensemble")
    found = isorisk.whole_plan(model).protocol(["V50Gy <= 20%", "Dmean <= 27Gy"])
    risk, both = model.summary().observed_risk, found.effect.counts.met_patients
    for one, other in (found.constraints, found.constraints[::-1]):
        error = np.sqrt((1 - risk) / risk * (1 / both - 1 / other.alone.counts.met_patients))
        ratio = one.added.risk_ratio
        assert 0.8 < (ratio.upper - ratio.lower) / (2 * 1.96 * error) < 1.6


def test_the_outcomes_can_show_harm_that_a_monotone_model_cannot():
    cohort = organ_cohort(2500, mechanism="none")
    met = volumes(cohort)[:, 40] <= 0.3
    outcome = np.random.default_rng(0).random(2500) < np.where(met, 0.4, 0.2)
    model = fit_organ(
        with_columns(cohort, **{OUTCOME: 1.0 * outcome}), (), 1, family="linear", estimator="ensemble"
    )
    seen = outcome[met].mean() / outcome.mean()
    assert model.effect("V40Gy <= 30%").risk_ratio.estimate == pytest.approx(seen, abs=0.05)


def test_a_set_is_the_product_of_its_parts_and_has_no_surface(model):
    found = isorisk.whole_plan(model).protocol(["V40Gy <= 35%", "Dmax <= 66Gy"])
    assert (
        found.effect
        == model.effect("V40Gy <= 35%; Organ: Dmax <= 66Gy")
        == model.effect(found.effect.constraint)
    )
    first, second = found.constraints
    assert first.added.risk_ratio.estimate * second.alone.risk_ratio.estimate == pytest.approx(
        found.effect.risk_ratio.estimate
    )
    assert found.effect.model_based.estimate is None
    assert first.alone.model_based == replace(model, ensemble=None).effect("V40Gy <= 35%").model_based


@pytest.mark.parametrize(
    ("constraint", "met"),
    [
        ("V40Gy <= 60cc", volumes(COHORT)[:, 40] * SIZE_CC <= 60),
        ("CV20Gy >= 90cc", (1 - volumes(COHORT)[:, 20]) * SIZE_CC >= 90),
        ("DC90cc <= 20Gy", (1 - volumes(COHORT)[:, 20]) * SIZE_CC >= 90),
        ("Dmean <= 27Gy", np.trapezoid(volumes(COHORT)) <= 27),
    ],
)
def test_counts_are_the_plain_evidence(model, constraint, met):
    had = COHORT.clinical[OUTCOME].to_numpy() == 1
    assert list(dict(model.effect(constraint).counts).values()) == [
        met.sum(),
        had[met].sum(),
        (~met).sum(),
        had[~met].sum(),
    ]


@pytest.mark.parametrize(
    ("design", "driver"),
    [
        (OrganDesign("threshold", 0.3, confounder="curved"), "volume"),
        (OrganDesign("hot spot", 0.3, confounder="site"), "hot_spot"),
        (OrganDesign("none", 0.3, confounder="curved"), None),
    ],
)
def test_a_large_cohort_finds_the_true_ratio_and_its_cause(design, driver):
    model = fit_organ(
        design.draw(4000, np.random.default_rng(0)),
        design.covariates,
        1,
        family="linear",
        estimator="ensemble",
    )
    ratio = model.effect("V40Gy <= 35%").risk_ratio
    assert ratio.estimate == pytest.approx(
        design.true_risk_ratio(design.population.volume[:, 40] <= 0.35), abs=0.06
    )
    # The check comes from the outcomes alone, so its width is what the data allow with no model.
    check = model.effect("V40Gy <= 35%").doubly_robust
    assert 0.5 < (ratio.upper - ratio.lower) / (check.upper - check.lower) < 1.1
    drivers = model.drivers()
    assert sum(each.share.estimate for each in drivers.drivers) == pytest.approx(1)
    if driver:
        assert (drivers.status, drivers.drivers[0].kind) == ("clear", driver)
        peak = drivers.dose_gy[np.argmax([each.estimate for each in drivers.along_dose])]
        assert peak == pytest.approx(40 if driver == "volume" else 57, abs=4)


def test_features_that_move_as_one_are_not_told_apart():
    mean_gy = np.random.default_rng(0).uniform(20, 45, 400)
    volume = np.clip(0.5 + (mean_gy[:, None] - np.arange(71.0)) / 40, 0, 1)
    outcome = np.random.default_rng(1).random(400) < 1 / (1 + np.exp((35 - mean_gy) / 5))
    cohort = isorisk.Cohort.from_arrays(
        np.arange(71.0), {ORGAN: volume}, COHORT.clinical[:400].assign(toxicity=outcome)
    )
    assert fit_organ(cohort, (), 1, family="linear", estimator="ensemble").drivers().status == "entangled"


def test_no_resamples_means_no_intervals_and_the_same_estimate(model):
    effect, full = (
        fit_organ(COHORT, DESIGN.covariates, 0).effect("V40Gy <= 30%"),
        model.effect("V40Gy <= 30%"),
    )
    assert (effect.verdict, effect.risk_ratio.estimate) == ("inconclusive", full.risk_ratio.estimate)
    assert {getattr(effect, name).lower for name in ("ntcp_observed", "risk_ratio", "doubly_robust")} == {
        None
    }


def test_the_check_warns_when_the_outcomes_contradict_a_monotone_model():
    cohort = organ_cohort(300)
    flipped = with_columns(cohort, toxicity=1.0 * (volumes(cohort)[:, 40] <= 0.2))
    effect = fit_organ(flipped, bootstrap=20).effect("V40Gy <= 20%")
    assert effect.verdict == "inconclusive"
    assert "check_disagrees" in [notice.code for notice in effect.notices]


@pytest.mark.parametrize("option", [{"modifier": "frail"}, {"marginal": True}])
def test_an_option_that_the_ensemble_lacks_falls_back_and_says_so(option):
    model = fit_organ(COHORT, bootstrap=0, estimator="ensemble", **option)
    assert model.spec.estimator == model.effect("V40Gy <= 30%").estimator == "surface"
    assert "surface_fallback" in [notice.code for notice in model.summary().notices]
    with pytest.raises(isorisk.InputError) as refused:
        model.drivers()
    assert refused.value.code == "no_ensemble"


def test_a_stored_ensemble_gives_the_same_answers(model):
    stored = from_record(*unpack(pack(to_record(model))))
    assert stored.effect("V40Gy <= 30%; Dmean <= 28Gy") == model.effect("V40Gy <= 30%; Dmean <= 28Gy")
    assert stored.drivers() == model.drivers()


def test_an_unsupported_effect_has_no_estimate(model):
    effects = [each for each in model.profile(40).effects if each.verdict == "unsupported"]
    assert effects
    assert {
        effect.flat()[name] for effect in effects for name in ("risk_ratio", "ntcp_constrained_upper")
    } == {None}
