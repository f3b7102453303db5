"""Dropping each group that shares too much with a better one that was kept.

Comparing with every kept group that has a member in common would be quadratic at a hub. But to
share too much, the smaller of two groups must share one of its rarest members, and hubs are seldom
those (prefix filtering; Chaudhuri and others, 2006). Most groups clash with one kept long before,
so each block is first sifted in parallel, and only the rest are taken in order.
"""

from typing import Any, NamedTuple

import numpy as np

from fastgraph.arrays import Bools, Int32s, Int64Rows, Int64s
from fastgraph.jit.intrinsics import prefetch
from fastgraph.jit.kernel import helper, kernel, parallel_kernel
from fastgraph.parallel.batches import PIECE
from fastgraph.parallel.threads import PADDING
from fastgraph.semiclustering.ranking import GroupList

# Groups screened side by side: more keep the threads busier, and leave more to the serial step.
_BLOCK = 1 << 13


class _Index(NamedTuple):
    """For each vertex, two linked lists of kept groups: those it is in, and is a rare member of."""

    heads: Int64Rows
    # Each entry is the next one, or 0, and where its group's members start and stop.
    entries: Int64Rows
    used: Int64s  # one number: the entries taken
    # By vertex, the groups that it is in; and by size, the members that a group may share.
    popularity: Int32s
    allowed: Int64s


def without_overlaps(
    groups: GroupList, vertices: int, max_overlap: float, most: int, threads: int
) -> Int64s:
    """Return the positions of the first `most` groups that are kept."""
    count = len(groups.scores)
    if max_overlap >= 1:
        return np.arange(min(count, most))
    sizes = np.arange(np.diff(groups.starts).max(initial=0) + 1)
    # The nudge keeps 0.29 of 100 members from being 28.999...
    allowed = np.minimum(np.floor(max_overlap * sizes + 1e-9).astype(np.int64), sizes - 1)
    index = _Index(
        np.zeros((vertices, 2), np.int64),
        np.empty((2 * len(groups.members) + 1, 3), np.int64),
        np.ones(1, np.int64),
        np.bincount(groups.members, minlength=vertices).astype(np.int32),
        allowed,
    )
    kept, found, rarest = (
        np.zeros(count, np.bool_),
        0,
        np.empty((threads, len(sizes) + PADDING), np.int64),
    )
    for first in range(0, count, _BLOCK):
        block = kept[first : first + _BLOCK]
        _sift(threads, -(-len(block) // PIECE), groups, index, first, rarest, block)
        found += _admit(groups, index, first, rarest[0], block)
        if found >= most:
            break
    return np.flatnonzero(kept)[:most]


@parallel_kernel
def _sift(
    worker: int,
    piece: int,
    groups: GroupList,
    index: _Index,
    first: int,
    rarest: Int64Rows,
    block: Bools,
) -> None:
    for position in range(piece * PIECE, min((piece + 1) * PIECE, len(block))):
        soon = min(first + position + 2, len(groups.scores) - 1)
        for at in range(groups.starts[soon], groups.starts[soon + 1]):
            prefetch(index.popularity, groups.members[at])
            prefetch(index.heads, 2 * groups.members[at])
        block[position] = not _clashes(groups, index, first + position, rarest[worker])


@kernel
def _admit(groups: GroupList, index: _Index, first: int, rarest: Int64s, block: Bools) -> int:
    count = 0
    for position in range(len(block)):
        block[position] = block[position] and not _clashes(groups, index, first + position, rarest)
        if block[position]:
            count += 1
            start, stop = groups.starts[first + position], groups.starts[first + position + 1]
            for place in range(stop - start):
                for side in range(1 + (place < stop - start - index.allowed[stop - start])):
                    entry = index.entries[index.used[0]]
                    entry[0], entry[1], entry[2] = index.heads[rarest[place], side], start, stop
                    index.heads[rarest[place], side] = index.used[0]
                    index.used[0] += 1
    return count


@helper
def _clashes(groups: GroupList, index: _Index, group: int, rarest: Int64s) -> bool:
    """Also leave the group's members in `rarest`, in that order."""
    members = groups.members[groups.starts[group] : groups.starts[group + 1]]
    _order_by_rarity(members, index.popularity, rarest)
    rare = len(members) - index.allowed[len(members)]
    for place in range(len(members)):
        # A rare member of this group may be any member of the other; any other must be rare there.
        entry = index.heads[rarest[place], np.int64(place >= rare)]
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
