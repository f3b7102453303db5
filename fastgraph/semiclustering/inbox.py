"""What one vertex does with the groups that it receives in a superstep, under `pregel`.

Growing a group and ranking it is dear, and few are worth it. So each first gets a cheap bound on
its score, and the best bounds go first, which raises the bar that turns the rest away.
"""

from typing import NamedTuple

import numpy as np

from fastgraph.arrays import (
    FloatRows,
    Floats,
    Int32s,
    Int64Rows,
    Int64s,
    Integer,
    UInt32Rows,
    UInt32s,
)
from fastgraph.graph import Adjacency
from fastgraph.jit.kernel import helper
from fastgraph.parallel.threads import PADDING
from fastgraph.primitives.adjacency import arcs_of, degree_of, find_arc, span, weight_at
from fastgraph.semiclustering.records import (
    INSIDE,
    MEMBERS,
    SIZE,
    SPACING,
    STRENGTH,
    Records,
    make_records,
    offer,
    score_at,
)
from fastgraph.semiclustering.scores import Rules, score_of
from fastgraph.semiclustering.weights import recount

# Few enough to stay in the first-level cache.
_FILTER_SLOTS = 1 << 12
_FILTER_MASK = np.uint32(_FILTER_SLOTS - 1)
# After this many of the best bounds the bar hardly rises, and the rest go in any order.
_MOST_PICKS = 3
# Rules a score out with no branch to mispredict.
_UNLESS = np.array([-np.inf, 0.0])


class Inboxes(NamedTuple):
    """An `Inbox` for each worker."""

    rows: Int64Rows
    bounds: FloatRows
    filters: UInt32Rows
    linked: UInt32Rows
    records: Records


class Inbox(NamedTuple):
    # The records received, and the most that each could score here.
    rows: Int64s
    bounds: Floats
    # Slots stamped with the current vertex where it has a neighbour. Others may share those slots.
    filter: UInt32s
    # The members of one group that pass the filter.
    linked: UInt32s
    # A record to grow a group in.
    words: Int32s
    sums: Floats


class Receiver(NamedTuple):
    vertex: Integer
    strength: float
    heaviest: float  # its heaviest edge
    first: Integer  # the row of its own list


def make_inboxes(workers: int, most_arcs: int, rules: Rules) -> Inboxes:
    shape = (workers, most_arcs * rules.per_vertex + PADDING)
    return Inboxes(
        np.zeros(shape, np.int64),
        np.zeros(shape),
        np.zeros((workers, _FILTER_SLOTS), np.uint32),
        np.zeros((workers, rules.max_size + PADDING), np.uint32),
        make_records(SPACING * workers, rules.max_size),
    )


@helper
def inbox_of(inboxes: Inboxes, worker: int) -> Inbox:
    words, sums = inboxes.records.words[SPACING * worker], inboxes.records.sums[SPACING * worker]
    return Inbox(
        inboxes.rows[worker],
        inboxes.bounds[worker],
        inboxes.filters[worker],
        inboxes.linked[worker],
        words,
        sums,
    )


@helper
def receive_all(
    graph: Adjacency,
    strengths: Floats,
    rules: Rules,
    receiver: Receiver,
    sent: Records,
    inbox: Inbox,
    count: int,
    lists: Records,
    step: int,
) -> None:
    """Update a vertex's lists from the first `count` rows of its inbox."""
    _pass_on(rules, sent, inbox.rows[:count], lists, receiver.first + rules.per_vertex, step)
    _fill_filter(graph, receiver.vertex, inbox.filter)
    last = receiver.first + rules.per_vertex - 1
    bar = score_at(rules, lists, last)
    _bound_scores(rules, receiver, sent, inbox, count)
    picks = 0
    while count:
        # Picking the best is a pass over all that are left, so it is done only a few times.
        index = _best_of(inbox.bounds[:count]) if picks < _MOST_PICKS else count - 1
        row, bound = inbox.rows[index], inbox.bounds[index]
        count, picks = count - 1, picks + 1
        inbox.rows[index], inbox.bounds[index] = inbox.rows[count], inbox.bounds[count]
        if bound >= bar and bound > -np.inf:
            _receive(graph, strengths, rules, receiver, sent, row, inbox, lists, bar, step)
            bar = score_at(rules, lists, last)
        elif picks <= _MOST_PICKS:
            return


@helper
def _pass_on(
    rules: Rules, sent: Records, rows: Int64s, lists: Records, first: int, step: int
) -> None:
    for index in range(len(rows)):
        offer(
            rules, lists, first, sent.words[rows[index]], score_at(rules, sent, rows[index]), step
        )


@helper
def _fill_filter(graph: Adjacency, vertex: Integer, slots: UInt32s) -> None:
    if degree_of(graph, vertex) < _FILTER_SLOTS:
        for arc in arcs_of(graph, vertex):
            slots[graph.neighbors[arc] & _FILTER_MASK] = vertex
    else:
        for slot in range(_FILTER_SLOTS):
            slots[slot] = vertex


@helper
def _bound_scores(
    rules: Rules, receiver: Receiver, sent: Records, inbox: Inbox, count: int
) -> None:
    """Bound what each group could score with the vertex in it, without reading its members."""
    for index in span(0, count):
        row = np.uint64(inbox.rows[index])
        size = np.int64(sent.words[row, SIZE])
        inside, strength = sent.sums[row, INSIDE], sent.sums[row, STRENGTH]
        # A group weaker than the vertex alone cannot have it already, and a full one cannot grow.
        as_it_is = (
            score_of(rules, inside, strength, size)
            + _UNLESS[np.uint8(strength >= receiver.strength)]
        )
        inside += min(receiver.strength, size * receiver.heaviest)
        grown = score_of(rules, inside, strength + receiver.strength, size + 1)
        inbox.bounds[index] = max(as_it_is, grown + _UNLESS[np.uint8(size < rules.max_size)])


@helper
def _best_of(bounds: Floats) -> int:
    best, highest = 0, bounds[0]
    for index in range(1, len(bounds)):
        best = index if bounds[np.uint64(index)] > highest else best
        highest = max(highest, bounds[np.uint64(index)])
    return best


@helper
def _receive(
    graph: Adjacency,
    strengths: Floats,
    rules: Rules,
    receiver: Receiver,
    sent: Records,
    row: Integer,
    inbox: Inbox,
    lists: Records,
    bar: float,
    step: int,
) -> None:
    """Offer a group to the vertex's lists, having added the vertex to it if need be."""
    group, sums = sent.words[row], sent.sums[row]
    size: Integer = np.int64(group[SIZE])
    before: Integer = 0
    found: Integer = 0
    links = 0
    for place in span(MEMBERS, MEMBERS + size):
        member = np.uint32(group[place])
        before += member < receiver.vertex
        found += member == receiver.vertex
        inbox.linked[np.uint64(links)] = member
        links += inbox.filter[member & _FILTER_MASK] == receiver.vertex
    inside, strength = sums[INSIDE], sums[STRENGTH]
    if not found:
        strength += receiver.strength
        at_best = inside + min(receiver.strength, links * receiver.heaviest)
        if size == rules.max_size or score_of(rules, at_best, strength, size + 1) < bar:
            return
        for index in span(0, links):
            arc = find_arc(graph, receiver.vertex, inbox.linked[index])
            inside += weight_at(graph.weights, arc) if arc >= 0 else 0.0
        for place in range(size):
            inbox.words[np.uint64(MEMBERS + place + (place >= before))] = group[MEMBERS + place]
        inbox.words[MEMBERS + before], inbox.words[SIZE] = receiver.vertex, size + 1
        inbox.sums[INSIDE], inbox.sums[STRENGTH] = inside, strength
        if rules.recounts:
            recount(graph, strengths, inbox.words, inbox.sums)
        group, inside, strength = inbox.words, inbox.sums[INSIDE], inbox.sums[STRENGTH]
    score = score_of(rules, inside, strength, size + 1 - found)
    for side in range(2):
        offer(rules, lists, receiver.first + side * rules.per_vertex, group, score, step)
