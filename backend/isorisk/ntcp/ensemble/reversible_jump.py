"""One reversible-jump chain over the ensemble's terms, their sizes γ and the covariates' β.

Every proposal moves the linear predictor along one or two directions, so it costs one pass over the patients.
An atom's direction is its residual on the covariates, and β takes up the rest: a shear, whose Jacobian is 1.
Without it a confounded atom could change only as fast as β follows.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.random import Generator

from isorisk.arrays import Floats, Ints
from isorisk.kernel_cache import source_digest
from isorisk.ntcp.ensemble import atoms, likelihood
from isorisk.ntcp.ensemble.atoms import COEFFICIENT, LEAST_SCALE, Dictionary, decode, evaluate
from isorisk.ntcp.ensemble.likelihood import Observed, log_likelihood, update_parameters
from isorisk.numerics import logistic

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


NO_EFFECT, TERM_RATIO = 0.1, 0.6
"""The prior probability of no term, and the ratio of the geometric prior on more."""
MEAN_SIZE = 1.5
"""The prior mean of S = Σγ, which is exponential, and shared among the terms by a flat Dirichlet."""

TERM_PRIOR = np.array([0, *TERM_RATIO ** np.arange(MOST_TERMS)])
TERM_PRIOR *= (1 - NO_EFFECT) / TERM_PRIOR.sum()
TERM_PRIOR[0] = NO_EFFECT

# The first term is proposed smaller than the prior has it, since a chain at no effect is there for a reason.
_FIRST_SIZE = 0.5
_SPARE = MOST_TERMS
_FIRST_COVARIATE = MOST_TERMS + 1
_step = njit(
    nogil=True, fastmath=logistic.SIMD, error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True
)


def run_chain(problem: Problem, start: Floats, rng: Generator, draws: int, thin: int, burn_in: int) -> Draws:
    """From no terms and β at `start`. `thin` and `burn_in` count sweeps."""
    (columns, patients), slots = problem.columns.shape, _FIRST_COVARIATE
    state = State(
        terms=np.zeros(1, dtype=np.int64),
        slot=np.arange(slots),
        point=np.zeros((slots, COEFFICIENT)),
        atom=np.zeros((slots, COEFFICIENT + 1)),
        centre=np.zeros(slots),
        size=np.zeros(slots),
        direction=np.vstack([np.zeros((slots, patients)), problem.strides @ problem.columns]),
        shift=np.vstack([np.zeros((slots, columns)), problem.strides]),
        beta=start.copy(),
        predictor=start @ problem.columns,
        proposed=np.empty(patients),
        log_likelihood=np.zeros(1),
    )
    kept = Draws(
        np.empty((draws, columns)),
        np.zeros((draws, MOST_TERMS, COEFFICIENT + 1)),
        np.zeros((draws, MOST_TERMS)),
        np.zeros((draws, len(problem.observed.parameters))),
    )
    _run(problem._replace(observed=problem.observed.fresh()), state, rng, thin, burn_in, kept)
    return kept


@_step
def _attempt(
    problem: Problem, state: State, rng: Generator, a: int, by_a: float, b: int, by_b: float, log_ratio: float
) -> bool:
    """Metropolis-Hastings for a step of `by_a` along slot a and `by_b` along b. `log_ratio` is all but β's part."""
    direction, shift, beta, predictor, proposed = (
        state.direction,
        state.shift,
        state.beta,
        state.predictor,
        state.proposed,
    )
    for i in range(len(proposed)):
        proposed[i] = predictor[i] + by_a * direction[a, i] + by_b * direction[b, i]
    for j in range(len(beta)):
        change = by_a * shift[a, j] + by_b * shift[b, j]
        log_ratio -= problem.precision[j] * change * (beta[j] + change / 2)
    there = log_likelihood(problem.observed, proposed)
    if not np.log(rng.random()) < log_ratio + there - state.log_likelihood[0]:
        return False
    for i in range(len(proposed)):
        predictor[i] = proposed[i]
    for j in range(len(beta)):
        beta[j] += by_a * shift[a, j] + by_b * shift[b, j]
    state.log_likelihood[0] = there
    return True


@_step
def _build(problem: Problem, state: State, slot: int) -> None:
    """Work out the atom and the direction of a slot whose point is set."""
    values, columns, projector = state.direction[slot], problem.columns, problem.projector
    decode(problem.atoms, state.point[slot], state.atom[slot])
    evaluate(problem.atoms.values, state.atom[slot], values)
    total = squares = 0.0
    for i in range(len(values)):
        total += values[i]
        squares += values[i] * values[i]
    centre = total / len(values)
    scaling = 1 / np.sqrt(max(squares / len(values) - centre * centre, LEAST_SCALE**2))
    state.centre[slot], state.atom[slot, COEFFICIENT] = centre, scaling
    for i in range(len(values)):
        values[i] = (values[i] - centre) * scaling
    for j in range(len(columns)):
        total = 0.0
        for i in range(len(values)):
            total -= projector[j, i] * values[i]
        state.shift[slot, j] = total
    for j in range(len(columns)):
        total = state.shift[slot, j]
        for i in range(len(values)):
            values[i] += total * columns[j, i]


@_step
def _index(rng: Generator, count: int) -> int:
    return int(rng.random() * count)


@_step
def _total_size(state: State) -> float:
    total = 0.0
    for k in range(state.terms[0]):
        total += state.size[state.slot[k]]
    return total


@_step
def _birth_odds(count: int, size: float, total: float) -> float:
    """The log acceptance ratio, likelihood apart, of a birth from `count` terms.

    The first term has this `size`. A later one takes a uniform part of a term of this `size`: p(k+1)/p(k) × kγ/S.
    """
    odds = np.log(TERM_PRIOR[count + 1] / TERM_PRIOR[count])
    if count == 0:
        return float(odds + np.log(_FIRST_SIZE / MEAN_SIZE) + size * (1 / _FIRST_SIZE - 1 / MEAN_SIZE))
    return float(odds + np.log(count * size / total))


@_step
def _birth(problem: Problem, state: State, rng: Generator) -> None:
    count = state.terms[0]
    if count == problem.most_terms:
        return
    new, old = state.slot[count], state.slot[_index(rng, count)]
    for c in range(COEFFICIENT):
        state.point[new, c] = rng.random()
    _build(problem, state, new)
    size = state.size[old] * rng.random() if count else -_FIRST_SIZE * np.log(1 - rng.random())
    odds = _birth_odds(count, state.size[old] if count else size, _total_size(state))
    if _attempt(problem, state, rng, new, size, old, -size if count else 0.0, odds):
        state.size[old] -= size
        state.size[new] = size
        state.terms[0] += 1


@_step
def _death(problem: Problem, state: State, rng: Generator) -> None:
    count = state.terms[0] - 1
    if count < 0:
        return
    k = _index(rng, count + 1)
    state.slot[k], state.slot[count] = state.slot[count], state.slot[k]
    dying, heir = state.slot[count], state.slot[_index(rng, count)]
    size = state.size[dying]
    odds = _birth_odds(count, size + state.size[heir] if count else size, _total_size(state))
    if _attempt(problem, state, rng, dying, -size, heir, size if count else 0.0, -odds):
        state.size[heir] += size
        state.terms[0] -= 1


@_step
def _replace(problem: Problem, state: State, rng: Generator, afresh: bool) -> None:
    """Swap a term's atom for a prior draw, or for one that differs in one coordinate by a step of any scale."""
    k = _index(rng, state.terms[0])
    old, new = state.slot[k], state.slot[_SPARE]
    for c in range(COEFFICIENT):
        state.point[new, c] = rng.random() if afresh else state.point[old, c]
    if not afresh:
        c = _index(rng, COEFFICIENT if state.atom[old, atoms.SHAPE] == atoms.PRODUCT else atoms.PARTNER)
        state.point[new, c] = (state.point[new, c] + (rng.random() - 0.5) * 0.05 ** rng.random()) % 1.0
    _build(problem, state, new)
    # A product has more coordinates to choose from, which the step back must allow for.
    was, becomes = (
        state.atom[old, atoms.SHAPE] == atoms.PRODUCT,
        state.atom[new, atoms.SHAPE] == atoms.PRODUCT,
    )
    odds = 0.0 if afresh else (int(was) - int(becomes)) * np.log(COEFFICIENT / atoms.PARTNER)
    if not afresh and c >= atoms.PARTNER and not becomes:
        return
    if _attempt(problem, state, rng, new, state.size[old], old, -state.size[old], odds):
        state.size[new] = state.size[old]
        state.slot[k], state.slot[_SPARE] = new, old


@_step
def _resize(problem: Problem, state: State, rng: Generator) -> None:
    """Walk one γ, reflecting at zero. If the second term drawn is another, it pays, and S stays."""
    count, total = state.terms[0], _total_size(state)
    a, b = state.slot[_index(rng, count)], state.slot[_index(rng, count)]
    trade = a != b and rng.random() < 0.5
    if trade:
        change, odds = (state.size[a] + state.size[b]) * rng.random() - state.size[a], 0.0
    else:
        change = (
            abs(state.size[a] + problem.size_stride * 6 * (rng.random() - 0.5) * 3 ** rng.random())
            - state.size[a]
        )
        odds = -change / MEAN_SIZE - (count - 1) * np.log1p(change / total)
    if _attempt(problem, state, rng, a, change, b, -change * trade, odds):
        state.size[a] += change
        state.size[b] -= change * trade


@_step
def _sweep(problem: Problem, state: State, rng: Generator) -> None:
    for move in range(4):
        if rng.random() < 0.5:
            _birth(problem, state, rng)
        else:
            _death(problem, state, rng)
        if state.terms[0]:
            _replace(problem, state, rng, move == 0)
            _resize(problem, state, rng)
    for slot in range(_FIRST_COVARIATE, len(state.direction)):
        _attempt(problem, state, rng, slot, 8 * (rng.random() - 0.5), slot, 0.0, 0.0)
    state.log_likelihood[0] = update_parameters(
        problem.observed, state.predictor, state.log_likelihood[0], rng
    )


@_step
def _keep(state: State, kept: Draws, draw: int) -> None:
    for j in range(len(state.beta)):
        kept.beta[draw, j] = state.beta[j]
    for k in range(state.terms[0]):
        slot = state.slot[k]
        for c in range(COEFFICIENT + 1):
            kept.terms[draw, k, c] = state.atom[slot, c]
        kept.terms[draw, k, COEFFICIENT] *= state.size[slot]
        kept.beta[draw, 0] -= kept.terms[draw, k, COEFFICIENT] * state.centre[slot]
        kept.sizes[draw, k] = state.size[slot]


def _compiled(sources: str) -> Callable[..., None]:
    @njit(cache=True, nogil=True, error_model="numpy")
    def run(problem: Problem, state: State, rng: Generator, thin: int, burn_in: int, kept: Draws) -> None:
        _ = sources
        state.log_likelihood[0] = log_likelihood(problem.observed, state.predictor)
        for draw in range(len(kept.beta)):
            for _sweeps in range(thin if draw else burn_in):
                _sweep(problem, state, rng)
            _keep(state, kept, draw)
            for k in range(kept.parameters.shape[1]):
                kept.parameters[draw, k] = problem.observed.parameters[k]

    kernel: Callable[..., None] = run
    return kernel


_run = _compiled(source_digest(atoms, likelihood, logistic))
