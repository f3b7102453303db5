"""The evidence that every reading of a table is held against: a sample of each of its columns."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from itertools import groupby, pairwise

from fastgraph.io.detect.names import are_made_up, is_row_number
from fastgraph.io.parse.rows import SAMPLE_ROWS, Row, is_integer, is_number

# Columns beyond these are not weighed.
MOST_COLUMNS = 64
# With so many rows, the statistics of a column mean something.
MANY_ROWS = 12
# Two columns plainly draw on one set if they share this much of their values, or of their range.
PLAINLY_SHARED = 0.5
# In a list of neighbours, this share of the words are ids that are known from elsewhere.
KNOWN_SHARE = 0.6
# What R, pandas, databases and spreadsheets write for a missing value, in any case.
MISSING = ("na", "n/a", "nan", "null", "none", "nil", "\\n", "#n/a", "<na>", "undefined", "-", "?")
# The cells of a matrix that are no number, and what they stand for.
ENTRIES = {"true": "1", "false": "0"} | dict.fromkeys((*MISSING, "", "."), "nan")

_DATE = re.compile(
    r"(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4}|\d\d?/\d\d?/\d\d|\d{4}-[01]\d)([T ].*)?"
    r"|\d\d?:\d\d(:\d\d(\.\d+)?)?"
)
# Years, dates written as one number, and seconds and milliseconds since 1970.
_TIMES = ((1800, 2100), (18000101, 21001231), (3 * 10**8, 2 * 10**9), (3 * 10**11, 2 * 10**12))
# A sorted column that spans fewer integers than this for each sampled row may be a coded relation.
_WIDE_SPAN = 0.1
# Shorter ids, such as `n1` to `n99`, may have one length by chance.
_SHORTEST_CODE = 6


def shape_of(value: str) -> str:
    """Return a value with each run of digits as `0`, and of letters as `a`."""
    return re.sub(r"[^\W\d]+", "a", re.sub(r"\d+", "0", value))


def kind_of(value: str) -> str:
    if is_integer(value):
        return "integer"
    return "date" if _DATE.fullmatch(value) else "number" if is_number(value) else "text"


class Column:
    """One column's cells, as text and in the order of the rows. They are loaded on first use."""

    # Whether they are only from the start of the table.
    is_head = False

    def __init__(self, load: Callable[[], Sequence[str]], is_head: bool = False) -> None:
        self._load, self.is_head = load, is_head

    @cached_property
    def cells(self) -> Sequence[str]:
        return self._load()

    @cached_property
    def distinct(self) -> set[str]:
        return {cell for cell in set(self.cells) if cell and cell.casefold() not in MISSING}

    @cached_property
    def kind(self) -> str:
        """One of integer, number, date and text; or blank, if most of it is."""
        if 2 * self.cells.count("") > len(self.cells) or not self.distinct:
            return "blank"
        kinds = set(map(kind_of, self.distinct))
        if len(kinds) == 1:
            return kinds.pop()
        return "number" if kinds == {"integer", "number"} else "text"

    @property
    def could_be_ids(self) -> bool:
        return self.kind in ("integer", "text") and any(map(str.isalnum, "".join(self.distinct)))

    @cached_property
    def holds_numbers(self) -> bool:
        """Whether its type says so. Text has none."""
        return False

    @cached_property
    def is_numeric(self) -> bool:
        """Whether its first value is a number, or most are. Another is then a fault in a weight."""
        filled = list(filter(None, self.cells))
        return any(
            some and 2 * sum(map(is_number, some)) >= len(some) for some in (filled[:1], filled)
        )

    @property
    def is_bracketed(self) -> bool:
        return not self.holds_numbers and all(cell[:1] == "[" for cell in self.cells)

    @cached_property
    def holds_entries(self) -> bool:
        """Whether most cells could be those of a matrix. Another is then a fault in one."""
        cells = () if self.holds_numbers else self.cells[:SAMPLE_ROWS]
        return 3 * sum(
            not (is_number(each) or each.casefold() in ENTRIES) for each in cells
        ) <= len(cells)

    @cached_property
    def entries(self) -> list[float]:
        """Its first cells as those of a matrix, with 0 for no edge."""
        cells = self.cells[:SAMPLE_ROWS]
        spelled = (each if is_number(each) else ENTRIES.get(each.casefold(), "0") for each in cells)
        numbers = (float(re.sub(r"[.,](?=.*[.,])", "", each).replace(",", ".")) for each in spelled)
        return [number if math.isfinite(number) else 0 for number in numbers]

    @cached_property
    def integers(self) -> list[float]:
        return [float(cell) for cell in self.cells if is_integer(cell)]

    @property
    def is_unique(self) -> bool:
        return len(set(self.cells) - {""}) == len(self.cells)

    @cached_property
    def steps(self) -> list[float]:
        is_whole = len(self.integers) == len(self.cells)
        return [after - before for before, after in pairwise(self.integers)] if is_whole else []

    @property
    def is_counter(self) -> bool:
        """Whether it numbers the rows: it always rises, and mostly by one."""
        steps = self.steps
        return len(steps) > 1 and min(steps) > 0 and 2 * steps.count(1) > len(steps)

    @cached_property
    def is_grouped(self) -> bool:
        """Whether equal values stand together, so that a sample has few of them."""
        return not self.is_unique and len(list(groupby(self.cells))) == len(self.distinct)

    @property
    def span(self) -> float:
        return max(self.integers) - min(self.integers) + 1

    @property
    def could_be_times(self) -> bool:
        return self.kind == "integer" and any(
            least <= min(self.integers) and max(self.integers) <= most for least, most in _TIMES
        )

    @cached_property
    def patterns(self) -> set[str]:
        """The shapes of its words; or their one length, if they are codes such as hashes."""
        shapes, lengths = set(map(shape_of, self.distinct)), set(map(len, self.distinct))
        is_coded = len(lengths) == 1 and min(lengths) >= _SHORTEST_CODE and "0" in "".join(shapes)
        return {str(min(lengths))} if is_coded else shapes

    def shared_with(self, other: "Column") -> float:
        """Return the share of the two columns' distinct values that is in both."""
        return len(self.distinct & other.distinct) / max(1, len(self.distinct | other.distinct))

    def coincidences(self, other: "Column") -> int:
        """Count the rows in which the two are equal. Ends seldom are."""
        return sum(map(str.__eq__, self.cells, other.cells))

    def distinct_pairs(self, other: "Column") -> int:
        return len(set(zip(self.cells, other.cells, strict=False)))

    def is_like(self, other: "Column") -> bool:
        """Whether the two could draw on one set, even if the sample is too thin to show it."""
        if self.kind != other.kind or self.kind not in ("integer", "text"):
            return False
        if self.kind == "text":
            return not self.patterns.isdisjoint(other.patterns)
        if any(a.is_head and a.is_stretch_of(b) for a, b in ((self, other), (other, self))):
            return True
        lows, highs = (sorted(end(each.integers) for each in (self, other)) for end in (min, max))
        return highs[0] - lows[1] >= PLAINLY_SHARED * (highs[1] - lows[0])

    def is_stretch_of(self, other: "Column") -> bool:
        """Whether the table is sorted by it, and it runs over many of the other's integers."""
        if not (self.kind == other.kind == "integer" and self.is_grouped):
            return False
        both, is_wide = self.integers + other.integers, self.span > _WIDE_SPAN * len(self.cells)
        return is_wide and other.span >= PLAINLY_SHARED * (max(both) - min(both))


def columns_of(rows: Sequence[Row], width: int) -> list[Column]:
    return [Column(partial(cells_in, rows, at)) for at in range(min(width, MOST_COLUMNS))]


def cells_in(rows: Sequence[Row], column: int) -> list[str]:
    return [row.field(column) for row in rows]


@dataclass
class Sample:
    """What is known of a table, be it text, a frame or an array. Columns count from 0."""

    # Names the place of a sampled row, from 0, or of the header, at -1.
    where: Callable[[int], str]
    header: Sequence[str] | None
    width: int
    column: Callable[[int], Column]
    # Counts the rows of the whole table, if that is cheap.
    count: Callable[[], int | None]
    # The column that is known to hold the rows' names, as an index does.
    index: int | None = None
    # Whether a frame's columns are named by integers, which the header has as text.
    has_numbered_columns: bool = False
    # The rest is for text alone: its first rows, split and as they stand, and how it starts.
    rows: list[Row] = field(default_factory=list)
    lines: list[str] = field(default_factory=list)
    opening: str = ""
    # Looks beyond the sampled rows.
    starts_a_line: Callable[[str], bool] = lambda _: False
    delimiter: str = ""
    is_commented: bool = False
    is_two_rows: bool = False
    # Why the text cannot be split into a table, if it cannot.
    fault: Exception | None = None

    @cached_property
    def names(self) -> Sequence[str] | None:
        """The header, unless it says nothing."""
        return None if not self.header or are_made_up(self.header[:MOST_COLUMNS]) else self.header

    @cached_property
    def usable(self) -> list[int]:
        """The leading columns, less an index with no name."""
        return [at for at in range(min(self.width, MOST_COLUMNS)) if not self.is_row_number(at)]

    @property
    def has_attributes(self) -> bool:
        """Whether its rows end in NetworkX's dictionary, which is one field whatever it holds."""
        is_bare = not self.header or self.is_commented
        return is_bare and bool(self.rows) and self.rows[0].field(2).startswith("{")

    @cached_property
    def is_integer_table(self) -> bool:
        """Whether its rows are of one width and start with two integers, as most edge lists do."""
        rows = self.rows
        if len({row.width for row in rows}) != 1 or len(rows[0].fields) < 2:
            return False
        return all(is_integer(cell) for row in rows for cell in row.fields[:2])

    def is_row_number(self, at: int) -> bool:
        return at == self.index and is_row_number(self.header[at] if self.header else "")

    def name(self, at: int) -> str:
        return self.names[at] if self.names and at < len(self.names) else ""

    def label(self, at: int) -> str:
        return self.name(at) or str(at + 1)

    def first(self, at: int) -> str:
        return next(iter(self.column(at).cells), "")
