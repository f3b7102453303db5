"""METIS: a header `n m [fmt [ncon]]`, then a line a vertex.

A line is `[size] [ncon weights] neighbour [weight] ...`. The three digits of `fmt` say whether
there are vertex sizes, vertex weights and edge weights. Every edge is listed at both of its ends.
"""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fastgraph.arrays import NO_WEIGHTS, Floats, Int64s, UInt32Rows, UInt64s, prefix_sums
from fastgraph.errors import InputError
from fastgraph.formatting import tidy
from fastgraph.graph import Origin
from fastgraph.ids import VertexIds
from fastgraph.io.build.assemble import Parsed
from fastgraph.io.build.numbering import EdgeList, require_vertices
from fastgraph.io.files.text import Text
from fastgraph.io.formats.counted_headers import count_mismatch, first_content_line, header_counts
from fastgraph.io.options import ReadOptions
from fastgraph.io.parse.tokens import Tokens, read_tokens
from fastgraph.jit.intrinsics import float_bits
from fastgraph.jit.kernel import parallel_kernel
from fastgraph.parallel.threads import arc_ranges
from fastgraph.primitives.hashing import draw, mix64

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

    @property
    def leading(self) -> int:
        """The numbers on a line before its first neighbour."""
        return self.sizes + self.constraints

    @property
    def step(self) -> int:
        return 1 + self.edge_weights


def read_metis(text: Text, origin: Origin, options: ReadOptions) -> Parsed:
    header = _read_header(text)
    tokens = _vertex_lines(text, header, read_tokens(text, header.end, options.threads))
    require_vertices(header.vertices, text.where(header.offset))

    line_offsets = tokens.line_offsets

    def place(vertex: int) -> str:
        return text.where(int(line_offsets[vertex]))

    def blame(vertex: int, message: str) -> InputError:
        return InputError(f"{place(vertex)}: {message}")

    vertex_weights = _vertex_weights(tokens, header, blame)
    arcs = _upward_arcs(tokens, header, options.threads)
    if arcs is None and (arcs := _counted_from_zero(tokens, header, options.threads)):
        origin.notes.append(
            "the neighbours count from 0, so each was raised by 1, as METIS has them"
        )
    if arcs is None:
        raise _first_bad_arc(tokens, header, blame)
    ends, weights = arcs
    loops = int(np.count_nonzero(ends[:, 0] == ends[:, 1]))
    # Writers disagree on whether a self-loop counts as an edge, half of one, or none.
    # Some count both directions, which cannot hide a loss: every line and reverse is there.
    counts = [len(ends) - count for count in (0, (loops + 1) // 2, loops)]
    if header.edges not in (*counts, 2 * len(ends) - loops):
        raise count_mismatch(text, header.offset, header.edges, len(ends) - loops, "edges")
    if header.sizes:
        origin.notes.append("ignored the vertex sizes, which only communication volume uses")
    edges = EdgeList.of_vertices(VertexIds.counting(1, header.vertices), ends, weights)
    return Parsed(edges, lambda row: place(int(ends[row, 0])), vertex_weights)


def _read_header(text: Text) -> _Header:
    offset, line, end = first_content_line(text, b"%#")
    words = re.split(rb"[%#]", line)[0].split()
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


def _vertex_weights(tokens: Tokens, header: _Header, blame: _Blame) -> Int64s | None:
    """Also check that each line has a count of numbers that the header's fmt allows."""
    degrees, spare = np.divmod(np.diff(tokens.starts) - header.leading, header.step)
    if len(bad := np.flatnonzero((degrees < 0) | (spare != 0))):
        raise blame(int(bad[0]), "a weight is missing; correct the line, or the header's fmt")
    if not header.constraints:
        return None
    own = tokens.values[tokens.starts[:-1, None] + np.arange(int(header.sizes), header.leading)]
    wrong = (own < 0) | (own != np.floor(own)) | (np.cumsum(own, axis=0) >= 2**53)
    if len(bad := np.flatnonzero(wrong.any(axis=1))):
        raise blame(int(bad[0]), "vertex weights must be whole, at least 0 and sum below 2^53")
    return own.astype(np.int64)


def _counted_from_zero(
    tokens: Tokens, header: _Header, threads: int
) -> tuple[UInt32Rows, Floats] | None:
    if header.leading or not np.any(tokens.values[:: header.step] == 0):
        return None
    raised = tokens.values.copy()
    raised[:: header.step] += 1
    return _upward_arcs(tokens._replace(values=raised), header, threads)


def _upward_arcs(tokens: Tokens, header: _Header, threads: int) -> tuple[UInt32Rows, Floats] | None:
    """Return each edge once, or None if a neighbour is no vertex or an arc lacks its reverse."""
    bounds = arc_ranges(tokens.starts)
    pieces, shared = len(bounds) - 1, (tokens, header.leading, header.step, bounds)
    counts, balances = np.zeros(pieces, np.int64), np.zeros(pieces, np.uint64)
    _take_arcs(threads, pieces, *shared, counts, balances, np.empty((0, 2), np.uint32), NO_WEIGHTS)
    if counts.min(initial=0) < 0 or balances.sum() != 0:
        return None
    places = prefix_sums(counts)
    ends = np.empty((places[-1], 2), np.uint32)
    weights = np.empty(len(ends)) if header.edge_weights else NO_WEIGHTS
    _take_arcs(threads, pieces, *shared, places, balances, ends, weights)
    return ends, weights


@parallel_kernel
def _take_arcs(
    _: int,
    piece: int,
    tokens: Tokens,
    leading: int,
    step: int,
    bounds: Int64s,
    places: Int64s,
    balances: UInt64s,
    ends: UInt32Rows,
    weights: Floats,
) -> None:
    """Count the piece's upward arcs, storing them if there is room. A fault leaves -1.

    An arc adds a hash of its edge to the balance, and its reverse takes that away again.
    """
    at, balance = places[piece], np.uint64(0)
    for tail in range(bounds[piece], bounds[piece + 1]):
        for index in range(tokens.starts[tail] + leading, tokens.starts[tail + 1], step):
            number = tokens.values[index]
            if not 1 <= number < len(tokens.starts) or number != int(number):
                places[piece] = -1
                return
            head, weight = int(number) - 1, tokens.values[index + 1] + 0.0 if step == 2 else 0.0
            mark = draw(mix64(float_bits(weight)), min(tail, head) << 32 | max(tail, head))
            balance += mark * np.uint64((tail < head) - (tail > head))
            if tail <= head and len(ends):
                ends[at, 0], ends[at, 1] = tail, head
                if step == 2:
                    weights[at] = weight
            at += tail <= head
    places[piece], balances[piece] = at, balance


def _first_bad_arc(tokens: Tokens, header: _Header, blame: _Blame) -> InputError:
    """Find, at leisure, the fault that `_upward_arcs` noticed."""
    values = np.delete(
        tokens.values, (tokens.starts[:-1, None] + np.arange(header.leading)).ravel()
    )
    tails = np.repeat(
        np.arange(header.vertices), (np.diff(tokens.starts) - header.leading) // header.step
    )
    numbers = values[:: header.step]
    if len(
        bad := np.flatnonzero(
            (numbers < 1) | (numbers > header.vertices) | (numbers != np.floor(numbers))
        )
    ):
        return blame(
            int(tails[bad[0]]),
            f"the neighbour {tidy(numbers[bad[0]])} is not a vertex from 1 to {header.vertices}; "
            "correct the line or the header",
        )
    heads = numbers.astype(np.int64) - 1
    up, down = tails < heads, tails > heads
    keys = (tails[up] << 32 | heads[up], heads[down] << 32 | tails[down])
    forward, backward = np.sort(keys[0]), np.sort(keys[1])
    if not np.array_equal(forward, backward):
        shared = min(len(forward), len(backward))
        at = int(np.argmax(np.append(forward[:shared] != backward[:shared], True)))
        is_forward = at == len(backward) or (at < len(forward) and forward[at] < backward[at])
        low, high = divmod(int(forward[at] if is_forward else backward[at]), 1 << 32)
        tail, head = (low, high) if is_forward else (high, low)
        return blame(
            tail,
            f"the edge from {tail + 1} to {head + 1} has no reverse; METIS lists each edge at both "
            f"ends, so add {tail + 1} to the line of vertex {head + 1}",
        )
    there, back = values[1::2][up], values[1::2][down]
    there, back = there[np.lexsort((there, keys[0]))], back[np.lexsort((back, keys[1]))]
    at = int(np.argmax(there != back))
    tail, head = divmod(int(forward[at]), 1 << 32)
    return blame(
        tail,
        f"the edge from {tail + 1} to {head + 1} weighs {tidy(there[at])}, but its "
        f"reverse weighs {tidy(back[at])}; make them equal",
    )
