"""A list of nodes and a list of links, as NetworkX, D3, Cytoscape and their kin keep a graph."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import chain, repeat
from operator import itemgetter, methodcaller
from typing import Any, NamedTuple

import numpy as np

from fastgraph.errors import InputError, OptionError
from fastgraph.formatting import listed
from fastgraph.graph import Origin
from fastgraph.io.build.assemble import Parsed
from fastgraph.io.detect.names import usual_ends
from fastgraph.io.formats import nodes
from fastgraph.io.formats.nodes import are_all, objects
from fastgraph.io.options import ReadOptions

_LINKS = ("links", "edges", "relationships", "adjacency")
# Where Cytoscape, graphology, Neo4j and the JSON Graph Format keep an element's attributes.
_NESTS = ("data", "attributes", "properties", "metadata")
# So many records show how all are laid out.
_GLANCE = 64


class NodesAndLinks(NamedTuple):
    nodes: Any
    links: Sequence[Any]


def flattened(records: Sequence[Any]) -> Sequence[Any]:
    """Lift each record's nested attributes up beside its own."""
    for nest in _NESTS:
        if any(isinstance(record.get(nest), Mapping) for record in records[:_GLANCE]):
            inner = map(methodcaller("get", nest, {}), records)
            records = list(map(dict.__or__, map(dict, records), map(dict, inner)))
    return records


def among_elements(records: Sequence[Any]) -> NodesAndLinks | None:
    """Cytoscape may list nodes and edges together."""
    if not all(isinstance(record.get("data"), Mapping) for record in records[:_GLANCE]):
        return None
    flat = objects(flattened(records))
    is_edge = np.fromiter(map(methodcaller("__contains__", "source"), flat), np.bool_)
    return NodesAndLinks(list(flat[~is_edge]), list(flat[is_edge])) if is_edge.any() else None


def among_keys(value: Mapping[Any, Any]) -> NodesAndLinks | None:
    for wrapper in ("elements", "graph", "data"):
        inner = value.get(wrapper)
        if isinstance(inner, Mapping) and (found := among_keys(inner)):
            return found
        if wrapper == "elements" and isinstance(inner, list) and are_all(inner, Mapping):
            return among_elements(inner) or NodesAndLinks(inner, [])
    key = next((key for key in _LINKS if isinstance(value.get(key), list)), None)
    vertices = value.get("nodes", value.get("vertices"))
    vertices = vertices if isinstance(vertices, list | Mapping) else None
    if key is None or not are_all(value[key], Mapping | list | tuple):
        return None
    if vertices is None:
        return NodesAndLinks([], value[key]) if value[key] and key != "adjacency" else None
    return NodesAndLinks(
        vertices, _as_links(vertices, value[key]) if key == "adjacency" else value[key]
    )


def _as_links(vertices: Any, lists: list[Any]) -> list[Any]:
    """NetworkX's `adjacency_data` has a list of records for each node."""
    records = list(chain.from_iterable(lists))
    sources = np.repeat(objects(map(itemgetter("id"), vertices)), list(map(len, lists)))
    ends = zip(sources, map(itemgetter("id"), records), strict=True)
    return list(map(dict.__or__, map(dict, map(zip, repeat(("source", "target")), ends)), records))


def read_node_link(graph: NodesAndLinks, origin: Origin, options: ReadOptions) -> Parsed:
    origin.account.shape, links = "nodes and links", graph.links
    if links and not isinstance(links[0], Mapping):
        links = list(map(dict, map(zip, repeat(("source", "target", "weight")), links)))
    links = flattened(links)
    origin.account.ends = keys = _keys_of_ends(links, origin, options)
    if options.columns and options.columns[2:]:
        options = replace(options, weight=options.columns[2])
    ends = [objects(map(methodcaller("get", key), links)) for key in keys]
    if len(blank := np.flatnonzero(np.equal(ends, np.array(None)).any(axis=0))):
        raise InputError(f"{origin.name}, link {blank[0] + 1}: an end is missing; fill it in")
    weights = nodes.weights_in(objects(links), origin, options, (*keys, *_NESTS))
    # D3 puts the nodes themselves there once it has drawn them.
    ends = [_ids_of(side) if links and isinstance(side[0], Mapping) else side for side in ends]
    ids = _ids_of(graph.nodes) if are_all(graph.nodes, Mapping) else objects(graph.nodes)
    every = np.concatenate(ends)
    if set(map(type, every)) == {int} and not set(map(str, every)) <= set(map(str, ids)):
        # In D3's older files they are places in the list of nodes.
        are_places = every.min() >= 0 and every.max() < len(ids)
        ends = [ids[side.astype(np.int64)] for side in ends] if are_places else ends
    if origin.files or (len(ids) and links and type(ids[0]) is not type(ends[0][0])):
        origin.text_ends = (are_all(ends[0], str), are_all(ends[1], str))
        spelled = [map(str, side) for side in ends]
        return nodes.from_named_ends(list(map(str, ids)), spelled, weights, origin, options)
    return nodes.from_ends(None, ends[0], ends[1], weights, options, ids)


def _keys_of_ends(links: Sequence[Any], origin: Origin, options: ReadOptions) -> tuple[str, ...]:
    keys = list(map(str, links[0])) if links else ["source", "target"]
    if options.columns:
        if not set(options.columns) <= set(keys):
            raise OptionError(f"{origin.name}: --columns must be among the links' {listed(keys)}")
        return options.columns[:2]
    if (pair := usual_ends(keys)) is None:
        raise InputError(
            f"{origin.name}: the links have {listed(keys)}, and no `source` and `target`; "
            "name their ends with --columns"
        )
    return keys[pair[0]], keys[pair[1]]


def _ids_of(records: Any) -> Any:
    """Take the first usual key that every node has; or with none, their places."""
    records = flattened(list(records))
    keys = ("id", "key", "name", "label")
    key = next((key for key in keys if all(map(methodcaller("__contains__", key), records))), None)
    return objects(map(itemgetter(key), records) if key else range(len(records)))
