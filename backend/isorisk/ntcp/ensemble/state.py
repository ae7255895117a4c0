"""What a chain is given, what it holds, and what it keeps."""

from typing import NamedTuple

from isorisk.arrays import Floats, Ints
from isorisk.ntcp.ensemble.atoms import Dictionary
from isorisk.ntcp.ensemble.likelihood import Observed

MOST_TERMS = 8


class Problem(NamedTuple):
    """`columns` is columns x patients, the intercept first, and `precision` their prior's.

    `projector` takes a function of the patients to its coefficients on the columns. `strides` are steps in β
    that a pilot fit finds independent, and `size_stride` is one in a γ.
    """

    atoms: Dictionary
    observed: Observed
    columns: Floats
    precision: Floats
    projector: Floats
    strides: Floats
    size_stride: float
    most_terms: int = MOST_TERMS


class State(NamedTuple):
    """Rows are slots: one a term, a spare for a proposed atom, then one a stride.

    A unit step along slot k adds `direction[k]` to the predictor and `shift[k]` to β. The first `terms[0]` of
    `slot` are the terms, and the next is free. An atom's coefficient is 1 over its scale.
    """

    terms: Ints
    slot: Ints
    point: Floats
    atom: Floats
    centre: Floats
    size: Floats
    direction: Floats
    shift: Floats
    beta: Floats
    predictor: Floats
    proposed: Floats
    log_likelihood: Floats


class Draws(NamedTuple):
    """`terms` is draws x terms x the columns of an atom. `beta`'s intercept holds the atoms' centring.

    `sizes` are the terms' γ, and `parameters` the likelihood's own.
    """

    beta: Floats
    terms: Floats
    sizes: Floats
    parameters: Floats
