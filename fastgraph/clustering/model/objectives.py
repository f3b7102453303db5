"""What a clustering costs, under each objective."""

import math
from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from fastgraph.arrays import NO_HOMES, FloatRows, Floats, Int64s, UInt32s
from fastgraph.clustering.model.instance import Instance
from fastgraph.formatting import amount
from fastgraph.graph import Adjacency, SortedAdjacency
from fastgraph.jit.intrinsics import prefetch
from fastgraph.jit.kernel import parallel_kernel
from fastgraph.parallel.slices import identity, in_slices
from fastgraph.parallel.threads import arc_ranges, workers_for
from fastgraph.primitives.adjacency import arcs_of, neighbor_ahead
from fastgraph.primitives.exact_sums import add_carefully
from fastgraph.primitives.labels import count_labels, label_bound, totals_by_label
from fastgraph.primitives.union_find import flatten, unite

# Shares of 1 that are multiples of this add up with no round-off, in any order.
_SHARE_GRID = 2.0**-51
# Weights so small that their products would lose digits are scaled up, which modularity ignores.
_TINY = 2.0**-500
_NO_PARENTS = np.empty(0, np.uint32)


class EdgeCounts(NamedTuple):
    inside: int
    # Positive weight between clusters, and |negative weight| inside them.
    wrong: float


class Scored(NamedTuple):
    cost: float
    labels: UInt32s
    # If the cost was counted from the graph, rather than kept up move by move.
    counts: EdgeCounts | None = None
    # How many clusters are too small, too many or too few. That outweighs any cost.
    shortfall: int = 0

    @property
    def rank(self) -> tuple[int, float]:
        return self.shortfall, self.cost


class Objective(ABC):
    """A cost that is a constant less the gain."""

    name: str
    # Counting reads each row only up to its own vertex.
    graph: SortedAdjacency
    instance: Instance
    # The cost of two vertices in one cluster with no edge, if that is the same for all.
    missing = 0.0

    def scored(self, labels: UInt32s, threads: int) -> Scored:
        """Count the cost afresh from the graph."""
        counts = _count_edges(self.graph, labels, _NO_PARENTS, threads)
        return Scored(self.cost_of(labels, counts, threads), labels, counts)

    def pieces(self, labels: UInt32s, threads: int) -> UInt32s:
        """Label each vertex with the lowest one that is held together with it in its cluster."""
        return positive_pieces(self.graph, labels, threads)

    def expanded(self, labels: UInt32s) -> UInt32s:
        """Return the labels of the instance's vertices as those of the graph's."""
        return labels

    def narrowed(self, labels: UInt32s) -> UInt32s:
        """The reverse. A vertex that stands for several takes the label of the first."""
        return labels

    def homes_in(self, labels: UInt32s) -> UInt32s:
        return NO_HOMES

    def connected(self, labels: UInt32s, threads: int) -> Scored:
        """Split each cluster into the pieces that positive edges hold together, at no cost."""
        pieces, counts = _pieces_and_counts(
            self.graph, labels, identity(len(labels), threads), threads
        )
        if self.graph.weighted:
            return self.scored(pieces, threads)
        # With no weights, every edge inside a cluster is still inside a piece.
        return Scored(self.cost_of(pieces, counts, threads), pieces, counts)

    def cost_alone(self) -> float:
        alone = np.arange(self.graph.vertices, dtype=np.uint32)
        return self.cost_of(alone, EdgeCounts(0, self.total_attraction(1)), 1)

    def total_attraction(self, threads: int) -> float:
        """Return the weight of the positive edges."""
        weights = self.graph.weights
        sums = in_slices(threads, len(weights), lambda some: np.maximum(weights[some], 0).sum())
        return (math.fsum(sums) if len(weights) else self.graph.arcs) / 2

    def shown(self, cost: float) -> float:
        """Return the figure that people know the objective by."""
        return cost

    def status(self, cost: float) -> str:
        return f"{self.name} {amount(self.shown(cost))}"

    @abstractmethod
    def cost_of(self, labels: UInt32s, counts: EdgeCounts, threads: int) -> float: ...


class Disagreements(Objective):
    name = "disagreements"

    def __init__(self, graph: SortedAdjacency, missing: float) -> None:
        # Every pair pays the missing cost, and an edge earns it back.
        self.graph, self.instance = graph, Instance(graph, missing, shift=missing)
        self.missing = missing

    def cost_of(self, labels: UInt32s, counts: EdgeCounts, threads: int) -> float:
        if not self.instance.resolution:
            return counts.wrong
        sizes = count_labels(labels, label_bound(labels, threads), threads)
        pairs = (int(_sum_of_squares(sizes, np.int64, threads)) - len(labels)) // 2
        return counts.wrong + self.instance.resolution * (pairs - counts.inside)


class Modularity(Objective):
    """The cost is (1 - modularity) x the total weight. A vertex weighs its share of the degrees."""

    name = "modularity"

    def __init__(
        self, graph: SortedAdjacency, resolution: float, loops: Floats | float = 0.0
    ) -> None:
        if graph.weighted and max(graph.weights.max(), np.max(loops)) < _TINY:
            graph, loops = graph._replace(weights=graph.weights / _TINY), loops / _TINY
        strengths = graph.strengths() + 2 * loops
        self._total = float(strengths.sum()) / 2
        shares = np.rint(strengths / (2 * self._total or 1) / _SHARE_GRID) * _SHARE_GRID
        self.instance = Instance(graph, 2 * self._total * resolution, vertex_weights=shares)
        self.graph = graph

    def total_attraction(self, threads: int) -> float:
        return self._total

    def shown(self, cost: float) -> float:
        return 1 - cost / self._total if self._total else 0.0

    def cost_of(self, labels: UInt32s, counts: EdgeCounts, threads: int) -> float:
        size = label_bound(labels, threads)
        shares = totals_by_label(labels, self.instance.vertex_weights, size, threads).sums
        squares = _sum_of_squares(shares[shares > 0], np.float64, threads)
        return counts.wrong + self.instance.resolution / 2 * float(squares)


class ModularityWithin(Modularity):
    """The sum of the modularities of some parts that no edge joins, each times its own weight.

    A negative edge repels as it does under disagreements, and adds nothing to a degree.
    """

    def __init__(self, graph: SortedAdjacency, parts: UInt32s) -> None:
        if graph.weighted and graph.weights.max() < _TINY:
            graph = graph._replace(weights=graph.weights / _TINY)
        strengths = graph._replace(weights=np.maximum(graph.weights, 0)).strengths()
        totals = np.bincount(parts, strengths)
        roots = np.sqrt(totals)
        scale = float(roots.sum()) or 1.0
        shares = strengths / np.where(roots > 0, roots, 1)[parts] / scale
        weights = np.rint(shares / _SHARE_GRID) * _SHARE_GRID
        self._total, self.graph = float(totals.sum()) / 2, graph
        self.instance = Instance(graph, scale * scale, vertex_weights=weights)


def _sum_of_squares(values: NDArray[Any], dtype: DTypeLike, threads: int) -> Any:
    return sum(
        in_slices(threads, len(values), lambda some: np.square(values[some], dtype=dtype).sum())
    )


def positive_pieces(
    graph: SortedAdjacency, labels: UInt32s, threads: int, linked: UInt32s | None = None
) -> UInt32s:
    """Label each vertex with the lowest one that positive edges inside its cluster lead to.

    `linked` has the same for some further links.
    """
    parents = identity(len(labels), threads) if linked is None else linked.copy()
    return _pieces_and_counts(graph, labels, parents, threads)[0]


def _pieces_and_counts(
    graph: SortedAdjacency, labels: UInt32s, parents: UInt32s, threads: int
) -> tuple[UInt32s, EdgeCounts]:
    counts = _count_edges(graph, labels, parents, threads)
    flatten(parents, threads)
    return parents, counts


def _count_edges(
    graph: SortedAdjacency, labels: UInt32s, parents: UInt32s, threads: int
) -> EdgeCounts:
    bounds = arc_ranges(graph.offsets)
    sums = np.zeros((3, len(bounds) - 1))
    _count(workers_for(threads, graph.arcs), len(bounds) - 1, graph, labels, bounds, parents, sums)
    inside = int(sums[0].sum())
    wrong = math.fsum(sums[1:].ravel()) if graph.weighted else float(graph.arcs // 2 - inside)
    return EdgeCounts(inside, wrong)


@parallel_kernel
def _count(
    _: int,
    piece: int,
    graph: Adjacency,
    labels: UInt32s,
    bounds: Int64s,
    parents: UInt32s,
    sums: FloatRows,
) -> None:
    """Visit each edge from its higher end. Given `parents`, unite along positive ones inside."""
    inside, wrong, error = 0, 0.0, 0.0
    for index in range(bounds[piece], bounds[piece + 1]):
        vertex = np.uint32(index)
        for arc in arcs_of(graph, vertex):
            prefetch(labels, neighbor_ahead(graph, arc))
            neighbor = graph.neighbors[arc]
            if neighbor > vertex:
                break
            holds = together = labels[neighbor] == labels[vertex]
            inside += together
            if len(graph.weights):
                weight = graph.weights[arc]
                wrong, error = add_carefully(
                    wrong, error, max(0.0, -weight if together else weight)
                )
                holds &= weight > 0
            if len(parents) and holds:
                unite(parents, vertex, neighbor)
    sums[0, piece], sums[1, piece], sums[2, piece] = inside, wrong, error
