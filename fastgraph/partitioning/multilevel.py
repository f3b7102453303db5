"""One multilevel pass: coarsen, partition the smallest graph, and anneal on the way back up."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fastgraph.arrays import Floats, UInt32s
from fastgraph.parallel.threads import run_tasks
from fastgraph.partitioning.annealing import Annealer, Goal
from fastgraph.partitioning.balancing import improve_strictly, rebalance
from fastgraph.partitioning.coarsening import cluster_level
from fastgraph.partitioning.efforts import Plan, is_small, level_work
from fastgraph.partitioning.gain_table import cut_from_table
from fastgraph.partitioning.growing import cut_into_runs, grow_parts
from fastgraph.primitives.contraction import Level, contract
from fastgraph.primitives.hashing import derive
from fastgraph.run import COOLING_SHARE

# The smallest graph has about this many vertices a part.
_VERTICES_PER_PART = 30
# A level within this factor of the smallest is not worth shrinking again.
_NEARLY_SMALLEST = 1.5
# Coarsening has stalled when a level keeps this share of its vertices.
_STALLED = 0.85
# A coarse level gets at least a few sweeps, and not many times the finest one's.
_FEWEST_SWEEPS, _SWEEPS_FACTOR, _EXTRA_SWEEPS = 4, 4, 50
# Measuring the heat takes sweeps of its own, so a shorter schedule just starts a little above cold.
_SWEEPS_TO_MEASURE, _UNMEASURED_HEAT = 20, 3
_NO_REGIONS = np.empty(0, np.uint32)


class Found(NamedTuple):
    cut: float  # infinite if the labels are not balanced
    labels: UInt32s


GAVE_UP = Found(math.inf, np.empty(0, np.uint32))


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

    def run(
        self, finest: Level, start: UInt32s | None = None, regions: UInt32s = _NO_REGIONS
    ) -> Found:
        """Partition afresh; or improve a start, contracting no edge between two regions."""
        levels, mappings = [finest], []
        while (mapping := self._cluster(levels[-1], regions, len(levels))) is not None:
            levels.append(contract(levels[-1], *mapping, self.threads))
            mappings.append(mapping[0])
            if start is not None:
                start, regions = (_coarsened(each, *mapping) for each in (start, regions))
        if self.is_spare and self.goal.run.should_stop():
            return GAVE_UP
        labels, multipliers = start, np.zeros(self.goal.parts)
        if labels is None:
            labels, multipliers = self._first_partition(levels[-1])
        while mappings:
            level = levels.pop()
            if not self.goal.run.should_stop():
                multipliers = self._anneal_coarse(
                    level, labels, multipliers, self.plan.coarse_cut_rise, len(levels)
                ).parts.multipliers
            labels = labels[mappings.pop()]
            del level
        return self.finish(finest, labels, multipliers)

    def _cluster(self, level: Level, regions: UInt32s, depth: int) -> tuple[UInt32s, int] | None:
        """Return the next level's clusters, or None if this one is the last."""
        goal, count = self.goal, level.graph.vertices
        smallest = _VERTICES_PER_PART * goal.parts
        if count <= _NEARLY_SMALLEST * smallest or goal.run.should_stop():
            return None
        total = level.vertex_weights.sum()
        heaviest = min(self.plan.growth * total / count, 2 * total / smallest)
        salt = derive(self.seed, depth)
        mapping = cluster_level(
            level, heaviest, regions, self.plan.rounds, salt, self.threads, goal.run
        )
        return mapping if 2 * goal.parts <= mapping[1] < _STALLED * count else None

    def _first_partition(self, level: Level) -> tuple[UInt32s, Floats]:
        """Return the labels and the multipliers of the best of several tries."""
        parts, work = self.goal.parts, level_work(level)
        if not is_small(level) and self.goal.run.should_stop():
            return cut_into_runs(level, parts), np.zeros(parts)

        def attempt(index: int) -> Annealer:
            labels = grow_parts(level, parts, derive(self.seed, 0, index))
            return self._anneal_coarse(level, labels, np.zeros(parts), 1.0, -1 - index)

        affordable = int(self.plan.coarse_work / work / _FEWEST_SWEEPS) if is_small(level) else 1
        tries = max(1, min(self.plan.tries, affordable))
        best = min(run_tasks(self.threads, attempt, range(tries)), key=_priced_cut)
        return best.parts.labels, best.parts.multipliers

    def _anneal_coarse(
        self, level: Level, labels: UInt32s, multipliers: Floats, cut_rise: float, depth: int
    ) -> Annealer:
        annealer = Annealer(level, labels, self.goal, derive(self.seed, 1, depth), self.threads)
        annealer.parts.multipliers[:] = multipliers
        most = _SWEEPS_FACTOR * self.plan.sweeps + _EXTRA_SWEEPS
        sweeps = int(np.clip(self.plan.coarse_work / level_work(level), _FEWEST_SWEEPS, most))
        measured = sweeps >= _SWEEPS_TO_MEASURE
        hot = annealer.heat(cut_rise) if measured else _UNMEASURED_HEAT * annealer.cold
        annealer.cool(hot, sweeps, finish=False)
        return annealer

    def finish(self, level: Level, labels: UInt32s, multipliers: Floats | None = None) -> Found:
        """Anneal the finest level, in place, and make it strictly balanced."""
        annealer = Annealer(level, labels, self.goal, derive(self.seed, 2), self.threads)
        parts, threads, run = annealer.parts, annealer.threads, self.goal.run
        if multipliers is not None:
            parts.multipliers[:] = multipliers
        hot = annealer.heat(self.plan.cut_rise)
        annealer.cool(hot, self.plan.sweeps, True, COOLING_SHARE, self.report)
        cut = math.inf
        if not (self.is_spare and run.should_stop()) and rebalance(level, parts, threads):
            improve_strictly(level, parts, threads, run)
            cut = cut_from_table(level.graph, labels, parts.table, threads)
        return min(
            Found(cut, labels),
            Found(annealer.best_cut, annealer.best_labels),
            key=lambda found: found.cut,
        )


def _coarsened(labels: UInt32s, mapping: UInt32s, count: int) -> UInt32s:
    coarse = np.empty(count, np.uint32)
    coarse[mapping] = labels
    return coarse


def _priced_cut(annealer: Annealer) -> float:
    """Return the cut, and what shedding the excess load is likely to add to it."""
    parts = annealer.parts
    return annealer.cut + float(parts.multipliers @ np.maximum(parts.loads - parts.limit, 0))
