"""The quasi-likelihood over patient-dose rows, for a surface on a spline basis.

Parameters are one vector: the surface's coefficients, dose-major, then β. The loss is the negative
log-likelihood divided by the number of doses, so one patient counts once and a penalty acts as a prior.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numba import uint64
from scipy import special

from isorisk.arrays import Floats, Ints
from isorisk.numerics.compiling import kernel, subroutine
from isorisk.numerics.logistic import exp_of_negative
from isorisk.numerics.newton import Derivatives
from isorisk.numerics.splines import SplineBasis
from isorisk.surface.basis import Coefficients, SurfaceBasis
from isorisk.surface.families.family import FitData, FitStatistics


class Band(NamedTuple):
    """A design matrix in which each row is reached by only a few neighbouring basis functions.

    Basis function `first[row] + offsets[m]` has the value `values[row, m]`, and all others are 0. `offsets` rise. They
    are a tuple because numba compiles a tuple's length into a kernel, and can then unroll the loops over it.
    """

    first: Ints
    offsets: tuple[np.uint16, ...]
    values: Floats

    @classmethod
    def of(cls, first: Ints, offsets: Iterable[int], values: Floats) -> "Band":
        """With unsigned indices, which spare a kernel the check for a negative one."""
        return cls(first.astype(np.uint16), tuple(map(np.uint16, offsets)), np.ascontiguousarray(values))

    @classmethod
    def at(cls, basis: SplineBasis, points: Floats) -> "Band":
        """One row for each point."""
        index, values = basis.nonzero(points)
        return cls.of(index[:, 0], range(index.shape[1]), values)


class PatientDoseRows(NamedTuple):
    """The data of the quasi-likelihood, ready for the kernels.

    Attributes:
        dose: The dose basis, with one row for each dose.
        volume: The volume basis, with one row for each patient and dose. The dose varies fastest.
        known: Patients x doses: how many times each row counts, which is 0 where the volume is unknown.
        outcome: 0 or 1 for each patient.
        covariates: Patients x columns.
        median: Each column's median. In a category's indicator column, most patients have exactly this value.
        dose_size: The number of dose basis functions.
        volume_size: The number of volume basis functions.
    """

    dose: Band
    volume: Band
    known: Floats
    outcome: Floats
    covariates: Floats
    median: Floats
    dose_size: int
    volume_size: int

    @property
    def surface_size(self) -> int:
        return self.dose_size * self.volume_size

    def split(self, parameters: Floats) -> Coefficients:
        """β and the surface's coefficients, from one vector of parameters."""
        size = self.surface_size
        return Coefficients(parameters[size:], parameters[:size].reshape(-1, self.volume_size))


def build_rows(data: FitData, basis: SurfaceBasis) -> PatientDoseRows:
    """These patients' rows on this basis."""
    known = ~np.isnan(data.volume)
    return PatientDoseRows(
        dose=Band.at(basis.dose, data.dose_gy),
        volume=Band.at(basis.volume, np.where(known, data.volume, 0.0)),
        known=known.astype(float, order="C"),
        outcome=np.array(data.outcome, dtype=float),
        covariates=np.array(data.covariates, dtype=float, order="C"),
        median=np.median(data.covariates, axis=0).astype(float),
        dose_size=basis.dose.size,
        volume_size=basis.volume.size,
    )


def layered_rows(rows: PatientDoseRows, loadings: Floats) -> PatientDoseRows:
    """Rows on the volume basis crossed with layers. Each patient loads on two neighbouring layers at most."""
    layers, volume = loadings.shape[1], rows.volume
    by_row = np.repeat(loadings, rows.known.shape[1], axis=0)
    lower = np.minimum(np.argmax(by_row > 0, axis=1), layers - 2)
    on_both = np.take_along_axis(by_row, lower[:, None] + np.arange(2), axis=1)
    crossed = Band.of(
        first=volume.first * layers + lower,
        offsets=[int(offset) * layers + layer for offset in volume.offsets for layer in range(2)],
        values=(volume.values[:, :, None] * on_both[:, None]).reshape(len(by_row), -1),
    )
    return rows._replace(volume=crossed, volume_size=rows.volume_size * layers)


def fold_row_weights(rows: PatientDoseRows, weight: Floats) -> tuple[PatientDoseRows, Floats]:
    """Rows and per-patient weights that stand for `weight`, which is by patient or by row."""
    if weight.ndim == 1:
        return rows, weight
    return rows._replace(known=rows.known * weight), np.asarray(weight.any(axis=1), dtype=float)


def _surface_by_dose(rows: PatientDoseRows, surface: Floats) -> Floats:
    """λ's coefficients on the volume basis at each dose, as doses x volume basis."""
    reached = rows.dose.first[:, None] + np.array(rows.dose.offsets)
    return np.asarray(np.einsum("dj,djk->dk", rows.dose.values, surface[reached]), order="C")


def row_logits(rows: PatientDoseRows, parameters: Floats) -> Floats:
    """x'β + λ, as patients x doses."""
    fit, volume = rows.split(parameters), rows.volume
    by_dose = _surface_by_dose(rows, fit.surface)
    first, doses = volume.first.reshape(rows.known.shape), np.arange(len(by_dose))
    logits = np.outer(rows.covariates @ fit.beta, np.ones(len(doses)))
    for offset, values in zip(volume.offsets, volume.values.T, strict=True):
        logits += values.reshape(first.shape) * by_dose[doses, first + offset]
    return logits


def patient_gradients(rows: PatientDoseRows, parameters: Floats) -> Floats:
    """Patients x parameters: each patient's unweighted share of the gradient."""
    risk = special.expit(row_logits(rows, parameters))
    residual = rows.known * (risk - rows.outcome[:, None]) / risk.shape[1]
    by_surface = np.zeros((len(residual), rows.surface_size))
    _sum_by_patient(rows, residual, by_surface)
    return np.hstack([by_surface, residual.sum(axis=1)[:, None] * rows.covariates])


@kernel
def _sum_by_patient(rows: PatientDoseRows, residual: Floats, sums: Floats) -> None:
    """Add each row's residual, times the surface's basis functions there, to its patient's `sums`."""
    dose, volume, doses = rows.dose, rows.volume, residual.shape[1]
    for i in range(len(residual)):
        for d in range(doses):
            row = i * doses + d
            for j in range(len(dose.offsets)):
                first = (dose.first[d] + dose.offsets[j]) * rows.volume_size + volume.first[row]
                for m in range(len(volume.offsets)):
                    sums[i, first + volume.offsets[m]] += (
                        residual[i, d] * dose.values[d, j] * volume.values[row, m]
                    )


class _Sums(NamedTuple):
    """Sums over the patients. They are kept by dose, so that the dose basis is applied once and not to every row.

    Attributes:
        slope: The gradient in the volume basis, as doses x a row's first basis function x its offsets.
        bend: The Hessian likewise, with a further axis of offsets. Only its lower triangle is filled.
        by_surface: The sum of the patients' `by_surface`.
        mixed: Columns x surface coefficients: that sum weighted by each covariate's departure from its median.
            A patient at the median adds nothing, which saves most of the work for a category.
        residual: By patient, the first derivative of the loss in x'β.
        curvature: Its second derivative.
    """

    slope: Floats
    bend: Floats
    by_surface: Floats
    mixed: Floats
    residual: Floats
    curvature: Floats


class _Patient(NamedTuple):
    """Room for one patient at a time.

    Attributes:
        logit: The log-odds at each dose.
        residual: The loss's first derivative in them.
        curvature: Its second derivative.
        by_surface: By surface coefficient, the sum over doses of the curvature times that basis function.
    """

    logit: Floats
    residual: Floats
    curvature: Floats
    by_surface: Floats


def derivatives(rows: PatientDoseRows, weight: Floats, parameters: Floats) -> Derivatives:
    """The loss with its gradient and Hessian. Most of a fit's time is spent here."""
    rows, weight = fold_row_weights(rows, weight)
    fit, size = rows.split(parameters), rows.surface_size
    (patients, doses), width = rows.known.shape, len(rows.volume.offsets)
    by_dose = _surface_by_dose(rows, fit.surface)

    sums = _Sums(
        slope=np.zeros((*by_dose.shape, width)),
        bend=np.zeros((*by_dose.shape, width, width)),
        by_surface=np.zeros(size),
        mixed=np.zeros((len(fit.beta), size)),
        residual=np.zeros(patients),
        curvature=np.zeros(patients),
    )
    patient = _Patient(np.empty(doses), np.empty(doses), np.empty(doses), np.empty(size))
    loss = _add_patients(rows, weight, by_dose, rows.covariates @ fit.beta, patient, sums)

    gradient, hessian = np.zeros(len(parameters)), np.zeros((len(parameters), len(parameters)))
    _apply_dose_basis(rows.dose, rows.volume.offsets, sums.slope, sums.bend, gradient, hessian)
    gradient[size:] = sums.residual @ rows.covariates
    hessian[size:, size:] = (rows.covariates.T * sums.curvature) @ rows.covariates
    hessian[size:, :size] = sums.mixed + rows.median[:, None] * sums.by_surface
    hessian[:size, size:] = hessian[size:, :size].T
    return Derivatives(loss, gradient, hessian)


@kernel
def _add_patients(
    rows: PatientDoseRows,
    weight: Floats,
    by_dose: Floats,
    from_covariates: Floats,
    patient: _Patient,
    sums: _Sums,
) -> float:
    """Fill `sums`, and return the loss. `from_covariates` is each patient's x'β."""
    volume, doses, by_surface = rows.volume, len(by_dose), patient.by_surface
    loss = 0.0
    for i in range(len(weight)):
        if weight[i] == 0:
            continue
        for d in range(doses):
            row, logit = uint64(i * doses + d), from_covariates[i]
            for m in range(len(volume.offsets)):
                logit += volume.values[row, m] * by_dose[d, volume.first[row] + volume.offsets[m]]
            patient.logit[d] = logit
        own_loss, sums.residual[i], sums.curvature[i] = _patient_loss(
            rows.outcome[i], weight[i] / doses, rows.known[i], patient
        )
        loss += own_loss
        _add_rows(rows.dose, volume, i * doses, patient, sums.slope, sums.bend)
        for k in range(len(by_surface)):
            sums.by_surface[k] += by_surface[k]
        for c in range(len(rows.median)):
            departure = rows.covariates[i, c] - rows.median[c]
            if departure != 0:
                for k in range(len(by_surface)):
                    sums.mixed[c, k] += departure * by_surface[k]
    return loss


@subroutine
def _patient_loss(
    outcome: float, share: float, known: Floats, patient: _Patient
) -> tuple[float, float, float]:
    """Fill the residual and the curvature from the log-odds. Returns the sums of the loss and of those two."""
    loss = total_residual = total_curvature = 0.0
    for d in range(len(known)):
        logit, weight = patient.logit[d], share * known[d]
        small = exp_of_negative(abs(logit))
        larger = 1.0 / (1.0 + small)
        residual = weight * ((larger if logit >= 0 else small * larger) - outcome)
        curvature = weight * small * larger * larger
        # log(1 + s) = 2 atanh(s / (2 + s)), whose series vectorises and is good to 1e-11 for s <= 1.
        z = small / (2.0 + small)
        series = 0.0
        for power in range(21, 0, -2):
            series = series * z * z + 1.0 / power
        loss += weight * ((logit if logit >= 0 else 0.0) - outcome * logit + 2.0 * z * series)
        patient.residual[d], patient.curvature[d] = residual, curvature
        total_residual += residual
        total_curvature += curvature
    return loss, total_residual, total_curvature


@subroutine
def _add_rows(
    dose: Band, volume: Band, first_row: int, patient: _Patient, slope: Floats, bend: Floats
) -> None:
    """Add one patient's rows to the sums by dose, and fill the patient's `by_surface`."""
    by_surface, volume_size = patient.by_surface, uint64(slope.shape[1])
    for k in range(len(by_surface)):
        by_surface[k] = 0.0
    for d in range(len(slope)):
        row = uint64(first_row + d)
        first, residual, curvature = volume.first[row], patient.residual[d], patient.curvature[d]
        corner = dose.first[d] * volume_size + first
        for m in range(len(volume.offsets)):
            value = volume.values[row, m]
            slope[d, first, m] += residual * value
            for n in range(m + 1):
                bend[d, first, m, n] += curvature * value * volume.values[row, n]
            for j in range(len(dose.offsets)):
                column = corner + dose.offsets[j] * volume_size + volume.offsets[m]
                by_surface[column] += curvature * value * dose.values[d, j]


@kernel
def _apply_dose_basis(
    dose: Band, offsets: tuple[np.uint16, ...], slope: Floats, bend: Floats, gradient: Floats, hessian: Floats
) -> None:
    """Fill the surface's part of the gradient and the Hessian, from the sums by dose."""
    doses, volume_size, _ = slope.shape
    for d in range(doses):
        for first in range(volume_size - offsets[-1]):
            for j in range(len(dose.offsets)):
                row_corner = (dose.first[d] + dose.offsets[j]) * volume_size + first
                for m in range(len(offsets)):
                    gradient[row_corner + offsets[m]] += dose.values[d, j] * slope[d, first, m]
                for k in range(len(dose.offsets)):
                    column_corner = (dose.first[d] + dose.offsets[k]) * volume_size + first
                    product = dose.values[d, j] * dose.values[d, k]
                    for m in range(len(offsets)):
                        for n in range(len(offsets)):
                            term = bend[d, first, m, n] if n < m else bend[d, first, n, m]
                            hessian[row_corner + offsets[m], column_corner + offsets[n]] += product * term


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
