"""The assumption behind monotonicity: mean DVHs through ordered points are themselves ordered."""

from dataclasses import dataclass
from itertools import pairwise, permutations

import numpy as np
from pydantic import Field

from isorisk.arrays import Floats
from isorisk.results import ModelLabels, ModelResult, Result, as_grid
from isorisk.sample.sample import Sample

_DOSES = 7
_BAND_EDGES = np.array([0.01, 0.05, 0.15, 0.3, 0.5, 0.7, 0.85, 0.99])
_FEWEST_PATIENTS = 8
# A crossing counts when it is this share of the axis deep and this many standard errors.
_DEPTH, _STANDARD_ERRORS = 0.02, 3.0
_TOLERATED_SHARE = 0.1


class MeanCurve(Result):
    """The mean DVH of the patients whose volume at `dose_gy` lies in `volume_range`."""

    dose_gy: float
    volume_range: tuple[float, float]
    patients: int
    volume: list[float | None]


class Crossing(Result):
    """Where the mean curve through the lower point lies furthest above that through the higher point."""

    through_lower: MeanCurve
    through_higher: MeanCurve
    dose_gy: float
    depth: float


class Ordering(ModelResult):
    dose_gy: list[float]
    pairs: int = Field(description="Pairs of points, one at or above the other in both dose and volume.")
    crossing_pairs: int
    holds: bool | None = Field(description="Null when too few patients pass through any two points.")
    deepest: Crossing | None
    message: str


@dataclass(frozen=True, eq=False)
class _Cell:
    dose_gy: float
    band: tuple[float, float]
    patients: int
    mean: Floats
    squared_error: Floats

    def curve(self) -> MeanCurve:
        volume = as_grid(self.mean[None])[0]
        return MeanCurve(dose_gy=self.dose_gy, volume_range=self.band, patients=self.patients, volume=volume)


def ordering(sample: Sample, labels: ModelLabels) -> Ordering:
    """Check that the mean DVH through a higher dose-volume point lies above that through a lower one."""
    ordered = [
        (a, b) for a, b in permutations(_cells(sample), 2) if a.dose_gy <= b.dose_gy and a.band <= b.band
    ]
    crossings = []
    for lower, higher in ordered:
        depth = np.nan_to_num(lower.mean - higher.mean)
        depth *= depth > _STANDARD_ERRORS * np.sqrt(lower.squared_error + higher.squared_error)
        if depth.max() > _DEPTH * sample.axis_top:
            crossings.append((float(depth.max()), float(sample.dose_gy[depth.argmax()]), lower, higher))
    deepest = None
    if crossings:
        most, dose_gy, lower, higher = max(crossings, key=lambda crossing: crossing[0])
        deepest = Crossing(
            through_lower=lower.curve(), through_higher=higher.curve(), dose_gy=dose_gy, depth=most
        )
    holds = len(crossings) <= _TOLERATED_SHARE * len(ordered) if ordered else None
    counted = f"Mean curves clearly cross for {len(crossings)} of {len(ordered)} ordered pairs of points."
    message = {
        None: "Too few patients pass through any two points to compare their mean curves.",
        True: f"{counted} Less volume at one dose goes with less at the others, as a monotone surface assumes.",
        False: f"{counted} Sparing one dose often costs volume at another, so the true surface may not be "
        "monotone. Compare with the slice models and go by the headline interval.",
    }[holds]
    return Ordering(
        **labels,
        dose_gy=sample.dose_gy.tolist(),
        pairs=len(ordered),
        crossing_pairs=len(crossings),
        holds=holds,
        deepest=deepest,
        message=message,
    )


def _cells(sample: Sample) -> list[_Cell]:
    cells = []
    for d in np.unique(np.linspace(0, len(sample.dose_gy) - 1, _DOSES + 2).round().astype(int))[1:-1]:
        for low, high in pairwise((sample.axis_top * _BAND_EDGES).round(9).tolist()):
            passing = (sample.axis_volume[:, d] >= low) & (sample.axis_volume[:, d] < high)
            if (patients := int(passing.sum())) >= _FEWEST_PATIENTS:
                curves = sample.axis_volume[passing]
                spread = curves.var(axis=0, ddof=1) / patients
                cells.append(
                    _Cell(float(sample.dose_gy[d]), (low, high), patients, curves.mean(axis=0), spread)
                )
    return cells
