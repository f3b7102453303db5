"""One cycle: contract groups of vertices, level by level, and move vertices on the way back down.

A move on a coarse level splits a cluster, merges two, or shifts a part of one. There are three ways
up, and they differ only in their groups:

- `louvain`: the clusters that local moving finds among single vertices (Blondel and others, 2008).
- `greedy`: the heaviest edges, in rounds of greedy additive contraction (Keuper and others, 2015).
- `leiden`: well-connected parts of the clusters of an answer (Traag, Waltman and van Eck, 2019).
"""

import math
from collections.abc import Sequence
from itertools import chain, repeat
from typing import NamedTuple

import numpy as np

from fastgraph.arrays import NO_NARROW_WEIGHTS, UInt32s
from fastgraph.clustering.efforts import CycleEffort
from fastgraph.clustering.levels.coarsening import contracted, number_groups, project
from fastgraph.clustering.levels.subclusters import find_subclusters, gain_quantile
from fastgraph.clustering.model.instance import Instance
from fastgraph.clustering.moves.gain_table import fits_a_table, iterated_greedy, pairs_of
from fastgraph.clustering.moves.mover import Mover
from fastgraph.clustering.moves.state import ACTIVE, State, with_sources
from fastgraph.graph import NO_GRAPH

# Grouping has stalled when it removes less than this share of the finest level's vertices. A level
# that costs less needs to achieve less.
_STALLED = 0.05
# Coarser levels mostly find what a sweep on the way up would, so it must pay this many times more.
_ASCENT_PRICE = 10
# The most sweeps of a descent, going up and going down. Twice as many add under 0.001 on average.
_SWEEPS_UP, _SWEEPS_DOWN = 2, 8
# This share of the edges that would gain, the lightest, wait for a later round of contraction.
# With none waiting, segmentations start over three times as far from the best.
_POSTPONED = 0.85
# Around hubs, contraction removes vertices and hardly any edges. So light edges wait only until the
# levels have taken this many times the finest one's work. Up to the second amount, there is no
# limit.
_POSTPONING_WORK, _ALWAYS_AFFORDABLE = 6, 20_000_000
# Past that amount, a level keeps its edges for the way down only if it and those kept already, with
# the next one, hold no more than this share of the finest level's work.
_KEPT_WORK = 0.95
# A coarse level's sweeps are cheap and their moves are large, so it gets more, up to this many.
_MOST_SWEEPS = 30
# A level costs this much work in calls from Python, whatever its size.
_LEVEL_WORK = 30_000


class _FinerLevel(NamedTuple):
    instance: Instance
    # None if its edges were given up, to save their memory.
    mover: Mover | None
    groups: UInt32s


class Cycle:
    """Each of the three methods goes up and comes down, and returns the finest level's labels."""

    def __init__(self, finest: Mover, effort: CycleEffort, price: float) -> None:
        """A sweep must gain the price for each unit of its work."""
        self._finest, self._effort, self._price = finest, effort, price
        self._mover, self._levels = finest, list[_FinerLevel]()

    def louvain(self, resolutions: Sequence[float]) -> UInt32s:
        """The first levels cluster at these multiples of the resolution, and so stop short."""
        state = self._mover.singletons()
        for resolution in chain(resolutions, repeat(1.0)):
            if not self._goes_on():
                break
            self._mover.first_sweep(state, resolution)
            self._mover.descend(state, _SWEEPS_UP, _ASCENT_PRICE * self._price, resolution)
            if not self._is_stalled(state):
                state = self._coarsen(state, state)
            elif resolution == 1:
                break
            state.margins.fill(ACTIVE)
        return self._descend(state)

    def greedy(self) -> UInt32s:
        state, postponed = self._mover.singletons(), _POSTPONED
        affordable = max(_POSTPONING_WORK * self._finest.work, _ALWAYS_AFFORDABLE)
        while self._goes_on():
            mover = self._mover
            least_gain = gain_quantile(mover.instance, postponed) if postponed else 0.0
            groups = find_subclusters(mover, np.zeros_like(state.labels), least_gain)
            affordable -= mover.work
            if not (is_stalled := self._is_stalled(groups)):
                state = self._coarsen(groups, groups)
            elif not postponed:
                break
            if is_stalled or affordable < 0:
                postponed = 0
        return self._descend(state)

    def leiden(self, labels: UInt32s, groups: UInt32s | None = None) -> UInt32s:
        """Take over the labels. `groups`, each inside a cluster, may set the first level."""
        state = self._mover.state_with_homes(labels)
        if groups is not None:
            state = self._coarsen(state, self._mover.state(groups))
        while self._goes_on():
            if self._levels:
                self._mover.descend(state, _SWEEPS_UP, _ASCENT_PRICE * self._price)
            parts = find_subclusters(self._mover, state.labels, homes=state.homes)
            if self._is_stalled(parts):
                break
            state = self._coarsen(state, parts)
        return self._descend(state)

    def _goes_on(self) -> bool:
        search = self._finest.search
        return not fits_a_table(self._mover.instance, search) and not search.run.should_stop()

    def _is_stalled(self, groups: State) -> bool:
        count = len(groups.labels)
        share = (self._mover.work + _LEVEL_WORK) / (self._finest.work + _LEVEL_WORK)
        removed = count - int(np.count_nonzero(groups.sizes))
        # The finest level's few groups may still have much to gain as wholes.
        return removed <= (_STALLED * share * count if self._levels else 0)

    def _coarsen(self, clusters: State, groups: State) -> State:
        fine = self._mover
        coarse = number_groups(fine, clusters, groups)
        self._mover = contracted(fine, coarse.groups, coarse.sizes, coarse.weights)
        fine.search.work += _LEVEL_WORK
        kept = sum(level.mover.work for level in self._levels[1:] if level.mover)
        kept += fine.work + self._mover.work
        if self._levels and kept > max(_KEPT_WORK * self._finest.work, _ALWAYS_AFFORDABLE):
            bare = fine.instance._replace(graph=NO_GRAPH, narrow_weights=NO_NARROW_WEIGHTS)
            self._levels.append(_FinerLevel(bare, None, coarse.groups))
        else:
            self._levels.append(_FinerLevel(fine.instance, fine, coarse.groups))
        return with_sources(self._mover.instance, coarse.state)

    def _descend(self, state: State) -> UInt32s:
        state = self._solve_coarsest(self._mover, state)
        mover: Mover | None = self._mover
        # Each level's memory goes as soon as it is left.
        self._mover = self._finest
        while self._levels:
            # Only under modularity does a vertex with no edge out of its cluster never leave it.
            graph = mover.instance.graph if mover and len(state.volumes) else NO_GRAPH
            instance, mover, groups = self._levels.pop()
            state = project(instance, groups, graph, state, (mover or self._finest).threads)
            if mover:
                self._improve(mover, state)
        if self._finest.search.problem.is_signed:
            self._finest.settle(state, _SWEEPS_DOWN)
        return state.labels

    def _solve_coarsest(self, mover: Mover, state: State) -> State:
        instance, search = mover.instance, mover.search
        if not fits_a_table(instance, search):
            self._improve(mover, state)
            return state
        pairs, patience = pairs_of(instance), self._effort.table_patience
        labels = iterated_greedy(search, pairs, state.labels, patience, state.homes)
        return mover.state(labels)._replace(homes=state.homes)

    def _improve(self, mover: Mover, state: State) -> None:
        mover.descend(state, _SWEEPS_DOWN, self._price)
        effort = self._effort
        sweeps = effort.sweeps * math.sqrt(self._finest.work / mover.work)
        if sweeps := int(min(_MOST_SWEEPS, sweeps)):
            mover.anneal(state, effort.heat, (sweeps, _SWEEPS_DOWN), self._price)
