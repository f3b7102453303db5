"""What a sample of a column's values says about it, and about its kinship with another."""

import re
from collections.abc import Sequence
from functools import cached_property
from itertools import groupby, pairwise

from fastgraph.io.detect.sample import is_integer, is_number

# Columns beyond these are not weighed.
MOST_COLUMNS = 64
# What R, pandas, databases and spreadsheets write for a missing value, in any case.
MISSING = ("na", "n/a", "nan", "null", "none", "nil", "\\n", "#n/a", "<na>", "undefined", "-", "?")

_DATE = re.compile(
    r"(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4}|\d\d?/\d\d?/\d\d|\d{4}-[01]\d)([T ].*)?"
    r"|\d\d?:\d\d(:\d\d(\.\d+)?)?"
)
# Years, dates written as one number, and seconds and milliseconds since 1970.
_TIMES = ((1800, 2100), (18000101, 21001231), (3 * 10**8, 2 * 10**9), (3 * 10**11, 2 * 10**12))
# Two columns of integers are of one range if they share this much of it.
_SHARED_RANGE = 0.5
# A sorted column that spans fewer integers than this for each sampled row may be a coded relation.
_WIDE_SPAN = 0.1
_FEWEST_TO_COUNT = 3
# Shorter ids, such as `n1` to `n99`, may have one length by chance.
_SHORTEST_CODE = 6


def shape_of(value: str) -> str:
    """Return a value with each run of digits as `0`, and of letters as `a`."""
    return re.sub(r"[^\W\d]+", "a", re.sub(r"\d+", "0", value))


def is_date(value: str) -> bool:
    return _DATE.fullmatch(value) is not None


def kind_of(value: str) -> str:
    if is_integer(value):
        return "integer"
    return "date" if is_date(value) else "number" if is_number(value) else "text"


class Values:
    """One column's sample, in the order of the rows. With `is_head`, more rows are to come."""

    def __init__(self, cells: Sequence[str], is_head: bool = False) -> None:
        self.cells, self.is_head = cells, is_head
        self.filled = [cell for cell in cells if cell]
        self.distinct = set(self.filled)

    @cached_property
    def kind(self) -> str:
        """One of integer, number, date and text; or blank, if most of it is."""
        if 2 * len(self.filled) < len(self.cells) or not self.filled:
            return "blank"
        kinds = {kind_of(value) for value in self.distinct if value.casefold() not in MISSING}
        return (
            "number"
            if kinds == {"integer", "number"}
            else kinds.pop()
            if len(kinds) == 1
            else "text"
        )

    @cached_property
    def integers(self) -> list[float]:
        return [float(cell) for cell in self.filled if is_integer(cell)]

    @property
    def is_numeric(self) -> bool:
        """Whether its first value is a number, or most are. Another is then a fault in a weight."""
        return any(
            some and 2 * sum(map(is_number, some)) >= len(some)
            for some in (self.filled[:1], self.filled)
        )

    @property
    def is_unique(self) -> bool:
        return len(self.distinct) == len(self.cells)

    @property
    def is_counter(self) -> bool:
        """Whether it numbers the rows: it always rises, and mostly by one."""
        if self.kind != "integer" or len(self.integers) < max(len(self.cells), _FEWEST_TO_COUNT):
            return False
        steps = [after - before for before, after in pairwise(self.integers)]
        return min(steps) > 0 and 2 * steps.count(1) > len(steps)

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
    def code_length(self) -> int | None:
        """The length of its values, if they are codes that all have one, such as hashes."""
        lengths = set(map(len, self.distinct))
        has_digits = any("0" in shape_of(value) for value in self.distinct)
        is_coded = self.kind == "text" and has_digits and len(lengths) == 1
        return min(lengths) if is_coded and min(lengths) >= _SHORTEST_CODE else None

    def shared_with(self, other: "Values") -> float:
        """Return the share of the two columns' distinct values that is in both."""
        return len(self.distinct & other.distinct) / max(1, len(self.distinct | other.distinct))

    def is_like(self, other: "Values") -> bool:
        """Whether the two could draw on one set, even if the sample is too thin to show it."""
        if self.kind != other.kind or self.kind not in ("integer", "text"):
            return False
        if self.code_length and other.code_length:
            return self.code_length == other.code_length
        if self.kind == "text":
            return not set(map(shape_of, self.distinct)).isdisjoint(map(shape_of, other.distinct))
        if any(a.is_head and a.is_stretch_of(b) for a, b in ((self, other), (other, self))):
            return True
        lows, highs = (sorted(end(each.integers) for each in (self, other)) for end in (min, max))
        return highs[0] - lows[1] >= _SHARED_RANGE * (highs[1] - lows[0])

    def is_stretch_of(self, other: "Values") -> bool:
        """Whether the table is sorted by it, and it runs over many of the other's integers."""
        if not (self.kind == other.kind == "integer" and self.is_grouped):
            return False
        both, is_wide = self.integers + other.integers, self.span > _WIDE_SPAN * len(self.cells)
        return is_wide and other.span >= _SHARED_RANGE * (max(both) - min(both))

    def names_the_same_as(self, other: "Values") -> bool:
        """Whether the two go hand in hand, as ids and the names of the same things do."""
        pairs = set(zip(self.cells, other.cells, strict=True))
        return len(pairs) <= 1.05 * min(len(self.distinct), len(other.distinct))


def columns_of(rows: Sequence[Sequence[str]], width: int, is_head: bool = False) -> list[Values]:
    return [
        Values([row[at] if at < len(row) else "" for row in rows], is_head)
        for at in range(min(width, MOST_COLUMNS))
    ]
