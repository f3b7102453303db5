"""PACE and DIMACS: `c` comments, a line `p KIND VERTICES EDGES`, and then a row an edge.

A PACE row is `u v`. A DIMACS row is `e u v` or `a u v weight`, and `n` rows describe vertices.
"""

import re

import numpy as np

from fastgraph.graph import Origin
from fastgraph.io.build.assemble import Parsed
from fastgraph.io.files.text import Text, excerpt
from fastgraph.io.formats.counted_headers import (
    count_mismatch,
    declare_vertices,
    first_content_line,
    header_counts,
    read_numbered_rows,
)
from fastgraph.io.options import BLANKS, ReadOptions
from fastgraph.io.parse.rows import Layout, sample_rows

_COMMENTS = b"c#%"
# Rows about vertices, their coordinates and dimensions, and a title.
_OTHER_ROWS = b"nvdt"


def looks_like_dimacs(text: Text) -> bool:
    return (
        re.fullmatch(rb"p\s+[A-Za-z]\S*\s+\d+\s+\d+\s*", first_content_line(text, _COMMENTS)[1])
        is not None
    )


def read_dimacs(text: Text, origin: Origin, options: ReadOptions) -> Parsed:
    offset, line, start = first_content_line(text, _COMMENTS)
    words = line.split()
    counts = words[2:] if words[:1] == [b"p"] else []
    vertices, edges = header_counts(text, offset, counts, 2, "p KIND VERTICES EDGES")
    rows = sample_rows(text, start, BLANKS, _COMMENTS + _OTHER_ROWS)
    fields = rows[0].fields if rows else []
    first = int(fields[:1] in (["e"], ["a"]))
    origin.understood["format"] = "dimacs" if first else "pace"
    width = max(len(fields), first + 2)
    # Flow problems put bounds and costs after the ends, and none of them is plainly the weight.
    weighted = width == first + 3 and options.weighted is not False
    if width > first + 3:
        origin.notes.append("ignored the several values after each edge's ends")
    if first:
        _check_row_kinds(text, start, origin)
    columns = tuple(range(first, first + 2 + weighted))
    layout = Layout(start, BLANKS, columns, width, _COMMENTS + _OTHER_ROWS * first)
    parsed = read_numbered_rows(text, layout, options)
    found = len(parsed.edges.ends)
    # Files disagree on whether an edge's two directions count as one or two. But an arc is one, and
    # a file that does list both directions and has half of its rows has lost the rest.
    is_doubled = fields[:1] == ["e"] and edges == 2 * found and not _has_reverses(parsed)
    if edges != found and not is_doubled and not (first and found == 2 * edges):
        raise count_mismatch(text, offset, edges, found, "edges")
    declare_vertices(parsed, text.where(offset), (vertices,))
    return parsed


def _has_reverses(parsed: Parsed) -> bool:
    tails, heads = parsed.edges.ends.astype(np.int64).T
    return bool(np.isin((tails << 32 | heads)[tails != heads], heads << 32 | tails).any())


def _check_row_kinds(text: Text, start: int, origin: Origin) -> None:
    other = re.compile(rb"[\r\n][ \t]*+(?![ea][ \t]|[cnvdt#%\r\n]|\Z)").search(text.data, start - 1)
    if other:
        line = excerpt(text.line_at(other.end())[0])
        raise text.error(other.end(), f"expected an edge such as `e 1 2`, not {line}; correct it")
    if text.data.find(b"\nn", start - 1) >= 0:
        origin.notes.append("ignored the `n` rows, which describe vertices")
