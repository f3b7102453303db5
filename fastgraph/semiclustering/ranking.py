"""Merging the vertices' lists into one ranking, without repeats.

A sample sort: the groups are dealt into buckets between splitters, and each bucket is sorted on its
own. Copies of a group fall into one bucket. An entry holds enough of its group's record to settle
nearly every comparison.
"""

from typing import Any, NamedTuple

import numpy as np

from fastgraph.arrays import (
    Floats,
    Int32Rows,
    Int32s,
    Int64Rows,
    Int64s,
    UInt16s,
    as_int,
    prefix_sums,
)
from fastgraph.jit.intrinsics import float_bits, prefetch
from fastgraph.jit.kernel import helper, parallel_kernel
from fastgraph.parallel.slices import close_gaps
from fastgraph.parallel.threads import even_ranges, pieces_for
from fastgraph.semiclustering.records import (
    MEMBERS,
    RECORD_WORK,
    SIZE,
    Records,
    compare_members,
    score_at,
)
from fastgraph.semiclustering.scores import Rules

# A record is a cache miss, which is hidden by looking this far ahead.
_RECORDS_AHEAD = 12
# An entry's words: three that rise as its rank falls, and its row.
_SCORE, _SMALLNESS, _FIRST_MEMBERS, _ROW = range(4)
# A bucket should fit in the cache. Each piece has a counter for each, and a few samples set each.
BUCKET_ENTRIES, _MOST_BUCKETS, _MOST_PIECES, _SAMPLES_A_BUCKET = 1 << 12, 1024, 256, 4


class GroupList(NamedTuple):
    """Group i has the vertices members[starts[i]:starts[i + 1]], in rising order."""

    starts: Int64s
    members: Int32s
    scores: Floats


class _Dealing(NamedTuple):
    entries: Int64Rows
    bounds: Int64s
    buckets: UInt16s  # by entry
    cursors: Int64Rows  # by piece and bucket


def _ranges_of(rows: Int64s) -> Int64s:
    return even_ranges(len(rows), min(_MOST_PIECES, pieces_for(RECORD_WORK * len(rows))))


def gather(records: Records, rows: Int64s, rules: Rules, threads: int) -> GroupList:
    bounds, sizes, scores = _ranges_of(rows), np.empty(len(rows), np.int32), np.empty(len(rows))
    _measure(threads, len(bounds) - 1, records, rows, rules, bounds, sizes, scores)
    starts = prefix_sums(sizes)
    groups = GroupList(starts, np.empty(starts[-1], np.int32), scores)
    _copy_members(threads, len(bounds) - 1, records.words, rows, bounds, groups)
    return groups


@helper
def _prefetch_record(words: Int32Rows, rows: Int64s, index: int) -> None:
    prefetch(words, rows[min(index + _RECORDS_AHEAD, len(rows) - 1)] * words.shape[1])


@parallel_kernel
def _measure(
    _: int,
    piece: int,
    records: Records,
    rows: Int64s,
    rules: Rules,
    bounds: Int64s,
    sizes: Int32s,
    scores: Floats,
) -> None:
    for index in range(bounds[piece], bounds[piece + 1]):
        _prefetch_record(records.words, rows, index)
        sizes[index] = records.words[rows[index], SIZE]
        scores[index] = score_at(rules, records, rows[index]) + 0.0  # -0.0 becomes 0.0


@parallel_kernel
def _copy_members(
    _: int, piece: int, words: Int32Rows, rows: Int64s, bounds: Int64s, out: GroupList
) -> None:
    for index in range(bounds[piece], bounds[piece + 1]):
        _prefetch_record(words, rows, index)
        for place in range(out.starts[index + 1] - out.starts[index]):
            out.members[out.starts[index] + place] = words[rows[index], MEMBERS + place]


def ranked_rows(records: Records, rows: Int64s, rules: Rules, threads: int) -> Int64s:
    """Return one row for each distinct group among the rows, best first."""
    bounds, entries = _ranges_of(rows), np.empty((len(rows), 4), np.int64)
    pieces, count = len(bounds) - 1, min(_MOST_BUCKETS, len(rows) // BUCKET_ENTRIES + 1)
    _make_entries(threads, pieces, records, rows, rules, bounds, entries)
    sample = entries[even_ranges(len(rows), _SAMPLES_A_BUCKET * count)[: -1 if count > 1 else 0]]
    order = _sorted(records, sample, np.empty_like(sample), np.array([0, len(sample)]), 1)
    splitters = np.empty((len(order) // _SAMPLES_A_BUCKET, 4), np.int64)
    chosen = order[::_SAMPLES_A_BUCKET][: len(splitters)].copy()
    _make_entries(1, 1, records, chosen, rules, np.array([0, len(chosen)]), splitters)
    dealing = _Dealing(
        entries,
        bounds,
        np.empty(len(rows), np.uint16),
        np.zeros((pieces, len(splitters) + 1), np.int64),
    )
    _find_buckets(threads, pieces, records.words, splitters, dealing)
    places, dealt = prefix_sums(dealing.cursors.T.ravel()), np.empty_like(entries)
    dealing.cursors[:] = places[:-1].reshape(-1, pieces).T
    _deal(threads, pieces, dealing, dealt)
    return _sorted(records, dealt, entries, places[::pieces].copy(), threads)


def _sorted(
    records: Records, entries: Int64Rows, spare: Int64Rows, starts: Int64s, threads: int
) -> Int64s:
    """Return the rows of each bucket's distinct groups, in order."""
    rows, counts = np.empty(len(entries), np.int64), np.empty(len(starts) - 1, np.int64)
    _sort_buckets(threads, len(counts), records.words, entries, spare, starts, rows, counts)
    return close_gaps(rows, starts, counts)


@parallel_kernel
def _make_entries(
    _: int,
    piece: int,
    records: Records,
    rows: Int64s,
    rules: Rules,
    bounds: Int64s,
    entries: Int64Rows,
) -> None:
    for index in range(bounds[piece], bounds[piece + 1]):
        group, entry = records.words[rows[index]], entries[index]
        bits = as_int(float_bits(0.0 - score_at(rules, records, rows[index])))
        # The bits of a negative double fall as it rises.
        entry[_SCORE] = bits ^ (bits >> 63 & (2**63 - 1))
        entry[_SMALLNESS], entry[_ROW] = -group[SIZE], rows[index]
        second = group[MEMBERS + 1] if group[SIZE] > 1 else 0
        entry[_FIRST_MEMBERS] = as_int(group[MEMBERS]) << 32 | second


@helper
def _compare(words: Int32Rows, first: Any, second: Any) -> int:
    """Return a negative number if the first entry ranks higher, and 0 for the same group."""
    for word in range(_ROW):
        if first[word] != second[word]:
            return -1 if first[word] < second[word] else 1
    if first[_SMALLNESS] >= -2:
        return 0
    return compare_members(words[first[_ROW]], words[second[_ROW]])


@helper
def _copy_entry(source: Any, target: Any) -> None:
    for word in range(_ROW + 1):
        target[word] = source[word]


@parallel_kernel
def _find_buckets(
    _: int, piece: int, words: Int32Rows, splitters: Int64Rows, dealing: _Dealing
) -> None:
    for index in range(dealing.bounds[piece], dealing.bounds[piece + 1]):
        low, high = 0, len(splitters)
        while low < high:
            middle = (low + high) >> 1
            if _compare(words, dealing.entries[index], splitters[middle]) < 0:
                high = middle
            else:
                low = middle + 1
        dealing.buckets[index] = low
        dealing.cursors[piece, low] += 1


@parallel_kernel
def _deal(_: int, piece: int, dealing: _Dealing, dealt: Int64Rows) -> None:
    for index in range(dealing.bounds[piece], dealing.bounds[piece + 1]):
        bucket = dealing.buckets[index]
        _copy_entry(dealing.entries[index], dealt[dealing.cursors[piece, bucket]])
        dealing.cursors[piece, bucket] += 1


@parallel_kernel
def _sort_buckets(
    _: int,
    bucket: int,
    words: Int32Rows,
    entries: Int64Rows,
    spare: Int64Rows,
    starts: Int64s,
    rows: Int64s,
    counts: Int64s,
) -> None:
    start, stop, width = starts[bucket], starts[bucket + 1], 1
    while width < stop - start:
        for first in range(start, stop, 2 * width):
            middle, end = min(first + width, stop), min(first + 2 * width, stop)
            _merge(words, entries, first, middle, end, spare)
        entries, spare, width = spare, entries, 2 * width
    end = start
    for index in range(start, stop):
        rows[end] = entries[index, _ROW]
        end += index == start or _compare(words, entries[index - 1], entries[index]) != 0
    counts[bucket] = end - start


@helper
def _merge(
    words: Int32Rows, entries: Int64Rows, first: int, middle: int, end: int, merged: Int64Rows
) -> None:
    left, right = first, middle
    for place in range(first, end):
        takes_left = right == end or (
            left < middle and _compare(words, entries[left], entries[right]) <= 0
        )
        _copy_entry(entries[np.uint64(left if takes_left else right)], merged[np.uint64(place)])
        left, right = left + takes_left, right + (not takes_left)
