"""The NTCP over the dose-volume plane: the grid, the supported region and the contours."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from contourpy import LineType, contour_generator
from numpy.typing import ArrayLike
from pydantic import Field

from isorisk.arrays import Bools, Floats
from isorisk.notices import InputError
from isorisk.results import Grid, ModelLabels, ModelResult, Result, as_grid
from isorisk.sample.sample import Sample
from isorisk.surface.fitted import Fitted


class SurfaceGrid(ModelResult):
    """The NTCP at exactly each dose and volume. Grids are doses x volumes."""

    dose_gy: list[float]
    volume: list[float]
    ntcp: Grid
    lower: Grid
    upper: Grid
    supported: list[list[bool]]
    lowest_volume: list[float | None] = Field(description="Per dose, the supported region's lower edge.")
    highest_volume: list[float | None] = Field(description="Per dose, the supported region's upper edge.")


class Polyline(Result):
    dose_gy: list[float]
    volume: list[float]


class Contour(Result):
    level: float
    lines: list[Polyline]


class Contours(ModelResult):
    """Iso-probability lines inside the supported region."""

    contours: list[Contour]


MOST_LEVELS = 50
_LEAST_DOSES = 60
_VOLUMES = np.linspace(0, 1, 101).round(2)
# Contours follow λ into the steep ends of the volume axis.
_FINE_VOLUMES = np.union1d(np.linspace(0, 1, 201), [1e-5, 1e-3, 1 - 1e-3, 1 - 1e-5])
_LEVEL_STEPS = (0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1)


@dataclass(frozen=True, eq=False)
class Region:
    """The supported region: between the lowest and the highest volume observed at each dose of the grid.

    Its edges are linear between those doses.
    """

    dose_gy: Floats
    lowest: Floats
    highest: Floats

    @classmethod
    def of(cls, sample: Sample) -> "Region":
        return cls(
            sample.dose_gy, *(edge(sample.axis_volume, axis=0) for edge in (np.fmin.reduce, np.fmax.reduce))
        )

    def edges(self, dose_gy: Floats) -> tuple[Floats, Floats]:
        """The region's lowest and highest volume at each dose, or NaN outside the cohort's doses."""
        lowest, highest = (
            np.interp(dose_gy, self.dose_gy, edge, np.nan, np.nan) for edge in (self.lowest, self.highest)
        )
        return lowest, highest

    def holds(self, dose_gy: Floats, volume: Floats) -> Bools:
        """Whether each point lies in the region."""
        lowest, highest = self.edges(dose_gy)
        return np.asarray((volume >= lowest - 1e-9) & (volume <= highest + 1e-9))


def plane_axes(sample: Sample) -> tuple[Floats, Floats]:
    """The cohort's doses, subdivided where they are few, and volumes in hundredths of the axis."""
    steps = len(sample.dose_gy) - 1
    parts = -(-_LEAST_DOSES // steps) if steps < _LEAST_DOSES else 1
    dose_gy = np.interp(np.arange(steps * parts + 1) / parts, np.arange(steps + 1), sample.dose_gy)
    return dose_gy.round(9), (sample.axis_top * _VOLUMES).round(9)


def checked_axes(sample: Sample, dose_gy: ArrayLike, volume: ArrayLike) -> tuple[Floats, Floats]:
    """A caller's doses and volumes as flat arrays. Raises `InputError` unless they are numbers on the axes."""
    try:
        doses, volumes = (np.ravel(np.asarray(values, dtype=float)) for values in (dose_gy, volume))
    except (TypeError, ValueError):
        raise InputError("dose_gy and volume must be numbers, or lists of numbers.", "not_a_number") from None
    if not (doses.size and volumes.size and np.isfinite(doses).all()):
        raise InputError("dose_gy and volume each need at least one number, and no blanks.", "not_a_number")
    if not ((volumes >= 0) & (volumes <= sample.axis_top)).all():
        raise InputError(
            "volume is a fraction from 0 to 1. If these are percentages, divide them by 100."
            if sample.axis_cc is None
            else f"This model's volumes are in cm³. Give them from 0 to {sample.axis_cc:g}.",
            "out_of_range",
        )
    return doses, volumes


def pointwise_ntcp(fitted: Fitted, dose_gy: ArrayLike, volume: ArrayLike) -> Floats:
    """The surface's NTCP as doses x volumes, with NaN outside the cohort's doses."""
    doses, volumes = checked_axes(fitted.sample, dose_gy, volume)
    low, high = fitted.sample.dose_gy[[0, -1]]
    return np.where(
        ((doses < low - 1e-9) | (doses > high + 1e-9))[:, None], np.nan, fitted.ntcp(doses, volumes)
    )


def surface_grid(fitted: Fitted, region: Region, labels: ModelLabels) -> SurfaceGrid:
    """The surface's NTCP on a grid, with its pointwise 95% percentile band, widened to hold the estimate."""
    dose_gy, volume = plane_axes(fitted.sample)
    ntcp = fitted.ntcp(dose_gy, volume)
    limits = np.full((2, *ntcp.shape), np.nan)
    if fitted.replicates:
        replicates = fitted.replicate_ntcp(dose_gy, volume)
        for d in range(len(dose_gy)):
            limits[:, d] = np.quantile(replicates[:, d], [0.025, 0.975], axis=0)
    lowest, highest = as_grid(np.array(region.edges(dose_gy)))
    return SurfaceGrid(
        **labels,
        dose_gy=dose_gy.tolist(),
        volume=volume.tolist(),
        ntcp=as_grid(ntcp),
        lower=as_grid(np.minimum(limits[0], ntcp)),
        upper=as_grid(np.maximum(limits[1], ntcp)),
        supported=region.holds(dose_gy[:, None], volume).tolist(),
        lowest_volume=lowest,
        highest_volume=highest,
    )


def trace_contours(fitted: Fitted, region: Region, levels: Sequence[float] | None) -> list[Contour]:
    """Iso-probability lines, cut where they leave the supported region."""
    if levels is not None and (len(levels) > MOST_LEVELS or not all(0 < level < 1 for level in levels)):
        raise InputError(
            f"Give at most {MOST_LEVELS} contour levels, each between 0 and 1: 0.2 stands for 20%.",
            "out_of_range",
        )
    dose_gy, top = plane_axes(fitted.sample)[0], fitted.sample.axis_top
    volume = top * _FINE_VOLUMES
    ntcp = fitted.ntcp(dose_gy, volume)
    if not levels:
        lowest, highest = region.edges(dose_gy)
        levels = _round_levels(
            ntcp[(volume >= lowest[:, None] - top / 200) & (volume <= highest[:, None] + top / 200)]
        )
    generator = contour_generator(dose_gy, volume, ntcp.T, line_type=LineType.Separate)
    return [
        Contour(
            level=level,
            lines=[part for line in generator.lines(level) for part in _clip(np.asarray(line), region)],
        )
        for level in levels
    ]


def _round_levels(ntcp: Floats) -> list[float]:
    low, high = ntcp.min(), ntcp.max()
    step = next((step for step in _LEVEL_STEPS if (high - low) / step <= 12), _LEVEL_STEPS[-1])
    return [round(k * step, 3) for k in range(int(low / step) + 1, int(np.ceil(high / step)))]


def _clip(line: Floats, region: Region) -> list[Polyline]:
    inside = np.concatenate([[False], region.holds(line[:, 0], line[:, 1]), [False]])
    runs = np.flatnonzero(np.diff(inside)).reshape(-1, 2)
    return [
        Polyline(dose_gy=line[start:end, 0].tolist(), volume=line[start:end, 1].tolist())
        for start, end in runs
        if end - start > 1
    ]
