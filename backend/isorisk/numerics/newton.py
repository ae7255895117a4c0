"""Damped Newton descent, for the fits with order constraints or many coefficients."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

from isorisk.arrays import Floats


class Derivatives(NamedTuple):
    """A loss at some parameters, with its gradient and Hessian there."""

    loss: float
    gradient: Floats
    hessian: Floats


Proposal: TypeAlias = Callable[[Derivatives, Floats], Floats]
"""From the derivatives at some parameters, the best allowed parameters under their quadratic model."""

_MOST_STEPS = 100
_MOST_HALVINGS = 30


def minimise(
    objective: Callable[[Floats], Derivatives], propose: Proposal, start: Floats, tolerance: float
) -> Floats:
    """The parameters that minimise a convex loss over a convex set, by Newton's method with step halving.

    Args:
        objective: Gives the loss and its derivatives at any parameters.
        propose: Gives the end of a full Newton step, within the set. A shortened step then lies within it too.
        start: Parameters within the set.
        tolerance: The descent ends with the first step along which the gradient predicts a smaller fall than this.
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
