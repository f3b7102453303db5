"""From integer ids to vertices numbered 0..n - 1 in id order."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastgraph.arrays import NO_WEIGHTS, Bools, Floats, Int64s, UInt32Rows, UInt32s
from fastgraph.errors import LimitError
from fastgraph.graph import MAX_VERTICES
from fastgraph.ids import VertexIds
from fastgraph.io.build.interning import CHUNK, IdTable
from fastgraph.jit.kernel import parallel_kernel
from fastgraph.parallel.threads import even_ranges, pieces_for, run_tasks
from fastgraph.primitives.adjacency import span
from fastgraph.system.machine import require_memory
from fastgraph.system.pages import returnable

# Less than any solver takes for a vertex, on top of its arcs.
_BYTES_PER_VERTEX = 64
# Ids enough for a task that only scans them.
_SLICE = 1 << 21


class EdgeBatch(NamedTuple):
    """Some edges: an (m, 2) array of ids or of codes, and any weights."""

    ends: NDArray[Any]
    weights: Floats = NO_WEIGHTS


@dataclass
class EdgeList:
    """Edges as read, with repeats and self-loops. Building a graph frees them a batch at a time."""

    ids: VertexIds
    # At least one. The vertex with code c is vertex_of[c].
    batches: list[EdgeBatch]
    vertex_of: UInt32s

    def __len__(self) -> int:
        return sum(len(batch.ends) for batch in self.batches)

    @property
    def weighted(self) -> bool:
        return any(len(batch.weights) for batch in self.batches)

    @property
    def ends(self) -> UInt32Rows:
        return self._joined().ends

    @property
    def weights(self) -> Floats:
        return self._joined().weights

    def _joined(self) -> EdgeBatch:
        if len(self.batches) > 1:
            require_memory(len(self) * (8 + 8 * self.weighted), "gathering the edges")
            self.batches = [EdgeBatch(*map(np.concatenate, zip(*self.batches, strict=True)))]
        return self.batches[0]

    def weigh_all(self, weight: float | None) -> None:
        """Give every edge one weight, or none."""
        self.batches = [
            EdgeBatch(ends, NO_WEIGHTS if weight is None else np.full(len(ends), weight))
            for ends, _ in self.batches
        ]

    @classmethod
    def of_vertices(
        cls, ids: VertexIds, ends: NDArray[np.integer], weights: Floats = NO_WEIGHTS
    ) -> "EdgeList":
        """For ends that already are vertex numbers from 0."""
        codes = np.ascontiguousarray(ends, np.uint32)
        return cls(ids, [EdgeBatch(codes, weights)], np.arange(len(ids), dtype=np.uint32))


def require_vertices(count: int, where: str) -> None:
    """Refuse a vertex count that a header promises, before anything of that size is made."""
    if count > MAX_VERTICES:
        raise LimitError(f"{where}: {count} vertices are past the limit of {MAX_VERTICES:,}")
    require_memory(
        _BYTES_PER_VERTEX * count,
        f"{where}: a graph of {count} vertices",
        "check that count, or use a machine with more memory",
    )


def number_integers(batches: list[EdgeBatch], threads: int) -> EdgeList:
    """Number the ids in batches of uint32 or int64, which this takes over."""
    flats = [batch.ends.ravel() for batch in batches]
    slices = [flat[at : at + _SLICE] for flat in flats for at in range(0, len(flat), _SLICE)]
    largest = int(max(run_tasks(threads, np.max, slices), default=0))
    negative = any(flat.dtype != np.uint32 and flat.min(initial=0) < 0 for flat in flats)
    # A table with an entry for each possible id is used only when it is no larger than the edges.
    is_sparse = negative or largest > min(sum(map(len, flats)) + CHUNK, MAX_VERTICES)
    del flats, slices
    if is_sparse:
        return _number_sparse(batches, threads)
    present = np.zeros(largest + 1, np.bool_)
    for at, (ends, weights) in enumerate(batches):
        batches[at] = EdgeBatch(ends.astype(np.uint32, copy=False), weights)
        bounds = even_ranges(ends.size, pieces_for(ends.size))
        _mark_present(threads, len(bounds) - 1, batches[at].ends.ravel(), bounds, present)
    ids = np.flatnonzero(present)
    return EdgeList(VertexIds(ids), batches, ranks(ids, largest + 1))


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


def _number_sparse(batches: list[EdgeBatch], threads: int) -> EdgeList:
    table = IdTable(threads, sum(batch.ends.size for batch in batches))
    for at, (ends, weights) in enumerate(batches):
        batches[at] = EdgeBatch(returnable(ends.shape, np.uint32), weights)
        table.add([ends.ravel().astype(np.int64, copy=False)], [batches[at].ends.ravel()])
    distinct = np.concatenate([np.empty(0, np.int64), *table.found])
    order = np.argsort(distinct)
    return EdgeList(VertexIds(distinct[order]), batches, ranks(table.codes()[order], table.slots))
