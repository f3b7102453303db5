"""Graphs whose vertices are Python objects: NetworkX, igraph, and mappings and views of edges."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from itertools import chain
from operator import itemgetter, methodcaller
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fastgraph.arrays import NO_WEIGHTS, Floats
from fastgraph.errors import InputError
from fastgraph.graph import Origin
from fastgraph.ids import Strings, VertexIds
from fastgraph.io.build.assemble import Parsed
from fastgraph.io.build.id_columns import number_columns
from fastgraph.io.build.more_vertices import with_vertices
from fastgraph.io.build.numbering import EdgeBatch, EdgeList, ranks
from fastgraph.io.build.spelling import as_integers, numeric_order, text_order
from fastgraph.io.options import ReadOptions
from fastgraph.io.parse.fields import Fields


def objects(values: Iterable[Any]) -> Any:
    """Return a flat array, even of tuples."""
    return np.fromiter(values, object)


def from_networkx(graph: Any, options: ReadOptions) -> Parsed:
    rows = list(graph.edges(data=options.weight or "weight"))
    tails, heads, weights = (objects(map(itemgetter(at), rows)) for at in range(3))
    return _from_ends(objects(graph), tails, heads, weights, options)


def from_igraph(graph: Any, options: ReadOptions) -> Parsed:
    ends = np.array(graph.get_edgelist(), np.uint32).reshape(-1, 2)
    names = graph.vs["name"] if "name" in graph.vs.attributes() else range(graph.vcount())
    name = options.weight or "weight"
    weights = graph.es[name] if name in graph.es.attributes() else [None] * len(ends)
    return _from_nodes(objects(names), ends, objects(weights), options)


def from_edge_view(view: Any, options: ReadOptions) -> Parsed:
    """`G.edges`, or what calling it returns. A multigraph's keys are no weights."""
    has_keys = "Multi" in type(view).__name__ and getattr(view, "keys", False) is not False
    rows = list(view)
    return from_rows(rows, bool(rows) and len(rows[0]) > 2 + has_keys, options)


def from_rows(rows: Sequence[Any], has_data: bool, options: ReadOptions) -> Parsed:
    """Each row is two ends, and last perhaps a weight or a dictionary of attributes."""
    tails, heads = (objects(map(itemgetter(at), rows)) for at in (0, 1))
    data = objects(map(itemgetter(-1), rows)) if has_data else np.full(len(rows), None)
    return _from_ends(None, tails, heads, _weights_in(data, options), options)


def from_mapping(lists: Mapping[Any, Any], options: ReadOptions) -> Parsed:
    """`{u: [v, ...]}`, `{u: {v: weight or attributes}}` or `{(u, v): weight}`."""
    values = list(lists.values())
    if not all(isinstance(each, Iterable) and not isinstance(each, str | bytes) for each in values):
        if not all(isinstance(key, tuple) and len(key) == 2 for key in lists):
            raise InputError(
                "a dictionary must give each vertex its neighbours, or each edge its weight"
            )
        return from_rows([(*ends, weight) for ends, weight in lists.items()], True, options)
    values = [each if isinstance(each, Mapping) else dict.fromkeys(each) for each in values]
    tails = np.repeat(objects(lists), list(map(len, values)))
    heads = objects(chain.from_iterable(values))
    data = objects(chain.from_iterable(map(methodcaller("values"), values)))
    nodes = objects(dict.fromkeys(chain(lists, heads)))
    return _from_ends(nodes, tails, heads, _weights_in(data, options), options)


def from_named_ends(
    names: list[str], ends: Sequence[Any], weights: list[Any], origin: Origin, options: ReadOptions
) -> Parsed:
    """For a file that a library has read: its ids are text, and follow the rules of any file."""

    def fields(*columns: Any) -> Fields:
        texts = [pa.chunked_array([list(column)], pa.large_string()) for column in columns]
        return Fields(texts, lambda _: origin.name)

    edges = number_columns(fields(*ends), _known_weights(objects(weights), options), options, [])[0]
    return Parsed(edges if options.bipartite else with_vertices(edges, fields(names), options, []))


def _weights_in(data: Any, options: ReadOptions) -> Any:
    if len(data) and all(issubclass(kind, Mapping) for kind in set(map(type, data))):
        return objects(map(methodcaller("get", options.weight or "weight"), data))
    return data


def _from_ends(nodes: Any, tails: Any, heads: Any, weights: Any, options: ReadOptions) -> Parsed:
    try:
        nodes = objects(dict.fromkeys(chain(tails, heads))) if nodes is None else nodes
    except TypeError as error:
        raise InputError(f"an end of an edge cannot be an id ({error})") from None
    position = dict(zip(nodes, range(len(nodes)), strict=True))
    if None in position:
        raise InputError("an end of an edge is None; fill it in, or drop the edge")
    sides = [np.fromiter(map(position.__getitem__, side), np.uint32) for side in (tails, heads)]
    return _from_nodes(nodes, np.column_stack(sides), weights, options)


def _from_nodes(nodes: Any, ends: Any, weights: Any, options: ReadOptions) -> Parsed:
    """Order nodes as their text would be ordered in a file, and keep the caller's own objects."""
    try:
        names = pa.array(map(str, nodes), pa.large_string(), size=len(nodes))
    except UnicodeError:
        raise InputError("a node's name is not valid Unicode; rename it") from None
    counts = pc.value_counts(names)
    if len(counts) < len(names):
        twice = counts.filter(pc.greater(counts.field("counts"), 1))[0]["values"].as_py()
        raise InputError(f"two nodes are both spelled {twice!r}; give each its own name")
    integers = as_integers(names)
    numeric = not integers.null_count and options.ids != "text"
    order = numeric_order(integers) if numeric else text_order(names)
    ids = VertexIds(Strings.from_arrow(names.take(order)), nodes[order])
    if numeric and all(issubclass(kind, int | np.integer) for kind in set(map(type, nodes))):
        with suppress(OverflowError):
            ids = VertexIds(nodes[order].astype(np.int64))
    known = _known_weights(weights, options)
    if options.weight is not None and len(ends) and not len(known):
        raise InputError(f"no edge has the attribute {options.weight!r}; check weight=")
    return Parsed(EdgeList(ids, [EdgeBatch(ends, known)], ranks(order, len(order))))


def _known_weights(weights: Any, options: ReadOptions) -> Floats:
    """An edge without the attribute weighs 1."""
    missing = np.equal(weights, np.array(None))
    if options.weighted is False or missing.all():
        return NO_WEIGHTS
    try:
        return np.where(missing, 1.0, weights).astype(np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(
            f"an edge's weight is not a number ({error}); correct it, or use --unweighted"
        ) from None
