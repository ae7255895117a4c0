"""The limits that the finder tries: round numbers within the range of past plans. No outcome is looked at."""

from collections.abc import Iterator, Sequence

import numpy as np

from isorisk.arrays import Floats
from isorisk.effects.constraint_sets import ConstraintSet, on_organ
from isorisk.limits.constraint import DoseLimit, GeudLimit, Limit
from isorisk.ntcp.training import doses_of
from isorisk.sample.sample import Sample, answerable, constraint_on_axis

Ladder = list[ConstraintSet]
"""Limits on one metric of one organ, from the loosest that changes some plans to the strictest."""

_EXPONENTS = (4.0, 8.0, 16.0)
_STEPS = (0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50, 100)
_MOST_DOSES, _MOST_LEVELS = 20, 40
_LEAST_FAILING = 0.05
_SHARES = np.concatenate([[0.01, 0.02, 0.03], np.arange(1, 20) / 20])
_VOLUMES_CC = np.outer([0.1, 1, 10, 100, 1000], [1, 1.5, 2, 2.5, 3, 4, 5, 6, 8]).round(2).ravel()
# Re-planning can pass a limit that few plans met, so the levels start a little under the coolest plans.
_COOLEST, _BELOW_COOLEST = 0.02, 0.85


def ladders(sample: Sample, names: Sequence[str], *, every_kind: bool) -> list[Ladder]:
    """A ladder for each metric. Unless `every_kind` is wanted, they are volumes of the model's own organ alone."""
    found = []
    for index, own in enumerate([sample, *sample.others.values()] if every_kind else [sample]):
        for limits in (*_on_volumes(own), *(_on_averages(own) if every_kind else ())):
            each = [on_organ(sample, index, names[index], limit) for limit in limits[::-1]]
            found.append(
                [
                    one
                    for one in each
                    if one.plans.failed.mean() >= _LEAST_FAILING and answerable(one.plans.known)
                ]
            )
    return [ladder for ladder in found if ladder]


def _on_volumes(sample: Sample) -> Iterator[list[Limit]]:
    doses_gy = sample.measured_doses
    if doses_gy is None:
        doses_gy = _round_numbers(sample.dose_gy[0], sample.dose_gy[-1], _MOST_DOSES)
    for dose_gy in doses_gy[doses_gy > 0].tolist():
        seen = np.nan_to_num(sample.axis_volume_at(dose_gy))
        volumes = _SHARES if sample.axis_cc is None else _VOLUMES_CC
        usable = volumes[(volumes >= _BELOW_COOLEST * np.quantile(seen, _COOLEST)) & (volumes < seen.max())]
        yield [constraint_on_axis(sample, dose_gy, volume) for volume in usable.tolist()]


def _on_averages(sample: Sample) -> Iterator[list[Limit]]:
    doses, eqd2 = doses_of(sample), sample.eqd2_alpha_beta is not None
    yield [DoseLimit("mean", level, eqd2) for level in _levels(doses.mean_gy)]
    # A table of a few points says too little of the hot end for a gEUD.
    for a in _EXPONENTS if sample.measured_doses is None else ():
        yield [GeudLimit(a, level, eqd2) for level in _levels(doses.geud(np.array([1 / a]))[0])]


def _levels(seen_gy: Floats) -> list[float]:
    low, high = np.quantile(seen_gy, [_COOLEST, 1 - _COOLEST])
    levels = _round_numbers(_BELOW_COOLEST * low, high, _MOST_LEVELS, least_step=1 if high > 15 else 0)
    return [level for level in levels.tolist() if level > 0]


def _round_numbers(low: float, high: float, most: int, least_step: float = 0) -> Floats:
    step = next((each for each in _STEPS if each >= least_step and (high - low) / each <= most), _STEPS[-1])
    return np.asarray((step * np.arange(np.ceil(low / step), np.floor(high / step) + 1)).round(6))
