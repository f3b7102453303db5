"""The last resort for connected parts: grow any, and tighten their bounds while that works.

Nothing here depends on the imbalance that was asked for, except where it ends, nor on the clock. So
a request for the imbalance that one run reached is sure to be met by the next.
"""

import heapq

import numpy as np

from fastgraph.arrays import FloatRows, UInt32s
from fastgraph.partitioning.balancing.branches import hand_over_branches
from fastgraph.partitioning.initial.growing import grown
from fastgraph.partitioning.model.balance import Balance, assign, bulk_of, loads_of
from fastgraph.partitioning.model.goal import Goal
from fastgraph.primitives.hashing import derive
from fastgraph.primitives.labels import renumber
from fastgraph.primitives.overlaps import NOWHERE
from fastgraph.primitives.pieces import find_pieces

# A round asks for this share of the imbalance so far; after each one that fails, for the next.
_SHARES = (0.6, 0.85, 0.95)
# A round's work: so many stretches of handing over, and so many sweeps of the graph more.
_STRETCHES, _SWEEPS = 4, 20
_MOST_ROUNDS = 60


def tightest_connected(goal: Goal) -> UInt32s | None:
    """Return connected parts that are balanced, or else as nearly so as was reached.

    The pins of each part must be one piece. There is no answer if parts cannot reach every vertex.
    """
    level, balance, run = goal.finest, goal.balance, goal.run
    if (seeds := _seeds(goal)) is None:
        return None
    labels, failures = grown(level, seeds, balance, run.threads), 0
    for done in range(_MOST_ROUNDS):
        loads = loads_of(level.weights, labels, goal.parts)
        if balance.holds(loads) or failures == len(_SHARES) or run.monitor.interrupted:
            break
        reached = _imbalance(goal, loads)
        slack = _SHARES[failures] * reached * balance.targets
        lower = (balance.targets - slack) * goal.is_even
        parts = assign(
            level,
            labels.copy(),
            Balance(balance.targets, lower, balance.targets + slack, balance.scales),
        )
        failures += not hand_over_branches(
            level, parts, derive(run.seed, done), (_STRETCHES, _SWEEPS)
        )
        if _imbalance(goal, parts.loads) < reached:
            labels = parts.labels
    return labels


def _imbalance(goal: Goal, loads: FloatRows) -> float:
    targets = goal.balance.targets
    shares = (loads - targets) / np.where(targets > 0, targets, 1)
    return float((np.abs(shares) if goal.is_even else shares).max())


def _seeds(goal: Goal) -> UInt32s | None:
    """Give each part with no pin a vertex, in the component whose parts are then the fullest."""
    level, balance, threads = goal.finest, goal.balance, goal.run.threads
    seeds, count = level.pins(), level.graph.vertices
    components = renumber(find_pieces(level.graph, np.zeros(count, np.uint32), 1, threads))[0]
    bulks = np.bincount(components, bulk_of(level.weights, balance.scales))
    targets, given = bulk_of(balance.targets, balance.scales), np.zeros(len(bulks))
    pinned, firsts = np.unique(seeds, return_index=True)
    firsts, pinned = firsts[pinned != NOWHERE], pinned[pinned != NOWHERE]
    np.add.at(given, components[firsts], targets[pinned])
    free = np.random.default_rng(goal.run.seed).permutation(np.flatnonzero(seeds == NOWHERE))
    free = free[np.argsort(components[free], kind="stable")]
    cursors = np.searchsorted(components[free], np.arange(len(bulks) + 1))
    ends, is_reached = cursors[1:].copy(), np.isin(np.arange(len(bulks)), components[firsts])
    heap = [
        (bool(is_reached[at]), -bulks[at] / (given[at] or 1), at)
        for at in np.flatnonzero(cursors[:-1] < ends).tolist()
    ]
    heapq.heapify(heap)
    unpinned = np.setdiff1d(np.arange(goal.parts), pinned)
    for part in unpinned[np.argsort(-targets[unpinned], kind="stable")].tolist():
        if not heap:
            return None
        at = heapq.heappop(heap)[2]
        seeds[free[cursors[at]]], is_reached[at] = part, True
        given[at] += targets[part]
        cursors[at] += 1
        if cursors[at] < ends[at]:
            heapq.heappush(heap, (True, -bulks[at] / (given[at] or 1), at))
    return seeds if is_reached.all() else None
