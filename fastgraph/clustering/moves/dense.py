"""Annealing a small dense graph with a gain table, which makes a sweep many times cheaper.

The table has each vertex's share of the gain in each cluster. A turn then reads a number for each
cluster rather than for each neighbour, and only a move pays for a whole row. It is in single
precision, which is enough to steer by: the caller scores the result afresh.
"""

from typing import Any, NamedTuple

import numpy as np

from fastgraph.arrays import Float32Rows, Int64s, Integer, UInt32s
from fastgraph.clustering.model.objectives import Instance
from fastgraph.clustering.moves.choice import SLEEP
from fastgraph.clustering.moves.mover import STRETCH
from fastgraph.clustering.moves.temperatures import TABLE_COLD
from fastgraph.jit.kernel import helper, kernel
from fastgraph.primitives.adjacency import span
from fastgraph.primitives.hashing import derive, draw, gumbel
from fastgraph.primitives.labels import renumber
from fastgraph.run.limits import COOLING_SHARE, Run

# In margins. A constraint holds as well at this weight, and leaves the table some digits.
_HEAVIEST = 1000
# The work of a turn, in arcs: for the vertex, for each cluster, and for each entry of a moved row.
_TURN_WORK, _CLUSTER_WORK, _ROW_WORK = 4, 0.6, 0.1
# The temperature falls in at least this many steps.
_FEWEST_STEPS = 40


class _ShareTable(NamedTuple):
    # What each pair gains by being together, and that summed by [cluster, vertex].
    pairs: Float32Rows
    shares: Float32Rows
    labels: UInt32s
    sizes: Int64s
    # Every label, those in use first, and where each is in that order.
    order: UInt32s
    places: Int64s


def pair_gains(instance: Instance, unit: float) -> Float32Rows:
    graph, count = instance.graph, instance.graph.vertices
    masses = instance.vertex_weights if len(instance.vertex_weights) else np.ones(count)
    pairs = np.outer(-instance.resolution * masses, masses)
    tails = np.repeat(np.arange(count), graph.degrees())
    pairs[tails, graph.neighbors] += (graph.weights if graph.weighted else 1) + instance.shift
    np.fill_diagonal(pairs, 0)
    return (np.clip(pairs, -_HEAVIEST * unit, _HEAVIEST * unit) / unit).astype(np.float32)


def anneal_table(
    pairs: Float32Rows, labels: UInt32s, heat: float, work: float, seed: int, run: Run
) -> UInt32s:
    """Cool for about this much work, at temperatures in the unit of `pairs`."""
    count, stretch = len(labels), min(STRETCH, work / _FEWEST_STEPS)
    shares = np.empty((count, count), np.float32)
    began, spent, progress = run.time_used, 0.0, 0.0
    while progress < 1 and not run.should_stop():
        # Filling the table afresh also keeps round-off from building up.
        labels, clusters = renumber(labels)
        sizes, order = np.bincount(labels, minlength=count), np.arange(count, dtype=np.uint32)
        table = _ShareTable(pairs, shares, labels, sizes, order, np.arange(count))
        temperature = TABLE_COLD * (heat / TABLE_COLD) ** (1 - progress)
        spent += _sweep(table, clusters, temperature, stretch, derive(seed, int(spent)))
        progress = run.hurried(spent / work, began, COOLING_SHARE)
    return labels


@kernel
def _sweep(table: _ShareTable, clusters: int, temperature: float, work: float, salt: int) -> float:
    """Fill the table, and sweep for about this much work. Return the work that was done."""
    labels, count = table.labels, len(table.labels)
    for label in range(clusters):
        _clear(table, label)
    for vertex in range(count):
        _add_row(table, labels[vertex], vertex, np.float32(1))
    spent, turns = 0.0, 0
    while spent < work:
        for vertex in range(count):
            own, word, turns = labels[vertex], draw(salt, turns), turns + 1
            target = _choose(table, clusters, vertex, temperature, word)
            spent += _TURN_WORK + _CLUSTER_WORK * clusters + _ROW_WORK * count * (target != own)
            if target != own:
                if table.sizes[target] == 0:
                    _clear(table, np.int64(target))
                    clusters += 1
                clusters = _move(table, clusters, vertex, target)
    return spent


@helper
def _choose(table: _ShareTable, clusters: int, vertex: int, temperature: float, word: Any) -> Any:
    shares, own = table.shares, table.labels[vertex]
    staying = shares[own, np.uint64(vertex)]
    best, best_score = own, staying + temperature * gumbel(word, own)
    for place in span(0, clusters):
        label = table.order[place]
        share = shares[label, np.uint64(vertex)]
        if share > staying - SLEEP * temperature:
            score = share + temperature * gumbel(word, label)
            if score > best_score:
                best, best_score = label, score
    goes_alone = table.sizes[own] > 1 and temperature * gumbel(word, len(table.labels)) > best_score
    return table.order[clusters] if goes_alone else best


@helper
def _clear(table: _ShareTable, label: Integer) -> None:
    for vertex in span(0, len(table.labels)):
        table.shares[label, vertex] = 0


@helper
def _add_row(table: _ShareTable, label: np.uint32, vertex: Integer, sign: np.float32) -> None:
    shares, pairs = table.shares[label], table.pairs[vertex]
    for other in span(0, len(shares)):
        shares[other] += sign * pairs[other]


@helper
def _move(table: _ShareTable, clusters: int, vertex: Integer, target: np.uint32) -> int:
    """Return the new number of clusters."""
    source, table.labels[vertex] = table.labels[vertex], target
    _add_row(table, source, vertex, np.float32(-1))
    _add_row(table, target, vertex, np.float32(1))
    table.sizes[source] -= 1
    table.sizes[target] += 1
    if table.sizes[source]:
        return clusters
    last, place = table.order[clusters - 1], table.places[source]
    table.order[place], table.places[last] = last, place
    table.order[clusters - 1], table.places[source] = source, clusters - 1
    return clusters - 1
