"""Rows of any length: adjacency lists, Cytoscape's SIF, and an `edge_index` as two rows."""

from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fastgraph.arrays import NO_WEIGHTS, Int64s, prefix_sums
from fastgraph.errors import InputError
from fastgraph.graph import Origin
from fastgraph.io.build.assemble import Parsed
from fastgraph.io.build.id_columns import number_columns
from fastgraph.io.build.more_vertices import with_vertices
from fastgraph.io.build.spelling import mask_of
from fastgraph.io.detect.shapes import has_colons
from fastgraph.io.files.text import HEAD_BYTES, Text
from fastgraph.io.options import BLANKS, ReadOptions
from fastgraph.io.parse.fields import Fields
from fastgraph.io.parse.values import as_text
from fastgraph.system.machine import require_memory

_BYTES_A_BYTE = 12


class _Words(NamedTuple):
    text: Text
    words: Any
    # By word: the offset of its line, its place in that line, and the first word there.
    offsets: Int64s
    places: Int64s
    heads: Int64s

    def fields(self, *chosen: Int64s) -> Fields:
        offsets = self.offsets[chosen[-1]]
        columns = [pa.chunked_array([self.words.take(each)]) for each in chosen]
        return Fields(columns, lambda row: self.text.where(int(offsets[row])))


def _split(text: Text, separators: str, comments: str = "#%") -> _Words:
    """Split each line at any of some characters, where a space stands for tabs too."""
    require_memory(_BYTES_A_BYTE * len(text.data), f"reading {text.name}")
    data = bytes(text.data[text.start :]).replace(b"\r", b"\n")
    for separator in separators[1:] + "\t" * (BLANKS in separators):
        data = data.replace(separator.encode(), separators[0].encode())
    lines = pc.split_pattern(pa.array([data], pa.large_binary()), "\n").flatten()
    starts = text.start + prefix_sums(pc.binary_length(lines).to_numpy() + 1)
    lines = as_text(Fields([], lambda row: text.where(int(starts[row]))), lines)
    if (zero := data.find(b"\0")) >= 0:
        raise text.error(text.start + zero, "there is a zero byte; check the file and --encoding")
    kept = np.flatnonzero(~mask_of(pc.match_substring_regex(lines, rf"^\s*[{comments}]")))
    rows = pc.split_pattern(lines.take(kept), separators[0])
    words = pc.utf8_trim(rows.flatten(), ' \t"\xa0')
    is_filled = mask_of(pc.not_equal(words, ""))
    offsets = starts[kept[pc.list_parent_indices(rows).to_numpy()[is_filled]]]
    if not len(offsets):
        raise InputError(f"{text.name} is empty: it has no rows")
    heads = np.searchsorted(offsets, offsets)
    return _Words(text, words.filter(is_filled), offsets, np.arange(len(heads)) - heads, heads)


def _from_heads(words: _Words, first_place: int, origin: Origin, options: ReadOptions) -> Parsed:
    """Join each line's first word to those from a place on."""
    later = np.flatnonzero(words.places >= first_place)
    fields = words.fields(words.heads[later], later)
    edges = number_columns(fields, NO_WEIGHTS, options, origin.notes)[0]
    heads = words.fields(np.flatnonzero(words.places == 0))
    return Parsed(with_vertices(edges, heads, options, []), fields.where)


def read_adjacency_list(text: Text, origin: Origin, options: ReadOptions) -> Parsed:
    """A row is a vertex and then its neighbours, perhaps as `a: b, c` or `a: [b, c]`."""
    rows = [
        line for line in bytes(text.data[: 16 * HEAD_BYTES]).splitlines() if line[:1] not in b"#%"
    ]
    marked = next((each for each in ",;|\t" if any(each.encode() in row for row in rows)), BLANKS)
    if marked == "\t" and not any(b" " in row.partition(b"\t")[0] for row in rows):
        marked = BLANKS  # A tab may only set the vertex off from its list.
    elif marked != "\t" and marked != BLANKS:
        marked += "\t"
    separators = options.delimiter or (" :,[]{}" if has_colons(text) else marked)
    return _from_heads(_split(text, separators), 1, origin, options)


def read_sif(text: Text, origin: Origin, options: ReadOptions) -> Parsed:
    """A row is a vertex, a relation, and any vertices; with a tab in the file, spaces are kept."""
    words = _split(text, options.delimiter or ("\t" if text.data.find(b"\t") >= 0 else BLANKS), "#")
    is_last = np.append(words.places[1:] == 0, True)
    if len(short := np.flatnonzero(is_last & (words.places == 1))):
        raise text.error(
            int(words.offsets[short[0]]),
            "a SIF row needs a vertex after its relation; complete it, or use --format csv",
        )
    return _from_heads(words, 2, origin, options)


def read_two_rows(text: Text, origin: Origin, options: ReadOptions) -> Parsed:
    origin.notes.append(
        "read the two rows as the sources and the targets; --format csv reads each as an edge"
    )
    sources = np.arange(len((words := _split(text, " ,;")).words) // 2)
    fields = words.fields(sources, sources + len(sources))
    return Parsed(number_columns(fields, NO_WEIGHTS, options, origin.notes)[0], fields.where)
