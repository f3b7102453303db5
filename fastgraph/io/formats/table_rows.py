"""Reading the body of a table of edges a chunk at a time, by the fast path where it will do."""

from bisect import bisect_right
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from fastgraph.arrays import NO_WEIGHTS, Floats
from fastgraph.errors import InputError
from fastgraph.formatting import counted
from fastgraph.io.build.assemble import Parsed
from fastgraph.io.build.numbering import EdgeBatch, number_integers
from fastgraph.io.files.text import Text
from fastgraph.io.options import BLANKS, ReadOptions
from fastgraph.io.parse.integer_rows import read_integer_rows
from fastgraph.io.parse.layout import blank_repeated_header
from fastgraph.io.parse.respelling import (
    blank_decorations,
    blank_trailing_comments,
    undo_backslashes,
    unwrap_rows,
)
from fastgraph.io.parse.rows import Layout
from fastgraph.io.parse.scan import CR, LF, LineRuns, line_starts_by_piece

if TYPE_CHECKING:
    from fastgraph.io.build.id_columns import IdColumns
    from fastgraph.io.build.records import TableColumns
    from fastgraph.io.parse.fields import Fields

Locator = Callable[[int], str]


def read_rows(
    text: Text, layout: Layout, options: ReadOptions, notes: list[str]
) -> tuple[Parsed, bool]:
    """Also return whether the ids are integers."""
    return RowReader(text, layout, options).finish(notes)


class RowReader:
    """Reads the first text at once. It keeps no later one, yet can name the line of any row."""

    def __init__(
        self, text: Text, layout: Layout, options: ReadOptions, header: bytes = b""
    ) -> None:
        self._head, self._layout, self._options, self._header = text, layout, options, header
        self._batches: list[EdgeBatch] = []
        # Made only for rows that the fast path cannot take, since it needs pyarrow.
        self._columns: IdColumns | None = None
        self.tables: TableColumns | None = None
        # Each text's first row, and how to find its rows' lines.
        self._first_rows, self._locators = [0], list[Locator]()
        self.comments, self.decorations, self._has_points = 0, 0, False
        # Comments that could be rows, for the caller to judge when all the ids are known.
        self.doubtful: list[tuple[str, list[str]]] = []
        self.quoted: set[str] = set()
        # Where the header came again among text ids.
        self.repeated_header: str | None = None
        # By file: its lines so far, and the start of a row that its next chunk finishes.
        self._lines: dict[str, int] = {}
        self._unfinished: dict[str, bytes] = {}
        self._read_head(text)

    def _read_head(self, text: Text) -> None:
        layout, threads = self._layout, self._options.threads
        begin, name = text.parts[-1] if text.parts else (text.start, text.name)
        text = self._read(text, layout, name)[0]
        self._locators.append(lambda row: _row_locator(text, layout, threads)(row))
        if self._head.continues:
            self._lines[name] = int(_pieces_of(text, begin, threads).starts[-1])

    def read_rest(self, chunks: Iterable[Text]) -> None:
        for chunk in chunks:
            if not chunk.continues:
                blank_decorations(chunk)
                self.decorations += chunk.decorations
            if self._head.is_unwrapped:
                unwrap_rows(chunk)
            if self._header and not self._lines.get(chunk.name):
                blank_repeated_header(chunk, chunk.start, self._header, self._layout.delimiter)
            if unfinished := self._unfinished.pop(chunk.name, None):
                chunk.data, chunk.start = bytearray(unfinished + chunk.data[chunk.start :]), 0
            chunk.lines_before = self._lines.get(chunk.name, 0)
            layout = self._layout._replace(start=chunk.start)
            chunk, lines = self._read(chunk, layout, chunk.name)
            rows = self._first_rows[-1] - self._first_rows[-2]
            self._locators.append(_line_locator(chunk, layout, rows, lines, self._options.threads))
            self._lines[chunk.name] = chunk.lines_before + lines

    def add_row(self, line: bytes, where: str) -> None:
        """Take in a row from above the body."""
        self._read(Text(where, line), self._layout._replace(start=0), where)
        self._locators.append(lambda _: where)

    def _read(self, text: Text, layout: Layout, name: str) -> tuple[Text, int]:
        """Return the text, less any row that is left unfinished, and the lines of its body."""
        pieces = _pieces_of(text, layout.start, self._options.threads)
        rows = self._read_integers(text, layout, pieces)
        if (
            rows is None
            and layout.delimiter in " \t"
            and blank_trailing_comments(text, layout.delimiter)
        ):
            rows = self._read_integers(text, layout, pieces)
        if rows is None:
            from fastgraph.io.parse.repair import OpenQuote

            try:
                rows = self._read_any(text, layout)
            except OpenQuote as opened:
                (offset,) = opened.args
                self._unfinished[name] = bytes(text.data[offset:])
                return self._read(
                    replace(text, data=text.data[:offset], continues=False), layout, name
                )
        self._first_rows.append(self._first_rows[-1] + rows)
        return text, int(pieces.starts[-1])

    def _read_integers(self, text: Text, layout: Layout, pieces: LineRuns) -> int | None:
        options = self._options
        if (
            options.ids == "text"
            or options.decimal == "comma"
            or layout.attributes
            or layout.tables
            or self.has_text
        ):
            return None
        read = read_integer_rows(text, layout, pieces, options.threads)
        tabs_guessed = layout.delimiter == "\t" and not options.delimiter
        if read is None and tabs_guessed and layout.width == len(layout.columns):
            # Integers may go on with spaces where the first rows had tabs.
            read = read_integer_rows(
                text, layout._replace(delimiter=BLANKS), pieces, options.threads
            )
        if read is None:
            return None
        self._batches.append(EdgeBatch(*read[:2]))
        self.comments += read[2]
        if len(read[1]) and not self._has_points:
            self._has_points = text.data.find(b".", layout.start) >= 0
        return len(read[0])

    @property
    def has_text(self) -> bool:
        return self._columns is not None and self._columns.has_text

    def text_ids(self) -> Any | None:
        """Return the distinct ids so far, unless all are plain integers."""
        return self._columns.text_ids() if self._columns and self.has_text else None

    def _read_any(self, text: Text, layout: Layout) -> int:
        from fastgraph.io.build.id_columns import IdColumns
        from fastgraph.io.formats.doubts import (
            MOST_DOUBTS,
            marked_rows,
            quoted_words,
            refuse_bare_missing,
        )
        from fastgraph.io.parse.fields import read_fields

        undo_backslashes(text, len(text.data))
        wanted = layout._replace(columns=layout.columns + layout.tables)
        fields = read_fields(text, wanted, self._options.threads)
        if layout.tables:
            from fastgraph.io.build.records import TableColumns

            self.tables = self.tables or TableColumns()
            self.tables.take_from(fields)
        rows, self.comments = len(fields.columns[0]), self.comments + fields.comments
        if fields.comments and len(self.doubtful) < MOST_DOUBTS:
            self.doubtful += marked_rows(text, layout, layout.start, len(text.data))
        if self._options.ids != "text":
            refuse_bare_missing(text, layout, fields)
            self.quoted |= quoted_words(text)
        weights = self._weights(fields, fields.columns.pop()) if layout.columns[2:] else NO_WEIGHTS
        self._columns = self._columns or IdColumns(self._options, self._batches, text.continues)
        self._columns.add(fields, weights)
        if self._header and not self.repeated_header:
            again = layout.start
            if text.line_at(again)[0] != self._header:
                again = text.data.find(b"\n" + self._header, again) + 1 or -1
            if again >= 0 and text.line_at(again)[0] == self._header:
                self.repeated_header = text.where(again)
        return rows

    def _weights(self, fields: "Fields", column: Any) -> Floats:
        from fastgraph.io.parse import values

        if self._layout.attributes:
            column = values.weight_attributes(fields, column, self._options.weight)
        if column is None or self._options.weighted is False:
            return NO_WEIGHTS
        if self._options.decimal == "auto":
            # Spreadsheets turn to semicolons exactly where the comma marks decimals.
            mark = values.decimal_mark(fields, column, self._layout.delimiter == ";")
            if mark == "comma" and self._has_points:
                raise values.doubtful_comma(fields, column)
            # What one chunk shows holds for those after it.
            self._options = replace(self._options, decimal=mark)
            self._has_points = self._has_points or values.has_points(column)
        return values.weights_of(fields, column, self._options.decimal)

    def finish(self, notes: list[str]) -> tuple[Parsed, bool]:
        """Also return whether the ids are integers."""
        first_rows, locators = self._first_rows, self._locators

        def where(row: int) -> str:
            at = bisect_right(first_rows, row, hi=len(locators)) - 1
            return locators[at](row - first_rows[at])

        if self._layout.attributes:
            self._fill_in_weights()
        if self._columns is None:
            edges = number_integers(self._batches, self._options.threads)
            return Parsed(edges, where, comments=self.comments), True
        edges, all_integers = self._columns.numbered(where, notes)
        if self.comments and not all_integers:
            notes.append(
                f"skipped {counted(self.comments, 'comment')} among the rows; "
                "if ids start with # or %, use --comments none"
            )
        return Parsed(edges, where, comments=self.comments), all_integers

    def _fill_in_weights(self) -> None:
        """An edge whose attributes have no weight weighs 1."""
        if any(len(batch.weights) for batch in self._batches):
            self._batches[:] = [
                EdgeBatch(ends, weights if len(weights) else np.ones(len(ends)))
                for ends, weights in self._batches
            ]
        elif name := self._options.weight:
            raise InputError(
                f"{self._head.name}: no edge has the attribute {name!r}; check --weight"
            )


def _pieces_of(text: Text, start: int, threads: int) -> LineRuns:
    bounds = text.pieces(start)
    return LineRuns(bounds, line_starts_by_piece(threads, text.array, bounds))


def _row_locator(text: Text, layout: Layout, threads: int) -> Locator:
    from fastgraph.io.parse.fields import row_locator

    return row_locator(text, layout, threads)


def _line_locator(chunk: Text, layout: Layout, rows: int, lines: int, threads: int) -> Locator:
    """Return a locator that does without the text: it keeps only where lines were not rows."""
    name, first = chunk.name, chunk.lines_before + 1
    # A shard's header has been made a blank line.
    is_topped = rows < lines and not chunk.line_at(chunk.start)[0].strip()
    if rows + is_topped == lines:
        return lambda row: f"{name}, line {first + is_topped + row}"
    from fastgraph.io.parse.repair import make_regular

    data = chunk.array
    line_ends = np.flatnonzero((data == LF) | ((data == CR) & (np.roll(data, -1) != LF)))
    # The fast path takes spaces where tabs were expected.
    only_first = layout._replace(columns=(0,))
    others = np.searchsorted(line_ends, make_regular(chunk, only_first, threads).row_offsets)
    others -= np.arange(len(others)) + np.searchsorted(line_ends, chunk.start)
    # Each line that is no row, as the row that follows it.
    skipped = np.repeat(np.arange(len(others), dtype=np.uint32), np.diff(others, prepend=0))
    return lambda row: f"{name}, line {first + row + np.searchsorted(skipped, row, 'right')}"
