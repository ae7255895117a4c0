"""The `linear` and `polynomial` families: maximum likelihood, with patient-clustered errors."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.linalg import block_diag

from isorisk.arrays import Floats
from isorisk.notices import Notice
from isorisk.numerics.newton import Derivatives, minimise
from isorisk.numerics.splines import SplineBasis
from isorisk.progress import Progress
from isorisk.surface.basis import Coefficients, SurfaceBasis
from isorisk.surface.families.family import FamilyFit, FitData
from isorisk.surface.families.rows import (
    PatientDoseRows,
    build_rows,
    fit_statistics,
    fold_row_weights,
    patient_gradients,
    penalised,
)

# Too small to move a finite estimate, and enough to keep a separated one finite.
_RIDGE = 1e-8
_TERMS = {"intercept": (0, 0), "dose": (1, 0), "volume": (0, 1), "dose²": (2, 0), "volume²": (0, 2)}
# Row p holds t^p in the Bernstein basis, which is the B-spline basis with no inner knot.
_POWERS = {1: np.array([[1.0, 1], [0, 1]]), 2: np.array([[1.0, 1, 1], [0, 0.5, 1], [0, 0, 1]])}


@dataclass(frozen=True, eq=False)
class _Regression:
    """`terms` maps the regression's coefficients to the parameters of `rows`."""

    rows: PatientDoseRows
    terms: Floats
    penalty: Floats

    def solve(self, weight: Floats, start: Floats, tolerance: float) -> Floats:
        return minimise(partial(penalised, self.rows, weight, self.penalty), self._propose, start, tolerance)

    def _propose(self, at: Derivatives, parameters: Floats) -> Floats:
        step = np.linalg.solve(self.terms.T @ at.hessian @ self.terms, self.terms.T @ at.gradient)
        return np.asarray(parameters - self.terms @ step)

    def refit(self, start: Floats, weight: Floats, rng: np.random.Generator) -> Coefficients:
        return self.rows.split(self.solve(weight, start, 1e-3))


def fit_parametric(degree: int, data: FitData, seed: np.random.SeedSequence, progress: Progress) -> FamilyFit:
    """λ is a polynomial of degree 1 or 2 in dose, scaled to [0, 1], plus one in volume."""
    basis = SurfaceBasis(
        SplineBasis(data.dose_gy[[0, -1]], degree), SplineBasis(np.array([0.0, 1.0]), degree)
    )
    rows = build_rows(data, basis)
    names = [name for name, powers in _TERMS.items() if max(powers) <= degree]
    surface_terms = np.column_stack([np.kron(*_POWERS[degree][list(_TERMS[name])]) for name in names])
    terms = block_diag(surface_terms, np.eye(data.covariates.shape[1]))
    ridge = _RIDGE * np.concatenate([np.ones(rows.surface_size), data.covariates.var(axis=0)])
    regression = _Regression(rows, terms, np.diag(ridge))
    parameters = regression.solve(data.weight, np.zeros(len(terms)), 1e-9)
    progress(1.0)
    estimate = rows.split(parameters)
    return FamilyFit(
        basis=basis,
        estimate=estimate,
        statistics=fit_statistics(rows, data.weight, parameters, terms.shape[1]),
        refit=partial(regression.refit, parameters),
        warnings=_monotonicity_warnings(estimate.surface),
        details={"coefficients": _table(regression, data, parameters, [*names, *data.covariate_names])},
    )


def _table(regression: _Regression, data: FitData, parameters: Floats, names: list[str]) -> list[object]:
    """Each coefficient with its sandwich error H⁻¹ (Σ u u') H⁻¹, one score u per patient."""
    (rows, weight), terms = fold_row_weights(regression.rows, data.weight), regression.terms
    hessian = terms.T @ penalised(rows, weight, regression.penalty, parameters).hessian @ terms
    scores = weight[:, None] * patient_gradients(rows, parameters) @ terms
    errors = np.linalg.norm(np.linalg.solve(hessian, scores.T), axis=1)
    estimates = np.linalg.lstsq(terms, parameters)[0]
    return [
        {"term": name, "estimate": float(estimate), "clustered_error": float(error)}
        for name, estimate, error in zip(names, estimates, errors, strict=False)
    ]


def _monotonicity_warnings(surface: Floats) -> tuple[str, ...]:
    """Up to degree 2, a polynomial rises everywhere exactly when its Bernstein coefficients do."""
    falling = [
        name for axis, name in enumerate(("dose", "volume")) if np.diff(surface, axis=axis).min() < -1e-9
    ]
    if not falling:
        return ()
    return (
        Notice(
            "not_monotone",
            f"This surface is not monotone: somewhere its risk falls as {' or '.join(falling)} rises. "
            "The smooth family rules that out.",
        ),
    )
