"""Binary heaps of vertices, the highest key first. Of equal keys the newest tends to come first."""

from typing import NamedTuple

import numpy as np

from fastgraph.arrays import FloatRows, Int32s, Int64s, Integer, UInt32Rows
from fastgraph.jit.kernel import helper

# A vertex's place is its position in its heap from 1, or one of these.
ABSENT, LOCKED = 0, -1


class Heaps(NamedTuple):
    """A row a heap."""

    vertices: UInt32Rows
    keys: FloatRows
    sizes: Int64s
    places: Int32s  # by vertex


@helper
def _put(heaps: Heaps, heap: Integer, place: Integer, vertex: Integer, key: float) -> None:
    at = np.uint64(place)
    heaps.vertices[np.uint64(heap), at], heaps.keys[np.uint64(heap), at] = vertex, key
    heaps.places[vertex] = place


@helper
def settle(heaps: Heaps, heap: Integer, place: Integer, vertex: Integer, key: float) -> None:
    """Give a vertex a key, starting from a place that is its own or free."""
    keys, vertices, size = (
        heaps.keys[np.uint64(heap)],
        heaps.vertices[np.uint64(heap)],
        heaps.sizes[heap],
    )
    at = np.int64(place)
    while at > 1 and keys[np.uint64(at >> 1)] <= key:
        _put(heaps, heap, at, vertices[np.uint64(at >> 1)], keys[np.uint64(at >> 1)])
        at >>= 1
    while 2 * at <= size:
        child = 2 * at
        child += child < size and keys[np.uint64(child + 1)] > keys[np.uint64(child)]
        if keys[np.uint64(child)] <= key:
            break
        _put(heaps, heap, at, vertices[np.uint64(child)], keys[np.uint64(child)])
        at = child
    _put(heaps, heap, at, vertex, key)


@helper
def lock_top(heaps: Heaps, heap: Integer) -> None:
    top, last = heaps.vertices[heap, 1], heaps.sizes[heap]
    heaps.sizes[heap] -= 1
    settle(heaps, heap, 1, heaps.vertices[heap, last], heaps.keys[heap, last])
    heaps.places[top] = LOCKED
