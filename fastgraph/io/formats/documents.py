"""Graphs in dictionaries and lists, from Python or from JSON: records, and nodes and links."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from itertools import chain
from numbers import Real
from operator import itemgetter, methodcaller
from typing import Any

import numpy as np

from fastgraph.errors import InputError, OptionError
from fastgraph.formatting import listed
from fastgraph.graph import Origin
from fastgraph.io.build.assemble import Parsed
from fastgraph.io.detect.evidence import MOST_COLUMNS
from fastgraph.io.detect.names import usual_ends
from fastgraph.io.formats import frames, nodes
from fastgraph.io.formats.nodes import objects
from fastgraph.io.formats.numpy_arrays import read_array, read_rows_of_edges
from fastgraph.io.options import ReadOptions

_LINKS = ("links", "edges", "relationships", "adjacency")
# Where Cytoscape, graphology, Neo4j and the JSON Graph Format keep an element's attributes.
_NESTS = ("data", "attributes", "properties", "metadata")


def read_mapping(value: Mapping[Any, Any], origin: Origin, options: ReadOptions) -> Parsed:
    if (parts := _nodes_and_links(value)) is not None:
        return _read_node_link(*parts, origin, options)
    if len(value) <= MOST_COLUMNS and (parsed := _read_table(value, origin, options)):
        return parsed
    return nodes.from_mapping(value, origin, options)


def read_sequence(rows: list[Any], origin: Origin, options: ReadOptions) -> Parsed:
    kinds = set(map(type, rows))
    if rows and _are(kinds, Mapping):
        if (parts := _elements(rows)) is not None:
            return _read_node_link(*parts, origin, options)
        return _read_records(rows, origin, options)
    if any(issubclass(kind, set | frozenset) for kind in kinds):
        rows, kinds = list(map(tuple, rows)), {tuple}
    if rows and _are(kinds, tuple | list) and len(set(map(len, rows))) == 1 and rows[0]:
        first = rows[0]
        if (
            len(first) == 2
            and _is_pair(first[0])
            and isinstance(first[1], Real | Mapping)
            and all(map(_is_pair, map(itemgetter(0), rows)))
        ):
            return nodes.from_keyed_edges(rows, origin, options)
        is_attributed = len(first) > 2 and isinstance(first[-1], Mapping)
        if is_attributed or (
            len(first) in (2, 3) and isinstance(first[0], tuple) and not _has_index(first)
        ):
            return nodes.from_rows(rows, len(first) > 2, origin, options)
        if hasattr(first, "_fields") and (len(first) > 2 or _has_index(first)):
            return _read_named_tuples(rows, origin, options)
        if (
            isinstance(first, tuple)
            and options.format != "matrix"
            and len(first) > 1
            and (len(first) < 4 or (len(rows) > 2 and not options.bipartite))
        ):
            return (
                read_rows_of_edges(_as_array(rows), origin, options)
                if len(first) > 3
                or (
                    options.bipartite
                    and isinstance(first[0], int | str)
                    and isinstance(first[1], int | str)
                )
                else read_array(_as_array(rows), origin, options)
            )
    return read_array(_as_array(rows), origin, options)


def _as_array(rows: list[Any]) -> Any:
    try:
        # As objects, because NumPy would make floats of a list's ids if it had float weights.
        return np.array(rows, object)
    except ValueError as error:
        raise InputError(f"the rows are not all of one length ({error})") from None


def _are(kinds: set[type], base: Any) -> bool:
    return all(issubclass(kind, base) for kind in kinds)


def _is_pair(value: Any) -> bool:
    return isinstance(value, tuple | list) and len(value) == 2


def _has_index(row: Any) -> bool:
    return getattr(row, "_fields", ())[:1] == ("Index",)


def _read_named_tuples(rows: list[Any], origin: Origin, options: ReadOptions) -> Parsed:
    """pandas' `itertuples` puts the index first, and calls a column with no name by its place."""
    names, has_index = list(rows[0]._fields), _has_index(rows[0])
    if has_index and _is_pair(rows[0][0]):
        return (
            nodes.from_keyed_edges(rows, origin, options)
            if len(names) == 2
            else _read_records(list(map(methodcaller("_asdict"), rows)), origin, options)
        )
    columns = [objects(map(itemgetter(at), rows)) for at in range(len(names))]
    names[0] = "" if has_index else names[0]
    return frames.read_arrays(names, columns, origin, options, is_loosely_named=True)


def _flattened(records: Sequence[Mapping[Any, Any]]) -> Sequence[Mapping[Any, Any]]:
    for nest in _NESTS:
        if any(isinstance(record.get(nest), Mapping) for record in records[:MOST_COLUMNS]):
            inner = map(methodcaller("get", nest, {}), records)
            records = list(map(dict.__or__, map(dict, records), map(dict, inner)))
    return records


def _read_records(records: Sequence[Any], origin: Origin, options: ReadOptions) -> Parsed:
    records = _flattened(records)
    names = list(dict.fromkeys(chain.from_iterable(records)))
    column = cache(lambda at: objects(map(methodcaller("get", names[at]), records)))
    return frames.read_frame(frames.frame_of(names, len(records), column, origin), origin, options)


def _read_table(value: Mapping[Any, Any], origin: Origin, options: ReadOptions) -> Parsed | None:
    """A dictionary of columns, or another of the ways in which pandas spells a frame."""
    rows = value.get("data")
    if isinstance(rows, list) and "schema" in value and _are(set(map(type, rows)), Mapping):
        return _read_records(rows, origin, options)
    if isinstance(rows, list) and isinstance(names := value.get("columns"), list):
        cells = _as_array(rows).reshape(len(rows), -1) if rows else np.empty((0, len(names)))
        if cells.shape[1] != len(names):
            raise InputError(f"{origin.name}: a row of `data` does not fit `columns`; correct it")
        index = [objects(value["index"])] if len(value.get("index", ())) == len(rows) > 0 else []
        positions = (len(names),) * len(index)
        return frames.read_arrays(
            names + [""] * len(index), [*cells.T, *index], origin, options, index_columns=positions
        )
    names, columns = list(map(str, value)), list(value.values())
    if (
        columns
        and _are(set(map(type, columns)), Mapping)
        and usual_ends(list(map(str, columns[0])))
        and not columns[0].keys() & value.keys()
    ):
        return _read_records(columns, origin, options)
    is_asked = bool(options.columns) and not any(map(str.isdigit, options.columns or ()))
    if not (usual_ends(names) or is_asked) or not all(
        hasattr(each, "__len__") and not isinstance(each, str) for each in columns
    ):
        return None
    if _are(set(map(type, columns)), Mapping):
        if len({tuple(each) for each in columns}) > 1 or value.keys() & columns[0].keys():
            return None
        columns = [list(each.values()) for each in columns]
    columns = [
        np.asarray(each) if hasattr(each, "__array__") else objects(each) for each in columns
    ]
    is_table = len({column.shape for column in columns}) == 1 and columns[0].ndim == 1
    # The vertices `u` and `v` may have lists of one length.
    if not is_table or any(
        set(names).intersection(map(str, column[:MOST_COLUMNS])) for column in columns
    ):
        return None
    return frames.read_arrays(names, columns, origin, options)


def _elements(records: Sequence[Any]) -> tuple[Any, Any] | None:
    """Cytoscape may list nodes and edges together."""
    if not all(isinstance(record.get("data"), Mapping) for record in records[:MOST_COLUMNS]):
        return None
    flat = objects(_flattened(records))
    is_edge = np.fromiter(map(methodcaller("__contains__", "source"), flat), np.bool_)
    return (list(flat[~is_edge]), list(flat[is_edge])) if is_edge.any() else None


def _nodes_and_links(value: Mapping[Any, Any]) -> tuple[Any, Any] | None:
    for wrapper in ("elements", "graph", "data"):
        inner = value.get(wrapper)
        if isinstance(inner, Mapping) and (parts := _nodes_and_links(inner)) is not None:
            return parts
        if (
            wrapper == "elements"
            and isinstance(inner, list)
            and _are(set(map(type, inner)), Mapping)
        ):
            return _elements(inner) or (inner, [])
    key = next((key for key in _LINKS if isinstance(value.get(key), list)), None)
    listed_nodes = value.get("nodes", value.get("vertices"))
    if key is None or not _are(set(map(type, value[key])), Mapping | list | tuple):
        return None
    if not isinstance(listed_nodes, list | Mapping) and not value[key]:
        return None
    if key == "adjacency":
        return listed_nodes, _adjacency_as_links(listed_nodes or [], value[key])
    return listed_nodes or [], value[key]


def _adjacency_as_links(listed_nodes: list[Any], lists: list[Any]) -> list[Any]:
    """NetworkX's `adjacency_data` has a list of records for each node."""
    sources = np.repeat(
        objects({"source": node["id"]} for node in listed_nodes), list(map(len, lists))
    )
    targets = list(chain.from_iterable(lists))
    ends = map(dict.fromkeys, [("target",)] * len(targets), map(itemgetter("id"), targets))
    return list(map(dict.__or__, map(dict.__or__, sources, ends), targets))


def _read_node_link(
    listed_nodes: Any, links: list[Any], origin: Origin, options: ReadOptions
) -> Parsed:
    origin.account.shape = "nodes and links"
    if links and not isinstance(links[0], Mapping):
        links = list(map(dict, map(zip, [("source", "target", "weight")] * len(links), links)))
    links = list(_flattened(links))
    keys = list(map(str, links[0])) if links else ["source", "target"]
    if options.columns:
        if not set(options.columns) <= set(keys):
            raise OptionError(f"{origin.name}: --columns must be among the links' {listed(keys)}")
        chosen, options = (
            options.columns[:2],
            replace(options, weight=(*options.columns[2:], options.weight)[0]),
        )
    elif (pair := usual_ends(keys)) is None:
        raise InputError(
            f"{origin.name}: the links have {listed(keys)}, and no `source` and `target`; "
            "name their ends with --columns"
        )
    else:
        chosen = (keys[pair[0]], keys[pair[1]])
    ends = [objects(map(methodcaller("get", key), links)) for key in chosen]
    if (
        blank := np.flatnonzero(
            np.equal(ends[0], np.array(None)) | np.equal(ends[1], np.array(None))
        )
    ).size:
        raise InputError(f"{origin.name}, link {blank[0] + 1}: an end is missing; fill it in")
    weights = nodes.weights_in(objects(links), origin, options, (*chosen, *_NESTS))
    origin.account.ends = chosen
    ids, ends = _node_ids(listed_nodes, ends)
    if origin.files or (len(ids) and len(links) and type(ids[0]) is not type(ends[0][0])):
        spelled = [list(map(str, side)) for side in ends]
        return nodes.from_named_ends(list(map(str, ids)), spelled, weights, origin, options)
    return nodes.from_ends(None, ends[0], ends[1], weights, options, ids)


def _node_ids(listed_nodes: Any, ends: list[Any]) -> tuple[Any, list[Any]]:
    """In D3's older files a link's ends are places in the list of nodes."""
    if (
        isinstance(listed_nodes, Mapping)
        or not listed_nodes
        or not isinstance(listed_nodes[0], Mapping)
    ):
        ids = objects(listed_nodes)
    else:
        records = _flattened(listed_nodes)
        named = (
            objects(map(methodcaller("get", key), records))
            for key in ("id", "key", "name", "label")
        )
        ids = next(
            (each for each in named if len(set(map(str, each)) - {"None"}) == len(each)),
            np.arange(len(records)).astype(object),
        )
    every = np.concatenate(ends)
    if (
        set(map(type, every)) == {int}
        and not set(map(str, every)) <= set(map(str, ids))
        and every.min() >= 0
        and every.max() < len(ids)
    ):
        ends = [ids[side.astype(np.int64)] for side in ends]
    return ids, ends
