"""Copying the part of a graph that some of its vertices span."""

from typing import NamedTuple

import numpy as np

from fastgraph.arrays import Int64s, Integer, UInt32s
from fastgraph.graph import Adjacency
from fastgraph.jit.kernel import helper, parallel_kernel
from fastgraph.parallel.slices import running_totals
from fastgraph.parallel.threads import workers_for
from fastgraph.primitives.adjacency import arcs_of, prefetch_rows
from fastgraph.primitives.blocks import BLOCK, block_of
from fastgraph.primitives.labels import numbers_of
from fastgraph.system.machine import require_memory

_ONE_SET: UInt32s = np.empty(0, np.uint32)


class _Selection(NamedTuple):
    kept: UInt32s
    # By vertex: its place among the kept, or else their count.
    numbers: UInt32s
    labels: UInt32s


def subgraph(
    graph: Adjacency, kept: UInt32s, threads: int, labels: UInt32s = _ONE_SET
) -> Adjacency:
    """Number the kept vertices in their order. Given labels, drop the edges between two of them."""
    selection = _Selection(kept, numbers_of(kept, graph.vertices, threads), labels)
    step = workers_for(threads, graph.arcs), len(kept) // BLOCK + 1, graph, selection
    degrees = np.empty(len(kept), np.int64)
    _count_arcs(*step, degrees)
    offsets = running_totals(degrees, threads)
    arcs = int(offsets[-1])
    require_memory((4 + 8 * graph.weighted) * arcs, "copying a part of this graph")
    copy = Adjacency(offsets, np.empty(arcs, np.uint32), np.empty(arcs * graph.weighted))
    _copy_arcs(*step, copy)
    return copy


@helper
def _is_joined(selection: _Selection, vertex: Integer, neighbor: Integer) -> bool:
    """A label is kept whole or not at all."""
    if len(selection.labels):
        return selection.labels[neighbor] == selection.labels[vertex]
    return selection.numbers[neighbor] < len(selection.kept)


@parallel_kernel
def _count_arcs(
    _: int, piece: int, graph: Adjacency, selection: _Selection, degrees: Int64s
) -> None:
    for index in block_of(piece, len(selection.kept)):
        prefetch_rows(graph, selection.kept, index)
        vertex, degree = selection.kept[index], 0
        for arc in arcs_of(graph, vertex):
            degree += _is_joined(selection, vertex, graph.neighbors[arc])
        degrees[index] = degree


@parallel_kernel
def _copy_arcs(
    _: int, piece: int, graph: Adjacency, selection: _Selection, copy: Adjacency
) -> None:
    for index in block_of(piece, len(selection.kept)):
        prefetch_rows(graph, selection.kept, index)
        vertex, at = selection.kept[index], np.uint64(copy.offsets[index])
        for arc in arcs_of(graph, vertex):
            if _is_joined(selection, vertex, graph.neighbors[arc]):
                copy.neighbors[at] = selection.numbers[graph.neighbors[arc]]
                if len(graph.weights):
                    copy.weights[at] = graph.weights[arc]
                at += np.uint64(1)
