"""The atlas of complication incidence (Jackson, Yorke and Rosenzweig, 2006): counts, with no model."""

import numpy as np
from pydantic import Field
from scipy.special import betaincinv

from isorisk.results import Grid, ModelLabels, ModelResult, as_grid
from isorisk.sample.sample import Sample

_VOLUMES = np.linspace(0, 1, 51)


class Atlas(ModelResult):
    """Among the patients whose DVH passes at or above each point, as doses x volumes. Not adjusted."""

    dose_gy: list[float]
    volume: list[float]
    patients: list[list[int]] = Field(description="Those with a known outcome.")
    events: list[list[int | None]] = Field(description="Null where withheld from a planner.")
    incidence: Grid = Field(description="Events over patients, with censoring weights where there are any.")
    lower: Grid = Field(description="Exact binomial 95% limits, on the effective count under censoring.")
    upper: Grid


def atlas(sample: Sample, labels: ModelLabels) -> Atlas:
    """Count the patients, and their complications, whose DVH passes at or above each dose-volume point."""
    volume, weight = (sample.axis_top * _VOLUMES).round(9), sample.endpoint.weight
    tallies = np.array(
        [weight > 0, sample.endpoint.outcome, weight, weight * sample.endpoint.outcome, weight**2]
    )
    above = [tallies @ (at_dose[:, None] >= volume - 1e-9) for at_dose in sample.axis_volume.T]
    patients, events, total, with_event, squares = np.moveaxis(np.array(above), 1, 0)
    with np.errstate(invalid="ignore"):
        incidence, count = with_event / total, total**2 / squares
    hits, misses = count * incidence, count * (1 - incidence)
    return Atlas(
        **labels,
        dose_gy=sample.dose_gy.tolist(),
        volume=volume.tolist(),
        patients=patients.astype(int).tolist(),
        events=events.astype(int).tolist(),
        incidence=as_grid(incidence),
        lower=as_grid(np.where(hits <= 1e-9, 0, betaincinv(hits, misses + 1, 0.025))),
        upper=as_grid(np.where(misses <= 1e-9, 1, betaincinv(hits + 1, misses, 0.975))),
    )
