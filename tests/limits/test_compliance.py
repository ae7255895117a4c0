import numpy as np

from isorisk.limits.compliance import Compliance


def test_a_curve_answers_only_when_all_that_it_can_be_lies_on_one_side():
    found = Compliance.of([0.1, 0.1, 0.4, 0.1, 0.4], [0.2, 0.5, 0.5, np.nan, np.nan], 0.3)
    assert found.met.tolist() == [True, False, False, False, False]
    assert found.failed.tolist() == [False, False, True, False, True]


def test_a_volume_at_the_limit_meets_it_despite_rounding():
    volume = [0.1 + 0.2, 0.3, 0.30001]
    assert Compliance.of(volume, volume, 0.3).met.tolist() == [True, True, False]
