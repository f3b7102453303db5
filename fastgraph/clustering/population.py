"""The best effort: generations of searches, whose results are combined into the best so far.

Fresh generations take turns with ones that go on from the best. A small graph has several searches
in a generation, a thread each; a large one has a single search, on all threads.
"""

import math
from collections.abc import Iterator
from itertools import product

from fastgraph.clustering import efforts
from fastgraph.clustering.methods.method import Method
from fastgraph.clustering.model.objectives import Scored
from fastgraph.clustering.model.problem import Search, best_of
from fastgraph.parallel.threads import run_tasks
from fastgraph.run.limits import SEARCHES_AT_ONCE

# Pairs of generations take turns at being this many times longer.
_LENGTHS = (1, 2, 1, 4, 1, 8)


class Population:
    def __init__(self, method: Method, best: Scored) -> None:
        self._method, self._problem, self._best = method, method.problem, best
        self._sweeps, self._generation = efforts.GENERATION.sweeps_for(method.problem.sweep_work), 0

    def generations(self, sweeps: float) -> Iterator[Scored]:
        """Yield the best so far, and then after each generation, for so many sweeps in all."""
        method, run, spent = self._method, self._problem.run, 0.0
        is_open_ended = sweeps == math.inf
        width = 1 if method.is_shared else run.searches_at_once(is_open_ended)
        # The searches that go on from the best need not wait for the fresh ones.
        at_once = 1 if method.is_shared or is_open_ended else 2
        yield self._best
        while spent < sweeps:
            upcoming = range(self._generation, self._generation + at_once)
            children = run_tasks(run.threads, self._child, product(upcoming, range(width)))
            search = Search(self._problem, method.is_shared, -1, self._generation)
            for child in children:
                is_descendant = method.is_shared and not _is_fresh(self._generation)
                if is_descendant or run.should_stop():
                    self._best = best_of(child, self._best)
                else:
                    self._best = method.combine(search, child, self._best)
            spent += math.fsum(self._sweeps * _length_of(each) for each in upcoming)
            self._generation += at_once
            self._problem.report(max(min(1, spent / sweeps), run.time_used), self._best.cost)
            yield self._best

    def _child(self, place: tuple[int, int]) -> Scored:
        method, (generation, index) = self._method, place
        if self._problem.run.should_stop():
            return self._best
        search = Search(self._problem, method.is_shared, -2, generation, index)
        sweeps = (
            self._sweeps * _length_of(generation) / (1 if method.is_shared else SEARCHES_AT_ONCE)
        )
        if _is_fresh(generation):
            return method.explore(search, index, sweeps)
        return method.intensify(search, self._best, index, sweeps)


def _is_fresh(generation: int) -> bool:
    return generation % 2 == 0


def _length_of(generation: int) -> int:
    return _LENGTHS[generation // 2 % len(_LENGTHS)]
