"""From integer ids to vertices numbered 0..n - 1 in id order."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fastgraph.arrays import NO_WEIGHTS, Bools, Floats, Int64s, UInt32Rows, UInt32s
from fastgraph.errors import LimitError
from fastgraph.graph import MAX_VERTICES
from fastgraph.ids import VertexIds
from fastgraph.io.build.interning import CHUNK, Chunk, intern_integers
from fastgraph.jit.kernel import parallel_kernel
from fastgraph.machine import require_memory
from fastgraph.parallel.threads import even_ranges, pieces_for, run_tasks
from fastgraph.primitives.adjacency import span

# Less than any solver takes for a vertex, on top of its arcs.
_BYTES_PER_VERTEX = 64


@dataclass
class EdgeList:
    """Edges as read, with repeats and self-loops. Building a graph uses up the arrays."""

    ids: VertexIds
    # An (m, 2) array of codes. The vertex with code c is vertex_of[c].
    ends: UInt32Rows
    vertex_of: UInt32s
    weights: Floats

    @classmethod
    def of_vertices(
        cls, ids: VertexIds, ends: NDArray[np.integer], weights: Floats = NO_WEIGHTS
    ) -> "EdgeList":
        """For ends that already are vertex numbers from 0."""
        codes = np.ascontiguousarray(ends, np.uint32)
        return cls(ids, codes, np.arange(len(ids), dtype=np.uint32), weights)


def require_vertices(count: int, where: str) -> None:
    """Refuse a vertex count that a header promises, before anything of that size is made."""
    if count > MAX_VERTICES:
        raise LimitError(f"{where}: {count} vertices are past the limit of {MAX_VERTICES:,}")
    require_memory(
        _BYTES_PER_VERTEX * count,
        f"{where}: a graph of {count} vertices",
        "check that count, or use a machine with more memory",
    )


def number_integers(ends: NDArray[np.integer], weights: Floats, threads: int) -> EdgeList:
    """Number the ids in an (m, 2) array of uint32 or int64, which this takes over."""
    flat = ends.ravel()
    bounds = even_ranges(len(flat), min(threads, pieces_for(len(flat))))
    slices = np.split(flat, bounds[1:-1])
    largest = int(max(run_tasks(threads, lambda part: part.max(initial=0), slices)))
    negative = ends.dtype != np.uint32 and flat.min(initial=0) < 0
    # A table with an entry for each possible id is used only when it is no larger than the edges.
    if negative or largest > min(len(flat) + CHUNK, MAX_VERTICES):
        return _number_sparse(flat, weights, threads)
    codes = ends.astype(np.uint32, copy=False)
    present = np.zeros(largest + 1, np.bool_)
    bounds = even_ranges(len(flat), pieces_for(len(flat)))
    _mark_present(threads, len(bounds) - 1, codes.ravel(), bounds, present)
    ids = np.flatnonzero(present)
    return EdgeList(VertexIds(ids), codes, ranks(ids, largest + 1), weights)


def ranks(codes_in_order: NDArray[np.integer], slots: int) -> UInt32s:
    """Return the table that takes each code to its position."""
    table = np.zeros(slots, np.uint32)
    table[codes_in_order] = np.arange(len(codes_in_order), dtype=np.uint32)
    return table


@parallel_kernel
def _mark_present(_: int, piece: int, ids: UInt32s, bounds: Int64s, present: Bools) -> None:
    for at in span(bounds[piece], bounds[piece + 1]):
        # Reading first keeps threads from passing cache lines back and forth.
        if not present[ids[at]]:
            present[ids[at]] = True


def _number_sparse(flat: NDArray[np.integer], weights: Floats, threads: int) -> EdgeList:
    values = flat.astype(np.int64, copy=False)
    codes = np.empty(len(values), np.uint32)
    starts = range(0, len(values), CHUNK)
    chunks = [Chunk(values[at : at + CHUNK], codes[at : at + CHUNK]) for at in starts]
    interned = intern_integers(chunks, threads)
    pairs = zip(chunks, interned.firsts, strict=True)
    distinct = np.concatenate([chunk.values[first] for chunk, first in pairs])
    order = np.argsort(distinct)
    vertex_of = ranks(interned.codes[order], interned.slots)
    return EdgeList(VertexIds(distinct[order]), codes.reshape(-1, 2), vertex_of, weights)
