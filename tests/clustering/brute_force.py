"""Requests on tiny graphs, and their best answers from a list of every clustering."""

from collections import Counter
from functools import cache
from itertools import combinations

import networkx as nx

from tests.clustering import reference

OPTIONS = ("max_size", "min_size", "clusters", "must_link", "cannot_link", "sources")


def tiny_graph(rng, is_signed, count=7):
    graph = nx.gnp_random_graph(count, rng.uniform(0.35, 0.7), seed=int(rng.integers(1 << 30)))
    for edge in graph.edges.values():
        edge["weight"] = int(rng.choice([-2, -1, 1, 2, 3, 4] if is_signed else [1, 1, 2, 3]))
    return graph


def random_request(rng, names, count=7):
    pairs = [pair.tolist() for pair in rng.permutation(list(combinations(range(count), 2)))]
    every = {
        "max_size": int(rng.integers(3, 6)),
        "min_size": int(rng.integers(2, 4)),
        "clusters": int(rng.integers(2, 5)),
        "must_link": pairs[: rng.integers(1, 3)],
        "cannot_link": pairs[2 : rng.integers(3, 6)],
        "sources": rng.integers(4, size=count).tolist(),
    }
    return {name: every[name] for name in names}


def bonds_of(graph, request):
    bonds = nx.Graph([(u, v) for u, v, w in graph.edges(data="weight", default=1) if w > 0])
    bonds.add_nodes_from(graph)
    bonds.add_edges_from(request.get("must_link", ()))
    return bonds


def meets(request, bonds, labels):
    sizes = Counter(labels)
    least, sources = request.get("min_size", 1), request.get("sources", range(len(labels)))
    return (
        max(sizes.values()) <= request.get("max_size", len(labels))
        and len(sizes) == request.get("clusters", len(sizes))
        and all(labels[u] == labels[v] for u, v in request.get("must_link", ()))
        and all(labels[u] != labels[v] for u, v in request.get("cannot_link", ()))
        and len(set(zip(labels, sources, strict=True))) == len(labels)
        and all(
            min(sizes[labels[u]], sizes[labels[v]]) >= least or labels[u] == labels[v]
            for u, v in bonds.edges
        )
        and reference.is_held_together(bonds, labels)
    )


@cache
def _clusterings(count):
    return list(reference.clusterings(count))


def feasible(graph, request):
    bonds = bonds_of(graph, request)
    return [labels for labels in _clusterings(len(graph)) if meets(request, bonds, labels)]


def cost(graph, labels, objective, value=1.0):
    if objective == "modularity":
        return -reference.modularity(graph, labels, value)
    return reference.cost(graph, labels, value)


def moved(start, labels):
    """Hand the labels down by the largest overlap first, and count those that are not kept."""
    olds, news, kept = set(), set(), 0
    for (old, new), shared in Counter(zip(start, labels, strict=True)).most_common():
        if old not in olds and new not in news:
            olds, news, kept = olds | {old}, news | {new}, kept + shared
    return len(start) - kept
