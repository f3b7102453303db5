"""The driver of `partition`: its passes, the time limit and the trace.

A large graph gets passes one after another, each on all threads. A small one gets a population: its
passes run side by side, a thread each, and later ones recombine or reheat the best so far.
"""

import itertools
import math
from functools import partial

import numpy as np

from fastgraph.arrays import Floats, UInt32s
from fastgraph.formatting import amount
from fastgraph.graph import Adjacency
from fastgraph.parallel.threads import run_tasks
from fastgraph.partitioning.annealing import Goal
from fastgraph.partitioning.efforts import PRESETS, Plan, is_small, level_work
from fastgraph.partitioning.multilevel import GAVE_UP, Found, Pass
from fastgraph.primitives.contraction import Level
from fastgraph.primitives.exact_sums import with_exact_sums
from fastgraph.primitives.hashing import derive
from fastgraph.run import Run

TRACE_COLUMNS = ("round", "cut", "temperature")

# More parents than this would seldom be drawn.
_POPULATION = 8
# Which suits a graph is not known beforehand, so the passes on a small one try them in turn.
_GROWTHS = (4, 30, 3, 1000, 8)
_CUT_RISES = (0.5, 0.2, 1.0)
# Fewer sweeps than this are no schedule at all.
_FEWEST_SWEEPS = 6
# Of this many children, one only reheats its parent, and late in a search one starts afresh.
_BROOD = 4
# Later children run up to 2^this times as long, a doubling for each so many generations.
_MOST_DOUBLINGS, _GENERATIONS_A_DOUBLING = 4, 8
# Parents come from the best one or few at first, and from one more after each so many generations.
_PARENT_RANKS, _GENERATIONS_A_RANK = (2, 8), 4
# A sweep of a coarse level is budgeted as if it were no larger than this.
_COARSE_SWEEP_WORK = 40_000
# Two partitions are alike if they agree on this share of a sample of this size.
_ALIKE_SHARE, _ALIKE_SAMPLE = 0.95, 5000


def partition_labels(
    graph: Adjacency, vertex_weights: Floats, parts: int, limit: int, effort: str, run: Run
) -> UInt32s | None:
    """Return the best balanced labels found, or None if the vertex weights allowed none."""
    if parts in (1, graph.vertices):
        return np.arange(graph.vertices, dtype=np.uint32) % np.uint32(parts)
    finest = Level(with_exact_sums(graph, graph.weights.sum()), vertex_weights)
    search = _Search(finest, Goal(parts, float(limit), run), effort)
    best = search.evolve() if is_small(finest) else search.repeat()
    return best.labels if best.cut < math.inf else None


class _Search:
    def __init__(self, finest: Level, goal: Goal, effort: str) -> None:
        self._finest, self._goal, self._run = finest, goal, goal.run
        self._effort = PRESETS[effort]
        self._open_ended = effort == "best" and goal.run.time_limit < math.inf

    def _record(self, cut: float, temperature: float = 0.0) -> None:
        self._run.trace.append((len(self._run.trace), cut, temperature))

    def _is_over(self, step: int, steps: int, best: Found) -> bool:
        """Note the best cut after a step, and say whether it was the last."""
        if best.cut < math.inf:
            self._record(best.cut)
        share = self._run.time_used if self._open_ended else (step + 1) / steps
        self._run.monitor.advance(share, f"cut {amount(best.cut)}")
        return (
            best.cut == 0 or (step + 1 == steps and not self._open_ended) or self._run.should_stop()
        )

    def repeat(self) -> Found:
        """Make passes over a large graph: a fresh one, then ones that start from the best."""

        def report(cut: float, temperature: float) -> None:
            self._record(cut, temperature)
            self._run.monitor.advance(None, f"cut {amount(cut)}")

        best = None
        for step in itertools.count():
            plan = self._effort.later_plan if step % 2 else self._effort.fresh_plan
            one = Pass(
                self._goal, plan, derive(self._run.seed, step), self._run.threads, step > 0, report
            )
            if best is None or step % 2 == 0:
                found = one.run(self._finest)
            else:
                found = one.run(self._finest, best.labels.copy(), best.labels)
            best = found if best is None or found.cut < best.cut else best
            if self._is_over(step, self._effort.passes, best):
                break
        assert best is not None
        return best

    def evolve(self) -> Found:
        population: list[Found] = []
        width = self._run.searches_at_once(self._open_ended)
        for generation in itertools.count():
            breed = partial(self._child, generation, width, population)
            children = run_tasks(self._run.threads, breed, range(width))
            population = _survivors(children + population, self._goal.parts)
            if self._is_over(generation, self._effort.generations, population[0]):
                break
        return population[0]

    def _child(self, generation: int, width: int, parents: list[Found], index: int) -> Found:
        number = generation * width + index
        if number and self._run.should_stop():
            return GAVE_UP
        effort, work, seed = self._effort, level_work(self._finest), derive(self._run.seed, number)
        sweeps = max(_FEWEST_SWEEPS, min(effort.sweeps, int(effort.work / work)))
        # A long search starts afresh now and then, or its population would all become one.
        is_fresh = generation < effort.fresh_generations or (
            generation > 2 * effort.fresh_generations and number % _BROOD == _BROOD - 1
        )
        if generation >= effort.fresh_generations:
            doublings = min(_MOST_DOUBLINGS, 1 + generation // _GENERATIONS_A_DOUBLING)
            sweeps *= 2 << derive(seed, 1) % doublings
        cut_rise = _CUT_RISES[number % len(_CUT_RISES)]
        plan = Plan(
            sweeps=sweeps,
            coarse_work=sweeps * min(work, _COARSE_SWEEP_WORK) / 2,
            tries=3,
            cut_rise=cut_rise,
            coarse_cut_rise=cut_rise,
            growth=_GROWTHS[number % len(_GROWTHS)],
            rounds=3,
        )
        one = Pass(self._goal, plan, seed, 1, number > 0, self._record if index == 0 else None)
        if is_fresh:
            return one.run(self._finest)
        first, second = (
            parents[
                derive(seed, side) % min(len(parents), side + generation // _GENERATIONS_A_RANK)
            ]
            for side in _PARENT_RANKS
        )
        if number % _BROOD == 0:
            return one.finish(self._finest, first.labels.copy())
        # Edges that either parent cuts stay, so the coarse levels can mix the two in large pieces.
        overlay = first.labels.astype(np.int64) * self._goal.parts + second.labels
        regions = np.unique(overlay, return_inverse=True)[1].astype(np.uint32)
        return one.run(self._finest, first.labels.copy(), regions)


def _survivors(candidates: list[Found], parts: int) -> list[Found]:
    """Keep the best few, without those that are nearly the same as a better one."""
    kept: list[Found] = []
    for found in sorted(candidates, key=lambda each: each.cut):
        if (
            found is not GAVE_UP
            and len(kept) < _POPULATION
            and not any(_alike(found, other, parts) for other in kept)
        ):
            kept.append(found)
    return kept


def _alike(first: Found, second: Found, parts: int) -> bool:
    """Whether nearly all of a sample of vertices are grouped the same way, whatever the labels."""
    step = len(first.labels) // _ALIKE_SAMPLE + 1
    pairs = first.labels[::step].astype(np.int64) * parts + second.labels[::step]
    counts = np.sort(np.unique(pairs, return_counts=True)[1])
    return bool(counts[-parts:].sum() > _ALIKE_SHARE * len(pairs))
