import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from isorisk.dvh.curve import Dvh
from isorisk.dvh.eqd2 import to_eqd2
from isorisk.dvh.thinning import TOLERANCE, thin
from isorisk.notices import InputError


def curve(dose, volume):
    return Dvh("P1", "Bladder", np.array(dose, dtype=float), np.array(volume, dtype=float))


FINE = np.linspace(0, 70, 7001)
UNIFORM = curve(FINE, np.clip((60 - FINE) / 40, 0, 1))
"""Dose spread evenly from 20 to 60 Gy."""


def test_metrics_of_a_uniform_dose_distribution():
    assert (UNIFORM.min_gy, UNIFORM.mean_gy, UNIFORM.max_gy) == pytest.approx((20, 40, 60))
    assert UNIFORM.volume_at(30) == pytest.approx(0.75)
    assert UNIFORM.volume_at(99) == 0
    assert [UNIFORM.dose_at(v) for v in (1, 0.95, 0.5, 0)] == pytest.approx([20, 22, 40, 60])


@pytest.mark.parametrize("a", [-10, 1, 2, 8, 200])
def test_geud_matches_the_integral(a):
    expected = 60 * ((1 - (1 / 3) ** (a + 1)) / (a + 1) * 60 / 40) ** (1 / a)
    assert UNIFORM.geud(a) == pytest.approx(expected, rel=1e-5)


def test_geud_with_exponent_one_is_the_mean_whatever_the_ends():
    ragged = curve([2, 10, 30], [0.9, 0.5, 0.2])
    assert ragged.geud(1) == pytest.approx(ragged.mean_gy)


def test_a_tail_that_is_not_given_is_unknown():
    short = curve([0, 10, 20], [1, 0.6, 0.2])
    assert short.volume_at(20) == 0.2
    assert all(map(math.isnan, (short.volume_at(20.1), short.dose_at(0.1), short.max_gy)))


def test_at_least_takes_the_top_of_a_vertical_drop():
    assert curve([0, 50, 50], [1, 0.4, 0]).volume_at(50) == 0.4


def test_percent_given_for_a_fraction_is_refused():
    with pytest.raises(InputError, match=r"give 0\.95"):
        UNIFORM.dose_at(95)


def test_eqd2_bin_by_bin():
    converted = to_eqd2(curve([0, 10, 30, 60], [1, 0.7, 0.4, 0]), fractions=15, alpha_beta_gy=3)
    # 30 Gy in 15 fractions is 2 Gy each, and stays. 60 Gy is 4 Gy each: 60 x 7 / 5.
    assert converted.dose_gy == pytest.approx([0, 10 * (10 / 15 + 3) / 5, 30, 84])
    assert converted.volume.tolist() == [1, 0.7, 0.4, 0]


@pytest.mark.parametrize(("fractions", "alpha_beta"), [(0, 3), (math.nan, 3), (30, 0)])
def test_eqd2_refuses_impossible_parameters(fractions, alpha_beta):
    with pytest.raises(InputError):
        to_eqd2(UNIFORM, fractions, alpha_beta)


@given(st.integers(0, 10**6), st.integers(104, 3000), st.booleans())
def test_thinning_stays_within_tolerance_and_is_exact_at_whole_gy(seed, points, cut_short):
    rng = np.random.default_rng(seed)
    dose = np.append(0, np.sort(np.round(rng.uniform(0, 75, points), 2)))
    drops = np.cumsum(rng.exponential(size=points) ** 3)
    full = curve(dose, np.append(1, 1 - drops / drops[-1] * (0.9 if cut_short else 1)))
    thinned = thin(full)
    assert np.abs(thinned.volumes_at(dose) - full.volumes_at(dose)).max() <= TOLERANCE + 1e-12
    np.testing.assert_array_equal(thinned.volumes_at(np.arange(80.0)), full.volumes_at(np.arange(80.0)))


def test_thinning_shrinks_a_smooth_curve():
    assert len(thin(curve(FINE, (1 - FINE / 70) ** 2)).dose_gy) < 100


@pytest.mark.parametrize(
    ("volume", "cause"),
    [
        ([100, 50, 0], "percent"),
        ([1, np.nan, 0], "NaN"),
        ([1, np.inf, 0], "infinity"),
        ([0.2, 0.8, 0], "differential"),
        ([1, 0], "shapes"),
    ],
)
def test_what_is_not_a_cumulative_curve_of_fractions_is_refused(volume, cause):
    with pytest.raises(ValueError, match=cause):
        Dvh("", "Bladder", np.array([0.0, 10, 20]), np.array(volume))


@pytest.mark.parametrize("start", [(1, 1 - 1e-12), (0.9999, 0.9999)])
def test_rounding_does_not_make_the_whole_volumes_dose_zero(start):
    assert Dvh("", "Bladder", np.array([0.0, 30, 40]), np.array([*start, 0])).dose_at(1.0) == 30
