"""Weights that are match probabilities, turned into evidence for or against each match."""

from dataclasses import replace

import numpy as np

from fastgraph.arrays import Floats
from fastgraph.errors import InputError
from fastgraph.graph import CsrGraph
from fastgraph.io.files.text import excerpt
from fastgraph.primitives.elementary import log2

# A double cannot tell a probability any nearer to 1 from certainty, so 0 and 1 count as this near.
_NEAREST = 2.0**-53


def first_improbable(weights: Floats) -> int | None:
    is_probability = (weights >= 0) & (weights <= 1)
    return None if is_probability.all() else int(np.argmin(is_probability))


def improbable(where: str, weight: float) -> InputError:
    return InputError(
        f"{where}: {weight} is not a probability from 0 to 1; correct it, choose another column "
        "with --columns, or use --weighted in place of --probabilities"
    )


def as_log_odds(graph: CsrGraph, threshold: float, threads: int) -> CsrGraph:
    """Weigh each edge by the bits by which its odds pass the threshold's."""
    adjacency, name = graph._adjacency, graph._origin.name
    if graph.edges and not graph.weighted:
        raise InputError(
            f"{name} has no probabilities; name their column with --columns SRC,DST,WEIGHT"
        )
    if (arc := first_improbable(adjacency.weights)) is not None:
        ends = (
            int(np.searchsorted(adjacency.offsets, arc, "right")) - 1,
            int(adjacency.neighbors[arc]),
        )
        first, second = (excerpt(graph._ids.name(end)) for end in ends)
        raise improbable(f"{name}, the edge between {first} and {second}", adjacency.weights[arc])
    weights = _log_odds(adjacency.weights, threads) - _log_odds(np.array([threshold]), 1)
    return replace(graph, _adjacency=adjacency._replace(weights=weights))


def _log_odds(probabilities: Floats, threads: int) -> Floats:
    inside = np.clip(probabilities, _NEAREST, 1 - _NEAREST)
    return log2(inside / (1 - inside), threads)
