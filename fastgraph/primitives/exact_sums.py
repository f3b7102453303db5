"""Sums that have no round-off, and so do not depend on the order of the additions."""

import math

import numpy as np

from fastgraph.graph import Adjacency
from fastgraph.jit.kernel import helper


def with_exact_sums(graph: Adjacency, largest_sum: float) -> Adjacency:
    """Round weights to a power-of-two grid on which every sum up to `largest_sum` is a double.

    No weight moves by more than largest_sum / 2^52, and whole ones stay as they are below 2^52.
    """
    if not graph.weighted or largest_sum == 0:
        return graph
    step = math.ldexp(1.0, max(math.frexp(largest_sum)[1] - 52, -1022))
    rounded = graph.weights / step
    np.rint(rounded, out=rounded)
    rounded *= step
    return graph if np.array_equal(rounded, graph.weights) else graph._replace(weights=rounded)


@helper
def add_carefully(total: float, error: float, term: float) -> tuple[float, float]:
    """Return the new total, and all the round-off so far (Knuth's two-sum)."""
    rounded = total + term
    part = rounded - total
    return rounded, error + ((total - (rounded - part)) + (term - part))
