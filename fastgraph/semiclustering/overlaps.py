"""Dropping each group that shares too much with a better one that was kept.

Comparing with every kept group that has a member in common would be quadratic at a hub. But to
share too much, the smaller of two groups must share one of its rarest members, and hubs are seldom
those (prefix filtering; Chaudhuri and others, 2006). Where one is, groups are listed under it and a
second member together. Hubs that are joined to each other fill those lists too, with groups that
may share two members. So such groups meet each other in lists under three members.

Groups are taken a block at a time, in rounds. Those that clash with a kept group are sifted out.
The rest claim their members, and one that loses too few of them to better groups cannot clash with
those, and is kept. Only a chain of groups that wait on each other is left to a serial pass.
"""

from typing import Any, NamedTuple

import numpy as np

from fastgraph.arrays import Bools, Int32s, Int64Rows, Int64s, UInt32s
from fastgraph.jit.intrinsics import atomic_add, atomic_max, compare_and_swap, prefetch
from fastgraph.jit.kernel import helper, kernel, parallel_kernel
from fastgraph.parallel.batches import piece_count, piece_of, vertex_ahead
from fastgraph.parallel.threads import PADDING
from fastgraph.primitives.hashing import below, draw
from fastgraph.primitives.labels import count_labels
from fastgraph.semiclustering.ranking import GroupList

# Groups screened side by side: more keep the threads busier, and meet each other more often.
BLOCK = 1 << 15
# Another round is worth it for so many groups, if the last one settled this share of its own.
FEWEST_FOR_A_ROUND, _LEAST_PROGRESS = 128, 0.2
# A vertex in more groups than this could have a list too long to read.
POPULAR = 64
# A group with more popular members than this has too many triples of them to be listed under.
_MOST_FOR_TRIPLES = 8
# In place of a third member: whether a pair's list has the groups that are listed by triples too.
_PAIRS_ONLY, _WITH_TRIPLES = -1, -2


class _Index(NamedTuple):
    """For each vertex, two linked lists of kept groups: those it is in, and is a rare member of."""

    heads: Int64Rows
    # Each entry is the next one, or 0, and where its group's members start and stop.
    entries: Int64Rows
    used: Int64s  # one number: the entries taken
    # By vertex, the groups that it is in; and by size, the members that a group may share.
    popularity: Int32s
    allowed: Int64s
    # A vertex in more groups than this has its lists with each later member, at a hashed head.
    popular: int
    # A row of scratch for each worker.
    rarest: Int64Rows
    kept: Bools  # by group


class _Screening(NamedTuple):
    groups: UInt32s
    # By position among them: whether it is still to be settled.
    waiting: Bools
    # By vertex, the highest ticket so far. A group's is `last_ticket` less its position.
    claims: Int64s
    last_ticket: int


def without_overlaps(
    groups: GroupList, vertices: int, max_overlap: float, pairs_last: bool, threads: int
) -> Bools:
    """Return which groups are kept. With `pairs_last`, a pair displaces no larger group."""
    if max_overlap >= 1:
        return np.ones(len(groups.scores), np.bool_)
    sizes = np.diff(groups.starts)
    index = _make_index(groups, sizes, vertices, max_overlap, threads)
    claims, ticket = np.zeros(vertices, np.int64), 0
    for turn in (sizes > 2, sizes <= 2) if pairs_last else (sizes > 0,):
        order = np.flatnonzero(turn).astype(np.uint32)
        for first in range(0, len(order), BLOCK):
            block, is_worth_it = order[first : first + BLOCK], True
            may_share = index.allowed[sizes[block].min()]
            while is_worth_it and len(block) >= FEWEST_FOR_A_ROUND:
                ticket += len(block)
                step = _Screening(block, np.empty(len(block), np.bool_), claims, ticket)
                _sift_and_claim(threads, piece_count(block), groups, index, step)
                _keep_unopposed(threads, piece_count(block), groups, index, step, may_share)
                block = block[step.waiting]
                is_worth_it = len(block) < (1 - _LEAST_PROGRESS) * len(step.groups)
            _keep_in_order(groups, index, block)
    return index.kept


def _make_index(
    groups: GroupList, sizes: Int64s, vertices: int, max_overlap: float, threads: int
) -> _Index:
    possible = np.arange(sizes.max(initial=0) + 1)
    # The nudge keeps 0.29 of 100 members from being 28.999...
    allowed = np.minimum(np.floor(max_overlap * possible + 1e-9).astype(np.int64), possible - 1)
    popularity = count_labels(groups.members.view(np.uint32), vertices, threads)
    # Lists by two members miss a clash over just one.
    popular = POPULAR if len(sizes) and allowed[sizes.min()] > 0 else len(sizes)
    listed = int(popularity[popularity > popular].sum())
    pairs = listed * len(possible) // 2
    triples = min(pairs, listed * _MOST_FOR_TRIPLES // 2) * (_MOST_FOR_TRIPLES - 2) // 3
    return _Index(
        np.zeros((vertices + min(pairs, len(groups.members)), 2), np.int64),
        np.empty((2 * (len(groups.members) + pairs + triples) + 1, 3), np.int64),
        np.ones(1, np.int64),
        popularity,
        allowed,
        popular,
        np.empty((threads, len(possible) + PADDING), np.int64),
        np.zeros(len(sizes), np.bool_),
    )


@helper
def _popular_in(index: _Index, members: Int32s) -> tuple[int, bool]:
    """Return how many members are popular, and whether the group is listed by triples of them."""
    count = 0
    for member in members:
        count += index.popularity[member] > index.popular
    return count, index.allowed[len(members)] >= 2 and count <= _MOST_FOR_TRIPLES


@helper
def _head_of(index: _Index, member: int, partner: int, third: int) -> int:
    vertices, word = len(index.popularity), draw(member << 32 | partner, third)
    return vertices + below(word, len(index.heads) - vertices)


@helper
def _places_of(groups: GroupList, group: Any) -> slice:
    return slice(groups.starts[group], groups.starts[group + 1])


@parallel_kernel
def _sift_and_claim(
    worker: int, piece: int, groups: GroupList, index: _Index, step: _Screening
) -> None:
    for position in piece_of(step.groups, piece):
        for member in groups.members[_places_of(groups, vertex_ahead(step.groups, position, 2))]:
            prefetch(index.popularity, member)
            prefetch(index.heads, 2 * member)
            prefetch(step.claims, member)
        members = groups.members[_places_of(groups, step.groups[position])]
        step.waiting[position] = not _clashes(groups, index, members, index.rarest[worker])
        if step.waiting[position]:
            for member in members:
                atomic_max(step.claims, member, step.last_ticket - np.int64(position))


@parallel_kernel
def _keep_unopposed(
    worker: int, piece: int, groups: GroupList, index: _Index, step: _Screening, may_share: int
) -> None:
    needed = 0
    for position in piece_of(step.groups, piece):
        if step.waiting[position]:
            members, lost = groups.members[_places_of(groups, step.groups[position])], 0
            for member in members:
                lost += step.claims[member] != step.last_ticket - np.int64(position)
            if lost <= may_share:
                index.kept[step.groups[position]], step.waiting[position] = True, False
                popular, has_triples = _popular_in(index, members)
                pairs = popular * (popular - 1) // 2
                needed += 2 * (len(members) + pairs + has_triples * pairs * (popular - 2) // 3)
    entry = atomic_add(index.used, 0, needed)
    for position in piece_of(step.groups, piece):
        if index.kept[step.groups[position]]:
            entry = _enter(groups, index, step.groups[position], index.rarest[worker], entry)


@kernel
def _keep_in_order(groups: GroupList, index: _Index, block: UInt32s) -> None:
    for group in block:
        if not _clashes(groups, index, groups.members[_places_of(groups, group)], index.rarest[0]):
            index.kept[group] = True
            index.used[0] = _enter(groups, index, group, index.rarest[0], index.used[0])


@helper
def _enter(groups: GroupList, index: _Index, group: Any, rarest: Int64s, entry: int) -> int:
    """Add a kept group to its members' lists, from a free entry on. Return the next free one."""
    start, stop = groups.starts[group], groups.starts[group + 1]
    _order_by_rarity(groups.members[start:stop], index.popularity, rarest)
    size, (popular, has_triples) = stop - start, _popular_in(index, groups.members[start:stop])
    kind = _WITH_TRIPLES if has_triples else _PAIRS_ONLY
    for place in range(size):
        member, sides = rarest[place], 1 + (place < size - index.allowed[size])
        if place < size - popular:
            entry = _link(index, member, sides, start, stop, entry)
            continue
        for partner in range(place + 1, size):
            for third in range(partner, size if has_triples else partner + 1):
                last = kind if third == partner else rarest[third]
                head = _head_of(index, member, rarest[partner], last)
                entry = _link(index, head, sides, start, stop, entry)
    return entry


@helper
def _link(index: _Index, head: int, sides: int, start: int, stop: int, entry: int) -> int:
    heads = index.heads[head]
    for side in range(sides):
        first = heads[side]
        while compare_and_swap(heads, side, first, entry) != first:
            first = heads[side]
        index.entries[entry, 0], index.entries[entry, 1] = first, start
        index.entries[entry, 2], entry = stop, entry + 1
    return entry


@helper
def _clashes(groups: GroupList, index: _Index, members: Int32s, rarest: Int64s) -> bool:
    _order_by_rarity(members, index.popularity, rarest)
    size, (popular, has_triples) = len(members), _popular_in(index, members)
    for place in range(size):
        # A rare member of this group may be any of the other; any other must be rare there.
        member, side = rarest[place], np.int64(place >= size - index.allowed[size])
        if place < size - popular:
            if _clashes_in_list(groups, index, members, index.heads[member, side]):
                return True
            continue
        for partner in range(place + 1, size):
            for third in range(partner, size if has_triples else partner + 2):
                last = rarest[third] if has_triples else _WITH_TRIPLES
                head = _head_of(
                    index, member, rarest[partner], last if third > partner else _PAIRS_ONLY
                )
                if _clashes_in_list(groups, index, members, index.heads[head, side]):
                    return True
    return False


@helper
def _clashes_in_list(groups: GroupList, index: _Index, members: Int32s, entry: int) -> bool:
    while entry:
        others = groups.members[index.entries[entry, 1] : index.entries[entry, 2]]
        if _shared(members, others) > index.allowed[min(len(members), len(others))]:
            return True
        entry = index.entries[entry, 0]
    return False


@helper
def _order_by_rarity(members: Int32s, popularity: Int32s, rarest: Int64s) -> None:
    for end in range(len(members)):
        place = end
        while place and popularity[rarest[place - 1]] > popularity[members[end]]:
            rarest[place] = rarest[place - 1]
            place -= 1
        rarest[place] = members[end]


@helper
def _shared(first: Int32s, second: Int32s) -> Any:
    left = right = count = 0
    while left < len(first) and right < len(second):
        one, other = first[np.uint64(left)], second[np.uint64(right)]
        left, right, count = left + (one <= other), right + (other <= one), count + (one == other)
    return count
