"""Matrix Market: `%%MatrixMarket matrix FORM FIELD SYMMETRY`, a size line, and the entries.

A square matrix is an adjacency matrix. Any other, or any under --bipartite, is a bipartite graph of
rows and columns.
"""

import re
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from fastgraph.arrays import Floats
from fastgraph.errors import InputError
from fastgraph.graph import Origin
from fastgraph.ids import VertexIds
from fastgraph.io.build.assemble import Parsed, are_edges
from fastgraph.io.build.numbering import EdgeList, require_vertices
from fastgraph.io.build.sides import counted_sides
from fastgraph.io.files.text import HEAD_BYTES, Text, excerpt
from fastgraph.io.formats.counted_headers import (
    count_mismatch,
    declare_vertices,
    first_content_line,
    header_counts,
    read_numbered_rows,
)
from fastgraph.io.options import BLANKS, ReadOptions
from fastgraph.io.parse.rows import Layout, sample_rows
from fastgraph.io.parse.tokens import read_tokens
from fastgraph.primitives.elementary import magnitudes

_VALUES_PER_ENTRY = {
    "pattern": 0,
    "real": 1,
    "double": 1,
    "integer": 1,
    "unsigned-integer": 1,
    "complex": 2,
}
_SYMMETRIES = ("general", "symmetric", "skew-symmetric", "hermitian")


def looks_like_matrix_market(text: Text) -> bool:
    start = bytes(text.data[text.start : text.start + 32])
    return start.startswith(b"%") and start.lstrip(b"% ").lower().startswith(b"matrixmarket")


def read_matrix_market(text: Text, origin: Origin, options: ReadOptions) -> Parsed:
    form, field, symmetry = _read_banner(text)
    if (field == "complex" or symmetry == "skew-symmetric") and options.weighted is not False:
        raise text.error(
            0, f"a {field} {symmetry} matrix gives an edge no single real weight; use --unweighted"
        )
    offset, line, start = first_content_line(text, b"%#")
    try:
        return _read_below(text, offset, line, start, (form, field, symmetry), options)
    except InputError as fault:
        for sizes in _sizes_in_comments(text, offset):
            with suppress(InputError):
                return _read_below(text, offset, sizes, offset, (form, field, symmetry), options)
        raise fault


def _sizes_in_comments(text: Text, offset: int) -> list[bytes]:
    """Network Repository puts them there: as usual, or with the entries first, as KONECT does."""
    above = bytes(text.data[max(0, offset - HEAD_BYTES) : offset])
    found = re.findall(rb"(?m)^[%#]+[ \t]*(\d+)[ \t]+(\d+)(?:[ \t]+(\d+))?\s*$", above)
    return [
        b" ".join(order)
        for a, b, c in reversed(found)
        for order in ([(a, b, c), (b, c, a)] if c else [(a, a, b)])
    ]


def _read_below(
    text: Text,
    offset: int,
    line: bytes,
    start: int,
    banner: tuple[str, str, str],
    options: ReadOptions,
) -> Parsed:
    """Read the entries from `start` on, for the sizes in `line`."""
    form, field, symmetry = banner
    sizes = "ROWS COLUMNS" if form == "array" else "ROWS COLUMNS ENTRIES"
    words = re.split(rb"[%#]", line)[0].split()
    rows, columns, *entries = header_counts(text, offset, words, len(sizes.split()), sizes)
    if rows != columns and symmetry != "general":
        raise text.error(offset, f"a {symmetry} matrix must be square; correct the header")
    sides = (rows,) if rows == columns and not options.bipartite else (rows, columns)
    if form == "array":
        return _read_dense(text, offset, start, sides, field, symmetry, options)
    values = _VALUES_PER_ENTRY[field]
    if field != "complex" and (first := sample_rows(text, start, BLANKS)):
        # Many files have a value more or less than their banner says.
        values = int(first[0].field(2)[:1] not in "%#")
    wanted = (
        (0, 1, 2) if values and field != "pattern" and options.weighted is not False else (0, 1)
    )
    parsed = read_numbered_rows(text, Layout(start, BLANKS, wanted, 2 + values), options)
    if entries[0] != len(parsed.edges.ends):
        raise count_mismatch(text, offset, entries[0], len(parsed.edges.ends), "entries")
    if len(sides) == 2 and symmetry != "general":
        declare_vertices(parsed, text.where(offset), sides[:1])
        return _mirrored(parsed.edges.vertex_of[parsed.edges.ends], parsed.edges.weights, sides)
    declare_vertices(parsed, text.where(offset), sides)
    return parsed


def _mirrored(ends: NDArray[np.integer], weights: Floats, sides: tuple[int, ...]) -> Parsed:
    """A symmetric matrix lists one triangle, and its rows and columns as two sides need both."""
    off_diagonal = ends[:, 0] != ends[:, 1]
    weights = np.concatenate([weights, weights[off_diagonal]]) if len(weights) else weights
    return Parsed(counted_sides(np.concatenate([ends, ends[off_diagonal, ::-1]]), weights, sides))


def _read_banner(text: Text) -> tuple[str, str, str]:
    line = text.line_at(text.start)[0]
    words = line.decode(errors="replace").lower().lstrip("% ").split()
    offset, first, _ = first_content_line(text, b"%#")
    has_sizes = len(first.split()) == 3 or _sizes_in_comments(text, offset)
    if not looks_like_matrix_market(text) and has_sizes:
        # It has lost its banner. The counts must still agree with the rows.
        return "coordinate", "real", "general"
    match words + ["general"] * (len(words) == 4):
        case ["matrixmarket", "matrix", "coordinate" | "array" as form, field, symmetry] if (
            field in _VALUES_PER_ENTRY
            and symmetry in _SYMMETRIES
            and (form, field) != ("array", "pattern")
        ):
            return form, field, symmetry
    raise text.error(
        0,
        "expected a first line such as `%%MatrixMarket matrix coordinate real general`, "
        f"not {excerpt(line)}; correct it, or use --format csv for a plain edge list",
    )


def _read_dense(
    text: Text,
    offset: int,
    start: int,
    sides: tuple[int, ...],
    field: str,
    symmetry: str,
    options: ReadOptions,
) -> Parsed:
    """Entries run down the columns, from the diagonal if there is a symmetry. Zero is no edge,
    unless the entries are costs."""
    require_vertices(sum(sides), text.where(offset))
    values = read_tokens(text, start, options.threads).values
    rows, below = sides[0], int(symmetry == "skew-symmetric")
    entries = rows * sides[-1] if symmetry == "general" else rows * (rows + 1) // 2 - below * rows
    if entries * _VALUES_PER_ENTRY[field] != len(values):
        raise count_mismatch(
            text, offset, entries * _VALUES_PER_ENTRY[field], len(values), "values"
        )
    if field == "complex":
        values = magnitudes(values[::2], values[1::2])
    filled = np.flatnonzero(are_edges(values, options))
    if symmetry == "general":
        ends = np.column_stack(np.divmod(filled, max(rows, 1))[::-1])
    else:
        ends = np.column_stack(np.triu_indices(rows, below))[filled]
    if len(sides) == 2 and symmetry != "general":
        return _mirrored(ends, values[filled], sides)
    if len(sides) == 2:
        return Parsed(counted_sides(ends, values[filled], sides))
    return Parsed(EdgeList.of_vertices(VertexIds.counting(1, rows), ends, values[filled]))
