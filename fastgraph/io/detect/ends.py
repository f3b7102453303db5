"""Which two columns are the ends of the edges, by their names and their contents together.

Ends draw on the same values; a row id never repeats; a relation has few values; and dates and
measurements are no ends. Names such as `source` and `target`, or else the first two columns, stand
unless that evidence speaks against them.
"""

from collections.abc import Sequence
from itertools import combinations
from operator import le
from typing import NamedTuple

from fastgraph.io.detect.contents import Values
from fastgraph.io.detect.names import (
    Pair,
    names_a_key,
    names_a_time,
    twin_names,
    usual_ends,
    words_of,
)

# The ends are looked for among so many leading columns, where no names point to them.
_LEADING = 6
# Two columns of a few rows plainly draw on one set if they share this much of their values.
_PLAINLY_SHARED = 0.5
# With so many rows, the statistics of a column of integers mean something.
_MANY_ROWS = 12
# A relation that is coded as a number has this many times fewer values than the ends have.
_FEWER = 10
# A row id runs this many times as far as the vertices do, or the graph would hardly have edges.
_LONGER = 1.5
# Or else the two columns after it share this many times more with each other than with it.
_CLOSER = 1.5


class Verdict(NamedTuple):
    ends: Pair
    # Two columns that could as well be the ends.
    rival: Pair | None = None


def find_ends(names: Sequence[str] | None, columns: list[Values], usable: list[int]) -> Verdict:
    """`usable` leaves out any index and any weight."""
    first = (usable[0], usable[1]) if len(usable) > 1 else (0, 1)
    if len(columns) < 3 or not columns[0].cells:
        return Verdict(usual_ends(names or ()) or first)
    return (names and _by_names(names, columns, first)) or _by_contents(
        names, columns, usable, first
    )


def _by_names(names: Sequence[str], columns: list[Values], first: Pair) -> Verdict | None:
    usual = usual_ends(names)
    if usual and max(usual) >= len(columns):
        return Verdict(usual)
    twins = [pair for pair in twin_names(names[: len(columns)]) if pair != usual]
    twins = sorted((pair for pair in twins if _could_be_ends(names, columns, pair)), key=min)
    if usual:
        is_period = _is_period(columns, usual) and words_of(names[usual[0]]) in (
            ["from"],
            ["start"],
        )
        # Only columns that stand before a span of time can take its place.
        earlier = [pair for pair in (*twins, first) if max(pair) < min(usual)]
        if not (is_period and earlier):
            return Verdict(usual)
        left, right = (columns[at] for at in earlier[0])
        is_time = columns[usual[0]].kind != "integer" or columns[usual[0]].could_be_times
        if earlier[0] in twins:
            return Verdict(earlier[0]) if is_time else Verdict(usual, earlier[0])
        return Verdict(
            earlier[0] if is_time and (left.is_like(right) or left.shared_with(right)) else usual
        )
    if not twins:
        return None
    if set(first) not in map(set, twins) and _are_kin(columns, first):
        return Verdict(first)
    most = max(_variety(columns, pair) for pair in twins)
    ends, *others = (
        pair for pair in twins if 2 * _variety(columns, pair) > most or set(pair) == set(first)
    )
    if set(ends) == set(first):
        return Verdict(first)
    rivals = (pair for pair in others if not columns[pair[0]].names_the_same_as(columns[ends[0]]))
    return (
        Verdict(ends, next(rivals, None))
        if _yields(names, columns, first, ends)
        else Verdict(first, ends)
    )


def _yields(names: Sequence[str], columns: list[Values], first: Pair, ends: Pair) -> bool:
    """Whether the first two columns are plainly no ends, beside two with twin names."""
    return bool(set(first) & set(ends)) or any(
        _role(names, columns, at, True) or columns[at].is_unique for at in first
    )


def _could_be_ends(names: Sequence[str], columns: list[Values], pair: Pair) -> bool:
    is_time = names_a_time(names[pair[0]]) and _is_period(columns, pair)
    return not is_time and all(columns[at].kind in ("integer", "text") for at in pair)


def _is_period(columns: list[Values], pair: Pair) -> bool:
    start, end = (columns[at] for at in pair)
    if start.kind != "integer":
        return start.kind in ("date", "number")
    spans = [
        (a, b) for a, b in zip(start.cells, end.cells, strict=True) if a.isdigit() and b.isdigit()
    ]
    return all((len(a), a) <= (len(b), b) for a, b in spans)


def _variety(columns: list[Values], pair: Pair) -> int:
    return len(columns[pair[0]].distinct | columns[pair[1]].distinct)


def _are_kin(columns: list[Values], pair: Pair) -> bool:
    first, second = (columns[at] for at in pair)
    return (
        first.kind in ("integer", "text") and first.shared_with(second) > 0 and not first.is_counter
    )


def _role(names: Sequence[str] | None, columns: list[Values], at: int, leads: bool) -> str | None:
    """Say what a column could be, other than an end. Only one that `leads` can be a row id."""
    column, name = columns[at], names[at] if names else ""
    if column.kind in ("blank", "date", "number") or (
        names_a_time(name) and column.kind == "integer"
    ):
        return "no end"
    if leads and column.is_unique:
        return "row id" if column.is_counter or names_a_key(name) else "unique"
    if not any(map(str.isalnum, "".join(column.distinct))):
        return "no end"
    if leads and column.could_be_times:
        return "unique"
    return None if column.is_unique and column.kind != "text" else "relation"


def _by_contents(
    names: Sequence[str] | None, columns: list[Values], usable: list[int], first: Pair
) -> Verdict:
    leading = [at for at in usable[:_LEADING] if at < len(columns)]
    if len(leading) < 3:
        return Verdict(first)
    for pair in sorted(combinations(leading, 2), key=max)[1:]:
        if any(columns[at].kind not in ("integer", "text") for at in pair):
            continue
        passed = {
            at: _role(names, columns, at, at == leading[0])
            for at in leading
            if at < pair[1] and at not in pair
        }
        is_clear = _challenge(names, columns, first, pair, passed)
        if is_clear is not None:
            return Verdict(pair) if is_clear else Verdict(first, pair)
    return Verdict(first)


def _challenge(
    names: Sequence[str] | None,
    columns: list[Values],
    first: Pair,
    pair: Pair,
    passed: dict[int, str | None],
) -> bool | None:
    """Return whether a pair plainly beats the first two columns, or None if it is no rival."""
    left, right = (columns[at] for at in pair)
    one, other = (columns[at] for at in first)
    roles, shared, rows = set(passed.values()), left.shared_with(right), len(left.cells)
    is_alike = left.is_like(right)
    if None in roles or left.kind != right.kind:
        return None
    if roles == {"no end"}:
        return True if shared or is_alike or set(first) & set(pair) else None
    if not set(first) & set(pair) and not roles <= {"no end", "row id"} and left.kind != "text":
        return None
    are_siblings = bool(names and set(words_of(names[pair[0]])) & set(words_of(names[pair[1]])))
    relations = [columns[at] for at, role in passed.items() if role == "relation"]
    if relations:
        is_bare = left.kind == "integer" and not are_siblings
        if is_bare and _are_sorted_ends(one, other, relations, left):
            return None
        return _beats_relation(relations, left, right, are_siblings)
    is_stamped = one.could_be_times and not left.could_be_times
    # A sample of a large graph may not have any vertex twice.
    may_repeat = not left.is_unique or ((one.is_counter or is_stamped) and not left.is_counter)
    is_plain = shared >= _PLAINLY_SHARED or (rows >= _MANY_ROWS and is_alike and may_repeat)
    if one.shared_with(other) or one.is_like(other):
        # A tree also has a first column that never repeats.
        outruns = one.is_counter and left.kind == "integer" and rows >= _MANY_ROWS and is_plain
        outruns = outruns and (
            (one.is_head and not _could_be_tree(one, left, right))
            or max(one.integers) > _LONGER * max(left.integers + right.integers)
            or shared > max(_PLAINLY_SHARED / 2, _CLOSER * one.shared_with(other))
        )
        is_keyed = "row id" in roles and are_siblings and (shared > 0 or is_alike)
        return (outruns and is_keyed) if outruns or is_keyed else None
    if left.kind == "text":
        return True if shared or (is_alike and "row id" in roles) or are_siblings else None
    if names:
        is_clear = are_siblings or ("row id" in roles and is_plain)
        return is_clear if is_clear or is_plain else None
    # With no names, the third of three numbers is usually a weight.
    return False if is_plain and ("row id" in roles or is_stamped or rows >= _MANY_ROWS) else None


def _are_sorted_ends(one: Values, other: Values, relations: list[Values], left: Values) -> bool:
    """Whether the first two columns are the ends of a sorted table, though one has few values."""
    for column in relations:
        partner = other if column is one else one
        if column.is_stretch_of(partner) and column.is_like(partner):
            return True
    # A vertex meets each partner once, but has many edges of one relation.
    has_partners = left is one and one.is_grouped and other.kind == "integer"
    return has_partners and len(set(zip(one.cells, other.cells, strict=True))) == len(one.cells)


def _could_be_tree(children: Values, parents: Values, weights: Values) -> bool:
    """Whether each row names an earlier one, and the rows are not sorted as pairs of ends are."""
    pairs = list(zip(parents.integers, weights.integers, strict=False))
    return all(map(le, parents.integers, children.integers)) and pairs != sorted(pairs)


def _beats_relation(
    relations: list[Values], left: Values, right: Values, are_siblings: bool
) -> bool | None:
    ends, is_many = left.distinct | right.distinct, len(left.cells) >= _MANY_ROWS
    is_few = all(_FEWER * len(each.distinct) <= len(ends) for each in relations)
    if any(each.kind == "integer" for each in relations):
        is_plain = is_many and is_few and left.kind == "integer" and left.is_like(right)
        if left.kind == "text" and left.shared_with(right):
            return True
        return (
            are_siblings
            if is_plain and _FEWER * len(relations[0].distinct) <= len(right.distinct)
            else None
        )
    if any(each.distinct & ends for each in relations):
        return None
    if left.kind == "text":
        if left.shared_with(right) or are_siblings:
            return True
        return (
            False
            if is_few
            and left.is_like(right)
            and _FEWER * len(relations[0].distinct) <= len(right.distinct)
            else None
        )
    # Numbers on both sides of a word: the second could be a weight.
    is_constant = all(len(each.distinct) == 1 < len(each.cells) for each in relations)
    if are_siblings or (is_constant and left.shared_with(right)):
        return True
    return (
        False
        if left.shared_with(right) >= _PLAINLY_SHARED
        or (is_many and is_few and left.is_like(right))
        else None
    )
