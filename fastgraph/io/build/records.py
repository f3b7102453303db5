"""Pairs of records that name their tables, as Splink's `source_dataset_l` and `_r` do.

Two tables may each have a record 7. Where they do, a record is its table and its id together.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from fastgraph.errors import InputError
from fastgraph.graph import Origin
from fastgraph.ids import RECORD_SEPARATOR, Labelled, Strings, VertexIds
from fastgraph.io.build.assemble import Parsed
from fastgraph.io.build.id_columns import number_columns
from fastgraph.io.build.spelling import joined
from fastgraph.io.files.text import excerpt
from fastgraph.io.options import ReadOptions
from fastgraph.io.parse.fields import Fields
from fastgraph.io.parse.values import as_text


class TableColumns:
    """The tables of the two ends of each row, as the rows arrive."""

    def __init__(self) -> None:
        self._chunks: tuple[list[Any], list[Any]] = ([], [])

    def take_from(self, fields: Fields) -> None:
        """Use up the last two columns."""
        for chunks in reversed(self._chunks):
            names = as_text(fields, fields.columns.pop()).fill_null("")
            chunks.append(names.combine_chunks().dictionary_encode())

    def applied(self, parsed: Parsed, origin: Origin, options: ReadOptions) -> Parsed:
        """Note each vertex's table or, if an id has two, read the ids again with their tables."""
        edges, where = parsed.edges, parsed.where or (lambda _: origin.name)
        both = pa.chunked_array([*self._chunks[0], *self._chunks[1]]).combine_chunks()
        names, tables = both.dictionary, both.indices.to_numpy().reshape(2, -1).T
        ends, by_vertex = edges.vertex_of[edges.ends], np.zeros(len(edges.ids), np.uint32)
        by_vertex[ends] = tables
        if not (is_shared := by_vertex[ends] != tables).any():
            origin.sources = Labelled(edges.ids, by_vertex, VertexIds(Strings.from_arrow(names)))
            return parsed
        if (blank := names.index("").as_py()) >= 0:
            row = int(np.argmax((tables == blank).any(axis=1)))
            raise InputError(f"{where(row)}: a record's table is blank; fill it in")
        plain = edges.ids.sides or (edges.ids,)
        ids = pa.concat_arrays([side.to_arrow().cast(pa.large_string()) for side in plain])
        columns = [
            pa.chunked_array([joined(names.take(table), RECORD_SEPARATOR, ids.take(end))])
            for table, end in zip(tables.T, ends.T, strict=True)
        ]
        row, side = divmod(int(np.argmax(is_shared)), 2)
        origin.notes.append(
            f"the id {excerpt(ids[int(ends[row, side])].as_py())} is in two tables, so every "
            f"record is named by its table and its id, as {excerpt(columns[side][row].as_py())}"
        )
        as_words = replace(options, ids="text")
        return Parsed(number_columns(Fields(columns, where), edges.weights, as_words, [])[0], where)
