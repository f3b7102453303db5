"""One multilevel pass: coarsen, partition the smallest graph, and refine on the way back up."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from fastgraph.arrays import Bools, FloatRows, UInt32s
from fastgraph.parallel.slices import gathered, scattered
from fastgraph.parallel.threads import run_tasks
from fastgraph.partitioning.balancing.connecting import connect
from fastgraph.partitioning.balancing.fragments import absorb_islands
from fastgraph.partitioning.balancing.greedy import fill_empty_parts, rebalance, shed_excess
from fastgraph.partitioning.coarsening.contraction import contracted, parted_by_home
from fastgraph.partitioning.coarsening.label_propagation import Level, cluster_level
from fastgraph.partitioning.efforts import Plan, batches_for, level_work
from fastgraph.partitioning.initial.growing import grown, renamed, with_new_parts
from fastgraph.partitioning.initial.recursion import Tries, bisect_recursively
from fastgraph.partitioning.model.balance import (
    COARSE_SLACK,
    Assignment,
    WeightedGraph,
    assign,
    bulk_of,
)
from fastgraph.partitioning.model.goal import Goal
from fastgraph.partitioning.refinement.annealing import Annealer
from fastgraph.partitioning.refinement.exchanges import improve_strictly
from fastgraph.partitioning.refinement.gain_table import cut_from_table, no_gain_table
from fastgraph.partitioning.refinement.pairs import Refining, refine_boundary
from fastgraph.primitives.hashing import derive
from fastgraph.primitives.labels import paired
from fastgraph.run.limits import COOLING_SHARE
from fastgraph.run.stopping import StoppingRule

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
# A bisection is tried up to this often. With so many vertices a part, it must meet the balance.
_MOST_BISECTIONS, _FINE_EACH = 8, 100
# A level is partitioned several times once it has this share of the finest one's work, and all
# those times may take the work of annealing so many levels.
_RESTART_SHARE, _RESTART_LEVELS = 0.02, 1.8
# Large cuts differ little from one time to the next.
_LARGE_CUT_RESTARTS = 3
# Which growth suits a graph is not known beforehand, so repeated tries take these in turn.
GROWTHS = (4, 30, 3, 1000, 8)
# Contracting a level and projecting it back takes so many of its sweeps, and this much besides.
_LEVEL_SWEEPS, _LEVEL_WORK = 2, 100_000
# A coarse arc takes three times the room of a fine one. So around hubs, a level with this many
# arcs and this share of the finest one's only serves to find the next, and is then dropped.
DROPPED_ARCS, _DROPPED_SHARE = 8_000_000, 0.5
# New parts are carved out of an earlier partition in so many ways.
_CARVINGS = 8
# Restoring the balance may raise the cut by this share before another way is tried.
_TOLERATED_RISE = 0.02
_NO_REGIONS = np.empty(0, np.uint32)


class Found(NamedTuple):
    # With the stakes that are lost; and infinite if the labels do not meet the goal.
    cut: float
    labels: UInt32s


class _Partitioned(NamedTuple):
    """A partition of some level, which finer ones will refine."""

    labels: UInt32s
    # At least the vertices with a neighbour in another part.
    near: Bools
    # What shedding the excess load is likely to add to the cut.
    surcharge: float = 0.0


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
    # The account that minimum cuts draw on. With none, the plan alone limits them.
    flows: StoppingRule | None = None
    # Whether the cut is large enough to anneal. If that is not known, the first partition tells.
    has_large_cut: bool | None = field(default=None, init=False)
    work: int = field(default=0, init=False)
    # What the annealer has learnt of each part's prices carries over from level to level.
    _multipliers: FloatRows | None = field(default=None, init=False)

    def run(self, start: UInt32s | None = None, regions: UInt32s = _NO_REGIONS) -> Found:
        """Partition afresh; or improve a start, contracting no edge between two regions."""
        found = self._cycle(self.goal.finest, start, regions)
        return self._finish(found.labels, found.near) if found else GAVE_UP

    def reheat(self, labels: UInt32s) -> Found:
        """Refine the finest level alone, in place."""
        self._measure(self.goal.finest, labels)
        return self._finish(labels, np.ones(len(labels), np.bool_))

    def _cycle(
        self, top: WeightedGraph, start: UInt32s | None, regions: UInt32s
    ) -> _Partitioned | None:
        """Return a partition of `top`, refined on every level but the finest."""
        goal, plan, levels, mappings = self.goal, self.plan, [top], list[UInt32s]()
        restarts, regions = start is None and plan.restarts > 1, parted_by_home(top, regions)
        least = restarts * _RESTART_SHARE * level_work(goal.finest)
        while level_work(levels[-1]) > least and (clusters := self._cluster(levels[-1], regions)):
            groups, count = clusters
            start = None if start is None else scattered(start, *clusters, self.threads)
            regions = scattered(regions, *clusters, self.threads) if len(regions) else regions
            if mappings and self._is_too_large_to_keep(levels[-1]):
                levels.pop()
                groups = gathered(groups, mappings.pop(), self.threads)
            levels.append(contracted(levels[-1], groups, count, self.threads))
            mappings.append(groups)
        if self.is_spare and goal.run.should_stop():
            return None
        if restarts and mappings:
            found = self._best_restart(levels.pop())
        else:
            found = self._best_first(levels.pop(), start)
        while found and mappings:
            groups = mappings.pop()
            labels, near = (gathered(each, groups, self.threads) for each in found[:2])
            found = self._refined(levels.pop(), labels, near, plan.coarse_cut_rise)
        return found

    def _best_first(self, level: WeightedGraph, start: UInt32s | None) -> _Partitioned:
        """Refine each first partition of the smallest level, and return the best."""
        tries, firsts = [], self._first_partitions(level, start)
        for labels in firsts:
            self._measure(level, labels)
            is_fresh, self._multipliers = start is None and not len(level.homes), None
            rise = _MELTING_RISE if is_fresh else self.plan.coarse_cut_rise
            found = self._refined(level, labels, np.ones(len(labels), np.bool_), rise)
            if level is self.goal.finest and len(firsts) > 1:
                # The finest level is refined later, and too late to choose by.
                parts = assign(level, labels, self.goal.balance)
                self._search(level, parts, found.near, self.plan.refining)
                found = found._replace(surcharge=self._surcharge(parts))
            tries.append((found, self._multipliers))
        if len(tries) > 1:
            tries.sort(key=lambda each: self._cut(level, each[0].labels) + each[0].surcharge)
        found, self._multipliers = tries[0]
        return found

    def _first_partitions(self, level: WeightedGraph, start: UInt32s | None) -> list[UInt32s]:
        balance, parts = self.goal.balance, self.goal.parts
        if not len(level.homes):
            return [self._bisected(level) if start is None else start]
        firsts = []
        if start is not None:
            if self._loosely_assigned(level, start).is_balanced():
                return [start]
            # On the web, whole sites can go to any part. A mesh needs its new parts in one piece.
            firsts.append(start.copy())
            fill_empty_parts(level, firsts[0], parts)
            self._shed(level, self._loosely_assigned(level, firsts[0]))
        firsts.append(renamed(level, self._bisected(level), balance))
        if start is None and np.isinf(level.stakes).any():
            start = grown(level, level.pins(), balance, 1)
        if start is not None:
            count = _CARVINGS if len(np.unique(start)) < parts else 1
            firsts += [
                with_new_parts(level, start, balance, derive(self.seed, 4, at))
                for at in range(count)
            ]
        for labels in firsts:
            fill_empty_parts(level, labels, parts)
        return firsts

    def _is_too_large_to_keep(self, level: WeightedGraph) -> bool:
        most = max(DROPPED_ARCS, _DROPPED_SHARE * self.goal.finest.graph.arcs)
        return self.goal.has_hubs and level.graph.arcs > most

    def _best_restart(self, level: WeightedGraph) -> _Partitioned | None:
        """Partition a small level once, and then side by side as often as the work allows."""
        goal, plan = self.goal, self.plan._replace(restarts=1)
        first = Pass(goal, plan, derive(self.seed, 3), self.threads, self.is_spare)
        tries, passes = [first._restart(level)], [first]
        most = min(self.plan.restarts, _LARGE_CUT_RESTARTS if first.has_large_cut else math.inf)
        count = int(min(most, _RESTART_LEVELS * plan.coarse_work / (first.work + 1)))
        for number, growth in zip(range(1, count), itertools.cycle(GROWTHS)):
            passes.append(Pass(goal, plan.growing(growth), derive(self.seed, 3, number), 1, True))
            passes[-1].has_large_cut = first.has_large_cut
        tries += run_tasks(self.threads, lambda one: one._restart(level), passes[1:])
        best = min(range(len(tries)), key=lambda number: tries[number][0])
        self.work += sum(one.work for one in passes)
        self.has_large_cut, self._multipliers = first.has_large_cut, passes[best]._multipliers
        return tries[best][1]

    def _restart(self, level: WeightedGraph) -> tuple[float, _Partitioned | None]:
        """Return a partition, after the cut that it is likely to have once it is balanced."""
        found = self._cycle(level, None, _NO_REGIONS)
        return (self._cut(level, found.labels) + found.surcharge if found else math.inf), found

    def _cut(self, level: WeightedGraph, labels: UInt32s, threads: int = 1) -> float:
        return self.goal.cost_of(level, labels, threads)

    def _cluster(self, level: WeightedGraph, regions: UInt32s) -> tuple[UInt32s, int] | None:
        """Return the next level's clusters, or None if this one is the last."""
        goal, count = self.goal, level.graph.vertices
        smallest = max(self.plan.smallest, self.plan.smallest_each * goal.parts)
        if count <= _NEARLY_SMALLEST * smallest or goal.run.should_stop():
            return None
        bulks = np.ascontiguousarray(bulk_of(level.weights, goal.balance.scales))
        total = bulks.sum()
        heaviest = min(self.plan.coarsening.growth * total / count, 2 * total / smallest)
        salt = derive(self.seed, count)
        labels, clusters, work = cluster_level(
            Level(level.graph, bulks),
            heaviest,
            regions,
            self.plan.coarsening,
            salt,
            self.threads,
            goal.run,
        )
        self.work += work + _LEVEL_SWEEPS * level_work(level) + _LEVEL_WORK
        return (labels, clusters) if 2 * goal.parts <= clusters < _STALLED * count else None

    def _bisected(self, level: WeightedGraph) -> UInt32s:
        goal, plan = self.goal, self.plan
        affordable = plan.bisecting_work / (level_work(level) * (goal.parts - 1).bit_length())
        is_coarse = level is not goal.finest and level.graph.vertices < _FINE_EACH * goal.parts
        tries = Tries(int(np.clip(affordable, 1, _MOST_BISECTIONS)), is_coarse)
        labels, work = bisect_recursively(
            level,
            goal.balance,
            tries,
            derive(self.seed, 0),
            self.threads,
            goal.run,
        )
        self.work += work
        fill_empty_parts(level, labels, goal.parts)
        return labels

    def _measure(self, level: WeightedGraph, labels: UInt32s) -> None:
        if self.has_large_cut is None:
            self.has_large_cut = self.goal.is_large_cut(self._cut(level, labels, self.threads))

    def _annealer(self, level: WeightedGraph, parts: Assignment, near: Bools) -> Annealer:
        strands = bool(self.has_large_cut) and not self.goal.connected
        batches, seed = batches_for(level, self.goal.finest), derive(self.seed, 1, len(near))
        annealer = Annealer(
            level,
            parts,
            near,
            batches,
            strands,
            self.plan.is_soft,
            seed,
            self.threads,
            self.goal.run,
        )
        if self._multipliers is not None:
            annealer.parts.multipliers[:] = self._multipliers
        return annealer

    def _refined(
        self, level: WeightedGraph, labels: UInt32s, near: Bools, cut_rise: float
    ) -> _Partitioned:
        """Refine a coarse level, in place."""
        goal, plan = self.goal, self.plan
        if level is goal.finest or goal.run.should_stop():
            return _Partitioned(labels, near)
        if self.has_large_cut or plan.always_anneals:
            annealer = self._annealer(
                level, assign(level, labels, goal.balance, self.threads), near
            )
            most = _SWEEPS_FACTOR * plan.sweeps + _EXTRA_SWEEPS
            sweeps = int(np.clip(plan.coarse_work / level_work(level), _FEWEST_SWEEPS, most))
            is_measured = sweeps >= _SWEEPS_TO_MEASURE
            hot = annealer.heat(cut_rise) if is_measured else _UNMEASURED_HEAT * annealer.cold
            annealer.cool(hot, sweeps, finish=False)
            self.work, self._multipliers = self.work + annealer.work, annealer.parts.multipliers
            return _Partitioned(labels, annealer.near, annealer.surcharge())
        parts = self._loosely_assigned(level, labels)
        if goal.connected:
            absorb_islands(level, parts, True, self.threads)
        parts = self._searched(level, parts, near)
        return _Partitioned(labels, near, self._surcharge(parts))

    def _loosely_assigned(self, level: WeightedGraph, labels: UInt32s) -> Assignment:
        slack = COARSE_SLACK * level.weights.mean(axis=0)
        return assign(level, labels, self.goal.balance.widened(slack), self.threads)

    def _searched(self, level: WeightedGraph, parts: Assignment, near: Bools) -> Assignment:
        """Search the boundary, and change the labels in place.

        Around hubs, passing load from neighbour to neighbour can tear up a whole site for a small
        excess. If so, the excess is shed to any part first.
        """
        if not self.goal.has_hubs or self.goal.connected or parts.is_balanced():
            self._search(level, parts, near, self.plan.refining)
            return parts
        labels, loads, counts = parts.labels.copy(), parts.loads.copy(), parts.counts.copy()
        other = parts._replace(labels=labels, loads=loads, counts=counts)
        before = self._cut(level, parts.labels, self.threads)
        gain = self._search(level, parts, near, self.plan.refining)
        if gain >= -_TOLERATED_RISE * before:
            return parts
        self._shed(level, other)
        near.fill(True)
        self._search(level, other, near, self.plan.refining)
        if self._cut(level, other.labels, self.threads) >= before - gain:
            return parts
        parts.labels[:] = other.labels
        return other._replace(labels=parts.labels)

    def _shed(self, level: WeightedGraph, parts: Assignment) -> None:
        goal, table = self.goal, no_gain_table(level.graph, self.goal.parts)
        shed_excess(level, parts, table, goal.balance, self.threads, goal.run)

    def _surcharge(self, parts: Assignment) -> float:
        excess = np.maximum(parts.loads - parts.upper, 0) * self.goal.balance.scales
        return self.goal.total_weight * float(excess.sum())

    def _search(
        self,
        level: WeightedGraph,
        parts: Assignment,
        near: Bools,
        refining: Refining,
        held: Bools | None = None,
    ) -> float:
        """Return the gain."""
        gain, work = refine_boundary(
            level, parts, near, refining, self.threads, self.goal.run, self.flows, held
        )
        self.work += work
        return gain

    def _finish(self, labels: UInt32s, near: Bools) -> Found:
        """Refine the finest level, in place, and make it meet the goal."""
        goal, run, plan, level = self.goal, self.goal.run, self.plan, self.goal.finest
        parts, passed, table = assign(level, labels, goal.balance, self.threads), GAVE_UP, None
        if self.has_large_cut or plan.always_anneals:
            annealer = self._annealer(level, parts, near)
            hot = annealer.heat(plan.cut_rise) if plan.cut_rise else annealer.warm
            annealer.cool(hot, plan.sweeps, True, COOLING_SHARE, self.report)
            self.work += annealer.work
            near = annealer.near
            passed = GAVE_UP if goal.connected else Found(annealer.best_cut, annealer.best_labels)
            table = annealer.parts.table if self.has_large_cut else None
        if self.is_spare and run.should_stop():
            return passed
        if table is not None and not goal.connected:
            if not rebalance(level, parts, table, goal.balance, self.threads, run):
                return passed
            improve_strictly(level, parts, table, annealer.cut, self.threads, run)
            cut = cut_from_table(level.graph, labels, table, self.threads)
            return best_found(Found(cut + level.stakes_lost(labels), labels), passed)
        if goal.connected:
            search, seed = partial(self._search, level, parts, near), derive(self.seed, 2)
            is_met = connect(goal, parts, search, plan.refining, seed, self.is_spare, self.threads)
        else:
            is_met = self._polish(parts, near)
        cut = self._cut(level, labels, self.threads) if is_met else math.inf
        return best_found(Found(cut, labels), passed)

    def _polish(self, parts: Assignment, near: Bools) -> bool:
        goal, level, refining = self.goal, self.goal.finest, self.plan.refining
        parts = self._searched(level, parts, near)
        if not parts.is_balanced():
            table = no_gain_table(level.graph, goal.parts)
            if not rebalance(level, parts, table, goal.balance, self.threads, goal.run):
                return False
            near.fill(True)
            self._search(level, parts, near, refining)
        if refining.width and not goal.has_hubs and not goal.run.should_stop():
            absorb_islands(level, parts, False, self.threads)
        return True
