"""An objective under requirements.

Vertices that must be linked are contracted before the search, which so cannot part them. The limits
go with the instance to every level. Its labels are by contracted vertex, and `expanded` gives the
graph's own.
"""

from functools import cached_property

import numpy as np

from fastgraph.arrays import NO_NARROW_WEIGHTS, NO_WEIGHTS, Float32s, Floats, UInt32s
from fastgraph.clustering.model.objectives import EdgeCounts, Objective, Scored, positive_pieces
from fastgraph.clustering.model.requirements import Requirements
from fastgraph.parallel.slices import gathered
from fastgraph.primitives.contraction import WeightedRows, contract
from fastgraph.primitives.labels import renumber, totals_by_label
from fastgraph.primitives.overlaps import NOWHERE


class Constrained(Objective):
    """The cost is the plain one, and the move cost of each vertex that changes its label."""

    def __init__(self, plain: Objective, requirements: Requirements, threads: int) -> None:
        self.plain, self.requirements, self._threads = plain, requirements, threads
        self.name, self.graph, self.missing = plain.name, plain.graph, plain.missing
        self.instance = plain.instance._replace(limits=requirements.limits)
        # By original vertex, its group; and by group, its lowest member. None with no must-links.
        self._groups: UInt32s | None = None
        self._firsts: UInt32s | None = None
        if requirements.linked is not None:
            groups, count = renumber(requirements.linked, threads)
            sizes, weights = totals_by_label(groups, self.instance.vertex_weights, count, threads)
            self.instance = self.instance.of_groups(groups, sizes, weights, threads, narrow=False)
            self._groups, self._firsts = groups, np.empty(count, np.uint32)
            self._firsts[groups] = requirements.linked
        if earlier := requirements.earlier:
            self.earlier_labels, members = self._by_plurality(earlier.labels)
            stakes = earlier.move_cost * members if earlier.move_cost else NO_WEIGHTS
            self.instance = self.instance._replace(stakes=stakes)

    def _by_plurality(self, labels: UInt32s) -> tuple[UInt32s, Floats]:
        """Return the label that the most members of each group had, and how many had it."""
        if self._groups is None:
            return labels, (labels != NOWHERE).astype(np.float64)
        pairs, counts = np.unique(self._groups.astype(np.uint64) << 32 | labels, return_counts=True)
        counts[pairs.astype(np.uint32) == NOWHERE] = 0
        order = np.lexsort((counts, pairs >> 32))
        lasts = order[np.append(np.diff(pairs >> 32) > 0, True)]
        return pairs[lasts].astype(np.uint32), counts[lasts].astype(np.float64)

    def expanded(self, labels: UInt32s) -> UInt32s:
        return labels if self._groups is None else gathered(labels, self._groups, self._threads)

    def narrowed(self, labels: UInt32s) -> UInt32s:
        return labels if self._firsts is None else renumber(labels[self._firsts])[0]

    def scored(self, labels: UInt32s, threads: int) -> Scored:
        whole, wanted = self.expanded(labels), self.requirements
        cost, shortfall = self.plain.scored(whole, threads).cost, 0
        if earlier := wanted.earlier:
            cost += earlier.move_cost * earlier.moved(whole)
        if wanted.limits.bind_below:
            sizes = np.bincount(whole)
            sizes = sizes[sizes > 0]
            shortfall = int(np.count_nonzero(sizes < wanted.limits.least)) - wanted.excused
            shortfall += abs(len(sizes) - wanted.count) if wanted.count else 0
        return Scored(cost, labels, None, shortfall)

    def plainly(self, found: Scored) -> Scored:
        """Return an answer by the graph's own vertices, and at the plain cost."""
        whole = self.plain.scored(self.expanded(found.labels), self._threads)
        return whole._replace(shortfall=found.shortfall)

    def pieces(self, labels: UInt32s, threads: int) -> UInt32s:
        if self._groups is None:
            return self.plain.pieces(labels, threads)
        roots = positive_pieces(
            self.graph, self.expanded(labels), threads, self.requirements.linked
        )
        return self._groups[roots[self._firsts]]

    def connected(self, labels: UInt32s, threads: int) -> Scored:
        return self.scored(self.pieces(labels, threads), threads)

    def homes_in(self, labels: UInt32s) -> UInt32s:
        """A new vertex has no stake, and is at home where it is, so that it can join any group."""
        assert self.requirements.earlier
        heirs = self.requirements.earlier.renaming(self.expanded(labels)).heirs
        homes = np.append(heirs, np.uint32(NOWHERE)).take(self.earlier_labels, mode="clip")
        return np.where(self.earlier_labels == NOWHERE, labels, homes)

    @cached_property
    def bonds(self) -> Float32s:
        """By arc of the instance: above 0 if it holds a cluster together. Empty if all do."""
        if not self.graph.weighted or self.graph.weights.min() > 0:
            return NO_NARROW_WEIGHTS
        bonds = (self.graph.weights > 0).astype(np.float32)
        if self._groups is None:
            return bonds
        rows, count = WeightedRows(self.graph, bonds), self.instance.graph.vertices
        return contract(rows, self._groups, count, self._threads, narrow=True).narrow_weights

    def total_attraction(self, threads: int) -> float:
        return self.plain.total_attraction(threads)

    def shown(self, cost: float) -> float:
        return self.plain.shown(cost)

    def cost_of(self, labels: UInt32s, counts: EdgeCounts, threads: int) -> float:
        return self.plain.cost_of(labels, counts, threads)
