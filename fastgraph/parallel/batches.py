"""Cutting a sweep over the vertices into batches, each of which is proposed in parallel.

The batches depend on the graph's size alone, never on the threads, and so do the results.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np

from fastgraph.arrays import Bools, Int64Rows, Int64s, Integer, UInt32s, prefix_sums
from fastgraph.graph import MAX_VERTICES, Adjacency
from fastgraph.jit.kernel import helper, parallel_kernel
from fastgraph.parallel.threads import even_ranges, workers_for

# Close ids are often neighbours, whose moves would collide in one batch. So batches take turns at
# short runs of ids: short enough to collide seldom, long enough to read the rows as a stream.
RUN = 32
# A small graph gets shorter runs, so that each batch still has this many.
_FEWEST_RUNS = 64
# A piece of a batch has about this many arcs, where a vertex counts as this many more.
PIECE_ARCS, _VERTEX_ARCS = 4096, 8
# The vertices of any other list that a thread takes at a time: few, since one may be a hub.
LIST_PIECE = 64


# The least and the most.
Degrees: TypeAlias = tuple[int, int]
_ANY_DEGREE = (0, MAX_VERTICES)
_NOBODY = np.empty(0, np.uint32)


class Batch(NamedTuple):
    """A kernel's view of one of the `Batches`. Piece i is vertices[bounds[i]:bounds[i + 1]]."""

    vertices: UInt32s
    bounds: Int64s


class Batches(NamedTuple):
    """Batches laid end to end, so that one call can take many in turn."""

    vertices: UInt32s
    bounds: Int64s
    # A row a batch: where it starts and stops in the vertices, and then in the bounds.
    spans: Int64Rows

    @property
    def sizes(self) -> Int64s:
        return self.spans[:, 1] - self.spans[:, 0]

    def room(self) -> tuple[int, int]:
        """Return the most vertices, and the most pieces, that one of them has."""
        vertices, bounds = (self.spans[:, 1::2] - self.spans[:, ::2]).max(axis=0, initial=1)
        return int(vertices), int(bounds) - 1

    def taken(self, which: slice | Int64s | Bools) -> "Batches":
        return self._replace(spans=self.spans[which])


def interleaved_batches(
    graph: Adjacency,
    count: int,
    threads: int,
    degrees: Degrees = _ANY_DEGREE,
    last: UInt32s = _NOBODY,
) -> Batches:
    """Return up to `count` batches, each in rising order, that hold each vertex once.

    Vertices of other degrees than these are left out. Those in `last` make one batch more.
    """
    run = max(1, min(RUN, graph.vertices // (_FEWEST_RUNS * count)))
    turns, rest = divmod(graph.vertices, run * count)
    starts = prefix_sums(turns * run + np.clip(rest - run * np.arange(count), 0, run))
    order = np.empty(graph.vertices + len(last), np.uint32)
    order[graph.vertices :] = last
    _deal_runs(workers_for(threads, graph.vertices), count, run, starts, order)
    return _cut_into_pieces(graph, order, np.append(starts, len(order)), degrees, threads)


def batches_in_order(graph: Adjacency, order: UInt32s, count: int, threads: int) -> Batches:
    """Take over a list of vertices, and cut it into batches of one length."""
    starts = np.append(even_ranges(len(order), count), len(order))
    return _cut_into_pieces(graph, order, starts, _ANY_DEGREE, threads)


def _cut_into_pieces(
    graph: Adjacency, order: UInt32s, starts: Int64s, degrees: Degrees, threads: int
) -> Batches:
    """The last batch is taken whatever its degrees. Room that no bound reaches takes no memory."""
    count = len(starts) - 1
    batches = Batches(
        order, np.empty(len(order) + 2 * count, np.int64), np.empty((count, 4), np.int64)
    )
    _cut(workers_for(threads, len(order)), count, graph.offsets, *degrees, starts, batches)
    return batches.taken(batches.sizes > 0)


@parallel_kernel
def _deal_runs(_: int, batch: int, run: int, starts: Int64s, order: UInt32s) -> None:
    vertex, left = batch * run, run
    for position in range(starts[batch], starts[batch + 1]):
        order[np.uint64(position)], vertex, left = vertex, vertex + 1, left - 1
        if not left:
            vertex, left = vertex + (len(starts) - 2) * run, run


@parallel_kernel
def _cut(
    _: int, batch: int, offsets: Int64s, least: int, most: int, starts: Int64s, batches: Batches
) -> None:
    first, first_bound = starts[batch], starts[batch] + 2 * batch
    vertices, bounds = batches.vertices[first : starts[batch + 1]], batches.bounds[first_bound:]
    bounds[0] = kept = pieces = work = 0
    for position in range(len(vertices)):
        vertex = vertices[kept] = vertices[position]
        degree = offsets[vertex + 1] - offsets[vertex]
        is_wanted = (least <= degree) & (degree <= most) | (batch == len(starts) - 2)
        kept += is_wanted
        work += is_wanted * (degree + _VERTEX_ARCS)
        if work >= PIECE_ARCS:
            pieces, work = pieces + 1, 0
            bounds[pieces] = kept
    bounds[pieces + 1], ends = kept, batches.spans[batch]
    ends[0], ends[1] = first, first + kept
    ends[2], ends[3] = first_bound, first_bound + pieces + (work > 0) + 1


@helper
def batch_at(batches: Batches, index: int) -> Batch:
    ends = batches.spans[index]
    return Batch(batches.vertices[ends[0] : ends[1]], batches.bounds[ends[2] : ends[3]])


@helper
def positions_of(batch: Batch, piece: int) -> Any:
    return range(np.uint64(batch.bounds[piece]), np.uint64(batch.bounds[piece + 1]))


@helper
def packed_in(batch: Batch, counts: Int64s, piece: int) -> Any:
    """Return the slots of what a piece has packed at the front of its own stretch of an array."""
    return range(np.uint64(batch.bounds[piece]), np.uint64(batch.bounds[piece] + counts[piece]))


def piece_count(vertices: UInt32s) -> int:
    return -(-len(vertices) // LIST_PIECE)


@helper
def piece_of(vertices: UInt32s, piece: int) -> Any:
    """Return the positions in a plain list that make up one piece."""
    return range(
        np.uint64(piece * LIST_PIECE), np.uint64(min(len(vertices), (piece + 1) * LIST_PIECE))
    )


@helper
def vertex_ahead(vertices: UInt32s, position: Integer, distance: int) -> Any:
    """Return a vertex that comes soon, to prefetch for."""
    return vertices[min(position + np.uint64(distance), np.uint64(len(vertices) - 1))]
