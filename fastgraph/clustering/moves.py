"""Moving one vertex: what the parallel and the sequential searches have in common.

The search raises the *gain*: the cost of leaving every vertex alone, less the cost now. A vertex's
share of it in a cluster is the sum of (weight + missing) over its neighbours there, less `missing`
for each other member. So a move depends on nothing but the members of two clusters.
"""

from typing import Any, NamedTuple

import numpy as np

from fastgraph.arrays import Int32s, Integer, UInt32s
from fastgraph.graph import Adjacency
from fastgraph.jit.intrinsics import prefetch
from fastgraph.jit.kernel import helper
from fastgraph.primitives.adjacency import (
    AHEAD,
    arcs_of,
    degree_of,
    neighbor_ahead,
    span,
    weight_at,
)
from fastgraph.primitives.hashing import below, draw, gumbel
from fastgraph.primitives.labels import count_labels
from fastgraph.primitives.tally import Tally, add, open_tally, take

# A few units in the last place of a double.
ROUND_OFF = 2.0**-50


class State(NamedTuple):
    labels: UInt32s
    # By label. There are more labels than vertices, so a free one is found in a few tries.
    sizes: Int32s
    missing: float


def state_of(labels: UInt32s, missing: float, threads: int = 1) -> State:
    return State(labels, count_labels(labels, len(labels) + len(labels) // 4 + 1, threads), missing)


@helper
def best_move(
    graph: Adjacency, state: State, tally: Tally, vertex: Integer, temperature: float, word: Any
) -> tuple[Any, float]:
    """Return the cluster that a vertex should be in, which may be its own or empty, and the gain.

    Above temperature 0 the choice is random, in proportion to exp(gain / temperature). At 0 a move
    must gain more than round-off could explain, so that a descent always ends.
    """
    labels, sizes, missing = state
    own = labels[vertex]
    degree = degree_of(graph, vertex)
    mask = open_tally(degree)
    count = add(tally, mask, 0, own, missing)
    magnitude = 0.0
    for arc in arcs_of(graph, vertex):
        pull = weight_at(graph.weights, arc) + missing
        magnitude += abs(pull)
        label = labels[graph.neighbors[arc]]
        prefetch(labels, neighbor_ahead(graph, arc, AHEAD + 8))
        prefetch(sizes, labels[neighbor_ahead(graph, arc, AHEAD // 2)])
        count = add(tally, mask, count, label, pull)
    staying = take(tally, 0)[1] - missing * sizes[own]
    best, best_share = own, staying
    best_score = staying + temperature * gumbel(word, own) + ROUND_OFF * (degree + 2) * magnitude
    for index in span(1, count):
        label, pull = take(tally, index)
        share = pull - missing * sizes[label]
        score = share + temperature * gumbel(word, label)
        if score > best_score:
            best, best_share, best_score = label, share, score
    # Going alone wins a tie, since it leaves both the vertex and the other cluster freer.
    if sizes[own] > 1 and temperature * gumbel(word, len(sizes)) >= best_score:
        return free_label(sizes, word), -staying
    return best, best_share - staying


@helper
def free_label(sizes: Int32s, word: Any) -> Any:
    attempt = 0
    while sizes[below(draw(word, attempt), len(sizes))]:
        attempt += 1
    return np.uint32(below(draw(word, attempt), len(sizes)))


@helper
def move(state: State, vertex: Integer, target: Integer) -> None:
    state.sizes[state.labels[vertex]] -= 1
    state.sizes[target] += 1
    state.labels[vertex] = target
