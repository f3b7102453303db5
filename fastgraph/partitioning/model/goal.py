"""What the passes of one call share: the graph, what its parts must meet, and the run."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fastgraph.arrays import UInt32s
from fastgraph.graph import Adjacency
from fastgraph.parallel.slices import in_slices
from fastgraph.partitioning.model.balance import Balance, WeightedGraph, assign
from fastgraph.partitioning.model.score import cut_and_volume
from fastgraph.primitives.adjacency import total_weight
from fastgraph.primitives.elementary import log2
from fastgraph.primitives.exact_sums import with_exact_sums
from fastgraph.primitives.pieces import count_pieces, find_pieces
from fastgraph.run.limits import Run

# A graph has hubs when the end of a random edge has this many times the mean degree.
_SKEW = 2
# With this share of the weight cut most vertices are on the boundary, and far sooner around hubs.
_LARGE_CUT, _LARGE_CUT_WITH_HUBS = 0.2, 0.03
# Exact sums keep 52 bits. A light edge should have this many of them.
_LIGHT_BITS = 12
# Enough edges to tell a light weight, which is this quantile of them.
_SAMPLE, _LIGHT = 10_000, 0.1


@dataclass
class Goal:
    finest: WeightedGraph
    balance: Balance
    connected: bool
    run: Run
    # Whether the homes are an earlier partition, to start from; and whether loads have a floor.
    is_update: bool = False
    is_even: bool = False

    @property
    def parts(self) -> int:
        return len(self.balance.targets)

    @cached_property
    def has_hubs(self) -> bool:
        graph = self.finest.graph
        squares = in_slices(
            self.run.threads,
            graph.vertices,
            lambda some: np.square(graph.degrees(some), dtype=np.float64).sum(),
        )
        return bool(sum(squares) * graph.vertices > _SKEW * graph.arcs**2)

    @cached_property
    def charges_for_moves(self) -> bool:
        stakes = self.finest.stakes
        return bool(np.any((stakes > 0) & np.isfinite(stakes)))

    @property
    def is_tight(self) -> bool:
        """Whether some column of uneven weights leaves a part no room for a mean vertex."""
        weights, room = (
            self.finest.weights,
            (self.balance.upper - self.balance.targets).mean(axis=0),
        )
        return bool(np.any((room < weights.mean(axis=0)) & (np.ptp(weights, axis=0) > 0)))

    @cached_property
    def total_weight(self) -> float:
        return total_weight(self.finest.graph, self.run.threads)

    def cost_of(self, level: WeightedGraph, labels: UInt32s, threads: int = 1) -> float:
        """Return the cut, and what the vertices that are away from home cost."""
        return cut_and_volume(level.graph, labels, self.parts, threads)[0] + level.stakes_lost(
            labels
        )

    def is_met_by(self, labels: UInt32s) -> bool:
        graph, threads = self.finest.graph, self.run.threads
        if not assign(self.finest, labels, self.balance, threads).is_balanced():
            return False
        return (
            not self.connected
            or count_pieces(find_pieces(graph, labels, self.parts, threads)) == self.parts
        )

    def record(self, cut: float, temperature: float = 0.0) -> None:
        if cut < math.inf:
            self.run.trace.append((len(self.run.trace), cut, temperature))

    def cut_share(self, cut: float) -> float:
        return cut / self.total_weight if cut else 0.0

    def boundary_share(self, cut: float) -> float:
        """Return about how many edges such a cut has, for each vertex."""
        return self.cut_share(cut) * self.finest.graph.arcs / 2 / self.finest.graph.vertices

    def is_worth_annealing(self, cut: float) -> bool:
        """Whether parts are so small that their shapes matter more than their boundaries do."""
        return not self.has_hubs and self.cut_share(cut) > _LARGE_CUT / 2

    def is_large_cut(self, cut: float) -> bool:
        """Whether annealing everything beats searching the boundary pair by pair."""
        return self.cut_share(cut) > (_LARGE_CUT_WITH_HUBS if self.has_hubs else _LARGE_CUT)


def searchable(graph: Adjacency) -> Adjacency:
    """Return weights whose sums are exact, and among which the light ones still count.

    A weight so huge that the others would round to nothing is never cut if that can be helped. It
    is lowered to more than all the light ones together, and keeps its rank among the huge.
    """
    sample = graph.weights[:: graph.arcs // _SAMPLE + 1]
    sample, total = np.sort(sample[sample > 0]), float(graph.weights.sum())
    if len(sample) and (light := sample[int(_LIGHT * len(sample))]) < math.ldexp(
        total, _LIGHT_BITS - 52
    ):
        most = math.ldexp(light, 52 - _LIGHT_BITS) / graph.arcs
        ceiling = max(most, float(graph.weights.sum(where=graph.weights <= most)))
        is_huge, weights = graph.weights > ceiling, graph.weights.copy()
        weights[is_huge] = ceiling * (1 + log2(weights[is_huge]) - log2(np.array([ceiling])))
        graph, total = graph._replace(weights=weights), float(weights.sum())
    return with_exact_sums(graph, total)
