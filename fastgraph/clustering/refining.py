"""The driver of `refine`: improving moves of single vertices, until there is none."""

import sys
from collections.abc import Iterator

import numpy as np

from fastgraph.arrays import UInt32s
from fastgraph.clustering import efforts
from fastgraph.clustering.model.objectives import Objective, Scored
from fastgraph.clustering.model.problem import Problem
from fastgraph.primitives.hashing import derive
from fastgraph.run.limits import Run

# A graph that is still busy after this many parallel sweeps is passing labels along chains, a step
# a sweep. The queue does that in one.
_SWEEPS_IN_BATCHES = 16


def refine_clusters(
    objective: Objective, labels: UInt32s, iterations: int | None, run: Run
) -> Scored:
    """Change the labels in place."""
    problem = Problem(
        objective, run, efforts.sweep_work(objective.instance.graph) > efforts.SMALL_GRAPH
    )
    first = cost = problem.scored(labels).cost
    gains = []
    for gain in _sweeps(problem, labels, sys.maxsize if iterations is None else iterations):
        gains.append(gain)
        cost = max(0.0, cost - gain)
        problem.report(len(gains) / iterations if iterations else None, cost)
    found = problem.scored(labels)
    # Counted back from the end, the rows keep their digits when the first moves mend huge weights.
    later_gains = np.cumsum([0.0, *gains[:0:-1]])[::-1][: len(gains)]
    for cost in [first, *np.minimum(found.cost + later_gains, first).tolist()]:
        problem.record(cost)
    return found


def _sweeps(problem: Problem, labels: UInt32s, left: int) -> Iterator[float]:
    """Yield each sweep's gain. Later sweeps take only the neighbours of those that moved."""
    mover, order = problem.mover(), _heaviest_first(problem)
    state = mover.state(labels)
    while left and not problem.run.should_stop():
        salt, gained = derive(problem.run.seed, left), 0.0
        state.awake.fill(True)
        for gain in mover.descent(state, salt, left, _SWEEPS_IN_BATCHES, order):
            left, gained = left - 1, gained + gain
            yield gain
        # Through a cluster's mass, a move also bears on vertices that are not its neighbours.
        if not gained or not problem.instance.resolution:
            return


def _heaviest_first(problem: Problem) -> UInt32s | None:
    """In another order, a chain of rising weights would be relabelled over and over."""
    graph = problem.graph
    return (
        np.argsort(-graph.heaviest_edges(), kind="stable").astype(np.uint32)
        if graph.weighted
        else None
    )
