"""Growing alternating trees until each has augmented the matching, or spent a vertex's dual.

A root is a free vertex whose dual is above the floor. No queue holds edges: a vertex is scanned
when one of its edges may have become tight. It then acts on those that are, and works out when the
next will be. Scanning too early does no harm, so an event is never cancelled.

A batch may limit the size of its blossoms. A tree that closes a larger one passes its free vertex
into it and ends, as if the cycle were half matched, and a tree that reaches it opens it again.

Most trees are short-lived, and the vertices that they leave behind need no scan. An unlabelled one
is scanned only if it is *overdue*: its time has come, or an even neighbour passed it over as odd.
"""

from typing import NamedTuple

import numpy as np

from fastgraph.arrays import Int64s, UInt32s, as_int
from fastgraph.graph import Adjacency
from fastgraph.jit.intrinsics import prefetch
from fastgraph.jit.kernel import helper, wide_kernel
from fastgraph.jit.wide import is_odd, load
from fastgraph.matching.weighted.blossoms import enqueue_all, expand, open_blossom, shrink
from fastgraph.matching.weighted.events import (
    EventQueue,
    advance,
    clear,
    dequeue,
    enqueue,
    peek,
    schedule,
    waiting,
)
from fastgraph.matching.weighted.forest import (
    BASE,
    CLOCK,
    COLUMNS,
    ENTRY,
    EVEN,
    FLOOR,
    NEVER,
    NEXT,
    NODE,
    NONE,
    ODD,
    PARTNER,
    PREVIOUS,
    SIZE,
    SOURCE,
    TREE,
    TREES,
    UNLABELLED,
    Forest,
    blossom_dual,
    dual_in,
    is_nontrivial,
    join_tree,
    label_of,
    outermost,
    relabel,
    set_clock,
)
from fastgraph.matching.weighted.units import doubled
from fastgraph.primitives.adjacency import arcs_of, degree_of

# Arcs between two looks at the clock.
STRETCH = 2_000_000
# Scanning a vertex costs about as much as this many arcs.
_VERTEX_WORK = 8
# With more edges, a vertex leaves those to smaller ones in their care, or each would cost its row.
_HUB = 32
# The places in the queue between two stages of prefetching.
_STAGE, _WEIGHTS_PER_CACHE_LINE = 2, 8
# How far a batch has got: its first root and the one after its last; the trees started so far, by
# the parity of their duals; and its work.
_FIRST, _END, _PARITY, _WORK = range(4)


class RootBatches(NamedTuple):
    """The roots grow so many at a time, and a batch that exceeds the work limit is abandoned."""

    roots: UInt32s
    size: int
    work_limit: int
    largest_blossom: int
    progress: Int64s

    @classmethod
    def of(cls, roots: UInt32s, size: int, work_limit: int, largest_blossom: int) -> "RootBatches":
        return cls(roots, size, work_limit, largest_blossom, np.array([0, 0, 2, 0]))

    @property
    def roots_left(self) -> int:
        return len(self.roots) - int(self.progress[_END])


@wide_kernel
def grow(graph: Adjacency, forest: Forest, events: EventQueue, batches: RootBatches) -> bool:
    """Work for a while, and return whether there is more to do."""
    progress, work = batches.progress, 0
    while work < STRETCH:
        if progress[_PARITY] == 2 and not forest.counters[TREES]:
            clear(events)
            if progress[_END] == len(batches.roots):
                return False
            progress[_FIRST], progress[_PARITY], progress[_WORK] = progress[_END], 0, 0
            progress[_END] = min(len(batches.roots), progress[_END] + batches.size)
        if progress[_PARITY] < 2 and not waiting(events):
            work += _start_trees(forest, events, batches)
        elif progress[_PARITY] == 2 and progress[_WORK] > batches.work_limit:
            _abandon(forest, events, batches)
        else:
            if not waiting(events):
                _advance_clock(forest, events)
            _prefetch_ahead(graph, forest, events)
            steps = _VERTEX_WORK + _scan(
                graph, forest, events, dequeue(events), batches.largest_blossom
            )
            work, progress[_WORK] = work + steps, progress[_WORK] + steps
    return True


@helper
def _advance_clock(forest: Forest, events: EventQueue) -> None:
    set_clock(forest, advance(events))
    for ahead in range(waiting(events)):
        forest.is_overdue[peek(events, ahead)] = True


@helper
def _is_root(forest: Forest, vertex: int) -> bool:
    blossom = outermost(forest, vertex)
    is_free = forest.blossoms[blossom, BASE] == vertex and forest.blossoms[blossom, PARTNER] == NONE
    return is_free and dual_in(forest, vertex, blossom) > load(forest.amounts, FLOOR)


@helper
def _start_trees(forest: Forest, events: EventQueue, batches: RootBatches) -> int:
    """Roots with odd duals start a tick late, so that two trees always meet at a whole time."""
    progress = batches.progress
    set_clock(forest, load(forest.amounts, UNLABELLED) + progress[_PARITY])
    for index in range(progress[_FIRST], progress[_END]):
        root = as_int(batches.roots[index])
        blossom = outermost(forest, root)
        is_its_turn = is_odd(dual_in(forest, root, blossom)) == (progress[_PARITY] == 1)
        if is_its_turn and label_of(forest, blossom) == UNLABELLED and _is_root(forest, root):
            relabel(forest, blossom, EVEN)
            forest.blossoms[blossom, TREE] = root
            forest.blossoms[blossom, NEXT] = forest.blossoms[blossom, PREVIOUS] = blossom
            forest.counters[TREES] += 1
            enqueue_all(forest, events, blossom)
    progress[_PARITY] += 1
    return progress[_END] - progress[_FIRST]


@helper
def _abandon(forest: Forest, events: EventQueue, batches: RootBatches) -> None:
    for index in range(batches.progress[_FIRST], batches.progress[_END]):
        blossom = outermost(forest, batches.roots[index])
        if label_of(forest, blossom) != UNLABELLED:
            _dissolve_tree(forest, events, blossom)


@helper
def _prefetch_ahead(graph: Adjacency, forest: Forest, events: EventQueue) -> None:
    """Each read of a scan needs the one before it, so each is asked for at its own distance."""
    last = waiting(events) - 1
    vertex = peek(events, min(last, 3 * _STAGE))
    prefetch(graph.offsets, vertex)
    prefetch(forest.tags, vertex)
    prefetch(forest.values, vertex)
    vertex = peek(events, min(last, 2 * _STAGE))
    prefetch(graph.neighbors, graph.offsets[vertex])
    prefetch(graph.weights, graph.offsets[vertex])
    prefetch(graph.weights, graph.offsets[vertex] + _WEIGHTS_PER_CACHE_LINE)
    prefetch(forest.blossoms[vertex], 0)
    prefetch(events.places, vertex)
    vertex = peek(events, min(last, _STAGE))
    if not forest.is_overdue[vertex] and label_of(forest, outermost(forest, vertex)) != EVEN:
        return
    prefetch(forest.blossoms, COLUMNS * forest.blossoms[vertex, NEXT])
    for arc in arcs_of(graph, vertex):
        prefetch(forest.tags, graph.neighbors[arc])
        prefetch(forest.values, graph.neighbors[arc])
        prefetch(forest.blossoms[graph.neighbors[arc]], 0)


@helper
def _scan(
    graph: Adjacency, forest: Forest, events: EventQueue, vertex: int, largest_blossom: int
) -> int:
    """Act on what is due at a vertex, and schedule its next scan. Return the arcs read."""
    blossom, now = outermost(forest, vertex), load(forest.amounts, CLOCK)
    label, degree = label_of(forest, blossom), degree_of(graph, vertex)
    if label == ODD:
        if blossom == vertex and is_nontrivial(forest, blossom):
            if blossom_dual(forest, blossom) == 0:
                expand(forest, events, blossom)
            else:
                schedule(events, blossom, now + (blossom_dual(forest, blossom) >> 1))
        return 0
    if label == UNLABELLED and not forest.is_overdue[vertex]:
        return 0
    dual, soonest = dual_in(forest, vertex, blossom), load(forest.amounts, NEVER)
    if label == EVEN:
        soonest = dual - load(forest.amounts, FLOOR)
        if soonest == 0:
            _augment(forest, events, vertex, NONE)
            enqueue(events, vertex)
            return 0
    for arc in arcs_of(graph, vertex):
        neighbor = as_int(graph.neighbors[arc])
        other = outermost(forest, neighbor)
        speed = 2 * UNLABELLED - label - label_of(forest, other)
        if label == EVEN and speed == 0 and _may_leave_first(forest, other, blossom):
            forest.is_overdue[neighbor] = True
        weight = doubled(graph.weights[arc], forest.factor, forest.values)
        slack = dual + dual_in(forest, neighbor, other) - weight
        delay = slack >> 1 if speed == 2 else slack
        delay = delay if (speed > 0) & (other != blossom) else load(forest.amounts, NEVER)
        if delay == 0:
            is_even = label == EVEN
            _follow_tight_edge(
                graph,
                forest,
                events,
                vertex if is_even else neighbor,
                neighbor if is_even else vertex,
                largest_blossom,
            )
            blossom = outermost(forest, vertex)
            label = label_of(forest, blossom)
            if label == ODD or not forest.counters[TREES]:
                return degree
        elif (
            degree > _HUB
            and delay < load(forest.amounts, NEVER)
            and degree_of(graph, neighbor) < degree // 2
        ):
            schedule(events, neighbor, now + delay)
        else:
            soonest = delay if delay < soonest else soonest
    if soonest < load(forest.amounts, NEVER):
        schedule(events, vertex, now + soonest)
    forest.is_overdue[vertex] = False
    return degree


@helper
def _may_leave_first(forest: Forest, odd: int, even: int) -> bool:
    """Whether an odd blossom's vertices could be unlabelled while the even one's tree lives."""
    return forest.blossoms[odd, TREE] != forest.blossoms[even, TREE] or is_nontrivial(forest, odd)


@helper
def _follow_tight_edge(
    graph: Adjacency,
    forest: Forest,
    events: EventQueue,
    even: int,
    reached: int,
    largest_blossom: int,
) -> None:
    """Follow a tight edge from an even vertex: to grow its tree, close a cycle, or augment."""
    blossoms, own, other = forest.blossoms, outermost(forest, even), outermost(forest, reached)
    if label_of(forest, other) == UNLABELLED and blossoms[other, PARTNER] != NONE:
        mate = outermost(forest, blossoms[other, PARTNER])
        prefetch(graph.offsets, mate)
        blossoms[other, SOURCE], blossoms[other, ENTRY] = even, reached
        relabel(forest, other, ODD)
        relabel(forest, mate, EVEN)
        join_tree(forest, other, own)
        join_tree(forest, mate, own)
        enqueue_all(forest, events, mate)
        if is_nontrivial(forest, other):
            enqueue(events, other)
    elif label_of(forest, other) == EVEN and blossoms[other, TREE] == blossoms[own, TREE]:
        shrink(forest, events, even, reached)
        if _size_of(forest, outermost(forest, even)) > largest_blossom:
            _augment(forest, events, even, NONE)
    else:
        for _ in range(2):
            _augment(forest, events, even, reached)
            even, reached = reached, even
        if _size_of(forest, other) > largest_blossom and blossom_dual(forest, other) == 0:
            open_blossom(forest, other)


@helper
def _size_of(forest: Forest, blossom: int) -> int:
    node = forest.blossoms[blossom, NODE]
    return 1 if node == blossom else as_int(forest.nodes[node, SIZE])


@helper
def _augment(forest: Forest, events: EventQueue, vertex: int, partner: int) -> None:
    """Give a vertex a new partner or none, flip the path to its root, and end its tree."""
    blossoms, blossom = forest.blossoms, outermost(forest, vertex)
    while True:
        former = blossoms[blossom, PARTNER]
        blossoms[blossom, BASE], blossoms[blossom, PARTNER] = vertex, partner
        if former == NONE:
            break
        odd = blossoms[outermost(forest, former)]
        vertex, partner = as_int(odd[SOURCE]), as_int(odd[ENTRY])
        odd[BASE], odd[PARTNER], blossom = partner, vertex, outermost(forest, vertex)
    if label_of(forest, blossom) == EVEN:
        _dissolve_tree(forest, events, blossom)


@helper
def _dissolve_tree(forest: Forest, events: EventQueue, blossom: int) -> None:
    """End a tree. Other trees can now draw nearer to its odd vertices."""
    forest.counters[TREES] -= 1
    # Going round the ring both ways at once halves the wait for memory.
    other, way = as_int(forest.blossoms[blossom, PREVIOUS]), NEXT
    while label_of(forest, blossom) != UNLABELLED:
        if label_of(forest, blossom) == ODD and forest.counters[TREES]:
            enqueue_all(forest, events, blossom, if_overdue=True)
        relabel(forest, blossom, UNLABELLED)
        following = as_int(forest.blossoms[blossom, way])
        prefetch(forest.blossoms[following], 0)
        prefetch(forest.tags, following)
        prefetch(forest.values, following)
        blossom, other, way = other, following, NEXT + PREVIOUS - way
