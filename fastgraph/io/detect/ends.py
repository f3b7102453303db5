"""Which pairs of columns could be the ends of the edges.

Names such as `source` and `target`, or else the first two columns, stand unless a later pair draws
on one set of values and each column before it has another role: a row id, a time or a relation.
"""

import math
import re
from itertools import combinations
from operator import le

from fastgraph.io.detect.evidence import MANY_ROWS, PLAINLY_SHARED, Sample, Values
from fastgraph.io.detect.names import (
    Pair,
    linked_ids,
    names_a_key,
    names_a_record,
    names_a_thing,
    names_a_time,
    names_no_weight,
    twin_names,
    unmistakable_ends,
    usual_ends,
    words_of,
)

# The ends are looked for among so many leading columns, where no names point to them.
_LEADING = 6
# A relation has this many times fewer values than an end.
_FEWER = 10
# A row id runs this many times as far as the vertices do, or shares this many times less with them.
_LONGER = 1.5


def pairs_of_ends(sample: Sample, usable: list[int], has_sides: bool) -> list[Pair]:
    """Return those that fit, the likeliest first. `usable` leaves out any index and any weight."""
    first = (usable[0], usable[1]) if len(usable) > 1 else (0, 1)
    if sample.width < 3 or sample.count() == 0:
        return [usual_ends(sample.names or ()) or first]
    if named := _by_names(sample, first):
        return named
    for pair in sorted(combinations(usable[:_LEADING], 2), key=max)[1:]:
        passed = [at for at in usable if at < pair[1] and at not in pair]
        if pairs := _contest(sample, first, pair, passed, has_sides):
            return pairs
    return [first]


def _by_names(sample: Sample, first: Pair) -> list[Pair]:
    names, column = sample.names or (), sample.column
    usual = usual_ends(names)
    if linked := linked_ids(names):
        # Splink pairs the attributes of its records too, and some of those are ids.
        records = [pair for pair in linked if names_a_record(names[pair[0]])]
        if not unmistakable_ends(names) and (records or len(twin_names(names)) == 1):
            return (records or linked)[:1]
        usual = unmistakable_ends(names)
    if usual and not (words_of(names[usual[0]]) in (["from"], ["start"]) and min(usual) > 1):
        return [usual]
    twins = sorted(twin_names(names[: sample.usable[-1] + 1]), key=min)
    twins = [pair for pair in twins if pair != usual and _could_be_ends(sample, pair)]
    if usual:
        # `from` and `to` may be a span of time, after the real ends.
        earlier = next((pair for pair in twins if max(pair) < min(usual)), first)
        start, (left, right) = column(usual[0]), map(column, earlier)
        if max(earlier) > min(usual) or not _is_period(sample, usual):
            return [usual]
        if start.kind == "integer" and not start.could_be_times:
            return [usual, earlier] if earlier in twins else [usual]
        return [earlier if earlier in twins or _are_kin(left, right) else usual]
    if not twins:
        return []
    if set(first) not in map(set, twins) and _share_ids(*map(column, first)):
        return [first]
    pairs = _likeliest_twins(sample, twins, first)
    yields = set(first) & {at for pair in twins for at in pair} or any(
        _is_no_end(sample, at) or column(at).is_unique or _has_few(column(at), column(pairs[0][1]))
        for at in first
    )
    return pairs if yields else [*pairs, first]


def _likeliest_twins(sample: Sample, twins: list[Pair], first: Pair) -> list[Pair]:
    """Twins may describe the ends, as a surname does. The ends differ, and have many values."""
    columns = {pair: (sample.column(pair[0]), sample.column(pair[1])) for pair in twins}
    twins = [pair for pair in twins if not Values.coincidences(*columns[pair])] or twins
    variety = {pair: len(columns[pair][0].distinct | columns[pair][1].distinct) for pair in twins}
    twins = [pair for pair in twins if 2 * variety[pair] > max(variety.values()) or pair == first]
    keys = [pair for pair in twins if any(map(names_a_key, words_of(sample.name(pair[0]))))]
    if set(twins[0]) == set(first) and not keys[1:]:
        return [first]
    ends, *others = keys or twins
    lead = columns[ends][0]
    # Ids and the names of the same things go hand in hand, and give one graph.
    return [ends] + [
        pair
        for pair in others
        if lead.distinct_pairs(rival := columns[pair][0])
        > 1.05 * min(len(lead.distinct), len(rival.distinct))
    ]


def _could_be_ends(sample: Sample, pair: Pair) -> bool:
    is_time = names_a_time(sample.name(pair[0])) and _is_period(sample, pair)
    return not is_time and all(sample.column(at).could_be_ids for at in pair)


def _is_period(sample: Sample, pair: Pair) -> bool:
    start, end = map(sample.column, pair)
    if start.kind != "integer":
        return start.kind in ("date", "number")
    spans = zip(start.cells, end.cells, strict=True)
    return all((len(a), a) <= (len(b), b) for a, b in spans if a.isdigit() and b.isdigit())


def _are_kin(one: Values, other: Values) -> bool:
    return one.is_like(other) or one.shared_with(other) > 0


def _share_ids(one: Values, other: Values) -> bool:
    return one.could_be_ids and one.shared_with(other) > 0 and not one.is_counter


def _has_few(column: Values, end: Values) -> bool:
    return _FEWER * len(column.distinct) <= len(end.distinct)


def _is_no_end(sample: Sample, at: int) -> bool:
    column = sample.column(at)
    return not column.could_be_ids or (column.kind == "integer" and names_a_time(sample.name(at)))


def _contest(
    sample: Sample, first: Pair, pair: Pair, passed: list[int], has_sides: bool
) -> list[Pair]:
    """Return a later pair if it beats the first, both if both fit, and else nothing."""
    left, right = map(sample.column, pair)
    if not (left.could_be_ids and right.could_be_ids):
        return []
    follows_lead = passed == [first[0]]
    if not (rivals := [at for at in passed if not _is_no_end(sample, at)]):
        is_next = bool(set(first) & set(pair)) and left.kind == right.kind
        if is_next or _are_kin(left, right) or (follows_lead and _are_things(sample, pair)):
            return [pair]
        return [pair, first] if follows_lead and right.kind == "text" else []
    if follows_lead and (verdict := _after_a_stamp(sample, first, pair)):
        return verdict
    if left.kind != right.kind or (min(pair) > first[1] and _are_kin(*map(sample.column, first))):
        return []
    columns, (one_name, other_name) = list(map(sample.column, rivals)), map(sample.name, pair)
    words = set(words_of(one_name)), set(words_of(other_name))
    are_siblings = bool(words[0] & words[1]) and min(map(len, words)) > 1
    is_keyed = rivals == [first[0]] and columns[0].is_unique
    is_keyed &= columns[0].is_counter or names_a_key(sample.name(first[0]))
    if left.kind == "text":
        # No weight is a word, so a pair of words that is one set needs no more.
        if any(each.distinct & (left.distinct | right.distinct) for each in columns):
            return []
        is_shared = left.shared_with(right) > 0 and 2 * left.coincidences(right) < len(left.cells)
        if min(pair) > first[1] and len(left.distinct | right.distinct) < 3:
            return []
        if is_shared or are_siblings or (is_keyed and left.is_like(right)):
            return [pair]
        is_related = all(each.kind == "text" and _has_few(each, right) for each in columns)
        return [pair, first] if is_related and left.is_like(right) else []
    if len(rivals) > 1 or (not set(first) & set(pair) and not is_keyed):
        return []
    rival, is_many = columns[0], len(left.cells) >= MANY_ROWS
    is_one_set = left.shared_with(right) >= PLAINLY_SHARED or (is_many and left.is_like(right))
    one, other = map(sample.column, first)
    role = _role_of(rival, one, other, left, right, is_keyed, are_siblings)
    if role == "row id" and sample.names and (are_siblings or (is_keyed and is_one_set)):
        return [pair] if are_siblings or not _are_kin(rival, left) else [pair, first]
    is_constant = rival.kind == "text" and len(rival.distinct) == 1 < len(rival.cells)
    if role == "relation" and (are_siblings or (is_constant and left.shared_with(right))):
        return [pair]
    is_bare = role == "row id" and not (is_keyed or is_many or sample.names)
    # With two sides, the first two columns need share nothing.
    is_told = has_sides and rival is one and role != "row id" and not rival.could_be_times
    return [pair, first] if role and is_one_set and not is_bare and not is_told else []


def _are_things(sample: Sample, pair: Pair) -> bool:
    return all(names_a_thing(sample.name(at)) for at in pair)


def _after_a_stamp(sample: Sample, first: Pair, pair: Pair) -> list[Pair]:
    """A hash, a type or a rising clock is no end, even before two sides that share nothing."""
    lead, left, right = map(sample.column, (first[0], *pair))
    name = sample.name(first[0])
    if (
        _are_things(sample, pair)
        and not _are_kin(lead, left)
        and not names_a_thing(re.sub("(?i)hash|id", "", name))
    ):
        is_stamp = lead.is_unique if names_a_key(name) else names_no_weight(name)
        return [pair] if is_stamp else []
    is_clock = lead.could_be_times and min(lead.steps, default=-1) >= 0 and not lead.is_like(left)
    return [pair, first] if is_clock and right.kind == "text" and left.kind != "text" else []


def _role_of(
    rival: Values,
    one: Values,
    other: Values,
    left: Values,
    right: Values,
    is_keyed: bool,
    are_siblings: bool,
) -> str | None:
    """Say what a column is if the integers in `left` and `right` are the ends, and not it."""
    rows, is_kin = len(rival.cells), _are_kin(one, other)
    if rival is one and rival.is_unique:
        may_repeat = rival.is_counter or not left.is_unique or left.shared_with(right) > 0
        if (is_keyed and are_siblings) or (not is_kin and (may_repeat or rows < MANY_ROWS)):
            return "row id"
        if rival.could_be_times and not left.could_be_times:
            return "time"
        return "row id" if _outruns(rival, left, right) else None
    if rival.kind == "text":
        is_few = _FEWER * len(rival.distinct) <= len(left.distinct | right.distinct)
        is_few |= left.shared_with(right) >= PLAINLY_SHARED or are_siblings
        is_apart = rival.distinct.isdisjoint(left.distinct | right.distinct)
        return "relation" if is_few and is_apart else None
    if rival is one and not one.is_like(other) and _ticks(rival, left, right):
        return "time"
    # A table that is sorted by one end has few of its values in a sample, but each partner once.
    partner = other if rival is one else one
    is_sorted_end = (rival.is_stretch_of(partner) and rival.is_like(partner)) or (
        left is one and one.is_grouped and one.distinct_pairs(other) == rows
    )
    is_few = rows >= MANY_ROWS and _has_few(rival, right) and left.is_like(right)
    return "relation" if is_few and (are_siblings or not is_sorted_end) else None


def _outruns(counter: Values, left: Values, right: Values) -> bool:
    """Whether a column that counts is no end, though it shares values with the next."""
    if not counter.is_counter or len(counter.cells) < MANY_ROWS:
        return False
    # In a tree each row names an earlier one, and the rows are not sorted as pairs of ends are.
    pairs = list(zip(left.integers, right.integers, strict=False))
    is_tree = all(map(le, left.integers, counter.integers)) and pairs != sorted(pairs)
    return (
        (counter.is_head and not is_tree)
        or max(counter.integers) > _LONGER * max(left.integers + right.integers)
        or left.shared_with(right) > max(PLAINLY_SHARED / 2, _LONGER * counter.shared_with(left))
    )


def _ticks(clock: Values, left: Values, right: Values) -> bool:
    """Whether a column could be the times at which the next two met."""
    if clock.could_be_times and not left.could_be_times:
        return True
    if min(clock.steps, default=-1) < 0 or left.coincidences(right):
        return False
    # Any one of these would be strange in a table of ends and their weights.
    return (
        (math.gcd(*map(int, clock.steps)) > 1 and len(clock.distinct) > 2)
        or min(right.integers) > 2 * right.span > 2
        or len(clock.cells) >= 3 * len(left.distinct | right.distinct)
    )
