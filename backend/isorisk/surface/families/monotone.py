"""One penalised fit whose surface rises along both axes, and its patient-clustered score."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.linalg import solve
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from isorisk.arrays import Floats, Ints
from isorisk.numerics.newton import Derivatives, minimise
from isorisk.numerics.ordered_qp import solve_ordered
from isorisk.surface.families.rows import PatientDoseRows, fold_row_weights, patient_gradients, penalised

# A binding constraint's stiffness grows without bound as the solver converges, and a free one's vanishes.
_BINDING_STIFFNESS = 10.0


@dataclass(frozen=True)
class Score:
    """How well one penalty does.

    Attributes:
        criterion: An estimate of the loss on new patients.
        effective_parameters: tr(H_penalised⁻¹ H), where H is the Hessian of the loss.
    """

    criterion: float
    effective_parameters: float


@dataclass(frozen=True, eq=False)
class MonotoneProblem:
    """Minimise the loss of `rows` plus θ' penalty θ / 2, with θ[low] <= θ[high] for each of `pairs`."""

    rows: PatientDoseRows
    pairs: Ints
    penalty: Floats

    def solve(self, weight: Floats, start: Floats, tolerance: float) -> Floats:
        """The best parameters under these patient weights. `start` must keep the order constraints."""

        def propose(at: Derivatives, parameters: Floats) -> Floats:
            best: Floats = solve_ordered(at.hessian, at.gradient, parameters, self.pairs, tolerance / 100)[0]
            return best

        return minimise(partial(penalised, self.rows, weight, self.penalty), propose, start, tolerance)

    def score(self, weight: Floats, solution: Floats) -> Score:
        """The loss plus Σ u' H⁻¹ u over patients' scores u, with binding constraints held as equalities.

        This is the first-order estimate of leave-one-patient-out cross-validation.
        """
        at = penalised(self.rows, weight, self.penalty, solution)
        free = self._free_directions(at, solution)
        rows, weight = fold_row_weights(self.rows, weight)
        scores = patient_gradients(rows, solution) @ free
        scores -= np.average(scores, axis=0, weights=weight)
        hessian = free.T @ at.hessian @ free
        optimism = np.trace(solve(hessian, scores.T @ (weight[:, None] * scores), assume_a="pos"))
        shrunk = np.trace(solve(hessian, free.T @ self.penalty @ free, assume_a="pos"))
        loss = at.loss - solution @ self.penalty @ solution / 2
        return Score(float(loss + optimism), float(len(hessian) - shrunk))

    def _free_directions(self, at: Derivatives, solution: Floats) -> Floats:
        """Parameters x groups: coefficients tied by binding constraints move as one."""
        stiffness = solve_ordered(at.hessian, at.gradient, solution, self.pairs, 1e-9)[1]
        low, high = self.pairs[stiffness > _BINDING_STIFFNESS].T
        ties = coo_array((np.ones(len(low)), (low, high)), shape=at.hessian.shape)
        count, group = connected_components(ties, directed=False)
        return np.asarray(group[:, None] == np.arange(count), dtype=float)
