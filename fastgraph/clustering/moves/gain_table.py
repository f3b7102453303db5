"""Searching a small level from a table of each vertex's share of the gain in each cluster.

A turn then reads a number for each cluster rather than for each neighbour, and only a move pays for
a whole row. That makes a dense graph's sweep many times cheaper. A merger's gain is a sum over one
row, so the table also stands in for the coarser levels, which would cost more to call than to run.
"""

from typing import Any, NamedTuple

import numpy as np

from fastgraph.arrays import (
    NO_HOMES,
    FloatRows,
    Floats,
    Int32Rows,
    Int32s,
    Int64s,
    Integer,
    UInt32s,
    as_int,
)
from fastgraph.clustering.model.instance import Instance, affinity_at, size_of, weight_of
from fastgraph.clustering.model.limits import Limits
from fastgraph.clustering.model.problem import Search
from fastgraph.clustering.moves.choice import FROZEN
from fastgraph.clustering.moves.mover import STRETCH
from fastgraph.clustering.moves.temperatures import TABLE_COLD
from fastgraph.jit.intrinsics import copy_array
from fastgraph.jit.kernel import helper, kernel
from fastgraph.primitives.adjacency import arcs_of, span
from fastgraph.primitives.elementary import power
from fastgraph.primitives.hashing import below, draw, gumbel
from fastgraph.primitives.overlaps import NOWHERE
from fastgraph.run.limits import COOLING_SHARE

# Up to this many vertices, a table is set up and searched in less time than one level takes to
# call.
SMALLEST_LEVEL = 160
# The work of a turn, in arcs: for the vertex, for each cluster, and for each entry of a moved row.
_TURN_WORK, _CLUSTER_WORK, _ROW_WORK = 1, 0.15, 0.05
# The temperature falls in at least this many steps, unless they would have less than this much
# work.
_FEWEST_STEPS, _LEAST_STRETCH = 40, 10_000
# A gain must be more than this share of the largest pair's, which round-off never builds up to.
ROUND_OFF = 1e-10
# A prime above any table's size, so that steps of it reach every vertex.
_STRIDE = 7919
# The places in a table's counters.
_CLUSTERS, _WORK, _GAIN = range(3)


class Pairs(NamedTuple):
    """What each pair of vertices gains by being together, and the least gain that counts."""

    gains: FloatRows
    least_gain: float
    # Under limits: 1 for a pair that is never together; each vertex's size; and a cluster's most.
    clashes: Int32Rows
    sizes: Int32s
    most: int
    stakes: Floats


class ShareTable(NamedTuple):
    pairs: Pairs
    # The pairs' gains, summed by [cluster, vertex].
    shares: FloatRows
    # The same for their clashes; and by cluster, its members' sizes.
    clashes: Int32Rows
    loads: UInt32s
    labels: UInt32s
    homes: UInt32s
    # By cluster, the number of its members.
    sizes: UInt32s
    # Every label, those in use first, and where each is in that order.
    order: UInt32s
    places: UInt32s
    counters: Floats


def fits_a_table(instance: Instance, search: Search) -> bool:
    """A table breaks clusters up, and would not know how to meet a least size or a count again."""
    is_small = instance.graph.vertices <= SMALLEST_LEVEL
    return is_small and search.problem.is_tame and not instance.limits.bind_below


def pairs_of(instance: Instance) -> Pairs:
    count, limits, stakes = instance.graph.vertices, instance.limits, instance.stakes
    gains, sizes = np.empty((count, count)), np.empty(count, np.int32)
    clashes = np.empty((count * limits.are_set, count), np.int32)
    largest = _fill_all_pairs(instance, np.arange(count, dtype=np.uint32), gains, clashes, sizes)
    largest = max(largest, stakes.max()) if len(stakes) else largest
    return Pairs(gains, ROUND_OFF * largest, clashes, sizes, limits.most, stakes)


def _table_of(pairs: Pairs, labels: UInt32s, homes: UInt32s = NO_HOMES) -> ShareTable:
    own, loads, sizes, order, places = np.empty((5, len(labels)), np.uint32)
    shares, clashes = np.empty_like(pairs.gains), np.empty_like(pairs.clashes)
    table = ShareTable(pairs, shares, clashes, loads, own, homes, sizes, order, places, np.empty(3))
    _fill_shares(table, labels, np.empty(int(labels.max(initial=0)) + 1, np.int64))
    return table


def iterated_greedy(
    search: Search, pairs: Pairs, labels: UInt32s, patience: float, homes: UInt32s = NO_HOMES
) -> UInt32s:
    """Descend; then break clusters up and rebuild them, until so much work a vertex is in vain.

    The clusters get other labels, and the homes are changed in place to match.
    """
    table = _table_of(pairs, labels, homes)
    _iterate(
        table,
        np.empty_like(labels),
        np.empty(len(labels)),
        float(patience * len(labels)),
        search.salt(),
    )
    search.work += table.counters[_WORK]
    return table.labels


def anneal_table(
    search: Search, pairs: Pairs, labels: UInt32s, heat: float, margin: float, work: float
) -> UInt32s:
    """Cool for about this much work, from a share of the typical margin."""
    run, table = search.run, _table_of(pairs, labels)
    stretch = min(STRETCH, max(_LEAST_STRETCH, work / _FEWEST_STEPS))
    began, progress = run.time_used, 0.0
    while progress < 1 and not run.should_stop():
        temperature = margin * TABLE_COLD * power(heat / TABLE_COLD, 1 - progress)
        _anneal(table, temperature, table.counters[_WORK] + stretch, search.salt())
        progress = run.hurried(table.counters[_WORK] / work, began, COOLING_SHARE)
    search.work += table.counters[_WORK]
    return table.labels


@kernel
def _fill_all_pairs(
    instance: Instance, vertices: UInt32s, gains: FloatRows, clashes: Int32Rows, sizes: Int32s
) -> float:
    return fill_pairs(instance, vertices, vertices, gains, clashes, sizes)


@kernel
def _fill_shares(table: ShareTable, labels: UInt32s, numbers: Int64s) -> None:
    fill_shares(table, labels, numbers)


@kernel
def _iterate(table: ShareTable, best: UInt32s, sums: Floats, patience: float, salt: int) -> None:
    iterate(table, best, sums, patience, salt)


@helper
def fill_pairs(
    instance: Instance,
    members: UInt32s,
    places: UInt32s,
    gains: FloatRows,
    clashes: Int32Rows,
    sizes: Int32s,
) -> float:
    """Fill in the members' pairs, and return the largest gain of an edge, either way."""
    graph, count, largest = instance.graph, len(members), 0.0
    for place in range(count):
        vertex, row = members[place], gains[place]
        rate, sizes[place] = (
            instance.resolution * weight_of(instance, vertex),
            size_of(instance, vertex),
        )
        for other in span(0, count):
            row[other] = -rate * weight_of(instance, members[other])
        row[place] = 0
        for arc in arcs_of(graph, vertex):
            other = places[graph.neighbors[arc]]
            if other < count and members[other] == graph.neighbors[arc]:
                row[other] += affinity_at(instance, arc)
                # A coarse edge's arcs may have been rounded apart, and a descent then need not end.
                if other < place:
                    row[other] = gains[other, place]
                largest = max(largest, abs(row[other]), abs(affinity_at(instance, arc)))
    for place in range(len(clashes)):
        _fill_clashes(instance.limits, members, places, place, clashes[place])
    return largest


@helper
def _fill_clashes(
    limits: Limits, members: UInt32s, places: UInt32s, place: int, row: Int32s
) -> None:
    vertex, sources, enemies = members[place], limits.sources, limits.enemies
    for other in range(len(members)):
        row[other] = 0
        for word in range(sources.shape[1]):
            row[other] |= sources[vertex, word] & sources[members[other], word] != 0
    if len(enemies.neighbors):
        for arc in arcs_of(enemies, vertex):
            other = places[enemies.neighbors[arc]]
            if other < len(members) and members[other] == enemies.neighbors[arc]:
                row[other] = 1


@helper
def fill_shares(table: ShareTable, labels: UInt32s, numbers: Int64s) -> None:
    """Start a table afresh. `numbers` come to count the labels from 1."""
    clusters, homes = 0, table.homes
    table.counters[_WORK] = table.counters[_GAIN] = 0
    for label in range(len(numbers)):
        numbers[label] = 0
    for vertex in range(len(labels)):
        table.order[vertex] = table.places[vertex] = vertex
        table.sizes[vertex] = table.loads[vertex] = 0
        if not numbers[labels[vertex]]:
            numbers[labels[vertex]] = clusters = clusters + 1
    for vertex in range(len(homes)):
        is_used = homes[vertex] < len(numbers) and numbers[homes[vertex]] > 0
        homes[vertex] = numbers[homes[vertex]] - 1 if is_used else NOWHERE
    for label in range(clusters):
        _clear(table, label)
    for vertex in range(len(labels)):
        table.labels[vertex] = label = numbers[labels[vertex]] - 1
        _add_row(table, label, vertex, 1)
    table.counters[_CLUSTERS] = clusters


@kernel
def _anneal(table: ShareTable, temperature: float, until: float, salt: int) -> None:
    """Sweep until the table has done this much work."""
    turns = 0
    while table.counters[_WORK] < until:
        for vertex in range(len(table.labels)):
            _take_turn(table, vertex, temperature, draw(salt, turns))
            turns += 1


@helper
def iterate(table: ShareTable, best: UInt32s, sums: Floats, patience: float, salt: int) -> None:
    counters, count, least = table.counters, len(best), table.pairs.least_gain
    most, rounds, last_gained = -np.inf, 0, 0.0
    while count and (rounds == 0 or counters[_WORK] - last_gained < patience):
        word = draw(salt, rounds)
        if rounds:
            _break_up(table, word)
        while _sweep(table, word) or _merge(table, sums, word):
            word = draw(word, 1)
        if counters[_GAIN] > most + least:
            last_gained = counters[_WORK]
        # A tie is kept, so that the search can drift across a plateau.
        if counters[_GAIN] >= most - least:
            most = max(most, counters[_GAIN])
            copy_array(table.labels, best)
        else:
            for vertex in range(count):
                if table.labels[vertex] != best[vertex]:
                    _move(table, vertex, best[vertex])
        rounds += 1


@helper
def _break_up(table: ShareTable, word: Any) -> None:
    """Scatter the members of a random cluster, and mostly those of one that it has an edge to.

    Half of the time they are left alone. Otherwise each goes to a random neighbour, which may lose:
    from single vertices, greedy moves never reach some optima.
    """
    labels, count = table.labels, len(table.labels)
    seed = below(word, count)
    first = labels[seed]
    second = labels[_some_friend(table, seed, word)] if word & np.uint64(3) else first
    for vertex in range(count):
        if labels[vertex] in (first, second):
            target = labels[_some_friend(table, vertex, word)] if word & np.uint64(4) else first
            if target != first and target != second and _admits(table, target, vertex):
                _move(table, vertex, target)
            elif table.sizes[labels[vertex]] > 1:
                _move(table, vertex, _empty_label(table))


@helper
def _some_friend(table: ShareTable, vertex: int, word: Any) -> int:
    """Return a random vertex of another cluster that this one gains by, or else itself."""
    count = len(table.labels)
    other, stride = below(draw(word, vertex), count), _STRIDE % count
    for _ in range(count):
        if table.pairs.gains[vertex, other] > 0 and table.labels[other] != table.labels[vertex]:
            return other
        other += stride - count * (other + stride >= count)
    return vertex


@helper
def _sweep(table: ShareTable, word: Any) -> bool:
    """Make each vertex's best move, in a random order. Return whether there was any."""
    count, moved = len(table.labels), False
    vertex, stride = below(word, count), (_STRIDE, _STRIDE + 8)[word & np.uint64(1)] % count
    for _ in range(count):
        moved |= _take_turn(table, vertex, 0.0, word)
        vertex += stride - count * (vertex + stride >= count)
    return moved


@helper
def _merge(table: ShareTable, sums: Floats, word: Any) -> bool:
    """Let each cluster take in the one that it gains most by. Return whether any did."""
    labels, count, merged = table.labels, len(table.labels), False
    start = below(word, count)
    for step in range(count):
        label = (start + step) % count
        if not table.sizes[label]:
            continue
        for other in span(0, count):
            sums[other] = 0
        for vertex in span(0, count):
            sums[labels[vertex]] += table.shares[label, vertex]
        _allow_for_rules(table, sums, label)
        best, most = label, table.pairs.least_gain
        for place in span(0, as_int(table.counters[_CLUSTERS])):
            if sums[table.order[place]] > most and table.order[place] != label:
                best, most = as_int(table.order[place]), sums[table.order[place]]
        for vertex in range(count * (best != label)):
            if labels[vertex] == best:
                _move(table, vertex, np.uint32(label))
        table.counters[_WORK] += 2 * _CLUSTER_WORK * count
        merged |= best != label
    return merged


@helper
def _allow_for_rules(table: ShareTable, sums: Floats, label: int) -> None:
    """Take the stakes that would be lost off each merger's gain, and rule out those past limits."""
    labels, pairs = table.labels, table.pairs
    for vertex in range(len(table.homes)):
        sums[labels[vertex]] -= pairs.stakes[vertex] * (table.homes[vertex] == labels[vertex])
    for vertex in range(len(table.clashes)):
        load = as_int(table.loads[label]) + as_int(table.loads[labels[vertex]])
        if table.clashes[label, vertex] or load > pairs.most:
            sums[labels[vertex]] = -np.inf


@helper
def _admits(table: ShareTable, label: Integer, vertex: int) -> bool:
    if not len(table.clashes):
        return True
    load = as_int(table.loads[label]) + table.pairs.sizes[vertex]
    return not table.clashes[label, vertex] and load <= table.pairs.most


@helper
def _take_turn(table: ShareTable, vertex: int, temperature: float, word: Any) -> bool:
    """Draw a cluster in proportion to exp(gain / temperature), and return whether it is another."""
    shares, own, clusters = table.shares, table.labels[vertex], table.counters[_CLUSTERS]
    staying = shares[own, np.uint64(vertex)] + table.pairs.least_gain
    best, best_score = own, staying + temperature * gumbel(word, own)
    for place in span(0, as_int(clusters)):
        label = table.order[place]
        share = shares[label, np.uint64(vertex)]
        if share > staying - FROZEN * temperature:
            score = share + temperature * gumbel(word, label)
            if score > best_score and (label == own or _admits(table, label, vertex)):
                best, best_score = label, score
    if table.sizes[own] > 1 and temperature * gumbel(word, len(table.labels)) > best_score:
        best = _empty_label(table)
    table.counters[_WORK] += _TURN_WORK + _CLUSTER_WORK * clusters
    if best != own:
        _move(table, vertex, best)
    return best != own


@helper
def _empty_label(table: ShareTable) -> Any:
    return table.order[as_int(table.counters[_CLUSTERS])]


@helper
def _clear(table: ShareTable, label: Integer) -> None:
    for vertex in span(0, len(table.labels)):
        table.shares[label, vertex] = 0
    for vertex in span(0, len(table.homes)):
        table.shares[label, vertex] = table.pairs.stakes[vertex] * (table.homes[vertex] == label)
    for vertex in span(0, len(table.clashes)):
        table.clashes[label, vertex] = 0


@helper
def _add_row(table: ShareTable, label: Integer, vertex: Integer, sign: int) -> None:
    """Count a vertex into a cluster or, with a sign of -1, out of it."""
    shares, gains = table.shares[label], table.pairs.gains[vertex]
    for other in span(0, len(table.labels)):
        shares[other] += sign * gains[other]
    table.sizes[label] += sign
    if len(table.clashes):
        table.loads[label] += sign * table.pairs.sizes[vertex]
        for other in span(0, len(table.labels)):
            table.clashes[label, other] += sign * table.pairs.clashes[vertex, other]


@helper
def _move(table: ShareTable, vertex: int, target: np.uint32) -> None:
    counters, source = table.counters, table.labels[vertex]
    if not table.sizes[target]:
        _clear(table, as_int(target))
        _put_at(table, target, as_int(counters[_CLUSTERS]))
        counters[_CLUSTERS] += 1
    counters[_GAIN] += table.shares[target, vertex] - table.shares[source, vertex]
    counters[_WORK] += _ROW_WORK * len(table.labels)
    _add_row(table, source, vertex, -1)
    _add_row(table, target, vertex, 1)
    table.labels[vertex] = target
    if not table.sizes[source]:
        counters[_CLUSTERS] -= 1
        _put_at(table, source, as_int(counters[_CLUSTERS]))


@helper
def _put_at(table: ShareTable, label: np.uint32, place: int) -> None:
    other, vacated = table.order[place], table.places[label]
    table.order[vacated], table.places[other] = other, vacated
    table.order[place], table.places[label] = label, place
