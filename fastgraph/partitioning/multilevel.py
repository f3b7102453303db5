"""One multilevel pass: coarsen, partition the smallest graph, and refine on the way back up."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from fastgraph.arrays import Bools, FloatRows, UInt32s
from fastgraph.partitioning.annealing import Annealer
from fastgraph.partitioning.balance import Assignment, WeightedGraph, assign, bulk_of
from fastgraph.partitioning.balancing import fill_empty_parts, improve_strictly, rebalance
from fastgraph.partitioning.coarsening import cluster_level, contracted
from fastgraph.partitioning.efforts import Plan, level_work
from fastgraph.partitioning.gain_table import cut_from_table, no_gain_table
from fastgraph.partitioning.goal import Goal
from fastgraph.partitioning.islands import absorb_islands
from fastgraph.partitioning.pairs import refine_boundary
from fastgraph.partitioning.recursion import bisect_recursively
from fastgraph.partitioning.score import count_pieces, cut_and_volume, find_pieces
from fastgraph.primitives.contraction import Level
from fastgraph.primitives.hashing import derive
from fastgraph.run import COOLING_SHARE

# A level within this factor of the smallest is not worth shrinking again.
_NEARLY_SMALLEST = 1.5
# Coarsening has stalled when a level keeps this share of its vertices.
_STALLED = 0.85
# A coarse level gets at least a few sweeps, and not many times the finest one's.
_FEWEST_SWEEPS, _SWEEPS_FACTOR, _EXTRA_SWEEPS = 4, 4, 50
# Measuring the heat takes sweeps of its own, so a shorter schedule just starts a little above cold.
_SWEEPS_TO_MEASURE, _UNMEASURED_HEAT = 20, 3
# A coarse level may miss its targets by this many of its mean vertices, which finer levels mend.
_COARSE_SLACK = 1.5
# Joining islands and restoring the balance can undo each other, but seldom this often.
_MOST_CONNECTING_ROUNDS = 30
_NO_REGIONS = np.empty(0, np.uint32)


class Found(NamedTuple):
    cut: float  # infinite if the labels do not meet the goal
    labels: UInt32s


GAVE_UP = Found(math.inf, np.empty(0, np.uint32))


def best_found(*rivals: Found) -> Found:
    return min(rivals, key=lambda found: found.cut)


def overlay_of(first: Found, second: Found, parts: int) -> UInt32s:
    """Edges that either cuts stay, so the coarse levels can mix the two in large pieces."""
    if parts**2 <= 2**32:
        return first.labels * np.uint32(parts) + second.labels
    return np.unique(first.labels.astype(np.int64) * parts + second.labels, return_inverse=True)[
        1
    ].astype(np.uint32)


@dataclass
class Pass:
    goal: Goal
    plan: Plan
    seed: int
    threads: int
    # A spare pass is not the only hope of an answer, and gives up when the time is out.
    is_spare: bool
    # Told the cut and the temperature as the finest level cools.
    report: Callable[[float, float], None] | None = None
    # What the annealer has learnt of each part's prices carries over from level to level.
    _multipliers: FloatRows | None = field(default=None, init=False)
    _is_thick: bool = field(default=False, init=False)

    def run(self, start: UInt32s | None = None, regions: UInt32s = _NO_REGIONS) -> Found:
        """Partition afresh; or improve a start, contracting no edge between two regions."""
        goal, levels, mappings = self.goal, [self.goal.finest], []
        while (mapping := self._cluster(levels[-1], regions, len(levels))) is not None:
            levels.append(contracted(levels[-1], *mapping, self.threads))
            mappings.append(mapping[0])
            if start is not None:
                start, regions = (_coarsened(each, *mapping) for each in (start, regions))
        if self.is_spare and goal.run.should_stop():
            return GAVE_UP
        labels = self._first_partition(levels[-1]) if start is None else start
        self._measure(levels[-1], labels)
        near = np.ones(len(labels), np.bool_)
        while mappings:
            level, groups = levels.pop(), mappings.pop()
            if not goal.run.should_stop():
                self._refine_coarse(level, labels, near, len(levels))
            labels, near = labels.take(groups), near.take(groups)
            del level
        return self._finish(labels, near)

    def reheat(self, labels: UInt32s) -> Found:
        """Refine the finest level alone, in place."""
        self._measure(self.goal.finest, labels)
        return self._finish(labels, np.ones(len(labels), np.bool_))

    def _cluster(
        self, level: WeightedGraph, regions: UInt32s, depth: int
    ) -> tuple[UInt32s, int] | None:
        """Return the next level's clusters, or None if this one is the last."""
        goal, count = self.goal, level.graph.vertices
        smallest = max(self.plan.smallest, self.plan.smallest_each * goal.parts)
        if count <= _NEARLY_SMALLEST * smallest or goal.run.should_stop():
            return None
        bulks = np.ascontiguousarray(bulk_of(level.weights, goal.balance.scales))
        total = bulks.sum()
        heaviest = min(self.plan.growth * total / count, 2 * total / smallest)
        salt = derive(self.seed, depth)
        mapping = cluster_level(
            Level(level.graph, bulks),
            heaviest,
            regions,
            self.plan.rounds,
            salt,
            self.threads,
            goal.run,
            self.plan.low_degrees_first,
        )
        return mapping if 2 * goal.parts <= mapping[1] < _STALLED * count else None

    def _first_partition(self, level: WeightedGraph) -> UInt32s:
        goal, salt = self.goal, derive(self.seed, 0)
        labels = bisect_recursively(
            level,
            goal.balance,
            self.plan.tries_for(level, goal.parts),
            salt,
            self.threads,
            goal.run,
        )
        fill_empty_parts(level, labels, goal.parts)
        return labels

    def _measure(self, level: WeightedGraph, labels: UInt32s) -> None:
        cut = cut_and_volume(level.graph, labels, self.goal.parts, self.threads)[0]
        self._is_thick = self.goal.is_thick(cut, self.plan.thick)

    def _annealer(self, level: WeightedGraph, parts: Assignment, depth: int) -> Annealer:
        strands = self._is_thick and not self.goal.connected
        annealer = Annealer(
            level, parts, strands, derive(self.seed, 1, depth), self.threads, self.goal.run
        )
        if self._multipliers is not None:
            annealer.parts.multipliers[:] = self._multipliers
        self._multipliers = annealer.parts.multipliers
        return annealer

    def _refine_coarse(
        self, level: WeightedGraph, labels: UInt32s, near: Bools, depth: int
    ) -> None:
        goal, plan = self.goal, self.plan
        if self._is_thick or plan.always_anneals:
            annealer = self._annealer(level, assign(level, labels, goal.balance), depth)
            most = _SWEEPS_FACTOR * plan.sweeps + _EXTRA_SWEEPS
            sweeps = int(np.clip(plan.coarse_work / level_work(level), _FEWEST_SWEEPS, most))
            is_measured = sweeps >= _SWEEPS_TO_MEASURE
            hot = (
                annealer.heat(plan.coarse_cut_rise)
                if is_measured
                else _UNMEASURED_HEAT * annealer.cold
            )
            annealer.cool(hot, sweeps, finish=False)
            near.fill(True)
            return
        parts = assign(
            level, labels, goal.balance.widened(_COARSE_SLACK * level.weights.mean(axis=0))
        )
        if goal.connected:
            absorb_islands(level, parts, True, self.threads)
        refine_boundary(level, parts, near, plan.coarse_refining, self.threads, goal.run)

    def _finish(self, labels: UInt32s, near: Bools) -> Found:
        """Refine the finest level, in place, and make it meet the goal."""
        goal, run, plan, level = self.goal, self.goal.run, self.plan, self.goal.finest
        parts, passed, table = assign(level, labels, goal.balance), GAVE_UP, None
        if self._is_thick or plan.always_anneals:
            annealer = self._annealer(level, parts, 0)
            hot = annealer.heat(plan.cut_rise) if plan.cut_rise else annealer.warm
            annealer.cool(hot, plan.sweeps, True, COOLING_SHARE, self.report)
            near.fill(True)
            passed = GAVE_UP if goal.connected else Found(annealer.best_cut, annealer.best_labels)
            table = annealer.parts.table if self._is_thick else None
        if self.is_spare and run.should_stop():
            return passed
        if table is not None and not goal.connected:
            if not rebalance(level, parts, table, goal.balance, self.threads, run):
                return passed
            improve_strictly(level, parts, table, self.threads, run)
            return best_found(
                Found(cut_from_table(level.graph, labels, table, self.threads), labels), passed
            )
        is_met = self._connect(parts, near) if goal.connected else self._polish(parts, near)
        cut = (
            cut_and_volume(level.graph, labels, goal.parts, self.threads)[0] if is_met else math.inf
        )
        return best_found(Found(cut, labels), passed)

    def _polish(self, parts: Assignment, near: Bools) -> bool:
        goal, level, refining = self.goal, self.goal.finest, self.plan.refining
        refine_boundary(level, parts, near, refining, self.threads, goal.run)
        if not parts.is_balanced():
            table = no_gain_table(level.graph, goal.parts)
            if not rebalance(level, parts, table, goal.balance, self.threads, goal.run):
                return False
            near.fill(True)
            refine_boundary(level, parts, near, refining, self.threads, goal.run)
        if self.plan.absorbs and not goal.run.should_stop():
            absorb_islands(level, parts, False, self.threads)
        return True

    def _connect(self, parts: Assignment, near: Bools) -> bool:
        goal, level, refining = self.goal, self.goal.finest, self.plan.refining
        for done in range(_MOST_CONNECTING_ROUNDS):
            # Later rounds move only what the balance needs, which breaks off little.
            refine_boundary(
                level,
                parts,
                near,
                refining if done == 0 else refining._replace(rounds=0),
                self.threads,
                goal.run,
            )
            absorb_islands(level, parts, True, self.threads)
            if parts.is_balanced():
                return (
                    count_pieces(find_pieces(level.graph, parts.labels, goal.parts, self.threads))
                    == goal.parts
                )
        return False


def _coarsened(labels: UInt32s, mapping: UInt32s, count: int) -> UInt32s:
    coarse = np.empty(count, np.uint32)
    coarse[mapping] = labels
    return coarse
