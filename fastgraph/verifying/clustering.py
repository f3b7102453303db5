"""Checking and scoring a clustering."""

import math

import numpy as np

from fastgraph.arrays import UInt32s
from fastgraph.formatting import tidy
from fastgraph.verifying.audit import Audit, Solution
from fastgraph.verifying.conditions import Stated, check_conditions, differs_from
from fastgraph.verifying.edges import EdgeBlock, EdgeTerms, add_up


def verify_clustering(
    audit: Audit,
    solution: Solution,
    missing_cost: float,
    resolution: float | None,
    stated: Stated | None = None,
) -> None:
    clustering = labels, names = audit.labels(solution)

    def terms(edges: EdgeBlock) -> tuple[EdgeTerms, ...]:
        together = labels[edges.tails] == labels[edges.heads]
        if edges.weights is None:
            return together, ~together
        return together, np.abs(edges.weights[together != (edges.weights > 0)])

    inside, wrong = add_up(audit.graph._adjacency, terms, audit.threads)
    sizes = np.bincount(labels)
    missing_pairs = int((sizes * (sizes - 1) // 2).sum()) - int(inside)
    audit.scores |= {
        "disagreements": tidy(wrong + missing_cost * missing_pairs),
        "clusters": len(names),
    }
    if resolution is not None:
        audit.scores["modularity"] = _modularity(audit, labels, wrong, resolution)
    if stated and stated.start:
        audit.scores["moved"] = int(differs_from(clustering, stated.start).sum())
    if stated:
        check_conditions(audit.graph, clustering, solution.name, stated)


def _modularity(audit: Audit, labels: UInt32s, cut: float, resolution: float) -> float:
    """Newman's: the share of the weight inside clusters, less the share expected by chance."""
    volumes = np.bincount(labels, audit.graph._adjacency.strengths())
    total = math.fsum(volumes)
    return 1 - 2 * cut / total - resolution * math.fsum((volumes / total) ** 2) if total else 0.0
