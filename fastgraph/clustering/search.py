"""The drivers of `refine` and `cluster`: the round loops, the time limit and the trace.

A large graph gets one annealed search, on all threads. A small one gets generations of sequential
searches, a thread each, whose results are fused. The size alone decides which.
"""

import itertools
import math
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from fastgraph.arrays import Floats, UInt32s
from fastgraph.clustering import efforts
from fastgraph.clustering.merging import dissolve_losing_clusters, merge_clusters
from fastgraph.clustering.moves import State, state_of
from fastgraph.clustering.pivot import pivot_labels
from fastgraph.clustering.score import score_clustering
from fastgraph.clustering.sequential import SequentialSweeper
from fastgraph.clustering.sweeps import ParallelSweeper
from fastgraph.formatting import amount
from fastgraph.graph import Adjacency
from fastgraph.parallel.threads import run_tasks
from fastgraph.primitives.hashing import derive
from fastgraph.primitives.labels import renumber
from fastgraph.run import SEARCHES_AT_ONCE, Run

TRACE_COLUMNS = ("round", "disagreements", "temperature")

# Work between two looks at the clock: about a hundredth of a second.
_STRETCH = 2_000_000
_WORK_PER_SECOND = 1e8
_MOST_MERGE_ROUNDS = 40
# Under the best effort, pairs of generations take turns at being this many times longer.
_LENGTHS = (1, 2, 1, 4, 1, 8)


class _Scored(NamedTuple):
    cost: float
    labels: UInt32s


@dataclass
class _Problem:
    graph: Adjacency
    missing: float
    run: Run

    def __post_init__(self) -> None:
        self.work = max(1, efforts.sweep_work(self.graph))
        self.small = self.work <= efforts.SMALL_GRAPH
        self.threads = 1 if self.small else self.run.threads
        self.units = efforts.temperature_units(self.graph, self.missing)

    def scored(self, labels: UInt32s) -> _Scored:
        return _Scored(score_clustering(self.graph, labels, self.missing, self.threads), labels)

    def pivot(self, seed: int) -> _Scored:
        # Labels that lie close together keep the cluster sizes in cache.
        return self.scored(renumber(pivot_labels(self.graph, seed, "hash", self.threads))[0])

    def sweeper(self, state: State) -> SequentialSweeper | ParallelSweeper:
        if self.small:
            return SequentialSweeper(self.graph)
        return ParallelSweeper(self.graph, len(state.sizes), self.run)

    def sweeps_in_time(self) -> float:
        """Guess how many sweeps fit in the time limit. It sets only the starting heat."""
        return self.run.time_limit * self.threads * _WORK_PER_SECOND / self.work

    def record(self, cost: float, temperature: float = 0.0) -> None:
        self.run.trace.append((len(self.run.trace), cost, temperature))


def refine_labels(
    graph: Adjacency, labels: UInt32s, missing: float, iterations: int | None, run: Run
) -> UInt32s:
    """Make improving moves, in place, until there is none."""
    problem, state = _Problem(graph, missing, run), state_of(labels, missing, run.threads)
    sweeper = problem.sweeper(state)
    cost, done, gain = problem.scored(labels).cost, 0, math.inf
    problem.record(cost)
    while gain > 0 and done != iterations and not run.should_stop():
        gain = sweeper.sweep(state, 0.0, derive(run.seed, done))
        cost, done = cost - gain, done + 1
        problem.record(cost)
        run.monitor.advance(done / iterations if iterations else None, _status(cost))
    return state.labels


def cluster_labels(
    graph: Adjacency, missing: float, effort: str, lower_bound: float, run: Run
) -> UInt32s:
    """Return the best clustering found. The search ends early if it reaches the bound."""
    problem = _Problem(graph, missing, run)
    run.monitor.phase("PIVOT")
    start = problem.pivot(run.seed)
    problem.record(start.cost)
    run.monitor.phase("Searching")
    open_ended = effort == "best" and run.time_limit < math.inf
    sweeps = math.inf if open_ended else efforts.total_sweeps(graph, effort)
    if start.cost <= lower_bound:
        found = start
    elif problem.small and effort != "fast":
        found = _evolve(problem, start, sweeps, effort, lower_bound)
    else:
        heat = efforts.single_heat(problem.sweeps_in_time() if open_ended else sweeps)
        found = _Anneal(problem, start, run.seed, traced=True).anneal(heat, sweeps)
    alone = np.maximum(graph.weights, 0).sum() / 2 if graph.weighted else graph.arcs / 2
    if found.cost > alone or (run.cut_short and problem.small):
        found = problem.scored(dissolve_losing_clusters(graph, found.labels, missing))
    problem.record(found.cost)
    return found.labels


def _status(cost: float) -> str:
    return f"{amount(cost)} disagreements"


def _evolve(problem: _Problem, best: _Scored, sweeps: float, effort: str, bound: float) -> _Scored:
    """Alternate generations of fresh searches with ones that reheat the best so far."""
    run, spent = problem.run, 0
    width = run.searches_at_once(sweeps == math.inf)
    shortest = efforts.total_sweeps(problem.graph, "default") // (2 * SEARCHES_AT_ONCE)
    for generation in itertools.count():
        length = shortest * (_LENGTHS[generation // 2 % len(_LENGTHS)] if effort == "best" else 1)
        if spent + width * length > sweeps or best.cost <= bound or run.should_stop():
            break
        search = partial(_offspring, problem, best, generation, length)
        for child in run_tasks(run.threads, search, range(width)):
            best = _best_of_both(problem, child, best)
        spent += width * length
        problem.record(best.cost)
        run.monitor.advance(max(spent / sweeps, run.time_used), _status(best.cost))
    return best


def _offspring(
    problem: _Problem, best: _Scored, generation: int, sweeps: int, index: int
) -> _Scored:
    seed, reheats = derive(problem.run.seed, generation, index), generation % 2 == 1
    heats = efforts.REHEATS if reheats else efforts.FRESH_HEATS
    # The very first search has the run's own PIVOT to start from.
    from_best = reheats or generation == index == 0 or problem.run.should_stop()
    search = _Anneal(problem, best if from_best else problem.pivot(seed), seed, traced=index == 0)
    return search.anneal(heats[index % len(heats)], sweeps)


def _best_of_both(problem: _Problem, child: _Scored, best: _Scored) -> _Scored:
    from fastgraph.clustering.fusion import fuse

    rivals = [child, best]
    if not problem.run.should_stop():
        fused = fuse(problem.graph, child.labels, best.labels, problem.missing)
        rivals.insert(0, problem.scored(fused))
    return min(rivals, key=lambda found: found.cost)


class _Anneal:
    """One annealing run from a copy of a start."""

    def __init__(self, problem: _Problem, start: _Scored, seed: int, traced: bool) -> None:
        self._problem, self._seed, self._traced = problem, seed, traced
        self._state = state_of(start.labels.copy(), problem.missing, problem.threads)
        self._cost, self._best, self._steps = start.cost, start, 0
        self._sweeper = problem.sweeper(self._state)

    def anneal(self, heat: float, sweeps: float) -> _Scored:
        problem, run = self._problem, self._problem.run
        hot, cold = heat * problem.units.hot, efforts.COLD * problem.units.cold
        stretch = max(1, min(_STRETCH // problem.work, int(min(sweeps / 8, 1000))))
        began, done, progress = run.time_used, 0, 0.0
        while done < sweeps - 1 and progress < 1 and not run.should_stop():
            steps = progress + np.arange(stretch) / (sweeps - 1)
            self._sweep(hot * (cold / hot) ** steps)
            done += stretch
            progress = run.hurried(done / (sweeps - 1), began, 0.9)
            if not problem.small:
                run.monitor.advance(progress, _status(self._cost))
        self._sweep(np.array([efforts.TIES_ONLY * problem.units.cold]))
        self._settle()
        return min(
            _Scored(self._cost, self._state.labels), self._best, key=lambda found: found.cost
        )

    def _settle(self) -> None:
        """Merge clusters while that pays and, on a small graph, go down to a local optimum."""
        problem, run = self._problem, self._problem.run
        # Where a missing edge costs as much as an edge, single moves already merge small clusters.
        smallest = 2 if problem.small else 1 if problem.missing < problem.units.hot else 12
        for _ in range(_MOST_MERGE_ROUNDS):
            while problem.small and not run.should_stop() and self._sweep(np.zeros(1)):
                pass
            if run.should_stop():
                break
            gain = merge_clusters(problem.graph, self._state, smallest, problem.threads)
            self._cost -= gain
            if gain <= (0 if problem.small else 1e-4 * self._cost):
                break

    def _sweep(self, temperatures: Floats) -> float:
        self._steps += 1
        gains = self._sweeper.sweeps(self._state, temperatures, derive(self._seed, self._steps))
        costs = self._cost - np.cumsum(gains)
        self._cost = float(costs[-1])
        if self._traced:
            self._problem.record(self._cost, float(temperatures[-1]))
        if self._cost < self._best.cost:
            self._best = _Scored(self._cost, self._state.labels.copy())
        return float(gains.sum())
