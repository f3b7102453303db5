"""Pairs of a graph's vertices, as `--must-link` and `--cannot-link` give them."""

import os
from collections.abc import Callable, Iterable
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fastgraph.arrays import Int64Rows
from fastgraph.errors import InputError
from fastgraph.graph import CsrGraph
from fastgraph.io.files.text import excerpt
from fastgraph.io.formats import solutions
from fastgraph.io.formats.frames import rows_in_memory
from fastgraph.io.formats.labellings import as_table, ids_of, objects_of, places_of


class VertexPairs(NamedTuple):
    ends: Int64Rows
    where: Callable[[int], str]


NO_PAIRS = VertexPairs(np.empty((0, 2), np.int64), str)


def pairs_from(
    given: Any, name: str, graph: CsrGraph, encoding: str | None, notes: list[str]
) -> VertexPairs:
    """Take a file, a frame or a collection of pairs. `name` stands for an object."""
    if given is None:
        return NO_PAIRS
    if isinstance(given, str | os.PathLike):
        fields = solutions.read_solution(Path(given), graph, solutions.ENDS, 2, encoding, notes)
    elif (table := as_table(given)) is not None:
        fields = solutions.fields_of_table(table, name, graph, solutions.ENDS, 2)
    else:
        ids = ids_of(_flattened(given, name))
        ends, where = places_of(graph._ids, ids).reshape(-1, 2), rows_in_memory([], name).where
        return _checked(VertexPairs(ends, where), lambda row, side: ids.name(2 * row + side))
    ends = np.column_stack([solutions.find_vertices(graph, words) for words in fields.columns])
    if graph._ids.sides:
        # A pair may be written with its L and R, and then may lie within one side.
        ends = np.where(ends < 0, solutions.find_ends(graph, fields.columns), ends)
    pairs = VertexPairs(ends, fields.where)
    return _checked(pairs, lambda row, side: fields.columns[side][row].as_py())


def _flattened(given: Any, name: str) -> Any:
    if isinstance(given, np.ndarray) and given.shape[1:] == (2,):
        return objects_of(given.ravel())
    rows: list[Any] = list(given) if isinstance(given, Iterable) else [None]
    kinds = set(map(type, rows))
    is_sized = all(hasattr(kind, "__len__") and not issubclass(kind, str) for kind in kinds)
    if not is_sized or set(map(len, rows)) - {2}:
        raise InputError(
            f"{name} must be a path, a frame of two columns, or a list of pairs of ids"
        )
    return objects_of(chain.from_iterable(rows))


def _checked(pairs: VertexPairs, spelling: Callable[[int, int], str]) -> VertexPairs:
    if (at := solutions.first_where(pairs.ends < 0)) is None:
        return pairs
    row, side = divmod(at, 2)
    raise InputError(
        f"{pairs.where(row)}: {excerpt(spelling(row, side))} is not a vertex of the graph; "
        "correct it, delete the row, or add the vertex with --vertices"
    )
