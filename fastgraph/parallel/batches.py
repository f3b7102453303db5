"""Cutting a sweep over the vertices into batches, each of which is proposed in parallel.

The batches depend on the graph's size alone, never on the threads, and so do the results.
"""

from itertools import pairwise
from typing import Any

import numpy as np

from fastgraph.arrays import UInt32s
from fastgraph.parallel.kernel import helper

# Close ids are often neighbours, whose moves would collide in one batch. So batches take turns at
# short runs of ids: short enough to collide seldom, long enough to read the rows as a stream.
_RUN = 32
PIECE = 128


def interleaved_batches(vertices: int, count: int) -> list[UInt32s]:
    """Return up to `count` batches that hold each vertex once."""
    run = max(1, min(_RUN, vertices // (64 * count)))
    starts = np.arange(0, vertices, run * count, dtype=np.uint32)
    first = (starts[:, None] + np.arange(run, dtype=np.uint32)).ravel()
    batches = (first + np.uint32(batch * run) for batch in range(count))
    trimmed = (batch[: np.searchsorted(batch, np.uint32(vertices))] for batch in batches)
    return [batch for batch in trimmed if len(batch)]


def slices_of(order: UInt32s, size: int) -> list[UInt32s]:
    bounds = [*range(0, len(order), size), len(order)]
    return [order[start:stop] for start, stop in pairwise(bounds)]


def piece_count(batch: UInt32s) -> int:
    return -(-len(batch) // PIECE)


@helper
def piece_of(batch: UInt32s, piece: int) -> Any:
    """Return the positions in a batch that make up one piece."""
    return range(np.uint64(piece * PIECE), np.uint64(min(len(batch), (piece + 1) * PIECE)))
