"""The driver: alternating trees, on all edges or on those that pricing has chosen."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fastgraph.arrays import Amounts, Int32s
from fastgraph.graph import Adjacency
from fastgraph.matching.weighted import pricing
from fastgraph.matching.weighted.auction import auction_duals
from fastgraph.matching.weighted.duals import Duals, read_duals, take_mates
from fastgraph.matching.weighted.events import make_event_queue
from fastgraph.matching.weighted.forest import BASE, INSIDE, NONE, PARTNER, TREES, Forest
from fastgraph.matching.weighted.proof import Proof, proof_of
from fastgraph.matching.weighted.start import first_forest
from fastgraph.matching.weighted.trees import STRETCH, RootBatches, grow
from fastgraph.matching.weighted.units import choose_units
from fastgraph.run.limits import Run

# Most roots are settled close by, and a lone tree does that with the least bookkeeping. One that
# has read this many arcs waits for the last batch, in which all trees grow towards each other.
_SINGLE_TREE_WORK = 250
# A giant blossom would be passed from tree to tree, and scanned by each. So none grows past this
# size until the duals are nearly right, and few trees are left.
_EARLY_BLOSSOM = 100
_NO_LIMIT = 2**62
# Each vertex first chooses this many edges, if that leaves out all but this share of them.
_FIRST_EDGES, _WORTH_PRICING = 6, 0.08
# A search that has read so many arcs for each arc and each vertex starts again after an auction,
# which may read a multiple of that.
_WORK_AN_ARC, _WORK_A_VERTEX, _AUCTION_FACTOR = 4, 1200, 50


class Solved(NamedTuple):
    mates: Int32s
    proof: Proof
    # The proof as kernels read it, and what makes a weight whole there.
    duals: Duals
    factor: float


def first_proof(graph: Adjacency, threads: int) -> Proof:
    """Return a bound on the heaviest matching that takes no search."""
    units = choose_units(graph.weights, graph.vertices, "heaviest", threads)
    return proof_of(read_duals(first_forest(graph, units, threads)), units, "heaviest")


def best_matching(graph: Adjacency, objective: str, run: Run) -> Solved:
    """If the run is stopped, the matching is valid and the proof's bound holds."""
    units = choose_units(graph.weights, graph.vertices, objective, run.threads)
    budget = _WORK_AN_ARC * graph.arcs + _WORK_A_VERTEX * graph.vertices
    search = _WeightedSearch(first_forest(graph, units, run.threads), run, budget)
    duals, violations = search.solve(graph)
    if search.budget < 0 and not run.should_stop():
        del search, duals
        guesses = auction_duals(graph, units, _AUCTION_FACTOR * budget, run)
        search = _WeightedSearch(first_forest(graph, units, run.threads, guesses), run, math.inf)
        duals, violations = search.solve(graph)
    proof = proof_of(duals, units, objective, violations)
    return Solved(take_mates(search.forest), proof, duals, units.factor)


@dataclass
class _WeightedSearch:
    forest: Forest
    run: Run
    budget: float

    def solve(self, graph: Adjacency) -> tuple[Duals, Amounts | None]:
        """Return the duals and, where edges were left out, by how much they fail to cover those."""
        forest, each = self.forest, _FIRST_EDGES
        if each * graph.vertices > _WORTH_PRICING * graph.arcs:
            self._grow(graph)
            return read_duals(forest), None
        chosen, is_first = np.zeros(graph.arcs, np.bool_), True
        while True:
            duals = read_duals(forest)
            prices = pricing.price(graph, forest, duals, chosen, each, self.run.threads)
            is_covered = not prices.violations.view(np.uint8).any()
            if (is_covered and not is_first) or self._is_over():
                return duals, prices.violations
            pricing.cover[forest.values.dtype](
                pricing.subgraph(graph, prices.joining), forest, duals
            )
            chosen |= prices.joining
            self._grow(pricing.subgraph(graph, chosen))
            # More edges each round keep the rounds few.
            each, is_first = each if is_first else each + (each + 1) // 2, False

    def _is_over(self) -> bool:
        return self.budget < 0 or self.run.should_stop()

    def _grow(self, graph: Adjacency) -> None:
        forest, width = self.forest, self.forest.values.dtype
        events = make_event_queue(graph.vertices, width)
        for limits in (
            (1, _SINGLE_TREE_WORK, _NO_LIMIT),
            (graph.vertices, _NO_LIMIT, _EARLY_BLOSSOM),
            (graph.vertices, _NO_LIMIT, _NO_LIMIT),
        ):
            is_free = (forest.blossoms[:, PARTNER] == NONE) & (forest.tags < INSIDE)
            batches = RootBatches.of(forest.blossoms[is_free, BASE].view(np.uint32), *limits)
            while not self._is_over() and grow[width](graph, forest, events, batches):
                self.budget -= STRETCH
                trees = int(forest.counters[TREES]) + batches.roots_left
                self.run.monitor.advance(None, f"{trees:,} free vertices")
