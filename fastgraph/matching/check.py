"""Checking anyone's matching with NumPy and SciPy, and none of the solver's kernels."""

import numpy as np
from scipy.sparse import csr_array

from fastgraph.arrays import Bools
from fastgraph.graph import Adjacency


def is_maximal(graph: Adjacency, matched: Bools) -> bool:
    """Whether no edge could be added. One that weighs zero or less is not worth adding."""
    addable = np.repeat(~matched, graph.degrees()) & ~matched[graph.neighbors]
    return not (addable & (graph.weights > 0) if graph.weighted else addable).any()


def bound_of_set(matrix: csr_array, removed: Bools) -> int:
    from scipy.sparse.csgraph import connected_components

    kept = np.flatnonzero(~removed)
    components = connected_components(matrix[kept][:, kept], directed=False)[1]
    odd = np.count_nonzero(np.bincount(components) % 2)
    return int(len(removed) + np.count_nonzero(removed) - odd) // 2
