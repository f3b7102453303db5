"""Graphs whose vertices are Python objects: NetworkX, igraph, and mappings and views of edges."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from contextlib import suppress
from itertools import chain
from numbers import Number, Real
from operator import itemgetter, methodcaller
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fastgraph.arrays import NO_WEIGHTS, Floats
from fastgraph.errors import InputError
from fastgraph.graph import Origin
from fastgraph.ids import Strings, VertexIds
from fastgraph.io.build.assemble import Parsed, are_edges
from fastgraph.io.build.id_columns import number_columns
from fastgraph.io.build.more_vertices import with_vertices
from fastgraph.io.build.numbering import EdgeBatch, EdgeList, ranks
from fastgraph.io.build.spelling import as_integers, numeric_order, text_order
from fastgraph.io.formats.accounting import weight_attribute
from fastgraph.io.options import ReadOptions
from fastgraph.io.parse.fields import Fields

# What a record in a list of neighbours calls the neighbour.
_TARGETS = ("to", "target", "neighbor", "neighbour", "node", "id")


def objects(values: Iterable[Any]) -> Any:
    """Return a flat array, even of tuples."""
    return np.fromiter(values, object)


def are_all(values: Iterable[Any], kind: Any) -> bool:
    return all(issubclass(each, kind) for each in set(map(type, values)))


def from_networkx(graph: Any, origin: Origin, options: ReadOptions) -> Parsed:
    origin.account.shape = "NetworkX graph"
    *_, first = next(iter(graph.edges(data=True)), [{}])
    name = options.weight or "weight"
    rows = list(graph.edges(data=name))
    tails, heads, weights = (objects(map(itemgetter(at), rows)) for at in range(3))
    origin.account.weight = name
    origin.account.ignored_columns = tuple(str(each) for each in first if each != name)
    if options.wants_weights and np.equal(weights, np.array(None)).all():
        weights = weights_in(objects(map(itemgetter(2), graph.edges(data=True))), origin, options)
    return from_ends(objects(graph), tails, heads, weights, options)


def from_igraph(graph: Any, origin: Origin, options: ReadOptions) -> Parsed:
    origin.account.shape = "igraph graph"
    ends = np.array(graph.get_edgelist(), np.uint32).reshape(-1, 2)
    names = graph.vs["name"] if "name" in graph.vs.attributes() else range(graph.vcount())
    name = weight_named(graph.es[0].attributes() if len(ends) else {}, origin, options)
    return _from_nodes(objects(names), ends, objects(graph.es[name] if name else ()), options)


def from_edge_view(view: Any, origin: Origin, options: ReadOptions) -> Parsed:
    """`G.edges`, or what calling it returns. A multigraph's keys are no weights."""
    has_keys = "Multi" in type(view).__name__ and getattr(view, "keys", False) is not False
    rows = list(view)
    return from_rows(rows, bool(rows) and len(rows[0]) > 2 + has_keys, origin, options)


def from_rows(rows: Sequence[Any], has_data: bool, origin: Origin, options: ReadOptions) -> Parsed:
    """Each row is two ends, and last perhaps a weight or a dictionary of attributes."""
    tails, heads = (objects(map(itemgetter(at), rows)) for at in (0, 1))
    data = objects(map(itemgetter(-1), rows)) if has_data else np.full(len(rows), None)
    return from_ends(None, tails, heads, weights_in(data, origin, options), options)


def from_keyed_edges(pairs: Sequence[Any], origin: Origin, options: ReadOptions) -> Parsed:
    """Each pair is `(u, v)`, and then a weight or a dictionary of attributes."""
    edges, data = (objects(map(itemgetter(at), pairs)) for at in (0, 1))
    tails, heads = (objects(map(itemgetter(at), map(tuple, edges))) for at in (0, 1))
    return from_ends(None, tails, heads, weights_in(data, origin, options), options)


def from_mapping(lists: Mapping[Any, Any], origin: Origin, options: ReadOptions) -> Parsed:
    """`{u: [v, ...]}`, `{u: [(v, weight), ...]}`, `{u: {v: weight}}` or `{(u, v): weight}`."""
    values, kinds = list(lists.values()), set(map(type, lists.values()))
    if not all(issubclass(kind, Iterable) and not issubclass(kind, str | bytes) for kind in kinds):
        if not all(isinstance(key, tuple | frozenset) and len(key) == 2 for key in lists):
            raise InputError(
                f"{origin.name} must give each vertex its neighbours, or each edge its weight"
            )
        return from_keyed_edges(list(lists.items()), origin, options)
    origin.account.shape = "adjacency list"
    if any(issubclass(kind, Mapping) for kind in kinds):
        values = [each if isinstance(each, Mapping) else dict.fromkeys(each) for each in values]
        data = objects(chain.from_iterable(map(methodcaller("values"), values)))
    else:
        values, data = values if kinds <= {list, tuple, set} else list(map(list, values)), None
    tails = np.repeat(objects(lists), list(map(len, values)))
    heads = objects(chain.from_iterable(values))
    if data is None:
        heads, data = _without_weights(tails, heads)
    elif len(heads) == len(lists) ** 2 and are_all(data, Real) and set(heads) == set(lists):
        origin.account.shape = "square matrix"
        is_edge = are_edges(data.astype(np.float64), options)
        tails, heads, data = tails[is_edge], heads[is_edge], data[is_edge]
    elif parallel := _parallel_edges(data):
        tails, heads = (np.repeat(side, list(map(len, data))) for side in (tails, heads))
        data = objects(parallel)
    weights = weights_in(data, origin, options)
    if not origin.files:
        return from_ends(None, tails, heads, weights, options, lists)
    if not are_all(heads, str | Real):
        raise InputError(f"{origin.name}: a neighbour is no id; give each as text or a number")
    # JSON's keys are text even where the ids are numbers.
    return from_named_ends(list(lists), [tails, map(str, heads)], weights, origin, options)


def _parallel_edges(data: Any) -> list[Any]:
    """A multigraph keeps each edge's attributes one level deeper, under the edge's key."""
    for some in (data[:1], data):
        if not are_all(some, Mapping) or not all(some):
            return []
        inner = list(chain.from_iterable(map(methodcaller("values"), some)))
        if not are_all(inner, Mapping):
            return []
    return inner


def _without_weights(tails: Any, items: Any) -> tuple[Any, Any]:
    """Part each `(neighbour, weight)`, unless such pairs are the vertices themselves."""
    if not len(items) or not isinstance(items[0], tuple | list | Mapping):
        return items, objects(())
    if are_all(items, Mapping) and (key := next(filter(items[0].__contains__, _TARGETS), None)):
        return objects(map(methodcaller("get", key), items)), items
    if not are_all(items, tuple | list) or set(map(len, items)) != {2}:
        return items, objects(())
    first, second = (objects(map(itemgetter(at), items)) for at in (0, 1))
    # A heap's entries have the weight first.
    if isinstance(first[0], Real) and type(first[0]) is not type(tails[0]) is type(second[0]):
        first, second = second, first
    are_ids = isinstance(tails[0], tuple) and not isinstance(first[0], tuple)
    if not are_ids and are_all(first, Hashable) and set(first).isdisjoint(tails):
        are_ids = len(set(zip(tails, first, strict=True))) < len(first)
    is_weighed = not are_ids and isinstance(second[0], Number | Mapping)
    return (first, second) if is_weighed else (items, objects(()))


def from_named_ends(
    names: list[str], ends: Sequence[Any], weights: list[Any], origin: Origin, options: ReadOptions
) -> Parsed:
    """For a file that a library has read: its ids are text, and follow the rules of any file."""

    def fields(*columns: Any) -> Fields:
        texts = [pa.chunked_array([list(column)], pa.large_string()) for column in columns]
        return Fields(texts, lambda _: origin.name)

    edges = number_columns(fields(*ends), _known_weights(objects(weights), options), options, [])[0]
    return Parsed(edges if options.bipartite else with_vertices(edges, fields(names), options, []))


def weights_in(data: Any, origin: Origin, options: ReadOptions, used: Sequence[str] = ()) -> Any:
    """Each edge has a weight, or a dictionary of attributes, of which some may be `used`."""
    if not len(data) or not isinstance(data[0], Mapping) or not are_all(data, Mapping):
        return data
    some = data[:1] if (options.weight or "weight") in data[0] else filter(None, data)
    attributes = dict(chain.from_iterable(map(methodcaller("items"), some)))
    name = weight_named(
        {key: attributes[key] for key in attributes if key not in used}, origin, options
    )
    return objects(map(methodcaller("get", name), data) if name else ())


def weight_named(attributes: Mapping[Any, Any], origin: Origin, options: ReadOptions) -> str | None:
    """`attributes` has one value of each. In a Python object only `weight` is usual."""
    names = [name for name in attributes if isinstance(name, str)]
    numeric = [
        name
        for name in names
        if isinstance(attributes[name], Real) and not isinstance(attributes[name], bool)
    ]
    if not origin.files and "weight" not in names and not options.wants_weights:
        origin.account.ignored_columns = tuple(names)
        return None
    return weight_attribute(names, numeric, origin, options)


def from_ends(
    nodes: Any, tails: Any, heads: Any, weights: Any, options: ReadOptions, more: Iterable[Any] = ()
) -> Parsed:
    """With no `nodes`, they are the ends and any `more`."""
    try:
        nodes = objects(dict.fromkeys(chain(more, tails, heads))) if nodes is None else nodes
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
        raise InputError(f"no edge has the attribute {options.weight!r}; check --weight")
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
