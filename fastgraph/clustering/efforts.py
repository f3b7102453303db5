"""How much search each effort buys, counted in work, and what it is spent on."""

from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from fastgraph.arrays import Floats
from fastgraph.clustering.model.objectives import Instance
from fastgraph.graph import Adjacency
from fastgraph.parallel.slices import in_slices

# Up to this much work a sweep, threads run flat searches of their own rather than share one.
SMALL_GRAPH = 4_000_000
# The same for multilevel searches, which do better with one long run of cycles than with several.
SMALL_MULTILEVEL = 1_000_000
# A level with less work a sweep would spend more on waiting between batches than threads save.
SMALL_LEVEL = 400_000
# Visiting a vertex costs about as much as this many arcs.
_VERTEX_WORK = 6
# An annealed cycle costs about as much as this many sweeps of the finest level.
CYCLE_SWEEPS = 15
# Where a missing edge costs this share of a mean edge, clusters are small and tight.
_HIGH_MISSING_COST = 0.25
# A gain table pays when this share of the pairs are edges, and takes 12 bytes a pair to set up.
_DENSE, _LARGEST_TABLE = 0.1, 3000


class ClusterEffort(NamedTuple):
    # The sweeps of all searches together; but no less work than, and no more than, the next two.
    sweeps: int
    least_work: float
    most_work: float
    # However large the graph: the fewest sweeps.
    least_sweeps: int


PRESETS = {
    "fast": ClusterEffort(sweeps=40, least_work=2e7, most_work=1e8, least_sweeps=3),
    "default": ClusterEffort(sweeps=600, least_work=2.2e8, most_work=9e8, least_sweeps=19),
    "best": ClusterEffort(sweeps=20_000, least_work=4e9, most_work=1.5e10, least_sweeps=250),
}
# A tiny graph gains nothing from more than this many times an effort's sweeps.
_MOST_EXTRA = 25


def sweep_work(graph: Adjacency) -> int:
    return max(1, graph.arcs + _VERTEX_WORK * graph.vertices)


def total_sweeps(graph: Adjacency, effort: str) -> int:
    preset, work = PRESETS[effort], sweep_work(graph)
    least = min(preset.least_work, _MOST_EXTRA * preset.sweeps * work)
    return max(
        preset.least_sweeps, int(np.clip(preset.sweeps * work, least, preset.most_work) / work)
    )


class Method(Enum):
    """Where a search spends its work. Each ends with a cycle, and so can split and merge."""

    # Annealing single vertices: clusters that are nearly cliques have no parts to move on their
    # own.
    FLAT = auto()
    # The same, from a gain table.
    TABLE = auto()
    MULTILEVEL = auto()


def method_for(instance: Instance, effort: str, threads: int) -> Method:
    graph, weights = instance.graph, instance.graph.weights
    is_dense = graph.vertices <= _LARGEST_TABLE and graph.arcs > _DENSE * graph.vertices**2
    if is_dense and effort != "fast":
        return Method.TABLE
    if not instance.shift:
        return Method.MULTILEVEL
    mean = _mean_positive(weights, threads) if graph.weighted else 1
    return Method.FLAT if instance.shift >= _HIGH_MISSING_COST * mean else Method.MULTILEVEL


def _mean_positive(weights: Floats, threads: int) -> float:
    def sum_and_count(some: slice) -> tuple[float, float]:
        return np.maximum(weights[some], 0).sum(), int(np.count_nonzero(weights[some] > 0))

    total, count = np.sum(in_slices(threads, len(weights), sum_and_count), axis=0)
    return float(total / max(1, count))


def is_shared(graph: Adjacency, method: Method, effort: str) -> bool:
    """Whether one search runs at a time, on all threads."""
    if method is Method.MULTILEVEL:
        return effort == "fast" or sweep_work(graph) > min(SMALL_MULTILEVEL, SMALL_GRAPH)
    return method is Method.FLAT and sweep_work(graph) > SMALL_GRAPH


class CyclePlan(NamedTuple):
    """How one pass up the levels and down again spends its work."""

    # Whether groups may cross clusters, which makes the way up a greedy contraction.
    is_greedy: bool = False
    # This share of the edges that would gain, the lightest, wait for a later level.
    postponed: float = 0.0
    # The most sweeps of descent before a level is grouped.
    sweeps_up: int = 0
    # Rating a join by its gain for each unit of the group's mass gives groups of more even size.
    by_density: bool = False
    # On the way down, the finest level is annealed for this long from this heat, and others longer.
    sweeps: int = 0
    heat: float = 0.0


GREEDY_START = CyclePlan(is_greedy=True, postponed=0.7)
LOCAL_START = CyclePlan(sweeps_up=3)
PLAIN = CyclePlan()
# Which suits a graph is not known beforehand, so cycles take these in turn.
ANNEALED = (
    CyclePlan(sweeps=6, heat=0.15),
    CyclePlan(sweeps=6, heat=0.3, by_density=True),
    CyclePlan(sweeps=6, heat=0.2, sweeps_up=1),
    CyclePlan(sweeps=6, heat=0.12, by_density=True),
    CyclePlan(sweeps=6, heat=0.45),
)
RECOMBINING = CyclePlan(sweeps_up=3, sweeps=2, heat=0.2)
