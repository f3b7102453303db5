"""The alternating forest of Edmonds' search, and what an edge between two even vertices does to it.

An edge between two trees augments the matching, and both trees are then dead. One within a tree
closes a blossom, whose vertices all become even. Blossoms are sets in a union-find, and paths
through them are recovered from Gabow's bridge labels (1976) with a stack.
"""

from typing import NamedTuple

import numpy as np

from fastgraph.arrays import Bools, Int32Rows, Int32s, Int64s, Integer, UInt32s, as_int
from fastgraph.jit.kernel import helper
from fastgraph.matching.bidding import FREE

NO_VERTEX = -1
# The columns of a vertex's record, which lie together because they are used together.
_BASE, _PARENT, _BRIDGE_NEAR, _BRIDGE_FAR = range(4)
RECORD_WIDTH = 4
# The ends of the queue; this phase's work, and what it was at its last augmentation, or 0.
HEAD, TAIL, WORK, LAST_AUGMENTED, CLOCK = range(5)
# Visiting a vertex costs about as much as this many arcs.
VERTEX_WORK = 4


class AlternatingForest(NamedTuple):
    mates: Int32s
    # 0 outside the forest; else 2 * (the tree's number from 1), plus 1 for an odd vertex.
    labels: UInt32s
    dead: Bools  # by tree; 0 stands for no tree, and never dies
    records: Int32Rows
    # The clock at a base's last visit, or the top ticket for a matched pair, at its lower vertex.
    stamps: Int64s
    # The even vertices whose rows are still to be read.
    queue: UInt32s
    stack: Int32s
    counters: Int64s

    @classmethod
    def of(cls, mates: Int32s, trees: int) -> "AlternatingForest":
        count = len(mates)
        return cls(
            mates,
            np.empty(count, np.uint32),
            np.zeros(trees + 1, np.bool_),
            np.empty((count, RECORD_WIDTH), np.int32),
            np.zeros(count, np.int64),
            np.empty(count, np.uint32),
            np.empty(2 * count + 4, np.int32),
            np.zeros(CLOCK + 1, np.int64),
        )


@helper
def add_root(forest: AlternatingForest, root: Integer, tree: int) -> None:
    forest.labels[root] = 2 * tree
    _make_even(forest, root, NO_VERTEX)
    enqueue(forest, root)


@helper
def add_pair(forest: AlternatingForest, parent: Integer, odd: Integer) -> Integer:
    """Hang a matched pair below an even vertex, and return the pair's even one."""
    label, even = forest.labels[parent], forest.mates[odd]
    forest.labels[odd], forest.labels[even] = label + 1, label
    _make_even(forest, even, parent)
    return even


@helper
def _make_even(forest: AlternatingForest, vertex: Integer, parent: Integer) -> None:
    """An even vertex's parent is the even vertex that its mate was reached from."""
    record = forest.records[vertex]
    record[_BASE], record[_PARENT], record[_BRIDGE_NEAR] = vertex, parent, NO_VERTEX


@helper
def enqueue(forest: AlternatingForest, vertex: Integer) -> None:
    forest.queue[forest.counters[TAIL]] = vertex
    forest.counters[TAIL] += 1


@helper
def join_evens(forest: AlternatingForest, edges: Int32Rows) -> None:
    for index in range(len(edges)):
        near, far = as_int(edges[index, 0]), as_int(edges[index, 1])
        tree, other = forest.labels[near] >> 1, forest.labels[far] >> 1
        if forest.dead[tree] or forest.dead[other]:
            continue
        if tree == other:
            _close_blossom(forest, near, far)
        else:
            _augment(forest, near, far)
            forest.dead[tree] = forest.dead[other] = True
            forest.counters[LAST_AUGMENTED] = forest.counters[WORK]


@helper
def share_blossom(forest: AlternatingForest, first: Integer, second: Integer) -> bool:
    return _base_of(forest.records, as_int(first)) == _base_of(forest.records, as_int(second))


@helper
def _base_of(records: Int32Rows, vertex: Integer) -> Integer:
    """Threads may halve one path at once, since each writes a vertex that is further along it."""
    while records[vertex, _BASE] != vertex:
        records[vertex, _BASE] = records[records[vertex, _BASE], _BASE]
        vertex = np.int64(records[vertex, _BASE])
    return vertex


@helper
def _close_blossom(forest: AlternatingForest, near: Integer, far: Integer) -> None:
    records = forest.records
    first, second = _base_of(records, near), _base_of(records, far)
    if first == second:
        return
    # Climbing both sides in turn keeps the work in proportion to the blossom, not to the tree.
    forest.counters[CLOCK] += 1
    while first == NO_VERTEX or forest.stamps[first] != forest.counters[CLOCK]:
        if first != NO_VERTEX:
            forest.stamps[first] = forest.counters[CLOCK]
            parent = np.int64(records[first, _PARENT])
            first = NO_VERTEX if parent == NO_VERTEX else _base_of(records, parent)
        first, second = second, first
    for _ in range(2):
        base = _base_of(records, near)
        while base != first:
            odd = np.int64(forest.mates[base])
            forest.labels[odd] -= 1
            records[odd, _BRIDGE_NEAR], records[odd, _BRIDGE_FAR] = near, far
            records[odd, _BASE] = records[base, _BASE] = first
            enqueue(forest, odd)
            base = _base_of(records, np.int64(records[base, _PARENT]))
        near, far = far, near


@helper
def _augment(forest: AlternatingForest, first: Integer, second: Integer) -> None:
    """Match two even vertices, and flip the alternating path from each to its root."""
    mates, records, stack = forest.mates, forest.records, forest.stack
    stack[0], stack[1], stack[2], stack[3] = second, first, first, second
    top = 4
    while top:
        top -= 2
        vertex, partner = stack[top], stack[top + 1]
        former, mates[vertex] = mates[vertex], partner
        if former == FREE or mates[former] != vertex:
            continue
        near, far = records[vertex, _BRIDGE_NEAR], records[vertex, _BRIDGE_FAR]
        if near == NO_VERTEX:
            mates[former] = records[vertex, _PARENT]
            stack[top], stack[top + 1] = mates[former], former
            top += 2
        else:
            stack[top], stack[top + 1], stack[top + 2], stack[top + 3] = far, near, near, far
            top += 4
