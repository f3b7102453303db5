"""A solution that is held in Python, as the table that its file would be."""

from collections.abc import Iterable, Mapping
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa

from fastgraph.errors import InputError
from fastgraph.io.formats.labellings import as_table, objects_of
from fastgraph.io.formats.nodes import are_all
from fastgraph.io.formats.objects import is_a
from fastgraph.io.formats.views import series_without_views


def as_solution_table(given: Any, kind: str, has_sides: bool) -> Any:
    if (table := as_table(given)) is not None:
        return table
    if is_a(given, "pandas", "Series") and kind != "certificate":
        given = (
            dict(zip(given.index, series_without_views(given).astype(object), strict=True))
            if given.index.is_unique
            else given.to_frame()
        )
        return as_solution_table(given, kind, has_sides)
    if not isinstance(given, Iterable) or kind == "semiclusters":
        raise InputError(f"a {type(given).__name__} is no {kind}; pass a path, a result or a frame")
    if kind == "matching":
        return _table(("u", "v"), _pairs(given, has_sides))
    if isinstance(given, Mapping):
        return _table(("vertex", "label"), (given, given.values()))
    if getattr(given, "ndim", 1) != 1:
        raise InputError(f"the {kind} must have one dimension")
    return _table(("vertex" if kind == "certificate" else "label",), (given,))


def _pairs(given: Any, has_sides: bool) -> Iterable[Any]:
    """Pairs; or a mapping, which may have each pair both ways round, or lists of partners."""
    if isinstance(given, Mapping) and given and are_all(given.values(), list):
        lefts = np.repeat(objects_of(given), list(map(len, given.values())))
        return lefts, chain.from_iterable(given.values())
    rows = list(given.items() if isinstance(given, Mapping) else given)
    if not are_all(rows, tuple | list | frozenset | set | np.ndarray) or set(map(len, rows)) - {2}:
        raise InputError("the matching must be pairs of ids, or a mapping from id to partner")
    # Between two sides that share ids, {1: 2, 2: 1} is two pairs.
    if isinstance(given, Mapping) and not has_sides:
        once = dict(zip(map(frozenset, rows), rows, strict=True))
        rows = list(once.values())
    return zip(*rows, strict=True) if rows else ((), ())


def _table(names: tuple[str, ...], columns: Iterable[Any]) -> Any:
    """Any object is spelled as the graph spells it."""
    arrays = []
    for values in map(objects_of, columns):
        is_missing = np.equal(values, np.array(None)) | (values != values)
        spelled = values.astype(str) if values.dtype != object else list(map(str, values))
        arrays.append(pa.array(spelled, pa.large_string(), mask=is_missing))
    return pa.table(arrays, list(names))
