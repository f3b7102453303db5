"""The multilevel search: a start from single vertices, and then cycle after cycle."""

from collections.abc import Iterator

from fastgraph.arrays import UInt32s
from fastgraph.clustering import efforts
from fastgraph.clustering.levels.cycle import cycle
from fastgraph.clustering.model.objectives import Scored, positive_pieces
from fastgraph.clustering.model.problem import Problem, best_of
from fastgraph.parallel.slices import gathered, identity
from fastgraph.primitives.hashing import derive
from fastgraph.primitives.labels import paired

# Odd, so that two pairs of labels seldom get one number.
_PAIRING_FACTOR = 0x9E3779B1
# After this many cycles in a row that gain nothing, more would seldom do better.
_PATIENCE = 4


class Cycles:
    def __init__(self, problem: Problem, seed: int) -> None:
        self._problem, self._mover, self._seed, self._done = problem, problem.mover(), seed, 0

    def start(self, index: int = 0) -> Scored:
        """Where weights tell edges apart, greedy contraction takes turns with local moves."""
        instance = self._problem.instance
        is_greedy = (
            instance.graph.weighted and (index + (len(instance.vertex_weights) > 0)) % 2 == 0
        )
        alone = identity(instance.graph.vertices, self._problem.threads)
        return self._cycle(alone, efforts.GREEDY_START if is_greedy else efforts.LOCAL_START)

    def with_rivals(self, found: Scored, count: int) -> Iterator[Scored]:
        """Yield the best after each further start.

        Around hubs the start decides which of a few deep basins a search ends in.
        """
        for index in range(count):
            if self._problem.run.should_stop():
                return
            found = self.recombine(found, self.start(index + 1))
            yield found

    def annealed(self, found: Scored, count: int, length: int = 1) -> Iterator[Scored]:
        """Yield the best after each annealed cycle."""
        fruitless = 0
        for index in range(count):
            if fruitless == _PATIENCE or self._problem.run.should_stop():
                return
            plan = efforts.ANNEALED[(self._seed + index) % len(efforts.ANNEALED)]
            before, found = found, self.improve(found, plan._replace(sweeps=length * plan.sweeps))
            fruitless = 0 if found.cost < before.cost else fruitless + 1
            yield found

    def improve(self, found: Scored, plan: efforts.CyclePlan = efforts.PLAIN) -> Scored:
        return best_of(self._cycle(found.labels, plan), found)

    def recombine(self, first: Scored, second: Scored) -> Scored:
        """Contract what both keep together, so that the better can adopt any part of the other."""
        better = best_of(first, second)
        if self._problem.run.should_stop():
            return better
        graph, threads = self._problem.graph, self._problem.threads
        overlay = paired(first.labels, _PAIRING_FACTOR, second.labels, threads)
        groups = positive_pieces(graph, overlay, threads)
        # Where two pairs did get one number, a group takes the cluster of its lowest vertex.
        labels = gathered(better.labels, groups, threads)
        return best_of(self._cycle(labels, efforts.RECOMBINING, groups), better)

    def _cycle(
        self, labels: UInt32s, plan: efforts.CyclePlan, groups: UInt32s | None = None
    ) -> Scored:
        self._done += 1
        return self._problem.scored(
            cycle(self._mover, labels, plan, derive(self._seed, self._done), groups)
        )
