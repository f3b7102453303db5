"""The supersteps, over two buffers of lists: one is read as what was sent, the other is written.

A list only ever improves, so a group that a vertex has seen once cannot matter to it again. Each
superstep therefore looks only at the groups that entered a neighbour's list in the one before.
"""

from typing import NamedTuple

import numpy as np

from fastgraph.arrays import Floats, Int64s, Integer, UInt32s, prefix_sums
from fastgraph.graph import Adjacency
from fastgraph.jit.intrinsics import copy_array, prefetch
from fastgraph.jit.kernel import helper, kernel, parallel_kernel
from fastgraph.machine import require_memory
from fastgraph.parallel.threads import arc_ranges, workers_for
from fastgraph.primitives.adjacency import ITEMS_AHEAD, neighbor_ahead, span
from fastgraph.primitives.exact_sums import with_exact_sums
from fastgraph.run import Run
from fastgraph.semiclustering.inbox import Inboxes, Receiver, inbox_of, make_inboxes, receive_all
from fastgraph.semiclustering.records import (
    BORN,
    MEMBERS,
    SIZE,
    STRENGTH,
    Records,
    Rules,
    make_records,
    offer,
    record_bytes,
    score_at,
)

# A longer row is split into tasks, each with lists of its own that are merged afterwards.
TASK_ARCS = 1 << 13
# An arc brings a few records: about this many steps of work.
_ARC_WORK = 8
# The length of a list by default. Later ranks are seldom news.
_RANKS_PREFETCHED = 3

# A vertex's news is a word. It has a bit for each new group that the vertex sends, the later ranks
# sharing one; a flag; and a filter of who might care, since a full group matters only to members.
_LAST_RANK = 6
_OWN_LIST_CHANGED = 1 << 7
_AUDIENCE, _AUDIENCE_BITS = 8, 56
_EVERYONE = -1 << _AUDIENCE


class Lists(NamedTuple):
    """Vertex v's own list is the `per_vertex` rows from v * stride."""

    records: Records
    stride: int
    supersteps: int
    converged: bool


class _Tasks(NamedTuple):
    """Task t scans arcs starts[t]:starts[t + 1] of a vertex, into the lists of a slot.

    A vertex's first task has the vertex itself as its slot.
    """

    starts: Int64s
    vertices: UInt32s
    slots: UInt32s


class _Buffer(NamedTuple):
    records: Records
    news: Int64s


class _Vertices(NamedTuple):
    strengths: Floats
    heaviest: Floats  # each one's heaviest edge


def run_supersteps(graph: Adjacency, rules: Rules, limit: int, run: Run) -> Lists:
    stride, tasks = rules.per_vertex * (1 + rules.pregel), _split_hubs(graph)
    rows = len(tasks.slots) * stride
    require_memory(
        rows * (2 * record_bytes(rules.max_size) + 16) + 8 * len(graph.weights),
        f"keeping {rules.per_vertex:,} groups of up to {rules.max_size:,} members at each vertex",
        "lower --per-vertex or --max-size",
    )
    # The same group reached by two routes must have the same score to the last bit.
    graph = with_exact_sums(graph, rules.max_size * graph.strengths().max(initial=0))
    vertices = _Vertices(graph.strengths(), graph.heaviest_edges())
    sent, kept = (
        _Buffer(make_records(rows, rules.max_size), np.full(graph.vertices, _EVERYONE | 1))
        for _ in "ab"
    )
    _start_alone(sent.records, vertices.strengths, rules.per_vertex, stride)
    workers, bounds = workers_for(run.threads, _ARC_WORK * graph.arcs), arc_ranges(tasks.starts)
    inboxes = make_inboxes(workers, min(TASK_ARCS, graph.max_degree()), rules)
    extra_tasks, step, changed = np.flatnonzero(tasks.slots != tasks.vertices), 0, graph.vertices
    while changed and step < limit and not run.should_stop():
        step += 1
        _superstep(
            workers,
            len(bounds) - 1,
            graph,
            rules,
            vertices,
            tasks,
            bounds,
            step,
            sent,
            kept,
            inboxes,
        )
        if len(extra_tasks):
            _merge_tasks(rules, tasks, extra_tasks, step, kept)
        sent, kept, changed = kept, sent, int(np.count_nonzero(kept.news))
        run.monitor.advance(None, f"superstep {step}, {changed:,} lists changed")
    return Lists(sent.records, stride, step, not changed)


def _split_hubs(graph: Adjacency) -> _Tasks:
    counts = np.maximum(1, -(-graph.degrees() // TASK_ARCS))
    vertices = np.repeat(np.arange(graph.vertices, dtype=np.uint32), counts)
    turns = np.arange(len(vertices)) - prefix_sums(counts)[vertices]
    slots = np.where(turns == 0, vertices, graph.vertices - 1 + np.cumsum(turns > 0))
    starts = np.append(graph.offsets[vertices] + turns * TASK_ARCS, graph.arcs)
    return _Tasks(starts, vertices, slots.astype(np.uint32))


def _start_alone(records: Records, strengths: Floats, per_vertex: int, stride: int) -> None:
    for first in range(0, stride, per_vertex):
        rows = slice(first, len(strengths) * stride, stride)
        records.sums[rows, STRENGTH] = strengths
        records.words[rows, SIZE], records.words[rows, MEMBERS] = 1, np.arange(len(strengths))


@parallel_kernel
def _superstep(
    worker: int,
    piece: int,
    graph: Adjacency,
    rules: Rules,
    vertices: _Vertices,
    tasks: _Tasks,
    bounds: Int64s,
    step: int,
    sent: _Buffer,
    kept: _Buffer,
    inboxes: Inboxes,
) -> None:
    stride, inbox = rules.per_vertex * (1 + rules.pregel), inbox_of(inboxes, worker)
    for task in range(bounds[piece], bounds[piece + 1]):
        vertex, slot = np.int64(tasks.vertices[task]), np.int64(tasks.slots[task])
        # If the vertex did not change, the buffer from two supersteps ago is up to date.
        if sent.news[vertex] or slot != vertex:
            for rank in range(stride):
                source = sent.records.words[vertex * stride + rank]
                copy_array(source, kept.records.words[slot * stride + rank])
        count = _collect(
            graph, rules, vertex, tasks.starts[task], tasks.starts[task + 1], sent, inbox.rows
        )
        if count:
            receiver = Receiver(
                vertex, vertices.strengths[vertex], vertices.heaviest[vertex], slot * stride
            )
            receive_all(graph, rules, receiver, sent.records, inbox, count, kept.records, step)
        if slot == vertex:
            kept.news[vertex] = _news_of(rules, kept.records, slot * stride, step) if count else 0


@helper
def _collect(
    graph: Adjacency,
    rules: Rules,
    vertex: Integer,
    start: int,
    stop: int,
    sent: _Buffer,
    rows: Int64s,
) -> int:
    """List the rows of the new groups at the heads of some arcs, and start loading them."""
    stride, count = rules.per_vertex * (1 + rules.pregel), 0
    own_bit, width = _AUDIENCE + vertex % _AUDIENCE_BITS, sent.records.words.shape[1]
    for arc in span(start, stop):
        prefetch(sent.news, neighbor_ahead(graph, arc))
        soon = graph.neighbors[
            min(arc + np.uint64(ITEMS_AHEAD), np.uint64(len(graph.neighbors) - 1))
        ]
        # It may be a later vertex's neighbour, so guess that only news for everyone is wanted.
        news = sent.news[soon]
        if news & _EVERYONE == _EVERYONE or news >> own_bit & 1:
            for rank in range(_RANKS_PREFETCHED):
                prefetch(
                    sent.records.words, ((soon + 1) * stride - rules.per_vertex + rank) * width
                )
        neighbor = graph.neighbors[arc]
        news = sent.news[neighbor]
        first = (neighbor + 1) * stride - rules.per_vertex
        if news >> own_bit & 1:
            for rank in range(rules.per_vertex):
                rows[np.uint64(count)] = first + rank
                count += news >> min(rank, _LAST_RANK) & 1
    return count


@helper
def _news_of(rules: Rules, lists: Records, first: Integer, step: int) -> int:
    news, sending = 0, first + rules.per_vertex * rules.pregel
    for rank in range(rules.per_vertex):
        news |= (lists.words[first + rank, BORN] == step) * _OWN_LIST_CHANGED
        group = lists.words[sending + rank]
        if group[BORN] == step:
            news |= 1 << min(rank, _LAST_RANK)
            if rules.pregel or group[SIZE] < rules.max_size:
                news |= _EVERYONE
            else:
                for place in span(MEMBERS, MEMBERS + rules.max_size):
                    news |= 1 << (_AUDIENCE + group[place] % _AUDIENCE_BITS)
    return news


@kernel
def _merge_tasks(rules: Rules, tasks: _Tasks, extra: Int64s, step: int, kept: _Buffer) -> None:
    lists, stride = kept.records, rules.per_vertex * (1 + rules.pregel)
    for index in range(len(extra)):
        vertex, slot = tasks.vertices[extra[index]], tasks.slots[extra[index]]
        for rank in range(stride):
            row, first = slot * stride + rank, vertex * stride + rank - rank % rules.per_vertex
            if lists.words[row, BORN] == step:
                offer(rules, lists, first, lists.words[row], score_at(rules, lists, row), step)
        kept.news[vertex] = _news_of(rules, lists, vertex * stride, step)
