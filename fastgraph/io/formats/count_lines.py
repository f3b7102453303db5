"""An edge list that begins with its numbers of vertices and edges, as contest inputs do."""

from fastgraph.errors import InputError
from fastgraph.graph import Origin
from fastgraph.ids import Strings
from fastgraph.io.build.assemble import Parsed
from fastgraph.io.files.text import Text
from fastgraph.io.formats.table_rows import read_rows
from fastgraph.io.options import ReadOptions
from fastgraph.io.parse.layout import Table
from fastgraph.io.parse.rows import Layout, Row, rows_from_all_over

# The bytes that a row of numbers can take.
_SHORTEST_ROW, _LONGEST_ROW = 3, 80
# With fewer edges, an edge can match the counts by chance: if its first end is in no other edge,
# and if it is.
_FEWEST_ALONE, _FEWEST_SHARED = 3, 8


def _counts_in(table: Table) -> list[int]:
    """Return the first row's numbers, if it could be `n m` or `n n m`."""
    words = [field for field in table.rows[0].fields if field]
    is_counts = len(words) in (2, 3) and all(
        word.isascii() and word.isdigit() and len(word) < 19 for word in words
    )
    return list(map(int, words)) if is_counts else []


def _fit_under(counts: list[int], rows: list[Row], size: int) -> bool:
    """Whether some rows, of a body of at least this many bytes, fit the counts."""
    return (
        bool(counts and rows)
        and size <= _LONGEST_ROW * counts[-1]
        and rows[0].filled <= 3
        and all(row.has_integers() for row in rows)
        and all(float(row.field(at)) <= max(counts[:-1]) for row in rows for at in (0, 1))
    )


def may_begin_with_counts(head: Text, table: Table) -> bool:
    """For the head of a large file, whose size is not known."""
    counts, size = _counts_in(table), len(head.data) - table.rows[0].end
    return _fit_under(counts, table.rows[1:], size) and _fit_under(
        counts, rows_from_all_over(head, table.rows[1:], table.delimiter), size
    )


def below_counts(text: Text, table: Table, origin: Origin, options: ReadOptions) -> Parsed | None:
    """Read the rows below `n m` or `n n m` where it cannot be an edge; refuse where it could."""
    first, rows, words = table.rows[0], table.rows[1:], _counts_in(table)
    size = len(text.data) - first.end
    if not _fit_under(words, rows, size) or size < _SHORTEST_ROW * words[-1]:
        return None
    vertices, edges, width = max(words[:-1]), words[-1], rows[0].filled
    columns = tuple(range(2 if options.weighted is False else width))
    try:
        parsed = read_rows(
            text, Layout(rows[0].offset, table.delimiter, columns, width), options, []
        )[0]
    except InputError:
        return None
    ids = parsed.edges.ids.values
    if len(parsed.edges.ends) != edges or isinstance(ids, Strings) or ids[-1] > vertices:
        return None
    if width != len(words):
        origin.notes.append(f"skipped the counts in {text.where(first.offset)}")
        origin.account.skip("counts", 1)
        origin.account.ends, origin.account.weight = ("1", "2"), "3" if columns[2:] else None
        return parsed
    doubt = "the first row could be the numbers of vertices and edges; if it is, use --header"
    if edges >= (
        _FEWEST_ALONE if ids[-1] < vertices or len(set(words)) < width else _FEWEST_SHARED
    ):
        weight = " --columns 1,2,3" * (width == 3)
        raise text.error(first.offset, f"{doubt}{weight}, and if it is an edge, --no-header")
    origin.notes.append(doubt)
    return None
