"""Each kernel against a plain version or another library."""

from dataclasses import replace

import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import nnls
from scipy.special import expit

from isorisk.numerics.logistic import fit_logistic, mean_risks, predict_each
from isorisk.numerics.ordered_qp import order_pairs, solve_ordered
from isorisk.numerics.splines import SplineBasis
from isorisk.surface.basis import SurfaceBasis
from isorisk.surface.families.rows import build_rows, derivatives, layered_rows, patient_gradients, row_logits
from tests.synthetic import fit_data


def test_the_vectorised_expit_is_scipys():
    logits = np.linspace(-39, 39, 1001)
    np.testing.assert_allclose(predict_each(logits[None], np.ones((1, 1)))[0], expit(logits), rtol=1e-9)


def test_mean_risks_with_and_without_a_table():
    rng = np.random.default_rng(0)
    logits = rng.normal(0, 2, 3000)
    for count in (3, 300):
        offsets, shares = rng.normal(size=count), rng.dirichlet(np.ones(count))
        expected = expit(logits[:, None] + offsets) @ shares
        np.testing.assert_allclose(mean_risks(logits, offsets, shares), expected, atol=1e-5)


def test_the_small_logistic_fit_is_statsmodels():
    rng = np.random.default_rng(0)
    columns = np.vstack([np.ones(300), rng.normal(size=(2, 300))])
    outcome = (rng.random(300) < expit([-1, 2, 0.5] @ columns)).astype(float)
    weight = rng.integers(1, 4, 300).astype(float)
    expected = sm.GLM(outcome, columns.T, sm.families.Binomial(), freq_weights=weight).fit().params
    np.testing.assert_allclose(
        fit_logistic(columns, outcome, weight, np.zeros(3), np.zeros(3)), expected, atol=1e-5
    )


@pytest.mark.parametrize(("degree", "layers"), [(0, 1), (1, 1), (2, 1), (1, 3)])
def test_derivatives_equal_those_of_the_long_table(degree, layers):
    rng = np.random.default_rng(degree)
    data = fit_data(20)
    data = replace(data, volume=np.where(rng.random(data.volume.shape) < 0.1, np.nan, data.volume))
    # Most patients are at the median of an indicator, and none at that of a measurement.
    data = replace(data, covariates=np.column_stack([(np.arange(20) % 4 == 0) - 0.25, rng.normal(size=20)]))
    basis = SurfaceBasis(
        SplineBasis(np.array([0.0, 30, 70]), degree), SplineBasis(np.array([0, 0.1, 0.5, 1]), degree)
    )
    patient, dose = np.nonzero(~np.isnan(data.volume))
    tensor = (
        basis.dose.design(data.dose_gy[dose])[:, :, None]
        * basis.volume.design(data.volume[patient, dose])[:, None]
    )
    rows = build_rows(data, basis)
    if layers > 1:
        loadings = SplineBasis(np.linspace(0, 1, layers)).design([0, 0.5, 1, *rng.random(17)])
        rows, tensor = layered_rows(rows, loadings), tensor[..., None] * loadings[patient, None, None]
    design = np.hstack([tensor.reshape(len(dose), -1), data.covariates[patient]])
    parameters, weight = rng.normal(size=design.shape[1]), rng.integers(0, 3, 20).astype(float)
    risk, outcome, share = (
        expit(design @ parameters),
        data.outcome[patient],
        weight[patient] / len(data.dose_gy),
    )

    np.testing.assert_allclose(row_logits(rows, parameters)[patient, dose], design @ parameters, atol=1e-12)
    loss, gradient, hessian = derivatives(rows, weight, parameters)
    assert loss == pytest.approx(-share @ np.log(np.where(outcome, risk, 1 - risk)), rel=1e-9)
    np.testing.assert_allclose(gradient, design.T @ (share * (risk - outcome)), atol=1e-8)
    np.testing.assert_allclose(hessian, design.T @ ((share * risk * (1 - risk))[:, None] * design), atol=1e-8)
    np.testing.assert_allclose(weight @ patient_gradients(rows, parameters), gradient, atol=1e-8)


@given(st.integers(0, 10_000))
def test_the_ordered_quadratic_programme_equals_its_dual(seed):
    rng = np.random.default_rng(seed)
    pairs, size = order_pairs((3, 4)), 14
    root = rng.normal(size=(20, size))
    hessian, gradient = root.T @ root, rng.normal(0, 5, size)
    constraints = np.eye(size)[pairs[:, 1]] - np.eye(size)[pairs[:, 0]]
    whiten = np.linalg.inv(np.linalg.cholesky(hessian))
    force = nnls(whiten @ constraints.T, whiten @ gradient)[0]
    expected = np.linalg.solve(hessian, constraints.T @ force - gradient)

    solution = solve_ordered(hessian, gradient, np.zeros(size), pairs, 1e-10)[0]
    np.testing.assert_allclose(solution, expected, atol=1e-4)
    assert (constraints @ solution >= 0).all()
