"""How much search each effort buys, counted in work, and how hot the search runs."""

from typing import NamedTuple

import numpy as np

from fastgraph.graph import Adjacency

# Up to this much work a sweep, threads run searches of their own rather than share one.
SMALL_GRAPH = 4_000_000

# Temperatures, in units of a typical weight. Sparse regions freeze below 0.7 and dense ones far
# above it, so the searches of one generation start at different heats.
FRESH_HEATS = (0.8, 3.0, 8.0, 1.5)
REHEATS = (0.45, 0.7, 0.35, 1.2)
COLD = 0.12
# Too cold for any loss, but it still breaks ties at random.
TIES_ONLY = 1e-3


class _ClusterEffort(NamedTuple):
    sweeps: int
    least_work: float
    most_work: float
    least_sweeps: int


_EFFORTS = {
    "fast": _ClusterEffort(40, 2e7, 1e8, 3),
    "default": _ClusterEffort(600, 2.2e8, 9e8, 19),
    "best": _ClusterEffort(20_000, 4e9, 1.5e10, 250),
}


def sweep_work(graph: Adjacency) -> int:
    """Return the cost of a sweep, in arcs: visiting a vertex costs about as much as six."""
    return graph.arcs + 6 * graph.vertices


def total_sweeps(graph: Adjacency, effort: str) -> int:
    """Return the sweeps of all searches together."""
    preset, work = _EFFORTS[effort], max(1, sweep_work(graph))
    least = min(preset.least_work, 25 * preset.sweeps * work)
    return max(
        preset.least_sweeps, int(np.clip(preset.sweeps * work, least, preset.most_work) / work)
    )


def single_heat(sweeps: float) -> float:
    """Return the heat for one search on its own: a short one has no time to cool from far."""
    return min(1.5, 0.065 * sweeps**0.55)


class Units(NamedTuple):
    """What a temperature of 1 means at the two ends of a schedule."""

    hot: float
    cold: float


def temperature_units(graph: Adjacency, missing: float) -> Units:
    weights = np.abs(graph.weights[:: graph.arcs // 100_000 + 1]) if graph.weighted else np.ones(1)
    weights = weights[weights > 0] if weights.any() else np.ones(1)
    # A few huge weights freeze at once whatever the heat, so they should not set it.
    hot = float(np.minimum(weights, np.quantile(weights, 0.9)).mean()) if graph.weighted else 1.0
    cold = min(float(np.sort(weights)[len(weights) // 4]), missing or np.inf)
    # Costs differ by whole steps only if everything is a multiple of the smallest.
    stepped = not np.any(weights % cold) and not missing % cold
    return Units(hot, max(cold if stepped else cold / 4, hot / 1000))
