"""What a dictionary or a list holds, be it Python's own or from JSON."""

from collections.abc import Mapping, Sequence
from functools import cache
from itertools import chain, islice
from numbers import Number
from operator import itemgetter, methodcaller
from typing import Any

import numpy as np

from fastgraph.errors import InputError
from fastgraph.graph import Origin
from fastgraph.io.build.assemble import Parsed
from fastgraph.io.detect.evidence import MOST_COLUMNS
from fastgraph.io.detect.names import (
    names_a_thing,
    names_an_attribute,
    unmistakable_ends,
    usual_ends,
)
from fastgraph.io.formats import frames, node_link, nodes
from fastgraph.io.formats.nodes import are_all, objects
from fastgraph.io.formats.numpy_arrays import read_array, read_rows_of_edges
from fastgraph.io.options import ReadOptions

# More lists than this, of one length and with unknown names, are vertices' and not columns.
_MOST_UNKNOWN_COLUMNS = 8


def read_mapping(value: Mapping[Any, Any], origin: Origin, options: ReadOptions) -> Parsed:
    if graph := node_link.among_keys(value):
        return node_link.read_node_link(graph, origin, options)
    if (records := _records_in(value)) is not None:
        return _read_records(records, origin, options)
    if isinstance(value.get("data"), list) and isinstance(value.get("columns"), list):
        return _read_split(value, origin, options)
    if len(value) <= MOST_COLUMNS and (columns := _columns_in(value, options)):
        return frames.read_arrays(list(value), columns, origin, options)
    return nodes.from_mapping(value, origin, options)


def _records_in(value: Mapping[Any, Any]) -> list[Any] | None:
    """Find edges as records: by their index, as pandas has them, or as an answer's one list."""

    def is_edge(record: Any) -> bool:
        is_flat = isinstance(record, Mapping) and len(record) <= MOST_COLUMNS
        return (
            is_flat and not record.keys() & value.keys() and bool(usual_ends([*map(str, record)]))
        )

    if is_edge(next(iter(value.values()), None)) and are_all(value.values(), Mapping):
        return list(value.values())
    lists = [each for each in islice(value.values(), MOST_COLUMNS) if isinstance(each, list)]
    is_one = len(lists) == 1 and lists[0] and (is_edge(lists[0][0]) or "schema" in value)
    return lists[0] if is_one and are_all(lists[0], Mapping) else None


def _read_split(value: Mapping[Any, Any], origin: Origin, options: ReadOptions) -> Parsed:
    """pandas' `split`: the names of the columns, perhaps an index, and the rows."""
    names, rows = value["columns"], value["data"]
    if not are_all(rows, list) or set(map(len, rows)) - {len(names)}:
        raise InputError(f"{origin.name}: a row of `data` does not fit `columns`; correct it")
    columns = [objects(map(itemgetter(at), rows)) for at in range(len(names))]
    index = [objects(value["index"])] if len(value.get("index", ())) == len(rows) > 0 else []
    positions = (len(names),) * len(index)
    return frames.read_arrays(
        names + [""] * len(index), columns + index, origin, options, index_columns=positions
    )


def _columns_in(value: Mapping[Any, Any], options: ReadOptions) -> list[Any] | None:
    """Return the values as columns, unless they are the neighbours of the keys."""
    names, columns = list(map(str, value)), list(value.values())
    if len(columns) < 2 or not all(
        hasattr(each, "__len__") and not isinstance(each, str) for each in columns
    ):
        return None
    if are_all(columns, Mapping):
        if len(set(map(tuple, columns))) > 1 or value.keys() & columns[0].keys():
            return None
        # pandas numbers the rows, where a vertex would name its neighbours.
        is_indexed = list(map(str, islice(columns[0], 3))) == ["0", "1", "2"][: len(columns[0])]
        if not (is_indexed or usual_ends(names) or options.columns):
            return None
        columns = [list(each.values()) for each in columns]
    columns = [
        np.asarray(each) if hasattr(each, "__array__") else objects(each) for each in columns
    ]
    if len({column.shape for column in columns}) > 1 or columns[0].ndim != 1:
        return None
    heads = [list(map(str, column[:MOST_COLUMNS])) for column in columns]
    if not set(names).isdisjoint(chain.from_iterable(heads)):
        return None
    are_named = not any(map(str.isdigit, "".join(names))) and all(
        names_a_thing(name) or names_an_attribute(name) for name in names[:2]
    )
    # A vertex has each neighbour once.
    repeats = len(names) <= _MOST_UNKNOWN_COLUMNS and len(set(heads[0])) < len(heads[0])
    return columns if usual_ends(names) or options.columns or are_named or repeats else None


def _read_records(records: Sequence[Any], origin: Origin, options: ReadOptions) -> Parsed:
    records = node_link.flattened(records)
    names = list(dict.fromkeys(chain.from_iterable(records)))
    column = cache(lambda at: objects(map(methodcaller("get", names[at]), records)))
    return frames.read_frame(frames.frame_of(names, len(records), column, origin), origin, options)


def read_sequence(rows: list[Any], origin: Origin, options: ReadOptions) -> Parsed:
    kinds = set(map(type, rows))
    if rows and all(issubclass(kind, Mapping) for kind in kinds):
        if graph := node_link.among_elements(rows):
            return node_link.read_node_link(graph, origin, options)
        return _read_records(rows, origin, options)
    if any(issubclass(kind, set | frozenset) for kind in kinds):
        rows, kinds = list(map(tuple, rows)), {tuple}
    is_even = (
        all(issubclass(kind, tuple | list) for kind in kinds) and len(set(map(len, rows))) == 1
    )
    if is_even and len(rows[0]) > 1 and (parsed := _read_rows(rows, origin, options)):
        return parsed
    return read_array(_as_array(rows), origin, options)


def _read_rows(rows: list[Any], origin: Origin, options: ReadOptions) -> Parsed | None:
    """Return None for rows of plain values that may be meant in any way that an array is."""
    first, width = rows[0], len(rows[0])
    names = list(getattr(first, "_fields", ()))
    has_index = names[:1] == ["Index"]
    if width == 2 and (parsed := _read_nested_pairs(rows, origin, options)):
        return parsed
    if width > 2 and isinstance(first[-1], Mapping):
        return nodes.from_rows(rows, True, origin, options)
    if width < 4 and isinstance(first[0], tuple) and not has_index:
        return nodes.from_rows(rows, width > 2, origin, options)
    if not names and are_all(first, str) and unmistakable_ends(first) and len(rows) > 1:
        names, rows = list(first), rows[1:]  # As `csv.reader` gives a header.
    if names and (width > 2 or has_index or rows[0] is not first):
        columns = [objects(map(itemgetter(at), rows)) for at in range(width)]
        names[0] = "" if has_index else names[0]
        return frames.read_arrays(names, columns, origin, options, is_loosely_named=True)
    # A tuple is an edge by custom, where a list may be a row of a matrix.
    is_edge = isinstance(first, tuple) and options.format != "matrix"
    if is_edge and (
        width < 4 and are_all(first[:2], int | str)
        if options.bipartite
        else width > 3 and len(rows) > 2
    ):
        return read_rows_of_edges(_as_array(rows), origin, options)
    return None


def _read_nested_pairs(rows: list[Any], origin: Origin, options: ReadOptions) -> Parsed | None:
    """`((u, v), weight)`, `(u, (v, weight))` and `(u, neighbours)`."""
    key, value = rows[0]
    keys, values = (map(itemgetter(at), rows) for at in (0, 1))
    if _is_pair(key) and isinstance(value, Number | Mapping) and all(map(_is_pair, keys)):
        return nodes.from_keyed_edges(rows, origin, options)
    if _is_pair(key) or not isinstance(value, Mapping | list | set | tuple):
        return None
    if not isinstance(value, tuple):
        lists = dict(rows)
        return nodes.from_mapping(lists, origin, options) if len(lists) == len(rows) else None
    if not (all(map(_is_pair, values)) and isinstance(value[1], Number)):
        return None
    tails, (heads, weights) = objects(keys), zip(*map(itemgetter(1), rows), strict=True)
    if set(tails).isdisjoint(heads):
        return None
    return nodes.from_ends(None, tails, heads, objects(weights), options)


def _is_pair(value: Any) -> bool:
    return isinstance(value, tuple | list | frozenset) and len(value) == 2


def _as_array(rows: list[Any]) -> Any:
    try:
        # As objects, because NumPy would make floats of a list's ids if it had float weights.
        return np.array(rows, object)
    except ValueError as error:
        raise InputError(f"the rows are not all of one length ({error})") from None
