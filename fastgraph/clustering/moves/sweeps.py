"""Sweeps that visit only the vertices that may move, and end when they stop paying."""

from typing import NamedTuple

import numpy as np

from fastgraph.arrays import Floats, as_int
from fastgraph.clustering.model.instance import VERTEX_WORK, Instance
from fastgraph.clustering.moves.choice import FROZEN, choose, prefetch_clusters
from fastgraph.clustering.moves.state import ACTIVE, TIE, State, note_margin
from fastgraph.clustering.moves.views import (
    GAIN,
    WORK,
    Sweeper,
    activate_by_chance,
    close_view,
    commit_round,
    move_in_view,
    open_view,
)
from fastgraph.jit.kernel import team_kernel, team_step
from fastgraph.jit.team import Team
from fastgraph.primitives.adjacency import degree_of
from fastgraph.primitives.hashing import draw
from fastgraph.primitives.tally import Tallies, tally_of

# Passing over this many vertices costs about as much as an arc.
_PASSED_OVER = 8


class Sweeps(NamedTuple):
    """One sweep at each temperature, or the part of one between two places in its order."""

    temperatures: Floats
    first: int
    stop: int
    salt: int
    # A sweep at temperature 0 is the last unless it gains more than this for a unit of work.
    price: float
    # If these are set, the sweep takes those degrees alone, and leaves every vertex active.
    least_degree: int
    most_degree: int


class _SweepRound(NamedTuple):
    first: int
    temperature: float
    salt: int
    least_degree: int
    most_degree: int


@team_kernel
def run_sweeps(
    team: Team, instance: Instance, state: State, sweeper: Sweeper, tallies: Tallies, plan: Sweeps
) -> tuple[float, float, int]:
    """Return the gain, the work, and the sweeps that came before one that did not pay."""
    width, log, total_gain, total_work = sweeper.rounds.width, sweeper.log, 0.0, 0.0
    for index in range(len(plan.temperatures)):
        temperature, gain, work = plan.temperatures[index], 0.0, 0.0
        salt = as_int(draw(plan.salt, index) >> np.uint64(2)) | 1
        for first in range(plan.first, plan.stop, width):
            turn = _SweepRound(first + salt, temperature, salt, plan.least_degree, plan.most_degree)
            slots = min(width, plan.stop - first)
            _visit(team, slots, (instance, state, sweeper, tallies, turn))
            if width > 1:
                commit_round(team, instance, state, log, slots, salt * (plan.most_degree == 0))
            for slot in range(slots):
                gain, work = gain + log.sums[slot, GAIN], work + log.sums[slot, WORK]
        total_gain, total_work = total_gain + gain, total_work + work
        if not temperature and gain <= plan.price * work:
            return total_gain, total_work, index
    return total_gain, total_work, len(plan.temperatures)


@team_step
def _visit(
    worker: int,
    slot: int,
    instance: Instance,
    state: State,
    sweeper: Sweeper,
    tallies: Tallies,
    turn: _SweepRound,
) -> None:
    view, vertices = open_view(sweeper, state, worker, turn.first + slot)
    tally, log = tally_of(tallies, worker), sweeper.log
    reach = max(FROZEN * turn.temperature, TIE) if turn.temperature else ACTIVE
    moves, gain, work = np.uint64(0), 0.0, as_int(len(vertices)) // _PASSED_OVER + 1
    for vertex in vertices:
        margin = state.margins[vertex]
        if not (margin >= ACTIVE) & (margin <= reach):
            continue
        degree = degree_of(instance.graph, as_int(vertex))
        if turn.most_degree and not turn.least_degree <= degree <= turn.most_degree:
            continue
        if sweeper.rounds.is_scattered:
            prefetch_clusters(instance.graph, state, np.uint32(vertex))
        choice = choose(
            instance, state, view, tally, np.uint32(vertex), turn.temperature, turn.salt
        )
        work += degree + VERTEX_WORK
        if not turn.most_degree:
            note_margin(state, vertex, choice.margin)
        if choice.target != state.labels[vertex]:
            move_in_view(instance, state, view, log, (slot, moves), vertex, choice.target)
            moves, gain = moves + np.uint64(1), gain + choice.gain
            if not turn.most_degree and not len(view.labels):
                activate_by_chance(instance, state, np.uint32(vertex), turn.salt)
    close_view(view, log, slot, moves)
    log.sums[slot, GAIN], log.sums[slot, WORK] = gain, work
