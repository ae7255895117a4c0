"""A score test of a · (constrained NTCP) + b · (observed NTCP) = k.

A Wald or bootstrap interval has zero width when nobody who met a constraint had the toxicity. A score test
takes its variance from the risks that the hypothesis implies, so it never does. With no covariates it is
close to the Miettinen-Nurminen test.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from isorisk.arrays import Floats
from isorisk.numerics.logistic import SIMD

_LARGEST_MULTIPLIER = 1e7


class Evidence(NamedTuple):
    """The data of the score test. For each patient, `weight` is what their outcome counts for in the constrained
    NTCP, and `risk` is its chance.
    """

    weight: Floats
    weight_if_met: Floats
    risk: Floats
    risk_if_met: Floats
    inflation: float


@njit(cache=True, nogil=True, fastmath=SIMD, error_model="numpy", inline="always")
def _restricted(risk: float, pull: float) -> float:
    """The p in (0, 1) with risk - p = pull · p(1 - p), which maximises the likelihood under the hypothesis."""
    return float(2 * risk / (1 + pull + np.sqrt((1 + pull) ** 2 - 4 * pull * risk)))


@njit(cache=True, nogil=True, fastmath=SIMD, error_model="numpy")
def _moments(evidence: Evidence, a: float, b: float, multiplier: float) -> tuple[float, float, float]:
    """The contrast under the restricted risks, with its variance and third central moment."""
    size = len(evidence.weight)
    total = squares = variance = third = 0.0
    for i in range(size):
        load_if_met = a * evidence.weight_if_met[i] + b
        load = a * evidence.weight[i] + b
        p = _restricted(evidence.risk[i], multiplier * load)
        term = a * _restricted(evidence.risk_if_met[i], multiplier * load_if_met) + b * p
        total += term
        squares += term * term
        variance += load * load * p * (1 - p)
        third += load * load * load * p * (1 - p) * (1 - 2 * p)
    variance *= evidence.inflation
    third *= evidence.inflation**2
    between_patients = max(squares - total * total / size, 0.0)
    return total / size, (variance + between_patients) / size**2, third / size**3


@njit(cache=True, nogil=True, error_model="numpy")
def null_spread(evidence: Evidence, a: float, b: float, k: float) -> tuple[float, float]:
    """The estimate's standard deviation and skewness under the hypothesis; zeros if no risks can satisfy it."""
    near, near_gap = 0.0, _moments(evidence, a, b, 0.0)[0] - k
    far = 0.1 if near_gap > 0 else -0.1
    far_gap = _moments(evidence, a, b, far)[0] - k
    while far_gap * near_gap > 0:
        if abs(far) > _LARGEST_MULTIPLIER:
            return 0.0, 0.0
        near, near_gap, far = far, far_gap, 4 * far
        far_gap = _moments(evidence, a, b, far)[0] - k
    variance = third = 0.0
    # The Illinois form of regula falsi.
    for _ in range(60):
        guess = far - far_gap * (far - near) / (far_gap - near_gap) if far_gap != near_gap else far
        contrast, variance, third = _moments(evidence, a, b, guess)
        if abs(contrast - k) <= 1e-7 * np.sqrt(variance):
            break
        if (contrast - k) * far_gap < 0:
            near, near_gap = far, far_gap
        else:
            near_gap /= 2
        far, far_gap = guess, contrast - k
    return np.sqrt(variance), third / variance**1.5 if variance > 0 else 0.0


@njit(cache=True, nogil=True, error_model="numpy")
def excess(evidence: Evidence, hypothesis: tuple[float, float, float], distance: float, z: float) -> float:
    """Positive when the test rejects. `distance` is the estimated contrast less k.

    On the side that the skewness γ lengthens, z takes the Cornish-Fisher term γ (z² - 1) / 6. The other side
    is never shortened.
    """
    deviation, skewness = null_spread(evidence, *hypothesis)
    lengthening = max(np.sign(distance) * skewness, 0.0) * (z * z - 1) / 6
    return float(abs(distance) - (z + lengthening) * deviation)
