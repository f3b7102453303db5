"""`--vertices`: the ids in the first column of a file, or in a Python sequence."""

from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from fastgraph.graph import Origin
from fastgraph.ids import VertexIds
from fastgraph.io.detect.headers import stands_out
from fastgraph.io.detect.names import is_row_number, names_a_key, plain_name
from fastgraph.io.files.folders import part_files
from fastgraph.io.files.names import input_name
from fastgraph.io.files.sources import load_sources
from fastgraph.io.files.text import Text, excerpt
from fastgraph.io.formats.frames import rows_in_memory, to_arrow
from fastgraph.io.formats.solutions import VERTEX, places_among
from fastgraph.io.formats.typed_solutions import NamedColumns, typed_or_text
from fastgraph.io.options import BLANKS, ReadOptions
from fastgraph.io.parse.fields import Fields, read_fields
from fastgraph.io.parse.layout import Table
from fastgraph.io.parse.rows import Layout, is_integer, mostly, sample_rows


def read_vertex_list(given: Any, known: VertexIds, origin: Origin, options: ReadOptions) -> Fields:
    if not isinstance(given, Path):
        return rows_in_memory([to_arrow(np.fromiter(given, object))], "vertices")
    origin.files += tuple(part.absolute() for part in part_files(given))
    text = typed_or_text(load_sources(given), input_name(given), options.encoding)
    if isinstance(text, NamedColumns):
        return text.fetch((0,))
    table = _table_of(text, origin.understood.get("delimiter") == "space")
    if not table.rows:
        return Fields([pa.chunked_array([], pa.int64())], lambda _: text.name)
    first, column = table.rows[0], 0
    word = pa.array([first.field(0)], pa.large_string())
    is_known = places_among((known.sides or (known,))[0], word)[0] >= 0
    has_header = not is_known and _is_header(text, table)
    if has_header:
        column = int(is_row_number(first.field(0)) and len(first.fields) > 1)
    elif not is_known and not any(map(str.isdigit, first.field(0))):
        origin.notes.append(
            f"read {excerpt(first.field(0))}, the first row of {text.name}, as a vertex; "
            "if it is a header, start it with #"
        )
    start = first.end if has_header else first.offset
    return read_fields(text, Layout(start, table.delimiter, (column,), 1 << 30), options.threads)


def _table_of(text: Text, splits_at_spaces: bool) -> Table:
    """An id may hold spaces, unless they part the graph's own fields or follow a number."""
    for delimiter in "\t,;|":
        rows = sample_rows(text, text.start, delimiter)
        if mostly(rows, lambda row: len(row.fields) > 1):
            return Table(delimiter, rows)
    spaced = sample_rows(text, text.start, BLANKS)
    if splits_at_spaces or mostly(spaced, lambda row: is_integer(row.field(0))):
        return Table(BLANKS, spaced)
    return Table(",", sample_rows(text, text.start, ","))


def _is_header(text: Text, table: Table) -> bool:
    name, below = table.rows[0].field(0), table.rows[1:]
    if is_integer(name):
        return False
    is_named = plain_name(name) in VERTEX or names_a_key(name) or is_row_number(name)
    is_above_numbers = bool(below) and all(is_integer(row.field(0)) for row in below)
    return is_named or is_above_numbers or stands_out(text, table)
