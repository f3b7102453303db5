"""For clusters that are nearly cliques, and have no parts to move on their own: annealing.

An anneal must know its length beforehand. So each step is some times as long as the last, and is
taken only if the last one's gain would pay for it.
"""

import math
from collections.abc import Iterator
from functools import cached_property, partial, reduce

from fastgraph.clustering import efforts
from fastgraph.clustering.efforts import Effort
from fastgraph.clustering.levels.merging import merge_clusters
from fastgraph.clustering.methods.fusion import fused
from fastgraph.clustering.methods.method import Method
from fastgraph.clustering.model.constrained import Constrained
from fastgraph.clustering.model.objectives import Scored
from fastgraph.clustering.model.problem import Problem, Search, best_of
from fastgraph.clustering.moves import temperatures
from fastgraph.clustering.moves.annealing import Anneal
from fastgraph.clustering.moves.mover import Mover
from fastgraph.clustering.moves.temperatures import Scale
from fastgraph.clustering.start import pairing
from fastgraph.clustering.start.pivot import pivot_labels
from fastgraph.parallel.slices import identity
from fastgraph.parallel.threads import run_tasks
from fastgraph.primitives.labels import renumber

# Each step is this many times as long as the last, and the first has at least this many sweeps.
_GROWTH, _FEWEST_SWEEPS = 4, 12
# Handing a search to another thread pays from this much work.
_THREAD_WORK = 500_000
# A guess at the speed of a thread. It sets only the heat of a search that goes by the clock.
_WORK_PER_SECOND = 1e8
_DESCENT_SWEEPS = 8


class Flat(Method):
    # The steps after the first that are taken before any has to pay.
    _ADVANCED_STEPS = 1

    def __init__(self, problem: Problem, effort: Effort) -> None:
        super().__init__(problem, effort)
        self.is_shared = problem.sweep_work > efforts.SMALL_GRAPH

    def improvements(self) -> Iterator[Scored]:
        problem, search = self.problem, Search(self.problem, self.is_shared)
        first, *lengths = self._lengths()
        found = self._start(search)
        yield found
        found = self._first_anneal(search, found, first)
        yield found
        works = [length * problem.sweep_work for length in lengths]
        rule = self.stopping_rule(found.cost, math.inf, math.fsum(works[: self._ADVANCED_STEPS]))
        for step, (length, work) in enumerate(zip(lengths, works, strict=True)):
            if not rule.affords(work):
                return
            answers = self._step(search, found, step, length)
            before, found = found, reduce(partial(self.combine, search), answers)
            yield found
            # Searches that all end at one cost, one of them afresh, have nearly always the optimum.
            if all(answer.cost == before.cost for answer in answers):
                return
            rule.record(before.cost - found.cost, work)

    def anneal_once(self, sweeps: float) -> Scored:
        """One anneal on all threads, of so many sweeps or, with no end to them, by the clock."""
        problem, search = self.problem, Search(self.problem, self.is_shared)
        found = self._start(search)
        problem.record(found.cost)
        problem.run.monitor.phase("Searching")
        return self._first_anneal(search, found, sweeps)

    def explore(self, search: Search, index: int, sweeps: float) -> Scored:
        heat = temperatures.FRESH_HEATS[index % len(temperatures.FRESH_HEATS)]
        return Anneal(search, self._scale, self._start(search)).run(heat, sweeps)

    def intensify(self, search: Search, found: Scored, index: int, sweeps: float) -> Scored:
        heat = temperatures.REHEATS[index % len(temperatures.REHEATS)]
        return Anneal(search, self._scale, found).run(heat, sweeps)

    def combine(self, search: Search, first: Scored, second: Scored) -> Scored:
        return fused(search, first, second)

    def _lengths(self) -> list[int]:
        effort, searches = self.effort, 1 if self.is_shared else 2
        affordable = int(effort.anneal_work / (searches * self.problem.sweep_work))
        lengths = [max(effort.fewest_sweeps, min(effort.anneal_sweeps, affordable))]
        while lengths[0] >= _GROWTH * _FEWEST_SWEEPS:
            lengths.insert(0, lengths[0] // _GROWTH)
        return lengths

    @cached_property
    def _scale(self) -> Scale:
        objective = self.problem.objective
        return temperatures.scale_of_weights(objective.graph, objective.missing)

    def _start(self, search: Search) -> Scored:
        if isinstance(self.problem.objective, Constrained):
            # PIVOT knows of no limits, and a hot anneal soon makes up for it.
            return search.scored(identity(self.problem.graph.vertices, search.threads))
        # Labels that lie close together keep the cluster sizes in cache.
        pivots = pivot_labels(self.problem.graph, search.salt(), "hash", search.threads)
        return search.scored(renumber(pivots, search.threads)[0])

    def _first_anneal(self, search: Search, found: Scored, sweeps: float) -> Scored:
        run, graph = search.run, self.problem.graph
        expected = min(sweeps, run.time_limit * search.threads * _WORK_PER_SECOND / graph.arcs)
        heat = temperatures.single_heat(expected if sweeps == math.inf else sweeps)
        found = Anneal(search, self._scale, found, is_traced=True).run(heat, sweeps)
        is_free = not self.problem.instance.limits.are_set
        if is_free and pairing.may_pay(graph) and not run.should_stop():
            mover = Mover(self.problem.instance, search)
            state = mover.state(pairing.paired_labels(graph))
            mover.descend(state, _DESCENT_SWEEPS, 0.0)
            found = best_of(found, search.scored(state.labels))
        return merge_clusters(search, found)

    def _step(self, search: Search, found: Scored, step: int, sweeps: int) -> list[Scored]:
        """On a small graph, a fresh search runs beside one that goes on from the best."""
        problem = self.problem
        if self.is_shared:
            anneal = Anneal(search, self._scale, found, is_traced=True)
            return [merge_clusters(search, anneal.run(temperatures.single_heat(sweeps), sweeps))]

        def child(index: int) -> Scored:
            own = Search(problem, False, step, index)
            if index:
                return self.explore(own, step, sweeps)
            return self.intensify(own, found, step, sweeps)

        threads = problem.run.threads if sweeps * problem.sweep_work > _THREAD_WORK else 1
        return run_tasks(threads, child, range(2))
