"""One multilevel pass: coarsen, partition the smallest graph, and anneal on the way back up."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fastgraph.arrays import Floats, UInt32s
from fastgraph.parallel.threads import run_tasks
from fastgraph.partitioning.annealing import SMALL_LEVEL, Annealer, Goal, level_work
from fastgraph.partitioning.balancing import improve_strictly, rebalance
from fastgraph.partitioning.coarsening import cluster_level
from fastgraph.partitioning.gain_table import cut_from_links
from fastgraph.partitioning.growing import cut_into_runs, grow_parts
from fastgraph.primitives.contraction import Level, contract
from fastgraph.primitives.hashing import derive

# The smallest graph has about this many vertices a part.
_VERTICES_PER_PART = 30
_NO_REGIONS = np.empty(0, np.uint32)


class Found(NamedTuple):
    cut: float  # infinite if the labels are not balanced
    labels: UInt32s


GAVE_UP = Found(math.inf, np.empty(0, np.uint32))


class Plan(NamedTuple):
    """How one pass spends its work."""

    # Sweeps at the finest level, and the work that each coarser one may take.
    sweeps: int
    coarse_work: float
    tries: int
    # How far to melt the finest level, and the others: see `Annealer.heat`.
    swell: float
    coarse_swell: float
    # How much heavier than the mean vertex a cluster may be, and the rounds spent on clustering.
    growth: float
    rounds: int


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
        labels, tolls = start, np.zeros(self.goal.parts)
        if labels is None:
            labels, tolls = self._first_partition(levels[-1])
        while mappings:
            level = levels.pop()
            if not self.goal.run.should_stop():
                tolls = self._anneal_coarse(
                    level, labels, tolls, self.plan.coarse_swell, len(levels)
                ).parts.tolls
            labels = labels[mappings.pop()]
            del level
        return self.finish(finest, labels, tolls)

    def _cluster(self, level: Level, regions: UInt32s, depth: int) -> tuple[UInt32s, int] | None:
        """Return the next level's clusters, or None if this one is the last."""
        goal, count = self.goal, level.graph.vertices
        smallest = _VERTICES_PER_PART * goal.parts
        if count <= 1.5 * smallest or goal.run.should_stop():
            return None
        total = level.vertex_weights.sum()
        heaviest = min(self.plan.growth * total / count, 2 * total / smallest)
        salt = derive(self.seed, depth)
        mapping = cluster_level(
            level, heaviest, regions, self.plan.rounds, salt, self.threads, goal.run
        )
        return mapping if 2 * goal.parts <= mapping[1] < 0.85 * count else None

    def _first_partition(self, level: Level) -> tuple[UInt32s, Floats]:
        """Return the labels and the tolls of the best of several tries."""
        parts, work = self.goal.parts, level_work(level)
        if work > SMALL_LEVEL and self.goal.run.should_stop():
            return cut_into_runs(level, parts), np.zeros(parts)

        def attempt(index: int) -> Annealer:
            labels = grow_parts(level, parts, derive(self.seed, 0, index))
            return self._anneal_coarse(level, labels, np.zeros(parts), 1.0, -1 - index)

        affordable = int(self.plan.coarse_work / work / 4) if work <= SMALL_LEVEL else 1
        tries = max(1, min(self.plan.tries, affordable))
        best = min(run_tasks(self.threads, attempt, range(tries)), key=_priced_cut)
        return best.parts.labels, best.parts.tolls

    def _anneal_coarse(
        self, level: Level, labels: UInt32s, tolls: Floats, swell: float, depth: int
    ) -> Annealer:
        annealer = Annealer(level, labels, self.goal, derive(self.seed, 1, depth), self.threads)
        annealer.parts.tolls[:] = tolls
        sweeps = int(
            np.clip(self.plan.coarse_work / level_work(level), 4, 4 * self.plan.sweeps + 50)
        )
        hot = annealer.heat(swell) if sweeps >= 20 else 3 * annealer.cold
        annealer.cool(hot, sweeps, finish=False)
        return annealer

    def finish(self, level: Level, labels: UInt32s, tolls: Floats | None = None) -> Found:
        """Anneal the finest level, in place, and make it strictly balanced."""
        annealer = Annealer(level, labels, self.goal, derive(self.seed, 2), self.threads)
        parts, threads, run = annealer.parts, annealer.threads, self.goal.run
        if tolls is not None:
            parts.tolls[:] = tolls
        annealer.cool(annealer.heat(self.plan.swell), self.plan.sweeps, True, 0.9, self.report)
        cut = math.inf
        if not (self.is_spare and run.should_stop()) and rebalance(level, parts, threads):
            improve_strictly(level, parts, threads, run)
            cut = cut_from_links(level.graph, labels, parts.links, threads)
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
    return annealer.cut + float(parts.tolls @ np.maximum(parts.loads - parts.limit, 0))
