"""From the numbers and labels that a reader found to curves whose kind and unit are settled."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from isorisk.readers.contents import Contents
from isorisk.readers.curves import RawCurve, add_curve, bin_edges
from isorisk.readers.interpretation.histogram import choose_shape
from isorisk.readers.interpretation.volumes import with_volume_unit
from isorisk.readers.options import Histogram, VolumeUnit


@dataclass(frozen=True)
class Labels:
    """What the file says of some curves. `per_gy` is the dose, in Gy, that a density's volumes are per."""

    volume_unit: VolumeUnit | None = None
    histogram: Histogram | None = None
    per_gy: float | None = None
    usually_bins: bool = False


def interpret(curves: Sequence[RawCurve], labels: Labels, contents: Contents) -> list[RawCurve]:
    """Raises InputError where the values contradict the labels."""
    unit = contents.settled("volume_unit", labels.volume_unit)[0]
    curves = [replace(curve, volume_unit=unit) for curve in curves]
    if labels.per_gy:
        curves = [_per_bin(curve, labels.per_gy) for curve in curves]
    stated = "differential" if labels.per_gy else labels.histogram
    shape = choose_shape(stated, curves, contents, usually_bins=labels.usually_bins)
    if shape == "density":
        curves = [_per_bin(curve, 1.0) for curve in curves]
    if shape != "cumulative":
        curves = [replace(curve, differential=True) for curve in curves]
    return with_volume_unit(labels.volume_unit, curves, contents)


def add_curves(curves: Sequence[RawCurve], labels: Labels, contents: Contents) -> None:
    contents.make_room(len(curves))
    for curve in interpret(curves, labels, contents):
        add_curve(contents, curve)


def _per_bin(curve: RawCurve, per_gy: float) -> RawCurve:
    rows = np.flatnonzero(~np.isnan(curve.dose_gy))
    rows = rows[np.argsort(curve.dose_gy[rows], kind="stable")]
    width_gy = np.full(len(curve.dose_gy), np.nan)
    if len(rows):
        width_gy[rows] = np.diff(bin_edges(curve.dose_gy[rows]))
    return replace(curve, volume=curve.volume * width_gy / per_gy)
