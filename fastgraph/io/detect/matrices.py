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
        return [at for at in range(self.sample.width) if at != self.heads]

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

    def gives(self) -> str:
        if self.has_sides:
            rows = self.sample.count() or "its"
            return f"a matrix of two sides, {rows} rows and {len(self.body)} columns"
        return f"a square matrix of {len(self.body)} vertices"

    def flags(self) -> str:
        return "--format matrix" + " --bipartite" * self.has_sides


def matrix_readings(sample: Sample, options: ReadOptions) -> Iterator[Matrix]:
    is_told = options.format == "matrix"
    if (
        not is_told
        and sample.width < 3
        and not (options.bipartite and sample.width and sample.column(0).kind == "number")
    ):
        return
    matrix = Matrix(sample=sample, heads=_column_of_names(sample))
    heads = [] if matrix.heads is None else [sample.column(matrix.heads)]
    is_even = len({len(row.fields) for row in sample.rows}) < 2 or are_a_triangle(sample.rows)
    if is_told:
        yield replace(matrix, is_plain=True)
    elif (
        is_even
        and all(each.holds_entries for each in matrix.columns)
        and all(map(_are_names, heads))
    ):
        yield from filter(None, [_as_square(matrix, options) or _as_two_sides(matrix, options)])


def _are_names(column: Column) -> bool:
    return column.is_unique and column.kind != "date"


def _column_of_names(sample: Sample) -> int | None:
    if sample.index is not None or not sample.column(0).holds_entries:
        return sample.index or 0
    header = (sample.header or ())[:MOST_COLUMNS]
    if len(header) < 3 or names.are_a_series(header[:3]) or not sample.column(0).is_unique:
        return None
    is_corner = names.names_a_thing(header[0]) or names.are_a_series(header[1:])
    return 0 if is_corner and sample.column(0).kind == "integer" else None


def _as_in_r(name: str) -> str:
    """R puts an X before a digit and a point for a blank, and calls unnamed columns V1, V2..."""
    return re.sub(r"\W", ".", re.sub(r"^[XV](?![^\W\d])", "", name))


def _names_ends(tops: list[str]) -> bool:
    is_series = names.are_a_series(tops) and (len(tops) > 2 or names.are_made_up(tops))
    return not is_series and names.usual_ends(tops) is not None


def _as_square(matrix: Matrix, options: ReadOptions) -> Matrix | None:
    sample, size, tops = matrix.sample, len(matrix.body), matrix.tops
    if sample.count() != size and (sample.count() is not None or size < len(sample.rows)):
        return None
    # pandas and R number both the rows and the columns of a few edges too.
    has_both = bool(matrix.row_names) and bool(tops) and not names.are_made_up(tops[:MOST_COLUMNS])
    if has_both and (matrix.is_aligned or set(matrix.row_names) <= set(tops)):
        return replace(matrix, is_plain=True)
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
    if size < 2 or sample.count() == 0 or has_ends:
        return None
    is_series = names.are_a_series(tops) and (size > 3 or not names.are_made_up(tops))
    if not is_series and size <= _WIDE and any(map(names.names_an_attribute, tops)):
        return None
    # Rows that are only numbered may as well be edges.
    is_headed = matrix.heads is not None and not (
        sample.is_row_number(matrix.heads) and sample.column(matrix.heads).kind == "integer"
    )
    is_cornered = is_headed and matrix.heads == sample.index
    plain, possible = (replace(matrix, has_sides=True, is_plain=each) for each in (True, False))
    if options.bipartite and size > 2 and (is_series or is_cornered):
        return plain
    first, second = matrix.columns[:2]
    are_ends = first.shared_with(second) >= PLAINLY_SHARED and not options.bipartite
    if is_headed + sum(each.kind != "number" for each in matrix.columns) < 2:
        # No two columns could hold ids, unless those are spelled as fractions.
        is_named = is_headed and bool(tops)
        return (
            plain
            if options.bipartite or is_named
            else None
            if first.shared_with(second)
            else possible
        )
    sizes = sorted(max(map(abs, each.entries), default=0) for each in matrix.columns)
    is_alike = sizes[-1] <= _SAME_SCALE * max(1, sizes[len(sizes) // _SAME_SCALE])
    is_about_things = not is_series and any(map(names.names_a_thing, tops[:2]))
    if is_about_things or not (is_alike or is_series or is_cornered):
        return None
    is_mixed = first.is_grouped or len({each.kind for each in matrix.columns}) > 1
    if is_mixed and not options.bipartite and not is_headed:
        return None
    if size >= _WIDE or (is_headed and size > 2 and not are_ends):
        return plain if is_cornered or (options.bipartite and (tops or size > 3)) else possible
    is_wanted = options.wants_weights or size > 2 or is_series
    is_odd = is_series or is_cornered or (size > 3 and bool(tops)) or _are_odd_ends(matrix)
    return possible if options.bipartite and is_wanted and is_odd else None


def _are_odd_ends(matrix: Matrix) -> bool:
    """Whether a narrow table's first numbers are unlike the ids of two sides, which count up."""
    first, second = matrix.columns[:2]
    rows, is_plain = (
        len(first.cells),
        len(matrix.body) < 4 and not matrix.tops and matrix.heads is None,
    )
    if first.kind != "integer" or (is_plain and rows > 3) or (first.is_grouped and rows > 3):
        return first.kind != "integer"
    if rows > SAMPLE_ROWS and (matrix.heads is None or matrix.sample.is_row_number(matrix.heads)):
        return first.distinct_pairs(second) < rows
    return min(first.integers) > 1 or first.span > 2 * len(first.distinct)
