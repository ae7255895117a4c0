"""Settles whether curves are cumulative or differential: by the options, else the file's labels, else their values."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal, TypeAlias

import numpy as np

from isorisk.arrays import Floats
from isorisk.readers.curve_building import LARGEST_REPAIRED_RISE, RawCurve, bin_edges
from isorisk.readers.interpretation.part import Part
from isorisk.readers.interpretation.volume_unit import with_volume_unit
from isorisk.readers.options import Histogram
from isorisk.readers.unit_labels import GY_PER
from isorisk.readers.written import Labels

Shape: TypeAlias = Literal["cumulative", "differential", "density"]
"""A density is a differential curve whose volumes are per Gy."""

_DIFFERENTIAL = re.compile(
    r"(?<![a-z])(?:diff|dif+[eé]ren[tc]i[ae]l+e?[sr]?|ddvh|ddose|dv ?/ ?dd|bin volume)(?![a-z])",
    re.IGNORECASE,
)
_CUMULATIVE = re.compile(r"(?<![a-z])(?:cum|a?[ck]umul\w*|cdvh)(?![a-z])(?! dos)", re.IGNORECASE)
_SAMPLED_CURVES = 100
_FEWEST_BINS = 8
_MOST = 0.8
_ADDS_UP = "the bins add up to the whole structure"
_WHY: dict[Shape, str] = {
    "cumulative": "the first value is the whole structure, and the values fall from there",
    "differential": _ADDS_UP,
    "density": f"times their width, {_ADDS_UP}",
}


def histogram_in(text: str) -> Histogram | None:
    """The kind that a heading or a title names, if it names just one."""
    differential, cumulative = bool(_DIFFERENTIAL.search(text)), bool(_CUMULATIVE.search(text))
    return None if differential == cumulative else "differential" if differential else "cumulative"


def settle(curves: Sequence[RawCurve], labels: Labels, units_per_gy: float, part: Part) -> list[RawCurve]:
    """The curves with their kind of histogram and then their volume unit settled. A density becomes bins.

    `units_per_gy` is what the doses were divided by. Raises AmbiguityError where the values contradict the
    labels.
    """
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


def choose_shape(
    stated: Histogram | None, curves: Sequence[RawCurve], part: Part, *, usually_bins: bool = False
) -> Shape:
    """Decides whether the curves are cumulative, differential or a density.

    Raises AmbiguityError where the values contradict the label, or leave the kind open.
    """
    sample = [(c, *points) for c in curves[:: len(curves) // _SAMPLED_CURVES + 1] if (points := _points(c))]
    votes = Counter(_shown_by(*each, alone=len(sample) < 3) for each in sample)
    shown, why = next((v for v, n in votes.items() if v and n >= _MOST * len(sample)), (None, ""))
    kind, basis = part.settled("histogram", stated)
    if kind is not None:
        agrees = shown is None or (shown == "cumulative") == (kind == "cumulative")
        if not agrees and "histogram" not in part.options.insisted:
            other = "differential" if kind == "cumulative" else "cumulative"
            raise part.ambiguity(
                "histogram",
                "reading_contradicted",
                f"The curves should be {kind}, as {basis}, but they look {other}: {why}.",
                "Set `histogram` for this file to say which they are.",
            )
        link = "and" if agrees else "though"
        part.understand("histogram", kind, f"{basis}, {link} {why}" if shown else basis)
        return "density" if shown == "density" and agrees else kind
    if shown is None:
        shown, why = _by_outline([(dose, volume) for _, dose, volume in sample], part, usually_bins)
    kind = "cumulative" if shown == "cumulative" else "differential"
    part.understand("histogram", kind, why)
    if kind == "differential" or usually_bins:
        part.assume(f"The histogram was read as {kind}: {why}. If not, set `histogram`.", "histogram_assumed")
    return shown


def _points(curve: RawCurve) -> tuple[Floats, Floats] | None:
    given = ~np.isnan(curve.dose_gy + curve.volume)
    dose, volume = curve.dose_gy[given], curve.volume[given]
    order = np.argsort(dose, kind="stable")
    return (dose[order], volume[order]) if len(dose) > 1 and volume.max() > 0 else None


def _rises(volume: Floats) -> bool:
    return bool((volume - np.minimum.accumulate(volume)).max() > LARGEST_REPAIRED_RISE * volume.max())


def _shown_by(curve: RawCurve, dose: Floats, volume: Floats, *, alone: bool) -> tuple[Shape, str] | None:
    """The kind that one curve's total volume or stated mean dose points to, with the reason. None if neither does."""
    size = [curve.volume_cc] if curve.volume_cc else []
    totals = {"%": [100.0], "fraction": [1.0], "cc": size}.get(curve.volume_unit or "", [*size, 100.0, 1.0])
    rises, in_bins = _rises(volume), float(volume.sum())
    # With no unit, one curve's first bin may be near 100 or 1 by chance.
    least, most = (0.999, 1.001) if alone and curve.volume_unit is None else (0.9, 1.01)
    if not rises and any(least < volume[0] / total < most and in_bins > 1.5 * total for total in totals):
        return "cumulative", _WHY["cumulative"]
    # A few points of one cumulative curve can add up to anything by chance. Bins start at no dose.
    from_zero = dose[0] <= 1.01 * (dose[1] - dose[0]) and volume[1] < 0.99 * volume[0]
    if len(dose) < _FEWEST_BINS or (alone and not (rises or from_zero)):
        return None
    sums: dict[Shape, float] = {"differential": in_bins, "density": float(volume @ np.diff(bin_edges(dose)))}
    for shape, found in sums.items():
        if any(abs(found / total - 1) < 0.01 and abs(volume[0] / total - 1) > 0.1 for total in totals):
            return shape, _WHY[shape]
    if curve.mean_gy and from_zero:
        as_bins, as_totals = volume @ dose / in_bins, dose[0] + np.trapezoid(volume, dose) / volume[0]
        slack = 0.02 * curve.mean_gy + (dose[1] - dose[0]) / 2
        if abs(as_bins - curve.mean_gy) < slack < abs(as_totals - curve.mean_gy) / 3 and not curve.volume_cc:
            return "differential", "only then is the mean dose the stated one"
    return None


def _by_outline(curves: Sequence[tuple[Floats, Floats]], part: Part, usually_bins: bool) -> tuple[Shape, str]:
    """Guesses the kind from the curves' shape alone, as a last resort.

    Falling values do not settle it: a lung's bins fall with dose, much as a cumulative curve does.
    """

    def most(found: list[bool]) -> bool:
        return sum(found) > len(found) / 2

    rising = most([_rises(volume) for _, volume in curves])
    ragged = most([_is_ragged(volume) for _, volume in curves])
    abrupt = [_falls_and_stops(volume) for _, volume in curves]
    if usually_bins:
        if rising or ragged or most(abrupt):
            return "differential", "this format lists bins, and the values do not fall smoothly to zero"
    elif ragged or most([a and _at_centres(dose) for a, (dose, _) in zip(abrupt, curves, strict=True)]):
        sign = "often rise" if ragged else "stand at bin centres and stop short of zero"
        raise part.ambiguity(
            "histogram",
            "reading_contradicted",
            f"Nothing says whether the curves are cumulative, and their volumes {sign}, as a differential "
            "DVH's do.",
            "If they are bins, set `histogram` to 'differential'; if not, to 'cumulative'.",
        )
    elif most([a and dose[0] == 0 for a, (dose, _) in zip(abrupt, curves, strict=True)]):
        part.assume(
            "The histogram was read as cumulative, but it falls from its first row and stops short of zero, as "
            "a differential one can. Set `histogram` to confirm or correct this.",
            "histogram_assumed",
        )
    return "cumulative", "nothing says otherwise, and the volumes fall with dose"


def _is_ragged(volume: Floats) -> bool:
    """Whether the volumes rise often. Rounding never makes a falling curve rise, and a typing slip does so once."""
    steps = np.diff(volume[: np.flatnonzero(volume)[-1] + 1])
    rises = np.count_nonzero(steps > 0.01 * volume[: len(steps)] + 1e-6 * volume.max())
    return bool(rises >= max(4, len(steps) / 10))


def _falls_and_stops(volume: Floats) -> bool:
    """No plateau at the start, and a last volume that is far more than its slope would leave."""
    last = int(np.flatnonzero(volume)[-1])
    if last < _FEWEST_BINS or volume[1] > 0.99 * volume[0]:
        return False
    smallest_step = np.diff(np.unique(volume)).min(initial=np.inf)
    return bool(volume[last] > 5 * max((volume[last - 3] - volume[last]) / 3, smallest_step))


def _at_centres(dose: Floats) -> bool:
    return bool(np.isclose(3 * dose[0], dose[1], rtol=0.02))
