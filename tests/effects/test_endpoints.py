"""Follow-up, death, grades, measurements and several organs, against other libraries and known truths."""

import re
from dataclasses import replace

import numpy as np
import pytest
from lifelines import AalenJohansenFitter, CoxPHFitter, KaplanMeierFitter
from scipy.integrate import quad
from statsmodels.miscmodels.ordinal_model import OrderedModel

import isorisk
from isorisk.effects.estimators.donors import donor_pool
from isorisk.effects.estimators.g_computation import RiskDraws, as_odds, plain_mean_risk
from isorisk.formats.archive import pack, unpack
from isorisk.model import from_record, to_record
from isorisk.ntcp.ensemble.likelihood import constant, log_likelihood, observe
from isorisk.ntcp.ensemble.link import Hazard, hazard_link
from isorisk.numerics.cox import fit_cox
from isorisk.sample.endpoints.graded import GradedEndpoint
from isorisk.simulation.studies.endpoints import NEIGHBOUR, EndpointDesign
from isorisk.simulation.synthetic_cohort import ORGAN, OUTCOME
from tests.samples import sample_with
from tests.synthetic import volumes, with_columns

ASKED = "V40Gy <= 30%"
QUICK = {"covariates": ["frail"], "family": "linear", "bootstrap": 1, "estimator": "ensemble"}
TIMED = QUICK | {"outcome": OUTCOME, "time": "years", "horizon": 3}


def fitted(kind, mechanism="threshold", patients=500):
    return EndpointDesign(kind, mechanism, patients).fit(np.random.default_rng(0))


def codes(model):
    return [notice.code for notice in model.summary().notices]


@pytest.fixture(scope="module")
def dying():
    return fitted("death")


@pytest.fixture(scope="module")
def organs():
    return fitted("two organs", patients=1500)


@pytest.mark.parametrize("death", [False, True])
def test_the_incidence_is_kaplan_meiers_or_aalen_johansens(death):
    rng = np.random.default_rng(0)
    times = np.array([rng.exponential(8, 300), rng.exponential(6, 300), rng.exponential(10, 300)])
    time, status = times.min(axis=0), times.argmin(axis=0)
    cohort = EndpointDesign("binary", "none", 300).draw(rng)
    cohort = with_columns(cohort, years=time, died=1.0 * (status == 2), **{OUTCOME: 1.0 * (status == 1)})
    model = isorisk.fit(cohort, ORGAN, **TIMED, competing="died" if death else None)
    known = (
        AalenJohansenFitter(calculate_variance=False).fit(time, status, 1)
        if death
        else KaplanMeierFitter().fit(time, status == 1)
    )
    found = model.over_time(ASKED).times
    assert len(found) > 10
    for each in found:
        expected = known.cumulative_density_.loc[: each.time].iloc[-1, 0]
        assert (each.crude, each.at_risk) == (pytest.approx(expected), (time >= each.time).sum())
    assert "dependent_loss" not in codes(model)
    assert model.effect(ASKED).ntcp_observed.estimate == pytest.approx(model.summary().observed_risk)


def test_a_risk_that_rises_after_the_last_event_is_called_an_extrapolation():
    rng = np.random.default_rng(0)
    event = np.where(rng.random(300) < 0.4, rng.uniform(0, 4, 300), np.inf)
    loss = rng.uniform(2, 10, 300)
    cohort = EndpointDesign("binary", "none", 300).draw(rng)
    cohort = with_columns(cohort, years=np.minimum(event, loss), **{OUTCOME: 1.0 * (event < loss)})
    model = isorisk.fit(cohort, ORGAN, **TIMED)

    def is_marked(view):
        return "after_last_event" in [notice.code for notice in view.effect(ASKED).notices]

    # The whole cohort's average is Kaplan and Meier's, which stays level. A subgroup's is the model's.
    assert not is_marked(model.at(8))
    assert model.over_time(ASKED).note is None
    frail = model.among("frail = yes")
    curve = frail.over_time(ASKED)
    assert {each.extrapolated for each in curve.times if each.time <= 4} == {False}
    assert {each.extrapolated for each in curve.times if each.time >= 5} == {True}
    assert curve.note in frail.at(8).effect(ASKED).warnings
    assert not is_marked(frail)
    (shaded,) = frail.plot_incidence(ASKED).layout.shapes
    assert 4 <= shaded.x0 < 5 < shaded.x1


def test_a_horizon_out_of_range_is_named_as_the_fault_with_ends_that_can_be_typed(dying):
    with pytest.raises(isorisk.InputError) as refused:
        dying.at(1000)
    assert refused.value.fields == {"field": "horizon"}
    for end in map(float, re.search(r"from (\S+) to (\S+)\.$", str(refused.value)).groups()):
        assert dying.at(end).effect(ASKED).horizon == end


def test_where_loss_goes_with_dose_the_baseline_is_the_truth_and_not_kaplan_meiers():
    rng = np.random.default_rng(0)
    cohort = EndpointDesign("binary", "none", 3000).draw(rng)
    hot = volumes(cohort)[:, 40] > np.median(volumes(cohort)[:, 40])
    rate = np.where(hot, 0.5, 0.02)
    event, loss = rng.exponential(1 / rate), rng.exponential(np.where(hot, 1.5, 50))
    cohort = with_columns(cohort, years=np.minimum(event, loss), **{OUTCOME: 1.0 * (event < loss)})
    model, truth = isorisk.fit(cohort, ORGAN, **TIMED), np.mean(1 - np.exp(-3 * rate))
    assert model.summary().observed_risk < truth - 0.1
    assert model.effect(ASKED).ntcp_observed.estimate == pytest.approx(truth, abs=0.04)


def test_cox_matches_lifelines():
    table = (
        EndpointDesign("timed", "mean dose")
        .draw(np.random.default_rng(0))
        .clinical[["years", OUTCOME, "frail", "flow"]]
    )
    expected = CoxPHFitter().fit(table, "years", OUTCOME)
    beta, gain = fit_cox(
        table[["frail", "flow"]].to_numpy(), table["years"].to_numpy(), table[OUTCOME].to_numpy() == 1, 0
    )
    np.testing.assert_allclose(beta, expected.params_, atol=1e-4)
    assert 2 * gain == pytest.approx(expected.log_likelihood_ratio_test().test_statistic, abs=1e-4)


@pytest.mark.parametrize("rates", [(0.3, 0.3), (1.0, 0.02), (0.02, 0.5)])
def test_the_incidence_under_death_is_the_integral(rates):
    starts = np.array([0.0, 1.0])
    event, death = Hazard(starts, np.array([rates])), Hazard(starts, np.array([[0.1, 0.4]]))
    link, eta = hazard_link(event, 3.0, death, np.ones((1, 1), dtype=np.float32)), np.linspace(-3, 0.5, 10)

    def density(time, scale):
        staying = np.exp(-scale * event.cumulative(np.array([time])) - death.cumulative(np.array([time])))
        return scale * rates[time > 1] * staying.item()

    expected = np.array([quad(density, 0, 3, (np.exp(each),), points=[1])[0] for each in eta])
    np.testing.assert_allclose(link.risks(eta[None])[0], expected, rtol=0.02)
    pool, everyone = donor_pool(sample_with(np.tile([0.0, 1], 5)), True), np.ones(10, dtype=bool)
    draws = RiskDraws(
        as_odds(np.zeros((1, 1))), as_odds(eta[:, None]), np.ones((10, 1), dtype=np.float32), link=link
    )
    assert plain_mean_risk(pool, draws, everyone, everyone) == pytest.approx(
        link.risks(eta[None]).mean(), rel=1e-3
    )


def test_the_graded_likelihood_is_statsmodels():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(200, 2))
    grade = np.digitize(x @ [1, -0.5] + rng.logistic(size=200), [-1, 0, 1.5])
    known = OrderedModel(grade, x, distr="logit")
    best = known.fit(disp=False, method="bfgs").params
    observed = observe(GradedEndpoint.of("grade", 1.0 * grade, 1.0 * (grade >= 2), False), np.ones(200))
    observed = observed._replace(parameters=np.clip(known.transform_threshold_params(best), -40, 40)).fresh()
    found = log_likelihood(observed, x @ best[:2]) + constant(observed.parameters, 1.0 * np.bincount(grade))
    assert found == pytest.approx(known.loglike(best), abs=1e-5)


@pytest.mark.parametrize("kind", ["graded", "continuous", "timed", "death"])
def test_a_large_cohort_finds_the_truth(kind):
    design = EndpointDesign(kind, "threshold", 3000)
    model, met = design.fit(np.random.default_rng(0)), design.organ.population.volume[:, 40] <= 0.3
    effect = model.effect(ASKED)
    assert effect.risk_ratio.estimate == pytest.approx(design.true_risk_ratio(met), abs=0.05)
    assert effect.ntcp_observed.estimate == pytest.approx(
        design.organ.true_means(met, design._risk)[1], abs=0.025
    )
    assert ("dependent_loss" in codes(model)) == (kind in ("timed", "death"))
    if kind == "continuous":
        assert effect.mean_change.estimate == pytest.approx(design.true_mean_change(met), rel=0.15)
    if kind == "graded":
        np.testing.assert_allclose(
            model.ensemble.draws.parameters.mean(axis=0)[1:-1], [-1.3, 0, 1.4], atol=0.15
        )
        assert "grades_disagree" not in codes(model)


def test_one_fit_answers_any_horizon(dying):
    curve = {each.time: each for each in dying.over_time(ASKED).times}
    for horizon in (1.5, 3, 4):
        effect = dying.at(horizon).effect(ASKED)
        assert (effect.horizon, effect.ntcp_constrained) == (horizon, curve[horizon].ntcp_constrained)
        assert (effect.model_based.estimate is None) == (horizon != 3)
    assert curve[1.5].ntcp_observed.estimate < curve[4].ntcp_observed.estimate
    assert dying.at(4).among("frail = yes").effect(ASKED) == dying.among("frail = yes").at(4).effect(ASKED)
    assert dying.at(4).surface() == dying.surface()
    with pytest.raises(isorisk.InputError, match="enough events and patients from"):
        dying.at(7)


def test_a_plans_risk_grows_with_the_horizon_and_averages_to_the_cohorts(dying):
    sample = dying.fitted.sample
    plan = isorisk.Dvh("", ORGAN, sample.dose_gy, sample.volume[0])
    early, late = (
        isorisk.whole_plan(dying.at(each)).compare(plan, {"frail": 1}, checks=False) for each in (1, 4)
    )
    assert early.plans[0].ntcp.ensemble.estimate < 0.6 * late.plans[0].ntcp.ensemble.estimate
    assert np.median(dying.questions.posterior.unscaled) == pytest.approx(sample.endpoint.risk, abs=0.02)


def test_by_grade_holds_the_endpoints_own_effect():
    model = fitted("graded")
    found = model.by_grade(ASKED)
    grades = model.fitted.sample.endpoint.level
    assert [(each.grade, each.ntcp_observed.estimate) for each in found.grades] == [
        (g, (grades >= g).mean()) for g in (1, 2, 3)
    ]
    assert found.grades[1].risk_ratio == found.effect.risk_ratio == model.effect(ASKED).risk_ratio
    assert found.grades[0].risk_ratio.estimate > found.grades[2].risk_ratio.estimate


def test_grades_that_disagree_draw_a_warning():
    rng = np.random.default_rng(0)
    cohort = EndpointDesign("graded", "none", 800).draw(rng)
    any_grade = rng.random(800) < np.where(volumes(cohort)[:, 40] > 0.3, 0.9, 0.35)
    grade = np.where(rng.random(800) < 0.2, 2.0, any_grade)
    assert "grades_disagree" in codes(
        isorisk.fit(with_columns(cohort, grade=grade), ORGAN, "grade >= 2", scale="graded", **QUICK)
    )


def test_a_neighbour_whose_dose_goes_along_gets_no_credit(organs):
    cause, neighbour = organs.effect(ASKED), organs.effect(f"neighbour: {ASKED}")
    assert (cause.verdict, neighbour.constraint) == ("benefit", f"{NEIGHBOUR}: {ASKED}")
    assert neighbour.risk_ratio.estimate == pytest.approx(1, abs=0.07)
    assert neighbour.doubly_robust.estimate == pytest.approx(1, abs=0.12)
    assert neighbour.ntcp_observed.estimate == cause.ntcp_observed.estimate
    drivers = organs.drivers()
    assert (drivers.status, drivers.organs[0].organ, drivers.drivers[0].kind) == ("clear", ORGAN, "volume")
    together = isorisk.whole_plan(organs).protocol([ASKED, f"{NEIGHBOUR}: {ASKED}"])
    assert together.effect == organs.effect(f"{ASKED}; {NEIGHBOUR} {ASKED}")
    assert together.constraints[1].added.risk_ratio.estimate == pytest.approx(1, abs=0.12)
    with pytest.raises(isorisk.InputError, match="no organ 'Heart'"):
        organs.effect(f"Heart: {ASKED}")


def test_it_shows_what_the_plans_did_to_the_other_organ(organs):
    sample = organs.fitted.sample
    met, frail, other = sample.volume[:, 40] <= 0.3, sample.values[:, 0], sample.others[NEIGHBOUR].mean_gy
    expected = (
        sum((frail == level).mean() * other[met & (frail == level)].mean() for level in (0, 1)) - other.mean()
    )
    (shift,) = organs.effect(ASKED).other_organs
    assert (shift.organ, shift.change_gy.estimate) == (NEIGHBOUR, pytest.approx(expected))


def test_organs_with_the_same_doses_are_not_told_apart():
    cohort = EndpointDesign("two organs", "mean dose").draw(np.random.default_rng(0))
    twins = replace(cohort, organs=dict.fromkeys((ORGAN, NEIGHBOUR), cohort.organs[ORGAN]))
    drivers = isorisk.fit(twins, ORGAN, "grade >= 2", other_organs=[NEIGHBOUR], **QUICK).drivers()
    assert drivers.status == "entangled"
    assert "too alike" in drivers.message


def test_a_plan_needs_every_organ(organs):
    sample, whole = organs.fitted.sample, isorisk.whole_plan(organs)
    curves = [
        isorisk.Dvh("", "", sample.dose_gy, sample.volume[k])
        for k in np.argsort(sample.volume[:, 40])[[300, 1200]]
    ]
    plans = [
        {ORGAN: own, NEIGHBOUR: other}
        for own, other in ((curves[0], curves[0]), (curves[0], curves[1]), curves[::-1])
    ]
    by_neighbour, by_cause, _ = (
        each.difference.ensemble.estimate
        for each in whole.compare(plans, {"frail": 0}, checks=False).differences
    )
    assert by_neighbour < 0.05 < 0.2 < by_cause
    with pytest.raises(isorisk.InputError) as refused:
        whole.compare(curves, {"frail": 0})
    assert refused.value.fields == {"organs": [NEIGHBOUR]}


def test_every_kind_is_stored_whole(dying, organs):
    for model in (dying, organs, fitted("continuous", patients=200)):
        assert from_record(*unpack(pack(to_record(model)))).effect(ASKED) == model.effect(ASKED)


@pytest.mark.parametrize(
    "options",
    [
        {"outcome": "grade >= 2", "competing": "died"},
        {"outcome": "grade == 1", "scale": "graded"},
        {"outcome": "flow <= 1", "scale": "graded"},
        {"outcome": "grade >= 2", "scale": "graded", "modifier": "frail"},
        TIMED | {"scale": "graded"},
    ],
)
def test_options_that_do_not_go_together_are_refused(options):
    with pytest.raises(isorisk.InputError) as refused:
        isorisk.fit(EndpointDesign("binary", "none", 100).draw(np.random.default_rng(0)), ORGAN, **options)
    assert refused.value.code in ("invalid_option", "outcome_unordered", "invalid_scale")
