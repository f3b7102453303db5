"""For large clusters: one quick cycle, and then rival starts and annealed cycles while they pay."""

from collections.abc import Iterator
from itertools import count, takewhile

import numpy as np

from fastgraph.arrays import UInt32s
from fastgraph.clustering import efforts
from fastgraph.clustering.efforts import CycleEffort, Effort
from fastgraph.clustering.levels.conforming import conformed
from fastgraph.clustering.levels.cycle import Cycle
from fastgraph.clustering.methods import subsets
from fastgraph.clustering.methods.fusion import fused
from fastgraph.clustering.methods.method import Method
from fastgraph.clustering.model.constrained import Constrained
from fastgraph.clustering.model.objectives import Scored
from fastgraph.clustering.model.problem import Problem, Search, best_of
from fastgraph.clustering.moves.gain_table import fits_a_table
from fastgraph.clustering.moves.mover import Mover
from fastgraph.parallel.slices import copied, indices_of, mapped
from fastgraph.primitives.labels import paired
from fastgraph.run.stopping import StoppingRule

# Up to this much work a sweep, `best` does better with several searches than with one long one.
SMALL_MULTILEVEL = 1_000_000
# The most work, in arcs, that a search may start with: a few seconds.
MOST_ADVANCE = 2.5e8
# A step is expected to cost as much as the first cycle, but no more than this many sweeps.
_STEP_SWEEPS = 12
# Under a least size or a count there is no table, so a small graph gets this much work in steps.
_BOUND_ADVANCE = 1.5e6
# The steps that are taken, whatever they cost, while no answer has met the limits.
_STEPS_WHILE_SHORT = 6
# Before there is a cost to go by, it is guessed to be this share of the positive weight.
_FIRST_COST = {"modularity": 0.5, "disagreements": 0.1}
# The starts take turns at these multiples of the resolution: throughout, and besides that on their
# first levels. Clusters that grow by stages end 0.003 to 0.01 higher on social networks, but lower
# where there is little structure. A finer answer offers a large cluster the well-placed cut that no
# move of its parts would find, which adds 0.002 on a graph of nearest neighbours.
_RESOLUTIONS = ((1.0, (4.0,)), (1.0, (4.0, 2.5, 1.5)), (1.25, (4.0,)), (1.0, ()))
# The best effort takes turns at these heats, and anneals for a sweep in so many of its budget.
_HEATS, _BUDGET_A_SWEEP = (0.3, 0.15, 0.5, 0.2), 25
# Odd, so that two pairs of labels seldom get one number.
_PAIRING_FACTOR = 0x9E3779B1


class Multilevel(Method):
    def __init__(self, problem: Problem, effort: Effort) -> None:
        super().__init__(problem, effort)
        self.is_shared, objective = problem.sweep_work > SMALL_MULTILEVEL, problem.objective
        guess = _FIRST_COST[objective.name] * objective.total_attraction(problem.run.threads)
        self._price = effort.sweep_price * guess / problem.sweep_work
        self._exact, self._least_advance = None, 0.0
        if problem.instance.limits.bind_below and isinstance(objective, Constrained):
            if problem.graph.vertices <= subsets.MOST_VERTICES:
                self._exact = subsets.best_clustering(objective)
            elif self.payoff.advance:
                self._least_advance = _BOUND_ADVANCE

    def improvements(self) -> Iterator[Scored]:
        problem, search, payoff = self.problem, Search(self.problem, True), self.payoff
        mover = Mover(problem.instance, search)
        if problem.first is None:
            found = self._start(mover, 0, self.effort.first_cycle)
        else:
            found, search.work = search.scored(problem.first), _STEP_SWEEPS * mover.work
        yield found
        if fits_a_table(problem.instance, search) and problem.first is None:
            return
        self._price = self.effort.sweep_price * found.cost / problem.sweep_work
        patience, advance = payoff.patience * mover.work, payoff.advance * mover.work
        rule = self.stopping_rule(found.cost, patience, min(advance, MOST_ADVANCE))
        first_work = search.work
        # A plain cycle is the cheapest test of whether a large graph has more to gain. It also
        # mends most of what greedy contraction or forced mergers get wrong, which `fast` could not
        # do without.
        is_rough = problem.is_signed or problem.instance.limits.bind_below
        if advance > MOST_ADVANCE or (is_rough and not advance):
            before, found = found, self._improve(mover, found, efforts.PLAIN_CYCLE)
            rule.record(before.cost - found.cost, search.work - first_work)
            yield found
        yield from self._paying_steps(mover, found, rule, first_work)

    def _paying_steps(
        self, mover: Mover, found: Scored, rule: StoppingRule, first_work: float
    ) -> Iterator[Scored]:
        for step in count():
            is_short = found.shortfall and step < _STEPS_WHILE_SHORT
            if not is_short and not rule.affords(min(first_work, _STEP_SWEEPS * mover.work)):
                return
            before, began = found, mover.search.work
            found = self._step(mover, found, step, efforts.ANNEALED_CYCLE)
            rule.record(max(0.0, before.cost - found.cost), mover.search.work - began)
            yield found

    def quick(self, finer: UInt32s | None) -> UInt32s:
        """Make one cycle: afresh, or with the clusters of a finer answer as its first level."""
        mover = Mover(self.problem.instance, Search(self.problem, True))
        if finer is None:
            return self._start(mover, 0, efforts.RIVAL_CYCLE).labels
        cycle = Cycle(mover, efforts.PLAIN_CYCLE, self._price)
        return self._judged(mover, cycle.leiden(finer.copy(), finer.copy())).labels

    def recombined(self, labels: UInt32s) -> UInt32s:
        """Find a fresh answer, and let it adopt any part of this one."""
        mover = Mover(self.problem.instance, Search(self.problem, True))
        fresh = self._start(mover, 0, efforts.RIVAL_CYCLE)
        return self._recombine(mover, fresh, Scored(0.0, labels), efforts.PLAIN_CYCLE).labels

    def polished(self, labels: UInt32s) -> Scored:
        """Bring an answer within the limits, and mend what that has cost for as long as it pays."""
        mover = Mover(self.problem.instance, Search(self.problem, True))
        free, found = mover.search.scored(labels), self._judged(mover, labels)
        if not free.shortfall and not found.shortfall and not self._least_advance:
            return found
        before, found = found, self._improve(mover, found, efforts.ANNEALED_CYCLE)
        rule = self.stopping_rule(found.cost, self.payoff.patience * mover.work, 0)
        rule.record(max(0.0, before.cost - found.cost), 0)
        steps = self._paying_steps(mover, found, rule, mover.search.work)
        return best_of(found, *takewhile(lambda _: not mover.search.run.should_stop(), steps))

    def stopping_rule(self, cost: float, patience: float, advance: float) -> StoppingRule:
        least = self._least_advance
        return super().stopping_rule(cost, max(patience, least), max(advance, least))

    def explore(self, search: Search, index: int, sweeps: float) -> Scored:
        mover = Mover(self.problem.instance, search)
        found = self._start(mover, index, self.effort.first_cycle)
        return self._steps(mover, found, count(), index, sweeps)

    def intensify(self, search: Search, found: Scored, index: int, sweeps: float) -> Scored:
        return self._steps(Mover(self.problem.instance, search), found, count(1, 2), index, sweeps)

    def combine(self, search: Search, first: Scored, second: Scored) -> Scored:
        if first.rank == second.rank:
            return first
        better, worse = sorted((first, second), key=lambda found: found.rank)
        better = better if self.is_shared else fused(search, better, worse)
        mover = Mover(self.problem.instance, search)
        return self._recombine(mover, better, worse, efforts.ANNEALED_CYCLE)

    def _steps(
        self, mover: Mover, found: Scored, steps: Iterator[int], index: int, sweeps: float
    ) -> Scored:
        search, effort = mover.search, efforts.ANNEALED_CYCLE
        effort = effort._replace(sweeps=max(effort.sweeps, sweeps / _BUDGET_A_SWEEP))
        while search.work < sweeps * mover.work and not search.run.should_stop():
            step = next(steps)
            heat = _HEATS[(index + step // 2) % len(_HEATS)]
            found = self._step(mover, found, step, effort._replace(heat=heat))
        return found

    def _step(self, mover: Mover, found: Scored, step: int, effort: CycleEffort) -> Scored:
        """Take turns at a rival start and a cycle.

        Around hubs the start decides which of a few deep basins a search ends in, while on meshes
        it is the cycles that gain.
        """
        if step % 2:
            return self._improve(mover, found, effort)
        rival = self._start(mover, step // 2 + 1, efforts.RIVAL_CYCLE)
        better, worse = sorted((found, rival), key=lambda each: each.rank)
        return self._recombine(mover, better, worse, effort)

    def _start(self, mover: Mover, index: int, effort: CycleEffort) -> Scored:
        """Greedy contraction starts a segmentation three times closer, and a network no closer."""
        instance, search = mover.instance, mover.search
        if self.problem.is_signed and index % 2 == 0:
            return self._judged(mover, Cycle(mover, effort, self._price).greedy())
        (throughout, stages), finer = _RESOLUTIONS[index % len(_RESOLUTIONS)], mover
        if throughout != 1:
            finer = Mover(instance._replace(resolution=throughout * instance.resolution), search)
        return self._judged(mover, Cycle(finer, effort, self._price).louvain(stages))

    def _judged(self, mover: Mover, labels: UInt32s) -> Scored:
        """Score what a cycle has found, once it meets the limits that moves cannot reach."""
        objective, search = self.problem.objective, mover.search
        if not mover.instance.limits.bind_below or not isinstance(objective, Constrained):
            return search.scored(labels)
        found = search.scored(conformed(mover, objective, labels))
        return found if self._exact is None else best_of(found, search.scored(self._exact))

    def _improve(self, mover: Mover, found: Scored, effort: CycleEffort) -> Scored:
        labels = Cycle(mover, effort, self._price).leiden(copied(found.labels, mover.threads))
        return best_of(self._judged(mover, labels), found)

    def _recombine(
        self, mover: Mover, better: Scored, worse: Scored, effort: CycleEffort
    ) -> Scored:
        """Contract what both keep together, so that the better can adopt any part of the other."""
        if mover.search.run.should_stop():
            return better
        objective, labels, threads = self.problem.objective, better.labels, mover.threads
        overlay = paired(labels, _PAIRING_FACTOR, worse.labels, threads)
        if isinstance(objective, Constrained) and len(mover.instance.stakes):
            overlay = paired(overlay, _PAIRING_FACTOR, objective.homes_in(labels), threads)
        roots = objective.pieces(overlay, threads)

        def group(some: slice) -> UInt32s:
            """Where two pairs did get one number, a vertex of the other cluster stays alone."""
            return np.where(labels.take(roots[some]) == labels[some], roots[some], indices_of(some))

        groups = mapped(threads, len(labels), np.uint32, group)
        labels = Cycle(mover, effort, self._price).leiden(copied(labels, threads), groups)
        return best_of(self._judged(mover, labels), better)
