"""The best clustering of a dozen vertices under a least size or a count, by dynamic programming.

Those limits leave a tiny graph few moves to make, and a gain table cannot keep them. A set of
vertices is a set of bits here.
"""

import numpy as np

from fastgraph.arrays import FloatRows, Floats, Int64Rows, UInt32s
from fastgraph.clustering.model.constrained import Constrained
from fastgraph.clustering.moves.gain_table import pairs_of
from fastgraph.jit.kernel import kernel

# The work triples with each vertex, and is a millisecond or two at this many.
MOST_VERTICES = 12


def best_clustering(objective: Constrained) -> UInt32s | None:
    """Return None if no connected clusters meet the limits. Stakes are left out."""
    vertices, count = objective.instance.graph.vertices, objective.requirements.count
    totals = np.full(((count or vertices) + 1, 1 << vertices), -np.inf)
    firsts = np.zeros(totals.shape, np.int64)
    _divide(_gains_of_sets(objective), totals, firsts)
    left, clusters = (1 << vertices) - 1, count or int(np.argmax(totals[:, -1]))
    if totals[clusters, left] == -np.inf:
        return None
    labels = np.empty(vertices, np.uint32)
    for label in range(clusters):
        first = firsts[clusters - label, left]
        labels[first >> np.arange(vertices) & 1 == 1], left = label, left ^ first
    return labels


def _gains_of_sets(objective: Constrained) -> Floats:
    """Return what each set gains as a cluster, or minus infinity if it cannot be one."""
    graph, limits = objective.instance.graph, objective.instance.limits
    pairs, sets = pairs_of(objective.instance), np.arange(1 << graph.vertices)[:, None]
    members = sets >> np.arange(graph.vertices) & 1
    bonds = np.eye(graph.vertices, dtype=np.int64)
    tails = np.repeat(np.arange(graph.vertices), graph.degrees())
    bonds[tails, graph.neighbors] = objective.bonds > 0 if len(objective.bonds) else 1
    reached = (sets & -sets) >> np.arange(graph.vertices) & 1
    for _ in range(graph.vertices):
        reached = np.minimum(reached @ bonds, members)
    sizes, is_component = (
        members @ pairs.sizes,
        (members @ bonds <= members * graph.vertices).all(1),
    )
    clashes = pairs.clashes * ~np.eye(graph.vertices, dtype=np.bool_)
    is_allowed = (reached == members).all(1) & ~(members @ clashes * members).any(1)
    is_allowed &= (sizes <= limits.most) & ((sizes >= limits.least) | is_component)
    gains = (members[:, :, None] * members[:, None, :] * pairs.gains).sum(axis=(1, 2))
    return np.where(is_allowed, gains, -np.inf)


@kernel
def _divide(gains: Floats, totals: FloatRows, firsts: Int64Rows) -> None:
    """For each count and set, find the most gain, and the cluster of the set's lowest vertex."""
    totals[0, 0] = 0
    for whole in range(1, len(gains)):
        lowest, others = whole & -whole, whole & (whole - 1)
        some = others
        while True:
            first = some | lowest
            for count in range(1, len(totals) if gains[first] > -np.inf else 0):
                total = gains[first] + totals[count - 1, whole ^ first]
                if total > totals[count, whole]:
                    totals[count, whole], firsts[count, whole] = total, first
            if not some:
                break
            some = (some - 1) & others
