"""Islands, the lesser pieces of a part. Each joins the part that it is most tied to."""

import numpy as np

from fastgraph.arrays import Bools, Floats, Int64s, UInt32s
from fastgraph.graph import Adjacency
from fastgraph.jit.kernel import kernel
from fastgraph.partitioning.coarsening.contraction import contracted
from fastgraph.partitioning.model.balance import (
    Assignment,
    WeightedGraph,
    bulk_of,
    excess,
    excess_after,
    shift,
)
from fastgraph.primitives.adjacency import arcs_of
from fastgraph.primitives.labels import renumber
from fastgraph.primitives.overlaps import NOWHERE
from fastgraph.primitives.pieces import count_pieces, find_pieces


def absorb_islands(level: WeightedGraph, parts: Assignment, insists: bool, threads: int) -> bool:
    """Move the islands that fit or, if it `insists`, all. Return whether any moved."""
    roots = find_pieces(level.graph, parts.labels, len(parts.counts), threads)
    if count_pieces(roots) == len(parts.counts):
        return False
    piece_of, count = renumber(roots)
    pieces, labels = contracted(level, piece_of, count, threads), np.empty(count, np.uint32)
    labels[piece_of] = parts.labels
    # With no weight, the number of vertices decides which piece is the main one.
    is_anchored, mains = pieces.pins() != NOWHERE, np.empty(len(parts.counts), np.int64)
    bulks = bulk_of(pieces.weights, parts.over_costs[0])
    order = np.lexsort((np.bincount(piece_of), bulks, is_anchored))
    mains[labels[order]] = order
    is_anchored[mains[np.unique(labels)]] = True
    before = labels.copy()
    _absorb(
        pieces, parts._replace(labels=labels), order, is_anchored, insists, np.zeros(len(mains))
    )
    parts.labels[:] = labels.take(piece_of)
    parts.counts[:] = np.bincount(parts.labels, minlength=len(mains))
    return bool(np.any(labels != before))


@kernel
def _absorb(
    pieces: WeightedGraph,
    parts: Assignment,
    order: Int64s,
    is_anchored: Bools,
    insists: bool,
    ties: Floats,
) -> None:
    """A piece is anchored once it is joined to its part's main one, or if it has a pin."""
    graph, has_changed = pieces.graph, True
    while has_changed:
        has_changed = False
        for index in range(len(order)):
            piece = order[index]
            if is_anchored[piece]:
                continue
            own, best, best_tie = parts.labels[piece], -1, -1.0
            for arc in arcs_of(graph, piece):
                part = parts.labels[graph.neighbors[arc]]
                if is_anchored[graph.neighbors[arc]]:
                    ties[part] += graph.weights[arc] if part != own else np.inf
                    fits = part == own or excess_after(
                        parts, own, part, pieces.weights[piece]
                    ) <= excess(parts, own, part)
                    pays = not len(pieces.stakes) or ties[part] >= pieces.stakes[piece]
                    if ties[part] > best_tie and ((fits and pays) or insists):
                        best, best_tie = part, ties[part]
            for arc in arcs_of(graph, piece):
                ties[parts.labels[graph.neighbors[arc]]] = 0
            if best >= 0:
                shift(parts, pieces.weights, piece, best)
                is_anchored[piece] = has_changed = True


def holds_others(graph: Adjacency, labels: UInt32s, parts: int) -> Bools:
    """Mark the inner vertices of a spanning tree of each part. The others can leave it whole."""
    roots, order = np.zeros(parts, np.uint32), np.argsort(graph.degrees(), kind="stable")
    roots[labels[order]] = order
    queue, (is_seen, is_inner) = (
        np.resize(roots, graph.vertices),
        np.zeros((2, graph.vertices), np.bool_),
    )
    is_seen[roots] = True
    _span(graph, labels, queue, parts, is_seen, is_inner)
    return is_inner


@kernel
def _span(
    graph: Adjacency, labels: UInt32s, queue: UInt32s, reached: int, is_seen: Bools, is_inner: Bools
) -> None:
    done = 0
    while done < reached:
        vertex, done = queue[done], done + 1
        for arc in arcs_of(graph, vertex):
            other = graph.neighbors[arc]
            if labels[other] == labels[vertex] and not is_seen[other]:
                is_seen[other] = is_inner[vertex] = True
                queue[reached], reached = other, reached + 1
