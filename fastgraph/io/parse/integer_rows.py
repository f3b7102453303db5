"""The fast path: a parallel parser for edge lists whose ids are plainly spelled integers.

It never reports an error. At anything unusual it gives up, and the general reader takes the whole
chunk, so that the last line of a huge file is treated as the tenth would be.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastgraph.arrays import NO_WEIGHTS, Bools, ConstBytes, Floats, Int64s, UInt32s
from fastgraph.io.files.text import MAX_ROW_BYTES, Text
from fastgraph.io.parse.rows import Layout, refuse_error_cells
from fastgraph.io.parse.scan import (
    CR,
    LF,
    QUOTE,
    SPACE,
    TAB,
    ZERO,
    LineRuns,
    byte_at,
    byte_set,
    ends_line,
    next_line,
    pack_span,
    read_decimal,
    read_integer,
    read_short_integer,
    settle_decimals,
    skip_padding,
)
from fastgraph.jit.kernel import helper, parallel_kernel
from fastgraph.parallel.slices import close_gaps
from fastgraph.system.machine import require_memory
from fastgraph.system.pages import returnable

_IRREGULAR, _NEEDS_64_BITS = -1, -2


class _Format(NamedTuple):
    delimiter: int
    source: int
    target: int
    weight: int  # -1 for none
    width: int
    comments: Bools


class _Output(NamedTuple):
    # Ids take one word each while they fit, which halves the memory; otherwise two, low first.
    words: UInt32s
    words_per_id: int
    weights: Floats
    spans: Int64s
    counts: Int64s  # the rows of each piece
    comments: Int64s  # and its comments
    abandoned: Int64s  # one entry: zero, or the reason


def read_integer_rows(
    text: Text, layout: Layout, pieces: LineRuns, threads: int
) -> tuple[NDArray[np.integer], Floats, int] | None:
    """Return (m, 2) ends, the weights and the number of comments; or None for an unusual text."""
    weighted = len(layout.columns) > 2
    source, target, weight = (*layout.columns, -1)[:3]
    form = _Format(
        ord(layout.delimiter), source, target, weight, layout.width, byte_set(layout.comments)
    )
    data, (bounds, starts) = text.array, pieces
    lines = int(starts[-1])
    for kind in (np.uint32, np.int64):
        require_memory(lines * (2 * kind().itemsize + 8 * weighted), f"reading {text.name}")
        ends = returnable((lines, 2), kind)
        output = _Output(
            ends.view(np.uint32).ravel(),
            ends.itemsize // 4,
            returnable((lines,), np.float64) if weighted else NO_WEIGHTS,
            np.empty(lines * weighted, np.int64),
            np.zeros(len(bounds) - 1, np.int64),
            np.zeros(len(bounds) - 1, np.int64),
            np.zeros(1, np.int64),
        )
        _parse(threads, len(bounds) - 1, data, bounds, starts, form, output)
        if output.abandoned[0] != _NEEDS_64_BITS:
            break
    if output.abandoned[0]:
        return None
    # Comments and blank lines leave unused rows at the end of their piece.
    ends = close_gaps(ends, starts, output.counts)
    if comments := int(output.comments.sum()) if len(ends) < lines else 0:
        refuse_error_cells(text, layout.start, len(data))
    if not weighted:
        return ends, NO_WEIGHTS, comments
    weights = close_gaps(output.weights, starts, output.counts)
    if np.isnan(weights).any():
        settle_decimals(data, weights, close_gaps(output.spans, starts, output.counts))
    return ends, weights, comments


@parallel_kernel
def _parse(
    _: int,
    piece: int,
    text: ConstBytes,
    bounds: Int64s,
    starts: Int64s,
    form: _Format,
    output: _Output,
) -> None:
    if output.abandoned[0]:
        return
    at, stop, row = bounds[piece], bounds[piece + 1], starts[piece]
    just_pairs = form.source == 0 and form.target == 1 and form.weight < 0
    while at < stop:
        if just_pairs and output.words_per_id == 1:
            at, row = _parse_short_pairs(text, at, stop, form.delimiter, output.words, row)
            if at >= stop:
                break
        first = skip_padding(text, at, form.delimiter)
        if ends_line(byte_at(text, first)) or form.comments[text[first]]:
            output.comments[piece] += form.comments[byte_at(text, first)]
            at = next_line(text, first)
            continue
        end = _parse_row(text, first, form, output, row)
        if end < 0 or end - at >= MAX_ROW_BYTES:
            output.abandoned[0] = end if end < 0 else _IRREGULAR
            return
        at, row = next_line(text, end), row + 1
    output.counts[piece] = row - starts[piece]


@helper
def _parse_short_pairs(
    text: ConstBytes, at: int, stop: int, delimiter: int, words: UInt32s, row: int
) -> tuple[int, int]:
    """Take rows of the commonest kind, two ids of up to 8 digits, for as long as they last."""
    other_delimiter = TAB if delimiter == SPACE else delimiter
    stop = min(stop, len(text) - 20)
    while at < stop:
        source, digits = read_short_integer(text, at)
        plain = (digits == 1) | ((digits > 1) & (text[np.uint64(at)] != ZERO))
        between = text[np.uint64(at + digits)]
        second = at + digits + 1
        target, digits = read_short_integer(text, second)
        plain &= (digits == 1) | ((digits > 1) & (text[np.uint64(second)] != ZERO))
        end = second + digits
        if text[np.uint64(end)] == CR:
            end += 1
        plain &= (between == delimiter) | (between == other_delimiter)
        if not plain & (text[np.uint64(end)] == LF):
            break
        words[np.uint64(2 * row)], words[np.uint64(2 * row + 1)] = source, target
        at, row = end + 1, row + 1
    return at, row


@helper
def _parse_row(text: ConstBytes, at: int, form: _Format, output: _Output, row: int) -> int:
    """Store one row, and return where its line ends, or why it cannot be done."""
    column = 0
    while True:
        start = at
        if column == form.source or column == form.target:
            value, at = read_integer(text, at)
            word = (2 * row + (column == form.target)) * output.words_per_id
            output.words[word] = value
            if output.words_per_id == 2:
                output.words[word + 1] = value >> 32
            elif value >> 32:
                return _NEEDS_64_BITS
        elif column == form.weight:
            weight, at = read_decimal(text, at)
            output.weights[row] = weight
            if weight != weight:
                output.spans[row] = pack_span(start, at)
        else:
            at = _skip_field(text, at, form.delimiter)
            if column >= form.width and at != start:
                return _IRREGULAR
        if at < 0:
            return _IRREGULAR
        end = skip_padding(text, at, form.delimiter)
        if ends_line(byte_at(text, end)):
            return end if column >= max(form.source, form.target, form.weight) else _IRREGULAR
        if end == at if form.delimiter == SPACE else text[end] != form.delimiter:
            return _IRREGULAR
        at = end if form.delimiter == SPACE else skip_padding(text, end + 1, form.delimiter)
        column += 1


@helper
def _skip_field(text: ConstBytes, at: int, delimiter: int) -> int:
    """Return the end of a field that is not wanted, or -1 if it might hide a line end."""
    while True:
        byte = byte_at(text, at)
        if byte == delimiter or ends_line(byte) or (byte == TAB and delimiter == SPACE):
            return at
        if byte == QUOTE or byte == 0:
            return -1
        at += 1
