"""Slice models: at each dose its own fit, rising in volume only, which borrows nothing from other doses."""

from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag

from isorisk.arrays import Floats
from isorisk.numerics.logistic import mean_risks
from isorisk.numerics.ordered_qp import difference_penalty, order_pairs
from isorisk.numerics.splines import SplineBasis
from isorisk.surface.basis import SurfaceBasis
from isorisk.surface.families.family import FitData
from isorisk.surface.families.monotone import MonotoneProblem
from isorisk.surface.families.rows import build_rows
from isorisk.surface.families.smooth import COVARIATE_PRECISION, LEVEL_PRECISION, VOLUME_AXIS

_ROUGHNESS = 1.0


def slice_ntcp(data: FitData, volume: Floats) -> Floats:
    """Doses x volumes: each slice's risk, averaged over the patients' covariates."""
    shape, patients = (VOLUME_AXIS.size,), len(data.outcome)
    penalty = block_diag(
        _ROUGHNESS * difference_penalty(shape, (2,)) + LEVEL_PRECISION * difference_penalty(shape, (0,)),
        np.diag(COVARIATE_PRECISION * data.covariates.var(axis=0)),
    )
    # A basis of degree 0 on one interval is the constant.
    basis = SurfaceBasis(SplineBasis(data.dose_gy[[0, -1]], degree=0), VOLUME_AXIS)
    pairs, along_volume = order_pairs(shape), VOLUME_AXIS.design(volume)
    ntcp = np.empty((len(data.dose_gy), len(volume)))
    for d in range(len(data.dose_gy)):
        rows = build_rows(replace(data, dose_gy=data.dose_gy[[d]], volume=data.volume[:, [d]]), basis)
        fit = rows.split(
            MonotoneProblem(rows, pairs, penalty).solve(data.weight, np.zeros(len(penalty)), 1e-3)
        )
        ntcp[d] = mean_risks(
            along_volume @ fit.surface[0], data.covariates @ fit.beta, np.full(patients, 1 / patients)
        )
    return ntcp
