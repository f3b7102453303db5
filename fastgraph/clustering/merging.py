"""Moves of whole clusters, which no single vertex would begin: merging and dissolving."""

import numpy as np

from fastgraph.arrays import Bools, Floats, Int64s, UInt32s
from fastgraph.clustering.moves import ROUND_OFF, State, move
from fastgraph.graph import Adjacency
from fastgraph.jit.kernel import kernel, parallel_kernel
from fastgraph.parallel.batches import piece_count, piece_of
from fastgraph.parallel.threads import workers_for
from fastgraph.primitives.adjacency import arcs_of, degree_of, span, weight_at
from fastgraph.primitives.labels import Groups, group_by_label, renumber
from fastgraph.primitives.tally import Tallies, add, make_tallies, open_tally, take, tally_of


def cluster_gains(graph: Adjacency, labels: UInt32s, missing: float) -> Floats:
    """Return what each cluster saves over leaving its members alone."""
    sizes = np.bincount(labels)
    gains = -missing * (sizes * (sizes - 1) / 2)
    _add_inside_pull(graph, labels, missing, gains)
    return gains


@kernel
def _add_inside_pull(graph: Adjacency, labels: UInt32s, missing: float, gains: Floats) -> None:
    for vertex in range(len(labels)):
        pull = 0.0
        for arc in arcs_of(graph, vertex):
            together = labels[graph.neighbors[arc]] == labels[vertex]
            pull += together * (weight_at(graph.weights, arc) + missing)
        gains[labels[vertex]] += pull / 2


def dissolve_losing_clusters(graph: Adjacency, labels: UInt32s, missing: float) -> UInt32s:
    """Break up each cluster that costs more than its members would alone."""
    labels, count = renumber(labels)
    losing = cluster_gains(graph, labels, missing) < 0
    return np.where(losing[labels], count + np.arange(len(labels), dtype=np.uint32), labels)


def merge_clusters(graph: Adjacency, state: State, smallest: int, threads: int) -> float:
    """Let each cluster of `smallest` or more members join a larger one. Return the gain."""
    candidates = np.flatnonzero(state.sizes >= smallest).astype(np.uint32)
    if len(candidates) < 2:
        return 0.0
    groups = group_by_label(state.labels, len(state.sizes))
    workers = workers_for(threads, graph.arcs)
    tallies = make_tallies(workers, len(candidates))
    targets = np.empty(len(candidates), np.int64)
    pieces = piece_count(candidates)
    _propose(workers, pieces, graph, state, groups, tallies, candidates, targets)
    return _commit(graph, state, groups, candidates, targets, np.zeros(len(state.sizes), np.bool_))


@parallel_kernel
def _propose(
    worker: int,
    piece: int,
    graph: Adjacency,
    state: State,
    groups: Groups,
    tallies: Tallies,
    candidates: UInt32s,
    targets: Int64s,
) -> None:
    labels, sizes, missing = state
    tally = tally_of(tallies, worker)
    for position in piece_of(candidates, piece):
        own = candidates[position]
        members = groups.members[groups.starts[own] : groups.starts[own + 1]]
        arcs = count = 0
        for index in range(len(members)):
            arcs += degree_of(graph, members[index])
        mask = open_tally(min(arcs, len(candidates)))
        for index in range(len(members)):
            for arc in arcs_of(graph, members[index]):
                label = labels[graph.neighbors[arc]]
                if sizes[label] > sizes[own] or (sizes[label] == sizes[own] and label < own):
                    count = add(tally, mask, count, label, weight_at(graph.weights, arc) + missing)
        targets[position], best = -1, 0.0
        for entry in span(0, count):
            label, pull = take(tally, entry)
            if pull - missing * sizes[own] * sizes[label] > best:
                targets[position], best = label, pull - missing * sizes[own] * sizes[label]


@kernel
def _commit(
    graph: Adjacency,
    state: State,
    groups: Groups,
    candidates: UInt32s,
    targets: Int64s,
    grown: Bools,
) -> float:
    """Carry out the merges that still pay, counting each afresh."""
    gained = 0.0
    for position in range(len(candidates)):
        own = candidates[position]
        if targets[position] < 0 or grown[own]:
            continue
        # The target may itself have joined another cluster by now.
        target = state.labels[groups.members[groups.starts[targets[position]]]]
        members = groups.members[groups.starts[own] : groups.starts[own + 1]]
        gain, magnitude, terms = -state.missing * len(members) * state.sizes[target], 0.0, 2
        for index in range(len(members)):
            for arc in arcs_of(graph, members[index]):
                if state.labels[graph.neighbors[arc]] == target:
                    pull = weight_at(graph.weights, arc) + state.missing
                    gain, magnitude, terms = gain + pull, magnitude + abs(pull), terms + 1
        if gain > ROUND_OFF * terms * magnitude:
            for index in range(len(members)):
                move(state, members[index], target)
            gained, grown[target] = gained + gain, True
    return gained
