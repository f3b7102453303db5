"""Counting and renumbering labels, and listing the vertices that have each."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastgraph.arrays import NO_WEIGHTS, FloatRows, Floats, Int32s, Int64Rows, Int64s, UInt32s
from fastgraph.jit.intrinsics import atomic_add, atomic_max, prefetch, select
from fastgraph.jit.kernel import helper, kernel, parallel_kernel
from fastgraph.parallel.slices import (
    gathered,
    in_slices,
    indices_of,
    mapped,
    positions_where,
    running_totals,
    workers_for_pass,
    zeroed,
)
from fastgraph.parallel.threads import even_ranges, pieces_for
from fastgraph.primitives.adjacency import ITEMS_AHEAD, span

# Threads would queue for the totals of a few common labels, so each keeps this many to itself.
_RECENT = 256
# Shared, each of these passes does about four times the work, so fewer threads leave it to one.
FEWEST_SHARING = 4


class Groups(NamedTuple):
    """Label c has the vertices members[starts[c]:starts[c + 1]], in rising order."""

    starts: Int64s
    members: UInt32s


class Totals(NamedTuple):
    """By label. The sums are empty if there were no values."""

    counts: Int32s
    sums: Floats


def _is_shared(labels: UInt32s, threads: int) -> bool:
    return workers_for_pass(threads, len(labels)) >= FEWEST_SHARING


def label_bound(labels: UInt32s, threads: int) -> int:
    """Return the least number above every label."""
    return int(max(in_slices(threads, len(labels), lambda some: labels[some].max(initial=0)))) + 1


def renumber(labels: UInt32s, threads: int = 1) -> tuple[UInt32s, int]:
    """Return labels that count from 0 in order of first appearance, and how many there are."""
    numbers = zeroed(label_bound(labels, threads), np.uint32, threads)
    if not _is_shared(labels, threads):
        renumbered = np.empty_like(labels)
        return renumbered, _renumber(labels, numbers, renumbered)
    count, bounds = len(labels), even_ranges(len(labels), pieces_for(len(labels)))
    # By label, `numbers` holds how far from the end it first appears, and then its number.
    _find_firsts(threads, len(bounds) - 1, labels, bounds, numbers)
    firsts = positions_where(
        threads, count, lambda some: numbers.take(labels[some]) == count - indices_of(some)
    )
    in_slices(
        threads, len(firsts), lambda some: numbers.put(labels.take(firsts[some]), indices_of(some))
    )
    return gathered(numbers, labels, threads), len(firsts)


def paired(first: UInt32s, factor: int, second: UInt32s, threads: int) -> UInt32s:
    """Return a label for each pair of labels, modulo 2³²."""
    times = np.uint32(factor)
    return mapped(threads, len(first), np.uint32, lambda some: first[some] * times + second[some])


def numbers_of(chosen: NDArray[np.integer], size: int, threads: int) -> UInt32s:
    """Return, for each of 0..size - 1, its place among the chosen, or else their count."""
    numbers = mapped(threads, size, np.uint32, lambda _: len(chosen))
    in_slices(threads, len(chosen), lambda some: numbers.put(chosen[some], indices_of(some)))
    return numbers


def totals_by_label(labels: UInt32s, values: Floats, size: int, threads: int) -> Totals:
    """Count each label, and add up its values. On several threads their sums must be exact."""
    totals = Totals(
        zeroed(size, np.int32, threads),
        zeroed(size * (len(values) == len(labels)), np.float64, threads),
    )
    if not _is_shared(labels, threads):
        _add_up_in_order(labels, values, totals)
        return totals
    bounds = even_ranges(len(labels), pieces_for(len(labels)))
    workers = min(threads, len(bounds) - 1)
    recent, sums = np.zeros((workers, 2 * _RECENT), np.int64), np.zeros((workers, _RECENT))
    _add_up(workers, len(bounds) - 1, labels, values, bounds, recent, sums, totals)
    return totals


def count_labels(labels: UInt32s, size: int, threads: int) -> Int32s:
    return totals_by_label(labels, NO_WEIGHTS, size, threads).counts


def group_by_label(labels: UInt32s, count: int, threads: int = 1) -> Groups:
    """Vertices with a label of `count` or more are left out."""
    if not _is_shared(labels, threads):
        starts, members = np.zeros(count + 2, np.int64), np.empty(len(labels), np.uint32)
        return Groups(starts[:-1], members[: _group(labels, starts, members)])
    sizes = count_labels(labels, max(count, label_bound(labels, threads)), threads)
    starts = running_totals(sizes[:count], threads)
    groups = Groups(starts, np.empty(starts[-1], np.uint32))
    # Each worker reads every label, and places those of its own range.
    workers = workers_for_pass(threads, len(labels))
    ranges = np.searchsorted(starts, even_ranges(len(groups.members), workers))
    cursors = mapped(threads, count, np.uint32, starts.__getitem__)
    _place(workers, workers, labels, ranges, cursors, groups.members)
    return groups


@kernel
def _renumber(labels: UInt32s, numbers: UInt32s, renumbered: UInt32s) -> int:
    """`numbers` count from 1, and are 0 for a label that is yet to appear."""
    count = 0
    for vertex in span(0, len(labels)):
        number = numbers[labels[vertex]]
        count += number == 0
        numbers[labels[vertex]] = number = select(number == 0, np.uint32(count), number)
        renumbered[vertex] = number - 1
    return count


@kernel
def _add_up_in_order(labels: UInt32s, values: Floats, totals: Totals) -> None:
    for vertex in span(0, len(labels)):
        totals.counts[labels[vertex]] += 1
        if len(totals.sums):
            totals.sums[labels[vertex]] += values[vertex]


@kernel
def _group(labels: UInt32s, starts: Int64s, members: UInt32s) -> int:
    """Return the number of members. The starts are shifted by one while they serve as cursors."""
    count = len(starts) - 2
    for vertex in span(0, len(labels)):
        if labels[vertex] < count:
            starts[labels[vertex] + 2] += 1
    for label in range(count):
        starts[label + 2] += starts[label + 1]
    for vertex in span(0, len(labels)):
        if labels[vertex] < count:
            members[np.uint64(starts[labels[vertex] + 1])] = vertex
            starts[labels[vertex] + 1] += 1
    return starts[-1]


@parallel_kernel
def _find_firsts(_: int, piece: int, labels: UInt32s, bounds: Int64s, from_end: UInt32s) -> None:
    for vertex in range(bounds[piece], bounds[piece + 1]):
        prefetch(from_end, labels[min(vertex + ITEMS_AHEAD, len(labels) - 1)])
        if from_end[labels[vertex]] < len(labels) - vertex:
            atomic_max(from_end, labels[vertex], len(labels) - vertex)


@parallel_kernel
def _add_up(
    worker: int,
    piece: int,
    labels: UInt32s,
    values: Floats,
    bounds: Int64s,
    recent: Int64Rows,
    recent_sums: FloatRows,
    totals: Totals,
) -> None:
    held, counts, sums = recent[worker, :_RECENT], recent[worker, _RECENT:], recent_sums[worker]
    for vertex in range(bounds[piece], bounds[piece + 1]):
        label, soon = labels[vertex], labels[min(vertex + ITEMS_AHEAD, len(labels) - 1)]
        prefetch(totals.counts, soon)
        prefetch(totals.sums, soon)
        slot = label % _RECENT
        if held[slot] != label:
            _hand_in(totals, held[slot], counts[slot], sums[slot])
            held[slot], counts[slot], sums[slot] = label, 0, 0.0
        counts[slot] += 1
        sums[slot] += values[vertex] if len(values) else 0.0
    for slot in range(_RECENT):
        _hand_in(totals, held[slot], counts[slot], sums[slot])
        counts[slot], sums[slot] = 0, 0.0


@helper
def _hand_in(totals: Totals, label: int, count: int, total: float) -> None:
    if count:
        atomic_add(totals.counts, label, count)
        if len(totals.sums):
            atomic_add(totals.sums, label, total)


@parallel_kernel
def _place(
    _: int, piece: int, labels: UInt32s, ranges: Int64s, cursors: UInt32s, members: UInt32s
) -> None:
    first, width = ranges[piece], np.uint64(ranges[piece + 1] - ranges[piece])
    for vertex in span(0, len(labels)):
        label = labels[vertex]
        if np.uint64(label - first) < width:
            members[cursors[label]] = vertex
            cursors[label] += 1
