"""Letting the seed choose among the best matchings.

The search favours low ids, and shuffling a whole graph first would cost a copy of it. But the final
duals say which matchings are best: those of tight edges that cover each vertex, and fill each set,
whose dual is above the floor. Most of their edges are forced, as a rule. Only the rest is shuffled
and searched again, with each edge weighing the number of those conditions that it helps to meet.
"""

import numpy as np

from fastgraph.arrays import Bools, Int32s, Int64s, UInt32s
from fastgraph.graph import Adjacency
from fastgraph.jit.intrinsics import prefetch
from fastgraph.jit.kernel import kernel, wide_kernel, wide_parallel_kernel
from fastgraph.jit.wide import load
from fastgraph.matching.shuffling import random_order, renumbered
from fastgraph.matching.weighted import pricing
from fastgraph.matching.weighted.duals import Duals, shared_dual, shared_set
from fastgraph.matching.weighted.forest import NONE
from fastgraph.matching.weighted.search import Solved, best_matching
from fastgraph.matching.weighted.units import doubled
from fastgraph.parallel.threads import arc_ranges, workers_for
from fastgraph.primitives.adjacency import arcs_of, neighbor_ahead
from fastgraph.primitives.subgraphs import subgraph
from fastgraph.run.limits import Run


def redraw_ties(graph: Adjacency, best: Solved, run: Run) -> None:
    """Change a best matching into the one that the seed picks, unless the run is stopped first."""
    duals, is_needed = best.duals, best.proof.vertex_duals > 0
    width, bounds = duals.vertex_duals.dtype, arc_ranges(graph.offsets)
    is_tight, workers = np.zeros(graph.arcs, np.bool_), workers_for(run.threads, graph.arcs)
    _mark_tight[width](
        workers, len(bounds) - 1, graph, best.factor, duals, is_needed, bounds, is_tight
    )
    tight = pricing.subgraph(graph, is_tight)
    options = tight.degrees()
    _take_forced(tight, best.mates, is_needed, options, np.empty(graph.vertices, np.uint32))
    undecided = np.flatnonzero(options > 0).astype(np.uint32)
    if not len(undecided):
        return
    _count_conditions[width](tight, undecided, duals, is_needed)
    order = random_order(len(undecided), run.seed)
    choices = renumbered(subgraph(tight, undecided, run.threads), order)
    mates = best_matching(choices, "heaviest", run).mates
    if not run.cut_short:
        vertices = undecided[order].view(np.int32)
        best.mates[vertices] = np.where(mates == NONE, NONE, vertices[mates])


@wide_parallel_kernel
def _mark_tight(
    _: int,
    piece: int,
    graph: Adjacency,
    factor: float,
    duals: Duals,
    is_needed: Bools,
    bounds: Int64s,
    is_tight: Bools,
) -> None:
    """An edge that meets no condition weighs nothing, and is left out."""
    for vertex in range(bounds[piece], bounds[piece + 1]):
        own = load(duals.vertex_duals, vertex)
        for arc in arcs_of(graph, vertex):
            prefetch(duals.vertex_duals, neighbor_ahead(graph, arc))
            neighbor = graph.neighbors[arc]
            weight = doubled(graph.weights[arc], factor, duals.vertex_duals)
            excess = weight - own - load(duals.vertex_duals, neighbor)
            if excess >= 0 and excess == shared_dual(duals, vertex, neighbor):
                is_tight[arc] = excess > 0 or is_needed[vertex] or is_needed[neighbor]


@kernel
def _take_forced(
    tight: Adjacency, mates: Int32s, is_needed: Bools, options: Int64s, queue: UInt32s
) -> None:
    """A vertex that must be matched, and has one option, keeps its mate. Neither is then an option.

    Only the vertices that are still undecided end with a positive count of options.
    """
    done = end = 0
    for vertex in range(len(options)):
        if options[vertex] == 1 and is_needed[vertex]:
            queue[end], end = vertex, end + 1
    while done < end:
        forced, done = queue[done], done + 1
        if options[forced] != 1:
            continue
        options[forced] = options[mates[forced]] = 0
        for arc in arcs_of(tight, mates[forced]):
            neighbor = tight.neighbors[arc]
            options[neighbor] -= 1
            if options[neighbor] == 1 and is_needed[neighbor]:
                queue[end], end = neighbor, end + 1


@wide_kernel
def _count_conditions(tight: Adjacency, vertices: UInt32s, duals: Duals, is_needed: Bools) -> None:
    """Replace the weights at these vertices. A set's depth is the number of sets that hold it."""
    for vertex in vertices:
        for arc in arcs_of(tight, vertex):
            neighbor = tight.neighbors[arc]
            sets = duals.depths[shared_set(duals, vertex, neighbor)]
            tight.weights[arc] = sets + is_needed[vertex] + is_needed[neighbor]
