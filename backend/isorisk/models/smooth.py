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
from isorisk.models.family import FamilyFit, FitData
from isorisk.models.lattice import difference_penalty, order_pairs
from isorisk.models.monotone import MonotoneProblem
from isorisk.models.rows import build_rows
from isorisk.models.statistics import fit_statistics
from isorisk.models.surface import Axis, Coefficients, SurfaceBasis
from isorisk.parallel import Progress

_DOSE_BREAKS = 8
# Most rows lie at or next to volume 0 or 1, where λ is steep, so the breaks crowd both ends.
_LOWER_HALF = np.array([0, 1e-5, 1e-3, 0.01, 0.04, 0.1, 0.2, 0.32, 0.44])
_VOLUME_BREAKS = np.concatenate([_LOWER_HALF, 1 - _LOWER_HALF[::-1]])

# Penalties are prior precisions of log-odds differences. A surface free to bend along dose and to
# interact at once follows noise, so that corner is left out.
_DOSE_AND_INTERACTION = ((30.0, 0.3), (1.0, 0.03), (1.0, 3.0), (0.03, 3.0))
_ALONG_VOLUME = (3.0, 0.3, 0.03)
_PENALTIES = [
    (dose, volume, mixed) for volume, (dose, mixed) in product(_ALONG_VOLUME, _DOSE_AND_INTERACTION)
]
# These keep the fit finite under separation: prior deviations of 30 on λ and 2.5 per deviation of a covariate.
_LEVEL_PRECISION = 1 / 30**2
_COVARIATE_PRECISION = 1 / 2.5**2

_TOLERANCE = 1e-4
_REPLICATE_TOLERANCE = 5e-2


@dataclass(frozen=True, eq=False)
class _Refit:
    """Each replicate draws one penalty by its share, so the interval includes the doubt about the penalty."""

    problems: list[MonotoneProblem]
    solutions: Floats
    shares: Floats

    def __call__(self, weight: Floats, rng: np.random.Generator) -> Coefficients:
        chosen = rng.choice(len(self.shares), p=self.shares)
        problem = self.problems[chosen]
        return problem.rows.split(problem.solve(weight, self.solutions[chosen], _REPLICATE_TOLERANCE))


def fit_smooth(data: FitData, seed: np.random.SeedSequence, progress: Progress) -> FamilyFit:
    """Fit each penalty, and average the fits with shares proportional to exp(-2 × score)."""
    dose_breaks = np.linspace(data.dose_gy[0], data.dose_gy[-1], _DOSE_BREAKS)
    basis = SurfaceBasis(Axis(dose_breaks), Axis(_VOLUME_BREAKS))
    rows = build_rows(data, basis)
    shape = (basis.dose.size, basis.volume.size)
    pairs = order_pairs(shape)
    problems = [MonotoneProblem(rows, pairs, penalty) for penalty in _penalties(shape, data.covariates)]

    flat = np.full(rows.surface_size, logit(np.average(data.outcome, weights=data.weight)))
    solution = np.concatenate([flat, np.zeros(data.covariates.shape[1])])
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


def _penalties(shape: tuple[int, int], covariates: Floats) -> list[Floats]:
    roughness = np.array([difference_penalty(shape, orders) for orders in ((2, 0), (0, 2), (1, 1))])
    level = _LEVEL_PRECISION * difference_penalty(shape, (0, 0))
    on_covariates = np.diag(_COVARIATE_PRECISION * covariates.var(axis=0))
    return [block_diag(np.tensordot(weights, roughness, 1) + level, on_covariates) for weights in _PENALTIES]
