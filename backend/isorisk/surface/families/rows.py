"""The quasi-likelihood over patient-dose rows, for a surface on a spline basis.

Parameters are one vector: the surface's coefficients, dose-major, then β. The loss is the negative
log-likelihood divided by the number of doses, so one patient counts once and a penalty acts as a prior.
"""

from typing import NamedTuple

import numpy as np
from numba import njit
from scipy import special

from isorisk.arrays import Floats, Ints
from isorisk.numerics.logistic import SIMD, exp_of_negative, expit
from isorisk.numerics.newton import Derivatives
from isorisk.surface.basis import Coefficients, SurfaceBasis
from isorisk.surface.families.family import FitData, FitStatistics


class PatientDoseRows(NamedTuple):
    """Row (i, d) has `value[i, m, d]` on volume basis function `knot[i, m, d]`, and counts `known[i, d]` times."""

    dose_design: Floats
    knot: Ints
    value: Floats
    known: Floats
    outcome: Floats
    covariates: Floats
    volume_size: int

    @property
    def surface_size(self) -> int:
        return int(self.dose_design.shape[1] * self.volume_size)

    def split(self, parameters: Floats) -> Coefficients:
        surface, beta = np.split(parameters, [self.surface_size])
        return Coefficients(beta, surface.reshape(-1, self.volume_size))


def build_rows(data: FitData, basis: SurfaceBasis) -> PatientDoseRows:
    known = ~np.isnan(data.volume)
    index, value = basis.volume.nonzero(np.where(known, data.volume, 0.0))
    shape = (*data.volume.shape, -1)
    return PatientDoseRows(
        dose_design=basis.dose.design(data.dose_gy),
        knot=index.reshape(shape).transpose(0, 2, 1).astype(np.uint16, order="C"),
        value=np.ascontiguousarray(value.reshape(shape).transpose(0, 2, 1)),
        known=known.astype(float, order="C"),
        outcome=np.array(data.outcome, dtype=float),
        covariates=np.array(data.covariates, dtype=float, order="C"),
        volume_size=basis.volume.size,
    )


def layered_rows(rows: PatientDoseRows, loadings: Floats) -> PatientDoseRows:
    """Rows on the volume basis crossed with layers. Each patient loads on two neighbouring layers at most."""
    patients, layers = loadings.shape
    layer = np.minimum(np.argmax(loadings > 0, axis=1), layers - 2)[:, None] + np.arange(2)
    index = rows.knot[:, :, None] * layers + layer[:, None, :, None]
    value = rows.value[:, :, None] * np.take_along_axis(loadings, layer, axis=1)[:, None, :, None]
    shape = (patients, -1, rows.known.shape[1])
    return rows._replace(
        knot=index.reshape(shape).astype(np.uint16, order="C"),
        value=np.ascontiguousarray(value.reshape(shape)),
        volume_size=rows.volume_size * layers,
    )


def derivatives(rows: PatientDoseRows, weight: Floats, parameters: Floats) -> Derivatives:
    """The loss with its gradient and Hessian."""
    return Derivatives(*_derivatives(*fold_row_weights(rows, weight), parameters))


def fold_row_weights(rows: PatientDoseRows, weight: Floats) -> tuple[PatientDoseRows, Floats]:
    """Rows and per-patient weights that stand for `weight`, which is by patient or by row."""
    if weight.ndim == 1:
        return rows, weight
    return rows._replace(known=rows.known * weight), np.asarray(weight.any(axis=1), dtype=float)


@njit(cache=True, nogil=True, fastmath=SIMD, error_model="numpy")
def _surface_by_dose(rows: PatientDoseRows, parameters: Floats) -> Floats:
    doses, dose_size = rows.dose_design.shape
    table = np.zeros((doses, rows.volume_size))
    for d in range(doses):
        for j in range(dose_size):
            if rows.dose_design[d, j] != 0:
                for k in range(rows.volume_size):
                    table[d, k] += rows.dose_design[d, j] * parameters[j * rows.volume_size + k]
    return table


@njit(cache=True, nogil=True, fastmath=SIMD, error_model="numpy", inline="always")
def _patient_logits(rows: PatientDoseRows, i: int, table: Floats, parameters: Floats, logit: Floats) -> None:
    offset = 0.0
    first = len(parameters) - rows.covariates.shape[1]
    for c in range(rows.covariates.shape[1]):
        offset += rows.covariates[i, c] * parameters[first + c]
    logit[:] = offset
    for m in range(rows.knot.shape[1]):
        for d in range(len(logit)):
            logit[d] += rows.value[i, m, d] * table[d, rows.knot[i, m, d]]


@njit(cache=True, nogil=True, fastmath=SIMD, error_model="numpy")
def row_logits(rows: PatientDoseRows, parameters: Floats) -> Floats:
    """x'β + λ per patient and dose."""
    table = _surface_by_dose(rows, parameters)
    logits = np.empty(rows.known.shape)
    for i in range(len(logits)):
        _patient_logits(rows, i, table, parameters, logits[i])
    return logits


@njit(cache=True, nogil=True, fastmath=SIMD, error_model="numpy")
def patient_gradients(rows: PatientDoseRows, parameters: Floats) -> Floats:
    """Patients x parameters: each patient's unweighted share of the gradient."""
    table = _surface_by_dose(rows, parameters)
    doses, dose_size = rows.dose_design.shape
    logit = np.empty(doses)
    gradients = np.zeros((len(rows.outcome), len(parameters)))
    for i in range(len(gradients)):
        _patient_logits(rows, i, table, parameters, logit)
        total = 0.0
        for d in range(doses):
            residual = rows.known[i, d] * (expit(logit[d]) - rows.outcome[i]) / doses
            total += residual
            for j in range(dose_size):
                if rows.dose_design[d, j] != 0:
                    for m in range(rows.knot.shape[1]):
                        column = j * rows.volume_size + rows.knot[i, m, d]
                        gradients[i, column] += residual * rows.dose_design[d, j] * rows.value[i, m, d]
        for c in range(rows.covariates.shape[1]):
            gradients[i, dose_size * rows.volume_size + c] = total * rows.covariates[i, c]
    return gradients


@njit(cache=True, nogil=True, fastmath=SIMD, error_model="numpy", inline="always")
def _patient_terms(
    rows: PatientDoseRows, i: int, share: float, logit: Floats, residual: Floats, curvature: Floats
) -> float:
    """One patient's loss, with its first and second derivative at each dose."""
    outcome = rows.outcome[i]
    loss = 0.0
    for d in range(len(logit)):
        small = exp_of_negative(abs(logit[d]))
        risk = (1.0 if logit[d] >= 0 else small) / (1.0 + small)
        residual[d] = share * rows.known[i, d] * (risk - outcome)
        curvature[d] = share * rows.known[i, d] * small / (1.0 + small) ** 2
        # log(1 + s) = 2 atanh(s / (2 + s)), whose series vectorises and is good to 1e-11 for s <= 1.
        z = small / (2.0 + small)
        series = 0.0
        for power in range(21, 0, -2):
            series = series * z * z + 1.0 / power
        loss += rows.known[i, d] * (max(logit[d], 0.0) - outcome * logit[d] + 2.0 * z * series)
    return share * loss


@njit(cache=True, nogil=True, fastmath=SIMD, error_model="numpy")
def _derivatives(rows: PatientDoseRows, weight: Floats, parameters: Floats) -> tuple[float, Floats, Floats]:
    """Sums by dose over the volume basis first; the dose basis is applied once, afterwards."""
    table = _surface_by_dose(rows, parameters)
    doses, size, columns = len(table), rows.volume_size, rows.covariates.shape[1]
    first = len(parameters) - columns
    logit, residual, curvature = np.empty(doses), np.empty(doses), np.empty(doses)
    slope, bend = np.zeros((doses, size)), np.zeros((doses, size, size))
    mixed = np.zeros((columns, doses, size))
    gradient, hessian = np.zeros(len(parameters)), np.zeros((len(parameters), len(parameters)))
    loss = 0.0
    for i in range(len(weight)):
        if weight[i] == 0:
            continue
        _patient_logits(rows, i, table, parameters, logit)
        loss += _patient_terms(rows, i, weight[i] / doses, logit, residual, curvature)
        _add_patient(rows, i, residual, curvature, slope, bend, mixed)
        total_residual, total_curvature = residual.sum(), curvature.sum()
        for c in range(columns):
            gradient[first + c] += total_residual * rows.covariates[i, c]
            for e in range(columns):
                hessian[first + c, first + e] += (
                    total_curvature * rows.covariates[i, c] * rows.covariates[i, e]
                )
    _spread_gradient(rows.dose_design, slope, gradient)
    _spread_hessian(rows.dose_design, bend, hessian)
    for c in range(columns):
        _spread_gradient(rows.dose_design, mixed[c], hessian[first + c])
        for k in range(first):
            hessian[k, first + c] = hessian[first + c, k]
    return loss, gradient, hessian


@njit(cache=True, nogil=True, fastmath=SIMD, error_model="numpy", inline="always")
def _add_patient(
    rows: PatientDoseRows,
    i: int,
    residual: Floats,
    curvature: Floats,
    slope: Floats,
    bend: Floats,
    mixed: Floats,
) -> None:
    """`bend` gets its lower triangle only, since a row's indices increase."""
    for m in range(rows.knot.shape[1]):
        for d in range(len(residual)):
            slope[d, rows.knot[i, m, d]] += residual[d] * rows.value[i, m, d]
        for k in range(m + 1):
            for d in range(len(residual)):
                product = curvature[d] * rows.value[i, m, d] * rows.value[i, k, d]
                bend[d, rows.knot[i, m, d], rows.knot[i, k, d]] += product
        for c in range(rows.covariates.shape[1]):
            covariate = rows.covariates[i, c]
            for d in range(len(residual)):
                mixed[c, d, rows.knot[i, m, d]] += covariate * curvature[d] * rows.value[i, m, d]


@njit(cache=True, nogil=True, fastmath=SIMD, error_model="numpy")
def _spread_gradient(dose_design: Floats, by_dose: Floats, gradient: Floats) -> None:
    size = by_dose.shape[1]
    for d in range(len(dose_design)):
        for j in range(dose_design.shape[1]):
            if dose_design[d, j] != 0:
                for k in range(size):
                    gradient[j * size + k] += dose_design[d, j] * by_dose[d, k]


@njit(cache=True, nogil=True, fastmath=SIMD, error_model="numpy")
def _spread_hessian(dose_design: Floats, bend: Floats, hessian: Floats) -> None:
    size = bend.shape[1]
    for d in range(len(dose_design)):
        active = np.flatnonzero(dose_design[d])
        for a in range(size):
            for b in range(a + 1):
                if bend[d, a, b] == 0:
                    continue
                for j in active:
                    for k in active:
                        term = dose_design[d, j] * dose_design[d, k] * bend[d, a, b]
                        hessian[j * size + a, k * size + b] += term
                        if a != b:
                            hessian[k * size + b, j * size + a] += term


def penalised(rows: PatientDoseRows, weight: Floats, penalty: Floats, parameters: Floats) -> Derivatives:
    """The derivatives of loss + θ' penalty θ / 2."""
    loss, gradient, hessian = derivatives(rows, weight, parameters)
    pull = penalty @ parameters
    hessian += penalty
    return Derivatives(loss + float(pull @ parameters) / 2, gradient + pull, hessian)


def fit_statistics(
    rows: PatientDoseRows, weight: Floats, parameters: Floats, effective_parameters: float
) -> FitStatistics:
    """Near the optimum the mean deviance is the deviance plus k, so DIC is the deviance plus 2k."""
    rows, weight = fold_row_weights(rows, weight)
    logit = row_logits(rows, parameters)
    outcome, row_weight = rows.outcome[:, None], rows.known * weight[:, None]
    deviance = 2 * float((row_weight * (np.logaddexp(0, logit) - outcome * logit)).sum())
    return FitStatistics(
        brier=float(np.average((special.expit(logit) - outcome) ** 2, weights=row_weight)),
        deviance=deviance,
        effective_parameters=effective_parameters,
        dic=deviance + 2 * effective_parameters,
    )
