"""What the formats with a header share: vertices numbered from 1, and counts to be checked."""

import re
from dataclasses import replace

import numpy as np

from fastgraph.errors import InputError
from fastgraph.ids import Strings, VertexIds
from fastgraph.io.build.assemble import Parsed
from fastgraph.io.build.numbering import require_vertices
from fastgraph.io.build.sides import counted_sides
from fastgraph.io.files.text import Text, excerpt
from fastgraph.io.formats.table_rows import read_rows
from fastgraph.io.options import ReadOptions
from fastgraph.io.parse.rows import Layout


def first_content_line(text: Text, comments: bytes) -> tuple[int, bytes, int]:
    """Return the offset, the content and the end of the first line that says anything."""
    skipped = re.compile(rb"(?:\s++|[%s][^\r\n]*+)*+" % re.escape(comments))
    gap = skipped.match(text.data, text.start)
    offset = gap.end() if gap else text.start
    return offset, *text.line_at(offset)


def header_counts(text: Text, offset: int, words: list[bytes], count: int, form: str) -> list[int]:
    if len(words) != count or not all(word.isdigit() and len(word) < 40 for word in words):
        line = excerpt(text.line_at(offset)[0])
        raise text.error(offset, f"expected the header `{form}`, not {line}; check --format")
    return [int(word) for word in words]


def read_numbered_rows(text: Text, layout: Layout, options: ReadOptions) -> Parsed:
    """Read rows whose ids must be 64-bit integers."""
    plain = replace(
        options, ids="number", decimal="point", bipartite=False, delimiter=layout.delimiter
    )
    parsed, _ = read_rows(text, layout, plain, [])
    ids = parsed.edges.ids
    if isinstance(ids.values, Strings):
        import pyarrow as pa

        from fastgraph.io.build.spelling import as_integers

        try:
            parsed.edges.ids = VertexIds(
                np.array(as_integers(ids.values.to_arrow()).cast(pa.int64()))
            )
        except pa.ArrowInvalid:
            raise InputError(
                f"{text.name}: a vertex number is far beyond the header's count"
            ) from None
    return parsed


def declare_vertices(parsed: Parsed, where: str, sides: tuple[int, ...]) -> None:
    """Give the edges the vertices 1..n; or, for two counts, those of a bipartite graph."""
    require_vertices(sum(sides), where)
    edges = parsed.edges
    numbers = edges.ids.values
    assert not isinstance(numbers, Strings) and parsed.where is not None
    if len(sides) == 1 and (not len(numbers) or 1 <= numbers[0] <= numbers[-1] <= sides[0]):
        if len(numbers):
            edges.vertex_of = (numbers - 1).astype(np.uint32)[edges.vertex_of]
        edges.ids = VertexIds.counting(1, sides[0])
        return
    ends = numbers[edges.vertex_of[edges.ends]]
    limits = np.array([sides[0], sides[-1]])
    outside = np.flatnonzero((ends < 1) | (ends > limits))
    if len(outside):
        row, side = divmod(int(outside[0]), 2)
        raise InputError(
            f"{parsed.where(row)}: vertex {ends[row, side]} is outside 1 to {limits[side]}, "
            "which the header declares; correct the row or the header"
        )
    parsed.edges = counted_sides(ends - 1, edges.weights, sides)


def count_mismatch(text: Text, offset: int, promised: int, found: int, what: str) -> InputError:
    return text.error(
        offset,
        f"the header promises {promised} {what}, but the file has {found}; "
        "if the file is not cut off, correct the header, or check --format",
    )
