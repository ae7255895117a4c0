"""Small synthetic data, and the model written out in plain numpy to check the kernels against."""

import numpy as np
from scipy.special import expit, ndtr

from isorisk.surface.families.family import FitData

WEIGHTINGS = ("once", "counts", "reals", "by_row")


def synthetic_data(seed, patients=30, doses=9, weighting="once", covariates=2):
    """Uneven doses, ties at volumes 0 and 1 and between, unknown tails, a yes/no and a continuous covariate."""
    rng = np.random.default_rng(seed)
    dose_gy = 5 + np.concatenate([[0], np.cumsum(rng.uniform(0.5, 1.5, doses - 1))]) * 50 / doses
    mean_gy = rng.uniform(15, 45, patients)
    volume = ndtr((mean_gy[:, None] - dose_gy) / 6).round(2)
    volume[rng.random(patients) < 0.2, doses - 1 :] = np.nan
    design = np.column_stack([rng.random(patients) < 0.4, rng.standard_normal(patients)])
    design = (design - design.mean(axis=0))[:, : 0 if weighting == "by_row" else covariates]
    outcome = rng.random(patients) < expit((mean_gy - 30) / 5 + design.sum(axis=1))
    weight = {
        "once": np.ones(patients),
        "counts": rng.poisson(1, patients).astype(float),
        "reals": rng.exponential(1, patients) * (rng.random(patients) < 0.8),
        "by_row": rng.exponential(1, volume.shape) * (rng.random(volume.shape) < 0.8),
    }[weighting]
    return FitData(dose_gy, volume, outcome.astype(float), design, weight)


def points_of(state):
    return [points[:size] for points, size in zip(state.points, state.size, strict=True)]


def highest_level(points, x, y):
    reaches = (points["x"] <= np.asarray(x)[..., None]) & (points["y"] <= np.asarray(y)[..., None])
    return np.where(reaches, points["level"], -np.inf).max(axis=-1)


def surface(data, state, volume):
    """λ at each of the data's doses, along the last axis of `volume`."""
    dose = (data.dose_gy - data.dose_gy[0]) / np.ptp(data.dose_gy)
    components = points_of(state)
    if len(components) == 1:
        return state.beta[0] + highest_level(components[0], dose, volume)
    return state.beta[0] + highest_level(components[0], 0, dose) + highest_level(components[1], 0, volume)


def log_likelihood(data, state):
    logit = surface(data, state, np.nan_to_num(data.volume)) + (data.covariates @ state.beta[1:])[:, None]
    terms = data.outcome[:, None] * logit - np.logaddexp(0, logit)
    return (terms * data.weight.reshape(len(terms), -1))[~np.isnan(data.volume)].sum()
