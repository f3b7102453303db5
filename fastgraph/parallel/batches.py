"""Cutting a sweep over the vertices into batches, each of which is proposed in parallel.

The batches depend on the graph's size alone, never on the threads, and so do the results.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np

from fastgraph.arrays import Int64Rows, Int64s, Integer, UInt32s, prefix_sums
from fastgraph.graph import MAX_VERTICES, Adjacency
from fastgraph.jit.kernel import helper, kernel
from fastgraph.parallel.slices import workers_for_pass
from fastgraph.parallel.threads import run_tasks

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


class Batch(NamedTuple):
    """Piece i is vertices[bounds[i]:bounds[i + 1]]."""

    vertices: UInt32s
    bounds: Int64s

    @property
    def pieces(self) -> int:
        return len(self.bounds) - 1


class Batches(NamedTuple):
    """Batches laid end to end, so that one call can take many in turn."""

    vertices: UInt32s
    bounds: Int64s
    # A row a batch: where it starts and stops in the vertices, and then in the bounds.
    spans: Int64Rows

    @classmethod
    def of(cls, batches: list[Batch], threads: int) -> "Batches":
        firsts, edges = (
            prefix_sums(np.array([len(batch[field]) for batch in batches], np.int64))
            for field in range(2)
        )
        spans = np.column_stack([firsts[:-1], firsts[1:], edges[:-1], edges[1:]])
        joined = cls(np.empty(firsts[-1], np.uint32), np.empty(edges[-1], np.int64), spans)

        def fill(pair: tuple[Batch, Batch]) -> None:
            place, batch = pair
            place.vertices[:], place.bounds[:] = batch

        workers = workers_for_pass(threads, firsts[-1])
        run_tasks(workers, fill, zip(joined.each(), batches, strict=True))
        return joined

    def each(self) -> list[Batch]:
        return [
            Batch(self.vertices[first:last], self.bounds[start:stop])
            for first, last, start, stop in self.spans.tolist()
        ]

    def taken(self, which: slice | Int64s) -> "Batches":
        return self._replace(spans=self.spans[which])


def interleaved_batches(
    graph: Adjacency, count: int, threads: int, degrees: Degrees = _ANY_DEGREE
) -> list[Batch]:
    """Return up to `count` batches, each in rising order, that hold each vertex once.

    Vertices of other degrees than these are left out.
    """
    run = max(1, min(RUN, graph.vertices // (_FEWEST_RUNS * count)))
    starts = np.arange(0, graph.vertices, run * count, dtype=np.uint32)
    first = (starts[:, None] + np.arange(run, dtype=np.uint32)).ravel()

    def batch(index: int) -> Batch:
        vertices = np.add(first, index * run, dtype=np.uint32)
        inside = np.searchsorted(vertices, np.uint32(graph.vertices))
        return batch_of(graph, vertices[:inside], degrees)

    batches = run_tasks(workers_for_pass(threads, graph.vertices), batch, range(count))
    return [each for each in batches if len(each.vertices)]


def batch_of(graph: Adjacency, vertices: UInt32s, degrees: Degrees = _ANY_DEGREE) -> Batch:
    """Take over a list of vertices, and cut it into pieces of about the same work."""
    bounds = np.empty(len(vertices) + 2, np.int64)
    pieces = _cut(graph.offsets, *degrees, vertices, bounds)
    return Batch(vertices[: bounds[pieces]], bounds[: pieces + 1].copy())


def room_for(batches: list[Batch]) -> tuple[int, int]:
    """Return the most vertices, and the most pieces, that one of them has."""
    return (
        max((len(batch.vertices) for batch in batches), default=0),
        max((batch.pieces for batch in batches), default=0),
    )


@kernel
def _cut(offsets: Int64s, least: int, most: int, vertices: UInt32s, bounds: Int64s) -> int:
    bounds[0] = kept = pieces = work = 0
    for position in range(len(vertices)):
        vertex = vertices[kept] = vertices[position]
        degree = offsets[vertex + 1] - offsets[vertex]
        is_wanted = (least <= degree) & (degree <= most)
        kept += is_wanted
        work += is_wanted * (degree + _VERTEX_ARCS)
        if work >= PIECE_ARCS:
            pieces, work = pieces + 1, 0
            bounds[pieces] = kept
    bounds[pieces + 1] = kept
    return pieces + (work > 0)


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
