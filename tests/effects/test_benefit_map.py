import pytest

from tests.synthetic import fit_organ, organ_cohort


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
