"""From a NetworkX graph to ours."""

from collections.abc import Iterable
from contextlib import suppress
from itertools import chain, compress
from operator import itemgetter, methodcaller
from typing import Any, NamedTuple

import numpy as np

from fastgraph.arrays import NO_WEIGHTS, Floats, UInt32s
from fastgraph.graph import CsrGraph, Origin
from fastgraph.ids import VertexIds
from fastgraph.io.build.assemble import MAX_WEIGHT, Parsed, assemble
from fastgraph.io.build.numbering import EdgeList
from fastgraph.io.options import ReadOptions
from fastgraph.parallel.threads import available_threads

_values = methodcaller("values")
# Matching rounds a weight that is smaller than this.
_LEAST_EXACT = 1e-100


class Converted(NamedTuple):
    """Vertex i is nodes[i]. Parallel edges, and the two directions, are added up."""

    nodes: Any
    graph: CsrGraph
    # By vertex: the weight of its self-loops.
    loops: Floats


def converted(source: Any, weight: Any) -> Converted:
    nodes = np.fromiter(source, object, len(source))
    tails, heads, weights = _edges(source, weight)
    is_loop = tails == heads
    loops = np.bincount(tails[is_loop], weights[is_loop] if len(weights) else None, len(nodes))
    ends = np.column_stack([tails, heads])
    edges = EdgeList.of_vertices(VertexIds.counting(0, len(nodes)), ends, weights)
    repeats = "sum" if source.is_directed() or source.is_multigraph() else "max"
    options = ReadOptions(threads=available_threads(), duplicates=repeats)
    graph = assemble(Parsed(edges), Origin("the graph"), options)
    is_plain = graph.weighted and np.all(graph._adjacency.weights == 1)
    return Converted(nodes, graph._without_weights() if is_plain else graph, loops.astype(float))


def _edges(source: Any, weight: Any) -> tuple[UInt32s, UInt32s, Floats]:
    """Read the dictionaries of neighbours: `edges()` takes three times as long, in Python."""
    place_of = dict(zip(source, range(len(source)), strict=True)).__getitem__
    rows = list(source.adjacency())
    owners, neighbors = map(itemgetter(0), rows), list(map(itemgetter(1), rows))
    degrees = np.fromiter(map(len, neighbors), np.int64, len(rows))
    tails = np.fromiter(map(place_of, owners), np.uint32, len(rows)).repeat(degrees)
    heads = np.fromiter(map(place_of, chain.from_iterable(neighbors)), np.uint32, len(tails))
    attributes = list(chain.from_iterable(map(_values, neighbors)))
    if source.is_multigraph():
        parallel = np.fromiter(map(len, attributes), np.int64, len(attributes))
        tails, heads = tails.repeat(parallel), heads.repeat(parallel)
        attributes = list(chain.from_iterable(map(_values, attributes)))
    once = slice(None) if source.is_directed() else tails <= heads
    if weight is None or not any(attributes):
        return tails[once], heads[once], NO_WEIGHTS
    weights = as_doubles(map(methodcaller("get", weight, 1), attributes), "a weight")
    return tails[once], heads[once], weights[once]


def as_doubles(values: Iterable[Any], what: str) -> Floats:
    """Decline what we cannot hold."""
    with suppress(TypeError, ValueError, OverflowError):
        doubles = np.fromiter(values, float)
        if np.all(np.abs(doubles) <= MAX_WEIGHT):
            return doubles
    raise NotImplementedError(f"{what} is not a finite number within ±{MAX_WEIGHT:g}")


def loses_digits(source: Any, weight: Any) -> bool:
    """Whether our matching would round a weight that NetworkX's keeps.

    NetworkX's is exact in Python's integers. It turns other numbers into floats, as we do.
    """
    attributes = chain.from_iterable(map(_values, map(itemgetter(1), source.adjacency())))
    values = list(map(methodcaller("get", weight, 1), attributes))
    try:
        sizes = np.abs(as_doubles(values, "a weight"))
    except NotImplementedError:
        return True
    large = list(filter(int.__instancecheck__, compress(values, (sizes >= 2**53).tolist())))
    return large != list(map(float, large)) or bool(np.any((sizes > 0) & (sizes < _LEAST_EXACT)))
