"""Nested clusters: each one that is above a size is clustered again, as a graph of its own.

All the clusters of a level are solved in one search. With the edges between them dropped, and each
one's vertex weights scaled to its own total, the sum of their modularities has the usual form.
"""

from typing import NamedTuple

import numpy as np

from fastgraph.arrays import Bools, UInt32s
from fastgraph.clustering.model.constrained import Constrained
from fastgraph.clustering.model.objectives import ModularityWithin, Objective
from fastgraph.clustering.model.requirements import Requirements, limits_of
from fastgraph.clustering.search import find_clusters
from fastgraph.graph import MAX_VERTICES, SortedAdjacency
from fastgraph.parallel.slices import gathered
from fastgraph.primitives.labels import group_by_label, numbers_of, renumber
from fastgraph.primitives.overlaps import NOWHERE
from fastgraph.primitives.subgraphs import subgraph
from fastgraph.run.limits import Run

# Modularity never splits a star. One of up to so many times the leaf size sheds its outermost
# members instead. A larger one would leave little but single vertices, and so stays whole.
_LARGEST_SHEDDING = 2


class _Parents(NamedTuple):
    """Some clusters of one level, as a graph with no edge between them."""

    graph: SortedAdjacency
    labels: UInt32s
    # By vertex: which it is in the whole graph; and the lowest one that it must be with, if any.
    vertices: UInt32s
    linked: UInt32s | None

    def only(self, is_chosen: Bools, threads: int) -> "_Parents":
        """Each cluster's vertices come to lie together, which keeps its search in cache."""
        chosen = np.flatnonzero(is_chosen)
        labels = gathered(numbers_of(chosen, len(is_chosen), threads), self.labels, threads)
        kept, linked = group_by_label(labels, len(chosen), threads).members, self.linked
        if linked is not None:
            linked = numbers_of(kept, len(labels), threads)[linked[kept]]
        graph = SortedAdjacency(subgraph(self.graph, kept, threads, labels))
        return _Parents(graph, labels[kept], self.vertices[kept], linked)

    def split(self, least: int, most: int, run: Run) -> UInt32s:
        objective: Objective = ModularityWithin(self.graph, self.labels)
        wanted = Requirements(limits_of(least, most), self.linked)
        if wanted.limits.are_set or self.linked is not None:
            objective = Constrained(objective, wanted, run.threads)
        with run.untraced():
            found = find_clusters(objective, "fast", False, run).found
        return renumber(found.labels, run.threads)[0]


def nested_levels(
    graph: SortedAdjacency, top: UInt32s, leaf_size: int, wanted: Requirements | None, run: Run
) -> list[UInt32s]:
    """Return each level's labels, which count on from the last level's, or are NOWHERE.

    The top's labels count from 0.
    """
    least, linked = (wanted.limits.least, wanted.linked_below) if wanted else (1, None)
    parents = _Parents(graph, top, np.arange(len(top), dtype=np.uint32), linked)
    levels, sizes, largest_leaf = [top], np.bincount(top), max(leaf_size, 2 * least - 1)
    used, is_open = len(sizes), sizes > largest_leaf
    while is_open.any() and not run.should_stop():
        run.monitor.phase(f"Level {len(levels)}")
        parents = parents.only(is_open, run.threads)
        labels = parents.split(least, MAX_VERTICES, run)
        if least == 1:
            labels = _with_stars_trimmed(parents, labels, leaf_size, run)
        sizes, is_new = np.bincount(labels), ~_are_whole(parents, labels)
        if is_new.any():
            numbers = np.where(is_new, used + np.cumsum(is_new) - 1, NOWHERE)
            levels.append(np.full(len(top), NOWHERE, np.uint32))
            levels[-1][parents.vertices] = numbers[labels]
        used, is_open = used + int(is_new.sum()), is_new & (sizes > largest_leaf)
        parents = parents._replace(labels=labels)
    return levels


def _are_whole(parents: _Parents, labels: UInt32s) -> Bools:
    """By label: whether it is all of its parent."""
    sizes = np.bincount(labels)
    owners = np.empty(len(sizes), np.uint32)
    owners[labels] = parents.labels
    return sizes == np.bincount(parents.labels)[owners]


def _with_stars_trimmed(parents: _Parents, labels: UInt32s, leaf_size: int, run: Run) -> UInt32s:
    sizes, arcs = np.bincount(labels), np.bincount(labels, parents.graph.degrees())
    is_star = _are_whole(parents, labels) & (arcs < 2 * sizes)
    is_star &= sizes <= _LARGEST_SHEDDING * leaf_size
    if parents.linked is not None:
        is_star[labels[np.bincount(parents.linked)[parents.linked] > leaf_size]] = False
    if not is_star.any():
        return labels
    places = np.arange(len(labels), dtype=np.uint32)
    stars = parents._replace(labels=labels, vertices=places).only(is_star, run.threads)
    labels[stars.vertices] = len(sizes) + stars.split(1, leaf_size, run)
    return renumber(labels, run.threads)[0]
