"""What each cluster, part or group is like: its size, weights and best-connected members."""

from itertools import pairwise
from typing import Any

import numpy as np

from fastgraph.arrays import Floats, Int64s, prefix_sums
from fastgraph.graph import CsrGraph
from fastgraph.io.write.tables import Picked, Solved
from fastgraph.system.machine import require_memory

MEMBERS_NAMED = 3
# The groups are taken so many of their members' arcs at a time.
_ARCS_AT_ONCE = 1 << 23


def describe_groups(graph: CsrGraph, offsets: Int64s, members: Any) -> Solved:
    """Group i is `members[offsets[i]:offsets[i + 1]]`. Groups may overlap."""
    require_memory(12 * graph._adjacency.arcs + 64 * len(members), "describing the answer")
    count, sizes = len(offsets) - 1, np.diff(offsets)
    groups, matrix = np.repeat(np.arange(count), sizes), graph.to_scipy()
    arcs = prefix_sums(graph._adjacency.degrees()[members])[offsets]
    bounds = np.unique([0, *np.searchsorted(arcs, np.arange(0, arcs[-1], _ARCS_AT_ONCE)), count])
    within, boundary = np.zeros(len(members)), np.zeros(count)
    for first, last in pairwise(bounds.tolist()):
        own = slice(offsets[first], offsets[last])
        within[own], boundary[first:last] = _weigh(
            matrix, groups[own] - first, members[own], last - first
        )
    table: Solved = {
        "size": sizes,
        "inside": Picked(np.bincount(groups, within, count) / 2, np.arange(count)),
        "boundary": Picked(boundary, np.arange(count)),
    }
    ranked = members[np.lexsort((members, -within, groups))]
    for rank in range(MEMBERS_NAMED):
        chosen = np.full(count, graph.vertices)
        chosen[sizes > rank] = ranked[offsets[:-1][sizes > rank] + rank]
        table[f"member_{rank + 1}"] = Picked(graph._ids, chosen, has_blanks=True)
    return table


def _weigh(matrix: Any, groups: Int64s, members: Any, count: int) -> tuple[Floats, Floats]:
    """Return each member's weight to the rest of its group, and each group's to all outside it."""
    from scipy.sparse import csr_array

    belongs = csr_array((np.ones(len(members)), (groups, members)), (count, matrix.shape[0]))
    reached = belongs @ matrix
    reached.sort_indices()
    inside = reached.multiply(belongs)
    # Taken away entry by entry, so that a heavy edge inside cannot swamp a light one across.
    return inside[groups, members], (reached - inside).sum(axis=1)
