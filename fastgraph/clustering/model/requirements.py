"""What a caller asks of a clustering besides a low cost, by the graph's own vertices."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from fastgraph.arrays import Int64Rows, Int64s, UInt32s, UInt64Rows, prefix_sums
from fastgraph.clustering.model.limits import NO_SOURCES, Limits
from fastgraph.graph import MAX_VERTICES, NO_GRAPH, Adjacency
from fastgraph.primitives.overlaps import Renaming, inherit_labels
from fastgraph.system.machine import require_memory

# A move costs this share of a mean vertex's edges. At half of it a search still finds moves to make
# on an unchanged graph, and at twice it the answer drifts 0.002 behind. It stays below one edge,
# which is the whole of many a real gain.
_MOVE_COST, _MOST_MOVE_COST = 0.04, 0.75
# Enough weights to tell a typical edge's.
_SAMPLE = 10_000
_WORD_BITS = 64
# A vertex's sources, and those of the clusters on a few levels.
_SOURCE_BYTES_PER_WORD = 48


class Earlier(NamedTuple):
    """The answer to update."""

    # Below the count, or NOWHERE for a vertex that is new.
    labels: UInt32s
    label_count: int
    move_cost: float

    def renaming(self, labels: UInt32s) -> Renaming:
        return inherit_labels(self.labels, self.label_count, labels)

    def moved(self, labels: UInt32s) -> int:
        return int(np.count_nonzero(self.labels < self.label_count)) - self.renaming(labels).kept


@dataclass(frozen=True)
class Requirements:
    limits: Limits
    # By vertex: the lowest one that it must be with. None if each is free.
    linked: UInt32s | None = None
    # The same for its component, where that was needed.
    components: UInt32s | None = None
    # `linked`, less the links that only pool small components to meet the count.
    linked_below: UInt32s | None = None
    # The number of clusters; and of the components that are under the least size, and so excused.
    count: int | None = None
    excused: int = 0
    earlier: Earlier | None = None

    def with_count(self, count: int | None) -> "Requirements":
        are_set = count is not None or self.limits.are_set
        limits = self.limits._replace(are_set=are_set, may_open=count is None)
        return replace(self, limits=limits, count=count)


def default_move_cost(graph: Adjacency) -> float:
    sample = np.abs(graph.weights[:: graph.arcs // _SAMPLE + 1])
    sample = sample[sample > 0]
    edges = min(_MOST_MOVE_COST, _MOVE_COST * graph.arcs / max(1, graph.vertices))
    return edges * (float(np.median(sample)) if len(sample) else 1.0)


def limits_of(
    least: int,
    most: int = MAX_VERTICES,
    sources: UInt64Rows = NO_SOURCES,
    enemies: Adjacency = NO_GRAPH,
) -> Limits:
    are_set = least > 1 or most < MAX_VERTICES or sources.size > 0 or enemies.arcs > 0
    return Limits(are_set, least, most, True, sources, enemies)


def graph_of_pairs(pairs: Int64Rows, vertices: int) -> Adjacency:
    tails, heads = np.concatenate([pairs, pairs[:, ::-1]]).T
    offsets = prefix_sums(np.bincount(tails, minlength=vertices))
    return Adjacency(offsets, heads[np.argsort(tails, kind="stable")].astype(np.uint32))


def source_bits(sources: Int64s, components: UInt32s) -> UInt64Rows:
    """Give each vertex the bit of its source, unless that is negative.

    No cluster spans two components, so with many sources each component numbers its own, and leaves
    out those that it has just once.
    """
    if sources.max(initial=-1) >= _WORD_BITS:
        keys = np.where(sources < 0, -1, components.astype(np.int64) << 32 | sources)
        keys, places, counts = np.unique(keys, return_inverse=True, return_counts=True)
        is_repeated = (counts > 1) & (keys >= 0)
        before = prefix_sums(is_repeated)
        ranks = before[:-1] - before[np.searchsorted(keys, keys >> 32 << 32)]
        sources = np.where(is_repeated, ranks, -1)[places]
    marked, words = np.flatnonzero(sources >= 0), int(sources.max(initial=-1)) // _WORD_BITS + 1
    if not words:
        return NO_SOURCES
    require_memory(_SOURCE_BYTES_PER_WORD * words * len(sources), "keeping so many sources apart")
    bits, (word, bit) = (
        np.zeros((len(sources), words), np.uint64),
        divmod(sources[marked], _WORD_BITS),
    )
    bits[marked, word] = np.uint64(1) << bit.astype(np.uint64)
    return bits
