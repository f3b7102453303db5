"""Which two-sided graphs are solved as tables, and a table from rows of neighbours.

The choice depends on the weights alone, so it is the same for an array and for its edge list.
"""

import numpy as np

from fastgraph.arrays import FloatRows
from fastgraph.graph import Adjacency, CostTable
from fastgraph.jit.kernel import kernel
from fastgraph.primitives.adjacency import arcs_of, weight_at
from fastgraph.system.machine import require_memory

# With more cells than this for each edge, a search along the edges is the quicker.
_CELLS_AN_EDGE = 8


def is_dense(table: CostTable, objective: str) -> bool:
    # An edge list may hold zeros that an array leaves out, so only edges that can be matched count.
    usable = table.positive_edges if objective == "heaviest" else table.edges
    return table.cells.size <= _CELLS_AN_EDGE * usable


def table_of(graph: Adjacency, left: int) -> CostTable | None:
    """Return None if it would be mostly empty. The left side is the first so many vertices."""
    right, edges = graph.vertices - left, graph.arcs // 2
    if not edges or left * right > _CELLS_AN_EDGE * edges:
        return None
    require_memory(8 * left * right, "matching this graph by weight")
    cells = np.full(sorted((left, right)), np.nan)
    first_row, first_column = (left, 0) if left > right else (0, left)
    positive = _fill(graph, first_row, first_column, cells)
    return CostTable(cells, left > right, edges, positive)


@kernel
def _fill(graph: Adjacency, first_row: int, first_column: int, cells: FloatRows) -> int:
    """Return how many of the weights are positive."""
    positive = 0
    for row in range(len(cells)):
        for arc in arcs_of(graph, first_row + row):
            weight = weight_at(graph.weights, arc)
            cells[row, graph.neighbors[arc] - first_column] = weight
            positive += weight > 0
    return positive
