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
    # Columns of words besides those names.
    passed: tuple[int, ...] = ()
    has_sides: bool = False

    @cached_property
    def body(self) -> list[int]:
        others = (self.heads, self.sample.index, *self.passed)
        return [at for at in range(self.sample.width) if at not in others]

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
    words = [at for at in sample.usable if not sample.column(at).holds_entries]
    heads = _column_of_names(sample, words)
    passed = tuple(at for at in words if at != heads)
    matrix = Matrix(sample=sample, heads=heads, passed=passed if sample.names else ())
    is_even = len({len(row.fields) for row in sample.rows}) < 2 or are_a_triangle(sample.rows)
    if is_told:
        yield replace(matrix, is_plain=True)
    elif (
        is_even and (options.wants_weights or not sample.is_two_rows) and _has_room(matrix, passed)
    ):
        reading = _as_square(matrix, options) or _as_two_sides(matrix, options)
        # Two leading columns of words may be the ends, before their measurements.
        if reading and reading.has_sides and words[:2] == sample.usable[:2]:
            reading = replace(reading, is_plain=False) if options.bipartite else None
        yield from filter(None, [reading])


def _has_room(matrix: Matrix, passed: tuple[int, ...]) -> bool:
    """Whether every column has a role. Only plain names excuse words that do not lead the rows."""
    sample, heads = matrix.sample, matrix.heads
    if heads is not None and not sample.column(heads).is_unique:
        return False
    if heads is not None and sample.column(heads).kind == "date" and not matrix.tops:
        return False
    if not passed and heads in (None, sample.index, *sample.usable[:1]):
        return True
    is_series = len(matrix.tops) > 2 and names.are_a_series(matrix.tops[:MOST_COLUMNS])
    return bool(sample.names and matrix.row_names) and (is_series or matrix.shares_names)


def _column_of_names(sample: Sample, words: list[int]) -> int | None:
    index, header = sample.index, (sample.header or ())[:MOST_COLUMNS]
    is_counted = index is None or sample.column(index).kind == "integer"
    if words and is_counted:
        return next((at for at in words if sample.first(at) in header), words[0])
    if index is not None or len(header) < 3 or names.are_a_series(header[:3]):
        return index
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
        is_whole = sample.count() in (None, size) and not (size < 3 and _names_ends(tops))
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
