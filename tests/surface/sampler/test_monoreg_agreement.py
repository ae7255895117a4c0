import numpy as np
import pytest

from tests.surface.sampler.illustration import compare


@pytest.mark.public_data
@pytest.mark.parametrize("family", ["additive", "bivariable"])
def test_the_bladder_agrees_with_monoreg(public_data, family):
    agreement = compare(public_data, "Bladder", family, seeds=3)
    assert np.mean(agreement.ratios) == pytest.approx(agreement.monoreg_ratio, abs=0.05)
    assert np.mean(agreement.distances) < 2 * agreement.monoreg_distance
