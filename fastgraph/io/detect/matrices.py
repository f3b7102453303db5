"""Readings of a table as a matrix: a square one of one set of vertices, or one of two sides."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

from fastgraph.io.detect import names
from fastgraph.io.detect.evidence import MOST_COLUMNS, PLAINLY_SHARED, Column, Sample
from fastgraph.io.detect.readings import Reading
from fastgraph.io.options import ReadOptions
from fastgraph.io.parse.rows import SAMPLE_ROWS, are_a_triangle

# A smaller square of numbers is as likely to be a few weighted edges.
SMALLEST_MATRIX = 4
# So many columns are too many for the ends, a weight and a time.
_WIDE = 5
# Columns hold one kind of measurement if their largest values are within this factor.
_SAME_SCALE = 10


@dataclass(frozen=True, kw_only=True)
class Matrix(Reading):
    # The column of the rows' names. Those of the columns are in the header.
    heads: int | None
    has_sides: bool = False

    @cached_property
    def body(self) -> list[int]:
        return [at for at in range(self.sample.width) if at not in (self.heads, self.sample.index)]

    @cached_property
    def tops(self) -> list[str]:
        header = self.sample.header
        return [header[at] for at in self.body] if header else []

    @cached_property
    def columns(self) -> list[Column]:
        return list(map(self.sample.column, self.body[:SAMPLE_ROWS]))

    @cached_property
    def row_names(self) -> list[str]:
        return [] if self.heads is None else [*self.sample.column(self.heads).cells[:SAMPLE_ROWS]]

    @property
    def is_aligned(self) -> bool:
        """Whether the rows and the columns have the same names in one order, as R respells them."""
        rows, tops = (list(map(_as_in_r, each)) for each in (self.row_names, self.tops))
        return bool(rows) and rows == tops[: len(rows)]

    @property
    def shares_names(self) -> bool:
        """Whether the rows are among the columns, but for one: half a matrix has no first row."""
        others = set(self.row_names) - set(self.tops)
        return len(others) <= (len(self.row_names) > 2 and not self.row_names[0].isdigit())

    def gives(self) -> str:
        if self.has_sides:
            rows = self.sample.count() or "its"
            return f"a matrix of two sides, {rows} rows and {len(self.body)} columns"
        return f"a square matrix of {len(self.body)} vertices"

    def flags(self) -> str:
        return "--format matrix" + " --bipartite" * self.has_sides


def matrix_readings(sample: Sample, options: ReadOptions) -> Iterator[Matrix]:
    is_told = options.format == "matrix"
    if sample.width < (1 if is_told else 2 if options.bipartite else 3):
        return
    matrix = Matrix(sample=sample, heads=_column_of_names(sample))
    if is_told:
        yield replace(matrix, is_plain=True)
    elif (options.wants_weights or not sample.is_two_rows) and _holds_entries(matrix):
        yield from filter(None, [_as_square(matrix, options) or _as_two_sides(matrix, options)])


def _holds_entries(matrix: Matrix) -> bool:
    rows = matrix.sample.rows
    is_even = len({len(row.fields) for row in rows}) < 2 or are_a_triangle(rows)
    if not is_even or not all(column.holds_entries for column in matrix.columns):
        return False
    heads = None if matrix.heads is None else matrix.sample.column(matrix.heads)
    return heads is None or (heads.is_unique and (heads.kind != "date" or bool(matrix.tops)))


def _column_of_names(sample: Sample) -> int | None:
    first, last = sample.usable[0] if sample.usable else 0, sample.width - 1
    header = (sample.header or ())[:MOST_COLUMNS]
    if not sample.column(first).holds_entries:
        return first
    if header and sample.first(last) in header[:last] and not sample.column(last).holds_entries:
        return last
    if sample.index is not None or len(header) < 3 or names.are_a_series(header[:3]):
        return sample.index
    is_corner = names.names_a_thing(header[0]) or names.are_a_series(header[1:])
    return (
        0
        if is_corner and sample.column(0).kind == "integer" and sample.column(0).is_unique
        else None
    )


def _as_in_r(name: str) -> str:
    """R puts an X before a digit and a point for a blank, and calls unnamed columns V1, V2..."""
    return re.sub(r"\W", ".", re.sub(r"^[XV](?![^\W\d])", "", name))


def _names_ends(tops: list[str]) -> bool:
    is_series = names.are_a_series(tops) and (len(tops) > 2 or names.are_made_up(tops))
    return not is_series and names.usual_ends(tops) is not None


def _as_square(matrix: Matrix, options: ReadOptions) -> Matrix | None:
    sample, size, tops = matrix.sample, len(matrix.body), matrix.tops
    # pandas and R number both the rows and the columns of a few edges too.
    has_both = bool(matrix.row_names) and bool(tops) and not names.are_made_up(tops[:MOST_COLUMNS])
    if has_both and (matrix.is_aligned or matrix.shares_names):
        is_whole = sample.count() in (None, size) or not matrix.row_names[0].isdigit()
        return replace(matrix, is_plain=True) if is_whole else None
    if sample.count() != size and (sample.count() is not None or size < len(sample.rows)):
        return None
    if size < 3 or options.bipartite or (size <= _WIDE and _names_ends(tops)):
        return None
    corner = min(len(matrix.columns), len(matrix.columns[0].entries))
    cells = [tuple(column.entries[:corner]) for column in matrix.columns[:corner]]
    is_hollow = not any(column[at] for at, column in enumerate(cells))
    is_regular = cells == list(zip(*cells, strict=True)) or set().union(*cells) <= {0, 1}
    if has_both and is_hollow:
        objection = "this is a square matrix, but its rows and columns differ in name; rename them"
        return replace(matrix, has_sides=True, is_plain=True, objection=objection)
    if has_both or not (is_hollow or (is_regular and size >= SMALLEST_MATRIX)):
        return None
    is_named = bool(matrix.row_names or tops)
    return replace(matrix, is_plain=size >= SMALLEST_MATRIX or (is_regular and is_named))


def _as_two_sides(matrix: Matrix, options: ReadOptions) -> Matrix | None:
    sample, size, tops = matrix.sample, len(matrix.body), matrix.tops[:MOST_COLUMNS]
    has_ends = _names_ends(tops) and (size <= 2 * _WIDE or names.unmistakable_ends(tops))
    is_series = names.are_a_series(tops) and (size > 3 or not names.are_made_up(tops))
    has_attributes = not is_series and size <= _WIDE and any(map(names.names_an_attribute, tops))
    if size < 2 or sample.count() == 0 or has_ends or has_attributes:
        return None
    # Rows that are only numbered may as well be edges.
    heads = matrix.heads
    is_headed = heads is not None and not (
        sample.is_row_number(heads) and sample.column(heads).kind == "integer"
    )
    is_cornered, has_sides = is_headed and heads == sample.index, options.bipartite
    plain, possible = (replace(matrix, has_sides=True, is_plain=each) for each in (True, False))
    if has_sides and size > 2 and (is_series or (is_cornered and size >= _WIDE)):
        return plain
    (first, second), kinds = matrix.columns[:2], [column.kind for column in matrix.columns]
    if is_headed + size - kinds.count("number") < 2:
        # No two columns could hold ids, unless those are spelled as fractions.
        if has_sides or (is_headed and tops):
            return plain
        return None if first.shared_with(second) else possible
    is_about_things = not is_series and any(map(names.names_a_thing, tops[:2]))
    if sample.width < 3 or is_about_things or not (is_series or is_cornered or _are_alike(matrix)):
        return None
    if not is_headed and not has_sides and (first.is_grouped or len(set(kinds)) > 1):
        return None
    are_ends = (
        _count_up(first, second) if has_sides else first.shared_with(second) >= PLAINLY_SHARED
    )
    if size >= _WIDE or (is_headed and size > 2 and not are_ends):
        return plain if is_cornered or (has_sides and (tops or size > 3)) else possible
    is_wanted = options.wants_weights or size > 2 or is_series
    is_odd = is_series or is_cornered or (size > 2 and is_headed) or _are_odd_ends(matrix)
    return possible if has_sides and is_wanted and is_odd else None


def _are_alike(matrix: Matrix) -> bool:
    """Whether the columns are of one scale, and are not whole ids beside their measurements."""
    columns = matrix.columns
    sizes = sorted(max(map(abs, column.entries), default=0) for column in columns)
    if columns[0].kind == columns[1].kind == "integer" and not columns[-1].integers:
        return False
    return sizes[-1] <= _SAME_SCALE * max(1, sizes[len(sizes) // _SAME_SCALE])


def _count_up(*columns: Column) -> bool:
    """Whether these are like the ids of two sides, which start at 0 or 1 and have few gaps."""
    return all(
        each.kind == "integer" and min(each.integers) <= 1 and each.span <= 1.5 * len(each.distinct)
        for each in columns
    )


def _are_odd_ends(matrix: Matrix) -> bool:
    """Whether a narrow table's first numbers are unlike the ends of edges."""
    (first, second), size = matrix.columns[:2], len(matrix.body)
    rows, is_bare = len(first.cells), not matrix.tops and matrix.heads is None
    if first.kind != "integer" or (size > 3 and matrix.tops):
        return True
    if rows > 3 and (first.is_grouped or (is_bare and size < 4)):
        return False
    if rows > SAMPLE_ROWS and (matrix.heads is None or matrix.sample.is_row_number(matrix.heads)):
        return first.distinct_pairs(second) < rows
    return not _count_up(first)
