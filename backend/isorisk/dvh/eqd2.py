"""Conversion of physical dose to the equivalent dose in 2 Gy fractions."""

import math
from dataclasses import replace

import numpy as np

from isorisk.arrays import Floats
from isorisk.dvh.curve import Dvh, OnScale
from isorisk.notices import InputError, Notice

NO_FRACTIONS = Notice("fractions_needed", "This takes the dose in EQD2. Give the plan's number of fractions.")


def to_eqd2(curve: Dvh, fractions: float, alpha_beta_gy: float) -> Dvh:
    """The curve with each dose D replaced by D (D/n + α/β) / (2 + α/β), for n equal fractions.

    A sum of phases is converted phase by phase, and a dose that is EQD2 already is not converted again.
    """
    return known_curve(curve, fractions, alpha_beta_gy)


def known_curve(curve: Dvh, fractions: float | None, alpha_beta_gy: float | None) -> Dvh:
    """The curve in EQD2, or with no α/β in physical dose. Raises `InputError` if it is only bounded."""
    found = on_scale(curve, fractions, alpha_beta_gy)
    if found.doubt and not found.near_low:
        raise InputError(found.doubt)
    return found.low


def why_not_on_scale(curve: Dvh, fractions: float | None, alpha_beta_gy: float | None) -> Notice | None:
    """Why `known_curve` has no answer, if it has none."""
    try:
        known_curve(curve, fractions, alpha_beta_gy)
    except InputError as error:
        return error.notice
    return None


def on_scale(curve: Dvh, fractions: float | None, alpha_beta_gy: float | None) -> OnScale:
    """What is known of a curve in EQD2, or with no α/β in physical dose. Raises `InputError` if nothing is."""
    if alpha_beta_gy is not None and not 0 < alpha_beta_gy < math.inf:
        raise InputError(f"EQD2 needs an α/β above 0 Gy, not {alpha_beta_gy:g}.", "invalid_eqd2")
    if curve.composition:
        found = curve.composition.on_scale(alpha_beta_gy, fractions)
        return found._replace(low=_shaped(curve, found.low), high=_shaped(curve, found.high))
    if alpha_beta_gy is not None:
        if fractions is None:
            raise InputError(NO_FRACTIONS)
        if not 1 <= fractions < math.inf:
            raise InputError(f"EQD2 needs a fraction count of at least 1, not {fractions:g}.", "invalid_eqd2")
        converted = eqd2_gy(curve.dose_gy, fractions, alpha_beta_gy)
        curve = replace(curve, dose_gy=converted, stated_mean_gy=None, stated_max_gy=None)
    return OnScale(curve, curve)


def _shaped(curve: Dvh, shape: Dvh) -> Dvh:
    """One curve's labels on another's points."""
    points = ("dose_gy", "volume", "stated_mean_gy", "stated_max_gy")
    return replace(curve, composition=None, **{name: getattr(shape, name) for name in points})


def eqd2_gy(dose_gy: Floats, fractions: float | Floats, alpha_beta_gy: float) -> Floats:
    """Total doses in equal fractions, as the doses in 2 Gy fractions that have the same effect."""
    return dose_gy * (dose_gy / fractions + alpha_beta_gy) / (2 + alpha_beta_gy)


def physical_gy(eqd2_gy: Floats, fractions: float, alpha_beta_gy: float) -> Floats:
    """The total doses in equal fractions that have these EQD2s: the positive root of D (D/n + α/β) = EQD2 (2 + α/β)."""
    effect = eqd2_gy * (2 + alpha_beta_gy)
    return np.asarray(2 * effect / (alpha_beta_gy + np.sqrt(alpha_beta_gy**2 + 4 * effect / fractions)))
