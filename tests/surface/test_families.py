from dataclasses import replace

import numpy as np
import pytest
import statsmodels.api as sm
from scipy.special import expit

from isorisk.numerics.ordered_qp import difference_penalty, order_pairs
from isorisk.numerics.splines import SplineBasis
from isorisk.progress import ignore_progress
from isorisk.surface.basis import SurfaceBasis
from isorisk.surface.families.by_name import FAMILIES
from isorisk.surface.families.monotone import MonotoneProblem
from isorisk.surface.families.rows import build_rows, derivatives
from tests.synthetic import fit_data


def fit(family, data):
    return FAMILIES[family](data, np.random.SeedSequence(0), ignore_progress)


@pytest.mark.parametrize(("family", "degree"), [("linear", 1), ("polynomial", 2)])
def test_parametric_families_are_statsmodels(family, degree):
    data = fit_data()
    patient, dose = np.indices(data.volume.shape).reshape(2, -1)
    d, g = data.dose_gy[dose] / 70, data.volume.ravel()
    design = np.column_stack(
        [np.ones(len(d)), d, g, *([d**2, g**2] if degree == 2 else []), data.covariates[patient]]
    )
    expected = sm.Logit(data.outcome[patient], design).fit(
        disp=0, cov_type="cluster", cov_kwds={"groups": patient, "use_correction": False}
    )

    fitted = fit(family, data)
    table = fitted.details["coefficients"]
    np.testing.assert_allclose([row["estimate"] for row in table], expected.params, atol=1e-4)
    np.testing.assert_allclose([row["clustered_error"] for row in table], expected.bse, rtol=1e-4)
    assert fitted.statistics.deviance == pytest.approx(-2 * expected.llf)
    assert fitted.statistics.dic == pytest.approx(expected.aic)
    own = (
        fitted.basis.grid(fitted.estimate.surface, 35, data.volume[:, 35])[0]
        + data.covariates @ fitted.estimate.beta
    )
    np.testing.assert_allclose(expit(own), expected.predict()[dose == 35], atol=1e-5)


def test_a_falling_surface_says_so():
    data = fit_data(200)
    assert not fit("linear", data).warnings
    assert "not monotone" in fit("polynomial", replace(data, outcome=1 - data.outcome)).warnings[0]


@pytest.mark.parametrize("family", ["smooth", "linear", "polynomial"])
def test_a_weight_of_two_is_a_repeated_patient(family):
    data = fit_data(40)
    rows = np.r_[0:40, 0:10]
    repeated = replace(
        data,
        volume=data.volume[rows],
        outcome=data.outcome[rows],
        covariates=data.covariates[rows],
        weight=np.ones(50),
    )
    weighted = replace(data, weight=np.bincount(rows).astype(float))
    np.testing.assert_allclose(
        fit(family, weighted).estimate.surface, fit(family, repeated).estimate.surface, atol=0.02
    )


@pytest.mark.parametrize("seed", range(4))
def test_smooth_estimates_and_replicates_are_monotone(seed):
    data, rng = fit_data(seed=seed), np.random.default_rng(seed)
    fitted = fit("smooth", replace(data, outcome=rng.permutation(data.outcome)))
    for each in (fitted.estimate, fitted.refit(rng.poisson(1, 60).astype(float), rng)):
        assert min(np.diff(each.surface, axis=axis).min() for axis in (0, 1)) >= -1e-12


def test_the_score_estimates_leave_one_patient_out_loss():
    data = fit_data(80, covariates=())
    shape = (3, 4)
    rows = build_rows(
        data, SurfaceBasis(SplineBasis(np.linspace(0, 70, 3)), SplineBasis(np.linspace(0, 1, 4)))
    )
    problem = MonotoneProblem(rows, order_pairs(shape), difference_penalty(shape, (1, 1)) + 0.1 * np.eye(12))
    solution = problem.solve(data.weight, np.zeros(12), 1e-8)
    fitted_loss = derivatives(rows, data.weight, solution).loss
    held_out = sum(derivatives(rows, one, problem.solve(1 - one, solution, 1e-8)).loss for one in np.eye(80))
    optimism = problem.score(data.weight, solution).criterion - fitted_loss
    assert optimism == pytest.approx(held_out - fitted_loss, rel=0.15)
