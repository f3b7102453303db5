"""Generations of searches, whose results are combined into the best so far.

Fresh generations take turns with ones that go on from the best. A small graph has several searches
in a generation, a thread each; a large one has a single search, on all threads.
"""

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from itertools import product

from fastgraph.arrays import Float32Rows
from fastgraph.clustering import efforts
from fastgraph.clustering.efforts import Method
from fastgraph.clustering.levels.cycling import Cycles
from fastgraph.clustering.model.objectives import Scored
from fastgraph.clustering.model.problem import Problem, best_of
from fastgraph.clustering.moves import dense
from fastgraph.clustering.moves import temperatures as heat
from fastgraph.clustering.moves.annealing import Anneal
from fastgraph.parallel.threads import run_tasks
from fastgraph.primitives.hashing import derive
from fastgraph.run.limits import SEARCHES_AT_ONCE

# The default effort is one generation of each kind.
DEFAULT_GENERATIONS = 2
# Pairs of generations take turns at being this many times longer.
_LENGTHS = (1, 2, 1, 4, 1, 8)
# A multilevel search takes at least this many cycles however large the graph is, and gains little
# from more than this many however small.
_FEWEST_CYCLES, _MOST_CYCLES = 4, 6


class Population:
    def __init__(self, problem: Problem, method: Method, start: Scored) -> None:
        self._problem, self._method, self._start = problem, method, start
        self.best, self.generation = start, 0
        # Whether the searches of the last generation, if several, all ended at one cost.
        self.is_unanimous = False
        self._usual_width = 1 if problem.is_shared else SEARCHES_AT_ONCE
        searches = DEFAULT_GENERATIONS * self._usual_width
        self._sweeps = efforts.total_sweeps(problem.graph, "default") // searches
        self._cycles = min(max(self._sweeps // efforts.CYCLE_SWEEPS, _FEWEST_CYCLES), _MOST_CYCLES)

    def generations_for(self, effort: str) -> int:
        """Return how many generations an effort pays for."""
        each = efforts.total_sweeps(self._problem.graph, "default") / DEFAULT_GENERATIONS
        left, count = efforts.total_sweeps(self._problem.graph, effort) / each, 0
        while (left := left - _length_of(count)) >= 0:
            count += 1
        return count

    def breed(self, generations: float) -> None:
        """Breed the next of so many generations, or the next two."""
        problem, run = self._problem, self._problem.run
        is_open_ended = generations == math.inf
        width = 1 if problem.is_shared else run.searches_at_once(is_open_ended)
        # Once there is a good best, searches that go on from it need not wait for the fresh ones.
        is_paired = not (
            problem.is_shared or is_open_ended or self.generation < DEFAULT_GENERATIONS
        )
        upcoming = range(self.generation, int(min(generations, self.generation + 1 + is_paired)))
        children = run_tasks(run.threads, self._child, product(upcoming, range(width)))
        for first in range(0, len(children), width):
            self._take_in(children[first : first + width])

    def _take_in(self, children: list[Scored]) -> None:
        problem, run = self._problem, self._problem.run
        self.is_unanimous = len(children) > 1 and len({child.cost for child in children}) == 1
        for index, child in enumerate(children):
            self.best = self._best_of_both(child, index)
        self.generation += 1
        if self._method is Method.FLAT and (
            self.is_unanimous or self.generation % DEFAULT_GENERATIONS == 0
        ):
            alone = replace(problem, is_shared=True)
            self.best = Cycles(alone, derive(run.seed, self.generation)).improve(self.best)
        problem.record(self.best.cost)

    def _child(self, place: tuple[int, int]) -> Scored:
        generation, index = place
        if self._problem.run.should_stop():
            return self.best
        search = {
            Method.FLAT: self._anneal,
            Method.TABLE: self._anneal_table,
            Method.MULTILEVEL: self._cycle,
        }
        seed = derive(self._problem.run.seed, generation, index)
        return search[self._method](generation, index, seed)

    def _anneal(self, generation: int, index: int, seed: int) -> Scored:
        is_fresh, length = _is_fresh(generation), _length_of(generation)
        heats = heat.FRESH_HEATS if is_fresh else heat.REHEATS
        start = self._problem.pivot(seed) if is_fresh else self.best
        # Only one of the searches that run at once may add to the trace.
        traced = (generation, index) == (self.generation, 0)
        anneal = Anneal(self._problem, start, seed, traced)
        return anneal.run(heats[index % len(heats)], length * self._sweeps)

    @cached_property
    def _pair_gains(self) -> Float32Rows:
        mover = self._problem.mover()
        margin = mover.margin(mover.state(self._start.labels))
        return dense.pair_gains(self._problem.instance, margin or self._problem.scale.hot)

    def _anneal_table(self, generation: int, index: int, seed: int) -> Scored:
        is_fresh, length = _is_fresh(generation), _length_of(generation)
        problem, cycles = self._problem, Cycles(self._problem, seed)
        heats = heat.TABLE_HEATS if is_fresh else heat.TABLE_REHEATS
        start = cycles.start(index) if is_fresh else self.best
        work = length * self._sweeps * efforts.sweep_work(problem.graph)
        labels = dense.anneal_table(
            self._pair_gains,
            start.labels,
            heats[index % len(heats)],
            work,
            seed,
            problem.run,
        )
        return best_of(cycles.improve(problem.scored(labels)), start)

    def _cycle(self, generation: int, index: int, seed: int) -> Scored:
        is_fresh, length = _is_fresh(generation), _length_of(generation)
        cycles, found = Cycles(self._problem, seed), self.best
        if is_fresh:
            found = self._start if generation == index == 0 else cycles.start(index)
            # A rival is a start and a recombination, and costs about as much as an annealed cycle.
            found = self._last(cycles.with_rivals(found, self._cycles // 2), found)
        # Several searches that go on from one best mostly find the same, so each is shorter.
        count = (
            self._cycles
            if self._problem.is_shared and not is_fresh
            else self._cycles - self._cycles // 2
        )
        return self._last(cycles.annealed(found, count, length), found)

    def _last(self, steps: Iterable[Scored], found: Scored) -> Scored:
        for found in steps:
            if self._problem.is_shared:
                self._problem.record(found.cost)
                self._problem.report(None, min(found.cost, self.best.cost))
        return found

    def _best_of_both(self, child: Scored, index: int) -> Scored:
        problem, best = self._problem, self.best
        is_descendant = self.generation == 0 or not _is_fresh(self.generation)
        if problem.run.should_stop() or (problem.is_shared and is_descendant):
            return best_of(child, best)
        found = best_of(child, best)
        if not problem.is_shared:
            from fastgraph.clustering.evolution.fusion import fuse

            found = best_of(
                problem.scored(fuse(problem.instance, child.labels, best.labels)), found
            )
        if self._method is Method.MULTILEVEL and child.cost != best.cost:
            cycles = Cycles(problem, derive(problem.run.seed, self.generation, -1 - index))
            found = cycles.recombine(found, best if child.cost < best.cost else child)
        return found


def _is_fresh(generation: int) -> bool:
    return generation % 2 == 0


def _length_of(generation: int) -> int:
    return _LENGTHS[generation // 2 % len(_LENGTHS)]
