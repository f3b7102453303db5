"""When each vertex must next be scanned: a queue for now, and a heap for later.

Taking this moment's vertices in order makes the search breadth first among ties.
"""

from typing import NamedTuple

import numpy as np

from fastgraph.arrays import Amount, Amounts, Bools, Int64s, Integer, UInt32s, as_int
from fastgraph.jit.kernel import helper
from fastgraph.jit.wide import load, store

# The children of a heap entry share a cache line.
_CHILDREN = 4
_FRONT, _BACK, _SIZE = range(3)


class EventQueue(NamedTuple):
    # A ring whose length is a power of two. By vertex: whether it is in there.
    ring: UInt32s
    is_waiting: Bools
    times: Amounts
    vertices: UInt32s
    # By vertex: its position in the heap plus one, or 0.
    places: UInt32s
    counters: Int64s


def make_event_queue(count: int, width: np.dtype) -> EventQueue:
    return EventQueue(
        np.empty(1 << count.bit_length(), np.uint32),
        np.zeros(count, np.bool_),
        np.empty(count, width),
        np.empty(count, np.uint32),
        np.zeros(count, np.uint32),
        np.zeros(3, np.int64),
    )


@helper
def enqueue(events: EventQueue, vertex: Integer) -> None:
    if not events.is_waiting[vertex]:
        events.is_waiting[vertex] = True
        events.ring[np.uint64(events.counters[_BACK] & (len(events.ring) - 1))] = vertex
        events.counters[_BACK] += 1


@helper
def waiting(events: EventQueue) -> int:
    return events.counters[_BACK] - events.counters[_FRONT]


@helper
def peek(events: EventQueue, ahead: int) -> int:
    position = (events.counters[_FRONT] + ahead) & (len(events.ring) - 1)
    return as_int(events.ring[np.uint64(position)])


@helper
def dequeue(events: EventQueue) -> int:
    vertex = peek(events, 0)
    events.is_waiting[vertex] = False
    events.counters[_FRONT] += 1
    return vertex


@helper
def schedule(events: EventQueue, vertex: Integer, time: Amount) -> None:
    """See that a vertex is scanned by this time."""
    position = as_int(events.places[vertex]) - 1
    if position < 0:
        position = events.counters[_SIZE]
        events.counters[_SIZE] += 1
    elif load(events.times, position) <= time:
        return
    while position and load(events.times, (position - 1) // _CHILDREN) > time:
        _move(events, (position - 1) // _CHILDREN, position)
        position = (position - 1) // _CHILDREN
    store(events.times, position, time)
    events.vertices[np.uint64(position)], events.places[vertex] = vertex, position + 1


@helper
def advance(events: EventQueue) -> Amount:
    """Enqueue the vertices whose time comes next, and return that time."""
    now = load(events.times, 0)
    while events.counters[_SIZE] and load(events.times, 0) == now:
        vertex, last, position = events.vertices[0], events.counters[_SIZE] - 1, 0
        enqueue(events, vertex)
        while _CHILDREN * position + 1 < last:
            first = least = _CHILDREN * position + 1
            for child in range(first + 1, min(first + _CHILDREN, last)):
                least = child if load(events.times, child) < load(events.times, least) else least
            if load(events.times, least) >= load(events.times, last):
                break
            _move(events, least, position)
            position = least
        _move(events, last, position)
        events.places[vertex], events.counters[_SIZE] = 0, last
    return now


@helper
def _move(events: EventQueue, source: int, target: int) -> None:
    vertex = events.vertices[np.uint64(source)]
    store(events.times, target, load(events.times, source))
    events.vertices[np.uint64(target)], events.places[vertex] = vertex, target + 1


@helper
def clear(events: EventQueue) -> None:
    while waiting(events):
        dequeue(events)
    for position in range(events.counters[_SIZE]):
        events.places[events.vertices[position]] = 0
    events.counters[_SIZE] = 0
