import json
from dataclasses import asdict

import numpy as np
import pytest
from scipy.signal import lfilter

from isorisk.numerics.mixing import mixing
from isorisk.surface.sampler.convergence import assess


def noise(*shape):
    return np.random.default_rng(0).standard_normal(shape)


@pytest.mark.parametrize("correlation", [0.0, 0.5, 0.9])
def test_effective_size_of_an_autoregression_is_its_closed_form(correlation):
    result = mixing(lfilter([1], [1, -correlation], noise(4, 200_000)))
    assert result.effective_sample_size == pytest.approx(
        800_000 * (1 - correlation) / (1 + correlation), rel=0.1
    )
    assert result.r_hat == pytest.approx(1, abs=0.005)


def test_r_hat_of_shifted_chains_is_its_closed_form():
    shifts = np.array([0.0, 0, 1, 2])
    expected = np.sqrt(1 + np.repeat(shifts, 2).var(ddof=1))
    assert mixing(noise(4, 20_000) + shifts[:, None]).r_hat == pytest.approx(expected, rel=0.01)


def test_chains_that_drift_together_are_poor():
    assert mixing(noise(4, 200) + np.linspace(0, 4, 200)).poor


def test_chains_that_agree_give_no_warning():
    assert assess(noise(4, 200), 0.2 + 0.01 * noise(4, 200, 5)).warnings == ()


def test_one_place_of_disagreement_gives_a_warning_with_its_size():
    ntcp = 0.2 + 0.001 * noise(4, 200, 5)
    ntcp[0, :, 3] += 0.1
    (warning,) = assess(noise(4, 200), ntcp).warnings
    assert "by 0.0 percentage points of risk at a typical" in warning
    assert "10.0 at the worst" in warning


def test_chains_that_stand_still_give_finite_figures():
    apart = np.repeat([[1.0], [2.0]], 50, axis=1)
    convergence = assess(np.ones((2, 50)), apart[..., None])
    json.dumps(asdict(convergence), allow_nan=False)
    assert (convergence.deviance.poor, convergence.surface.poor) == (False, True)
