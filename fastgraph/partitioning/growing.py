"""A first partition, grown a part at a time: the vertex most tied to the part joins it next."""

from typing import NamedTuple

import numpy as np

from fastgraph.arrays import Floats, Int64s, UInt32s
from fastgraph.jit.kernel import helper, kernel
from fastgraph.primitives.adjacency import arcs_of, weight_at
from fastgraph.primitives.contraction import Level


class _Frontier(NamedTuple):
    """A binary heap of vertices, the highest key first."""

    vertices: UInt32s
    places: Int64s  # by vertex; -1 when it is not in the heap
    keys: Floats  # by vertex: the share of its weight that leads into the growing part


def grow_parts(level: Level, parts: int, seed: int) -> UInt32s:
    """Return labels that use every part and are roughly balanced."""
    count = level.graph.vertices
    labels = np.full(count, parts, np.uint32)
    order = np.random.default_rng(seed).permutation(count).astype(np.uint32)
    frontier = _Frontier(np.empty(count, np.uint32), np.full(count, -1, np.int64), np.zeros(count))
    _grow(
        level, level.graph.strengths(), parts, level.vertex_weights.sum(), order, frontier, labels
    )
    return labels


def cut_into_runs(level: Level, parts: int) -> UInt32s:
    """For when there is no time left: runs of vertices in id order, of about equal weight."""
    count, before = level.graph.vertices, np.cumsum(level.vertex_weights) - level.vertex_weights
    steps = np.arange(parts)
    starts = np.searchsorted(before, steps * level.vertex_weights.sum() / parts)
    # Every run gets at least one vertex.
    starts = np.minimum(np.maximum.accumulate(starts - steps), count - parts) + steps
    return np.repeat(steps.astype(np.uint32), np.diff(starts, append=count))


@kernel
def _grow(
    level: Level,
    strengths: Floats,
    parts: int,
    weight_left: float,
    order: UInt32s,
    frontier: _Frontier,
    labels: UInt32s,
) -> None:
    graph, left, size, cursor = level.graph, len(labels), 0, 0
    for part in range(parts):
        # Each part starts on the last one's border, so that what is left stays in one piece.
        for place in range(size):
            frontier.keys[frontier.vertices[place]] = 0
            frontier.places[frontier.vertices[place]] = -1 if place else 0
        size, load, members, goal = min(size, 1), 0.0, 0, weight_left / (parts - part)
        while left > parts - part - 1:
            while size == 0 and labels[order[cursor]] != parts:
                cursor += 1
            vertex = frontier.vertices[0] if size else order[cursor]
            if members and part < parts - 1 and load + level.vertex_weights[vertex] / 2 > goal:
                break
            size = _pop(frontier, size) if size else 0
            labels[vertex], load = part, load + level.vertex_weights[vertex]
            members, left = members + 1, left - 1
            for arc in arcs_of(graph, vertex):
                neighbor = graph.neighbors[arc]
                if labels[neighbor] == parts and weight_at(graph.weights, arc) > 0:
                    size = _raise(
                        frontier,
                        size,
                        neighbor,
                        weight_at(graph.weights, arc) / strengths[neighbor],
                    )
        weight_left -= load


@helper
def _put(frontier: _Frontier, place: int, vertex: np.uint32) -> None:
    frontier.vertices[place], frontier.places[vertex] = vertex, place


@helper
def _raise(frontier: _Frontier, size: int, vertex: np.uint32, rise: float) -> int:
    """Raise a vertex's key, adding it if need be. Return the heap's new size."""
    place = frontier.places[vertex]
    if place < 0:
        place, size = size, size + 1
    frontier.keys[vertex] += rise
    while place and frontier.keys[frontier.vertices[(place - 1) >> 1]] < frontier.keys[vertex]:
        _put(frontier, place, frontier.vertices[(place - 1) >> 1])
        place = (place - 1) >> 1
    _put(frontier, place, vertex)
    return size


@helper
def _pop(frontier: _Frontier, size: int) -> int:
    vertices, keys = frontier.vertices, frontier.keys
    size, place = size - 1, 0
    last = vertices[size]
    while 2 * place + 1 < size:
        child = 2 * place + 1
        child += child + 1 < size and keys[vertices[child + 1]] > keys[vertices[child]]
        if keys[vertices[child]] <= keys[last]:
            break
        _put(frontier, place, vertices[child])
        place = child
    _put(frontier, place, last)
    return size
