"""The NetworkX backend: `nx.max_weight_matching(G, backend="fastgraph")` and four more.

NetworkX calls these functions with its own arguments, and finds them through an entry point.
What we cannot do raises `NotImplementedError`, the one error after which NetworkX tries the next
backend or its own code.
"""

from inspect import signature
from random import Random
from typing import Any

import networkx as nx
import numpy as np

from fastgraph.api.matching import match
from fastgraph.arrays import Floats, Int32s
from fastgraph.backend.conversion import as_doubles, converted, loses_digits
from fastgraph.clustering.model.objectives import Disagreements, Modularity, Objective
from fastgraph.clustering.search import find_clusters
from fastgraph.graph import CsrGraph
from fastgraph.matching.augmenting import augment_to_maximum
from fastgraph.matching.bidding import match_by_bids
from fastgraph.parallel.threads import available_threads
from fastgraph.primitives.labels import group_by_label, renumber
from fastgraph.run.limits import Run


class Held:
    """A NetworkX graph, read afresh by each call, so that NetworkX's cache cannot go stale."""

    __networkx_backend__ = "fastgraph"

    def __init__(self, graph: Any) -> None:
        self.graph = graph

    def is_directed(self) -> bool:
        return self.graph.is_directed()

    def is_multigraph(self) -> bool:
        return self.graph.is_multigraph()


def convert_from_nx(graph: Any, *_: Any, **__: Any) -> Held:
    return Held(graph)


def convert_to_nx(value: Any, **_: Any) -> Any:
    return value.graph if isinstance(value, Held) else value


def can_run(name: str, args: tuple[Any, ...], kwargs: dict[str, Any]) -> bool | str:
    is_directed = (args[0] if args else kwargs["G"]).is_directed()
    if is_directed and (name == "louvain_communities" or kwargs.get("metric") == "modularity"):
        return "directed modularity is not implemented"
    return True


def should_run(name: str, args: tuple[Any, ...], kwargs: dict[str, Any]) -> bool | str:
    """NetworkX asks this only when it chooses the backend. A caller who names us gets rounding."""
    if name in ("max_weight_matching", "min_weight_matching"):
        given = signature(globals()[name]).bind(*args, **kwargs).arguments
        if loses_digits(convert_to_nx(given["G"]), given.get("weight", "weight")):
            return "a weight would be rounded, which could change the answer"
    return True


def _pairs(G: Held, weight: Any, **options: Any) -> set[tuple[Any, Any]]:
    nodes, graph, _ = converted(G.graph, weight)
    if graph.weighted:
        return _as_pairs(nodes, match(graph, weighted=True, **options).mates)
    # With equal weights, any largest matching is the answer, and it needs no proof.
    run = Run(available_threads(), 0)
    mates = match_by_bids(graph._adjacency, "degree", run)[0]
    augment_to_maximum(graph._adjacency, mates, run)
    return _as_pairs(nodes, mates)


def _as_pairs(nodes: Any, mates: Int32s | None) -> set[tuple[Any, Any]]:
    assert mates is not None
    firsts = np.flatnonzero(mates > np.arange(len(mates)))
    return set(zip(nodes[firsts], nodes[mates[firsts]], strict=True))


def max_weight_matching(
    G: Held, maxcardinality: bool = False, weight: Any = "weight"
) -> set[tuple[Any, Any]]:
    return _pairs(G, weight, most_edges=bool(maxcardinality))


def min_weight_matching(G: Held, weight: Any = "weight") -> set[tuple[Any, Any]]:
    return _pairs(G, weight, minimize=True)


def maximal_matching(G: Held) -> set[tuple[Any, Any]]:
    nodes, graph, _ = converted(G.graph, None)
    return _as_pairs(nodes, match(graph, maximal=True).mates)


def louvain_communities(
    G: Held,
    weight: Any = "weight",
    resolution: float = 1,
    threshold: float = 1e-7,
    max_level: int | None = None,
    seed: Any = None,
) -> list[set[Any]]:
    return leiden_communities(G, weight, resolution, max_level, seed)


def leiden_communities(
    G: Held,
    weight: Any = "weight",
    resolution: float = 1,
    max_level: int | None = None,
    seed: Any = None,
    metric: str = "modularity",
    theta: float = 0.01,
) -> list[set[Any]]:
    if max_level is not None and max_level <= 0:
        raise ValueError("max_level argument must be a positive integer or None")
    if metric not in ("cpm", "modularity"):
        raise nx.NetworkXError(f"the metric must be cpm or modularity, not {metric!r}")
    resolution = as_doubles([resolution], "the resolution").item()
    if resolution < 0:
        raise NotImplementedError("a negative resolution is not implemented")
    nodes, graph, loops = converted(G.graph, weight)
    if not graph.edges:
        return [{node} for node in nodes]
    objective = _objective(graph, loops, metric, resolution, G.is_directed())
    # Drawn last, so that a call which we decline leaves the caller's generator as it was.
    salt = _salt(seed)
    found, _ = find_clusters(objective, "default", False, Run(available_threads(), salt))
    groups = group_by_label(*renumber(found.labels))
    members, starts = nodes[groups.members].tolist(), groups.starts.tolist()
    return list(map(set, map(members.__getitem__, map(slice, starts, starts[1:]))))


def _salt(seed: Any) -> int:
    """NetworkX has made a generator of any seed. That of a `RandomState` has no `getrandbits`."""
    return seed.getrandbits(63) if isinstance(seed, Random) else int(seed.random() * 2**53)


def _objective(
    graph: CsrGraph, loops: Floats, metric: str, resolution: float, is_directed: bool
) -> Objective:
    adjacency = graph._adjacency
    if metric == "modularity":
        if is_directed or min(adjacency.weights.min(initial=0), loops.min()) < 0:
            raise NotImplementedError(
                "modularity needs an undirected graph with no negative weight"
            )
        return Modularity(adjacency, resolution, loops)
    # The constant Potts model charges each pair in a community, and an edge earns its weight.
    charge = resolution * (1 + is_directed)
    weights = adjacency.weights if graph.weighted else np.ones(adjacency.arcs)
    return Disagreements(adjacency._replace(weights=weights - charge), charge)
