"""What the auction and the exact search share: the places, and who holds them.

The two sides take turns. The vertices of the side whose turn it is are the *rows*, which seek
partners, and the others are the *columns*, which hold theirs in slots.
"""

from typing import NamedTuple

import numpy as np

from fastgraph.arrays import Bools, Int64s, Integer, UInt32s, as_int, prefix_sums
from fastgraph.graph import Adjacency
from fastgraph.jit.kernel import helper, kernel
from fastgraph.primitives.adjacency import find_arc, span


class TwoSides(NamedTuple):
    graph: Adjacency
    # What a weight is multiplied by to make it a whole gain.
    factor: float
    capacities: Int64s
    # By vertex, its first slot. It has no more of them than it has edges.
    starts: Int64s
    # The rows are the vertices from the first to the one before the end.
    first: int
    end: int

    @classmethod
    def of(cls, graph: Adjacency, factor: float, capacities: Int64s, rows: range) -> "TwoSides":
        starts = prefix_sums(np.minimum(capacities, graph.degrees()))
        return cls(graph, factor, capacities, starts, rows.start, rows.stop)

    def turned(self, flow: "Flow") -> "TwoSides":
        """Give the other side its turn. The slots are then to be filled afresh."""
        first, end = (0, self.first) if self.first else (self.end, self.graph.vertices)
        turned = self._replace(first=first, end=end)
        _mark_mirrors(turned, flow)
        return turned


class Flow(NamedTuple):
    loads: Int64s
    # Only a row's arcs are marked.
    is_used: Bools
    # By slot: a row's arc to the column, and that row.
    arcs: Int64s
    partners: UInt32s

    @classmethod
    def of(cls, sides: TwoSides) -> "Flow":
        graph, slots = sides.graph, sides.starts[-1]
        return cls(
            np.zeros(graph.vertices, np.int64),
            np.zeros(graph.arcs, np.bool_),
            np.empty(slots, np.int64),
            np.empty(slots, np.uint32),
        )

    def used_arcs(self) -> Int64s:
        return np.flatnonzero(self.is_used)


@helper
def is_row(sides: TwoSides, vertex: Integer) -> bool:
    return sides.first <= as_int(vertex) < sides.end


@helper
def has_room(sides: TwoSides, flow: Flow, vertex: Integer) -> bool:
    return flow.loads[vertex] < sides.capacities[vertex]


@helper
def slots_of(sides: TwoSides, flow: Flow, column: Integer) -> range:
    return span(sides.starts[column], sides.starts[column] + flow.loads[column])


@kernel
def _mark_mirrors(sides: TwoSides, flow: Flow) -> None:
    for row in range(sides.first, sides.end):
        for slot in slots_of(sides, flow, row):
            flow.is_used[flow.arcs[slot]] = False
            flow.is_used[find_arc(sides.graph, row, flow.partners[slot])] = True
    for vertex in range(len(flow.loads)):
        flow.loads[vertex] = 0
