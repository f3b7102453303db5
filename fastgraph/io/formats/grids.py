"""A matrix as a table, with or without names for its rows and columns."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fastgraph.arrays import FloatRows, UInt32s
from fastgraph.errors import InputError
from fastgraph.graph import Origin
from fastgraph.ids import Strings, VertexIds
from fastgraph.io.build.assemble import Parsed
from fastgraph.io.build.id_columns import number_columns
from fastgraph.io.build.numbering import EdgeList
from fastgraph.io.build.sides import join_sides
from fastgraph.io.build.spelling import mask_of
from fastgraph.io.detect.evidence import ENTRIES
from fastgraph.io.detect.matrices import Matrix
from fastgraph.io.detect.names import are_made_up
from fastgraph.io.formats.matrices import entries_of, read_dense_matrix, record_matrix
from fastgraph.io.options import ReadOptions
from fastgraph.io.parse.fields import Fields
from fastgraph.io.parse.values import as_text, holds_text, is_text, weights_of

# What spreadsheets and pandas call a last row of sums.
_TOTALS = ("total", "totals", "grand total", "sum", "all")


class Grid(NamedTuple):
    # NaN where a cell is blank.
    entries: FloatRows
    # Of the rows and of the columns, or None if both count from 0.
    names: Fields | None


def fetched_grid(
    reading: Matrix,
    fetch: Callable[[tuple[int, ...]], Fields],
    origin: Origin,
    options: ReadOptions,
) -> Grid:
    has_heads = reading.heads is not None
    fields = fetch((*reading.body, *([reading.heads] if reading.heads is not None else [])))
    heads = fields.columns.pop() if has_heads else None
    if not (count := len(fields.columns[0]) if fields.columns else 0):
        raise InputError(f"{reading.sample.where(-1)}: the matrix has no entries below its names")
    if all(column.type == pa.binary() for column in fields.columns):
        # As one column, so that all have one decimal mark.
        chunks = [chunk for column in fields.columns for chunk in column.chunks]
        fields.columns = [pa.chunked_array(chunks, pa.binary())]
    by_cell, is_semicolons = (
        Fields([], lambda cell: fields.where(cell % count)),
        reading.sample.delimiter == ";",
    )
    numbers = [
        _entries_in(by_cell, each, options.decimal, is_semicolons) for each in fields.columns
    ]
    entries = np.concatenate(numbers).reshape(-1, count).T
    last = as_text(fields, heads[-1:])[0].as_py() if heads is not None and is_text(heads) else ""
    if (last or "").casefold() in _TOTALS and np.allclose(np.nansum(entries[:-1], 0), entries[-1]):
        raise fields.error(count - 1, "this row holds the totals of the others; delete it")
    origin.account.ignored_columns = tuple(map(reading.sample.label, reading.passed))
    return Grid(entries, names_of(reading, heads, count, fields.where, options.bipartite))


def _entries_in(fields: Fields, column: Any, decimal: str, is_semicolons: bool) -> Any:
    if not is_text(column):
        numbers = np.full(len(column), np.nan)
        numbers[mask_of(column.is_valid())] = weights_of(fields, column.drop_null(), decimal)
        return numbers
    words = as_text(fields, column).fill_null("").combine_chunks().dictionary_encode()
    spelled = pc.utf8_lower(words.dictionary)
    for word, number in ENTRIES.items():
        spelled = pc.if_else(pc.equal(spelled, word), pa.scalar(number, spelled.type), spelled)
    places = words.indices.to_numpy()
    first_use = Fields([], lambda word: fields.where(int(np.argmax(places == word))))
    return weights_of(first_use, spelled, decimal, is_semicolons, cure="correct it")[places]


def names_of(
    reading: Matrix, heads: Any, count: int, where: Callable[[int], str], has_sides: bool
) -> Fields | None:
    """A square with one set of names has them for its rows and for its columns."""
    is_square, is_made_up = count == len(reading.body), are_made_up(reading.tops)
    is_named = bool(reading.tops) and (not is_made_up or reading.tops[0][:1] in "1VX")
    if heads is None and not is_named:
        return None
    tops = pa.chunked_array([reading.tops or np.arange(len(reading.body))])
    tops = tops.cast(pa.int64()) if reading.tops and reading.sample.has_numbered_columns else tops
    if heads is None:
        heads = tops if is_square else pa.chunked_array([np.arange(count)])
    elif is_square and not has_sides and (reading.is_aligned or is_made_up or not reading.tops):
        tops = heads
    return Fields([heads, tops], where)


def read_grid(grid: Grid, origin: Origin, options: ReadOptions) -> Parsed:
    if origin.understood.get("format") == "csv":
        origin.understood["format"] = "matrix"
    if grid.names is None:
        return read_dense_matrix(grid.entries, origin, options)
    return _named_matrix(grid.entries, grid.names, origin, options)


def _named_matrix(
    entries: FloatRows, names: Fields, origin: Origin, options: ReadOptions
) -> Parsed:
    """`names` has a column for the rows and one for the columns. Other names are other vertices."""
    left, right, codes = number_names(names, origin, options)
    if overlaps := not options.bipartite and _overlap(left, right):
        left, codes = _as_one_set(names, origin, options)
    rows, columns, weights = entries_of(entries, options)
    ends = np.column_stack([codes[0][rows], codes[1][columns]])
    has_sides = not overlaps and (options.bipartite or not left.to_arrow().equals(right.to_arrow()))
    record_matrix(origin, has_sides)
    if has_sides or overlaps:
        edges = (
            join_sides(left, right, ends, weights)
            if has_sides
            else EdgeList.of_vertices(left, ends, weights)
        )
        return Parsed(edges, lambda entry: names.where(int(rows[entry])))
    once = (ends[:, 0] <= ends[:, 1]) | ~_is_mirrored(entries, codes, rows, columns)
    edges = EdgeList.of_vertices(left, ends[once], weights[once] if len(weights) else weights)
    return Parsed(edges, lambda entry: names.where(int(rows[once][entry])))


def _overlap(left: VertexIds, right: VertexIds) -> bool:
    """Whether two sets of words differ, but so little that they are parts of one."""
    if not (isinstance(left.values, Strings) and isinstance(right.values, Strings)):
        return False
    shared = pc.sum(pc.is_in(left.to_arrow(), right.to_arrow())).as_py()
    return min(len(left), len(right)) < 2 * shared < len(left) + len(right)


def _as_one_set(
    names: Fields, origin: Origin, options: ReadOptions
) -> tuple[VertexIds, list[UInt32s]]:
    heads, tops = (as_text(names, column) for column in names.columns)
    both = pa.chunked_array([*heads.chunks, *tops.chunks])
    edges = number_columns(Fields([both, both], lambda _: origin.name), np.empty(0), options, [])[0]
    return edges.ids, np.split(edges.vertex_of[edges.ends[:, 0]], [len(heads)])


def number_names(
    names: Fields, origin: Origin, options: ReadOptions
) -> tuple[VertexIds, VertexIds, list[UInt32s]]:
    """Return the ids of the rows and of the columns, and where each name is among those."""
    plain = replace(options, bipartite=False)
    # The header of a text is text by nature, and says nothing of its ids' type.
    is_typed = "delimiter" not in origin.understood
    origin.text_ends = (
        is_typed and holds_text(names.columns[0]),
        is_typed and holds_text(names.columns[1]),
    )
    left, right = (
        number_columns(Fields([column, column], lambda _: origin.name), np.empty(0), plain, [])[0]
        for column in names.columns
    )
    codes = [side.vertex_of[side.ends[:, 0]] for side in (left, right)]
    if len(left.ids) < len(codes[0]) or len(right.ids) < len(codes[1]):
        raise InputError(
            f"{origin.name}: two rows or columns of the matrix share a name; rename one"
        )
    return left.ids, right.ids, codes


def _is_mirrored(entries: FloatRows, codes: list[Any], rows: Any, columns: Any) -> Any:
    row_of, column_of = map(np.argsort, codes)
    return entries[row_of[codes[1][columns]], column_of[codes[0][rows]]] == entries[rows, columns]
