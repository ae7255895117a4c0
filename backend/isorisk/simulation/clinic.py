"""A synthetic clinic whose plans come from a fluence optimiser, so that a limit can really be imposed on them.

A patient is a disc of tissue with a round target, and an organ that overlaps the target by a random amount. Nine beams
of beamlets, with attenuation, penumbra and scatter, are weighted to cover the target evenly at the least dose to the
rest. Re-planning adds an objective for each limit, and doubles its weight until the plan passes or the target's dose
would become too uneven. No patient is real.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.optimize import nnls
from scipy.special import ndtr

from isorisk.anatomy.distances import Anatomy, Distances
from isorisk.anatomy.targets import Target
from isorisk.arrays import Bools, Floats
from isorisk.limits.constraint import Constraint, DoseLimit, GeudLimit
from isorisk.simulation.synthetic_cohort import ORGAN

OrganShape: TypeAlias = Literal["ellipse", "crescent"]
ClinicLimit: TypeAlias = Constraint | DoseLimit | GeudLimit

PRESCRIPTION_GY = 66.0
DOSE_GY = np.arange(81.0)

_BODY_CM, _SLICE_CM = 14.0, 5.0
_BEAMS, _BEAMLETS = 9, 11
_ATTENUATION_PER_CM = 0.035
_PENUMBRA_CM, _SCATTER_CM, _SCATTERED = 0.45, 2.0, 0.1
_TARGET_POINTS, _ORGAN_POINTS, _TISSUE_POINTS = 160, 240, 240
# The optimiser's weights, beside 1 for the target.
_ORGAN_WEIGHT, _TISSUE_WEIGHT, _SMOOTHING, _FIRST_PUSH = 0.012, 0.02, 1e-6, 0.01
_MOST_DOUBLINGS, _PASSES = 12, 2
# A planner aims a little under a limit, and refuses a target whose D2% is more than this times its D95%.
_AIM, _MOST_UNEVEN = 0.92, 1.16


class ClinicDesign(NamedTuple):
    """One clinic. `variation` is the deviation of the logarithm of the weights that its planners give."""

    shape: OrganShape
    spared: bool
    variation: float


@dataclass(frozen=True, eq=False)
class ClinicPatient:
    """One patient, and the weights that their first plan was made with. Lengths are in cm, from the target's centre.

    Attributes:
        large_target: A yes/no covariate, which goes with a larger target.
        target_cm: The target's radius.
        body_cm: The centre of the body.
        organ_cm: Points x 2, spread evenly through the organ.
        organ_cm2: The organ's area.
        organ_weight: How hard the planner tried to spare the organ.
        tissue_weight: How hard they tried to lower the dose everywhere else.
    """

    large_target: bool
    target_cm: float
    body_cm: Floats
    organ_cm: Floats
    organ_cm2: float
    organ_weight: float
    tissue_weight: float

    @classmethod
    def draw(cls, design: ClinicDesign, rng: np.random.Generator) -> "ClinicPatient":
        large = bool(rng.random() < 0.4)
        target_cm = rng.uniform(2.4, 3.4) + 0.5 * large
        # The organ's near edge lies this far from the target's centre, so a larger target overlaps it more.
        edge_cm = rng.normal(2.5, 0.6)
        points, area = (_ellipse if design.shape == "ellipse" else _crescent)(edge_cm, rng)
        angle = rng.uniform(0, 2 * np.pi)
        turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
        effort, tidiness = np.exp(rng.normal(0, [design.variation, design.variation / 2]))
        organ_weight = _ORGAN_WEIGHT * effort if design.spared else 0.0
        return cls(
            large,
            target_cm,
            rng.normal(0, 1, 2),
            points @ turn,
            area,
            organ_weight,
            _TISSUE_WEIGHT * tidiness,
        )

    @property
    def overlap(self) -> float:
        """The share of the organ inside the target."""
        return float(np.mean(np.hypot(*self.organ_cm.T) <= self.target_cm))

    def anatomy(self) -> Anatomy:
        """The patient as a slab of one thickness, whose every part lies between the target's ends."""

        def distances(points_cm: Floats, area_cm2: float) -> Distances:
            surface_mm = 10 * (np.hypot(*points_cm.T) - self.target_cm)[:, None]
            return Distances.of(area_cm2 * _SLICE_CM, surface_mm, np.full(surface_mm.shape, -5 * _SLICE_CM))

        target = distances(self.target_cm * _disc(_TARGET_POINTS), np.pi * self.target_cm**2)
        structures = {"PTV": target, ORGAN: distances(self.organ_cm, self.organ_cm2)}
        return Anatomy((Target(name="PTV", dose_gy=PRESCRIPTION_GY, source="chosen"),), structures)


class Planned(NamedTuple):
    """A plan: the dose at each point of the organ, and the target's D2% over its D95%."""

    organ_gy: Floats
    unevenness: float


class Optimiser:
    """Plans one patient. Doses inside are shares of the prescription."""

    def __init__(self, patient: ClinicPatient) -> None:
        self._patient = patient
        around = (patient.target_cm + 6) * _disc(_TISSUE_POINTS)
        tissue = self._dose_matrix(around[np.hypot(*around.T) > patient.target_cm])
        self._target = self._dose_matrix(patient.target_cm * _disc(_TARGET_POINTS))
        self._organ = self._dose_matrix(patient.organ_cm)
        self._curvature = (
            _mean_square(self._target)
            + patient.organ_weight * _mean_square(self._organ)
            + patient.tissue_weight * _mean_square(tissue)
            + _SMOOTHING * np.eye(_BEAMS * _BEAMLETS)
        )

    @cached_property
    def _as_treated(self) -> Planned:
        return self._solve(self._curvature, self._target.mean(axis=0))

    @property
    def first_plan(self) -> Floats:
        """The dose in Gy at each point of the organ, as treated."""
        return self._as_treated.organ_gy

    def replan(self, limits: Sequence[ClinicLimit]) -> Floats:
        """The organ's doses once the plan passes, or has been pushed as far as the target allows."""
        return self.optimise([(limit, 1.0) for limit in limits]).organ_gy

    def optimise(self, objectives: Sequence[tuple[ClinicLimit, float]]) -> Planned:
        """As `replan`, for limits that each start from a weight of their own."""
        limits, first = (
            [limit for limit, _ in objectives],
            _FIRST_PUSH * np.array([each for _, each in objectives]),
        )
        plan, weights = self._as_treated, np.zeros(len(limits))
        for _ in range(_MOST_DOUBLINGS):
            failing = [not meets(limit, plan.organ_gy) for limit in limits]
            if not any(failing):
                break
            weights = np.where(failing, np.maximum(2 * weights, first), weights)
            pushed = self._push(limits, weights, plan.organ_gy)
            if pushed.unevenness > _MOST_UNEVEN:
                break
            plan = pushed
        return plan

    def _push(self, limits: Sequence[ClinicLimit], weights: Floats, dose_gy: Floats) -> Planned:
        """Optimise with an objective for each limit. Each acts only on dose above its aim, so that is found afresh."""
        for _ in range(_PASSES):
            curvature, pull = self._curvature.copy(), self._target.mean(axis=0)
            for limit, weight in zip(limits, weights, strict=True):
                if isinstance(limit, Constraint):
                    rows, weight = self._organ[_to_cool(limit, dose_gy)], weight / len(dose_gy)
                else:
                    rows = (_geud_gradient(limit, dose_gy) @ self._organ)[None]
                curvature += weight * rows.T @ rows
                pull += weight * _AIM * limit.dose_gy / PRESCRIPTION_GY * rows.sum(axis=0)
            found = self._solve(curvature, pull)
            # Going only halfway keeps the set of points from swinging to and fro.
            dose_gy = (dose_gy + found.organ_gy) / 2
        return found

    def _solve(self, curvature: Floats, pull: Floats) -> Planned:
        """The best plan, scaled so that the prescription covers 95% of the target."""
        root = cholesky(curvature, check_finite=False)
        fluence = nnls(root, solve_triangular(root, pull, trans="T", check_finite=False), maxiter=5000)[0]
        covered, hottest = np.quantile(self._target @ fluence, [0.05, 0.98])
        return Planned(PRESCRIPTION_GY / covered * (self._organ @ fluence), float(hottest / covered))

    def _dose_matrix(self, points_cm: Floats) -> Floats:
        """Points x beamlets: the dose that each gives."""
        angles = 2 * np.pi * np.arange(_BEAMS) / _BEAMS
        along, across = (
            np.array([np.cos(angles), np.sin(angles)]),
            np.array([-np.sin(angles), np.cos(angles)]),
        )
        in_body = points_cm - self._patient.body_cm
        depth_cm = in_body @ along + np.sqrt(np.maximum(_BODY_CM**2 - (in_body @ across) ** 2, 0))
        edges_cm = (self._patient.target_cm + 0.9) * np.linspace(-1, 1, _BEAMLETS + 1)
        past_edge = edges_cm - (points_cm @ across)[..., None]
        spread = (1 - _SCATTERED) * ndtr(past_edge / _PENUMBRA_CM) + _SCATTERED * ndtr(
            past_edge / _SCATTER_CM
        )
        dose = np.diff(spread) * np.exp(-_ATTENUATION_PER_CM * depth_cm)[..., None] / _BEAMS
        return np.asarray(dose.reshape(len(points_cm), -1))


def meets(limit: ClinicLimit, dose_gy: Floats) -> bool:
    """Whether an organ with these doses at its points meets a limit on a volume, the mean or a gEUD."""
    if isinstance(limit, Constraint):
        return bool(np.mean(dose_gy >= limit.dose_gy) <= limit.volume)
    return bool(_geud_gradient(limit, dose_gy) @ dose_gy <= limit.dose_gy)


def _geud_gradient(limit: DoseLimit | GeudLimit, dose_gy: Floats) -> Floats:
    """The slope of a gEUD or the mean in each point's dose. The gEUD is the sum of the slopes times the doses."""
    a = limit.a if isinstance(limit, GeudLimit) else 1.0
    return np.asarray((dose_gy / np.mean(dose_gy**a) ** (1 / a)) ** (a - 1) / len(dose_gy))


def as_curve(dose_gy: Floats) -> Floats:
    """The cumulative DVH at `DOSE_GY` of an organ with these doses at its points."""
    return np.asarray((np.minimum(dose_gy, DOSE_GY[-2]) >= DOSE_GY[:, None]).mean(axis=1))


def _to_cool(limit: Constraint, dose_gy: Floats) -> Bools:
    """The points that a dose-volume objective acts on: those over its dose, but for the hottest that it allows."""
    return np.asarray(
        (dose_gy > _AIM * limit.dose_gy) & (dose_gy <= np.quantile(dose_gy, 1 - _AIM * limit.volume))
    )


def _mean_square(matrix: Floats) -> Floats:
    return np.asarray(matrix.T @ matrix / len(matrix))


def _disc(count: int) -> Floats:
    """Points x 2 that fill the unit disc evenly, on a sunflower's spiral."""
    turn = np.arange(count) * np.pi * (3 - np.sqrt(5))
    return np.asarray(
        np.sqrt((np.arange(count) + 0.5) / count)[:, None] * np.column_stack([np.cos(turn), np.sin(turn)])
    )


def _ellipse(edge_cm: float, rng: np.random.Generator) -> tuple[Floats, float]:
    """A compact organ beside the target, like a bladder or a parotid."""
    half_cm = rng.uniform([1.4, 1.5], [2.4, 3.0])
    return _disc(_ORGAN_POINTS) * half_cm + [edge_cm + half_cm[0], 0], float(np.pi * half_cm.prod())


def _crescent(edge_cm: float, rng: np.random.Generator) -> tuple[Floats, float]:
    """An organ that wraps around part of the target and curls away at its ends, like a mandible."""
    thickness_cm, arc = rng.uniform(1.8, 3.0), rng.uniform(1.6, 2.6)
    inner_cm = edge_cm + 1.5
    outward = (np.arange(_ORGAN_POINTS) + 0.5) / _ORGAN_POINTS
    radius_cm = np.sqrt(inner_cm**2 + outward * ((inner_cm + thickness_cm) ** 2 - inner_cm**2))
    angle = arc * ((np.arange(_ORGAN_POINTS) * (np.sqrt(5) - 1) / 2) % 1 - 0.5)
    points = radius_cm[:, None] * np.column_stack([np.cos(angle), np.sin(angle)]) - [1.5, 0]
    return points, float(arc / 2 * ((inner_cm + thickness_cm) ** 2 - inner_cm**2))
