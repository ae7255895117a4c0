from dataclasses import replace

import numpy as np
import pytest
import statsmodels.api as sm
from scipy.special import expit

from isorisk import InputError
from isorisk.simulation.organs import OrganDesign
from tests.synthetic import fit_organ, organ_cohort, volumes, with_columns, with_volumes

COHORT = organ_cohort(300)
V40 = volumes(COHORT)[:, 40]


@pytest.fixture(scope="module")
def model():
    return fit_organ(COHORT, bootstrap=200)


def test_the_model_based_interval_is_the_bootstrap_written_out():
    model = fit_organ(COHORT, bootstrap=40)
    fitted, met, ratios = model.fitted, V40 <= 0.3, []
    for beta, surface, counts in zip(fitted.beta, fitted.layers[0].surface, fitted.counts, strict=True):
        risk = expit(fitted.layers[0].basis.grid(surface, 40, V40)[0] + fitted.sample.design @ beta)
        exposure = sm.GLM(
            1.0 * met, sm.add_constant(fitted.sample.design), sm.families.Binomial(), freq_weights=counts
        )
        ratios.append(
            np.average(risk, weights=counts * met / exposure.fit().predict())
            / np.average(risk, weights=counts)
        )
    found = model.effect("V40Gy <= 30%").model_based
    expected = [ratios[0], *np.quantile(ratios[1:], [0.025, 0.975])]
    assert [found.estimate, found.lower, found.upper] == pytest.approx(expected, abs=1e-4)


def test_with_strata_the_doubly_robust_ratio_is_the_standardised_one(model):
    table = COHORT.clinical
    standardised = table[V40 <= 0.3].groupby("frail").toxicity.mean() @ table.frail.value_counts(
        normalize=True
    )
    assert model.effect("V40Gy <= 30%").doubly_robust.estimate == pytest.approx(
        standardised / table.toxicity.mean()
    )


def test_the_surfaces_headline_holds_both_intervals(model):
    effect = replace(model, ensemble=None).effect("D30% < 40 Gy")
    assert (effect.constraint, effect.verdict, effect.model_id) == ("V40Gy <= 30%", "benefit", model.id)
    assert effect.risk_ratio.estimate == effect.model_based.estimate
    assert effect.risk_ratio.lower == min(effect.model_based.lower, effect.doubly_robust.lower)
    assert effect.risk_ratio.upper == max(effect.model_based.upper, effect.doubly_robust.upper)
    change = effect.ntcp_constrained.estimate - effect.ntcp_observed.estimate
    assert effect.risk_difference.estimate == pytest.approx(change)
    assert effect.support.patients_meeting == (V40 <= 0.3).sum()


def test_a_large_cohort_finds_the_true_ratio_despite_confounding():
    design = OrganDesign("mean dose", 0.25, age_confounds=True)
    cohort = design.draw(6000, np.random.default_rng(0))
    truth = design.true_risk_ratio(design.population.volume[:, 40] <= 0.25)
    adjusted, crude = (fit_organ(cohort, x, bootstrap=0).effect("V40 <= 25") for x in (design.covariates, ()))
    assert adjusted.risk_ratio.estimate == pytest.approx(truth, abs=0.05)
    assert adjusted.doubly_robust.estimate == pytest.approx(truth, abs=0.06)
    assert crude.risk_ratio.estimate < truth - 0.1


@pytest.mark.parametrize("constraint", ["V40Gy <= 100%", "V85Gy <= 0%"])
def test_a_constraint_everyone_met_changes_nothing(model, constraint):
    effect = model.effect(constraint)
    assert (effect.risk_ratio.lower, effect.risk_ratio.estimate, effect.risk_ratio.upper) == (1, 1, 1)
    assert effect.verdict == "inconclusive"
    assert "Every past plan" in effect.reason


def test_a_constraint_nobody_met_gives_no_number(model):
    effect = model.effect("V10Gy <= 1%")
    assert (effect.verdict, effect.reason) == ("unsupported", "No past plan met this constraint.")
    assert effect.risk_ratio.estimate is effect.ntcp_constrained.estimate is effect.support.max_weight is None
    assert effect.ntcp_observed.estimate == pytest.approx(COHORT.clinical.toxicity.mean(), abs=0.02)


def test_ten_plans_are_the_least_that_support_an_answer():
    model = fit_organ(COHORT, (), bootstrap=20)
    nine, ten = (model.effect(f"V40Gy <= {100 * limit:.3f}%") for limit in np.sort(V40)[8:10])
    assert (nine.verdict, nine.support.patients_meeting) == ("unsupported", 9)
    assert ten.verdict != "unsupported"


@pytest.mark.parametrize(
    ("column", "named"), [(1.0 * (V40 > 0.4), "x = yes (none met it)"), (V40.round(2), "(none met it)")]
)
def test_a_kind_of_patient_who_never_met_it_is_named(column, named):
    effect = fit_organ(with_columns(COHORT, x=column), ["x"], bootstrap=20).effect("V40Gy <= 30%")
    assert (effect.verdict, effect.risk_ratio.estimate) == ("unsupported", None)
    assert named in effect.reason


def test_a_rare_kind_only_draws_a_warning():
    rare = with_columns(COHORT, x=1.0 * (np.sort(V40)[-4] <= V40))
    effect = fit_organ(rare, ["x"]).effect("V40Gy <= 30%")
    assert effect.verdict != "unsupported"
    assert "x = yes (none met it)" in effect.warnings[0]


@pytest.mark.parametrize(("cut", "verdict"), [(6, "benefit"), (60, "unsupported")])
def test_unknown_tails_are_never_filled_in(cut, verdict):
    volume = volumes(COHORT).copy()
    volume[:cut, 36:] = np.nan
    model = fit_organ(with_volumes(COHORT, volume))
    effect = model.effect("V40Gy <= 30%")
    assert f"{cut} of 300 curves have an unknown part" in model.warnings[0]
    assert effect.verdict == verdict
    # A curve that is under the limit where it stops has met it.
    undecided = (volume[:cut, 35] > 0.3).sum()
    assert 0 < undecided < cut
    assert f"{undecided} of 300" in effect.reason + "".join(effect.warnings)


def test_no_resamples_give_no_intervals_and_no_benefit():
    effect = fit_organ(COHORT, bootstrap=0).effect("V40Gy <= 30%")
    assert effect.risk_ratio.estimate < 1
    assert effect.risk_ratio.upper is effect.doubly_robust.upper is effect.ntcp_observed.upper is None
    assert effect.verdict == "inconclusive"


def test_a_profile_is_the_effects_at_its_dose(model):
    effects = model.profile(40).effects
    assert effects[7] == model.effect(effects[7].constraint)
    assert effects[-1].risk_ratio.estimate == 1


def test_a_limit_in_cc_is_not_read_as_percent(model):
    with pytest.raises(InputError, match="in %"):
        model.effect("V40Gy <= 30cc")
