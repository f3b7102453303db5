"""A parallel parser for text that is all numbers, any count to a line: METIS and dense matrices."""

from typing import NamedTuple

import numpy as np

from fastgraph.arrays import ConstBytes, Floats, Int64Rows, Int64s, prefix_sums
from fastgraph.io.files.text import MAX_ROW_BYTES, Text, excerpt
from fastgraph.io.parse.scan import (
    SPACE,
    TAB,
    byte_at,
    ends_line,
    next_line,
    pack_span,
    read_decimal,
    settle_decimals,
    skip_padding,
)
from fastgraph.jit.intrinsics import atomic_min
from fastgraph.jit.kernel import helper, parallel_kernel
from fastgraph.system.machine import require_memory

_HASH, _PERCENT = b"#%"


class Tokens(NamedTuple):
    """Line i, comments aside, is at `line_offsets[i]` and has values[starts[i]:starts[i + 1]]."""

    values: Floats
    starts: Int64s
    line_offsets: Int64s


def read_tokens(text: Text, start: int, threads: int) -> Tokens:
    data, bounds = text.array, text.pieces(start)
    pieces = len(bounds) - 1
    places, fault = np.zeros((2, pieces + 1), np.int64), np.array([len(data)])
    spans = np.empty(0, np.int64)
    _scan(threads, pieces, data, bounds, places, Tokens(np.empty(0), spans, spans), spans, fault)
    if fault[0] < len(data):
        word = excerpt(text.line_at(int(fault[0]))[0].replace(b"\t", b" ").split(b" ")[0])
        raise text.error(int(fault[0]), f"{word} is not a number; correct it, or check --format")
    places = np.stack([prefix_sums(counts[:-1]) for counts in places])
    lines, count = places[:, -1].tolist()
    require_memory(20 * count + 32 * lines, f"reading {text.name}")
    tokens = Tokens(np.empty(count), np.full(lines + 1, count), np.empty(lines, np.int64))
    spans = np.empty(count, np.int64)
    _scan(threads, pieces, data, bounds, places, tokens, spans, fault)
    settle_decimals(data, tokens.values, spans)
    return tokens


@parallel_kernel
def _scan(
    _: int,
    piece: int,
    text: ConstBytes,
    bounds: Int64s,
    places: Int64Rows,
    tokens: Tokens,
    spans: Int64s,
    fault: Int64s,
) -> None:
    """Advance the piece's line and value counts, storing what is read if there is room for it."""
    storing = len(tokens.starts) > 0
    at, line, count = bounds[piece], places[0, piece], places[1, piece]
    while at < bounds[piece + 1]:
        at = skip_padding(text, at, SPACE)
        if not _starts_comment(byte_at(text, at)):
            if storing:
                tokens.starts[line], tokens.line_offsets[line] = count, at
            line += 1
            while not (ends_line(byte_at(text, at)) or _starts_comment(byte_at(text, at))):
                value, end = read_decimal(text, at)
                after = byte_at(text, max(end, 0))
                separated = (after == SPACE) | (after == TAB) | ends_line(after)
                separated |= _starts_comment(after)
                if end < 0 or not separated or end - at >= MAX_ROW_BYTES:
                    atomic_min(fault, 0, at)
                    return
                if storing:
                    tokens.values[count] = value
                    if value != value:
                        spans[count] = pack_span(at, end)
                at, count = skip_padding(text, end, SPACE), count + 1
        at = next_line(text, at)
    places[0, piece], places[1, piece] = line, count


@helper
def _starts_comment(byte: int) -> bool:
    return (byte == _PERCENT) | (byte == _HASH)
