"""What the drivers need of a way to search."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

from fastgraph.clustering.efforts import Effort
from fastgraph.clustering.model.objectives import Scored
from fastgraph.clustering.model.problem import Problem, Search
from fastgraph.run.stopping import StoppingRule

# A smaller sweep takes only a few milliseconds, and has to gain less in proportion, but no
# more than this many times less: a tiny graph would go on for far longer than its peers take.
_LEAST_PRICED_WORK, _MOST_DISCOUNT = 500_000, 4


class Method(ABC):
    # Whether one search runs at a time, on all threads. That depends on the graph's size alone.
    is_shared: bool

    def __init__(self, problem: Problem, effort: Effort) -> None:
        self.problem, self.effort = problem, effort
        self.payoff = effort.payoffs[problem.objective.name]

    @abstractmethod
    def improvements(self) -> Iterator[Scored]:
        """Yield a first answer, and then one after each step, for as long as the steps pay."""

    @abstractmethod
    def explore(self, search: Search, index: int, sweeps: float) -> Scored:
        """Search afresh for about so many sweeps' work, in the way that has this number."""

    @abstractmethod
    def intensify(self, search: Search, found: Scored, index: int, sweeps: float) -> Scored:
        """The same, from an answer. The result is no worse."""

    @abstractmethod
    def combine(self, search: Search, first: Scored, second: Scored) -> Scored:
        """Return an answer that is no worse than either."""

    def stopping_rule(self, cost: float, patience: float, advance: float) -> StoppingRule:
        """The two amounts of work are in arcs."""
        work = self.problem.sweep_work
        priced = min(max(work, _LEAST_PRICED_WORK), _MOST_DISCOUNT * work)
        return StoppingRule(self.payoff.price * cost / priced, patience, advance)
