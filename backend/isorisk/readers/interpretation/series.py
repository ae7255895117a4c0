"""From doses in Gy and volumes as written to curves whose kind and volume unit are settled."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from isorisk.readers.curve_building import RawCurve, bin_edges
from isorisk.readers.interpretation.histogram import choose_shape
from isorisk.readers.interpretation.part import Part
from isorisk.readers.interpretation.volume_unit import with_volume_unit
from isorisk.readers.unit_labels import GY_PER
from isorisk.readers.written import Labels


def settle(curves: Sequence[RawCurve], labels: Labels, units_per_gy: float, part: Part) -> list[RawCurve]:
    """`units_per_gy` is what the doses were divided by. Raises AmbiguityError where the values contradict the labels."""
    unit = part.settled("volume_unit", labels.volume_unit)[0]
    curves = [replace(curve, volume_unit=unit) for curve in curves]
    stated = "differential" if labels.per_dose else labels.histogram
    if labels.per_dose and part.settled("histogram", stated)[0] == "differential":
        curves = [_per_bin(curve, GY_PER.get(labels.per_dose, 1 / units_per_gy)) for curve in curves]
    shape = choose_shape(stated, curves, part, usually_bins=labels.usually_bins)
    if shape == "density":
        curves = [_per_bin(curve, 1.0) for curve in curves]
    if shape != "cumulative":
        curves = [replace(curve, differential=True) for curve in curves]
    return with_volume_unit(labels.volume_unit, curves, part)


def _per_bin(curve: RawCurve, per_gy: float) -> RawCurve:
    rows = np.flatnonzero(~np.isnan(curve.dose_gy))
    rows = rows[np.argsort(curve.dose_gy[rows], kind="stable")]
    width_gy = np.full(len(curve.dose_gy), np.nan)
    if len(rows):
        width_gy[rows] = np.diff(bin_edges(curve.dose_gy[rows]))
    return replace(curve, volume=curve.volume * width_gy / per_gy)
