"""For a small or dense graph: the flat search's steps, made from a gain table."""

from functools import cached_property

import numpy as np

from fastgraph.arrays import UInt32s
from fastgraph.clustering.efforts import Effort
from fastgraph.clustering.methods.flat import Flat
from fastgraph.clustering.model.objectives import Scored
from fastgraph.clustering.model.problem import Problem, Search, best_of
from fastgraph.clustering.moves import gain_table, temperatures
from fastgraph.clustering.moves.mover import Mover

# An anneal gets this share of the work of as many sweeps over the edges, and makes more than those.
_WORK_SHARE = 0.3


class FromTable(Flat):
    # Dense instances are rugged: a step that finds nothing says little about a longer one.
    _ADVANCED_STEPS = 2

    def __init__(self, problem: Problem, effort: Effort) -> None:
        super().__init__(problem, effort)
        self.is_shared, self._pairs = False, gain_table.pairs_of(problem.instance)
        self._first = self._start_afresh(Search(problem, False))

    def explore(self, search: Search, index: int, sweeps: float) -> Scored:
        heat = temperatures.TABLE_HEATS[index % len(temperatures.TABLE_HEATS)]
        return self._anneal(search, self._start_afresh(search), heat, sweeps)

    def intensify(self, search: Search, found: Scored, index: int, sweeps: float) -> Scored:
        heat = temperatures.TABLE_REHEATS[index % len(temperatures.TABLE_REHEATS)]
        return self._anneal(search, found, heat, sweeps)

    def _start(self, search: Search) -> Scored:
        return self._first

    def _start_afresh(self, search: Search) -> Scored:
        return self._rebuilt(search, np.arange(self.problem.graph.vertices, dtype=np.uint32))

    def _first_anneal(self, search: Search, found: Scored, sweeps: float) -> Scored:
        return self._anneal(search, found, temperatures.TABLE_HEATS[0], sweeps)

    @cached_property
    def _margin(self) -> float:
        mover = Mover(self.problem.instance, Search(self.problem, False))
        state = mover.state(self._first.labels.copy())
        mover.descend(state, 1, 0.0)
        return temperatures.typical_margin(state.margins) or self._scale.hot

    def _anneal(self, search: Search, found: Scored, heat: float, sweeps: float) -> Scored:
        work, pairs = _WORK_SHARE * sweeps * self.problem.sweep_work, self._pairs
        labels = gain_table.anneal_table(search, pairs, found.labels, heat, self._margin, work)
        return best_of(self._rebuilt(search, labels), found)

    def _rebuilt(self, search: Search, labels: UInt32s) -> Scored:
        patience = self.effort.first_cycle.table_patience
        return search.scored(gain_table.iterated_greedy(search, self._pairs, labels, patience))
