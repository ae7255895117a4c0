"""What is kept of a chain's draws."""

from typing import NamedTuple

import numpy as np
from numba import njit

from isorisk.arrays import Floats, Ints
from isorisk.numerics.logistic import mean_risks
from isorisk.surface.sampler.state import DOSE_AXIS, State
from isorisk.surface.sampler.table import SortedRows, first_at_least


class Grid(NamedTuple):
    """The NTCP is followed at every dose and at `volume`, averaged over the profiles by their `share`.

    `probes` are the places, as flat indices into doses x volumes, whose every draw is kept.
    """

    volume: Floats
    share: Floats
    probes: Ints


class Draws(NamedTuple):
    """Arrays by draw, but for `ntcp_sum`, which is doses x volumes. `beta` has no intercept."""

    deviance: Floats
    beta: Floats
    members: Ints
    probe_ntcp: Floats
    ntcp_sum: Floats


def empty_draws(table: SortedRows, state: State, grid: Grid, draws: int) -> Draws:
    return Draws(
        deviance=np.zeros(draws),
        beta=np.zeros((draws, len(state.beta) - 1)),
        members=np.zeros((draws, len(state.members)), np.int64),
        probe_ntcp=np.zeros((draws, len(grid.probes))),
        ntcp_sum=np.zeros((len(table.dose), len(grid.volume))),
    )


@njit(nogil=True, error_model="numpy")
def surface_of(table: SortedRows, state: State, volume: Floats) -> Floats:
    """λ at doses x volumes, intercept included."""
    doses, volumes = len(table.dose), len(volume)
    surface = np.empty((doses, volumes))
    along_volume, along_dose = np.empty(volumes), np.zeros(doses)
    last = table.components - 1
    if last:
        for point in state.points[DOSE_AXIS, : state.size[DOSE_AXIS]]:
            for d in range(first_at_least(table.dose, 0, doses, point.y), doses):
                along_dose[d] = point.level
    for v in range(volumes):
        along_volume[v] = state.points[last, 0].level
    for d in range(doses):
        for point in state.points[last, 1 : state.size[last]]:
            if point.column - last == d:
                v = first_at_least(volume, 0, volumes, point.y)
                while v < volumes and along_volume[v] < point.level:
                    along_volume[v] = point.level
                    v += 1
        for v in range(volumes):
            surface[d, v] = along_volume[v] + (along_dose[d] + state.beta[0])
    return surface


@njit(nogil=True, error_model="numpy")
def _pieces(table: SortedRows, state: State, volume: Floats) -> tuple[Ints, Floats]:
    """Volumes with no point between them have one λ. Each volume's piece, and each piece's lowest volume."""
    last = table.components - 1
    piece, lowest, pieces = np.zeros(len(volume) + 1, np.uint32), np.empty(len(volume)), 0
    for point in state.points[last, : state.size[last]]:
        piece[first_at_least(volume, 0, len(volume), point.y)] = 1
    for v in range(len(volume)):
        if piece[v]:
            lowest[pieces] = volume[v]
            pieces += 1
        piece[v] = pieces - 1
    return piece[:-1], lowest[:pieces]


@njit(nogil=True, error_model="numpy")
def keep(table: SortedRows, state: State, grid: Grid, draws: Draws, draw: int) -> None:
    offsets = np.empty(len(grid.share))
    for profile in range(len(offsets)):
        offsets[profile] = np.log(state.profile_odds[profile]) - state.beta[0]
    piece, lowest = _pieces(table, state, grid.volume)
    ntcp = mean_risks(surface_of(table, state, lowest).ravel(), offsets, grid.share)
    for d in range(len(table.dose)):
        total, by_piece = draws.ntcp_sum[d], ntcp[d * len(lowest) :]
        for v in range(len(total)):
            total[v] += by_piece[piece[v]]
    for probe, place in enumerate(grid.probes):
        draws.probe_ntcp[draw, probe] = ntcp[place // len(piece) * len(lowest) + piece[place % len(piece)]]
    for coefficient in range(1, len(state.beta)):
        draws.beta[draw, coefficient - 1] = state.beta[coefficient]
    for process in range(len(state.members)):
        draws.members[draw, process] = state.members[process]
    draws.deviance[draw] = -2 * state.log_likelihood[0]
