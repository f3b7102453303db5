"""Merging the vertices' lists into one ranking, without repeats."""

from typing import NamedTuple

import numpy as np

from fastgraph.arrays import Bools, Floats, Int32Rows, Int32s, Int64s, prefix_sums
from fastgraph.jit.intrinsics import prefetch
from fastgraph.jit.kernel import helper, parallel_kernel
from fastgraph.parallel.threads import even_ranges, pieces_for
from fastgraph.semiclustering.records import (
    MEMBERS,
    SIZE,
    Records,
    Rules,
    compare_members,
    score_at,
)

# A record is a cache miss: about this many steps of work, hidden by looking this far ahead.
_RECORD_WORK, _RECORDS_AHEAD = 8, 12


class GroupList(NamedTuple):
    """Group i has the vertices members[starts[i]:starts[i + 1]], in rising order."""

    starts: Int64s
    members: Int32s
    scores: Floats


def gather(records: Records, rows: Int64s, rules: Rules, threads: int) -> GroupList:
    starts = prefix_sums(records.words[rows, SIZE])
    groups = GroupList(starts, np.empty(starts[-1], np.int32), np.empty(len(rows)))
    bounds = even_ranges(len(rows), pieces_for(_RECORD_WORK * len(rows)))
    _gather(threads, len(bounds) - 1, records, rows, rules, bounds, groups)
    return groups


@parallel_kernel
def _gather(
    _: int, piece: int, records: Records, rows: Int64s, rules: Rules, bounds: Int64s, out: GroupList
) -> None:
    for index in range(bounds[piece], bounds[piece + 1]):
        prefetch(
            records.words, rows[min(index + _RECORDS_AHEAD, len(rows) - 1)] * records.words.shape[1]
        )
        out.scores[index] = score_at(rules, records, rows[index]) + 0.0
        for place in range(out.starts[index + 1] - out.starts[index] if len(out.members) else 0):
            out.members[out.starts[index] + place] = records.words[rows[index], MEMBERS + place]


def ranked_rows(records: Records, rows: Int64s, rules: Rules, threads: int) -> Int64s:
    """Return one row for each distinct group among the rows, best first."""
    scored = GroupList(
        np.zeros(len(rows) + 1, np.int64), np.empty(0, np.int32), np.empty(len(rows))
    )
    bounds = even_ranges(len(rows), pieces_for(_RECORD_WORK * len(rows)))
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
            prefetch(words, rows[min(stop + _RECORDS_AHEAD, len(rows) - 1)] * words.shape[1])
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
