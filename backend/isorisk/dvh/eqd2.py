"""Conversion of physical dose to the equivalent dose in 2 Gy fractions."""

import math
from dataclasses import replace

import numpy as np

from isorisk.arrays import Floats
from isorisk.dvh.curve import Dvh
from isorisk.notices import InputError


def to_eqd2(curve: Dvh, fractions: float, alpha_beta_gy: float) -> Dvh:
    """The curve with each dose D replaced by D (D/n + α/β) / (2 + α/β), for n equal fractions."""
    if not 1 <= fractions < math.inf:
        raise InputError(f"EQD2 needs a fraction count of at least 1, not {fractions:g}.", "invalid_eqd2")
    if not 0 < alpha_beta_gy < math.inf:
        raise InputError(f"EQD2 needs an α/β above 0 Gy, not {alpha_beta_gy:g}.", "invalid_eqd2")
    converted = eqd2_gy(curve.dose_gy, fractions, alpha_beta_gy)
    return replace(curve, dose_gy=converted, stated_mean_gy=None, stated_max_gy=None)


def eqd2_gy(dose_gy: Floats, fractions: float | Floats, alpha_beta_gy: float) -> Floats:
    """Total doses in equal fractions, as the doses in 2 Gy fractions that have the same effect."""
    return dose_gy * (dose_gy / fractions + alpha_beta_gy) / (2 + alpha_beta_gy)


def physical_gy(eqd2_gy: Floats, fractions: float, alpha_beta_gy: float) -> Floats:
    """The total doses in equal fractions that have these EQD2s: the positive root of D (D/n + α/β) = EQD2 (2 + α/β)."""
    effect = eqd2_gy * (2 + alpha_beta_gy)
    return np.asarray(2 * effect / (alpha_beta_gy + np.sqrt(alpha_beta_gy**2 + 4 * effect / fractions)))
