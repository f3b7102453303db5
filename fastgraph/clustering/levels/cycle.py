"""One cycle: contract well-connected parts of the clusters, level by level, and come back down.

A move on a coarse level splits a cluster, merges two, or shifts a part of one. No step raises the
cost. The way up is Leiden's (Traag, Waltman and van Eck, 2019), or else greedy additive edge
contraction (Keuper and others, 2015) in rounds; the way down anneals every level.
"""

import math
from typing import NamedTuple

import numpy as np

from fastgraph.arrays import UInt32s
from fastgraph.clustering.efforts import LOCAL_START, CyclePlan
from fastgraph.clustering.levels.gains import merge_candidates
from fastgraph.clustering.levels.subclusters import Grouping, find_subclusters, gain_quantile
from fastgraph.clustering.moves.choice import label_count
from fastgraph.clustering.moves.mover import Mover
from fastgraph.parallel.slices import (
    copied,
    gathered,
    identity,
    in_slices,
    indices_of,
    positions_where,
    scattered,
)
from fastgraph.primitives.hashing import derive
from fastgraph.primitives.labels import numbers_of, renumber

# Grouping has stalled when it removes less than this share of the finest level's vertices. A level
# that costs less needs to achieve less.
_STALLED = 0.05
# Around hubs, contraction removes vertices and hardly any edges. So light edges wait only until the
# levels have taken this many times the finest one's work, or this much in all; and levels are kept
# for the way down only up to the third figure, or the same amount.
_POSTPONING_WORK, _KEPT_WORK, _ALWAYS_AFFORDABLE = 6, 3, 30_000_000
# A coarse level's sweeps are cheap and their moves are large, so it gets more, up to this many.
_MOST_SWEEPS = 300
_NO_CLUSTERS = np.empty(0, np.uint32)


class _Rung(NamedTuple):
    """A level, and its vertices' groups.

    The first `contracted` groups are the vertices of the next level. The `settled` ones after them
    were left out of it, and are clusters as they stand.
    """

    mover: Mover
    groups: UInt32s
    contracted: int
    settled: int

    @classmethod
    def of(cls, mover: Mover, groups: UInt32s, count: int) -> "_Rung":
        """Take over `groups`, in which `count` marks the vertices that were left out."""
        left_out = positions_where(mover.threads, len(groups), lambda some: groups[some] == count)
        in_slices(
            mover.threads,
            len(left_out),
            lambda some: groups.put(left_out[some], count + indices_of(some)),
        )
        return cls(mover, groups, count, len(left_out))

    def projected(self, coarse: UInt32s, first_spare: int) -> UInt32s:
        """Give each vertex its group's number in `coarse`, and the settled groups spare ones."""
        spare = np.arange(first_spare, first_spare + self.settled, dtype=np.uint32)
        return gathered(np.concatenate([coarse, spare]), self.groups, self.mover.threads)


def cycle(
    finest: Mover, labels: UInt32s, plan: CyclePlan, seed: int, groups: UInt32s | None = None
) -> UInt32s:
    """Return labels that are no worse. `groups`, each inside a cluster, may set the first level."""
    rungs, mover, labels = _ascend(finest, copied(labels, finest.threads), plan, seed, groups)
    while True:
        sweeps = min(_MOST_SWEEPS, int(plan.sweeps * math.sqrt(finest.work / mover.work)))
        mover.improve(labels, plan.heat, sweeps, derive(seed, 0, len(rungs)))
        if not rungs:
            return labels
        rung = rungs.pop()
        mover, labels = rung.mover, rung.projected(labels, label_count(rung.contracted))


def _ascend(
    finest: Mover, labels: UInt32s, plan: CyclePlan, seed: int, first: UInt32s | None
) -> tuple[list[_Rung], Mover, UInt32s]:
    rungs: list[_Rung] = []
    mover, spent, postponed = finest, 0, plan.postponed
    while len(labels) and not finest.run.should_stop():
        salt, spent = derive(seed, 1, spent), spent + mover.work
        if first is not None:
            (groups, count), first = renumber(first, mover.threads), None
        else:
            if plan.sweeps_up:
                mover.descend(mover.state(labels), salt, plan.sweeps_up, shuffled=True)
            grouping = Grouping(gain_quantile(mover.instance, postponed), plan.by_density, salt)
            groups, count = find_subclusters(
                mover, _NO_CLUSTERS if plan.is_greedy else labels, grouping
            )
            is_stalled = 1 - count / len(labels) <= _STALLED * mover.work / finest.work
            if is_stalled and not postponed and (rungs or count == len(labels)):
                break
            if is_stalled or spent > max(_POSTPONING_WORK * finest.work, _ALWAYS_AFFORDABLE):
                postponed = 0
        labels = (
            identity(count, mover.threads)
            if plan.is_greedy
            else _lifted(labels, groups, count, mover.threads)
        )
        fine, mover = mover, mover.contracted(groups, count)
        _push(rungs, _Rung.of(fine, groups, count), finest)
    return rungs, mover, labels


def _push(rungs: list[_Rung], rung: _Rung, finest: Mover) -> None:
    """Keep a level for the way down or, to save its memory, let the last one lead past it."""
    kept = rung.mover.work + sum(each.mover.work for each in rungs)
    if kept > max(_KEPT_WORK * finest.work, _ALWAYS_AFFORDABLE):
        last = rungs.pop()
        groups = last.projected(rung.groups, rung.contracted + rung.settled)
        rung = _Rung(last.mover, groups, rung.contracted, rung.settled + last.settled)
    rungs.append(rung)


def _lifted(labels: UInt32s, groups: UInt32s, count: int, threads: int) -> UInt32s:
    return renumber(scattered(labels, groups, count + 1, threads)[:count], threads)[0]


def merge_clusters(finest: Mover, labels: UInt32s, seed: int) -> UInt32s:
    """Cluster those of a flat search's clusters that might merge, and leave the others be."""
    threads, count = finest.threads, label_count(len(labels))
    # Contracting them all could take more memory than the graph does.
    chosen = merge_candidates(finest.instance, labels, finest.tallies, threads)
    if len(chosen) < 2:
        return labels
    groups = gathered(numbers_of(chosen, count, threads), labels, threads)
    coarse = finest.contracted(groups, len(chosen))
    merged = renumber(cycle(coarse, np.arange(len(chosen), dtype=np.uint32), LOCAL_START, seed))[0]
    renamed = identity(count, threads)
    renamed[chosen] = chosen[merged]
    return gathered(renamed, labels, threads)
