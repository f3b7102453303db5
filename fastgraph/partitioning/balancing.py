"""The strict finish: bring every part within its limit, then improve without leaving it.

When parts are full no vertex can move alone, so those that want each other's parts swap, as in
Ja-Be-Ja. Wishes are found in parallel; each is weighed again as it is carried out.
"""

from typing import NamedTuple

import numpy as np

from fastgraph.arrays import Floats, Int64s, Integer, UInt32s
from fastgraph.jit.kernel import helper, kernel, parallel_kernel
from fastgraph.parallel.batches import piece_count, piece_of
from fastgraph.partitioning.annealing import make_scratch
from fastgraph.partitioning.gain_table import NO_ROW, row_of, update_neighbors, weight_to
from fastgraph.partitioning.moves import Parts, Scratch, shift_load
from fastgraph.partitioning.packing import repack
from fastgraph.primitives.adjacency import arcs_of, span, weight_at
from fastgraph.primitives.contraction import Level
from fastgraph.run import Run

# A round relieves every part that it can, so more than this means that it is going in circles.
_MOST_ROUNDS = 100
# Later rounds of swaps find next to nothing.
_SWAP_ROUNDS = 6
# Sorting is the cost of a round, so only so many partners for each vertex that gains are lined up,
# and a few more. Ties may stretch that by a factor.
_PARTNERS_EACH, _SPARE_PARTNERS, _TIE_FACTOR = 4, 20_000, 8


class _Wishes(NamedTuple):
    vertices: UInt32s
    targets: UInt32s
    gains: Floats


def rebalance(level: Level, parts: Parts, threads: int) -> bool:
    """Relieve overloaded parts by the cheapest moves. Return whether that succeeded."""
    for _ in range(_MOST_ROUNDS):
        overloaded = parts.loads > parts.limit
        if not overloaded.any():
            return True
        vertices = np.flatnonzero(overloaded[parts.labels] & (level.vertex_weights > 0))
        wishes = _wishes_of(level, parts, vertices.astype(np.uint32), True, threads)
        order = np.argsort(-wishes.gains / level.vertex_weights[vertices], kind="stable")
        if not _unload(level, parts, wishes, order, np.argsort(parts.loads, kind="stable")):
            break
    # Only uneven vertex weights get here: no single vertex fits anywhere else.
    labels = repack(level.vertex_weights, parts.labels, len(parts.loads), parts.limit)
    if labels is not None:
        _move_all(level, parts, labels)
    return labels is not None


def improve_strictly(level: Level, parts: Parts, threads: int, run: Run) -> None:
    """Make moves and swaps that lower the cut and keep the balance."""
    everyone, count = np.arange(len(parts.labels), dtype=np.uint32), len(parts.loads)
    for done in range(_SWAP_ROUNDS):
        if run.should_stop():
            return
        wishes = _wishes_of(level, parts, everyone, False, threads)
        best = wishes.gains.max()
        if best <= 0:
            return
        # Line up those that want to go each way between two parts, keenest first, and pair them
        # off.
        keen = np.flatnonzero((wishes.gains > -best) & (wishes.targets != parts.labels))
        most = _PARTNERS_EACH * np.count_nonzero(wishes.gains > 0) + _SPARE_PARTNERS
        if len(keen) > most:
            keen = keen[wishes.gains[keen] >= np.partition(wishes.gains[keen], -most)[-most]][
                : _TIE_FACTOR * most
            ]
        ways = parts.labels[keen].astype(np.int64) * count + wishes.targets[keen]
        # Ties go at random: in id order, the two ends of a cut edge would be paired up.
        chance = np.random.default_rng(done).permutation(len(keen))
        order = np.lexsort((chance, -wishes.gains[keen], ways))
        keen, ways = keen[order], ways[order]
        back = ways % count * count + ways // count
        opposite = np.searchsorted(ways, back) + np.arange(len(ways)) - np.searchsorted(ways, ways)
        opposite = np.minimum(opposite, len(ways) - 1)
        partners = np.where(ways[opposite] == back, keen[opposite], -1)
        if not _move_or_swap(level, parts, wishes, keen, partners):
            return


def _wishes_of(
    level: Level, parts: Parts, vertices: UInt32s, need_room: bool, threads: int
) -> _Wishes:
    wishes = _Wishes(vertices, np.empty_like(vertices), np.empty(len(vertices)))
    scratch = make_scratch(threads, len(parts.loads))
    _find_wishes(threads, piece_count(vertices), level, parts, scratch, need_room, wishes)
    return wishes


@parallel_kernel
def _find_wishes(
    worker: int,
    piece: int,
    level: Level,
    parts: Parts,
    scratch: Scratch,
    need_room: bool,
    wishes: _Wishes,
) -> None:
    """Find the other part that each vertex is most tied to; or, with no tie, name its own."""
    graph, ties = level.graph, scratch.ties[worker]
    for position in piece_of(wishes.vertices, piece):
        vertex = wishes.vertices[position]
        own, row = parts.labels[vertex], row_of(parts.table, vertex)
        room = parts.limit - level.vertex_weights[vertex] if need_room else np.inf
        best, best_tie = own, 0.0
        if row == NO_ROW:
            for arc in arcs_of(graph, vertex):
                part = parts.labels[graph.neighbors[arc]]
                ties[part] += weight_at(graph.weights, arc)
                if ties[part] > best_tie and part != own and parts.loads[part] <= room:
                    best, best_tie = part, ties[part]
            for arc in arcs_of(graph, vertex):
                ties[parts.labels[graph.neighbors[arc]]] = 0
        else:
            for other in range(parts.table.parts):
                tie = float(parts.table.sums[row + other])
                if tie > best_tie and other != own and parts.loads[other] <= room:
                    best, best_tie = np.uint32(other), tie
        wishes.targets[position] = best
        wishes.gains[position] = best_tie - weight_to(graph, parts.labels, parts.table, vertex, own)


@helper
def _move(level: Level, parts: Parts, vertex: Integer, target: Integer) -> None:
    update_neighbors(level.graph, parts.table, vertex, parts.labels[vertex], target)
    shift_load(level, parts, vertex, target)


@helper
def _gain(level: Level, parts: Parts, vertex: Integer, target: Integer) -> float:
    there = weight_to(level.graph, parts.labels, parts.table, vertex, target)
    return there - weight_to(level.graph, parts.labels, parts.table, vertex, parts.labels[vertex])


@kernel
def _unload(
    level: Level, parts: Parts, wishes: _Wishes, order: Int64s, lightest_first: Int64s
) -> int:
    moves = spare = 0
    for index in range(len(order)):
        vertex, target = wishes.vertices[order[index]], wishes.targets[order[index]]
        source, weight = parts.labels[vertex], level.vertex_weights[vertex]
        if parts.loads[source] <= parts.limit or parts.counts[source] == 1:
            continue
        if target == source or parts.loads[target] + weight > parts.limit:
            while (
                spare + 1 < len(lightest_first)
                and parts.loads[lightest_first[spare]] >= parts.limit
            ):
                spare += 1
            target = np.uint32(lightest_first[spare])
        if parts.loads[target] + weight <= parts.limit:
            _move(level, parts, vertex, target)
            moves += 1
    return moves


@kernel
def _move_all(level: Level, parts: Parts, labels: UInt32s) -> None:
    for index in span(0, len(labels)):
        if labels[index] != parts.labels[index]:
            _move(level, parts, np.uint32(index), labels[index])


@kernel
def _move_or_swap(
    level: Level, parts: Parts, wishes: _Wishes, keen: Int64s, partners: Int64s
) -> int:
    changes = 0
    for index in range(len(keen)):
        vertex = np.uint32(keen[index])
        source, target = parts.labels[vertex], wishes.targets[vertex]
        gain = _gain(level, parts, vertex, target) if wishes.gains[vertex] > 0 else 0.0
        if gain <= 0:
            continue
        partner = np.uint32(max(partners[index], 0))
        if (
            parts.loads[target] + level.vertex_weights[vertex] <= parts.limit
            and parts.counts[source] > 1
        ):
            _move(level, parts, vertex, target)
            changes += 1
        elif partners[index] >= 0 and parts.labels[partner] == target:
            surplus = level.vertex_weights[vertex] - level.vertex_weights[partner]
            if max(parts.loads[target] + surplus, parts.loads[source] - surplus) <= parts.limit:
                _move(level, parts, vertex, target)
                pays = gain + _gain(level, parts, partner, source) > 0
                _move(level, parts, partner if pays else vertex, source)
                changes += pays
    return changes
