import numpy as np
import pytest
from scipy.special import expit

from isorisk import InputError
from tests.synthetic import fit_organ, organ_cohort, volumes

COHORT = organ_cohort(200)


@pytest.fixture(scope="module")
def model():
    return fit_organ(COHORT, ["frail", "age"], bootstrap=40)


def test_the_surface_and_its_band_average_over_patients(model):
    fitted, surface = model.fitted, model.surface()
    logits = (
        fitted.layers[0].basis.grid(fitted.layers[0].surface, 40, 0.3)[:, 0]
        + fitted.beta @ fitted.sample.design.T
    )
    ntcp = np.average(expit(logits), weights=fitted.counts, axis=1)
    found = [grid[40][30] for grid in (surface.ntcp, surface.lower, surface.upper)]
    assert found == pytest.approx([ntcp[0], *np.quantile(ntcp[1:], [0.025, 0.975])], abs=2e-5)
    assert model.ntcp([40, 50], [0.3, 0.4, 0.5]).shape == (2, 3)


def test_only_volumes_that_were_seen_are_supported(model):
    surface, seen = model.surface(), volumes(COHORT)[:, 30]
    assert surface.supported[30] == [seen.min() <= volume <= seen.max() for volume in surface.volume]


def test_contours_lie_on_their_level_inside_the_data(model):
    contours = model.contours([0.2, 0.4]).contours
    assert all(contour.lines for contour in contours)
    for contour in contours:
        for line in contour.lines:
            assert np.diag(model.ntcp(line.dose_gy, line.volume)) == pytest.approx(contour.level, abs=0.005)
            assert np.diag(model.supported(line.dose_gy, line.volume)).all()
    assert len(model.contours().contours) >= 4


def test_curves_carry_no_patient_id(model):
    curves = model.curves()
    assert "SYNTHETIC-" not in curves.model_dump_json()
    with_event = volumes(COHORT)[COHORT.clinical.toxicity == 1].mean(axis=0)
    assert curves.mean_with_event == pytest.approx(with_event, abs=1e-6)
    assert np.array(curves.volume)[curves.event].mean(axis=0) == pytest.approx(with_event, abs=1e-4)


def test_percent_for_a_fraction_is_caught(model):
    with pytest.raises(InputError, match="divide them by 100"):
        model.ntcp(40, 30)
    with pytest.raises(InputError, match="stands for 20%"):
        model.contours([20])
    assert np.isnan(model.ntcp(4000, 0.3)).all()
