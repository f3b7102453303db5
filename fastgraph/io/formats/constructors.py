"""The ways to make a `Graph` that leave no doubt about what the arrays mean."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np

from fastgraph.arrays import NO_WEIGHTS, Floats, Int64s, prefix_sums
from fastgraph.errors import InputError
from fastgraph.graph import CsrGraph, Origin
from fastgraph.ids import VertexIds
from fastgraph.io.build.assemble import Parsed, assemble
from fastgraph.io.build.numbering import EdgeList, require_vertices
from fastgraph.io.formats.objects import graph_from_object, is_a
from fastgraph.io.options import ReadOptions
from fastgraph.parallel.threads import available_threads


def _options() -> ReadOptions:
    return ReadOptions(threads=available_threads())


def _flat(values: Any, name: str) -> Any:
    """Return a flat array. A list's own objects are kept, so that no id becomes a float."""
    if is_a(values, "pandas", "Series"):
        from fastgraph.io.formats.views import series_without_views

        values = series_without_views(values)
    array = np.asarray(values) if hasattr(values, "__array__") else np.fromiter(values, object)
    if array.ndim != 1:
        raise InputError(f"{name} must have one dimension, not the shape {array.shape}")
    return array


def _weights(weights: Any, count: int) -> Floats:
    if weights is None:
        return NO_WEIGHTS
    try:
        numbers = _flat(weights, "weights").astype(np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"weights must be numbers, one for each edge ({error})") from None
    if len(numbers) != count:
        raise InputError(f"there are {len(numbers)} weights for {count} edges; give one each")
    return numbers


def _positions(values: Any, name: str, limit: int) -> Int64s:
    array = _flat(values, name)
    try:
        is_fit = np.asarray((array >= 0) & (array < limit) & (array % 1 == 0), np.bool_)
    except TypeError:
        is_fit = np.zeros(len(array), np.bool_)
    if not is_fit.all():
        at = int(is_fit.argmin())
        raise InputError(f"{name}[{at}] is {array[at]}, not a whole number from 0 to {limit - 1}")
    return array.astype(np.int64)


def _counted(tails: Int64s, heads: Int64s, weights: Floats, count: int) -> CsrGraph:
    edges = EdgeList.of_vertices(
        VertexIds.counting(0, count), np.column_stack([tails, heads]), weights
    )
    return assemble(
        Parsed(edges, lambda row: f"edge {row} (counting from 0)"), Origin("the graph"), _options()
    )


def from_edges(sources: Any, targets: Any, weights: Any, vertices: Any) -> CsrGraph:
    sources, targets = _flat(sources, "sources"), _flat(targets, "targets")
    if len(sources) != len(targets):
        raise InputError(
            f"there are {len(sources)} sources and {len(targets)} targets; give as many"
        )
    weights = _weights(weights, len(sources))
    if isinstance(vertices, int | np.integer):
        if (count := int(vertices)) < 0:
            raise InputError(f"vertices must be at least 0, not {count}")
        require_vertices(count, "vertices")
        return _counted(
            _positions(sources, "sources", count),
            _positions(targets, "targets", count),
            weights,
            count,
        )
    from fastgraph.io.build.id_columns import number_columns
    from fastgraph.io.build.more_vertices import with_vertices
    from fastgraph.io.formats.frames import rows_in_memory, to_arrow
    from fastgraph.io.parse.values import holds_text

    origin, fields = (
        Origin("the graph"),
        rows_in_memory([to_arrow(sources), to_arrow(targets)], "the edges"),
    )
    origin.text_ends = (holds_text(fields.columns[0]), holds_text(fields.columns[1]))
    edges = number_columns(fields, weights, _options(), origin.notes)[0]
    if vertices is not None:
        listed = to_arrow(_flat(vertices, "vertices"))
        edges = with_vertices(edges, rows_in_memory([listed], "vertices"), _options(), [])
        if len(edges.ids) != len(listed):
            raise InputError("vertices must list each id once, and every end of an edge among them")
    return assemble(Parsed(edges, fields.where), origin, _options())


def from_csr(offsets: Any, neighbors: Any, weights: Any) -> CsrGraph:
    neighbors = _flat(neighbors, "neighbors")
    offsets = _positions(offsets, "offsets", len(neighbors) + 1)
    if (
        not len(offsets)
        or offsets[0]
        or offsets[-1] != len(neighbors)
        or np.any(np.diff(offsets) < 0)
    ):
        raise InputError(f"offsets must rise from 0 to the number of neighbours, {len(neighbors)}")
    count = len(offsets) - 1
    require_vertices(count, "offsets")
    tails, heads = (
        np.repeat(np.arange(count), np.diff(offsets)),
        _positions(neighbors, "neighbors", count),
    )
    graph = _counted(tails, heads, _weights(weights, len(heads)), count)
    # Each edge is expected at both of its ends.
    graph._origin.notes[:] = [note for note in graph.notes if not note.startswith("merged")]
    return graph


def from_adjacency(given: Any) -> CsrGraph:
    from scipy.sparse import issparse

    if isinstance(given, Mapping):
        return graph_from_object(given, _options())
    is_grid = hasattr(given, "__array__") and np.ndim(given) == 2
    # An array with fewer columns than rows can only be lists, as of each point's nearest few.
    if issparse(given) or (is_grid and np.shape(given)[1] >= np.shape(given)[0]):
        if len(set(np.shape(given))) != 1:
            raise InputError(
                f"an adjacency matrix must be square, not of the shape {np.shape(given)}"
            )
        matrix = (
            given if issparse(given) or is_a(given, "pandas", "DataFrame") else np.asarray(given)
        )
        return graph_from_object(matrix, replace(_options(), format="matrix"))
    try:
        lists = list(map(list, np.asarray(given) if is_grid else given))
    except TypeError:
        raise InputError(
            "from_adjacency takes a square matrix, or a list of neighbours for each vertex"
        ) from None
    if lists and set(map(len, lists)) == {len(lists)}:
        # No vertex has as many neighbours as there are vertices.
        return from_adjacency(np.array(lists))
    return from_csr(
        prefix_sums(np.fromiter(map(len, lists), np.int64)), chain.from_iterable(lists), None
    )
