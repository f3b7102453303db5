"""The driver of `--clusters`: finding the resolution, or the missing cost, that gives so many.

Quick tries close in on the value, each from the clusters of the nearest finer one. The usual search
then runs at that value. The count is not a smooth function of it, so the answer is made finer while
it has too few clusters, and then merged down to the count, which its last cycles keep.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from fastgraph.arrays import UInt32s
from fastgraph.clustering import efforts
from fastgraph.clustering.bound.packing import lower_bound, settled
from fastgraph.clustering.methods.multilevel import Multilevel
from fastgraph.clustering.model.constrained import Constrained
from fastgraph.clustering.model.objectives import Objective
from fastgraph.clustering.model.problem import Problem
from fastgraph.clustering.model.requirements import Requirements
from fastgraph.clustering.search import Answer, find_clusters, finish
from fastgraph.primitives.elementary import log2, power
from fastgraph.run.limits import Run

# A cluster of less than this share of the wanted mean size is a crumb, unless it is a component.
# Crumbs come and go at any value, and around a giant cluster they are all that there is to count.
# So they are left out of the count, as long as they hold under half of the vertices.
_CRUMB = 0.02
# The count grows about as this power of the value. One try changes the value by at most the factor.
_GROWTH, _LONGEST_STEP = 0.7, 16.0
# The tries end when two values are this near, or the count is within this share above the wanted.
_NEAR_VALUES, _NEAR_COUNT = 1.04, 0.03
_MOST_TRIES = 14
# A try from a finer one ends with too many clusters, so up to this many fresh ones check the value.
_CHECKS = 3
# The shares of a time limit by which the tries, and then the search, have to end.
_TRIES_END, _SEARCH_ENDS = 0.25, 0.75


class _Try(NamedTuple):
    value: float
    clusters: int
    # By the graph's own vertices.
    labels: UInt32s


def find_count(
    objective_at: Callable[[float], Objective],
    first: float,
    wanted: Requirements,
    effort: str,
    wants_bound: bool,
    run: Run,
) -> tuple[float, Answer]:
    """Start from the first value, and return the last with its answer."""
    finder = _Finder(objective_at, wanted, run)
    with run.untraced():
        with run.until(_TRIES_END):
            near = finder.raised(finder.closing_in(first), _CHECKS, is_fresh=True)
        with run.until(_SEARCH_ENDS):
            free = finder.free(near.value).objective
            found = find_clusters(free, effort, False, run, free.narrowed(near.labels)).found
        finer = finder.raised(finder.counted(near.value, found.labels), _MOST_TRIES, is_fresh=False)
    # No missing cost splits a clique, and no search runs once the time is up.
    if len(np.unique(finer.labels)) < (wanted.count or 1):
        finer = finer._replace(labels=np.arange(len(finer.labels), dtype=np.uint32))
    objective = Constrained(objective_at(finer.value), wanted, run.threads)
    problem = Problem(objective, run)
    run.monitor.phase("Merging")
    found = finish(
        problem,
        Multilevel(problem, efforts.PRESETS[effort]).polished(objective.narrowed(finer.labels)),
    )
    if not wants_bound:
        return finer.value, Answer(found, None)
    run.monitor.phase("Bounding")
    bound = lower_bound(objective.plain.instance, found, run) if objective.graph.arcs else 0.0
    return finer.value, Answer(found, settled(bound, found.cost))


def _with_most(first: _Try, second: _Try) -> _Try:
    """Where no value gives enough clusters, a higher one that gives no more is of no use."""
    return second if second.clusters > first.clusters else first


def _rounded(value: float) -> float:
    """The value is reported, and should be easy to type."""
    return float(f"{value:.3g}")


@dataclass
class _Finder:
    objective_at: Callable[[float], Objective]
    wanted: Requirements
    run: Run

    def __post_init__(self) -> None:
        self._count = self.wanted.count or 1

    def free(self, value: float, is_fresh: bool = False) -> Problem:
        """Return the problem with no count and, for a fresh one, no earlier answer."""
        wanted = self.wanted.with_count(None)
        wanted = replace(wanted, earlier=None) if is_fresh else wanted
        objective = self.objective_at(value)
        if wanted.limits.are_set or wanted.linked is not None or wanted.earlier:
            objective = Constrained(objective, wanted, self.run.threads)
        return Problem(objective, self.run)

    def counted(self, value: float, labels: UInt32s) -> _Try:
        sizes, components = np.bincount(labels), self.wanted.components
        assert components is not None
        owners = np.zeros(len(sizes), np.uint32)
        owners[labels] = components
        is_counted = sizes >= max(1, _CRUMB * len(labels) / self._count)
        if 2 * sizes[is_counted].sum() < len(labels):
            is_counted = sizes > 0
        counts = np.bincount(owners[is_counted], minlength=len(labels))
        roots = np.flatnonzero(components == np.arange(len(labels)))
        found = _Try(value, int(np.maximum(counts[roots], 1).sum()), labels)
        self.run.monitor.advance(None, f"{found.clusters:,} clusters at {value:g}")
        return found

    def _tried(
        self,
        value: float,
        start: _Try | None,
        solve: Callable[[Multilevel, Any], UInt32s],
        is_fresh: bool = True,
    ) -> _Try:
        problem = self.free(_rounded(value), is_fresh)
        objective, method = problem.objective, Multilevel(problem, efforts.PRESETS["fast"])
        labels = solve(method, start and objective.narrowed(start.labels))
        pieces = objective.expanded(objective.pieces(labels, self.run.threads))
        return self.counted(_rounded(value), pieces)

    def closing_in(self, value: float) -> _Try:
        """Return a fresh try at about the least value that gives enough clusters."""
        self.run.monitor.phase("Counting")
        finer: _Try | None = None
        coarser: _Try | None = None
        finest: _Try | None = None
        for step in range(_MOST_TRIES):
            found = self._tried(value, finer, Multilevel.quick)
            was_fresh, finest = finer is None, _with_most(finest or found, found)
            finer, coarser = (found, coarser) if found.clusters >= self._count else (finer, found)
            is_near = finer and finer.clusters <= (1 + _NEAR_COUNT) * self._count
            is_tight = finer and coarser and finer.value < _NEAR_VALUES * coarser.value
            if is_near or is_tight or self.run.should_stop():
                break
            value = self._next_value(finer, coarser, found, step)
        if finer is None:
            return finest or found
        return finer if was_fresh else self._tried(finer.value, None, Multilevel.quick)

    def _next_value(self, finer: _Try | None, coarser: _Try | None, last: _Try, step: int) -> float:
        if finer and coarser:
            # By the secant on log scales, but well inside: the count may jump anywhere.
            wanted, whole = log2(np.array([self._count, finer.clusters]) / coarser.clusters)
            share = min(0.7, max(0.3, wanted / whole))
            return coarser.value * power(finer.value / coarser.value, share)
        factor = power(self._count / last.clusters, 1 / _GROWTH)
        # Going up takes a fresh try each time, so it aims too high.
        return last.value * (
            max(1 / _LONGEST_STEP, min(factor, 2.0 ** -(step + 1)))
            if finer
            else min(_LONGEST_STEP, 2 * factor)
        )

    def raised(self, found: _Try, tries: int, is_fresh: bool) -> _Try:
        """Raise the value, ever faster, until there are enough clusters."""
        finest = found
        for step in range(tries):
            if found.clusters >= self._count or self.run.should_stop():
                break
            factor = power(self._count / found.clusters, 1 / _GROWTH) * power(_NEAR_VALUES, 2**step)
            value = found.value * min(factor, _LONGEST_STEP)
            if is_fresh:
                found = self._tried(value, None, Multilevel.quick)
            else:
                found = self._tried(value, found, Multilevel.recombined, is_fresh=False)
            finest = _with_most(finest, found)
        return finest
