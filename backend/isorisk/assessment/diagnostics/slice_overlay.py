"""The slice models as an overlay: where each dose's own fit reaches each level."""

from collections.abc import Sequence

import numpy as np
from pydantic import Field

from isorisk.arrays import Floats
from isorisk.results import Grid, ModelLabels, ModelResult, Result, as_grid
from isorisk.sample.sample import Sample
from isorisk.surface.families.family import FitData
from isorisk.surface.families.slices import slice_ntcp
from isorisk.surface.plane import Region, plane_axes


class SlicePoints(Result):
    level: float
    dose_gy: list[float]
    volume: list[float]


class Slices(ModelResult):
    """A separate monotone fit at each dose. Its points should follow the model's contours."""

    dose_gy: list[float]
    volume: list[float]
    ntcp: Grid = Field(description="Doses x volumes; null outside the volumes seen at that dose.")
    levels: list[SlicePoints]


def slices(sample: Sample, levels: Sequence[float], labels: ModelLabels) -> Slices:
    """Fit a separate monotone model at each dose, and find the volume at which it reaches each risk level."""
    seen = ~np.isnan(sample.volume).all(axis=0)
    dose_gy, volume = sample.dose_gy[seen], plane_axes(sample)[1]
    design = sample.design[:, np.ptp(sample.design, axis=0) > 0]
    data = FitData(
        dose_gy,
        sample.axis_volume[:, seen] / sample.axis_top,
        sample.endpoint.outcome,
        design,
        sample.endpoint.weight,
    )
    ntcp = slice_ntcp(data, volume / sample.axis_top)
    ntcp[~Region.of(sample).holds(dose_gy[:, None], volume)] = np.nan
    points = [_reaching(level, dose_gy, volume, ntcp) for level in levels]
    return Slices(
        **labels, dose_gy=dose_gy.tolist(), volume=volume.tolist(), ntcp=as_grid(ntcp), levels=points
    )


def _reaching(level: float, dose_gy: Floats, volume: Floats, ntcp: Floats) -> SlicePoints:
    d, v = np.nonzero((ntcp[:, :-1] < level) & (ntcp[:, 1:] >= level))
    share = (level - ntcp[d, v]) / (ntcp[d, v + 1] - ntcp[d, v])
    return SlicePoints(
        level=level, dose_gy=dose_gy[d].tolist(), volume=(volume[v] + share * np.diff(volume)[v]).tolist()
    )
