"""The hard limits on a cluster, in the form that every level and every move sees.

Two vertices are *enemies* if they cannot be linked. A vertex's sources are a set of bits, and two
vertices that share one are never together. A cluster's bits are kept by exclusive or, so that a
vertex takes its own away again, even from a cluster that broke the rule for a moment.
"""

from typing import NamedTuple

import numpy as np

from fastgraph.arrays import UInt32s, UInt64Rows
from fastgraph.graph import MAX_VERTICES, NO_GRAPH, Adjacency
from fastgraph.jit.kernel import kernel
from fastgraph.primitives.contraction import WeightedRows, contract

NO_SOURCES: UInt64Rows = np.empty((0, 0), np.uint64)


class Limits(NamedTuple):
    # The one thing that a move tests when there are none.
    are_set: bool = False
    # A cluster's size, in original vertices.
    least: int = 1
    most: int = MAX_VERTICES
    # Whether a vertex may leave to be a cluster of its own.
    may_open: bool = True
    sources: UInt64Rows = NO_SOURCES
    enemies: Adjacency = NO_GRAPH

    @property
    def bind_below(self) -> bool:
        """Whether splitting a cluster can break them. Single vertices meet all the others."""
        return self.least > 1 or not self.may_open

    def of_groups(self, groups: UInt32s, count: int) -> "Limits":
        """Return the next level's. Vertices in a group of `count` or more are left out."""
        if not self.are_set:
            return self
        enemies = NO_GRAPH
        if self.enemies.arcs:
            rows = contract(WeightedRows(self.enemies), groups, count, 1, narrow=True).graph
            enemies = rows if rows.arcs else NO_GRAPH
        return self._replace(sources=self.sources_by(groups, count), enemies=enemies)

    def sources_by(self, labels: UInt32s, count: int) -> UInt64Rows:
        """Return the sources of each label below the count."""
        if not self.sources.size:
            return NO_SOURCES
        totals = np.zeros((count, self.sources.shape[1]), np.uint64)
        _gather_sources(self.sources, labels, totals)
        return totals


NO_LIMITS = Limits()


@kernel
def _gather_sources(sources: UInt64Rows, labels: UInt32s, totals: UInt64Rows) -> None:
    for vertex in range(len(labels)):
        if labels[vertex] < len(totals):
            for word in range(sources.shape[1]):
                totals[labels[vertex], word] ^= sources[vertex, word]
