"""For an earlier answer: the multilevel steps, from that answer, with each move paying its cost.

A descent places the new vertices and those that the changes have unsettled. One cycle then moves,
splits and merges the larger things. Only a large gain, as from a poor start, pays for more steps.
"""

from collections.abc import Iterator

from fastgraph.clustering import efforts
from fastgraph.clustering.methods.multilevel import Multilevel
from fastgraph.clustering.model.constrained import Constrained
from fastgraph.clustering.model.objectives import Scored
from fastgraph.clustering.model.problem import Search
from fastgraph.clustering.moves.gain_table import fits_a_table
from fastgraph.clustering.moves.mover import Mover
from fastgraph.clustering.start.earlier import resumed_labels

_PLACING_SWEEPS = 8


class Update(Multilevel):
    def improvements(self) -> Iterator[Scored]:
        mover = Mover(self.problem.instance, Search(self.problem, True))
        placed = self._placed(mover)
        yield placed
        cycle = efforts.ANNEALED_CYCLE if self.payoff.patience else efforts.PLAIN_CYCLE
        cycle = cycle._replace(table_patience=self.effort.first_cycle.table_patience)
        found = self._improve(mover, placed, cycle)
        yield found
        if fits_a_table(mover.instance, mover.search):
            # A table keeps each home where it is, and a fresh answer may hand them down otherwise.
            yield self._improve(mover, self._start(mover, 0, cycle), cycle)
        else:
            rule = self.stopping_rule(found.cost, self.payoff.patience * mover.work, 0)
            rule.record(max(0.0, placed.cost - found.cost), 0)
            yield from self._paying_steps(mover, found, rule, mover.search.work)

    def _placed(self, mover: Mover) -> Scored:
        objective = self.problem.objective
        assert isinstance(objective, Constrained) and objective.requirements.earlier
        count = objective.requirements.earlier.label_count
        labels = resumed_labels(mover.instance, objective.earlier_labels, count)
        state = mover.state_with_homes(objective.pieces(labels, mover.threads))
        mover.descend(state, _PLACING_SWEEPS, 0.0)
        return self._judged(mover, state.labels)
