"""Finding the table in a text file: its delimiter, the titles above it, and its header."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from fastgraph.io.detect.names import names_a_key, unmistakable_ends, usual_ends
from fastgraph.io.files.text import HEAD_BYTES, Text, excerpt
from fastgraph.io.options import ReadOptions
from fastgraph.io.parse.delimiters import find_delimiter
from fastgraph.io.parse.respelling import blank_decorations, undo_backslashes, unwrap_rows
from fastgraph.io.parse.rows import (
    COMMENTS,
    MOST_TITLES,
    Row,
    is_number,
    mostly,
    refuse_error_cells,
    sample_rows,
    split_fields,
)

# Says whether a row, given the rows below it, has the usual column names of some kind of table.
HeaderTest = Callable[[Row, list[Row]], bool]


@dataclass
class Table:
    delimiter: str
    # The first rows of data.
    rows: list[Row]
    header: Row | None = None
    # Why a row of unknown names was taken for the header: "above integers", or "unlike the rows".
    guessed: str | None = None
    notes: list[str] = field(default_factory=list)
    # The names in a comment above the rows, where there is no header.
    commented: list[str] | None = None
    comments: bytes = COMMENTS
    # The lines above the header that are no rows, by role.
    skipped: dict[str, int] = field(default_factory=dict)

    @property
    def names(self) -> list[str] | None:
        return self.header.fields if self.header else self.commented


def find_table(
    text: Text, options: ReadOptions, is_header: HeaderTest, comments: bytes = COMMENTS
) -> Table:
    blank_decorations(text)
    unwrap_rows(text)
    undo_backslashes(text, 64 * HEAD_BYTES)
    start, declared = _declared_delimiter(text)
    delimiter = options.delimiter or declared
    delimiter = delimiter or find_delimiter(text, start, lambda row: is_header(row, []), comments)
    rows = sample_rows(text, start, delimiter, comments)
    refuse_error_cells(text, start, rows[-1].end if rows else len(text.data))
    table = Table(delimiter, rows, comments=comments)
    if not rows or options.header is False:
        return table
    titles, has_header, is_guess = _find_header(text, rows, options.header, is_header)
    if titles:
        line = excerpt(text.line_at(rows[0].offset)[0])
        more = f" and {titles - 1} more" if titles > 1 else ""
        table.notes.append(f"skipped the title {line}{more}")
    table.rows, table.skipped["title"] = rows[titles:], titles
    return with_header(text, table, "above integers" if is_guess else None) if has_header else table


def with_header(text: Text, table: Table, guessed: str | None) -> Table:
    """Take a table's first row for its header."""
    header = _with_row_names(text, table.rows[0], table.rows[1:])
    line = text.line_at(header.offset)[0]
    for offset in (offset for offset, _ in text.parts if offset > header.offset):
        blank_repeated_header(text, offset, line, table.delimiter)
    rows = sample_rows(text, header.end, table.delimiter, table.comments)
    return replace(table, rows=rows, header=header, guessed=guessed)


def _declared_delimiter(text: Text) -> tuple[int, str | None]:
    """Excel reads and writes a first line such as `sep=;`."""
    declared = re.compile(rb'"?sep=([\t -/:-@|])"?[\r\n]').match(text.data, text.start)
    return (declared.end(), declared[1].decode()) if declared else (text.start, None)


def _find_header(
    text: Text, rows: list[Row], forced: bool | None, is_header: HeaderTest
) -> tuple[int, bool, bool]:
    """Return the number of title rows, whether a header follows, and whether that is a guess."""
    for at, row in enumerate(rows[:MOST_TITLES]):
        below = rows[at + 1 :]
        if is_header(row, below) or _heads_an_index(row, below):
            numbers_below = mostly(below, Row.has_integers)
            if forced or numbers_below or _are_titles(rows, at):
                return at, True, False
            if not unmistakable_ends(row.fields):
                continue
            raise text.error(
                row.offset,
                "this looks like a header, but the rows above it look like data; "
                "use --header to skip them, or --no-header to read every row as data",
            )
        if row.has_integers():
            break
    first = next((at for at, row in enumerate(rows[:MOST_TITLES]) if row.has_integers()), 0)
    above = rows[first - 1]
    if first and not any(is_number(row.field(at)) for row in rows[:first] for at in (0, 1)):
        is_wide = min(2, rows[first].filled) <= above.filled <= len(rows[first].fields)
        if is_wide and _are_titles(rows, first - 1):
            return first - 1, True, not forced
        if all(row.filled != rows[first].filled for row in rows[:first]):
            return first, False, False
    lone = next((at for at, row in enumerate(rows[:MOST_TITLES]) if row.filled > 1), 0)
    titles = (
        lone if lone and (forced or rows[lone].after_gap) and not rows[0].has_integers((0,)) else 0
    )
    return titles, bool(forced), False


def _are_titles(rows: list[Row], count: int) -> bool:
    """Whether the first rows are set apart from the next, by a gap or by their width."""
    below = rows[count]
    return below.after_gap or all(row.filled != below.filled for row in rows[:count])


def _heads_an_index(row: Row, below: list[Row]) -> bool:
    """pandas and R leave the name of their index blank, where no edge has a blank end."""
    names = [name for name in row.fields if name]
    if row.field(0) or not (len(set(names)) == len(names) > 1 or row.fields[:2] == ["", ""]):
        return False
    heads = [other.field(0) for other in below]
    return (
        bool(below)
        and all(heads)
        and (len(set(heads)) == len(heads) or not is_number(row.fields[1]))
    )


def _with_row_names(text: Text, header: Row, rows: list[Row]) -> Row:
    """R's `write.table` has no name at all over the row names, not even a blank one."""
    if (
        not rows
        or not header.fields
        or any(len(row.fields) != len(header.fields) + 1 for row in rows)
    ):
        return header
    heads, first, second = ({row.field(at) for row in rows} for at in range(3))
    if len(heads) < len(rows) or not any(row.fields[-1] for row in rows):
        return header
    # Else the name that is missing is the last one, that of a weight.
    is_shifted = (
        text.data[header.offset] == ord('"')
        or len(heads) > len(first | second)
        or len(first & second) * len(heads) >= len(heads & first) * len(first)
        or heads <= set(header.fields)
    )
    return header._replace(fields=["", *header.fields]) if is_shifted else header


def blank_repeated_header(text: Text, offset: int, line: bytes, delimiter: str) -> None:
    """Shards have the header's line at the top of each, or of the first alone."""
    names = split_fields(Text(text.name, line), 0, delimiter)[0]
    if text.line_at(offset)[0] == line:
        assert isinstance(text.data, bytearray)
        text.data[offset : offset + len(line)] = b" " * len(line)
    elif _is_another_header(split_fields(text, offset, delimiter)[0], names):
        raise text.error(
            offset,
            f"this file's header is not {excerpt(line)}, as the first one's is; "
            "name one file, or a folder of shards of one table",
        )


def _is_another_header(fields: list[str], names: list[str]) -> bool:
    is_words = any(fields) and not any(map(is_number, fields))
    return is_words and bool(
        set(fields) & set(names) or usual_ends(fields) or names_a_key(fields[0])
    )
