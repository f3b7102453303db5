"""The flat search: one long anneal of single vertices, with coarser levels only at its end."""

import numpy as np

from fastgraph.arrays import Floats
from fastgraph.clustering.efforts import PLAIN
from fastgraph.clustering.local import STRETCH
from fastgraph.clustering.multilevel import cycle, merge_clusters
from fastgraph.clustering.objectives import Scored
from fastgraph.clustering.problem import Problem, best_of
from fastgraph.primitives.hashing import derive
from fastgraph.run import COOLING_SHARE

# A schedule is cut into at least this many stretches, of at most this many sweeps.
_FEWEST_STRETCHES, _LONGEST_STRETCH = 8, 1000
# On a large graph, the first so many sweeps and then one in so many take in the low degrees too.
_FULL_SWEEPS = 3


class Anneal:
    """One annealing run from a copy of a start."""

    def __init__(self, problem: Problem, start: Scored, seed: int, traced: bool) -> None:
        self._problem, self._seed, self._traced = problem, seed, traced
        self._mover = problem.mover()
        self._state = self._mover.state(start.labels.copy(), sleeps=False)
        self._cost, self._best, self._steps = start.cost, start, 0

    def run(self, heat: float, sweeps: float) -> Scored:
        problem, run, scale = self._problem, self._problem.run, self._problem.scale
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
            # Scoring is left to the caller, who does it anyway: merging only gains.
            merged = merge_clusters(self._mover, self._best.labels, self._seed)
            return self._best._replace(labels=merged)
        return best_of(
            problem.scored(cycle(self._mover, self._state.labels, PLAIN, self._seed)), self._best
        )

    def _sweep(self, temperatures: Floats) -> None:
        everyone = self._steps < _FULL_SWEEPS or self._steps % _FULL_SWEEPS == 0
        self._steps += 1
        gain = self._mover.sweep(
            self._state, temperatures, derive(self._seed, self._steps), everyone
        )
        self._cost = self._problem.after(self._cost, gain, self._state.labels)
        if self._traced:
            self._problem.record(self._cost, float(temperatures[-1]))
        if self._cost < self._best.cost:
            self._best = Scored(self._cost, self._state.labels.copy())
