"""The `pregel` rules, over two buffers of lists: one is read as what was sent, one is written.

Each vertex has two lists: its own, and then what it sends.

A list only ever improves, so a group that a vertex has seen once cannot matter to it again. Each
superstep therefore looks only at the groups that entered a neighbour's list in the one before.
"""

from typing import NamedTuple

import numpy as np

from fastgraph.arrays import Bytes, Floats, Int64s, Integer, UInt32s, prefix_sums
from fastgraph.graph import Adjacency
from fastgraph.jit.intrinsics import copy_array, prefetch
from fastgraph.jit.kernel import helper, parallel_kernel
from fastgraph.parallel.threads import workers_for
from fastgraph.primitives.adjacency import ITEMS_AHEAD, max_degree, neighbor_ahead, span
from fastgraph.run.limits import Run
from fastgraph.semiclustering.inbox import Inboxes, Receiver, inbox_of, make_inboxes, receive_all
from fastgraph.semiclustering.lists import Lists, trimmed
from fastgraph.semiclustering.records import (
    BORN,
    MEMBERS,
    SIZE,
    STRENGTH,
    Records,
    make_records,
    offer,
    require_records,
    score_at,
)
from fastgraph.semiclustering.scores import Rules
from fastgraph.semiclustering.stretches import short_pieces, stretches

# A longer row is split into tasks, each with lists of its own that are merged afterwards.
TASK_ARCS = 1 << 13
# An arc brings a few records: about this many steps of work.
_ARC_WORK = 8
# The length of a list by default. Later ranks are seldom news.
_RANKS_PREFETCHED = 3

# A vertex's news is a byte. It has a bit for each new group that the vertex sends, the later ranks
# sharing one, and a flag.
_LAST_RANK = 6
_OWN_LIST_CHANGED = 1 << 7


class _Tasks(NamedTuple):
    """Task t scans arcs starts[t]:starts[t + 1] of a vertex, into the lists of a slot.

    A vertex's first task has the vertex itself as its slot.
    """

    starts: Int64s
    vertices: UInt32s
    slots: UInt32s


class _Buffer(NamedTuple):
    records: Records
    news: Bytes


class _Vertices(NamedTuple):
    strengths: Floats
    heaviest: Floats  # each one's heaviest edge


def run_supersteps(graph: Adjacency, rules: Rules, limit: int, run: Run) -> Lists:
    stride, tasks = 2 * rules.per_vertex, _split_hubs(graph)
    rows = len(tasks.slots) * stride
    require_records(2 * rows, rules)
    vertices = _Vertices(graph.strengths(), graph.heaviest_edges())
    sent, kept = (
        _Buffer(make_records(rows, rules.max_size), np.ones(graph.vertices, np.uint8)) for _ in "ab"
    )
    _start_alone(sent.records, vertices.strengths, rules.per_vertex, stride)
    workers, bounds = (
        workers_for(run.threads, _ARC_WORK * graph.arcs),
        short_pieces(tasks.starts, _ARC_WORK),
    )
    inboxes = make_inboxes(workers, min(TASK_ARCS, max_degree(graph, workers)), rules)
    # The first task of each vertex that has several.
    hubs = np.searchsorted(tasks.vertices, np.flatnonzero(graph.degrees() > TASK_ARCS))
    step, changed = 0, graph.vertices
    while changed and step < limit and not run.should_stop():
        for some in stretches(len(bounds) - 1, workers, run):
            own = bounds[some.start :]
            _superstep(
                workers,
                len(some),
                graph,
                rules,
                vertices,
                tasks,
                own,
                step + 1,
                sent,
                kept,
                inboxes,
            )
        if run.cut_short:
            # Half a superstep is dropped. What was sent is as the last whole one left it.
            break
        step += 1
        if len(hubs):
            _merge_tasks(workers, len(hubs), rules, tasks, hubs, step, kept)
        sent, kept, changed = kept, sent, int(np.count_nonzero(kept.news))
        run.monitor.advance(None, f"superstep {step}, {changed:,} lists changed")
    lengths = trimmed(sent.records, stride, rules, np.zeros(graph.vertices, np.bool_), run.threads)
    return Lists(sent.records, stride, lengths, step, not changed)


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
    stride, inbox = 2 * rules.per_vertex, inbox_of(inboxes, worker)
    for task in range(bounds[piece], bounds[piece + 1]):
        vertex, slot = np.int64(tasks.vertices[task]), np.int64(tasks.slots[task])
        # If the vertex did not change, the buffer from two supersteps ago is up to date.
        if sent.news[vertex] or slot != vertex:
            for rank in range(stride):
                source = sent.records.words[vertex * stride + rank]
                copy_array(source, kept.records.words[slot * stride + rank])
        count = _collect(graph, rules, tasks.starts[task], tasks.starts[task + 1], sent, inbox.rows)
        if count:
            receiver = Receiver(
                vertex, vertices.strengths[vertex], vertices.heaviest[vertex], slot * stride
            )
            receive_all(
                graph,
                vertices.strengths,
                rules,
                receiver,
                sent.records,
                inbox,
                count,
                kept.records,
                step,
            )
        if slot == vertex:
            kept.news[vertex] = _news_of(rules, kept.records, slot * stride, step) if count else 0


@helper
def _collect(
    graph: Adjacency, rules: Rules, start: int, stop: int, sent: _Buffer, rows: Int64s
) -> int:
    """List the rows of the new groups at the heads of some arcs, and start loading them."""
    count, width = 0, sent.records.words.shape[1]
    for arc in span(start, stop):
        prefetch(sent.news, neighbor_ahead(graph, arc))
        soon = neighbor_ahead(graph, arc, ITEMS_AHEAD)
        for rank in range(_RANKS_PREFETCHED if sent.news[soon] else 0):
            prefetch(sent.records.words, ((2 * soon + 1) * rules.per_vertex + rank) * width)
        neighbor = graph.neighbors[arc]
        news = sent.news[neighbor]
        for rank in range(rules.per_vertex if news else 0):
            rows[np.uint64(count)] = (2 * neighbor + 1) * rules.per_vertex + rank
            count += news >> min(rank, _LAST_RANK) & 1
    return count


@helper
def _news_of(rules: Rules, lists: Records, first: Integer, step: int) -> int:
    news = 0
    for rank in range(rules.per_vertex):
        news |= (lists.words[first + rank, BORN] == step) * _OWN_LIST_CHANGED
        news |= (lists.words[first + rules.per_vertex + rank, BORN] == step) << min(
            rank, _LAST_RANK
        )
    return news


@parallel_kernel
def _merge_tasks(
    _: int, hub: int, rules: Rules, tasks: _Tasks, hubs: Int64s, step: int, kept: _Buffer
) -> None:
    lists, stride, task = kept.records, 2 * rules.per_vertex, hubs[hub] + 1
    vertex = tasks.vertices[task]
    while task < len(tasks.vertices) and tasks.vertices[task] == vertex:
        for rank in range(stride):
            row = tasks.slots[task] * stride + rank
            first = vertex * stride + rank - rank % rules.per_vertex
            if lists.words[row, BORN] == step:
                offer(rules, lists, first, lists.words[row], score_at(rules, lists, row), step)
        task += 1
    kept.news[vertex] = _news_of(rules, lists, vertex * stride, step)
