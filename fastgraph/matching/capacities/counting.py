"""The most edges, whatever they weigh: Dinic's method, in phases.

A phase numbers the vertices by their distance from a row with room, and then follows paths that
lead a step further each time, until all are blocked. A path may end at any distance.
"""

from typing import NamedTuple

import numpy as np

from fastgraph.arrays import Bools, Int64s, UInt32s, as_int
from fastgraph.jit.kernel import helper, kernel
from fastgraph.matching.capacities.network import Flow, TwoSides, has_room, is_row, slots_of
from fastgraph.primitives.adjacency import arcs_of, span
from fastgraph.run.limits import Run


class _Layers(NamedTuple):
    # By vertex: its distance plus one, or 0; and the next of its arcs or slots to try.
    depths: UInt32s
    cursors: Int64s
    # The queue of the numbering, and then the path.
    vertices: UInt32s


def fill_most_places(sides: TwoSides, flow: Flow, run: Run) -> Bools | None:
    """Return the vertices of a least cover, or None if the run was stopped."""
    count = sides.graph.vertices
    layers = _Layers(
        np.zeros(count, np.uint32), np.empty(count, np.int64), np.empty(count, np.uint32)
    )
    while not run.should_stop():
        layers.depths.fill(0)
        if not _number(sides, flow, layers):
            cover = layers.depths > 0
            cover[sides.first : sides.end] ^= True
            return cover
        _block(sides, flow, layers)
        run.monitor.advance(None, f"{int(flow.loads.sum()) // 2:,} edges")
    return None


@kernel
def _number(sides: TwoSides, flow: Flow, layers: _Layers) -> bool:
    """Return whether a column with room was reached."""
    graph, done, end, is_open = sides.graph, 0, 0, False
    for row in range(sides.first, sides.end):
        if has_room(sides, flow, row):
            end = _append(layers, row, 1, end)
    while done < end:
        vertex, done = as_int(layers.vertices[done]), done + 1
        depth = layers.depths[vertex] + 1
        if is_row(sides, vertex):
            layers.cursors[vertex] = graph.offsets[vertex]
            for arc in arcs_of(graph, vertex):
                if not flow.is_used[arc]:
                    end = _append(layers, as_int(graph.neighbors[arc]), depth, end)
        else:
            layers.cursors[vertex] = sides.starts[vertex]
            is_open |= has_room(sides, flow, vertex)
            for slot in slots_of(sides, flow, vertex):
                end = _append(layers, as_int(flow.partners[slot]), depth, end)
    return is_open


@helper
def _append(layers: _Layers, vertex: int, depth: int, end: int) -> int:
    if layers.depths[vertex]:
        return end
    layers.depths[vertex], layers.vertices[end] = depth, vertex
    return end + 1


@kernel
def _block(sides: TwoSides, flow: Flow, layers: _Layers) -> None:
    """A vertex that leads nowhere loses its number."""
    path = layers.vertices
    for root in range(sides.first, sides.end):
        path[0], top = root, 0
        while layers.depths[root] == 1 and has_room(sides, flow, root):
            vertex = as_int(path[top])
            if top % 2 and has_room(sides, flow, vertex):
                _flip(sides, flow, layers, top)
                top = 0
                continue
            following = _follow(sides, flow, layers, vertex)
            if following < 0:
                layers.depths[vertex], top = 0, top - 1
            else:
                path[top + 1], top = following, top + 1


@helper
def _follow(sides: TwoSides, flow: Flow, layers: _Layers, vertex: int) -> int:
    """Move a vertex's cursor to a step that leads further. Return where that leads, or -1."""
    graph, depth = sides.graph, layers.depths[vertex] + 1
    if is_row(sides, vertex):
        for arc in span(layers.cursors[vertex], graph.offsets[vertex + 1]):
            if layers.depths[graph.neighbors[arc]] == depth and not flow.is_used[arc]:
                layers.cursors[vertex] = arc
                return as_int(graph.neighbors[arc])
    else:
        for slot in span(layers.cursors[vertex], sides.starts[vertex] + flow.loads[vertex]):
            if layers.depths[flow.partners[slot]] == depth:
                layers.cursors[vertex] = slot
                return as_int(flow.partners[slot])
    return -1


@helper
def _flip(sides: TwoSides, flow: Flow, layers: _Layers, top: int) -> None:
    path = layers.vertices
    for place in range(1, top + 1, 2):
        row, column = path[place - 1], path[place]
        arc, slot = layers.cursors[row], layers.cursors[column]
        if place == top:
            slot = sides.starts[column] + flow.loads[column]
        else:
            flow.is_used[flow.arcs[slot]] = False
        flow.arcs[slot], flow.partners[slot], flow.is_used[arc] = arc, row, True
    flow.loads[path[0]] += 1
    flow.loads[path[top]] += 1
