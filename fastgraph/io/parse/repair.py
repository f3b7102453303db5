"""Making an untidy table regular enough for Arrow's CSV reader, and finding what is wrong with one.

Arrow knows nothing of comments, runs of spaces, padding or ragged rows, and does not say on which
line it failed. This pass keeps the wanted fields, quotes each, and records where each row began.
"""

from typing import NamedTuple

import numpy as np

from fastgraph.arrays import Bools, Bytes, ConstBytes, Int64s
from fastgraph.io.files.text import MAX_ROW_BYTES, Text, excerpt
from fastgraph.io.options import delimiter_name
from fastgraph.io.parse.rows import Layout, row_too_long
from fastgraph.io.parse.scan import (
    CR,
    LF,
    QUOTE,
    SPACE,
    TAB,
    byte_at,
    byte_set,
    ends_line,
    line_starts_by_piece,
    next_line,
    skip_padding,
)
from fastgraph.jit.kernel import helper, kernel, parallel_kernel
from fastgraph.primitives.adjacency import span
from fastgraph.system.machine import require_memory

_COMMA, _HASH, _PERCENT = b",#%"
_FINE, _TOO_FEW, _TOO_MANY, _BAD_QUOTE, _TOO_LONG, _BINARY = range(6)


class Regular(NamedTuple):
    # Comma-separated, with the wanted columns in the order that the file has them.
    csv: Bytes
    row_offsets: Int64s
    comments: int


class OpenQuote(Exception):
    """The row at an offset has a quoted field that the next chunk may close."""


class _Dialect(NamedTuple):
    delimiter: int
    wanted: Bools
    width: int
    comments: Bools
    rest_of_line: int  # the column that takes the rest of the line, or -1
    may_be_short: bool


def is_regular(text: Text, layout: Layout, threads: int) -> bool:
    """Whether the body has no quotes, comments or padding, so that Arrow can read it as it is."""
    bounds = text.pieces(layout.start)
    found = np.zeros(1, np.bool_)
    _find_irregular(threads, len(bounds) - 1, text.array, bounds, ord(layout.delimiter), found)
    return not found[0]


@parallel_kernel
def _find_irregular(
    _: int, piece: int, text: ConstBytes, bounds: Int64s, delimiter: int, found: Bools
) -> None:
    start, stop, mark = bounds[piece], bounds[piece + 1], np.uint8(delimiter)
    if start < stop and not found[0]:
        feed = np.uint8(LF)
        odd = _is_odd_pair(feed, text[start], mark) | _is_odd_pair(text[stop - 1], feed, mark)
        for at in span(start, stop - 1):
            odd |= _is_odd_pair(text[at], text[at + np.uint64(1)], mark)
        if odd:
            found[0] = True


@helper
def _is_odd_pair(first: np.uint8, second: np.uint8, mark: np.uint8) -> bool:
    starts_line = (first == LF) | (first == CR)
    starts_field = starts_line | (first == mark)
    ends_field = (second == LF) | (second == CR) | (second == mark)
    return (
        (second == QUOTE)
        | (second == 0)
        | ((second == TAB) & (mark != TAB))
        | (starts_line & ((second == _HASH) | (second == _PERCENT)))
        | (starts_field & (second == SPACE))
        | ((first == SPACE) & ends_field)
        | ((first == 0xC2) & (second == 0xA0))
        | ((first == 0xEF) & (second == 0xBB))
    )


def make_regular(text: Text, layout: Layout, threads: int) -> Regular:
    """Rewrite the body, or raise an InputError for its first malformed row."""
    data = text.array
    lines = int(line_starts_by_piece(threads, data, text.pieces(layout.start))[-1])
    size = len(data) + 3 * len(layout.columns) * lines + 4 * MAX_ROW_BYTES
    require_memory(2 * size + 8 * lines, f"reading {text.name}")
    wanted = np.zeros(max(layout.columns) + 1, np.bool_)
    wanted[list(layout.columns)] = True
    rest_of_line = 2 if layout.attributes else -1
    rules = _Dialect(
        ord(layout.delimiter),
        wanted,
        layout.width,
        byte_set(layout.comments),
        rest_of_line,
        layout.may_be_short,
    )
    # Doubled quotes can double the size, but pages that stay unused cost nothing.
    csv, offsets = np.empty(size + len(data), np.uint8), np.empty(lines + 1, np.int64)
    fault, rows, written, comments, fields = _rewrite(data, layout.start, rules, csv, offsets)
    if fault == _BAD_QUOTE and text.continues and len(data) - offsets[rows] <= MAX_ROW_BYTES:
        raise OpenQuote(int(offsets[rows]))
    if fault != _FINE:
        raise _describe(text, layout, fault, int(offsets[rows]), fields)
    return Regular(csv[:written], offsets[:rows], comments)


def _describe(text: Text, layout: Layout, fault: int, offset: int, fields: int) -> Exception:
    if fault == _TOO_LONG:
        return row_too_long(text, offset)
    line = excerpt(text.line_at(offset)[0])
    count = f"{fields} {delimiter_name(layout.delimiter)}-separated field{'s' * (fields != 1)}"
    messages = {
        _TOO_FEW: f"{line} has {count}, and {max(layout.columns) + 1} are needed; "
        "complete or delete the row",
        _TOO_MANY: f"{line} has {count}, where the first row has {layout.width}; "
        "quote ids that hold the delimiter; or, if the further fields are to be passed over, use "
        f"--columns {','.join(str(at + 1) for at in layout.columns)}",
        _BAD_QUOTE: f"{line} has a quote that is not closed at the end of its field; "
        'close it, and write a quote inside a quoted id as ""',
        _BINARY: "there is a zero byte, so this is not text or it is damaged; "
        "check the file, --format and --encoding",
    }
    return text.error(offset, messages[fault])


@kernel
def _rewrite(
    text: ConstBytes, at: int, rules: _Dialect, csv: Bytes, offsets: Int64s
) -> tuple[int, int, int, int, int]:
    """Return the fault, the rows and bytes written, the comments, and a faulty row's fields."""
    rows = written = comments = 0
    while at < len(text):
        offsets[rows] = at
        first = _skip_blanks(text, at, rules.delimiter)
        if rules.comments[byte_at(text, first)]:
            at, comments = next_line(text, first), comments + 1
            continue
        fault, at, end, fields, filled = _rewrite_row(text, first, rules, csv, written)
        if fault == _FINE and filled > 0:
            if at - offsets[rows] > MAX_ROW_BYTES:
                fault = _TOO_LONG
            elif fields < len(rules.wanted) or filled > rules.width:
                fault = _TOO_FEW if filled <= rules.width else _TOO_MANY
        if fault != _FINE:
            return fault, rows, written, comments, fields
        if filled > 0:
            csv[end - 1] = LF
            rows, written = rows + 1, end
        at = next_line(text, at)
    return _FINE, rows, written, comments, 0


@helper
def _rewrite_row(
    text: ConstBytes, at: int, rules: _Dialect, csv: Bytes, written: int
) -> tuple[int, int, int, int, int]:
    """Return the fault, the ends in text and csv, the fields, and those up to the last filled."""
    fields = filled = 0
    while True:
        quoted = byte_at(text, at) == QUOTE
        if quoted:
            start, stop = at + 1, _closing_quote(text, at + 1)
            if stop == len(text):
                return _BAD_QUOTE, at, written, fields, filled
            at = stop + 1
        else:
            start = at
            at = _field_end(text, at, LF if fields == rules.rest_of_line else rules.delimiter)
            stop = _trim_end(text, start, at)
        if fields < len(rules.wanted) and rules.wanted[fields]:
            written = _copy_quoted(text, start, stop, quoted, csv, written)
        fields += 1
        filled = fields if stop > start else filled
        end = _skip_blanks(text, at, rules.delimiter)
        byte = byte_at(text, end)
        if ends_line(byte):
            while rules.may_be_short and fields < len(rules.wanted):
                if rules.wanted[fields]:
                    written = _copy_quoted(text, end, end, True, csv, written)
                fields += 1
            return _FINE, end, written, fields, filled
        if byte == 0 or (end == at if rules.delimiter == SPACE else byte != rules.delimiter):
            return _BINARY if byte == 0 else _BAD_QUOTE, at, written, fields, filled
        at = end if rules.delimiter == SPACE else _skip_blanks(text, end + 1, rules.delimiter)


@helper
def _skip_blanks(text: ConstBytes, at: int, delimiter: int) -> int:
    """Skip padding, and the invisible kinds: no-break spaces and stray byte-order marks."""
    while True:
        at = skip_padding(text, at, delimiter)
        length = _invisible_length(text, at)
        if length == 0:
            return at
        at += length


@helper
def _invisible_length(text: ConstBytes, at: int) -> int:
    if byte_at(text, at) < 0xC2:
        return 0
    pair = np.int64(byte_at(text, at)) << 8 | byte_at(text, at + 1)
    return 2 if pair == 0xC2A0 else 3 if pair == 0xEFBB and byte_at(text, at + 2) == 0xBF else 0


@helper
def _trim_end(text: ConstBytes, start: int, stop: int) -> int:
    while stop > start:
        if text[stop - 1] == SPACE or text[stop - 1] == TAB:
            stop -= 1
        elif stop - start >= 2 and text[stop - 2] == 0xC2 and text[stop - 1] == 0xA0:
            stop -= 2
        else:
            break
    return stop


@helper
def _closing_quote(text: ConstBytes, at: int) -> int:
    while at < len(text) and (text[at] != QUOTE or byte_at(text, at + 1) == QUOTE):
        at += 2 if text[at] == QUOTE else 1
    return at


@helper
def _field_end(text: ConstBytes, at: int, delimiter: int) -> int:
    while True:
        byte = byte_at(text, at)
        if (
            byte == delimiter
            or byte == 0
            or ends_line(byte)
            or (byte == TAB and delimiter == SPACE)
        ):
            return at
        at += 1


@helper
def _copy_quoted(
    text: ConstBytes, start: int, stop: int, escaped: bool, csv: Bytes, written: int
) -> int:
    csv[written] = QUOTE
    written += 1
    for at in span(start, stop):
        csv[np.uint64(written)] = text[at]
        written += 1
        if text[at] == QUOTE and not escaped:
            csv[written] = QUOTE
            written += 1
    csv[written], csv[written + 1] = QUOTE, _COMMA
    return written + 2
