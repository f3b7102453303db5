"""Carrying out a reading of a table whose columns can be fetched whole."""

from collections.abc import Callable
from typing import TypeAlias

import pyarrow.compute as pc

from fastgraph.arrays import NO_WEIGHTS
from fastgraph.graph import Origin
from fastgraph.io.build.assemble import Parsed
from fastgraph.io.build.id_columns import number_columns
from fastgraph.io.build.records import TableColumns
from fastgraph.io.detect.edges import EdgeColumns
from fastgraph.io.detect.lists import Lists
from fastgraph.io.detect.matrices import Matrix
from fastgraph.io.detect.neighbors import NeighborColumns
from fastgraph.io.detect.readings import Reading
from fastgraph.io.files.text import excerpt
from fastgraph.io.formats.accounting import record_columns, record_edges, tables_of
from fastgraph.io.options import ReadOptions
from fastgraph.io.parse.fields import Fields
from fastgraph.io.parse.values import as_text, first_true, holds_text, weights_of

Fetch: TypeAlias = Callable[[tuple[int, ...]], Fields]


def read_columns(reading: Reading, fetch: Fetch, origin: Origin, options: ReadOptions) -> Parsed:
    """Only the columns that the reading uses are fetched."""
    if isinstance(reading, EdgeColumns):
        return _read_edges(reading, fetch, origin, options)
    if isinstance(reading, Matrix):
        from fastgraph.io.formats import grids

        return grids.read_grid(grids.fetched_grid(reading, fetch, origin, options), origin, options)
    from fastgraph.io.formats import lists

    if isinstance(reading, Lists):
        record_columns(reading.sample, origin, reading.columns)
        return lists.read_list_cells(fetch(reading.columns), reading.grammar, origin, options)
    assert isinstance(reading, NeighborColumns)
    ends = reading.neighbors if reading.heads is None else (reading.heads, *reading.neighbors)
    record_columns(reading.sample, origin, ends, reading.weights)
    return lists.read_neighbor_columns(fetch((*ends, *reading.weights)), reading, origin, options)


def _read_edges(reading: EdgeColumns, fetch: Fetch, origin: Origin, options: ReadOptions) -> Parsed:
    record_edges(reading, origin, options)
    named, tables = tables_of(reading), TableColumns()
    fields = fetch((*dict.fromkeys(reading.columns), *named))
    if named:
        tables.take_from(fields)
    if reading.packing:
        _unpack_ends(fields, reading.packing)
    weights = NO_WEIGHTS
    if not reading.sample.rows:
        origin.text_ends = (holds_text(fields.columns[0]), holds_text(fields.columns[1]))
    if reading.weight is not None:
        is_semicolons = reading.sample.delimiter == ";"
        weights = weights_of(fields, fields.columns[2], options.decimal, is_semicolons)
    parsed = Parsed(number_columns(fields, weights, options, origin.notes)[0], fields.where)
    return tables.applied(parsed, origin, options) if named else parsed


def _unpack_ends(fields: Fields, packing: str) -> None:
    if hasattr(fields.columns[0].type, "value_field"):
        pairs = fields.columns[0]
        if (
            row := first_true(pc.not_equal(pc.list_value_length(pairs).fill_null(0), 2))
        ) is not None:
            raise fields.error(row, "this is not a pair of ids; correct it, or delete the row")
        fields.columns[:1] = [pc.list_element(pairs, end) for end in (0, 1)]
        return
    cells = as_text(fields, fields.columns[0])
    ends = pc.extract_regex(cells, packing)
    if (row := first_true(pc.is_null(ends))) is not None:
        raise fields.error(
            row,
            f"{excerpt(cells[row].as_py() or '')} does not hold two ends, as the first rows do; "
            "correct it, or delete the row",
        )
    fields.columns[:1] = ends.flatten()
