"""METIS: a header `n m [fmt [ncon]]`, then a line a vertex.

A line is `[size] [ncon weights] neighbour [weight] ...`. The three digits of `fmt` say whether
there are vertex sizes, vertex weights and edge weights. Every edge is listed at both of its ends.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fastgraph.arrays import NO_WEIGHTS, Floats, Int64s, prefix_sums
from fastgraph.errors import InputError
from fastgraph.graph import Origin
from fastgraph.ids import VertexIds
from fastgraph.io.assemble import Parsed
from fastgraph.io.declared import count_mismatch, first_content_line, header_counts
from fastgraph.io.numbering import EdgeList, require_vertices
from fastgraph.io.options import ReadOptions
from fastgraph.io.text import Text
from fastgraph.io.tokens import Tokens, read_tokens
from fastgraph.words import tidy

_FORM = "VERTICES EDGES [FMT [NCON]]"
_Blame = Callable[[int, str], InputError]


class _Header(NamedTuple):
    offset: int
    end: int
    vertices: int
    edges: int
    sizes: bool
    constraints: int
    edge_weights: bool


def read_metis(text: Text, origin: Origin, options: ReadOptions) -> Parsed:
    header = _read_header(text)
    tokens = _vertex_lines(text, header, read_tokens(text, header.end, options.threads))
    require_vertices(header.vertices, text.where(header.offset))

    def place(vertex: int) -> str:
        return text.where(int(tokens.line_offsets[vertex]))

    def blame(vertex: int, message: str) -> InputError:
        return InputError(f"{place(vertex)}: {message}")

    tails, heads, weights, vertex_weights = _split_lines(tokens, header, blame)
    _check_reverses(tails, heads, weights, blame)
    forward, once = int(np.count_nonzero(tails < heads)), tails <= heads
    loops = int(np.count_nonzero(once)) - forward
    if header.edges not in (forward, forward + loops, len(heads) // 2):
        raise count_mismatch(text, header.offset, header.edges, forward, "edges")
    if header.sizes:
        origin.notes.append("ignored the vertex sizes, which only communication volume uses")
    ends = np.column_stack([tails[once], heads[once]])
    ids = VertexIds.counting(1, header.vertices)
    edges = EdgeList.of_vertices(ids, ends, weights[once] if len(weights) else NO_WEIGHTS)
    return Parsed(edges, lambda row: place(int(ends[row, 0])), vertex_weights)


def _read_header(text: Text) -> _Header:
    offset, line, end = first_content_line(text, b"%")
    words = line.split()
    if not words:
        raise InputError(f"{text.name} is empty: it has no header")
    counts = header_counts(text, offset, words, min(max(len(words), 2), 4), _FORM)
    vertices, edges, code, constraints = (*counts, 0, 0)[:4]
    digits = f"{code:03}"
    if len(digits) > 3 or set(digits) - set("01"):
        raise text.error(offset, f"fmt is {code}, but must be up to three digits, each 0 or 1")
    if constraints > (len(text.data) if digits[1] == "1" else 1):
        raise text.error(
            offset, f"ncon is {constraints}, but there are not that many vertex weights"
        )
    constraints = max(constraints, 1) if digits[1] == "1" else 0
    return _Header(offset, end, vertices, edges, digits[0] == "1", constraints, digits[2] == "1")


def _vertex_lines(text: Text, header: _Header, tokens: Tokens) -> Tokens:
    """Keep exactly a line a vertex: blank ones after the last are not vertices."""
    values, starts, offsets = tokens
    if len(offsets) == header.vertices - 1 and text.data[-1:] in (b"\n", b"\r"):
        # An isolated last vertex, on an empty line with no line end of its own.
        starts, offsets = np.append(starts, len(values)), np.append(offsets, len(text.data))
    if len(offsets) < header.vertices or starts[header.vertices] < len(values):
        filled = int(np.searchsorted(starts, len(values)))
        found = len(tokens.line_offsets) if len(offsets) < header.vertices else filled
        raise text.error(
            header.offset,
            f"the METIS header promises {header.vertices} vertices, but {found} lines follow; "
            "correct it, or use --format csv if this is an edge list",
        )
    return Tokens(values, starts[: header.vertices + 1], offsets)


def _split_lines(
    tokens: Tokens, header: _Header, blame: _Blame
) -> tuple[Int64s, Int64s, Floats, Int64s | None]:
    """Return the arcs' tails, heads and weights, and the vertex weights."""
    values, starts = tokens.values, tokens.starts
    leading, step = header.sizes + header.constraints, 1 + header.edge_weights
    degrees, spare = np.divmod(np.diff(starts) - leading, step)
    if len(bad := np.flatnonzero((degrees < 0) | (spare != 0))):
        raise blame(int(bad[0]), "a weight is missing; correct the line, or the header's fmt")
    vertex_weights = None
    if leading:
        places = starts[:-1, None] + np.arange(leading)
        own = values[places][:, int(header.sizes) :]
        wrong = (own < 0) | (own != np.floor(own)) | (np.cumsum(own, axis=0) >= 2**53)
        if len(bad := np.flatnonzero(wrong.any(axis=1))):
            raise blame(int(bad[0]), "vertex weights must be whole, at least 0 and sum below 2^53")
        vertex_weights = own.astype(np.int64) if header.constraints else None
        values = np.delete(values, places.ravel())
    heads = values[::step]
    if len(
        bad := np.flatnonzero((heads < 1) | (heads > header.vertices) | (heads != np.floor(heads)))
    ):
        raise blame(
            int(np.searchsorted(prefix_sums(degrees), bad[0], "right")) - 1,
            f"the neighbour {tidy(heads[bad[0]])} is not a vertex from 1 to {header.vertices}; "
            "correct the line or the header",
        )
    tails = np.repeat(np.arange(header.vertices), degrees)
    weights = values[1::2] if header.edge_weights else NO_WEIGHTS
    return tails, heads.astype(np.int64) - 1, weights, vertex_weights


def _check_reverses(tails: Int64s, heads: Int64s, weights: Floats, blame: _Blame) -> None:
    up, down = tails < heads, tails > heads
    keys = (tails[up] << 32 | heads[up], heads[down] << 32 | tails[down])
    forward, backward = np.sort(keys[0]), np.sort(keys[1])
    if not np.array_equal(forward, backward):
        shared = min(len(forward), len(backward))
        at = int(np.argmax(np.append(forward[:shared] != backward[:shared], True)))
        is_forward = at == len(backward) or (at < len(forward) and forward[at] < backward[at])
        low, high = divmod(int(forward[at] if is_forward else backward[at]), 1 << 32)
        tail, head = (low, high) if is_forward else (high, low)
        raise blame(
            tail,
            f"the edge from {tail + 1} to {head + 1} has no reverse; METIS lists each edge at both "
            f"ends, so add {tail + 1} to the line of vertex {head + 1}",
        )
    if len(weights):
        there, back = weights[up], weights[down]
        there, back = there[np.lexsort((there, keys[0]))], back[np.lexsort((back, keys[1]))]
        if len(bad := np.flatnonzero(there != back)):
            tail, head = divmod(int(forward[bad[0]]), 1 << 32)
            raise blame(
                tail,
                f"the edge from {tail + 1} to {head + 1} weighs {tidy(there[bad[0]])}, but its "
                f"reverse weighs {tidy(back[bad[0]])}; make them equal",
            )
