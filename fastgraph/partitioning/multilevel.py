"""One multilevel pass: coarsen, partition the smallest graph, and refine on the way back up."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from fastgraph.arrays import Bools, FloatRows, UInt32s
from fastgraph.parallel.slices import gathered, scattered
from fastgraph.parallel.threads import run_tasks
from fastgraph.partitioning.balancing.branches import balance_by_branches
from fastgraph.partitioning.balancing.fragments import absorb_islands, holds_others
from fastgraph.partitioning.balancing.greedy import fill_empty_parts, rebalance
from fastgraph.partitioning.coarsening.label_propagation import Level, cluster_level, contracted
from fastgraph.partitioning.efforts import Plan, batches_for, level_work
from fastgraph.partitioning.initial.recursion import bisect_recursively
from fastgraph.partitioning.model.balance import (
    COARSE_SLACK,
    Assignment,
    WeightedGraph,
    assign,
    bulk_of,
)
from fastgraph.partitioning.model.goal import Goal
from fastgraph.partitioning.model.score import cut_and_volume
from fastgraph.partitioning.refinement.annealing import Annealer
from fastgraph.partitioning.refinement.exchanges import improve_strictly
from fastgraph.partitioning.refinement.gain_table import cut_from_table, no_gain_table
from fastgraph.partitioning.refinement.pairs import refine_boundary
from fastgraph.primitives.hashing import derive
from fastgraph.primitives.labels import paired
from fastgraph.primitives.pieces import count_pieces, find_pieces
from fastgraph.run.limits import COOLING_SHARE

# A level within this factor of the smallest is not worth shrinking again.
_NEARLY_SMALLEST = 1.5
# Coarsening has stalled when a level keeps this share of its vertices.
_STALLED = 0.85
# A coarse level gets at least a few sweeps, and not many times the finest one's.
_FEWEST_SWEEPS, _SWEEPS_FACTOR, _EXTRA_SWEEPS = 4, 4, 50
# Measuring the heat takes sweeps of its own, so a shorter schedule just starts a little above cold.
_SWEEPS_TO_MEASURE, _UNMEASURED_HEAT = 20, 3
# A first partition is melted until its cut has doubled, which frees it from its bisections.
_MELTING_RISE = 1.0
# Joining islands and restoring the balance can undo each other. After so many rounds, whole
# branches are moved instead, which is surer but cuts more.
_MOST_CONNECTING_ROUNDS = 40
# Only one such round in this many may move any vertex, as a long thin part needs.
_FREE_EVERY = 4
_NO_REGIONS = np.empty(0, np.uint32)


class Found(NamedTuple):
    cut: float  # infinite if the labels do not meet the goal
    labels: UInt32s


GAVE_UP = Found(math.inf, np.empty(0, np.uint32))


def best_found(*rivals: Found) -> Found:
    return min(rivals, key=lambda found: found.cut)


def overlay_of(first: Found, second: Found, parts: int, threads: int = 1) -> UInt32s:
    """Edges that either cuts stay, so the coarse levels can mix the two in large pieces."""
    if parts**2 <= 2**32:
        return paired(first.labels, parts, second.labels, threads)
    pairs = first.labels.astype(np.int64) * parts + second.labels
    return np.unique(pairs, return_inverse=True)[1].astype(np.uint32)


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
                start, regions = (
                    scattered(each, *mapping, self.threads) for each in (start, regions)
                )
        if self.is_spare and goal.run.should_stop():
            return GAVE_UP
        if start is not None:
            self._measure(levels[-1], start)
        labels = self._first_partition(levels[-1]) if start is None else start
        near = np.ones(len(labels), np.bool_)
        while mappings:
            level, groups = levels.pop(), mappings.pop()
            if not goal.run.should_stop():
                self._refine_coarse(level, labels, near, len(levels))
            labels, near = (gathered(each, groups, self.threads) for each in (labels, near))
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
        """Where the smallest graph is annealed, return the best of a few that were melted first."""
        labels = self._bisected(level, 0)
        self._measure(level, labels)
        tries = min(
            self.plan.meltings, int(self.plan.coarse_work / level_work(level) / _FEWEST_SWEEPS)
        )
        if not tries or not (self._is_thick or self.plan.always_anneals):
            return labels

        starts = [labels, *(self._bisected(level, index) for index in range(1, tries))]

        def melted(index: int) -> Annealer:
            return self._anneal_coarse(level, starts[index], _MELTING_RISE, -1 - index)

        best = min(run_tasks(self.threads, melted, range(tries)), key=Annealer.priced_cut)
        self._multipliers = best.parts.multipliers
        return best.parts.assignment.labels

    def _bisected(self, level: WeightedGraph, index: int) -> UInt32s:
        goal, tries = self.goal, self.plan.tries_for(level, self.goal.parts)
        tries = tries._replace(
            is_coarse=level is not goal.finest and not self.plan.bisects_strictly
        )
        labels = bisect_recursively(
            level,
            goal.balance,
            tries,
            derive(self.seed, 0, index),
            self.threads,
            goal.run,
        )
        fill_empty_parts(level, labels, goal.parts)
        return labels

    def _measure(self, level: WeightedGraph, labels: UInt32s) -> None:
        cut = cut_and_volume(level.graph, labels, self.goal.parts, self.threads)[0]
        self._is_thick = self.goal.is_thick(cut, self.plan.thick)

    def _annealer(self, level: WeightedGraph, parts: Assignment, depth: int) -> Annealer:
        strands = (self._is_thick or self.plan.strands) and not self.goal.connected
        batches, seed = batches_for(level, self.goal.finest), derive(self.seed, 1, depth)
        annealer = Annealer(level, parts, batches, strands, seed, self.threads, self.goal.run)
        if self._multipliers is not None:
            annealer.parts.multipliers[:] = self._multipliers
        return annealer

    def _anneal_coarse(
        self, level: WeightedGraph, labels: UInt32s, cut_rise: float, depth: int
    ) -> Annealer:
        annealer = self._annealer(
            level, assign(level, labels, self.goal.balance, self.threads), depth
        )
        most = _SWEEPS_FACTOR * self.plan.sweeps + _EXTRA_SWEEPS
        sweeps = int(np.clip(self.plan.coarse_work / level_work(level), _FEWEST_SWEEPS, most))
        is_measured = sweeps >= _SWEEPS_TO_MEASURE
        annealer.cool(
            annealer.heat(cut_rise) if is_measured else _UNMEASURED_HEAT * annealer.cold,
            sweeps,
            finish=False,
        )
        return annealer

    def _refine_coarse(
        self, level: WeightedGraph, labels: UInt32s, near: Bools, depth: int
    ) -> None:
        goal, plan = self.goal, self.plan
        if self._is_thick or plan.always_anneals:
            annealer = self._anneal_coarse(level, labels, plan.coarse_cut_rise, depth)
            self._multipliers = annealer.parts.multipliers
            near.fill(True)
            return
        parts = assign(
            level,
            labels,
            goal.balance.widened(COARSE_SLACK * level.weights.mean(axis=0)),
            self.threads,
        )
        if goal.connected:
            absorb_islands(level, parts, True, self.threads)
        refine_boundary(level, parts, near, plan.refining, self.threads, goal.run)

    def _finish(self, labels: UInt32s, near: Bools) -> Found:
        """Refine the finest level, in place, and make it meet the goal."""
        goal, run, plan, level = self.goal, self.goal.run, self.plan, self.goal.finest
        parts, passed, table = assign(level, labels, goal.balance, self.threads), GAVE_UP, None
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
            # Later rounds move only what the balance needs, and most of them break nothing off.
            pinned = (
                holds_others(level.graph, parts.labels, goal.parts) if done % _FREE_EVERY else None
            )
            refine_boundary(
                level,
                parts,
                near,
                refining._replace(rounds=0) if done else refining,
                self.threads,
                goal.run,
                pinned,
            )
            absorb_islands(level, parts, True, self.threads)
            if parts.is_balanced() or goal.run.should_stop():
                break
        pieces = count_pieces(find_pieces(level.graph, parts.labels, goal.parts, self.threads))
        if pieces != goal.parts or parts.is_balanced():
            return pieces == goal.parts
        return balance_by_branches(level, parts, derive(self.seed, 2), goal.run)
