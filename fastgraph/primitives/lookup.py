"""Looking up many edges at once with NumPy, for the checkers, which use no kernel of a solver."""

import numpy as np

from fastgraph.arrays import Int64s
from fastgraph.graph import Adjacency


def arcs_between(graph: Adjacency, tails: Int64s, heads: Int64s) -> Int64s:
    """Return the arc from each tail to its head, or -1: a binary search of all the rows at once."""
    low, end = graph.offsets[tails], graph.offsets[tails + 1]
    high = end.copy()
    while len(open_rows := np.flatnonzero(low < high)):
        middle = (low[open_rows] + high[open_rows]) // 2
        before = graph.neighbors[middle] < heads[open_rows]
        low[open_rows[before]] = middle[before] + 1
        high[open_rows[~before]] = middle[~before]
    found = low < end
    found[found] = graph.neighbors[low[found]] == heads[found]
    return np.where(found, low, -1)
