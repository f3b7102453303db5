"""Splitting a few rows of a text into fields, and the layout that the parsers need for the rest."""

import re
from collections.abc import Callable
from functools import cache
from itertools import takewhile
from operator import not_
from typing import NamedTuple

from fastgraph.io.files.text import MAX_ROW_BYTES, Text
from fastgraph.io.options import BLANKS

COMMENTS = b"#%"
ANY_WIDTH = 1 << 30

# Enough rows to outvote a few odd ones, and few enough to split in Python.
SAMPLE_ROWS = 60
# More lines than any export puts above its header.
MOST_TITLES = 12
_SAMPLE_BYTES = 1 << 18
_PLACES = 8
_UNQUOTED_LINE = re.compile(rb'([^"\r\n]*+)(?:\r\n|\r|\n|\Z)')
_BLANKS, _PADDING = re.compile(r"[ \t]+"), " \t\xa0\ufeff"
_INTEGER = re.compile(r"[+-]?[0-9]+(\.0*)?|[+-]?[0-9](\.[0-9]+)?[eE]\+[0-9]{1,2}")
_NUMBER = re.compile(r"[+-]?(([0-9][0-9.,]*|[.,][0-9]+)([eE][+-]?[0-9]+)?|nan|inf(inity)?)", re.I)
_ERROR_CELL = re.compile(rb"(#(?:N/A|NAME\?|(?:DIV/0|NULL|NUM|REF|VALUE)!))[,;|\t]")


class Layout(NamedTuple):
    """All that the parsers need to know about a table's body."""

    start: int
    delimiter: str
    # The columns wanted, and how many a row may fill.
    columns: tuple[int, ...]
    width: int
    comments: bytes = COMMENTS
    # Whether the third field is the rest of the line: NetworkX's dictionary of attributes.
    attributes: bool = False
    # The columns that name the tables of the two ends, if there are any.
    tables: tuple[int, ...] = ()
    # Whether a row may stop before its last wanted fields, which are then blank.
    may_be_short: bool = False


class Row(NamedTuple):
    offset: int
    end: int
    # Empty when the quoting makes no sense under this delimiter.
    fields: list[str]
    after_gap: bool

    @property
    def filled(self) -> int:
        return sum(map(bool, self.fields))

    @property
    def width(self) -> int:
        """The fields up to the last that is filled."""
        if self.fields and self.fields[-1]:
            return len(self.fields)
        return len(self.fields) - len(list(takewhile(not_, reversed(self.fields))))

    def field(self, column: int) -> str:
        return self.fields[column] if 0 <= column < len(self.fields) else ""

    def has_integers(self, columns: tuple[int, ...] = (0, 1)) -> bool:
        return all(is_integer(self.field(column)) for column in columns)


def is_integer(field: str) -> bool:
    return _INTEGER.fullmatch(field) is not None


def is_number(field: str) -> bool:
    return _NUMBER.fullmatch(field) is not None


def are_a_triangle(rows: list[Row]) -> bool:
    """Whether each row of numbers is one longer than the last, as in half of a matrix."""
    lengths = [len(row.fields) for row in rows]
    is_rising = len(rows) > 3 and lengths == list(range(lengths[0], lengths[0] + len(rows)))
    return is_rising and lengths[0] < 3 and all(not row.fields[-1].strip("0.") for row in rows)


def mostly(rows: list[Row], holds: Callable[[Row], object]) -> bool:
    return bool(rows) and 2 * sum(bool(holds(row)) for row in rows) >= len(rows)


@cache
def _field_pattern(delimiter: str) -> re.Pattern[bytes]:
    """Match one field and what ends it. `repair.py` splits the body by the same rules."""
    if delimiter == BLANKS:
        padding, stops, separator = r"[ \t]*+", r" \t", r"[ \t]++(?![\r\n]|\Z)"
    else:
        padding = " *+" if delimiter == "\t" else r"[ \t]*+"
        stops = separator = re.escape(delimiter)
    field = rf'{padding}(?:"((?:[^"]|"")*+)"|(?!")([^{stops}\r\n]*+))'
    before = "" if delimiter == BLANKS else padding
    return re.compile(rf"{field}(?:{before}({separator})|{padding}(?:\r\n|\r|\n|\Z))".encode())


def split_fields(text: Text, offset: int, delimiter: str) -> tuple[list[str], int]:
    position, limit = offset, offset + 2 * MAX_ROW_BYTES
    if unquoted := _UNQUOTED_LINE.match(text.data, position, limit):
        line = unquoted[1].decode(errors="replace")
        cells = _BLANKS.split(line.strip(" \t")) if delimiter == BLANKS else line.split(delimiter)
        return [cell.strip(_PADDING) for cell in cells], unquoted.end()
    fields = []
    while match := _field_pattern(delimiter).match(text.data, position, limit):
        quoted, plain, separator = match.groups()
        if quoted is not None:
            fields.append(quoted.decode(errors="replace").replace('""', '"'))
        else:
            fields.append(plain.decode(errors="replace").strip(_PADDING))
        position = match.end()
        if separator is None:
            return fields, position
    return [], text.line_at(offset)[1]


def sample_rows(text: Text, start: int, delimiter: str, comments: bytes = COMMENTS) -> list[Row]:
    """Return the first rows that are neither blank nor comments."""
    comment = rb"(?:[%s][^\r\n]*+)?" % re.escape(comments) if comments else b""
    padding = rb" " if delimiter == "\t" else rb" \t"
    skipped = re.compile(rb"(?:[%s]*+%s(?:[\r\n]++|\Z))*+" % (padding, comment))
    rows: list[Row] = []
    offset = previous_end = start
    while len(rows) < SAMPLE_ROWS and (len(rows) < 3 or offset < rows[0].offset + _SAMPLE_BYTES):
        gap = skipped.match(text.data, offset)
        offset = gap.end() if gap else offset
        if offset >= len(text.data):
            break
        fields, end = split_fields(text, offset, delimiter)
        if end - offset > MAX_ROW_BYTES:
            raise row_too_long(text, offset)
        if any(fields) or not fields:
            rows.append(Row(offset, end, fields, offset > previous_end))
            previous_end = end
        offset = end
    return rows


def rows_from_all_over(
    text: Text, rows: list[Row], delimiter: str, comments: bytes = COMMENTS
) -> list[Row]:
    """Add later rows to the first ones, which in a sorted file may all be one vertex's."""
    rows = list(rows)
    start = rows[-1].end if rows else len(text.data)
    for step in range(_PLACES if start < len(text.data) else 0):
        place = start + (len(text.data) - start) * step // _PLACES
        place = max(rows[-1].end, text.line_at(place)[1]) if step else start
        # A place may fall inside a quoted field that has line ends in it.
        found = sample_rows(text, place, delimiter, comments)
        rows += [row for row in found if len(row.fields) == len(rows[0].fields)]
    return rows


def refuse_error_cells(text: Text, start: int, stop: int) -> None:
    """A spreadsheet's `#N/A` in the first column would pass for a comment, and lose its row."""
    for found in _ERROR_CELL.finditer(text.data, start, stop):
        if found.start() == text.start or text.data[found.start() - 1] in b"\r\n":
            raise text.error(
                found.start(),
                f"{found[1].decode()} is a spreadsheet's error value; "
                "correct the cell, or delete the row",
            )


def row_too_long(text: Text, offset: int) -> Exception:
    return text.error(offset, "the line is longer than the limit of 1 MiB; is this an edge list?")
