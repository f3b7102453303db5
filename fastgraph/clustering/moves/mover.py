"""Local moving on one level: descent, and annealing that keeps only what gains."""

from functools import cache, cached_property

import numpy as np

from fastgraph.arrays import Floats, UInt32s
from fastgraph.clustering.model.instance import Instance, sweep_work
from fastgraph.clustering.model.problem import Search
from fastgraph.clustering.moves.patches import undo_losing_patches
from fastgraph.clustering.moves.state import State, singletons, state_of
from fastgraph.clustering.moves.sweeps import Sweeps, run_sweeps
from fastgraph.clustering.moves.temperatures import typical_margin
from fastgraph.clustering.moves.views import PIECE_WORK, Sweeper, sweeper_for
from fastgraph.graph import MAX_VERTICES
from fastgraph.parallel.slices import copied, positions_where
from fastgraph.primitives.adjacency import max_degree
from fastgraph.primitives.elementary import powers
from fastgraph.primitives.tally import Tallies, make_tallies

# A level with less work a sweep is no quicker on two threads than in place on one.
SMALL_LEVEL = 200_000
# A thread pays for its waiting with this much work a sweep.
_THREAD_WORK = 50_000
# Work between two looks at the clock, for one thread and for a team.
STRETCH, TEAM_STRETCH = 2_000_000, 8_000_000
# A hub has this many times the mean degree. Moving hubs last adds about 0.001 to modularity.
_HUB_DEGREES = 2
# A reheat cools by this factor, and a descent does the rest.
_COOLING = 0.1


@cache
def _cooling(hot_sweeps: int, cold_sweeps: int) -> Floats:
    return np.append(powers(_COOLING, np.linspace(0, 1, hot_sweeps)), np.zeros(cold_sweeps))


class Mover:
    """Moves the vertices of one level, keeping the scratch space between calls."""

    def __init__(self, instance: Instance, search: Search) -> None:
        self.instance, self.search, self.work = instance, search, sweep_work(instance.graph)
        self._in_place = self.work <= SMALL_LEVEL or not search.is_shared
        self.threads = 1 if self._in_place else min(search.threads, self.work // _THREAD_WORK + 1)

    @cached_property
    def sweeper(self) -> Sweeper:
        return sweeper_for(self.instance.graph, self.threads, self._in_place)

    @cached_property
    def tallies(self) -> Tallies:
        longest = max_degree(self.instance.graph, self.threads)
        return make_tallies(self.threads, longest + 1, longest)

    def singletons(self, has_margins: bool = True) -> State:
        return singletons(self.instance, self.threads, has_margins)

    def state(self, labels: UInt32s) -> State:
        return state_of(self.instance, labels, self.threads)

    def state_with_homes(self, labels: UInt32s) -> State:
        """The same, on the finest level, where an earlier answer has given its vertices stakes."""
        state = self.state(labels)
        if not len(self.instance.stakes):
            return state
        return state._replace(homes=self.search.problem.objective.homes_in(labels))

    def sweep(
        self,
        state: State,
        temperatures: Floats,
        price: float = 0.0,
        resolution: float = 1.0,
        degrees: tuple[int, int] = (0, 0),
        in_place: bool = False,
    ) -> float:
        """Sweep once at each temperature, at a multiple of the resolution, and return the gain.

        At temperature 0, stop after a sweep that gains no more than the price for a unit of work.
        """
        instance, search, sweeper, threads = self.instance, self.search, self.sweeper, self.threads
        if in_place:
            sweeper, threads = sweeper._replace(rounds=sweeper.rounds._replace(width=1)), 1
        rounds = sweeper.rounds
        if resolution != 1:
            instance = instance._replace(resolution=resolution * instance.resolution)
        pieces, at_once, total = len(rounds.bounds) - 1, STRETCH // self.work + 1, 0.0
        stretch = rounds.width * (TEAM_STRETCH // (PIECE_WORK * rounds.width) + 1)
        for index in range(0, len(temperatures), at_once):
            some, salt, gain, work = temperatures[index : index + at_once], search.salt(), 0.0, 0.0
            for first in range(0, pieces, stretch):
                if search.run.should_stop():
                    return total + gain
                plan = Sweeps(some, first, min(pieces, first + stretch), salt, price, *degrees)
                gained, spent, paid = run_sweeps(
                    threads, instance, state, sweeper, self.tallies, plan
                )
                gain, work = gain + gained, work + spent
            total += gain
            search.work += work
            if not some[-1] and (gain <= price * work if at_once == 1 else paid < len(some)):
                break
        return total

    def descend(self, state: State, sweeps: int, price: float, resolution: float = 1.0) -> float:
        return self.sweep(state, _cooling(0, sweeps), price, resolution)

    def settle(self, state: State, sweeps: int) -> None:
        """Descend in place. Two moves of one round may have put two enemies in one cluster."""
        if not self._in_place:
            self.sweep(state, _cooling(0, sweeps), in_place=True)

    def first_sweep(self, state: State, resolution: float) -> None:
        """Move every vertex once, the hubs last: a hub that chooses early does so blindly."""
        graph = self.instance.graph
        hub = _HUB_DEGREES * graph.arcs // max(1, graph.vertices) + 1
        for degrees in ((1, hub), (hub + 1, MAX_VERTICES)):
            self.sweep(state, _cooling(0, 1), 0.0, resolution, degrees)

    def anneal(self, state: State, heat: float, sweeps: tuple[int, int], price: float) -> None:
        """Cool from a share of the typical margin and then descend, for so many sweeps each.

        Keep only the patches where that gained.
        """
        if hot := heat * typical_margin(state.margins):
            labels, before = state.labels, copied(state.labels, self.threads)
            self.sweep(state, hot * _cooling(*sweeps), price)
            moved = positions_where(self.threads, len(labels), lambda at: labels[at] != before[at])
            undo_losing_patches(self.instance, state, before, moved)
