"""What the searches of one call share, and what each has to itself."""

from dataclasses import dataclass

import numpy as np

from fastgraph.arrays import UInt32s
from fastgraph.clustering.model.instance import sweep_work
from fastgraph.clustering.model.objectives import Objective, Scored
from fastgraph.parallel.slices import in_slices
from fastgraph.primitives.hashing import derive
from fastgraph.run.limits import Run

# Enough weights to tell a typical one.
_SAMPLE = 1000
# Weights are *tame* if none is this many times a typical one, and that is within the second of 1.
_WIDEST_RATIO, _WIDEST_RANGE = 1e6, 1e15


@dataclass
class Problem:
    objective: Objective
    run: Run
    # What a first cycle has found already, by the instance's vertices.
    first: UInt32s | None = None

    def __post_init__(self) -> None:
        self.instance, self.graph = self.objective.instance, self.objective.instance.graph
        self.sweep_work = sweep_work(self.graph)
        weights, shift = self.objective.graph.weights, self.objective.missing
        least = most = typical = 1.0
        if len(weights):
            ends = in_slices(
                self.run.threads, len(weights), lambda at: (weights[at].min(), weights[at].max())
            )
            least, most = min(low for low, _ in ends), max(high for _, high in ends)
            sample = np.sort(np.abs(weights[:: len(weights) // _SAMPLE + 1]))
            typical = sample[(len(sample) + np.searchsorted(sample, 0, "right") - 1) // 2]
        self.is_signed = bool(least < 0)
        # Sums of tame weights keep their digits in a gain table, and in 32 bits on a coarse level.
        self.is_tame = bool(
            max(most, -least, shift) < _WIDEST_RATIO * typical
            and 1 / _WIDEST_RANGE < typical < _WIDEST_RANGE
        )

    def record(self, cost: float, temperature: float = 0.0) -> None:
        self.run.trace.append((len(self.run.trace), self.objective.shown(cost), temperature))

    def report(self, share: float | None, cost: float) -> None:
        self.run.monitor.advance(share, self.objective.status(cost))


class Search:
    """One line of search: its random stream, and the work that it has done.

    One that is *shared* has all the threads to itself. The others run side by side, a thread each.
    """

    def __init__(self, problem: Problem, is_shared: bool, *place: int) -> None:
        self.problem, self.run, self.is_shared = problem, problem.run, is_shared
        self.threads, self.work = self.run.threads if is_shared else 1, 0.0
        self._seed, self._salts = derive(self.run.seed, *place), 0

    def salt(self) -> int:
        """Return a new salt each time. They are alike until a hash has mixed them."""
        self._salts += 1
        return self._seed ^ self._salts

    def scored(self, labels: UInt32s) -> Scored:
        return self.problem.objective.scored(labels, self.threads)


def best_of(*rivals: Scored) -> Scored:
    """The first wins a tie."""
    return min(rivals, key=lambda found: found.rank)
