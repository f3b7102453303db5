"""Merging the vertices' lists into one ranking, without repeats or heavy overlaps."""

from typing import Any, NamedTuple

import numpy as np

from fastgraph.arrays import Bools, Floats, Int32Rows, Int32s, Int64Rows, Int64s, prefix_sums
from fastgraph.parallel.intrinsics import prefetch
from fastgraph.parallel.kernel import helper, kernel, parallel_kernel
from fastgraph.parallel.threads import even_ranges, pieces_for
from fastgraph.semiclustering.records import (
    MEMBERS,
    SIZE,
    Records,
    Rules,
    compare_members,
    score_at,
)


class GroupList(NamedTuple):
    """Group i has the vertices members[starts[i]:starts[i + 1]], in rising order."""

    starts: Int64s
    members: Int32s
    scores: Floats


def gather(records: Records, rows: Int64s, rules: Rules, threads: int) -> GroupList:
    starts = prefix_sums(records.words[rows, SIZE])
    groups = GroupList(starts, np.empty(starts[-1], np.int32), np.empty(len(rows)))
    bounds = even_ranges(len(rows), pieces_for(8 * len(rows)))
    _gather(threads, len(bounds) - 1, records, rows, rules, bounds, groups)
    return groups


@parallel_kernel
def _gather(
    _: int, piece: int, records: Records, rows: Int64s, rules: Rules, bounds: Int64s, out: GroupList
) -> None:
    for index in range(bounds[piece], bounds[piece + 1]):
        prefetch(records.words, rows[min(index + 12, len(rows) - 1)] * records.words.shape[1])
        out.scores[index] = score_at(rules, records, rows[index]) + 0.0
        for place in range(out.starts[index + 1] - out.starts[index] if len(out.members) else 0):
            out.members[out.starts[index] + place] = records.words[rows[index], MEMBERS + place]


def ranked_rows(records: Records, rows: Int64s, rules: Rules, threads: int) -> Int64s:
    """Return one row for each distinct group among the rows, best first."""
    scored = GroupList(
        np.zeros(len(rows) + 1, np.int64), np.empty(0, np.int32), np.empty(len(rows))
    )
    bounds = even_ranges(len(rows), pieces_for(8 * len(rows)))
    _gather(threads, len(bounds) - 1, records, rows, rules, bounds, scored)
    # One integer key orders by score, size and first member; only its ties need the records.
    places = np.unique(-scored.scores, return_inverse=True)[1]
    keys = places * (rules.max_size + 1) - records.words[rows, SIZE]
    member_bits = min(31, 62 - (len(rows) * (rules.max_size + 1)).bit_length())
    keys = keys << member_bits | records.words[rows, MEMBERS] >> (31 - member_bits)
    order = np.argsort(keys)
    rows, keys = rows[order], keys[order]
    bounds = np.append(np.searchsorted(keys, keys[bounds[:-1][: len(keys)]]), len(keys))
    is_first = np.ones(len(rows), np.bool_)
    _order_ties(threads, len(bounds) - 1, records.words, keys, bounds, rows, is_first)
    return rows[is_first]


@parallel_kernel
def _order_ties(
    _: int,
    piece: int,
    words: Int32Rows,
    keys: Int64s,
    bounds: Int64s,
    rows: Int64s,
    is_first: Bools,
) -> None:
    start = bounds[piece]
    while start < bounds[piece + 1]:
        stop = start + 1
        while stop < bounds[piece + 1] and keys[stop] == keys[start]:
            prefetch(words, rows[min(stop + 12, len(rows) - 1)] * words.shape[1])
            stop += 1
        _heap_sort(words, rows[start:stop])
        for index in range(start + 1, stop):
            is_first[index] = compare_members(words[rows[index - 1]], words[rows[index]]) != 0
        start = stop


@helper
def _heap_sort(words: Int32Rows, rows: Int64s) -> None:
    unheaped, end = len(rows) // 2, len(rows)
    while end > 1:
        if unheaped:
            unheaped -= 1
        else:
            end -= 1
            rows[0], rows[end] = rows[end], rows[0]
        parent = unheaped
        while 2 * parent + 1 < end:
            child = 2 * parent + 1
            child += (
                child + 1 < end and compare_members(words[rows[child]], words[rows[child + 1]]) < 0
            )
            if compare_members(words[rows[parent]], words[rows[child]]) >= 0:
                break
            rows[parent], rows[child], parent = rows[child], rows[parent], child


class _Index(NamedTuple):
    """For each vertex, two linked lists of kept groups: those it is in, and is a rare member of."""

    heads: Int64Rows
    # An entry for each place in `members`, for each of the two lists: the next entry, and its group.
    links: Int64Rows


def without_overlaps(groups: GroupList, vertices: int, max_overlap: float, most: int) -> Int64s:
    """Return the groups kept: none shares more than `max_overlap` of the smaller with a better one.

    Comparing with every kept group that has a member in common would be quadratic at a hub. But to
    share too much, the smaller of two groups must share one of its rarest members, and hubs are
    seldom those (prefix filtering; Chaudhuri and others, 2006).
    """
    count = len(groups.scores)
    if max_overlap >= 1:
        return np.arange(min(count, most))
    sizes = np.arange(np.diff(groups.starts).max(initial=0) + 1)
    # The nudge keeps 0.29 of 100 members from being 28.999...
    allowed = np.minimum(
        np.floor(max_overlap * sizes + 1e-9).astype(np.int64), np.maximum(sizes - 1, 0)
    )
    popularity = np.bincount(groups.members, minlength=vertices)
    index = _Index(
        np.zeros((vertices, 2), np.int64), np.empty((2 * len(groups.members) + 1, 2), np.int64)
    )
    kept = np.empty(count, np.int64)
    scratch = np.empty(len(sizes), np.int64)
    return kept[: _select(groups, allowed, popularity, most, index, scratch, kept)]


@kernel
def _select(
    groups: GroupList,
    allowed: Int64s,
    popularity: Int64s,
    most: int,
    index: _Index,
    rarest: Int64s,
    kept: Int64s,
) -> int:
    count, entries = 0, 1
    for group in range(len(groups.scores)):
        if count == most:
            break
        for at in range(
            groups.starts[min(group + 2, len(kept))], groups.starts[min(group + 3, len(kept))]
        ):
            prefetch(popularity, groups.members[at])
            prefetch(index.heads, 2 * groups.members[at])
        members = groups.members[groups.starts[group] : groups.starts[group + 1]]
        _order_by_rarity(members, popularity, rarest)
        rare = len(members) - allowed[len(members)]
        if not _clashes(groups, allowed, index, members, rarest, rare):
            kept[count] = group
            count += 1
            for place in range(len(members)):
                for side in range(1 + (place < rare)):
                    index.links[entries, 0] = index.heads[rarest[place], side]
                    index.links[entries, 1], index.heads[rarest[place], side] = group, entries
                    entries += 1
    return count


@helper
def _order_by_rarity(members: Int32s, popularity: Int64s, rarest: Int64s) -> None:
    for end in range(len(members)):
        place = end
        while place and popularity[rarest[place - 1]] > popularity[members[end]]:
            rarest[place] = rarest[place - 1]
            place -= 1
        rarest[place] = members[end]


@helper
def _clashes(
    groups: GroupList, allowed: Int64s, index: _Index, members: Int32s, rarest: Int64s, rare: int
) -> bool:
    for place in range(len(members)):
        # A rare member of this group may be any member of the other; any other must be rare there.
        entry = index.heads[rarest[place], np.int64(place >= rare)]
        while entry:
            group = index.links[entry, 1]
            others = groups.members[groups.starts[group] : groups.starts[group + 1]]
            if _shared(members, others) > allowed[min(len(members), len(others))]:
                return True
            entry = index.links[entry, 0]
    return False


@helper
def _shared(first: Int32s, second: Int32s) -> Any:
    left = right = count = 0
    while left < len(first) and right < len(second):
        one, other = first[np.uint64(left)], second[np.uint64(right)]
        left, right, count = left + (one <= other), right + (other <= one), count + (one == other)
    return count
