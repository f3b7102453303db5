"""The boundary of a partition, listed by pair of neighbouring parts, and the order of the pairs.

Pairs that share no part can be searched side by side. So the pairs are coloured, and listed colour
by colour. The colours depend on the partition alone, and so the threads never show in the result.
"""

from typing import NamedTuple

import numpy as np

from fastgraph.arrays import Bools, Int64s, UInt32Rows, UInt32s, UInt64s
from fastgraph.graph import Adjacency
from fastgraph.jit.intrinsics import trailing_zeros
from fastgraph.jit.kernel import helper, kernel, team_kernel, team_step
from fastgraph.jit.team import Team
from fastgraph.parallel.threads import PADDING, workers_for
from fastgraph.primitives.adjacency import arcs_of, degree_of, prefetch_rows, span

# Looking at a boundary vertex takes about this many steps of a simple loop.
_SCAN_STEPS = 40
# The candidates that a thread takes at a time.
_PIECE = 512
_WORD_BITS = 64
# The columns of an entry, which says that a vertex borders on another part.
_VERTEX, _FIRST, _SECOND = range(3)


class Boundary(NamedTuple):
    """Pair i is the parts firsts[i] and seconds[i], with vertices[starts[i]:starts[i + 1]]."""

    firsts: UInt32s
    seconds: UInt32s
    starts: Int64s
    vertices: UInt32s


class _Scan(NamedTuple):
    candidates: UInt32s
    # By piece: where its entries start, how many it has, and the arcs that it read.
    places: Int64s
    counts: Int64s
    works: Int64s
    # By worker and part: one more than the last vertex that bordered on it.
    seen: UInt32Rows


def find_boundary(
    graph: Adjacency, labels: UInt32s, parts: int, near: Bools, threads: int
) -> tuple[Boundary, int]:
    """`near` marks at least the vertices with a neighbour in another part, and then just those.

    Also return the work.
    """
    candidates = near.nonzero()[0].astype(np.uint32)
    workers = workers_for(threads, _SCAN_STEPS * len(candidates))
    places, counts, works = np.empty((3, len(candidates) // _PIECE + 1), np.int64)
    scan = _Scan(candidates, places, counts, works, np.zeros((workers, parts + PADDING), np.uint32))
    room = _make_room(graph.offsets, parts, scan)
    entries, spare = np.empty((2, room, 3), np.uint32)
    most = min(room, parts**2)
    firsts, seconds = np.empty((2, most), np.uint32)
    starts, vertices = np.empty(most + 1, np.int64), np.empty(room, np.uint32)
    found = Boundary(firsts, seconds, starts, vertices)
    cursors = np.empty(parts + 1, np.int64)
    pairs, work = _find(workers, graph, labels, near, scan, entries, spare, cursors, found)
    return Boundary(firsts[:pairs], seconds[:pairs], starts, vertices[: starts[pairs]]), work


@kernel
def _make_room(offsets: Int64s, parts: int, scan: _Scan) -> int:
    room = 0
    for piece in range(len(scan.places)):
        scan.places[piece] = room
        for position in _positions_of(scan, piece):
            vertex = np.uint64(scan.candidates[position])
            room += min(offsets[1:][vertex] - offsets[vertex], parts - 1)
    return room


@helper
def _positions_of(scan: _Scan, piece: int) -> range:
    return span(piece * _PIECE, min((piece + 1) * _PIECE, len(scan.candidates)))


@team_kernel
def _find(
    team: Team,
    graph: Adjacency,
    labels: UInt32s,
    near: Bools,
    scan: _Scan,
    entries: UInt32Rows,
    spare: UInt32Rows,
    cursors: Int64s,
    found: Boundary,
) -> tuple[int, int]:
    _list_entries(team, len(scan.places), (graph, labels, near, scan, entries))
    count = work = pairs = 0
    for piece in range(len(scan.places)):
        for slot in span(scan.places[piece], scan.places[piece] + scan.counts[piece]):
            _copy_entry(entries[slot], entries[np.uint64(count)])
            count += 1
        work += scan.works[piece]
    for column in range(_SECOND, _VERTEX, -1):
        _sort_by(column, entries[:count], spare, cursors)
        entries, spare = spare, entries
    for slot in span(0, count):
        first, second = entries[slot, _FIRST], entries[slot, _SECOND]
        if not pairs or first != found.firsts[pairs - 1] or second != found.seconds[pairs - 1]:
            found.firsts[pairs], found.seconds[pairs], found.starts[pairs] = first, second, slot
            pairs += 1
        found.vertices[slot] = entries[slot, _VERTEX]
    found.starts[pairs] = count
    return pairs, work


@team_step
def _list_entries(
    worker: int,
    piece: int,
    graph: Adjacency,
    labels: UInt32s,
    near: Bools,
    scan: _Scan,
    entries: UInt32Rows,
) -> None:
    last_seen_by, end, work = scan.seen[worker], scan.places[piece], 0
    for position in _positions_of(scan, piece):
        prefetch_rows(graph, scan.candidates, position)
        vertex, before = scan.candidates[position], end
        own = labels[vertex]
        last_seen_by[own] = vertex + 1
        for arc in arcs_of(graph, vertex):
            part = labels[graph.neighbors[arc]]
            if last_seen_by[part] != vertex + 1:
                last_seen_by[part], entry, end = vertex + 1, entries[np.uint64(end)], end + 1
                entry[_VERTEX], entry[_FIRST] = vertex, min(own, part)
                entry[_SECOND] = max(own, part)
        near[vertex], work = end > before, work + degree_of(graph, vertex)
    scan.counts[piece], scan.works[piece] = end - scan.places[piece], work


@helper
def _copy_entry(source: UInt32s, target: UInt32s) -> None:
    target[_VERTEX], target[_FIRST] = source[_VERTEX], source[_FIRST]
    target[_SECOND] = source[_SECOND]


@helper
def _sort_by(column: int, entries: UInt32Rows, ordered: UInt32Rows, cursors: Int64s) -> None:
    for part in span(0, len(cursors)):
        cursors[part] = 0
    for slot in span(0, len(entries)):
        cursors[1:][entries[slot, column]] += 1
    for part in range(1, len(cursors)):
        cursors[part] += cursors[part - 1]
    for slot in span(0, len(entries)):
        part = entries[slot, column]
        _copy_entry(entries[slot], ordered[np.uint64(cursors[part])])
        cursors[part] += 1


def schedule(boundary: Boundary, is_active: Bools) -> tuple[Int64s, Int64s]:
    """Return the pairs with an active part, colour by colour, and the bounds of the colours."""
    pairs = (is_active.take(boundary.firsts) | is_active.take(boundary.seconds)).nonzero()[0]
    # The longest boundaries go first, so that no thread is left with one at the end.
    pairs = pairs[(boundary.starts[pairs] - boundary.starts[pairs + 1]).argsort(kind="stable")]
    colors, used = np.empty_like(pairs), np.zeros(len(is_active), np.uint64)
    count = _color(boundary, pairs, used, np.zeros(len(is_active), np.int64), colors)
    order = colors.argsort(kind="stable")
    return pairs[order], colors[order].searchsorted(np.arange(count + 1))


@kernel
def _color(boundary: Boundary, pairs: Int64s, used: UInt64s, beyond: Int64s, colors: Int64s) -> int:
    """Take the first colour that both parts have free; past a word's worth, the next of all."""
    count = 0
    for index in range(len(pairs)):
        first, second = boundary.firsts[pairs[index]], boundary.seconds[pairs[index]]
        color = trailing_zeros(~(used[first] | used[second]))
        if color < _WORD_BITS:
            used[first] |= np.uint64(1) << np.uint64(color)
            used[second] |= np.uint64(1) << np.uint64(color)
        else:
            color += max(beyond[first], beyond[second])
            beyond[first] = beyond[second] = color + 1 - _WORD_BITS
        colors[index], count = color, max(count, color + 1)
    return count
