"""Groups as fixed-size records, and short ranked lists of them.

A record is a row of 32-bit words: the weight inside and the members' total strength (a double
each), the size (0 for an unused row), the superstep that put it in its list, and the members in
rising order. With the default size of 10 that is one cache line. A list is consecutive rows, best
first.
"""

from typing import Any, NamedTuple

import numpy as np

from fastgraph.arrays import FloatRows, Int32Rows, Integer
from fastgraph.jit.intrinsics import copy_array
from fastgraph.jit.kernel import helper
from fastgraph.semiclustering.scores import Rules, score_of
from fastgraph.system.machine import require_memory

INSIDE, STRENGTH = 0, 1
SIZE, BORN, MEMBERS = 4, 5, 6
_CACHE_LINE = 64
# Keeps two workers' spare records out of one cache line.
SPACING = 8
# A record is a cache miss: about this many steps of work.
RECORD_WORK = 8
# What ranking takes for each record, given that about half are in use.
_RANKING_BYTES = 32


class Records(NamedTuple):
    """Two views of the same memory."""

    words: Int32Rows
    sums: FloatRows


def record_bytes(max_size: int) -> int:
    return 4 * (MEMBERS + max_size + max_size % 2)


def require_records(rows: int, rules: Rules) -> None:
    require_memory(
        rows * (record_bytes(rules.max_size) + _RANKING_BYTES),
        f"keeping {rules.per_vertex:,} groups of up to {rules.max_size:,} members at each vertex",
        "lower --per-vertex or --max-size",
    )


def make_records(rows: int, max_size: int) -> Records:
    size = record_bytes(max_size)
    memory = np.zeros(rows * size + _CACHE_LINE, np.uint8)
    aligned = memory[-memory.ctypes.data % _CACHE_LINE :][: rows * size].reshape(rows, size)
    return Records(aligned.view(np.int32), aligned.view(np.float64))


@helper
def score_at(rules: Rules, records: Records, row: Integer) -> float:
    sums = records.sums[row]
    return score_of(rules, sums[INSIDE], sums[STRENGTH], np.int64(records.words[row, SIZE]))


@helper
def compare_members(first: Any, second: Any) -> int:
    """Order two groups of equal score: negative if the first ranks higher, 0 if the same."""
    if first[SIZE] != second[SIZE]:
        return np.int64(second[SIZE]) - first[SIZE]
    for place in range(MEMBERS, MEMBERS + first[SIZE]):
        if first[place] != second[place]:
            return np.int64(first[place]) - second[place]
    return 0


@helper
def offer(rules: Rules, lists: Records, first: int, group: Any, score: float, step: int) -> None:
    """Insert a group into the list at row `first`, unless it is there or is not good enough."""
    last = place = first + rules.per_vertex - 1
    while place >= first:
        other = score_at(rules, lists, place)
        if other > score:
            break
        if other == score:
            order = compare_members(group, lists.words[place])
            if order == 0:
                return
            if order > 0:
                break
        place -= 1
    if place < last:
        for row in range(last, place + 1, -1):
            copy_array(lists.words[row - 1], lists.words[row])
        copy_array(group, lists.words[place + 1])
        lists.words[place + 1, BORN] = step
