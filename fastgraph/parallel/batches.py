"""Cutting a sweep over the vertices into batches, each of which is proposed in parallel.

The batches depend on the graph's size alone, never on the threads, and so do the results.
"""

from typing import Any

import numpy as np

from fastgraph.arrays import Bools, Int64s, Integer, UInt32s, close_gaps
from fastgraph.jit.kernel import helper, parallel_kernel
from fastgraph.parallel.threads import even_ranges, pieces_for
from fastgraph.primitives.adjacency import span

# Close ids are often neighbours, whose moves would collide in one batch. So batches take turns at
# short runs of ids: short enough to collide seldom, long enough to read the rows as a stream.
RUN = 32
# A small graph gets shorter runs, so that each batch still has this many.
_FEWEST_RUNS = 64
# The vertices that a thread takes at a time: few, since one of them may be a hub.
PIECE = 64


def interleaved_batches(vertices: int, count: int) -> list[UInt32s]:
    """Return up to `count` batches that hold each vertex once."""
    run = max(1, min(RUN, vertices // (_FEWEST_RUNS * count)))
    starts = np.arange(0, vertices, run * count, dtype=np.uint32)
    first = (starts[:, None] + np.arange(run, dtype=np.uint32)).ravel()
    batches = (first + np.uint32(batch * run) for batch in range(count))
    trimmed = (batch[: np.searchsorted(batch, np.uint32(vertices))] for batch in batches)
    return [batch.astype(np.uint32, copy=False) for batch in trimmed if len(batch)]


def keep(vertices: UInt32s, chosen: Bools, threads: int) -> UInt32s:
    """Return `vertices[chosen]`, which NumPy would do on one thread, with a branch an entry."""
    bounds = even_ranges(len(vertices), pieces_for(len(vertices)))
    kept, counts = np.empty(len(vertices), np.uint32), np.empty(len(bounds) - 1, np.int64)
    _keep(threads, len(counts), vertices, chosen, bounds, kept, counts)
    return close_gaps(kept, bounds, counts)


@parallel_kernel
def _keep(
    _: int,
    piece: int,
    vertices: UInt32s,
    chosen: Bools,
    bounds: Int64s,
    kept: UInt32s,
    counts: Int64s,
) -> None:
    end = bounds[piece]
    for position in span(bounds[piece], bounds[piece + 1]):
        kept[np.uint64(end)] = vertices[position]
        end += chosen[position]
    counts[piece] = end - bounds[piece]


def piece_count(batch: UInt32s) -> int:
    return -(-len(batch) // PIECE)


@helper
def vertex_ahead(batch: UInt32s, position: Integer, distance: int) -> Any:
    """Return a vertex that comes soon, to prefetch for."""
    return batch[min(position + np.uint64(distance), np.uint64(len(batch) - 1))]


@helper
def piece_of(batch: UInt32s, piece: int) -> Any:
    """Return the positions in a batch that make up one piece."""
    return range(np.uint64(piece * PIECE), np.uint64(min(len(batch), (piece + 1) * PIECE)))
