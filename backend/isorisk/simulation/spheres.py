"""The demo's synthetic anatomy: a spherical target, and spherical organs that overlap it."""

from collections.abc import Mapping
from functools import cache
from typing import NamedTuple

import numpy as np

from isorisk.anatomy.distances import Anatomy, Distances
from isorisk.anatomy.regions import scattered
from isorisk.anatomy.targets import Target
from isorisk.arrays import Floats
from isorisk.cohort.cohort import OrganCurves, with_anatomy

PRESCRIPTION_GY = 55.0
TARGET = "PTV"
HOT_SHARE_IN_TARGET = 0.8
"""Of the part of an organ that gets a high dose, about this share lies in the target, and the rest beside it."""

_DIRECTIONS = {"Bladder": (0.0, -0.9, 0.436), "Rectum": (0.0, 0.9, -0.436), "Bowel": (0.6, 0.35, 0.719)}
_RADII_MM = {"Bladder": 38.0, "Rectum": 25.0, "Bowel": 42.0}
_TARGET_MM = 36.0


class Sphere(NamedTuple):
    centre_mm: Floats
    radius_mm: float

    @property
    def volume_cc(self) -> float:
        return 4 / 3 * np.pi * self.radius_mm**3 / 1000

    def distances(self, target: "Sphere") -> Distances:
        """To a target at the origin."""
        points = self.centre_mm + self.radius_mm * _ball()
        surface_mm = np.linalg.norm(points, axis=1, keepdims=True) - target.radius_mm
        return Distances.of(self.volume_cc, surface_mm, np.abs(points[:, 2:]) - target.radius_mm)


def pelvis(
    overlaps: Mapping[str, float], target_scale: float = 1.0, organ_scale: float = 1.0
) -> dict[str, Sphere]:
    """The target at the origin, and these organs, each placed so that this share of it lies in the target."""
    target = Sphere(np.zeros(3), target_scale * _TARGET_MM)
    spheres = {TARGET: target}
    for name, overlap in overlaps.items():
        organ = name.removesuffix("_Small")
        radius_mm = organ_scale * _RADII_MM[organ]
        apart_mm = np.linspace(target.radius_mm + radius_mm, abs(target.radius_mm - radius_mm) + 1, 60)
        shares = lens_mm3(target.radius_mm, radius_mm, apart_mm) / (4 / 3 * np.pi * radius_mm**3)
        spheres[name] = Sphere(np.interp(overlap, shares, apart_mm) * np.array(_DIRECTIONS[organ]), radius_mm)
    return spheres


def lens_mm3(first_mm: float, second_mm: float, apart_mm: Floats) -> Floats:
    """The volume that two spheres of these radii share, when their surfaces cross."""
    reach = first_mm + second_mm
    bulge = apart_mm**2 + 2 * apart_mm * reach - 3 * (first_mm - second_mm) ** 2
    return np.asarray(np.pi * (reach - apart_mm) ** 2 * bulge / (12 * apart_mm))


def sphere_anatomy(spheres: Mapping[str, Sphere], prescription_gy: float = PRESCRIPTION_GY) -> Anatomy:
    structures = {name: sphere.distances(spheres[TARGET]) for name, sphere in spheres.items()}
    return Anatomy((Target(name=TARGET, dose_gy=prescription_gy, source="plan"),), structures)


def with_sphere_anatomy(organs: Mapping[str, OrganCurves]) -> dict[str, OrganCurves]:
    """Give each curve about the overlap and the prescription that its hot part suggests.

    The demo's organs are drawn apart from one another, so each has a target of its own.
    """
    rng, described = np.random.default_rng(2), {}
    for name, curves in organs.items():
        share, plateau_gy = _hot_parts(curves)
        overlaps = HOT_SHARE_IN_TARGET * share * np.exp(rng.normal(0, 0.1, len(share)))
        scales = np.exp(rng.normal(0, 0.05, (len(share), 2)))
        anatomies = [
            sphere_anatomy(pelvis({name: overlap}, *scale), dose_gy)
            for overlap, scale, dose_gy in zip(overlaps, scales, plateau_gy, strict=True)
        ]
        described[name] = with_anatomy(curves, anatomies, [name] * len(anatomies))
    return described


def _hot_parts(curves: OrganCurves) -> tuple[Floats, Floats]:
    """By patient: the volume at four fifths of the near-maximum, and the dose at which half of that is left."""
    hottest = (curves.volume > 0.02).sum(axis=1)
    share = curves.volume[np.arange(len(hottest)), (0.8 * hottest).astype(int)]
    return share, curves.dose_gy[
        (curves.volume > share[:, None] / 2).sum(axis=1).clip(max=len(curves.dose_gy) - 1)
    ]


@cache
def _ball() -> Floats:
    """Points x 3 that fill the unit ball evenly."""
    cube = 2 * scattered(1200) - 1
    return np.asarray(cube[np.linalg.norm(cube, axis=1) <= 1])
