"""What the searches of one call share: the objective, the run and the trace."""

from dataclasses import dataclass
from functools import cached_property

from fastgraph.arrays import UInt32s
from fastgraph.clustering.model.objectives import Objective, Scored
from fastgraph.clustering.moves.mover import Mover
from fastgraph.clustering.moves.temperatures import Scale, scale_of_weights
from fastgraph.clustering.start.pivot import pivot_labels
from fastgraph.primitives.labels import renumber
from fastgraph.run.limits import Run

# A running cost that has fallen by more than this factor has lost digits, and is counted afresh.
_CANCELLATION = 1000


@dataclass
class Problem:
    objective: Objective
    run: Run
    # Whether one search runs at a time, on all threads.
    is_shared: bool

    def __post_init__(self) -> None:
        self.instance, self.graph = self.objective.instance, self.objective.instance.graph
        self.threads = self.run.threads if self.is_shared else 1

    @cached_property
    def scale(self) -> Scale:
        return scale_of_weights(self.instance)

    def mover(self) -> Mover:
        return Mover(self.instance, self.run, self.is_shared)

    def scored(self, labels: UInt32s) -> Scored:
        return self.objective.scored(labels, self.threads)

    def after(self, cost: float, gain: float, labels: UInt32s) -> float:
        """Return the cost after moves that gained so much, and led to these labels."""
        is_accurate = abs(gain) <= _CANCELLATION * (cost - gain) or not self.graph.weighted
        return cost - gain if is_accurate else self.scored(labels).cost

    def pivot(self, seed: int) -> Scored:
        # Labels that lie close together keep the cluster sizes in cache.
        pivots = pivot_labels(self.graph, seed, "hash", self.threads)
        return self.scored(renumber(pivots, self.threads)[0])

    def record(self, cost: float, temperature: float = 0.0) -> None:
        self.run.trace.append((len(self.run.trace), self.objective.shown(cost), temperature))

    def report(self, share: float | None, cost: float) -> None:
        self.run.monitor.advance(share, self.objective.status(cost))


def best_of(*rivals: Scored) -> Scored:
    """The first wins a tie, so that a search can drift across a plateau."""
    return min(rivals, key=lambda found: found.cost)
