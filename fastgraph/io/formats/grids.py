"""An adjacency matrix as a table, with or without names for its rows and columns."""

from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fastgraph.arrays import FloatRows, UInt32s
from fastgraph.errors import InputError
from fastgraph.graph import Origin
from fastgraph.ids import VertexIds
from fastgraph.io.build.assemble import Parsed
from fastgraph.io.build.id_columns import number_columns
from fastgraph.io.build.numbering import EdgeList
from fastgraph.io.build.sides import join_sides
from fastgraph.io.detect.layout import Layout
from fastgraph.io.detect.sample import SAMPLE_ROWS, find_delimiter, is_number, sample_rows
from fastgraph.io.detect.shapes import Grid, grid_of, without_trailing_separators
from fastgraph.io.files.text import Text
from fastgraph.io.formats.matrices import entries_of, read_dense_matrix
from fastgraph.io.options import ReadOptions
from fastgraph.io.parse.fields import Fields, read_fields
from fastgraph.io.parse.values import weights_of


def read_grid(text: Text, origin: Origin, options: ReadOptions) -> Parsed:
    """For `--format matrix`, where it need not be plain that it is one."""
    delimiter = options.delimiter or find_delimiter(text, text.start, lambda _: False)
    rows = sample_rows(text, text.start, delimiter)
    if not rows:
        raise InputError(f"{text.name} is empty: it has no rows")
    rows = without_trailing_separators(rows)
    grid = grid_of([row.fields for row in rows], len(rows) < SAMPLE_ROWS)
    first, last = rows[0].fields, rows[-1]
    has_names = not all(map(is_number, first)) if options.header is None else options.header
    has_heads = (
        not is_number(last.field(0))
        or (has_names and not first[0])
        or len(first) < len(last.fields)
    )
    grid = grid if grid and options.header is None else Grid(has_names, has_heads)
    return read_grid_rows(text, rows, delimiter, grid, origin, options)


def read_grid_rows(
    text: Text, rows: list[Any], delimiter: str, grid: Grid, origin: Origin, options: ReadOptions
) -> Parsed:
    body = rows[grid.has_column_names :]
    if not body:
        raise text.error(rows[0].offset, "the matrix has no rows below its names")
    width = len(body[0].fields)
    fields = read_fields(
        text, Layout(body[0].offset, delimiter, tuple(range(width)), width), options.threads
    )
    count, heads = len(fields.columns[0]), fields.columns.pop(0) if grid.has_row_names else None
    cells = pa.chunked_array(
        [chunk for column in fields.columns for chunk in column.chunks], pa.binary()
    )
    cells = pc.if_else(pc.equal(pc.binary_length(cells), 0), b"0", cells)
    by_cell = Fields([], lambda cell: fields.where(cell % count))
    entries = weights_of(by_cell, cells, options.decimal, delimiter == ";").reshape(-1, count).T
    origin.understood["format"] = "matrix"
    if not any(grid):
        return read_dense_matrix(entries, origin, options)
    names = rows[0].fields[-entries.shape[1] :]
    tops: Any = pa.chunked_array([names], pa.large_string()) if grid.has_column_names else heads
    if len(tops) != entries.shape[1] or (heads is None and count != len(tops)):
        raise text.error(
            rows[0].offset,
            f"the matrix has {count} rows and {entries.shape[1]} columns, which its names do not "
            "fit; name both, or use --format csv if it is an edge list",
        )
    return named_matrix(
        entries, Fields([tops if heads is None else heads, tops], fields.where), origin, options
    )


def named_matrix(entries: FloatRows, names: Fields, origin: Origin, options: ReadOptions) -> Parsed:
    """`names` has a column for the rows and one for the columns. Other names are other vertices."""
    left, right, codes = number_names(names, origin, options)
    rows, columns, weights = entries_of(entries, options)
    ends = np.column_stack([codes[0][rows], codes[1][columns]])
    if options.bipartite or not left.to_arrow().equals(right.to_arrow()):
        edges = join_sides(left, right, ends, weights)
        return Parsed(edges, lambda entry: names.where(int(rows[entry])))
    once = (ends[:, 0] <= ends[:, 1]) | ~_is_mirrored(entries, codes, rows, columns)
    edges = EdgeList.of_vertices(left, ends[once], weights[once] if len(weights) else weights)
    return Parsed(edges, lambda entry: names.where(int(rows[once][entry])))


def number_names(
    names: Fields, origin: Origin, options: ReadOptions
) -> tuple[VertexIds, VertexIds, list[UInt32s]]:
    """Return the ids of the rows and of the columns, and where each name is among those."""
    plain = replace(options, bipartite=False)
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
