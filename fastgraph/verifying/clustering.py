"""Checking and scoring a clustering."""

import numpy as np

from fastgraph.formatting import tidy
from fastgraph.verifying.audit import Audit, Solution
from fastgraph.verifying.edges import EdgeBlock, EdgeTerms, add_up


def verify_clustering(audit: Audit, solution: Solution, missing_cost: float) -> None:
    labels, names = audit.labels(solution)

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
