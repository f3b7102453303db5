"""NumPy arrays, in memory or in an `.npy` file: rows of edges, an `edge_index`, or a matrix."""

import io
from dataclasses import replace
from typing import Any

import numpy as np

from fastgraph.errors import InputError
from fastgraph.graph import Origin
from fastgraph.io.build.assemble import Parsed
from fastgraph.io.build.numbering import EdgeBatch, number_integers
from fastgraph.io.files.sources import Source
from fastgraph.io.options import ReadOptions

_ROWS_OF_EDGES = (2, 3)
# Lists of neighbours that are this long are not taken for edges by anyone.
_MOST_LISTS_CHECKED = 100_000


def read_npy(source: Source, origin: Origin, options: ReadOptions) -> Parsed:
    """The array is taken from the file's own bytes, so its header cannot ask for more."""
    try:
        file = io.BytesIO(source.data[: 1 << 20])
        is_first = np.lib.format.read_magic(file) == (1, 0)
        read_header = getattr(np.lib.format, f"read_array_header_{1 if is_first else 2}_0")
        shape, is_fortran, kind = read_header(file)
        if kind.hasobject:
            raise ValueError("it holds pickled objects, which are never loaded")
        values = np.frombuffer(source.data, kind, offset=file.tell())
        array = values.reshape(shape, order="F" if is_fortran else "C")
    except ValueError as error:
        raise InputError(
            f"{origin.name} is not a valid .npy file of numbers or text ({error}); "
            "is it cut off or damaged?"
        ) from None
    if array.ndim == 2 and array.shape[0] == array.shape[1] > 3 and not options.columns:
        options = replace(options, format="matrix")
    return read_array(array, origin, options)


def read_array(array: Any, origin: Origin, options: ReadOptions) -> Parsed:
    if np.ma.is_masked(array):
        raise InputError("the array has masked entries; drop those rows first")
    array = np.asarray(array).reshape(0, 2) if array.shape == (0,) else np.asarray(array)
    if array.dtype.names and array.ndim == 1:
        from fastgraph.io.formats.frames import read_arrays

        columns = [_native(array[name]) for name in array.dtype.names]
        return read_arrays(list(array.dtype.names), columns, origin, options)
    if is_matrix(array, options):
        from fastgraph.io.formats.matrices import read_dense_matrix

        return read_dense_matrix(array, origin, options)
    is_table = _has_rows_of_edges(array, options)
    if array.ndim == 2 and not is_table and len(array) == 2:
        return _read_rows(array.T, origin, options)
    if not is_table:
        raise InputError(
            f"{origin.name} has the shape {array.shape}, and edges have (m, 2), (m, 3) with "
            "weights, or (2, m); for a matrix or lists of neighbours, use Graph.from_adjacency"
        )
    if not options.columns and (other := _other_meaning(array)):
        origin.notes.append(f"read each row as an edge; {other}")
    return _read_rows(array, origin, options)


def is_matrix(array: Any, options: ReadOptions) -> bool:
    if array.ndim != 2 or options.format == "matrix":
        return bool(array.ndim == 2)
    return options.bipartite and not _has_rows_of_edges(array, options) and len(array) != 2


def _has_rows_of_edges(array: Any, options: ReadOptions) -> bool:
    return array.ndim == 2 and (array.shape[1] in _ROWS_OF_EDGES or bool(options.columns))


def _other_meaning(array: Any) -> str | None:
    if len(array) > _MOST_LISTS_CHECKED or not all(
        isinstance(cell, int | float | np.number) for cell in array[:3].flat
    ):
        return None
    if array.shape == (2, 3):
        return "if the rows are the sources and the targets, use Graph.from_edges"
    if array.shape == (3, 3):
        return (
            "if it is a matrix or lists of neighbours, use Graph.from_adjacency or --format matrix"
        )
    if len(array) > 2 and _are_mutual_lists(array):
        return "if they are lists of neighbours, use Graph.from_adjacency"
    return None


def _are_mutual_lists(array: Any) -> bool:
    count = len(array)
    try:
        if not np.all((array >= 0) & (array < count) & (array % 1 == 0)):
            return False
    except TypeError:
        return False
    heads, tails = array.astype(np.int64).ravel(), np.repeat(np.arange(count), array.shape[1])
    return np.array_equal(np.sort(tails * count + heads), np.sort(heads * count + tails))


def _read_rows(array: Any, origin: Origin, options: ReadOptions) -> Parsed:
    simple = (
        array.shape[1] == 2 and not (options.columns or options.weight) and options.ids != "text"
    )
    if simple and (
        not len(array) or (array.dtype.kind in "iu" and np.can_cast(array.dtype, np.int64))
    ):
        edges = number_integers([EdgeBatch(np.array(array, np.int64, order="C"))], options.threads)
        return Parsed(edges, lambda row: f"{origin.name}, row {row} (counting from 0)")
    from fastgraph.io.formats.frames import read_arrays

    if array.shape[1] == 3 and not options.columns:
        options = replace(options, columns=("1", "2", "3"))
    return read_arrays(list(range(array.shape[1])), list(map(_native, array.T)), origin, options)


def _native(column: Any) -> Any:
    kind = column.dtype.newbyteorder("=") if column.dtype.kind in "iuf" else column.dtype
    return np.ascontiguousarray(column, kind)
