"""Lowers failing curves toward their floors, just far enough to pass.

Every plan has one path from today's curve to its floor, whatever the limit: each part of the organ loses the same
share of the dose that it could lose. A limit only decides how far along that path the plan goes, and how much is
trimmed instead. So a stricter or a further limit never gives a higher curve.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numba import njit

from isorisk.arrays import Bools, Floats, Ints
from isorisk.dvh.metrics import geud
from isorisk.effects.constraint_sets import SetMember
from isorisk.effects.replanning.reach import Reach, Scenario
from isorisk.limits.constraint import DoseLimit, GeudLimit, SparedVolume
from isorisk.ntcp.dose_bins import Doses

# Between these shares of the prescription a limit is met more and more by trimming. Near the target an optimiser
# sharpens the edge of the dose, and leaves the lower doses alone.
_TRIMMING_FROM, _TRIMMING_TO = 0.72, 0.82
# At its full cost a push raises the doses near the target by this share of the prescription, from `_HOT_SPOT_FROM`.
_HEATING, _HOT_SPOT_FROM, _HEATING_EDGE = 0.06, 0.85, 0.1
# And it raises every lower dose by this share of itself, since beams that avoid one part of the organ cross another.
_DISPLACED = 0.035


class Push(NamedTuple):
    """What one limit asks of each case. Stacked, the arrays are limits x cases.

    Attributes:
        along: How far along its path the plan goes, from 0 to 1.
        trimmed: The share of the change that is trimming.
        allowed: The volume to which it is trimmed.
        from_gy: The dose from which it is trimmed.
    """

    along: Floats
    trimmed: Floats
    allowed: Floats
    from_gy: Floats


class Pushed(NamedTuple):
    """The cases whose curves `changed`, and those curves. `passes` and `strain`, from 0 to 1, are for every case."""

    changed: Ints
    doses: Doses
    passes: Bools
    strain: Floats


@dataclass(frozen=True, eq=False)
class Floors:
    """One organ's curves and their floors. A case is one patient in one scenario, and arrays have a row for each.

    Attributes:
        patient: Each case's row in the sample that limits are judged on.
        today: Its curve as treated.
        floor_gy: The lowest dose to which the part of the organ at each dose could fall.
        floor_volume: The curve that this gives.
        top_gy: Its highest prescription.
        trimmed: Its scenario's share of trimming.
        volume_cc: The organ's size.
    """

    patient: Ints
    today: Doses
    floor_gy: Floats
    floor_volume: Floats
    top_gy: Floats
    trimmed: Floats
    volume_cc: Floats

    @classmethod
    def of(
        cls, reach: Reach, scenarios: list[Scenario], patients: Ints, cohort_rows: Ints, volume_cc: Floats
    ) -> "Floors":
        """`patients` is scenarios x patients, and `cohort_rows` takes each to their row in `reach`."""
        rows = cohort_rows[patients]
        today = reach.doses.subset(rows.ravel())
        floor_gy = np.vstack([reach.floor_gy(*each) for each in zip(rows, scenarios, strict=True)])
        return cls(
            patients.ravel(),
            today,
            floor_gy,
            _moved_curves(today.dose_gy, today.volume, floor_gy),
            reach.target_gy[rows.ravel()].max(axis=1),
            np.repeat([each.trimmed for each in scenarios], patients.shape[1]),
            volume_cc[patients.ravel()],
        )

    def push(self, members: list[SetMember]) -> Pushed:
        """Re-plan every case to these limits on this organ."""
        pushes, passes = zip(*map(self._asked_by, members), strict=True)
        stacked = Push(*map(np.array, zip(*pushes, strict=True)))
        changed = np.flatnonzero(stacked.along.any(axis=0))
        today = self.today
        volume = _pushed_curves(
            today.dose_gy, today.volume, self.floor_gy, self.floor_volume, stacked, changed
        )
        strain = stacked.along.max(axis=0) ** 2
        return Pushed(changed, self._with_curves(changed, volume), np.all(passes, axis=0), strain)

    def heated(self) -> Doses:
        """Every case's curve with a hard push's costs, hot spots and displaced dose, and none of its gains."""
        dose_gy, top_gy = self.today.dose_gy, self.top_gy[:, None]
        near_target = np.clip((dose_gy / top_gy - _HOT_SPOT_FROM) / _HEATING_EDGE, 0, 1)
        raised = dose_gy + np.maximum(
            _HEATING * top_gy * near_target, _DISPLACED * np.minimum(dose_gy, top_gy)
        )
        return self._with_curves(np.arange(len(raised)), _moved_curves(dose_gy, self.today.volume, raised))

    def _asked_by(self, member: SetMember) -> tuple[Push, Bools]:
        """One limit's push, and which cases then pass it."""
        limit, today, failing = member.limit, self.today, ~member.plans.met[self.patient]
        cases = len(failing)
        allowed, trimmed = np.zeros(cases), np.zeros(cases)
        lowest_gy: Floats
        if isinstance(limit, DoseLimit) and limit.metric == "mean":
            now_gy = today.mean_gy
            lowest_gy = now_gy - np.trapezoid(today.volume - self.floor_volume, today.dose_gy)
        elif isinstance(limit, GeudLimit):
            floor_share = -np.diff(self.floor_volume, prepend=1.0, append=0.0)
            now_gy, lowest_gy = (geud(today.centre_gy, each, limit.a) for each in (today.share, floor_share))
        else:
            if isinstance(limit, SparedVolume):
                allowed = 1 - limit.volume_cc / self.volume_cc
            elif not isinstance(limit, DoseLimit):
                allowed = allowed + limit.volume / (self.volume_cc if limit.absolute else 1.0)
            # An organ of unknown size is left as it was, and one too small to pass is pushed to its floor.
            failing, impossible = failing & ~np.isnan(allowed), allowed < 0
            allowed = np.nan_to_num(allowed).clip(0)
            now_gy, lowest_gy = _doses_at(today.dose_gy, today.volume, self.floor_gy, allowed)
            lowest_gy = np.where(impossible, np.inf, lowest_gy)
            near_target = np.clip(
                (limit.dose_gy / self.top_gy - _TRIMMING_FROM) / (_TRIMMING_TO - _TRIMMING_FROM), 0, 1
            )
            trimmed = self.trimmed + (1 - self.trimmed) * near_target
        along = np.clip((now_gy - limit.dose_gy) / np.maximum(now_gy - lowest_gy, 1e-12), 0, 1)
        passes = member.plans.met[self.patient] | (failing & (lowest_gy <= limit.dose_gy))
        return Push(along * failing, trimmed, allowed, np.full(cases, float(limit.dose_gy))), passes

    def _with_curves(self, cases: Ints, volume: Floats) -> Doses:
        """These cases with other curves. The mean moves by the area between the curves, so a stated one is kept."""
        today = self.today
        widths = np.convolve(np.diff(today.dose_gy), [0.5, 0.5])
        return replace(
            today,
            volume=volume,
            share=-np.diff(volume, prepend=1.0, append=0.0),
            mean_gy=today.mean_gy[cases] + (volume - today.volume[cases]) @ widths,
            size=today.size[cases],
        )


@njit(cache=True, nogil=True, error_model="numpy")
def _doses_at(dose_gy: Floats, volume: Floats, floor_gy: Floats, allowed: Floats) -> tuple[Floats, Floats]:
    """By case: the lowest dose at which the curve has fallen to the `allowed` volume, today and at its floor."""
    now, lowest, last = np.zeros(len(allowed)), np.zeros(len(allowed)), len(dose_gy) - 1
    for i in range(len(allowed)):
        k = 0
        while k <= last and volume[i, k] > allowed[i]:
            k += 1
        if k > last:
            now[i], lowest[i] = dose_gy[last], floor_gy[i, last]
        elif k > 0:
            back = (allowed[i] - volume[i, k]) / (volume[i, k - 1] - volume[i, k])
            now[i] = dose_gy[k] - back * (dose_gy[k] - dose_gy[k - 1])
            lowest[i] = floor_gy[i, k] - back * (floor_gy[i, k] - floor_gy[i, k - 1])
    return now, lowest


@njit(cache=True, nogil=True, error_model="numpy")
def _move(dose_gy: Floats, volume: Floats, to_gy: Floats, along: float, out: Floats) -> None:
    """Fill `out` with the curve whose points have each moved this share of the way to `to_gy`."""
    last, k = len(dose_gy) - 1, 0
    left = right = dose_gy[0] + along * (to_gy[0] - dose_gy[0])
    for j in range(last + 1):
        while k < last and right < dose_gy[j]:
            k += 1
            left, right = right, dose_gy[k] + along * (to_gy[k] - dose_gy[k])
        if right < dose_gy[j]:
            out[j] = 0.0
        elif k == 0:
            out[j] = volume[0]
        else:
            out[j] = volume[k] + (volume[k - 1] - volume[k]) * (right - dose_gy[j]) / (right - left)


@njit(cache=True, nogil=True, error_model="numpy")
def _moved_curves(dose_gy: Floats, volume: Floats, to_gy: Floats) -> Floats:
    moved = np.empty(volume.shape)
    for i in range(len(volume)):
        _move(dose_gy, volume[i], to_gy[i], 1.0, moved[i])
    return moved


@njit(cache=True, nogil=True, error_model="numpy")
def _pushed_curves(
    dose_gy: Floats, volume: Floats, floor_gy: Floats, floor_volume: Floats, push: Push, cases: Ints
) -> Floats:
    """These cases' curves under a set of limits: at each dose, the lowest that any of the limits gives."""
    pushed, moved = np.empty((len(cases), len(dose_gy))), np.empty(len(dose_gy))
    for row in range(len(cases)):
        i = cases[row]
        for j in range(len(dose_gy)):
            pushed[row, j] = volume[i, j]
        for limit in range(len(push.along)):
            if push.along[limit, i] > 0:
                _move(dose_gy, volume[i], floor_gy[i], push.along[limit, i], moved)
                share, allowed, from_gy = (
                    push.trimmed[limit, i],
                    push.allowed[limit, i],
                    push.from_gy[limit, i],
                )
                for j in range(len(dose_gy)):
                    cut = volume[i, j]
                    if dose_gy[j] >= from_gy:
                        cut = max(min(cut, allowed), floor_volume[i, j])
                    pushed[row, j] = min(pushed[row, j], moved[j] + share * (cut - moved[j]))
    return pushed
