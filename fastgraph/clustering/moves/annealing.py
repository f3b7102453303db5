"""One long anneal of the finest level's vertices, whose gains are exact."""

import math

import numpy as np

from fastgraph.arrays import Floats
from fastgraph.clustering.model.objectives import Scored
from fastgraph.clustering.model.problem import Search, best_of
from fastgraph.clustering.moves.independent import IndependentMover
from fastgraph.clustering.moves.mover import STRETCH, Mover
from fastgraph.clustering.moves.state import ACTIVE, state_of
from fastgraph.clustering.moves.temperatures import Scale
from fastgraph.parallel.slices import copied
from fastgraph.run.limits import COOLING_SHARE

# A schedule is cut into at least this many stretches, of at most this many sweeps.
_FEWEST_STRETCHES, _LONGEST_STRETCH = 8, 1000
# On a large graph, the first so many sweeps and then one in so many take in the low degrees too.
_FULL_SWEEPS = 3
# The most sweeps of the descent at the end.
_DESCENT_SWEEPS = 8
# A running cost that has fallen by more than this factor has lost digits, and is counted afresh.
_CANCELLATION = 1000


class Anneal:
    """One annealing run from a copy of a start."""

    def __init__(
        self, search: Search, scale: Scale, start: Scored, is_traced: bool = False
    ) -> None:
        self._search, self._scale, self._is_traced = search, scale, is_traced
        instance, labels = search.problem.instance, copied(start.labels, search.threads)
        self._mover = (IndependentMover if search.is_shared else Mover)(instance, search)
        # A large graph's few sweeps are too hot for skipping to save what keeping margins costs.
        self._state = state_of(instance, labels, search.threads, has_margins=not search.is_shared)
        self._cost, self._best, self._steps = start.cost, start, 0

    def run(self, heat: float, sweeps: float) -> Scored:
        search, problem, run = self._search, self._search.problem, self._search.run
        longest = int(min(sweeps / _FEWEST_STRETCHES, _LONGEST_STRETCH))
        stretch = max(1, min(STRETCH // problem.sweep_work, longest))
        began, done, progress = run.time_used, 0, 0.0
        while done < sweeps - 1 and progress < 1 and not run.should_stop():
            shares = progress + np.arange(stretch) / (sweeps - 1)
            self._sweep(self._scale.temperatures(heat, shares))
            done += stretch
            progress = run.hurried(done / (sweeps - 1), began, COOLING_SHARE)
            if search.is_shared:
                problem.report(progress, self._cost)
        self._sweep(self._scale.ties_only())
        if isinstance(self._mover, IndependentMover) or run.should_stop():
            return self._best
        self._state.margins.fill(ACTIVE)
        self._mover.descend(self._state, _DESCENT_SWEEPS, 0.0)
        return best_of(search.scored(self._state.labels), self._best)

    def _sweep(self, temperatures: Floats) -> None:
        search, state, mover = self._search, self._state, self._mover
        if isinstance(mover, IndependentMover):
            everyone = self._steps < _FULL_SWEEPS or self._steps % _FULL_SWEEPS == 0
            gain = math.fsum(mover.sweep(state, each, everyone) for each in temperatures.tolist())
        else:
            # A margin does not notice that a cluster nearby has shrunk.
            state.margins.fill(ACTIVE)
            gain = mover.sweep(state, temperatures)
        self._steps, self._cost = self._steps + 1, self._cost - gain
        if search.problem.graph.weighted and abs(gain) > _CANCELLATION * self._cost:
            self._cost = search.scored(state.labels).cost
        if self._is_traced:
            search.problem.record(self._cost, float(temperatures[-1]))
        if self._cost < self._best.cost:
            self._best = Scored(self._cost, copied(state.labels, search.threads))
