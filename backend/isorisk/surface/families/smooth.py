"""The `smooth` family: a monotone spline surface, averaged over a few roughness penalties.

No one penalty suits every organ, and picking the best is noisier than averaging by score. An average of
monotone surfaces is monotone.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.linalg import block_diag
from scipy.special import logit, softmax

from isorisk.arrays import Floats
from isorisk.numerics.ordered_qp import difference_penalty, order_pairs
from isorisk.numerics.splines import SplineBasis
from isorisk.progress import Progress
from isorisk.surface.basis import Coefficients, SurfaceBasis
from isorisk.surface.families.family import FamilyFit, FitData
from isorisk.surface.families.monotone import MonotoneProblem
from isorisk.surface.families.rows import PatientDoseRows, build_rows, fit_statistics, layered_rows

_DOSE_BREAKS = 8
# Most rows lie at or next to volume 0 or 1, where λ is steep, so the breaks crowd both ends.
_LOWER_HALF = np.array([0, 1e-5, 1e-3, 0.01, 0.04, 0.1, 0.2, 0.32, 0.44])
VOLUME_AXIS = SplineBasis(np.concatenate([_LOWER_HALF, 1 - _LOWER_HALF[::-1]]))

# Penalties are prior precisions of log-odds differences. A surface free to bend along dose and to
# interact at once follows noise, so that corner is left out.
_DOSE_AND_INTERACTION = ((30.0, 0.3), (1.0, 0.03), (1.0, 3.0), (0.03, 3.0))
_ALONG_VOLUME = (3.0, 0.3, 0.03)
_PENALTIES = [
    (dose, volume, mixed) for volume, (dose, mixed) in product(_ALONG_VOLUME, _DOSE_AND_INTERACTION)
]
# These keep the fit finite under separation: prior deviations of 30 on λ and 2.5 per deviation of a covariate.
LEVEL_PRECISION = 1 / 30**2
COVARIATE_PRECISION = 1 / 2.5**2
# Along a modifier: how straight its own effect stays, and how alike its layers' shapes.
_MODIFIER_BEND, _MODIFIER_INTERACTION = 1.0, 3.0

_TOLERANCE = 1e-4
_REPLICATE_TOLERANCE = 5e-2


@dataclass(frozen=True, eq=False)
class _Refit:
    """Fits a bootstrap resample under one penalty, drawn by its share of the average.

    The intervals therefore include the uncertainty about the penalty. Each fit starts from that penalty's estimate.
    """

    problems: list[MonotoneProblem]
    solutions: Floats
    shares: Floats

    def __call__(self, weight: Floats, rng: np.random.Generator) -> Coefficients:
        chosen = rng.choice(len(self.shares), p=self.shares)
        problem = self.problems[chosen]
        return problem.rows.split(problem.solve(weight, self.solutions[chosen], _REPLICATE_TOLERANCE))


def fit_smooth(data: FitData, seed: np.random.SeedSequence, progress: Progress) -> FamilyFit:
    """Fit each penalty, and average the fits with shares proportional to exp(-2 × score)."""
    basis = _basis(data)
    return _average(data, basis, build_rows(data, basis), 1, progress)


def fit_smooth_layers(data: FitData, loadings: Floats, progress: Progress) -> FamilyFit:
    """λ(d, g, x), rising in a modifier x as well, which `loadings` (patients x layers) interpolates.

    Each surface returned is dose basis x (volume basis · layers), the layer varying fastest.
    """
    basis = _basis(data)
    return _average(data, basis, layered_rows(build_rows(data, basis), loadings), loadings.shape[1], progress)


def _basis(data: FitData) -> SurfaceBasis:
    return SurfaceBasis(
        SplineBasis(np.linspace(data.dose_gy[0], data.dose_gy[-1], _DOSE_BREAKS)), VOLUME_AXIS
    )


def _average(
    data: FitData, basis: SurfaceBasis, rows: PatientDoseRows, layers: int, progress: Progress
) -> FamilyFit:
    shape = (basis.dose.size, basis.volume.size, layers)
    pairs = order_pairs(shape)
    problems = [MonotoneProblem(rows, pairs, penalty) for penalty in _penalties(shape, data.covariates)]

    risk = np.average(data.outcome, weights=data.weight.reshape(len(data.outcome), -1).sum(axis=1))
    solution = np.concatenate([np.full(rows.surface_size, logit(risk)), np.zeros(data.covariates.shape[1])])
    solutions, scores = [], []
    for problem in problems:
        solution = problem.solve(data.weight, solution, _TOLERANCE)
        solutions.append(solution)
        scores.append(problem.score(data.weight, solution))
        progress(len(scores) / len(problems))

    shares = softmax([-2 * score.criterion for score in scores])
    average = shares @ solutions
    effective_parameters = float(shares @ [score.effective_parameters for score in scores])
    return FamilyFit(
        basis=basis,
        estimate=rows.split(average),
        statistics=fit_statistics(rows, data.weight, average, effective_parameters),
        refit=_Refit(problems, np.array(solutions), shares),
        details={
            "penalties": [
                {"dose": dose, "volume": volume, "interaction": mixed, "share": float(share)}
                for (dose, volume, mixed), share in zip(_PENALTIES, shares, strict=True)
            ]
        },
    )


def _penalties(shape: tuple[int, int, int], covariates: Floats) -> list[Floats]:
    def penalty(*orders: int) -> Floats:
        return difference_penalty(shape, orders)

    roughness = np.array([penalty(2, 0, 0), penalty(0, 2, 0), penalty(1, 1, 0)])
    fixed = LEVEL_PRECISION * penalty(0, 0, 0) + _MODIFIER_BEND * penalty(0, 0, 2)
    fixed += _MODIFIER_INTERACTION * (penalty(1, 0, 1) + penalty(0, 1, 1))
    on_covariates = np.diag(COVARIATE_PRECISION * covariates.var(axis=0))
    return [block_diag(np.tensordot(weights, roughness, 1) + fixed, on_covariates) for weights in _PENALTIES]
