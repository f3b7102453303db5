"""NumPy arrays, in memory or in an `.npy` file: rows of edges, an `edge_index`, or a matrix."""

import io
from contextlib import suppress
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
# So many rows show whether two columns hold ids.
_ROWS_JUDGED, _FEW_ROWS = 1000, 8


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
    if np.ma.is_masked(array) and not is_matrix(array, options):
        raise InputError("the array has masked entries; drop those rows first")
    if array.dtype.names and array.ndim == 1:
        return _read_records(np.asarray(array), origin, options)
    if is_matrix(array, options):
        from fastgraph.io.formats.matrices import read_dense_matrix

        return read_dense_matrix(
            array if np.ma.is_masked(array) else np.asarray(array), origin, options
        )
    array = np.asarray(array).reshape(0, 2) if array.shape == (0,) else np.asarray(array)
    is_table = _has_rows_of_edges(array, options)
    if not is_table and not (array.ndim == 2 and len(array) == 2):
        raise InputError(
            f"{origin.name} has the shape {array.shape}, and edges have (m, 2), (m, 3) with "
            f"weights, or (2, m){_cure_for(array.shape)}"
        )
    if not options.columns and (other := _other_meaning(array, origin, options)):
        origin.notes.append(f"read each {'row' if is_table else 'column'} as an edge; {other}")
    return read_rows_of_edges(array if is_table else array.T, origin, options)


def _cure_for(shape: tuple[int, ...]) -> str:
    if len(shape) != 2 or shape[1] < 2:
        return ""
    if shape[0] == 3 < shape[1]:
        return "; for sources, targets and weights, use Graph.from_edges"
    if shape[0] == shape[1]:
        return "; for a matrix, use --format matrix"
    return (
        "; for edges with further columns, use --columns 1,2,3; for a table of two sides, use "
        "--bipartite; for lists of neighbours, use Graph.from_adjacency"
    )


def _read_records(array: Any, origin: Origin, options: ReadOptions) -> Parsed:
    """A field of two values is two columns, as dedupe's `pairs` are."""
    from fastgraph.io.formats.frames import read_arrays

    columns = {}
    for name in array.dtype.names:
        if array[name].ndim == 1:
            columns[name] = _native(array[name])
        elif array[name].shape[1:] == (2,):
            columns |= {f"{name}_{at + 1}": _native(array[name][:, at]) for at in (0, 1)}
    has_pairs = not columns.keys() <= set(array.dtype.names)
    # pandas' `to_records` puts the index first.
    names = ["" if name == "index" and len(columns) > 2 else name for name in columns]
    return read_arrays(names, list(columns.values()), origin, options, is_loosely_named=has_pairs)


def is_matrix(array: Any, options: ReadOptions) -> bool:
    """With two sides, an array is a table of costs unless it could hold edges."""
    if array.ndim != 2 or options.format == "matrix":
        return bool(array.ndim == 2)
    if not options.bipartite or options.columns:
        return False
    if not _has_rows_of_edges(array, options) and len(array) != 2:
        return True
    ends = _numbers_among_ends(
        array[:_ROWS_JUDGED] if array.shape[1] <= 3 else array.T[:_ROWS_JUDGED]
    )
    if ends is None:
        return False
    # In a long array, NaN is likelier to be an end that is missing.
    has_gaps = np.isinf(ends).any() or (len(ends) <= _FEW_ROWS and np.isnan(ends).any())
    return bool(has_gaps or (np.floor(ends) < ends).any())


def _numbers_among_ends(rows: Any) -> Any:
    """Return the first two columns as floats, if they are numbers."""
    ends, kinds = rows[:, :2], (int, float, np.number, type(None))
    if ends.dtype.kind in "iuf" or all(issubclass(each, kinds) for each in {*map(type, ends.flat)}):
        with suppress(OverflowError):
            return np.ma.filled(ends.astype(np.float64), np.nan)
    return None


def _has_rows_of_edges(array: Any, options: ReadOptions) -> bool:
    return array.ndim == 2 and (array.shape[1] in _ROWS_OF_EDGES or bool(options.columns))


def _other_meaning(array: Any, origin: Origin, options: ReadOptions) -> str | None:
    if options.bipartite:
        return _as_costs(array, origin, options)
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


def _as_costs(array: Any, origin: Origin, options: ReadOptions) -> str | None:
    """Refuse a few rows of numbers that are no more like edges than they are like costs."""
    rows = array if array.shape[1] <= 3 else array.T
    if not len(rows) or (ends := _numbers_among_ends(rows[:_ROWS_JUDGED])) is None:
        return None
    sides = [np.unique(side) for side in ends.T]
    count_up = [side[0] in (0, 1) and side[-1] - side[0] < len(side) for side in sides]
    is_like_edges = count_up[0] and (count_up[1] or min(map(len, sides)) < len(ends))
    if options.wants_weights and len(array) <= 3 and len(rows) > 1 and not is_like_edges:
        raise InputError(
            f"{origin.name} has the shape {array.shape}, which could be a table of costs or a list "
            "of edges; for a table, use --format matrix; for edges, use "
            + ("--columns 1,2,3" if array.shape[1] == 3 else "--unweighted")
        )
    return "if it is a table of costs, use --format matrix"


def _are_mutual_lists(array: Any) -> bool:
    count = len(array)
    try:
        if not np.all((array >= 0) & (array < count) & (array % 1 == 0)):
            return False
    except TypeError:
        return False
    heads, tails = array.astype(np.int64).ravel(), np.repeat(np.arange(count), array.shape[1])
    return np.array_equal(np.sort(tails * count + heads), np.sort(heads * count + tails))


def read_rows_of_edges(array: Any, origin: Origin, options: ReadOptions) -> Parsed:
    origin.account.ends = ("1", "2")
    simple = (
        array.shape[1] == 2 and not (options.columns or options.weight) and options.ids != "text"
    )
    if simple and (
        not len(array) or (array.dtype.kind in "iu" and np.can_cast(array.dtype, np.int64))
    ):
        edges = number_integers([EdgeBatch(np.array(array, np.int64, order="C"))], options.threads)
        return Parsed(edges, lambda row: f"{origin.name}, row {row} (counting from 0)")
    from fastgraph.io.formats.frames import read_arrays

    is_plain = array.shape[1] < 3 or (
        array.shape[1] == 3
        and not (len(array) and isinstance(array[0, 2], str) and array.dtype == object)
    )
    if is_plain and not options.columns:
        options = replace(options, columns=("1", "2", "3")[: array.shape[1]])
    return read_arrays(list(range(array.shape[1])), list(map(_native, array.T)), origin, options)


def _native(column: Any) -> Any:
    kind = column.dtype.newbyteorder("=") if column.dtype.kind in "iuf" else column.dtype
    return np.ascontiguousarray(column, kind)
