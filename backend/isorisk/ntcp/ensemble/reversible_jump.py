"""One reversible-jump chain over the ensemble's terms, their sizes γ and the covariates' β.

Every proposal moves the linear predictor along one or two directions, so it costs one pass over the patients.
An atom's direction is its residual on the covariates, and β takes up the rest: a shear, whose Jacobian is 1.
Without it a confounded atom could change only as fast as β follows.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from isorisk.arrays import Floats, Ints
from isorisk.kernel_cache import source_digest
from isorisk.ntcp.ensemble import atoms, likelihood
from isorisk.ntcp.ensemble.atoms import COEFFICIENT, LEAST_SCALE, Dictionary, decode, evaluate
from isorisk.ntcp.ensemble.likelihood import Observed, log_likelihood, update_parameters
from isorisk.numerics import compiling, logistic
from isorisk.numerics.compiling import kernel, subroutine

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
    """Where a chain stands. Its arrays have a row for each slot: the terms', a spare, then the strides in β.

    Attributes:
        terms: One number: how many terms the model has.
        slot: The terms' slots, then the free ones. The last is the spare, which holds a proposed replacement.
        point: Each atom's point in the unit cube.
        atom: The atom itself. Its coefficient is 1 over its scale.
        centre: Its mean over the patients.
        size: How far the chain has moved along the slot. For a term, this is its γ.
        direction: What a unit step along the slot adds to the predictor.
        shift: What that step adds to β.
        beta: The coefficients of the columns.
        predictor: Each patient's linear predictor.
        proposed: The same under the move that is being tried.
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


class Draws(NamedTuple):
    """`terms` is draws x terms x the columns of an atom. `beta`'s intercept holds the atoms' centring.

    `sizes` are the terms' γ, and `parameters` the likelihood's own.
    """

    beta: Floats
    terms: Floats
    sizes: Floats
    parameters: Floats


class _Move(NamedTuple):
    """A proposal: a step of `by_a` along slot `a`, and one of `by_b` along slot `b`.

    Attributes:
        log_ratio: The log of the Metropolis-Hastings ratio, without the likelihood and β's prior.
        new_atom: Whether slot `a` holds an atom that has just been drawn, whose direction is yet to be built.
        more_terms: 1 for a birth, -1 for a death, and else 0.
        replaces: The place, in `State.slot`, of the term that gives way to the spare. -1 for none.
    """

    a: int
    by_a: float
    b: int
    by_b: float
    log_ratio: float
    new_atom: bool
    more_terms: int
    replaces: int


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
# A sweep has four rounds, each of a birth or death, a replacement and a resizing. Then it takes each stride in β.
_JUMP, _REPLACE = 0, 1
_TURNS_IN_ROUND = 3
_TURNS_ON_TERMS = 4 * _TURNS_IN_ROUND
_NO_MOVE = _Move(-1, 0.0, -1, 0.0, 0.0, False, 0, -1)


def run_chain(problem: Problem, start: Floats, rng: Generator, draws: int, thin: int, burn_in: int) -> Draws:
    """From no terms and β at `start`. `thin` and `burn_in` count sweeps."""
    (columns, patients), slots = problem.columns.shape, _FIRST_COVARIATE
    state = State(
        terms=np.zeros(1, dtype=np.int64),
        slot=np.arange(slots),
        point=np.zeros((slots, COEFFICIENT)),
        atom=np.zeros((slots, COEFFICIENT + 1)),
        centre=np.zeros(slots),
        size=np.zeros(slots + len(problem.strides)),
        direction=np.vstack([np.zeros((slots, patients)), problem.strides @ problem.columns]),
        shift=np.vstack([np.zeros((slots, columns)), problem.strides]),
        beta=start.copy(),
        predictor=start @ problem.columns,
        proposed=np.empty(patients),
    )
    kept = Draws(
        np.empty((draws, columns)),
        np.zeros((draws, MOST_TERMS, COEFFICIENT + 1)),
        np.zeros((draws, MOST_TERMS)),
        np.zeros((draws, len(problem.observed.parameters))),
    )
    observed = problem.observed.fresh()
    _run(problem._replace(observed=observed), state, observed.room_for_totals(), rng, thin, burn_in, kept)
    return kept


@subroutine
def _try(state: State, precision: Floats, move: _Move) -> float:
    """Fill `state.proposed`. Returns the log of the Metropolis-Hastings ratio, without the likelihood."""
    a, by_a, b, by_b, log_ratio = move.a, move.by_a, move.b, move.by_b, move.log_ratio
    for i in range(len(state.proposed)):
        state.proposed[i] = state.predictor[i] + by_a * state.direction[a, i] + by_b * state.direction[b, i]
    for j in range(len(state.beta)):
        change = by_a * state.shift[a, j] + by_b * state.shift[b, j]
        log_ratio -= precision[j] * change * (state.beta[j] + change / 2)
    return log_ratio


@subroutine
def _accept(state: State, move: _Move) -> None:
    """Make the move that `_try` has just tried."""
    for i in range(len(state.proposed)):
        state.predictor[i] = state.proposed[i]
    for j in range(len(state.beta)):
        state.beta[j] += move.by_a * state.shift[move.a, j] + move.by_b * state.shift[move.b, j]
    state.size[move.a] += move.by_a
    state.size[move.b] += move.by_b
    state.terms[0] += move.more_terms
    if move.replaces >= 0:
        state.slot[move.replaces], state.slot[_SPARE] = move.a, move.b


@subroutine
def _build(state: State, slot: int, columns: Floats, projector: Floats) -> None:
    """Turn a new atom's values, which are in its slot's `direction`, into that direction. Its size starts at 0."""
    values = state.direction[slot]
    state.size[slot] = 0.0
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


@subroutine
def _index(rng: Generator, count: int) -> int:
    return int(rng.random() * count)


@subroutine
def _total_size(state: State) -> float:
    total = 0.0
    for k in range(state.terms[0]):
        total += state.size[state.slot[k]]
    return total


@subroutine
def _birth_odds(count: int, size: float, total: float) -> float:
    """The log acceptance ratio, likelihood apart, of a birth from `count` terms.

    The first term has this `size`. A later one takes a uniform part of a term of this `size`: p(k+1)/p(k) × kγ/S.
    """
    odds = np.log(TERM_PRIOR[count + 1] / TERM_PRIOR[count])
    if count == 0:
        return float(odds + np.log(_FIRST_SIZE / MEAN_SIZE) + size * (1 / _FIRST_SIZE - 1 / MEAN_SIZE))
    return float(odds + np.log(count * size / total))


@subroutine
def _birth(dictionary: Dictionary, state: State, rng: Generator) -> _Move:
    """Give an atom drawn from the prior a uniform part of one term's γ."""
    count = state.terms[0]
    new, old = state.slot[count], state.slot[_index(rng, count)]
    for c in range(COEFFICIENT):
        state.point[new, c] = rng.random()
    decode(dictionary, state.point[new], state.atom[new])
    size = state.size[old] * rng.random() if count else -_FIRST_SIZE * np.log(1 - rng.random())
    odds = _birth_odds(count, state.size[old] if count else size, _total_size(state))
    return _Move(new, size, old, -size if count else 0.0, odds, True, 1, -1)


@subroutine
def _death(state: State, rng: Generator) -> _Move:
    """Merge one term's γ into another's. The dying term is put last, where its slot will be the free one."""
    count = state.terms[0] - 1
    k = _index(rng, count + 1)
    state.slot[k], state.slot[count] = state.slot[count], state.slot[k]
    dying, heir = state.slot[count], state.slot[_index(rng, count)]
    size = state.size[dying]
    odds = _birth_odds(count, size + state.size[heir] if count else size, _total_size(state))
    return _Move(dying, -size, heir, size if count else 0.0, -odds, False, -1, -1)


@subroutine
def _replace(dictionary: Dictionary, state: State, rng: Generator, afresh: bool) -> _Move:
    """Swap a term's atom for a prior draw, or for one that differs in one coordinate by a step of any scale."""
    k = _index(rng, state.terms[0])
    old, new = state.slot[k], state.slot[_SPARE]
    was_product = state.atom[old, atoms.SHAPE] == atoms.PRODUCT
    for c in range(COEFFICIENT):
        state.point[new, c] = rng.random() if afresh else state.point[old, c]
    if not afresh:
        c = _index(rng, COEFFICIENT if was_product else atoms.PARTNER)
        state.point[new, c] = (state.point[new, c] + (rng.random() - 0.5) * 0.05 ** rng.random()) % 1.0
    decode(dictionary, state.point[new], state.atom[new])
    # A product has more coordinates to choose from, which the step back must allow for.
    is_product = state.atom[new, atoms.SHAPE] == atoms.PRODUCT
    odds = 0.0 if afresh else (int(was_product) - int(is_product)) * np.log(COEFFICIENT / atoms.PARTNER)
    if not afresh and c >= atoms.PARTNER and not is_product:
        return _NO_MOVE
    return _Move(new, state.size[old], old, -state.size[old], odds, True, 0, k)


@subroutine
def _resize(stride: float, state: State, rng: Generator) -> _Move:
    """Walk one γ, reflecting at zero. If the second term drawn is another, it may pay instead, so that S stays."""
    count, total = state.terms[0], _total_size(state)
    a, b = state.slot[_index(rng, count)], state.slot[_index(rng, count)]
    if a != b and rng.random() < 0.5:
        change = (state.size[a] + state.size[b]) * rng.random() - state.size[a]
        return _Move(a, change, b, -change, 0.0, False, 0, -1)
    change = abs(state.size[a] + stride * 6 * (rng.random() - 0.5) * 3 ** rng.random()) - state.size[a]
    odds = -change / MEAN_SIZE - (count - 1) * np.log1p(change / total)
    return _Move(a, change, b, 0.0, odds, False, 0, -1)


@subroutine
def _propose(problem: Problem, state: State, rng: Generator, turn: int) -> _Move:
    """The move for this turn of a sweep, or `_NO_MOVE` if none of its kind is possible."""
    if turn >= _TURNS_ON_TERMS:
        stride = _FIRST_COVARIATE + turn - _TURNS_ON_TERMS
        return _Move(stride, 8 * (rng.random() - 0.5), stride, 0.0, 0.0, False, 0, -1)
    kind, count = turn % _TURNS_IN_ROUND, state.terms[0]
    move: _Move
    if kind == _JUMP and rng.random() < 0.5:
        move = _birth(problem.atoms, state, rng) if count < problem.most_terms else _NO_MOVE
    elif count == 0:
        move = _NO_MOVE
    elif kind == _JUMP:
        move = _death(state, rng)
    elif kind == _REPLACE:
        move = _replace(problem.atoms, state, rng, turn < _TURNS_IN_ROUND)
    else:
        move = _resize(problem.size_stride, state, rng)
    return move


@subroutine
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
    """The chain's kernel. It holds the digest of the files that it calls, so that their changes recompile it."""

    @kernel
    def run(
        problem: Problem,
        state: State,
        totals: Floats | None,
        rng: Generator,
        thin: int,
        burn_in: int,
        kept: Draws,
    ) -> None:
        _ = sources
        observed = problem.observed
        here = log_likelihood(observed, state.predictor)
        for draw in range(len(kept.beta)):
            for _sweep in range(thin if draw else burn_in):
                for turn in range(_TURNS_ON_TERMS + len(problem.strides)):
                    move = _propose(problem, state, rng, turn)
                    if move.a == _NO_MOVE.a:
                        continue
                    if move.new_atom:
                        evaluate(problem.atoms.values, state.atom[move.a], state.direction[move.a])
                        _build(state, move.a, problem.columns, problem.projector)
                    log_ratio = _try(state, problem.precision, move)
                    there = log_likelihood(observed, state.proposed)
                    if np.log(rng.random()) < log_ratio + there - here:
                        _accept(state, move)
                        here = there
                # numba drops this branch when `totals` is None, so a yes/no endpoint never waits for it to compile.
                if totals is not None:
                    here = update_parameters(observed, state.predictor, here, totals, rng)
            _keep(state, kept, draw)
            for k in range(kept.parameters.shape[1]):
                kept.parameters[draw, k] = observed.parameters[k]

    compiled: Callable[..., None] = run
    return compiled


_run = _compiled(source_digest(atoms, compiling, likelihood, logistic))
