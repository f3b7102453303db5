"""The steps of a first descent in nanoseconds an arc, on one thread, beside one plain pass."""

import time
from collections.abc import Callable
from typing import Any

import numba
import numpy as np

import fastgraph
from benchmarks.report import Row
from fastgraph.clustering.levels.coarsening import contracted, number_groups
from fastgraph.clustering.model.objectives import Modularity
from fastgraph.clustering.model.problem import Problem, Search
from fastgraph.clustering.moves.mover import Mover
from fastgraph.run.limits import Run

_REPEATS = 3


@numba.njit
def _plain_pass(offsets: np.ndarray, neighbors: np.ndarray, labels: np.ndarray) -> int:
    """Read each neighbour's label, which is the least that a sweep must do."""
    inside = 0
    for vertex in range(len(labels)):
        for arc in range(np.uint64(offsets[vertex]), np.uint64(offsets[vertex + 1])):
            inside += labels[neighbors[arc]] == labels[vertex]
    return inside


def per_arc(name: str, graph: Any) -> Row:
    objective = Modularity(graph._adjacency, 1.0)
    mover = Mover(objective.instance, Search(Problem(objective, Run(1, 0)), True))

    def nanoseconds(step: Callable[[Any], object], given: Callable[[], Any]) -> float:
        times = []
        for _ in range(_REPEATS):
            start, began = given(), time.perf_counter()
            step(start)
            times.append(time.perf_counter() - began)
        return 1e9 * min(times) / objective.graph.arcs

    def solve(_: object) -> Any:
        return fastgraph.cluster(
            graph, objective="modularity", effort="fast", weighted=True, threads=1
        )

    final, first = solve(None).labels.astype(np.uint32), mover.singletons()
    mover.descend(first, 3, 0.0)
    return {
        "graph": name,
        "plain pass": nanoseconds(lambda _: _plain_pass(*objective.graph[:2], final), tuple),
        "first sweep": nanoseconds(lambda state: mover.descend(state, 1, 0.0), mover.singletons),
        "last sweep": nanoseconds(
            lambda state: mover.descend(state, 1, 0.0), lambda: mover.state(final.copy())
        ),
        "contraction": nanoseconds(
            lambda state: contracted(mover, *number_groups(mover, state, state)[:3]),
            lambda: mover.state(first.labels.copy()),
        ),
        "all of fast": nanoseconds(solve, tuple),
    }
