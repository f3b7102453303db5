"""The general reader: a table's columns as Arrow strings, and the place that each row came from."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import pyarrow as pa
from pyarrow import csv

from fastgraph.errors import InputError
from fastgraph.io.files.text import MAX_ROW_BYTES, Text
from fastgraph.io.parse.repair import Regular, is_regular, make_regular
from fastgraph.io.parse.rows import COMMENTS, Layout, refuse_error_cells, sample_rows
from fastgraph.parallel.threads import run_tasks
from fastgraph.system.machine import require_memory

# Arrow fails on a row that is longer than a block, and quoting can double one.
_BLOCK_BYTES = 4 * MAX_ROW_BYTES


@dataclass
class Fields:
    """Columns of equal length, from a text file, a Parquet file or a data frame."""

    columns: list[Any]
    where: Callable[[int], str]
    comments: int = 0

    def error(self, row: int, message: str) -> InputError:
        return InputError(f"{self.where(row)}: {message}")


def row_locator(text: Text, layout: Layout, threads: int) -> Callable[[int], str]:
    """Return a function that names a row's file and line. It does its work only when called."""
    offsets = cache(lambda: make_regular(text, layout, threads).row_offsets)
    return lambda row: text.where(int(offsets()[row]))


def read_fields(text: Text, layout: Layout, threads: int) -> Fields:
    require_memory(3 * len(text.data), f"reading {text.name}")
    plain = layout.comments == COMMENTS and not layout.attributes
    if plain and is_regular(text, layout, threads) and (read := _read_as_is(text, layout, threads)):
        return Fields(read, row_locator(text, layout, threads))
    regular = make_regular(text, layout, threads)
    if regular.comments:
        refuse_error_cells(text, layout.start, len(text.data))
    offsets = regular.row_offsets
    columns = _read_regular(regular, layout, threads)
    return Fields(columns, lambda row: text.where(int(offsets[row])), regular.comments)


def _read_as_is(text: Text, layout: Layout, threads: int) -> list[Any] | None:
    """Return None if the rows are ragged or have blanks, which `make_regular` has rules for."""
    import pyarrow.compute as pc

    rows = sample_rows(text, layout.start, layout.delimiter, layout.comments)
    width = len(rows[0].fields) if rows else 0
    if not max(layout.columns) < width <= layout.width:
        return None
    parsing = csv.ParseOptions(delimiter=layout.delimiter, quote_char=False)
    data, bounds = pa.py_buffer(text.data), text.pieces(layout.start).tolist()

    def read_piece(piece: int) -> Any:
        table = _read_csv(data[bounds[piece] : bounds[piece + 1]], width, layout.columns, parsing)
        for column in table.columns:
            lengths = pc.min_max(pc.binary_length(column)).as_py()
            if lengths["min"] == 0 or (lengths["max"] or 0) >= MAX_ROW_BYTES:
                raise pa.ArrowInvalid("a blank or an overlong field")
        return table

    try:
        pieces = [piece for piece in range(len(bounds) - 1) if bounds[piece] < bounds[piece + 1]]
        return list(pa.concat_tables(run_tasks(threads, read_piece, pieces)).columns)
    except pa.ArrowInvalid:
        return None


def _read_regular(regular: Regular, layout: Layout, threads: int) -> list[Any]:
    if not len(regular.csv):
        return [pa.chunked_array([], pa.binary()) for _ in layout.columns]
    rank = {column: at for at, column in enumerate(sorted(layout.columns))}
    places = tuple(rank[column] for column in layout.columns)
    parsing = csv.ParseOptions(newlines_in_values=True)
    table = _read_csv(pa.py_buffer(regular.csv), len(places), places, parsing, threads > 1)
    return list(table.columns)


def _read_csv(
    data: Any, width: int, columns: tuple[int, ...], parsing: Any, use_threads: bool = False
) -> Any:
    names = [str(column) for column in range(width)]
    reading = csv.ReadOptions(use_threads=use_threads, block_size=_BLOCK_BYTES, column_names=names)
    # As bytes: Arrow must not guess at types, and UTF-8 is checked once for each distinct id.
    converting = csv.ConvertOptions(
        column_types=dict.fromkeys(names, pa.binary()),
        include_columns=[names[column] for column in columns],
    )
    return csv.read_csv(pa.BufferReader(data), reading, parsing, converting)
