"""Requests that no clustering could meet, each refused with its cause."""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fastgraph.arrays import Int64s, UInt32s
from fastgraph.clustering.model.requirements import (
    Requirements,
)
from fastgraph.errors import OptionError
from fastgraph.formatting import counted, listed
from fastgraph.graph import MAX_VERTICES, CsrGraph
from fastgraph.io.files.text import excerpt
from fastgraph.io.formats.pairs import VertexPairs
from fastgraph.io.formats.solutions import first_where
from fastgraph.run.limits import Run
from fastgraph.verifying.conditions import Stated, first_twins

# A chain of must-links is spelled out up to this many.
_LONGEST_CHAIN = 20


def shortfall_error(
    graph: CsrGraph, wanted: Requirements, labels: UInt32s, run: Run
) -> OptionError:
    """Whether connected clusters can meet limits from both sides is itself NP-hard to tell."""
    limits = wanted.limits
    flags = {
        f"--clusters {wanted.count}": wanted.count,
        f"--min-size {limits.least}": limits.least > 1,
        f"--max-size {limits.most}": limits.most < MAX_VERTICES,
        "--must-link": wanted.linked is not None and not wanted.excused,
        "--cannot-link": limits.enemies.arcs,
        "--one-per-source": limits.sources.size,
    }
    cure = "give it more time" if run.was_limited else "there may be none, so relax one of them"
    asked = ", ".join(flag for flag, is_given in flags.items() if is_given)
    sizes, nearest = np.bincount(labels)[labels], f"has {len(np.unique(labels)):,} clusters"
    if wanted.components is not None:
        is_short = sizes < np.minimum(
            limits.least, np.bincount(wanted.components)[wanted.components]
        )
        if (vertex := first_where(is_short)) is not None:
            nearest = f"leaves {_named(graph, vertex)} in a cluster of {sizes[vertex]:,}"
    return OptionError(
        f"found no connected clusters that meet all of {asked}; "
        f"the nearest answer {nearest}; {cure}"
    )


def _named(graph: CsrGraph, vertex: int) -> str:
    return excerpt(graph._ids.name(int(vertex)))


def refuse_conflicts(
    graph: CsrGraph, stated: Stated, linked: UInt32s | None, why: Callable[[int, int], str]
) -> None:
    """`why` says what puts two vertices of one group together, and the cure."""
    apart = stated.cannot_link
    if (row := first_where(np.equal(*apart.ends.T))) is not None:
        raise OptionError(
            f"{apart.where(row)}: {_named(graph, apart.ends[row, 0])} cannot be kept apart from "
            "itself; delete the row"
        )
    if linked is None:
        return
    if (row := first_where(np.equal(*linked[apart.ends.T]))) is not None:
        first, second = apart.ends[row]
        raise OptionError(
            f"{apart.where(row)}: {_named(graph, first)} and {_named(graph, second)} cannot be "
            f"linked, but {why(first, second)}"
        )
    if stated.sources and (twins := first_twins(linked, stated.sources[0])):
        source = excerpt(stated.sources[1].name(stated.sources[0][twins[0]]))
        raise OptionError(
            f"--one-per-source keeps {_named(graph, twins[0])} and {_named(graph, twins[1])} of "
            f"the source {source} apart, but {why(*twins)}"
        )
    sizes = np.bincount(linked)
    if (root := first_where(sizes > stated.most)) is not None:
        links = stated.must_link
        row = int(np.argmax(linked[links.ends[:, 0]] == root))
        raise OptionError(
            f"{links.where(row)}: must-links join {_named(graph, links.ends[row, 0])} and "
            f"{counted(int(sizes[root]) - 1, 'other vertex', 'other vertices')}, which is above "
            f"--max-size {stated.most}; raise that, or delete some of the pairs"
        )


def chain_of_links(graph: CsrGraph, links: VertexPairs, first: int, last: int) -> str:
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import breadth_first_order

    ends = links.ends.astype(np.int32)
    matrix = coo_array((np.ones(len(ends)), tuple(ends.T)), (graph.vertices,) * 2).tocsr()
    towards, path = breadth_first_order(matrix, last, directed=False)[1], [first]
    while path[-1] != last and len(path) <= _LONGEST_CHAIN:
        path.append(towards[path[-1]])
    ends.sort(axis=1)
    steps = [
        f"{_named(graph, one)} with {_named(graph, other)} "
        f"({links.where(int(np.argmax((ends == sorted((one, other))).all(axis=1))))})"
        for one, other in pairwise(path)
    ]
    more = "" if path[-1] == last else ", and so on"
    return f"must-links put {listed(steps, _LONGEST_CHAIN)}{more}; delete one of these pairs"


class _Bound(NamedTuple):
    """By component, a number of clusters that one cause demands, or allows."""

    counts: Int64s
    cause: str


def refuse_impossible_counts(
    graph: CsrGraph, stated: Stated, components: UInt32s, linked: UInt32s | None
) -> None:
    """No cluster spans two components, so each has a fewest and a most of its own."""
    sizes, vertices = np.bincount(components), np.arange(graph.vertices)
    roots = np.flatnonzero(sizes)
    free = sizes if linked is None else np.bincount(components[linked == vertices])
    floors = [
        _Bound(
            np.ones_like(roots),
            f"each cluster is connected, and it has {counted(len(roots), 'component')}",
        ),
        _Bound(-(-sizes[roots] // stated.most), f"--max-size is {stated.most}"),
    ]
    ceilings = [
        _Bound(sizes[roots], f"it has {counted(graph.vertices, 'vertex', 'vertices')}"),
        _Bound(np.maximum(1, sizes[roots] // stated.least), f"--min-size is {stated.least}"),
        _Bound(free[roots], "must-links join some of its vertices"),
    ]
    ends = components[stated.cannot_link.ends]
    floors.append(
        _Bound(
            1 + np.isin(roots, ends[ends[:, 0] == ends[:, 1]]),
            "--cannot-link parts some of its vertices",
        )
    )
    if stated.sources:
        codes, crowds = stated.sources[0], np.zeros_like(sizes)
        keys, counts = np.unique(
            (components.astype(np.int64) << 32 | codes)[codes >= 0], return_counts=True
        )
        np.maximum.at(crowds, keys >> 32, counts)
        floors.append(_Bound(crowds[roots], "--one-per-source parts the records of each source"))
    fewest = np.max([bound.counts for bound in floors], axis=0)
    most = np.min([bound.counts for bound in ceilings], axis=0)
    if (at := first_where(fewest > most)) is not None:
        floor = max(floors, key=lambda bound: bound.counts[at]).cause
        ceiling = min(ceilings, key=lambda bound: bound.counts[at]).cause
        raise OptionError(
            f"the component of {_named(graph, roots[at])}, with {sizes[roots[at]]:,} vertices, "
            f"needs at least {fewest[at]:,} clusters since {floor}, and can have at most "
            f"{most[at]:,} since {ceiling}; relax one of those"
        )
    if stated.clusters and stated.clusters < fewest.sum():
        cause = max(floors, key=lambda bound: bound.counts.sum()).cause
        raise OptionError(
            f"the graph needs at least {fewest.sum():,} clusters, since {cause}; raise --clusters"
        )
    if stated.clusters and stated.clusters > most.sum():
        cause = min(ceilings, key=lambda bound: bound.counts.sum()).cause
        raise OptionError(
            f"the graph can have at most {counted(int(most.sum()), 'cluster')}, since {cause}; "
            "lower --clusters"
        )


def refuse_crowded_hubs(graph: CsrGraph, stated: Stated, linked: UInt32s | None) -> None:
    """Under a least size, a vertex with one edge has to be with its neighbour."""
    if stated.least == 1 or stated.most == MAX_VERTICES:
        return
    adjacency = graph._adjacency
    is_leaf = adjacency.degrees() == 1
    if linked is not None:
        is_leaf &= np.bincount(linked)[linked] == 1
    leaves = np.bincount(adjacency.neighbors[adjacency.offsets[:-1][is_leaf]], minlength=1)
    if leaves[hub := int(np.argmax(leaves))] >= stated.most:
        raise OptionError(
            f"{_named(graph, hub)} is the only neighbour of {leaves[hub]:,} vertices, which "
            f"--min-size puts in its cluster; raise --max-size to at least {leaves[hub] + 1}, or "
            "drop --min-size"
        )
