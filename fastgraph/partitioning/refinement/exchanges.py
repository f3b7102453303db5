"""The strict finish: improving a balanced partition without leaving the bounds.

When parts are full no vertex can move alone, so those that want each other's parts swap, as in
Ja-Be-Ja. Wishes are found in parallel, and a serial pass weighs each again and carries it out.
"""

from typing import NamedTuple

import numpy as np

from fastgraph.arrays import Int32s, Integer, UInt32s, as_int
from fastgraph.jit.intrinsics import prefetch
from fastgraph.jit.kernel import helper, kernel
from fastgraph.parallel.slices import identity
from fastgraph.partitioning.balancing.greedy import wishes_of
from fastgraph.partitioning.model.balance import Assignment, WeightedGraph, excess_after, stake_in
from fastgraph.partitioning.refinement.gain_table import GainTable, move, prefetch_row, weight_to
from fastgraph.partitioning.refinement.partners import ALONE, find_partners
from fastgraph.primitives.adjacency import ITEMS_AHEAD
from fastgraph.run.limits import Run
from fastgraph.run.stopping import StoppingRule

# A round pays if it takes this share off the cut.
_PRICE = 0.002


class _Exchanges(NamedTuple):
    keen: UInt32s
    partners: Int32s
    # By vertex: the part that it wants.
    targets: UInt32s


def improve_strictly(
    level: WeightedGraph, parts: Assignment, table: GainTable, cut: float, threads: int, run: Run
) -> None:
    """Make moves and swaps that lower the cut and keep the balance, for as long as they pay."""
    everyone, rule = identity(len(parts.labels), threads), StoppingRule(_PRICE * cut, 1, 1)
    grains, done = np.maximum(parts.loads.sum(axis=0), 1) / len(everyone), 0
    while rule.affords(1) and not run.should_stop():
        wishes = wishes_of(level, parts, table, everyone, False, threads)
        room = ((parts.upper - parts.loads) / grains).max(axis=1)
        movers = find_partners(parts.labels, wishes.targets, wishes.gains, room, done, threads)
        rule.record(_move_or_swap(level, parts, table, _Exchanges(*movers, wishes.targets)), 1)
        done += 1


@kernel
def _move_or_swap(
    level: WeightedGraph, parts: Assignment, table: GainTable, exchanges: _Exchanges
) -> float:
    """Return the fall in the cut."""
    (keen, partners, targets), gained = exchanges, 0.0
    for index in range(len(keen)):
        _prefetch_candidates(level, parts, table, exchanges, index)
        vertex = keen[index]
        source, target = parts.labels[vertex], targets[vertex]
        gain = _gain(level, parts, table, vertex, target)
        if gain <= 0:
            continue
        partner = np.uint32(max(partners[index], 0))
        if (
            not excess_after(parts, source, target, level.weights[vertex])
            and parts.counts[source] > 1
        ):
            move(level, parts, table, vertex, target)
            gained += gain
        elif (
            partners[index] != ALONE
            and parts.labels[partner] == target
            # An edge between the two can only lower this.
            and gain + _gain(level, parts, table, partner, source) > 0
        ):
            move(level, parts, table, vertex, target)
            gain += _gain(level, parts, table, partner, source)
            pays = gain > 0 and not excess_after(parts, target, source, level.weights[partner])
            move(level, parts, table, partner if pays else vertex, source)
            gained += pays * gain
    return gained


@helper
def _prefetch_candidates(
    level: WeightedGraph, parts: Assignment, table: GainTable, exchanges: _Exchanges, index: int
) -> None:
    """A row's arcs can be asked for only once its offset has come, and so are asked for later."""
    keen, partners, last = exchanges.keen, exchanges.partners, len(exchanges.keen) - 1
    far, near = min(index + ITEMS_AHEAD, last), min(index + ITEMS_AHEAD // 2, last)
    for vertex in (as_int(keen[far]), as_int(max(partners[far], 0))):
        prefetch(parts.labels, vertex)
        prefetch(exchanges.targets, vertex)
        prefetch(level.graph.offsets, vertex)
        prefetch(level.weights[vertex], 0)
        prefetch_row(table, vertex)
    for vertex in (as_int(keen[near]), as_int(max(partners[near], 0))):
        prefetch(level.graph.neighbors, level.graph.offsets[vertex])


@helper
def _gain(
    level: WeightedGraph, parts: Assignment, table: GainTable, vertex: Integer, target: Integer
) -> float:
    own = parts.labels[vertex]
    there = weight_to(level.graph, parts.labels, table, vertex, target)
    here = weight_to(level.graph, parts.labels, table, vertex, own)
    return there - here + stake_in(level, vertex, target) - stake_in(level, vertex, own)
