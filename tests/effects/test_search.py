import numpy as np
import pytest
from scipy.stats import norm
from statsmodels.stats.proportion import proportion_confint

from isorisk import InputError
from isorisk.effects.search import _critical_value
from tests.synthetic import fit_organ, organ_cohort, volumes


@pytest.fixture(scope="module")
def model():
    return fit_organ(organ_cohort(500), ["frail", "age"], bootstrap=50)


@pytest.mark.parametrize(("dose", "percent"), [(40, 30), (20, 60), (55, 4), (10, 10), (60, 100)])
def test_the_map_agrees_with_single_effects(model, dose, percent):
    grid, effect = model.benefit_map(), model.effect(f"V{dose}Gy <= {percent}%")
    row, column = grid.dose_gy.index(dose), grid.volume.index(percent / 100)
    assert grid.supported[row][column] == (effect.verdict != "unsupported")
    assert grid.benefit[row][column] == (effect.verdict == "benefit")
    assert grid.share_meeting[row][column] == pytest.approx(effect.support.share_meeting, abs=1e-6)
    expected = pytest.approx(effect.risk_ratio.estimate, abs=1e-5) if grid.supported[row][column] else None
    assert grid.risk_ratio[row][column] == expected


@pytest.mark.parametrize("estimator", ["ensemble", "surface"])
def test_the_map_gives_each_cell_its_own_verdict(estimator):
    model = fit_organ(organ_cohort(150), family="linear", bootstrap=30, estimator=estimator)
    grid = model.benefit_map()
    verdicts = [model.effect(f"V40Gy <= {100 * limit:.0f}%").verdict for limit in grid.volume]
    assert {"benefit", "inconclusive"} <= set(verdicts)
    assert grid.benefit[grid.dose_gy.index(40)] == [each == "benefit" for each in verdicts]


def test_suggestions_meet_the_request_under_a_wider_band(model):
    found = model.find(min_share=0.5)
    assert len(found.suggestions) == 3
    assert found.critical_value > 2.5
    for suggestion in found.suggestions:
        assert suggestion.effect.support.share_meeting >= 0.5
        assert suggestion.effect.doubly_robust.upper < suggestion.simultaneous_risk_ratio.upper < 1


def test_a_target_gets_the_easiest_constraints_that_reach_it(model):
    effects = [suggestion.effect for suggestion in model.find(target_ntcp=0.22).suggestions]
    shares = [effect.support.share_meeting for effect in effects]
    assert shares == sorted(shares, reverse=True)
    assert max(effect.ntcp_constrained.estimate for effect in effects) <= 0.22
    assert "none meets this request" in model.find(target_ntcp=0.001).message


def test_independent_constraints_get_sidaks_critical_value():
    # Each of 20 constraints loads on a patient of its own. All load on one more, whose outcome is certain.
    loads, deviation = np.c_[np.eye(20), np.full(20, 5.0)], np.r_[np.linspace(0.2, 0.5, 20), 0]
    found = np.mean([_critical_value(loads, deviation, seed) for seed in range(20)])
    assert found == pytest.approx(norm.ppf(0.975 ** (1 / 20)), abs=0.04)


def test_the_counts_bear_out_each_suggestion():
    cohort = organ_cohort(500)
    model, checked = fit_organ(cohort, (), family="linear", bootstrap=20), 0
    for target in np.arange(0.16, 0.29, 0.02):
        found = model.find(target_ntcp=target)
        for each in found.suggestions:
            met = volumes(cohort)[:, int(each.effect.dose_gy)] <= each.effect.volume
            outcome = cohort.clinical.toxicity[met]
            wilson = proportion_confint(outcome.sum(), met.sum(), 2 * norm.sf(found.critical_value), "wilson")
            assert outcome.mean() <= target + 1e-9
            assert each.simultaneous_ntcp.upper >= wilson[1] - 0.001
            checked += 1
    assert checked >= 10


def test_searching_manufactures_no_benefit():
    models = [fit_organ(organ_cohort(120, seed, "none"), bootstrap=5) for seed in range(12)]
    pointwise = sum(any(c.robust.shows_benefit(1.96) for c in model.search.candidates) for model in models)
    assert pointwise >= 4
    assert sum(bool(model.search.survivors) for model in models) <= 1


def test_a_percentage_for_a_share_is_caught(model):
    with pytest.raises(InputError, match="min_share is 50"):
        model.find(min_share=50)
