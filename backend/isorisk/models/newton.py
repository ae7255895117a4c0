"""Damped Newton descent on the penalised quasi-likelihood."""

from collections.abc import Callable
from typing import TypeAlias

from isorisk.arrays import Floats
from isorisk.models.rows import Derivatives, Rows, derivatives

Proposal: TypeAlias = Callable[[Derivatives, Floats], Floats]
"""From the derivatives at some parameters, the best allowed parameters under their quadratic model."""

_MOST_STEPS = 100
_MOST_HALVINGS = 30


def penalised(rows: Rows, weight: Floats, penalty: Floats, parameters: Floats) -> Derivatives:
    """The derivatives of loss + θ' penalty θ / 2."""
    loss, gradient, hessian = derivatives(rows, weight, parameters)
    pull = penalty @ parameters
    hessian += penalty
    return Derivatives(loss + float(pull @ parameters) / 2, gradient + pull, hessian)


def minimise(
    objective: Callable[[Floats], Derivatives], propose: Proposal, start: Floats, tolerance: float
) -> Floats:
    """Descend from an allowed `start`. The last step taken is the first that promises less than `tolerance`.

    The allowed set is convex, so a shortened step stays inside it.
    """
    parameters, here = start, objective(start)
    for _ in range(_MOST_STEPS):
        proposal = propose(here, parameters)
        step = proposal - parameters
        slope = float(here.gradient @ step)
        if -slope < tolerance:
            return proposal
        for _ in range(_MOST_HALVINGS):
            there = objective(parameters + step)
            if there.loss <= here.loss + 1e-4 * slope:
                break
            step, slope = step / 2, slope / 2
        else:
            # Rounding hides any further descent.
            return parameters
        parameters, here = parameters + step, there
    raise ArithmeticError(f"The fit did not converge in {_MOST_STEPS} Newton steps.")
