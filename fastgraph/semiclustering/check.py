"""Recomputing the scores of anyone's groups with SciPy, and none of the solver's kernels."""

import numpy as np
from scipy.sparse import csr_array

from fastgraph.arrays import Floats, Int64s, prefix_sums
from fastgraph.graph import Adjacency
from fastgraph.primitives.lookup import arcs_between

_PAIRS_AT_ONCE = 1 << 22


def group_sums(graph: Adjacency, starts: Int64s, members: Int64s) -> tuple[Floats, Floats]:
    """Return each group's weight inside and its members' total strength."""
    sizes = np.diff(starts)
    group_of = np.repeat(np.arange(len(sizes)), sizes)
    strength = np.bincount(group_of, graph.strengths()[members], len(sizes)).astype(np.float64)
    inside = np.zeros(len(sizes))
    # Small groups look up each pair, which spares them the rows of hubs; large ones read their
    # rows.
    by_pairs = sizes <= 64
    partners = np.where(by_pairs[group_of], starts[group_of + 1] - np.arange(len(members)) - 1, 0)
    before = prefix_sums(partners)
    bounds = np.searchsorted(before, np.arange(_PAIRS_AT_ONCE, before[-1], _PAIRS_AT_ONCE))
    for places in np.split(np.arange(len(members)), bounds):
        first = np.repeat(places, partners[places])
        second = first + 1 + np.arange(len(first)) - (before[first] - before[first[:1]])
        arcs = arcs_between(graph, members[first], members[second])
        weights = graph.weights[arcs[arcs >= 0]] if graph.weighted else None
        inside += np.bincount(group_of[first[arcs >= 0]], weights, len(sizes))
    if not by_pairs.all():
        data = graph.weights if graph.weighted else np.ones(graph.arcs)
        matrix = csr_array((data, graph.neighbors, graph.offsets), shape=(graph.vertices,) * 2)
        shape = (len(sizes), graph.vertices)
        large = csr_array((np.ones(len(members)), members, starts), shape=shape)[~by_pairs]
        inside[~by_pairs] = ((large @ matrix) * large).sum(axis=1) / 2
    return inside, strength


def group_scores(
    graph: Adjacency, starts: Int64s, members: Int64s, boundary_factor: float
) -> tuple[Floats, Floats]:
    """Return each group's score, 1 for a singleton, and how far round-off could excuse another."""
    inside, strength = group_sums(graph, starts, members)
    sizes = np.diff(starts)
    pairs = np.maximum(sizes * (sizes - 1) / 2, 1)
    scores = (inside - boundary_factor * (strength - 2 * inside)) / pairs
    # The solver rounds each weight to a grid that the strongest vertex sets.
    arcs = np.add.reduceat(graph.degrees()[members], starts[:-1]) if len(sizes) else 0
    grid = 2.0**-50 * graph.strengths().max(initial=0) * max(64, sizes.max(initial=0))
    slack = (1 + boundary_factor) * (1e-12 * strength + grid * arcs) / pairs
    return np.where(sizes == 1, 1.0, scores), slack
