"""Checking and scoring a partition."""

from decimal import Decimal

import numpy as np

from fastgraph.arrays import Int64s
from fastgraph.formatting import tidy
from fastgraph.io.files.text import excerpt
from fastgraph.io.formats.solutions import InvalidSolution, first_where
from fastgraph.verifying.audit import Audit, Solution
from fastgraph.verifying.edges import EdgeBlock, EdgeTerms, add_up


def verify_partition(
    audit: Audit, solution: Solution, weights: Int64s | None, parts: int | None, imbalance: float
) -> None:
    labels, names = audit.labels(solution)

    def terms(edges: EdgeBlock) -> tuple[EdgeTerms]:
        apart = labels[edges.tails] != labels[edges.heads]
        return (apart if edges.weights is None else edges.weights[apart],)

    (cut,) = add_up(audit.graph._adjacency, terms, audit.threads)
    sizes, loads = np.bincount(labels), np.bincount(labels, weights).astype(np.int64)
    parts = len(names) if parts is None else parts
    audit.scores |= {"cut": tidy(cut), "sizes": sizes.tolist(), "parts": parts}
    if weights is not None:
        audit.scores["loads"] = loads.tolist()
    if len(names) != parts:
        fault = "so some part is empty" if len(names) < parts else "which is too many"
        raise InvalidSolution(f"{solution.name} uses {len(names)} parts of {parts}, {fault}")
    limit = _limit(int(loads.sum()), max(parts, 1), imbalance)
    if (heavy := first_where(loads > limit)) is not None:
        raise InvalidSolution(
            f"{solution.name} is not balanced: part {excerpt(names[heavy].as_py())} weighs "
            f"{loads[heavy]}, over the limit of {limit} at imbalance {imbalance:g}"
        )


def _limit(total: int, parts: int, imbalance: float) -> int:
    """Work in whole numbers, from the imbalance as it was typed: no double is 0.03."""
    share = (total + parts - 1) // parts
    numerator, denominator = Decimal(repr(imbalance)).as_integer_ratio()
    return min(total, share + share * numerator // denominator)
