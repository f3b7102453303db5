"""Each vertex's own list of groups, as a search leaves it."""

from typing import NamedTuple

import numpy as np

from fastgraph.arrays import Bools, Int32s, Int64s, prefix_sums
from fastgraph.jit.intrinsics import copy_array
from fastgraph.jit.kernel import helper, parallel_kernel
from fastgraph.parallel.threads import even_ranges, pieces_for
from fastgraph.semiclustering.records import INSIDE, RECORD_WORK, SIZE, STRENGTH, Records
from fastgraph.semiclustering.scores import Rules


class Lists(NamedTuple):
    """Vertex v's own list is the lengths[v] rows from v * stride."""

    records: Records
    stride: int
    lengths: Int32s
    supersteps: int
    converged: bool


@helper
def is_community(inside: float, strength: float) -> bool:
    """Whether a group has no more weight across its boundary than inside."""
    return 3 * inside >= strength


def _vertex_ranges(count: int) -> Int64s:
    return even_ranges(count, pieces_for(RECORD_WORK * count))


def trimmed(records: Records, stride: int, rules: Rules, covered: Bools, threads: int) -> Int32s:
    """Drop the groups that are too small, and return the lists' lengths.

    A `covered` vertex loses its pairs too, unless they are communities.
    """
    lengths, bounds = np.empty(len(covered), np.int32), _vertex_ranges(len(covered))
    _trim(threads, len(bounds) - 1, records, stride, rules, covered, bounds, lengths)
    return lengths


@parallel_kernel
def _trim(
    _: int,
    piece: int,
    records: Records,
    stride: int,
    rules: Rules,
    covered: Bools,
    bounds: Int64s,
    lengths: Int32s,
) -> None:
    for vertex in range(bounds[piece], bounds[piece + 1]):
        first = end = vertex * stride
        for row in range(first, first + rules.per_vertex):
            size, sums = records.words[row, SIZE], records.sums[row]
            is_spare = (
                size == 2 and covered[vertex] and not is_community(sums[INSIDE], sums[STRENGTH])
            )
            if size >= rules.min_size and not is_spare:
                if end < row:
                    copy_array(records.words[row], records.words[end])
                end += 1
        lengths[vertex] = end - first


def rows_of(lists: Lists, threads: int) -> Int64s:
    """Return the rows of all the lists' groups."""
    bounds = _vertex_ranges(len(lists.lengths))
    starts = prefix_sums(
        np.add.reduceat(lists.lengths, bounds[:-1][: len(lists.lengths)], dtype=int)
    )
    rows = np.empty(starts[-1], np.int64)
    _list_rows(threads, len(starts) - 1, lists.lengths, lists.stride, bounds, starts, rows)
    return rows


@parallel_kernel
def _list_rows(
    _: int, piece: int, lengths: Int32s, stride: int, bounds: Int64s, starts: Int64s, rows: Int64s
) -> None:
    end = starts[piece]
    for vertex in range(bounds[piece], bounds[piece + 1]):
        for rank in range(lengths[vertex]):
            rows[end + rank] = vertex * stride + rank
        end += lengths[vertex]
