"""The weighted objectives from start to finish, with the edge bids to fall back on."""

import math
from typing import NamedTuple

import numpy as np

from fastgraph.arrays import Floats, Int32s, Int64s
from fastgraph.graph import Adjacency
from fastgraph.jit.kernel import parallel_kernel
from fastgraph.matching.bidding import FREE, match_by_bids
from fastgraph.matching.weighted.proof import Proof
from fastgraph.matching.weighted.search import best_matching, first_proof
from fastgraph.matching.weighted.ties import redraw_ties
from fastgraph.parallel.threads import even_ranges, pieces_for
from fastgraph.primitives.adjacency import find_arc
from fastgraph.run.limits import Run

# Finding an arc takes about this many steps of a simple loop.
_FINDING_STEPS = 8
# The mates, the rounds, and whether the matching is maximal.
_Bids = tuple[Int32s, int, bool]


class WeightedMatching(NamedTuple):
    mates: Int32s
    # Of each matched edge, once.
    weights: Floats
    proof: Proof
    rounds: int = 0
    is_maximal: bool = True

    @property
    def gap(self) -> int:
        return self.proof.scaled_bound(len(self.weights)) - self.proof.scaled_sum(self.weights)


def match_greedily(graph: Adjacency, run: Run) -> WeightedMatching:
    run.monitor.phase("Bidding")
    mates, rounds, is_maximal = match_by_bids(graph, "degree", run)
    found = _with_weights(graph, mates, first_proof(graph, run.threads), run.threads)
    return found._replace(rounds=rounds, is_maximal=is_maximal)


def match_exactly(graph: Adjacency, objective: str, run: Run) -> WeightedMatching:
    # Under a time limit the bids come first, so that they count towards it.
    bids = _bid(graph, objective, run) if run.time_limit < math.inf else None
    run.monitor.phase("Searching")
    best = best_matching(graph, objective, run)
    if run.cut_short:
        return finish(graph, best.mates, best.proof, run, bids)
    redraw_ties(graph, best, run)
    return _with_weights(graph, best.mates, best.proof, run.threads)


def finish(
    graph: Adjacency, mates: Int32s, proof: Proof, run: Run, bids: _Bids | None = None
) -> WeightedMatching:
    """A run that was stopped ends with the better of the bids and its own matching, filled up."""
    found = _with_weights(graph, mates, proof, run.threads)
    if not found.gap:
        # However near the end the time ran out, it had no say in the answer.
        run.cut_short = False
        return found
    filled = _bid(graph, proof.objective, run, found.mates)
    rivals = [
        _with_weights(graph, mates, proof, run.threads)._replace(rounds=rounds)
        for mates, rounds, _ in (filled, bids or _bid(graph, proof.objective, run))
    ]
    return min(rivals, key=lambda rival: rival.gap)


def _bid(graph: Adjacency, objective: str, run: Run, start: Int32s | None = None) -> _Bids:
    run.monitor.phase("Bidding")
    return match_by_bids(_as_bids(graph, objective), "degree", run, start, insists=True)


def _as_bids(graph: Adjacency, objective: str) -> Adjacency:
    """Bids must be positive, and higher for a better edge."""
    if objective == "heaviest":
        return graph
    weights = -graph.weights if objective == "minimize" else graph.weights
    return graph._replace(weights=np.maximum(weights - weights.min(), np.finfo(float).tiny))


def _with_weights(graph: Adjacency, mates: Int32s, proof: Proof, threads: int) -> WeightedMatching:
    lower = np.flatnonzero(mates > np.arange(len(mates), dtype=np.int32))
    bounds = even_ranges(len(lower), pieces_for(_FINDING_STEPS * len(lower)))
    weights = np.empty(len(lower))
    _look_up(threads, len(bounds) - 1, graph, mates, lower, bounds, weights)
    if proof.objective == "heaviest":
        # The search may take an edge that weighs nothing, as one of several equal answers.
        idle = lower[weights <= 0]
        mates[np.concatenate([idle, mates[idle]])] = FREE
        weights = weights[weights > 0]
    return WeightedMatching(mates, weights, proof)


@parallel_kernel
def _look_up(
    _: int,
    piece: int,
    graph: Adjacency,
    mates: Int32s,
    vertices: Int64s,
    bounds: Int64s,
    weights: Floats,
) -> None:
    for index in range(bounds[piece], bounds[piece + 1]):
        weights[index] = graph.weights[find_arc(graph, vertices[index], mates[vertices[index]])]
