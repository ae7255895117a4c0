"""Samples with censored follow-up: changing the horizon, and censoring that depends on dose or covariates."""

from dataclasses import replace
from typing import Literal, TypeAlias

import numpy as np
from scipy.special import chdtrc, expit

from isorisk.arrays import Floats
from isorisk.dvh.metrics import differential, geud
from isorisk.notices import InputError, Notice
from isorisk.numerics.cox import fit_cox
from isorisk.sample.endpoints.timed import EVENT, LOST, TimedEndpoint
from isorisk.sample.sample import Sample

LossCause: TypeAlias = Literal["dose", "covariates"]

_FEWEST_LOST = 10
_FEWEST_EVENTS = 2
# Each of two tests is at half the usual level.
_LEVEL = 0.025
_RIDGE = 1.0
# Relative hazards stay within this many times the usual, so that no patient's weight runs away.
_LARGEST_RATIO = 8.0


def timed(sample: Sample) -> TimedEndpoint:
    """The sample's time-to-event endpoint. Raises `InputError` if it has none."""
    if not isinstance(sample.endpoint, TimedEndpoint) or sample.endpoint.status is None:
        raise InputError("This model has no follow-up times. Fit one with `time` and `horizon`.", "not_timed")
    return sample.endpoint


def horizon_range(endpoint: TimedEndpoint) -> tuple[float, float]:
    """The earliest and latest usable horizons: the second event, and the last time with enough patients followed."""
    events = np.sort(endpoint.time[endpoint.ended == EVENT])
    first = float(events[_FEWEST_EVENTS - 1]) if len(events) >= _FEWEST_EVENTS else np.inf
    return first, endpoint.last_horizon


def at_horizon(sample: Sample, horizon: float) -> Sample:
    """The sample as a fit at this horizon would have it."""
    endpoint = timed(sample)
    first, last = horizon_range(endpoint)
    if not first <= horizon <= last:
        # Rounded inwards, so that either end can be typed.
        low, high = np.ceil(100 * first) / 100, np.floor(100 * last) / 100
        raise InputError(
            f"The horizon is {horizon:g}. This cohort has enough events and patients from {low:g} to {high:g}.",
            "out_of_range",
            field="horizon",
        )
    return with_loss_model(replace(sample, endpoint=TimedEndpoint.of(endpoint.time, endpoint.ended, horizon)))


def with_loss_model(sample: Sample) -> Sample:
    """The sample with censoring weights from a Cox model, if loss to follow-up depends on dose or covariates."""
    cause, hazard = _loss_model(sample)
    return (
        sample
        if cause is None
        else replace(sample, endpoint=replace(timed(sample), loss_hazard=hazard).reweighted())
    )


def loss_warnings(sample: Sample) -> list[str]:
    """Say so if the censoring weights had to allow for dose or covariates."""
    if not isinstance(endpoint := sample.endpoint, TimedEndpoint) or endpoint.loss_hazard is None:
        return []
    cause = _loss_model(sample)[0]
    text = (
        f"Loss to follow-up goes with {'dose' if cause == 'dose' else 'the covariates'} in this cohort. The model "
        f"allows for that, so its risks differ from the crude {endpoint.crude_risk:.1%}. It cannot allow for loss that "
        "goes with the complication itself."
    )
    return [Notice("dependent_loss", text, cause=cause)]


def _loss_model(sample: Sample) -> tuple[LossCause | None, Floats]:
    """What loss to follow-up before the horizon depends on, and each patient's relative hazard of it.

    A Cox model is given two likelihood-ratio tests: of its dose terms, and then of all its terms. The cause is None
    if neither is significant.
    """
    endpoint = timed(sample)
    lost, time = (
        (endpoint.ended == LOST) & (endpoint.time < endpoint.horizon),
        np.minimum(endpoint.time, endpoint.horizon),
    )
    if lost.sum() < _FEWEST_LOST:
        return None, np.ones(sample.size)
    covariates = scaled(sample.design)
    columns = np.hstack([covariates, *(dose_columns(each) for each in (sample, *sample.others.values()))])
    (beta, gain), (_, without_dose) = (fit_cox(each, time, lost, _RIDGE) for each in (columns, covariates))
    hazard = np.clip(np.exp(columns @ beta), 1 / _LARGEST_RATIO, _LARGEST_RATIO)
    if chdtrc(columns.shape[1] - covariates.shape[1], 2 * max(gain - without_dose, 0)) < _LEVEL:
        return "dose", hazard
    return "covariates" if chdtrc(columns.shape[1], 2 * gain) < _LEVEL else None, hazard


def dose_columns(sample: Sample) -> Floats:
    """Standardised dose terms: the mean dose, a smooth step at its median, and the gEUD with a = 8."""
    if len(sample.dose_gy) < 2:
        return scaled(sample.mean_gy[:, None])
    centre_gy, share = differential(sample.dose_gy, sample.volume)
    mean = share @ centre_gy
    step = expit(4 * (mean - np.median(mean)) / max(mean.std(), 1e-9))
    return scaled(np.column_stack([mean, step, geud(centre_gy, share, 8)]))


def scaled(columns: Floats) -> Floats:
    return np.asarray((columns - columns.mean(axis=0)) / np.maximum(columns.std(axis=0), 1e-9))
