"""From a graph's text to its `Sample`: which lines are comments, counts, a header or rows."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import islice

from fastgraph.errors import InputError
from fastgraph.io.detect import headers
from fastgraph.io.detect.evidence import MOST_COLUMNS, Sample, Values, cells_in
from fastgraph.io.detect.names import is_row_number
from fastgraph.io.files.text import HEAD_BYTES, Text
from fastgraph.io.options import BLANKS, ReadOptions
from fastgraph.io.parse.layout import Table, find_table, with_header
from fastgraph.io.parse.rows import COMMENTS, SAMPLE_ROWS, Row, are_a_triangle, rows_from_all_over

# Rows are counted in a text of up to this size.
_COUNTED_BYTES = 8 << 20
_INTEGER_ROW = rb"[ \t]*+(?:-?\d++(?:\.\d++e\+\d\d|\.0++)?+(?:[ \t]*+[,;][ \t]*+|[ \t]++)?+)"
_TWO_ROWS = re.compile(rb"(?:%s{5,}+[\r\n]*+){2}\s*+" % _INTEGER_ROW)


def table_and_sample(
    text: Text, options: ReadOptions, later_tops: Sequence[bytes] = ()
) -> tuple[Table, Sample]:
    """A text that is no table may still be lists, so its fault is kept for when nothing fits."""
    comments = comment_marks(text, options)
    try:
        table = _find_graph_table(text, options, comments, later_tops)
    except InputError as fault:
        table = Table(BLANKS, [], comments=comments)
        sample = sample_of(text, table)
        lines = (line[:HEAD_BYTES].strip() for _, line, _ in islice(text.lines(), SAMPLE_ROWS))
        sample.lines = [_spelled(line) for line in lines if line and line[:1] not in comments]
        sample.fault = fault
    else:
        if not table.rows and not table.header:
            raise InputError(f"{text.name} is empty: it has no edges and no header")
        sample = sample_of(text, table)
        if options.header is None and not table.header:
            if counts := _lone_counts(table, sample):
                table.rows, table.skipped["counts"] = table.rows[counts:], counts
                sample = sample_of(text, table)
            if sample.width > 1 and headers.tops_a_matrix(table, sample.count(), options):
                sample = sample_of(text, table := with_header(text, table, None))
    sample.is_two_rows = options.header is None and _is_two_rows(text)
    return table, sample


def comment_marks(text: Text, options: ReadOptions) -> bytes:
    """A mark starts no comment if ids start with it: other fields do, or every row does."""
    if options.comments != "auto":
        return COMMENTS * (options.comments == "marked")
    head, marks = bytes(text.data[text.start : text.start + 16 * HEAD_BYTES]), COMMENTS
    for mark in (b"#", b"%"):
        word = rb"%s[^\s,;|#%%]" % mark
        if mark not in head or not (rows := re.findall(rb"(?m)^%s.*[,;|\t ].*" % word, head)):
            continue
        is_second = re.search(rb'(?m)^(?![#%%]\s)(?:[^,;|\t\n]+[,;|\t] *|\S+ +)"?%s' % word, head)
        is_every_row = len(rows) + 2 >= len(lines := head.strip().splitlines()) > 1
        is_every_row &= all(line[:1] == mark for line in lines[1:]) and not lines[0][:1].isdigit()
        are_numbers = all(re.match(rb".-?\d+[,;|\t ]+-?\d+\b", row) for row in rows)
        if is_second or (is_every_row and not are_numbers):
            marks = marks.replace(mark, b"")
    return marks


def _find_graph_table(
    text: Text, options: ReadOptions, comments: bytes, later_tops: Sequence[bytes]
) -> Table:
    def find(header: bool | None) -> Table:
        told = replace(options, header=header)
        return find_table(text, told, partial(headers.has_usual_names, options=told), comments)

    table = find(options.header)
    # --header means a comment that names the columns, if the row below that is plainly an edge.
    plain = find(False) if options.header else table
    if plain.header or not plain.rows or options.header is False:
        return table
    if options.header is None and headers.stands_out(text, table, later_tops):
        return with_header(text, table, guessed="unlike the rows")
    if (names := headers.commented_header(text, plain, options)) and (
        options.header is None or headers.is_plainly_data(plain)
    ):
        return replace(plain, commented=names)
    return table


def _lone_counts(table: Table, sample: Sample) -> int:
    """Return how many short first lines give the size of an even table below them."""
    lone = next((at for at, row in enumerate(table.rows[:3]) if row.filled > 1), 0)
    lone = lone or int(len(table.rows) > 2 and table.rows[0].filled == 2 < table.rows[1].filled - 1)
    words = [word for row in table.rows[:lone] for word in row.fields if word]
    widths = {row.width for row in table.rows[lone:]}
    if not words or len(widths) > 1 or not all(word.isascii() and word.isdigit() for word in words):
        return 0
    rows, first = (sample.count() or 0) - lone, int(words[0][:18])
    if table.rows[0].filled == 2:
        return int(words == [str(rows), str(min(widths))])
    ids = {cell for row in table.rows[lone:] for cell in row.fields[:2]}
    is_vertices = len(ids) <= first <= 2 * len(ids) and bool(ids & {str(first - 1), str(first)})
    return lone if rows > 1 and (str(rows) in words or is_vertices) else 0


def sample_of(text: Text, table: Table) -> Sample:
    rows, names = table.rows, table.names
    top = table.header or next(iter(rows), None)
    width = len(names or (rows[0].fields if rows else ()))
    # Trailing separators do not make a column: a value that turns up there later is an error.
    while top and width > 2 and not any(row.field(width - 1) for row in [top, *rows]):
        width -= 1
    if rows and rows[0].field(2).startswith("{") and not table.header:
        width = 3
    elif not names and are_a_triangle(rows):
        width = max(len(rows[-1].fields), len(rows[0].fields) + (_count(text, rows) or 0) - 1)

    @cache
    def sampled() -> list[Row]:
        is_spread = 2 < width <= MOST_COLUMNS
        return (
            rows_from_all_over(text, rows, table.delimiter, table.comments) if is_spread else rows
        )

    def starts_a_line(word: str) -> bool:
        line = re.compile(rb"\n%s[\s,;|:]" % re.escape(word.encode()))
        return len(rows) == SAMPLE_ROWS and bool(line.search(text.data, 0, 64 * HEAD_BYTES))

    def where(row: int) -> str:
        line = top if row < 0 else rows[row]
        return text.where(line.offset) if line else text.name

    blanks = [at for at in (0, width - 1) if table.header and is_row_number(table.header.field(at))]
    has_index = len(blanks) > 0 and table.header is not None and table.header.field(1) != ""
    return Sample(
        where,
        names,
        width,
        cache(lambda at: Values(lambda: cells_in(sampled(), at), is_head=text.continues)),
        cache(lambda: _count(text, rows)),
        index=blanks[0] if has_index and (not blanks[0] or width > 3) else None,
        rows=rows,
        lines=[
            _spelled(text.data[row.offset : min(row.end, row.offset + HEAD_BYTES)]) for row in rows
        ],
        opening=_spelled(text.data[text.start : text.start + HEAD_BYTES]),
        starts_a_line=starts_a_line,
        delimiter=table.delimiter,
        is_commented=table.commented is not None,
    )


def _count(text: Text, rows: list[Row]) -> int | None:
    if text.continues or len(text.data) > _COUNTED_BYTES:
        return None
    rest = bytes(text.data[rows[-1].end :]).strip() if rows else b""
    return len(rows) + (max(rest.count(b"\n"), rest.count(b"\r")) + 1 if rest else 0)


def _spelled(line: bytes | bytearray) -> str:
    """A long line is cut at a word's end."""
    if len(line) >= HEAD_BYTES:
        line = line[: max(map(line.rfind, b" \t\n,;|")) + 1]
    return line.decode(errors="replace").strip(" \r\n")


def _is_two_rows(text: Text) -> bool:
    """Whether this is an `edge_index`: a row of sources above a row of targets."""
    if not _TWO_ROWS.fullmatch(text.data, text.start):
        return False
    rows = re.sub(rb"[,;]", b" ", text.data[text.start :]).strip().splitlines()
    return len(rows) > 1 and len(rows[0].split()) == len(rows[-1].split())
