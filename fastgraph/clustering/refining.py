"""The driver of `refine`: improving moves of single vertices, until there is none."""

import sys
from collections.abc import Iterator

import numpy as np

from fastgraph.arrays import UInt32s
from fastgraph.clustering import efforts
from fastgraph.clustering.model.objectives import Objective, Scored
from fastgraph.clustering.model.problem import Problem, Search
from fastgraph.clustering.moves.independent import IndependentMover
from fastgraph.clustering.moves.queue import descend_by_queue
from fastgraph.clustering.moves.state import ACTIVE, State, state_of
from fastgraph.run.limits import Run

# A graph that is still busy after this many parallel sweeps is passing labels along chains, a step
# a sweep. The queue does that in one.
_SWEEPS_IN_BATCHES = 16
# With less than this share active, and this much work, a queue on one thread beats a sweep on all.
_FEW_ACTIVE, _QUEUED_WORK = 1 / 64, 100_000


def refine_clusters(
    objective: Objective, labels: UInt32s, iterations: int | None, run: Run
) -> Scored:
    """Change the labels in place."""
    problem = Problem(objective, run)
    search = Search(problem, problem.sweep_work > efforts.SMALL_GRAPH)
    first = cost = search.scored(labels).cost
    gains = []
    for gain in _sweeps(search, labels, sys.maxsize if iterations is None else iterations):
        gains.append(gain)
        cost = max(0.0, cost - gain)
        problem.report(len(gains) / iterations if iterations else None, cost)
    found = search.scored(labels)
    # Counted back from the end, the rows keep their digits when the first moves mend huge weights.
    later_gains = np.cumsum([0.0, *gains[:0:-1]])[::-1][: len(gains)]
    for cost in [first, *np.minimum(found.cost + later_gains, first).tolist()]:
        problem.record(cost)
    return found


def _sweeps(search: Search, labels: UInt32s, left: int) -> Iterator[float]:
    """Yield each sweep's gain. Later sweeps take only the neighbours of those that moved."""
    instance, order = search.problem.instance, _heaviest_first(search.problem)
    mover = IndependentMover(instance, search) if search.is_shared else None
    state = state_of(instance, labels, search.threads)
    while left and not search.run.should_stop():
        gained = 0.0
        state.margins.fill(ACTIVE)
        for gain in _descent(search, mover, state, order, left):
            left, gained = left - 1, gained + gain
            yield gain
        # Through a cluster's volume, a move also bears on vertices that are not its neighbours.
        if not gained or not instance.resolution:
            return


def _descent(
    search: Search, mover: IndependentMover | None, state: State, order: UInt32s | None, sweeps: int
) -> Iterator[float]:
    """Sweep in batches while many vertices are active, and then from a queue."""
    done, margins = 0, state.margins[:-1]
    while mover and done < min(sweeps, _SWEEPS_IN_BATCHES) and not search.run.should_stop():
        share = np.count_nonzero(margins == ACTIVE) / max(1, len(margins))
        if share < _FEW_ACTIVE and share * search.problem.sweep_work < _QUEUED_WORK:
            break
        yield mover.sweep(state, 0.0)
        done += 1
    if done < sweeps and not search.run.should_stop():
        is_active = margins == ACTIVE
        waiting = np.flatnonzero(is_active) if order is None else order[is_active[order]]
        yield from descend_by_queue(search, state, waiting, sweeps - done)


def _heaviest_first(problem: Problem) -> UInt32s | None:
    """In another order, a chain of rising weights would be relabelled over and over."""
    graph = problem.graph
    return (
        np.argsort(-graph.heaviest_edges(), kind="stable").astype(np.uint32)
        if graph.weighted
        else None
    )
