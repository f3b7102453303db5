"""Each kind of solution as what a picture needs: groups of vertices, in the order to show them."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fastgraph.arrays import NO_WEIGHTS, Int64s
from fastgraph.formatting import counted, printable
from fastgraph.graph import CsrGraph, SortedAdjacency
from fastgraph.io.formats import solutions
from fastgraph.io.parse.values import weights_of
from fastgraph.primitives.subgraphs import subgraph
from fastgraph.verifying.audit import Audit, Solution
from fastgraph.verifying.matching import matched_ends
from fastgraph.verifying.semiclusters import read_groups

NO_GROUP = -1
NOUNS = {"clustering": "cluster", "partition": "part", "semiclusters": "group"}
_LONGEST_LABEL = 16


class DrawnGroups(NamedTuple):
    kind: str
    # Vertex vertices[i] is in group groups[i]. Groups count from 0, the largest or the best first.
    vertices: Int64s
    groups: Int64s
    caption: str
    # Each group's label in the solution, as an Arrow array. A matching has none.
    labels: Any = None

    def label(self, group: int) -> str:
        return printable(self.labels[group].as_py())[:_LONGEST_LABEL]

    def first_groups(self, count: int) -> Int64s:
        """Return each vertex's first group, or NO_GROUP."""
        first, order = np.full(count, NO_GROUP), np.argsort(-self.groups, kind="stable")
        first[self.vertices[order]] = self.groups[order]
        return first


def read_grouping(kind: str, path: Path, audit: Audit) -> DrawnGroups:
    solution, count = Solution(str(path), path), audit.graph.vertices
    if kind == "matching":
        ends = matched_ends(audit, audit.read(solution, solutions.ENDS, 2))[0]
        caption = f"{counted(len(ends), 'matched edge')}, {count - ends.size:,} vertices free"
        return DrawnGroups(kind, ends.ravel(), np.arange(ends.size) // 2, caption)
    if kind == "semiclusters":
        fields, vertices, (groups, names) = read_groups(audit, solution)
        caption = f"{counted(len(names), 'group')}, covering {len(np.unique(vertices)):,} vertices"
        merits = np.zeros(len(names))
        if len(fields.columns) > 2:
            merits[groups] = weights_of(fields, fields.columns[2], "auto", cure="correct it")
    else:
        vertices, (groups, names) = np.arange(count), audit.labels(solution)
        caption, merits = counted(len(names), NOUNS[kind]), np.bincount(groups).astype(np.float64)
    order = np.argsort(-merits, kind="stable")
    return DrawnGroups(kind, vertices, np.argsort(order)[groups], caption, names.take(order))


def best_groups(
    graph: CsrGraph, grouping: DrawnGroups, most_groups: int, most_vertices: int
) -> tuple[CsrGraph, DrawnGroups]:
    """Return the first groups that fit, though at least one, and the graph of their members."""
    totals = np.cumsum(np.bincount(grouping.groups)[:most_groups])
    count = max(1, int(np.searchsorted(totals, most_vertices, "right")))
    is_kept = grouping.groups < count
    members, places = np.unique(grouping.vertices[is_kept], return_inverse=True)
    rows = subgraph(graph._adjacency._replace(weights=NO_WEIGHTS), members.astype(np.uint32), 1)
    caption = f"the best {count:,} of {counted(len(grouping.labels), 'group')}"
    best = grouping._replace(vertices=places, groups=grouping.groups[is_kept], caption=caption)
    return CsrGraph(SortedAdjacency(rows), graph._ids.take(members), graph._origin), best
