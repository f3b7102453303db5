"""The flat search: one long anneal of single vertices."""

import numpy as np

from fastgraph.arrays import Floats, UInt32s
from fastgraph.clustering.levels.cycle import merge_clusters
from fastgraph.clustering.model.objectives import Scored
from fastgraph.clustering.model.problem import Problem, best_of
from fastgraph.clustering.moves.mover import STRETCH
from fastgraph.parallel.slices import copied
from fastgraph.primitives.hashing import derive
from fastgraph.run.limits import COOLING_SHARE

# A schedule is cut into at least this many stretches, of at most this many sweeps.
_FEWEST_STRETCHES, _LONGEST_STRETCH = 8, 1000
# On a large graph, the first so many sweeps and then one in so many take in the low degrees too.
_FULL_SWEEPS = 3
# Sleep makes a sweep cheaper by more than this factor, which is spent on more of them.
_SLEEP_BONUS = 1.1


class Anneal:
    """One annealing run from a copy of a start."""

    def __init__(self, problem: Problem, start: Scored, seed: int, traced: bool) -> None:
        self._problem, self._seed, self._traced = problem, seed, traced
        self._mover = problem.mover()
        # A large graph's few sweeps are too hot for sleep to save what waking costs.
        self._state = self._mover.state(
            copied(start.labels, problem.threads), sleeps=not problem.is_shared
        )
        self._cost, self._best, self._steps = start.cost, start, 0

    def run(self, heat: float, sweeps: float) -> Scored:
        problem, run, scale = self._problem, self._problem.run, self._problem.scale
        sweeps *= 1 if problem.is_shared else _SLEEP_BONUS
        longest = int(min(sweeps / _FEWEST_STRETCHES, _LONGEST_STRETCH))
        stretch = max(1, min(STRETCH // self._mover.work, longest))
        began, done, progress = run.time_used, 0, 0.0
        while done < sweeps - 1 and progress < 1 and not run.should_stop():
            self._sweep(scale.temperatures(heat, progress + np.arange(stretch) / (sweeps - 1)))
            done += stretch
            progress = run.hurried(done / (sweeps - 1), began, COOLING_SHARE)
            if problem.is_shared:
                problem.report(progress, self._cost)
        self._sweep(scale.ties_only())
        if run.should_stop():
            return self._best
        if problem.is_shared:
            return self._best
        labels = self._state.labels
        self._mover.descend(self._mover.state(labels), self._seed)
        return best_of(problem.scored(labels), self._best)

    def merged(self, found: Scored) -> UInt32s:
        return (
            found.labels
            if self._problem.run.should_stop()
            else merge_clusters(self._mover, found.labels, self._seed)
        )

    def _sweep(self, temperatures: Floats) -> None:
        everyone = self._steps < _FULL_SWEEPS or self._steps % _FULL_SWEEPS == 0
        self._steps += 1
        # A sleeper does not notice that a cluster near it has shrunk.
        self._state.awake.fill(True)
        gain = self._mover.sweep(
            self._state, temperatures, derive(self._seed, self._steps), everyone
        )
        self._cost = self._problem.after(self._cost, gain, self._state.labels)
        if self._traced:
            self._problem.record(self._cost, float(temperatures[-1]))
        if self._cost < self._best.cost:
            self._best = Scored(self._cost, copied(self._state.labels, self._problem.threads))
