"""How far a planner could lower each plan's doses, given the patient's anatomy.

Two things give room. A plan can catch up with the department's best plans for such an anatomy, which a regression of
the curves on anatomy reveals. And the dose outside the targets can be made to fall off sooner than in any past plan,
a little for an organ that planners already spare and a lot for one that they never did. Dose inside a target stays.

Nobody knows exactly how much of each a planner would get, so each `Scenario` takes other values. Their ranges were
set on synthetic clinics that re-optimise their plans; docs/reference/method.md has the details.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from isorisk.arrays import Floats, Ints
from isorisk.dvh.curve import Dvh
from isorisk.effects.answers import Basis
from isorisk.ntcp.dose_bins import Doses
from isorisk.ntcp.training import doses_of
from isorisk.numerics.once import once
from isorisk.sample.flexible import FlexibleDesign
from isorisk.sample.sample import Sample

SCENARIOS = 16
SHOULDER = 0.95
"""The part of an organ that gets this share of a prescribed dose is taken to lie in that target."""
LEAST_EXPLAINED = 0.4
"""Anatomy that explains less of the variance in mean dose than this leaves mostly anatomy in the residuals."""

_BEST_QUANTILE = 0.1
# The falloff gain fades out over the doses just under a target's, and toward 0 Gy. All are shares of the prescription.
_TARGET_FROM, _TARGET_TO, _TARGET_EDGE, _BATH = 0.97, 1.04, 0.15, 0.08
_MOST_ROOM, _ROOM_POWER = 1.3, 1.75
_RIDGE = 1.0
_LEAST_SCALE = 0.3


class Scenario(NamedTuple):
    """One way in which planners might behave.

    Attributes:
        catch_up: The share of its gap to the best plans that a plan can close. The rest is anatomy that is not known.
        falloff_gain: How much lower the dose outside the targets can go beyond that, as a share of the prescription.
        trimmed: The share of a volume limit that is met by cooling only the part of the organ that breaks it.
        cost: How much hot spots and displaced dose grow in a plan that is pushed to its floor, from 0 to 1.
    """

    catch_up: float
    falloff_gain: float
    trimmed: float
    cost: float


# The least and the most of each, by whether past plans tried to spare the organ.
_RANGES = {
    True: (Scenario(0.1, 0.0, 0.25, 0.2), Scenario(0.65, 0.14, 0.85, 1.0)),
    False: (Scenario(0.1, 0.1, 0.0, 0.2), Scenario(0.8, 1.0, 0.35, 1.0)),
}


def scenarios(spared: bool | None) -> list[Scenario]:
    """A fixed, evenly spread set of scenarios. If `spared` is not known, they alternate between the two cases."""
    cases = [True, False] if spared is None else [spared]
    count = SCENARIOS // len(cases)
    # A rank-1 lattice: every value of each range is used once, and the ranges are nearly uncorrelated.
    shares = ((np.arange(count)[:, None] * [5, 1, 3, 7] + [2, 0, 5, 3]) % count + 0.5) / count
    return [
        Scenario(*(np.array(_RANGES[case][0]) + share * np.subtract(*_RANGES[case][::-1])).tolist())
        for share in shares
        for case in cases
    ]


@dataclass(frozen=True, eq=False)
class Reach:
    """What anatomy allows each patient's curve of one organ.

    Attributes:
        doses: Today's curves.
        basis: What is known of anatomy.
        target_gy: Patients x dose levels: the prescriptions, or if none is known, the dose of the hottest organs.
        gap_gy: Patients x doses: how much less the part of the organ at each dose gets in the best plans.
        explained: The share of the variance in mean dose that anatomy and the covariates explain.
    """

    doses: Doses
    basis: Basis
    target_gy: Floats
    gap_gy: Floats
    explained: float

    @classmethod
    def of(cls, sample: Sample) -> "Reach":
        doses, basis = doses_of(sample), basis_of(sample)
        target_gy = _target_gy(sample, doses)
        if basis == "none":
            return cls(doses, basis, target_gy, np.zeros(doses.volume.shape), 0.0)
        columns = _regressors(
            sample, _shoulders(doses, target_gy) if sample.anatomy is None else sample.anatomy
        )
        ridge = np.diag(np.append(0.0, np.full(columns.shape[1] - 1, _RIDGE)))
        solver = np.linalg.solve(columns.T @ columns + ridge, columns.T)
        residual = doses.mean_gy - columns @ (solver @ doses.mean_gy)
        spare = max(sample.size - np.trace(solver @ columns), 1)
        explained = 1 - residual @ residual / spare / max(doses.mean_gy.var(ddof=1), 1e-12)
        best = _best_curves(doses.volume, columns, solver)
        return cls(doses, basis, target_gy, _gaps(doses, best), float(max(explained, 0)))

    @once
    def _room(self) -> Floats:
        """By patient, how much of a scenario's falloff gain applies: about 1 for an organ that is half in the dose.

        An organ that is hot throughout wraps or hugs the target, and the beams have no other way in.
        """
        doses, top_gy = self.doses, self.target_gy.max(axis=1)
        inside = _shoulders(doses, top_gy[:, None])[:, 0]
        outside_dose = (doses.mean_gy / top_gy - inside) / np.maximum(1 - inside, 0.05)
        return np.asarray(np.clip(2 * (1 - outside_dose), 0, _MOST_ROOM) ** _ROOM_POWER)

    def floor_gy(self, rows: Ints, scenario: Scenario) -> Floats:
        """These patients x doses: the lowest dose to which the part of the organ at each dose could fall."""
        if self.basis == "none":
            return np.zeros((len(rows), len(self.doses.dose_gy)))
        dose_gy, target_gy = self.doses.dose_gy - scenario.catch_up * self.gap_gy[rows], self.target_gy[rows]
        top_gy = target_gy.max(axis=1, keepdims=True)
        gain_gy = scenario.falloff_gain * top_gy * self._room[rows, None]
        lowered = dose_gy - gain_gy * -np.expm1(-dose_gy / (_BATH * top_gy))
        for level_gy in target_gy.T[..., None]:
            # What lies in a target keeps its dose, and what is hotter stays at least as hot.
            inside = np.clip((dose_gy / level_gy - _TARGET_FROM) / _TARGET_EDGE + 1, 0, 1)
            lowered += inside * np.maximum(np.minimum(dose_gy, _TARGET_TO * level_gy) - lowered, 0)
        lowered = np.where(dose_gy > top_gy, dose_gy, lowered)
        return np.asarray(np.minimum.accumulate(np.maximum(lowered, 0)[:, ::-1], axis=1)[:, ::-1])


def lowest_doses_gy(
    sample: Sample, spared: bool | None, plan: Dvh, values: Floats, prescription_gy: float | None
) -> Floats:
    """For each dose of a new patient's curve, the dose to which that part of the organ could fall.

    Their anatomy is read from the curve's shoulder. It is the scenarios' lower quartile, since an optimiser stops
    once its objective is met, and one that it cannot meet loses nothing.
    `plan` and `prescription_gy` are on the sample's dose scale, and `values` is the patient's row of covariates.
    """
    target_gy = _target_gy(sample, doses_of(sample))
    own_gy = np.median(target_gy, axis=0)
    joined = replace(
        sample.subset(np.append(np.arange(sample.size), 0)),
        volume=np.vstack([sample.volume, plan.volumes_at(sample.dose_gy)]),
        mean_gy=np.append(sample.mean_gy, plan.mean_gy),
        values=np.vstack([sample.values, values]),
        anatomy=None,
        prescription_gy=np.vstack([target_gy, own_gy * (prescription_gy or own_gy.max()) / own_gy.max()]),
    )
    reach, last = Reach.of(joined), np.array([sample.size])
    # Unless the organ is known to have been left unspared, the smaller gain is the one to aim at.
    floors_gy = [reach.floor_gy(last, each)[0] for each in scenarios(spared is not False)]
    fall_gy = np.interp(
        plan.dose_gy, reach.doses.dose_gy, reach.doses.dose_gy - np.quantile(floors_gy, 0.25, axis=0)
    )
    return np.asarray(np.maximum.accumulate(np.maximum(plan.dose_gy - fall_gy, 0)))


def _target_gy(sample: Sample, doses: Doses) -> Floats:
    if sample.prescription_gy is not None:
        return sample.prescription_gy
    return np.full((sample.size, 1), max(np.quantile(doses.dose_at(0.02), 0.9), doses.dose_gy[1]))


def basis_of(sample: Sample) -> Basis:
    """The best that is known of the anatomy of a sample's organ."""
    if sample.anatomy is not None:
        return "geometry" if sample.anatomy_from_contours else "columns"
    return "none" if sample.prescription_gy is None else "shoulder"


def _shoulders(doses: Doses, target_gy: Floats) -> Floats:
    """Patients x features: the share of the organ in each target, read from its curve, and the highest prescription."""
    shares = [
        np.interp(SHOULDER * levels, doses.dose_gy, volume, right=0.0)
        for levels, volume in zip(target_gy, doses.volume, strict=True)
    ]
    return np.column_stack([shares, target_gy.max(axis=1)])


def _regressors(sample: Sample, anatomy: Floats) -> Floats:
    """Patients x columns: an intercept, the anatomy and its square roots, and the covariates, all standardised.

    The roots let the dose rise quickly with the first small overlap, and slowly after.
    """
    covariates = FlexibleDesign.of(sample).columns(sample.values)[1:].T
    columns = np.column_stack([anatomy, np.sqrt(anatomy - anatomy.min(axis=0)), covariates])
    columns = columns[:, np.ptp(columns, axis=0) > 1e-9]
    return np.column_stack([np.ones(sample.size), (columns - columns.mean(axis=0)) / columns.std(axis=0)])


def _best_curves(volume: Floats, columns: Floats, solver: Floats) -> Floats:
    """Each patient's curve if their plan had been among the best for their anatomy. It never lies above their own.

    Volumes are regressed on the arcsine scale, which evens out their spread near none and all of the organ. The
    spread that is left still differs between anatomies, so it is regressed too.
    """
    angle = np.arcsin(np.sqrt(np.clip(volume, 0, 1)))
    expected = columns @ (solver @ angle)
    error = np.abs(angle - expected)
    scale = np.maximum(columns @ (solver @ error), _LEAST_SCALE * error.mean(axis=0)) + 1e-9
    best = expected + scale * np.quantile((angle - expected) / scale, _BEST_QUANTILE, axis=0)
    best = np.sin(np.clip(best, 0, np.pi / 2)) ** 2
    return np.asarray(np.minimum(np.maximum.accumulate(best[:, ::-1], axis=1)[:, ::-1], volume))


def _gaps(doses: Doses, best: Floats) -> Floats:
    """Patients x doses: how far to the left the `best` curve passes each point of the patient's own."""
    dose_gy, gaps = doses.dose_gy, np.zeros(best.shape)
    # A slight tilt makes each curve fall strictly, so that it can be inverted where it is flat.
    tilt = 1e-9 * dose_gy
    for gap, own, lower in zip(gaps, doses.volume, best, strict=True):
        gap[:] = dose_gy - np.interp(tilt - own, tilt - lower, dose_gy)
    return np.maximum(gaps, 0)
