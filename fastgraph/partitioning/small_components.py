"""Setting aside the tiny components of a graph that falls apart.

They fit anywhere, at no cost. So the rest is split with all of the room that they would have taken,
into as few parts as hold it, and they then fill the parts up.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fastgraph.arrays import UInt32s
from fastgraph.partitioning.balancing.packing import deal
from fastgraph.partitioning.coarsening.contraction import induced
from fastgraph.partitioning.model.balance import Balance, loads_of
from fastgraph.partitioning.model.goal import Goal
from fastgraph.primitives.labels import totals_by_label
from fastgraph.primitives.pieces import find_pieces

# Small components with less than this share of the weight are not worth a copy of the graph.
_LEAST_SHARE = 0.005


class SmallComponents(NamedTuple):
    whole: Goal
    # None if all components are small.
    rest: Goal | None
    # By vertex: its component's lowest vertex. And the vertices of the rest, and the tiny roots.
    roots: UInt32s
    kept: UInt32s
    tiny: UInt32s

    def filled(self, labels: UInt32s) -> UInt32s:
        """Return labels for the whole graph, from those of the rest."""
        weights, balance = self.whole.finest.weights, self.whole.balance
        loads = loads_of(weights[self.kept], labels, self.whole.parts)
        bulks = np.bincount(self.roots, weights[:, 0])[self.tiny].astype(np.float64)
        everyone = np.empty(len(self.roots), np.uint32)
        everyone[self.tiny] = deal(bulks, (loads - balance.targets)[:, 0])
        everyone = everyone.take(self.roots)
        everyone[self.kept] = labels
        return everyone


def set_aside(goal: Goal) -> SmallComponents | None:
    """Return None if there are none to speak of, or they could not be trusted to fit."""
    (graph, weights, *_), balance, threads = goal.finest, goal.balance, goal.run.threads
    if goal.connected or goal.is_update or weights.shape[1] > 1 or balance.lower.any():
        return None
    roots = find_pieces(graph, np.zeros(graph.vertices, np.uint32), 1, threads)
    sizes = totals_by_label(roots, weights.ravel(), graph.vertices, threads).sums
    # Some part is always below its target, and so has room for this much.
    is_tiny = (sizes > 0) & (sizes <= (balance.upper - np.ceil(balance.targets)).min() + 1)
    pinned = np.flatnonzero(np.isinf(goal.finest.stakes))
    is_tiny[roots[pinned]] = False
    total, spare = balance.targets.sum(), sizes[is_tiny].sum()
    if not spare > _LEAST_SHARE * total or np.ptp(balance.targets):
        return None
    kept, tiny = (
        np.flatnonzero(mask).astype(np.uint32) for mask in (~is_tiny.take(roots), is_tiny)
    )
    parts = int(np.clip(np.ceil((total - spare) / balance.targets[0, 0]), 1, goal.parts))
    parts = goal.parts if len(pinned) else parts
    if 0 < len(kept) < parts + len(pinned) or len(tiny) < goal.parts:
        return None
    if not len(kept):
        return SmallComponents(goal, None, roots, kept, tiny)
    targets = np.full((parts, 1), (total - spare) / parts)
    room = Balance(targets, balance.lower[:parts], balance.upper[:parts], balance.scales)
    rest = replace(goal, finest=induced(goal.finest, kept, threads), balance=room)
    return SmallComponents(goal, rest, roots, kept, tiny)
