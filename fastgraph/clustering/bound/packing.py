"""The bound as a whole: conflicted cycles first, and then stars on the weight that they leave."""

import math

from fastgraph.clustering.bound.cycles import pack_cycles
from fastgraph.clustering.bound.stars import pack_stars
from fastgraph.clustering.model.instance import Instance
from fastgraph.clustering.model.objectives import Scored
from fastgraph.run.limits import Run

# More than the round-off in a packing can amount to, as a share of it.
_TOLERANCE = 1e-12
_EXACT_BELOW = 2**53


def lower_bound(instance: Instance, found: Scored | None, run: Run) -> float:
    """Return a cost that no clustering goes below. It is valid, if weaker, when stopped early.

    The cycles of a signed graph are packed around an answer. Other graphs need none.
    """
    graph, total, cost = instance.graph, 0.0, found.cost if found else math.inf
    if not cost or run.should_stop():
        return 0.0
    if found and graph.weighted and graph.weights.min() < 0:
        graph = graph._replace(weights=graph.weights.copy())
        total += pack_cycles(graph, found.labels, run)
    if instance.resolution and total < cost:
        total += pack_stars(graph, instance.resolution, run)
    return total


def settled(bound: float, cost: float) -> float:
    """Return the bound to report: round-off neither lifts it nor hides that it meets the cost."""
    if float(bound).is_integer() and float(cost).is_integer() and cost < _EXACT_BELOW:
        return min(bound, cost)
    return cost if bound >= cost * (1 - _TOLERANCE) else bound * (1 - _TOLERANCE)
